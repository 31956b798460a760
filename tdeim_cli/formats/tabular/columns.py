"""The `Column` and `DataTable` types, and reading them from a table's text.

A column of plain numbers is parsed at once. Any other stays text until its role is known. Rows
without data are skipped: empty rows, comments, remarks and a footer.
"""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from ...base.arrays import Array, Indices
from ...base.errors import InputError
from ...base.notes import note
from . import names as naming
from .body import Body
from .cell_kinds import CellKind, is_gap, is_value, kind_of_cell, with_plain_spaces
from .datetime_text import Datetimes
from .header import Pattern
from .layout import Layout, too_many_cells
from .numbers import decimal_mark
from .splitting import SPACES

SAMPLE_CELLS = 200  # The kind of a text column is inferred from this many cells.


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table."""

    position: int  # from 0
    name: str  # "" if it has none
    cells: Array  # numbers, or text with the dtype object; either has NaN for a common gap
    # Only a DataFrame's columns have these two, since their types are known.
    is_text: bool = False  # The cells are never to be parsed as measured values.
    datetimes: Datetimes | None = None  # the values, if the cells are dates or durations

    @property
    def is_numeric(self) -> bool:
        """Whether the cells are numbers already."""
        return self.cells.dtype.kind in "biuf"

    @property
    def label(self) -> str:
        """The column's name in messages."""
        return self.name or f"column {self.position}"

    @cached_property
    def sample(self) -> list[str]:
        """Evenly spaced cells of a text column, without gaps."""
        filled = self.cells[pd.notna(self.cells)]
        spread = filled[:: len(filled) // SAMPLE_CELLS + 1]
        return [cell for cell in map(with_plain_spaces, spread) if not is_gap(cell)]

    @cached_property
    def kind(self) -> CellKind:
        """The most common kind of cell, not counting gaps."""
        if self.is_numeric:
            return CellKind.NUMBER
        if self.datetimes:
            return CellKind.TIME
        kinds = Counter(map(kind_of_cell, self.sample))
        return max(kinds, key=kinds.__getitem__, default=CellKind.GAP)


@dataclass(frozen=True)
class DataTable:
    """The columns of a user's table, all of one length."""

    path: Path
    columns: list[Column]
    rows: Indices  # each row's number: from 1 in a file, and from 0 in a DataFrame
    decimal: str | None = "."  # the decimal mark, or None if it is ambiguous
    missing_texts: tuple[str, ...] = ()  # the user's own missing-value codes

    def cell_texts(self, column: Column) -> Array:
        """Return a column's cells as text, which is "" for a gap."""
        cells = pd.Series(column.cells)
        return np.asarray(cells.astype(str).str.strip().where(cells.notna(), ""), object)

    def where(self, index: int) -> str:
        """Return the start of a message about a row, such as "log.csv, row 12,"."""
        return f"{self.path}, row {self.rows[index]},"


@dataclass(frozen=True, kw_only=True)
class TextTable(DataTable):
    """A table that was split from the text of a file."""

    body: Body
    remark_rows: Indices  # the numbers of the rows that were skipped as holding only text
    _texts: dict[Column, Array] = field(default_factory=dict)

    def cell_texts(self, column: Column) -> Array:
        """Return a column's cells as they are in the file, stripped of spaces."""
        if column not in self._texts:
            cells = column.cells
            if column.is_numeric or pd.isna(cells).any():  # Then the body must be split again.
                cells = self.body.as_text([column.position], find_gaps=False)[column.position]
                cells = cells[self.rows - self.body.first_row]
            self._texts[column] = np.array(list(map(str.strip, cells)), object)
        return self._texts[column]


def read_table(
    path: Path, content: bytes, layout: Layout, missing_texts: Collection[str]
) -> TextTable:
    """Return the columns of a table's text. Cells among `missing_texts` are gaps."""
    body = Body.of(path, content, layout, missing_texts)
    names = (layout.names + [""] * body.width)[: body.width]
    mark = _mark_of(dict(enumerate(body.sample_columns())), names, layout.delimiter)
    cells = body.as_numbers_or_text(mark)
    if mark is None:  # All numbers with a mark are still text, so decide from the whole table.
        mark = _mark_of(_distinct_cells(cells), names, layout.delimiter, default=".")

    is_data, remark_rows = _rows_of_data(path, cells, layout)
    rows = layout.first_row + np.flatnonzero(is_data)
    if not len(rows):
        raise InputError(f"{path} has only gaps under its header. Give it some values.")
    if not is_data.all():
        cells = [column[is_data] for column in cells]
    columns = [
        Column(position, name, cells[position])
        for position, name in enumerate(names)
        if name or pd.notna(cells[position]).any()
    ]
    table = TextTable(
        path, columns, rows, mark, tuple(missing_texts), body=body, remark_rows=remark_rows
    )
    _refuse_misplaced_cells(table, layout)
    return table


def _mark_of(
    cells: dict[int, list[str]], names: list[str], delimiter: str, default: str | None = None
) -> str | None:
    """Infer the decimal mark from the cells of each column, keyed by its position."""
    values: list[str] = []
    others: list[str] = []
    for position, column in cells.items():
        if column and kind_of_cell(column[0]) == CellKind.TIME:
            continue
        (values if naming.suggests_series(names[position]) else others).extend(column)
    # Years and counters are always integers, so they say nothing about the decimal mark.
    marked_others = [cell for cell in others if not cell.isdigit()]
    return decimal_mark(values + marked_others, delimiter, default)


def _distinct_cells(cells: list[Array]) -> dict[int, list[str]]:
    """Return the distinct cells of each column but the times. "0" stands for any integers."""
    distinct = {}
    for position, column in enumerate(cells):
        filled = column[pd.notna(column)]
        if not len(filled):
            continue
        if not column.dtype.hasobject:
            distinct[position] = ["0"]
        elif kind_of_cell(filled[0].strip()) != CellKind.TIME:
            distinct[position] = [cell.strip() for cell in pd.unique(filled)]
    return distinct


def _rows_of_data(path: Path, cells: list[Array], layout: Layout) -> tuple[Array, Indices]:
    """Return which rows hold a number or a time, and the numbers of those that hold a remark."""
    text_columns = [column for column in cells if column.dtype.hasobject]
    is_data = np.zeros(len(cells[0]), bool)
    for column in cells:
        if not column.dtype.hasobject:
            is_data |= ~np.isnan(column)

    remarks = []
    for index in np.flatnonzero(~is_data).tolist():
        texts = _filled_cells(text_columns, index)
        if texts and _is_remark(texts, layout.pattern):
            remarks.append(layout.first_row + index)
        elif texts:
            is_data[index] = True
    if remarks:
        others = f", as are {len(remarks) - 1} more such rows" if remarks[1:] else ""
        note(f"Row {remarks[0]} of {path} holds only text, and is skipped{others}.")
    return is_data, np.array(remarks, np.intp)


def _filled_cells(text_columns: list[Array], index: int) -> list[str]:
    """Return the cells of one row in these columns, without its gaps."""
    cells = [column[index].strip() for column in text_columns if isinstance(column[index], str)]
    return [cell for cell in cells if not is_gap(cell)]


def _is_remark(cells: list[str], pattern: Pattern) -> bool:
    """Return whether a row with only these non-empty cells is a remark.

    In a table without times, skipping a row such as ERR,NA would shift the later rows, so it is
    kept and raises an error. There, only a phrase in a short row counts as a remark.
    """
    if any(map(is_value, cells)):
        return False
    is_phrase = " " in cells[0] and len(cells) < len(pattern.values)
    return bool(pattern.times) or is_phrase


def _refuse_misplaced_cells(table: TextTable, layout: Layout) -> None:
    """Raise an InputError if a row's cells may not line up with the header."""
    for column in table.columns:
        if column.position >= len(layout.names) and column.kind == CellKind.NUMBER:
            raise too_many_cells(table.path, table.rows[pd.notna(column.cells).argmax()])
    if layout.delimiter != SPACES:
        return
    cell_counts = table.body.cell_counts()[table.rows - layout.first_row]
    is_short = cell_counts <= layout.pattern.values[-1]
    if is_short.any():
        raise InputError(
            f"{table.where(int(is_short.argmax()))} has fewer cells than the others, and spaces do "
            "not show which is empty. Write NA in its place."
        )
