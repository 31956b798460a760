"""Users' tables of readings, which the code calls sheets, and folding time into cycles.

`table.open_table` reads a sheet in these steps. docs/tables.md states the rules of each.

1. Get its text: `content`, and `workbook` for Excel's files.
2. Find the layout from the first lines: `layout` and `header`.
3. Split all rows into columns: `sheet`.
4. Give each column a role: `roles`, with `time_columns` and `bookkeeping`.
5. Parse by column: `numerals` and `fill_numbers` for readings, and `times` with `moments`, `dates`,
   `zones` and `calendar_parts` for the time.
6. Put the rows in order of time: `grid`, with `clock`, `cycles` and `repeats`.

`spelling` tells what a cell looks like and `names` what a column's name suggests, for all the
steps. `folding` then cuts time into cycles, for clips and fields too. Only steps 1 and 3 to 6 may
load pandas, so that other files never wait for it.
"""
