"""Hand a user's table back as it was, with only its gaps changed.

The file's own text is edited, so whatever the reader passed over stays as it is. `whole` does so:

1. Cut the text into rows and cells that join up to the same bytes again: `own_text`.
2. Find the cell of each filled gap: `cells`. Write its number like those around it: `numbers`.
3. Add a row for each skipped time: `new_rows`. Write its time like the others: `times`.
4. Join the text, with another separator only if the output's name asks for one: `own_text`.
"""
