"""Users' tables of readings, which the code calls sheets, and folding time into cycles.

`table.open_table` reads a sheet in these steps. docs/tables.md states the rules of each.

1. Get its text: `content`, and `workbook` for Excel's files.
2. Find the layout from its first lines: `layout`, with `splitting`, `pattern` and `header`.
3. Split all its rows into columns: `sheet`, with `body`.
4. Give each column a role: `roles`. The time comes from `time_columns` or `given_time`, the
   readings from `reading_columns`, and `bookkeeping` weeds out counters and ids.
5. Parse by column. For readings that is `numerals` and `fill_numbers`. For the time it is `times`,
   with `moments`, `dates`, `date_order`, `zones` and `datetime_numbers`.
6. Give each row its slot in time: `grid`, with `clock`, `steps`, `cycles` and `repeats`. Then
   `slot_times` gives each slot its time.

All steps ask `spelling` what a cell looks like, and `names` what a column's name suggests.

A *reading* is a measured value. A `Schedule` is a run of regular times, and a column or a piece of
a cell that is called a clock holds times of day.

`folding` then cuts time into cycles, for clips and fields too, with `field_clock`. `closed_times`
tells the times that are no gaps. `writing` writes a CSV file, and `other_formats` names the tables
that we do not read. These five are used for any input, so neither they nor what they import may
load pandas.

`rewriting/` hands a sheet back with its gaps filled.
"""
