"""The web server behind `qle serve`.

`process` listens at once and answers through `entrance` while the dashboard loads. It then adds
the routes of `assets` and `sessions`. Nothing that it imports before then loads Panel or Bokeh.
"""
