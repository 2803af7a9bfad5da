"""The web server behind `qle serve`.

`process` listens at once, and answers pages and files through `entrance` and `assets`. Each
websocket is handed to a `worker` of the `pool`, whose `sessions` run the dashboards.
"""
