"""Filling gaps, from a file or from data in memory. `core/gaps` has the mathematics.

`command` is the job of `tdeim fill`, and `data` is `td.fill`, with `frame` and `data_array` for
labelled data. Both hand a table to `table`, and a grid over time to `field`. So a DataFrame or a
DataArray is filled exactly as its file would be. Those two tell what is no gap, and cut time into
cycles by `series`. `notes` and `summary` say what came of it.

Throughout, gaps are NaN. `leave` is a mask of those that are to stay so. It is False for none, and
None for the default, which is land and closed times.
"""
