"""Read and write the user's data tables: delimited text, Excel workbooks and DataFrames.

`table.open_table` reads a file in these steps, and a DataFrame enters at step 4. docs/tables.md
states the rules of each.

1. Get the text: `table`, with `workbook` for Excel files.
2. Detect the delimiter and the header from the first lines: `layout`, `splitting` and `header`.
3. Split the rows into columns: `columns`, with `body`.
4. Assign each column a role: `roles`, with `time_columns` and `value_columns`.
5. Parse the values with `numbers` and `missing_codes`, and the times with `times`,
   `datetime_text` and `datetime_numbers`.
6. Assign each row a time slot: `grid` and `duplicates`.

`cell_kinds` classifies cells for all of these, and `names` interprets column names.

`rewriting/` writes the user's table back with its gaps filled. `writing` writes any tensor as CSV,
so neither it nor its imports may load pandas.
"""
