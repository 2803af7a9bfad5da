"""Readers and writers for every file format, grouped by what the files hold.

`landscapes`, `sequences` and `runs` are the formats. `tables`, `netcdf`, `source` and `target` are
what they share.
"""
