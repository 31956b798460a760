"""Choosing places and recovering from them, for files and for data in memory.

`core/places` has the mathematics, and this package adds names, times and files. A DataFrame or a
DataArray is opened as a `Source`, as a file is, and then takes the same way.

Choosing starts in `select` for the command, and in `data` for `td.select`. Both go on in
`choosing`. `beside` says where the command writes its chart and its errors.

Recovering starts in `recover` for the command, and in `sensors` and `labelled` for Python. Both get
`readings` by way of `from_table` or `from_field`, and go on in `recovery`.

`names` says what each place is called. Messages are written with the command's flags, and
`python_terms` rewords them for Python.
"""
