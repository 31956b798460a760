"""Choosing places and recovering from them, for files and for data in memory.

`core/places` has the mathematics, and this package adds names, times and files.

| Job     | Command    | Python                          | What both call         |
|---------|------------|---------------------------------|------------------------|
| select  | `select`   | `data.select_data`              | `choosing`             |
| recover | `recover`  | `sensors.Sensors`, `labelled`   | `readings`, `recovery` |

A DataFrame or a DataArray is opened as a `Source`, as a file is, and then takes the same way.
`names` says what each place is called, and `beside` where the chart and the errors are written.
Messages are written with the command's flags, and `python_terms` rewords them for Python.
"""
