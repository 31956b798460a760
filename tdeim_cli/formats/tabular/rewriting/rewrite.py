"""Write a table back with its gaps filled. The package's docstring lists the steps."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....base.arrays import Array
from ....base.notes import counted, note
from ...registry import kind_of
from ..cell_kinds import OTHER_MARK
from ..columns import TextTable
from ..splitting import SPACES
from ..table import ParsedTable
from ..writing import is_tsv
from .editable_text import EditableText
from .filled_cells import (
    FilledCells,
    by_column,
    filled_in_unused_rows,
    filled_in_used_rows,
    unused_rows,
    used_rows,
)
from .new_rows import blank_cell, non_value_cells, rows_to_add
from .styles import NumberStyle

MOST_EXAMPLES = 500  # cells of a column, from which its style is inferred


class Rewritten(NamedTuple):
    """A table's bytes with its gaps filled, and the number of filled cells."""

    data: bytes
    filled: int  # all the cells that have a new value
    in_unused_rows: int  # those of them that are not part of series × times


def rewrite_table(
    parsed: ParsedTable, data: bytes, gaps: Array, filled: Array, out: Path
) -> Rewritten:
    """Return the table whose text is `data` with its gaps filled, in the format of `out`.

    `gaps` and `filled` are series × times. A gap that is NaN in `filled` stays as it is.
    """
    assert isinstance(parsed.table, TextTable)
    text = EditableText(data, parsed.table.body)
    styles = _styles(parsed, text, gaps)
    added_count = _add_rows(parsed, text, filled, styles)
    used_count = _put(text, list(filled_in_used_rows(parsed, gaps, filled)), styles)
    unused_count = _put(text, list(filled_in_unused_rows(parsed, gaps, filled)), styles)
    _remove_unselected_rows(parsed, text)
    total = added_count + used_count + unused_count
    return Rewritten(_encoded(parsed, text, out), total, unused_count)


def _styles(parsed: ParsedTable, text: EditableText, gaps: Array) -> dict[int, NumberStyle]:
    """Infer the style of each value column from its known cells, keyed by position."""
    rows = used_rows(parsed)
    shuffled = np.random.default_rng(0).permutation(len(rows.row_numbers))
    styles = {}
    gaps_by_column = by_column(parsed, gaps)
    for series, column_gaps in zip(parsed.roles.value_columns, gaps_by_column, strict=True):
        is_known = ~column_gaps[rows.keys, rows.times]
        examples = rows.row_numbers[shuffled[is_known[shuffled]][:MOST_EXAMPLES]]
        position = series.column.position
        cells = [text.cell(number, position) for number in examples.tolist()]
        style = NumberStyle.of(cells, parsed.table.decimal or ".", text.delimiter)
        codes = (series.missing_code, parsed.source.encoding.missing)
        styles[position] = replace(style, missing_codes=codes)
    return styles


def _put(text: EditableText, columns: list[FilledCells], styles: dict[int, NumberStyle]) -> int:
    """Write the filled values into their cells, and return how many there were."""
    for position, rows, values in columns:
        for row, value in zip(rows.tolist(), values.tolist(), strict=True):
            text.put(row, position, styles[position].cell(value))
    return sum(len(column.rows) for column in columns)


def _add_rows(
    parsed: ParsedTable, text: EditableText, filled: Array, styles: dict[int, NumberStyle]
) -> int:
    """Add the rows that the table skips, and return how many filled cells they have."""
    time_index = parsed.roles.time_index
    new = rows_to_add(parsed, filled)
    if time_index is None or not len(new.times):
        return 0
    columns = non_value_cells(parsed, time_index, text, new)
    if columns is None:
        note(
            f"{parsed.table.path} lacks {counted(len(new.times), 'row')}, which cannot be added as "
            "the time format is not recognised. Add them with empty cells to have them filled."
        )
        return 0

    values = by_column(parsed, filled)[:, new.keys, new.times]  # (value columns, new rows)
    for series, column_values in zip(parsed.roles.value_columns, values.tolist(), strict=True):
        position = series.column.position
        columns[position] = [
            blank_cell(text, position) if np.isnan(value) else styles[position].cell(value)
            for value in column_values
        ]
    # Rows may end in a separator, so a new one is as long as the table's last.
    width = max(max(columns) + 1, len(text.cells(int(parsed.table.rows[-1]))))
    if text.delimiter == SPACES:
        width = parsed.table.columns[-1].position + 1
    for index, next_row in enumerate(new.next_rows.tolist()):
        cells = [
            columns[position][index] if position in columns else blank_cell(text, position)
            for position in range(width)
        ]
        text.add(next_row, cells)
    return int(np.count_nonzero(~np.isnan(values)))


def _remove_unselected_rows(parsed: ParsedTable, text: EditableText) -> None:
    """Remove the data rows that lie outside the selected times."""
    if len(parsed.part) == parsed.grid.count:
        return
    every_row = parsed.table.rows if parsed.grid.row_numbers is None else parsed.grid.row_numbers
    chosen = np.append(used_rows(parsed).row_numbers, parsed.table.rows[unused_rows(parsed)])
    for row in np.setdiff1d(every_row, chosen).tolist():
        text.remove(row)


def _encoded(parsed: ParsedTable, text: EditableText, out: Path) -> bytes:
    """Encode the text, with its own delimiter unless the output's suffix implies another."""
    path = parsed.table.path
    if kind_of(path) == "xlsx":
        data = text.converted("\t" if is_tsv(out) else ",", escape_formulas=True)
        # Without a byte order mark, spreadsheets misread names that are not ASCII.
        return data if data.isascii() else data.decode().encode("utf-8-sig")
    if is_tsv(out) and text.delimiter != "\t":
        delimiter = "\t"
    elif is_tsv(path) and not is_tsv(out) and text.delimiter == "\t":
        delimiter = ";" if parsed.table.decimal == "," else ","
    else:
        return text.in_original_format()
    # What 1,200 means can depend on the separator, so it becomes 1200.
    thousands = OTHER_MARK[parsed.table.decimal or "."]
    for column, _, _ in parsed.roles.value_columns:
        if not column.is_numeric:
            text.delete_from(column.position, thousands, parsed.table.rows.tolist())
    return text.converted(delimiter, escape_formulas=text.delimiter == SPACES)
