"""Write a user's table back with only its gaps changed.

The file's text is edited, so whatever the reader ignored is kept. `rewrite` takes these steps:

1. Split the text into rows and cells without losing a byte: `editable_text`.
2. Find the cell of each filled gap, and add a row for each skipped time: `filled_cells` and
   `new_rows`. Format the new numbers and times like their neighbours: `styles`.
3. Join the text, changing the delimiter only if the output's suffix implies another.
"""
