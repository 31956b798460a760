"""Read picks made by another program, from a file in the format of picks.csv.

Each line below the header is one pick:

    selector,axis,order,index
    mine,row,1,17
    mine,col,1,4

Only the columns `axis` and `index` are required. Where the selector is absent or blank, the file's
name is the label. `order` only sorts the picks of an axis, so it may start anywhere and skip
numbers. Without that column, the picks are taken in the order of their lines.
"""

import csv
import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...base.arrays import Indices
from ...base.errors import InputError
from ...core.factors.picks import Picks
from .cells import DELIMITERS, body_of, cells_by_name, from_text, split_rows
from .decoding import read_text

_REQUIRED_COLUMNS = {"axis", "index"}
_ROW_WORDS = ("row", "rows")
_COLUMN_WORDS = ("col", "cols", "column", "columns")

# A number as other programs write an index: 17, 17.0, 17,00 or 1.7e+01. A float holds 15 digits.
_NUMBER = re.compile(r"[-+]?\d{1,15}([.,]\d*)?([eE]\+?0?\d)?")
# 1,000 may be a thousand, or one with a decimal comma.
_AMBIGUOUS_NUMBER = re.compile(r"[1-9]\d{0,2},000")
# So may 1.000, where a dot separates thousands. It means 1 only if all indices have decimals.
_DOT_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.000")


class _Line(NamedTuple):
    """A non-empty row of the file."""

    path: Path
    number: int  # from 1
    cells: list[str]

    def error(self, problem: str) -> InputError:
        """Return an error that names this line, followed by `problem`."""
        return InputError(f"{self.path}, row {self.number}, {problem}")

    def number_error(self, cell: str) -> InputError:
        """Return the error for a cell of this line that is not a plain integer."""
        return self.error(f"has {cell!r}. Write an integer without separators.")


@dataclass
class _UnsortedPicks:
    """The picks of one selector as they are read. Each axis maps an order to an index."""

    rows: dict[int, int] = field(default_factory=dict)
    cols: dict[int, int] = field(default_factory=dict)


def read_picks(path: Path) -> dict[str, Picks]:
    """Return the picks of each selector in a CSV file, by its label.

    The indices are as written. The caller knows if they count from 0 or from 1, and checks them.
    """
    header, *lines = _lines_from_header(path)
    names = _column_names(header)
    cells_by_line = [_named_cells(line, names) for line in lines]
    _reject_dot_thousands(lines, indices=[cells["index"] for cells in cells_by_line])

    picks_by_label: dict[str, _UnsortedPicks] = defaultdict(_UnsortedPicks)
    for line, cells in zip(lines, cells_by_line, strict=True):
        label = from_text(cells.get("selector", "")) or path.stem
        _add_pick(picks_by_label[label], line, cells)

    return {
        label: Picks(rows=_in_order(picks.rows), cols=_in_order(picks.cols))
        for label, picks in picks_by_label.items()
    }


def _lines_from_header(path: Path) -> list[_Line]:
    """Return the header and the lines below it, of which there must be one. A title is skipped.

    The delimiter is the one between the header's names. Labels may contain any other.
    """
    body = body_of(read_text(path, legacy=True))
    for delimiter in body.delimiter or DELIMITERS:
        try:
            rows = split_rows(body.text, delimiter)
        except csv.Error as error:
            raise InputError(f"{path} is not valid CSV ({error}). Check its quotes.") from error
        numbered_rows = enumerate(rows, start=body.first_number)
        lines = [_Line(path, number, row) for number, row in numbered_rows if any(row)]
        for position, line in enumerate(lines[:-1]):
            if _REQUIRED_COLUMNS.issubset(cell.lower() for cell in line.cells):
                return lines[position:]
    raise InputError(f"{path} contains no picks. Give the columns selector, axis, order and index.")


def _column_names(header: _Line) -> list[str]:
    """Return the header's names in lower case. Only the empty name may occur twice."""
    names = [cell.lower() for cell in header.cells]
    nonempty_names = [name for name in names if name]
    if len(set(nonempty_names)) < len(nonempty_names):
        raise InputError(f"{header.path} has two columns with the same name. Remove one.")
    return names


def _named_cells(line: _Line, names: list[str]) -> dict[str, str]:
    """Return a line's cells by their columns' names. Any beyond the header must be empty."""
    if any(line.cells[len(names) :]):
        raise line.error("has more cells than the header. Quote a label with commas.")
    return cells_by_name(names, line.cells)


def _reject_dot_thousands(lines: list[_Line], indices: list[str]) -> None:
    """Raise an InputError at an index such as 1.000, if another is written without decimals."""
    if not any(index.isdecimal() for index in indices):
        return
    for line, index in zip(lines, indices, strict=True):
        if _DOT_THOUSANDS.fullmatch(index):
            raise line.number_error(index)


def _add_pick(picks: _UnsortedPicks, line: _Line, cells: dict[str, str]) -> None:
    """Add the pick in a line's cells to its selector's rows or columns."""
    axis = cells["axis"]
    if axis.lower() in _ROW_WORDS:
        index_by_order = picks.rows
    elif axis.lower() in _COLUMN_WORDS:
        index_by_order = picks.cols
    else:
        raise line.error(f"has the axis {axis!r}. Write row or col.")

    order = _parse_integer(cells["order"], line) if "order" in cells else line.number
    if order in index_by_order:
        raise line.error(f"repeats the order {order}. Give each pick of an axis its own number.")
    index = _parse_integer(cells["index"], line)
    if abs(index) > np.iinfo(np.intp).max:
        raise line.error(f"has the index {cells['index']}, which is out of range. Correct it.")
    index_by_order[order] = index


def _parse_integer(cell: str, line: _Line) -> int:
    """Return the whole number in a cell, or raise an InputError that names its line."""
    if _NUMBER.fullmatch(cell) and not _AMBIGUOUS_NUMBER.fullmatch(cell):
        number = float(cell.replace(",", "."))
        if number.is_integer():
            return int(number)
    raise line.number_error(cell)


def _in_order(index_by_order: dict[int, int]) -> Indices:
    """Return the indices of one axis, from the lowest order to the highest."""
    return np.array([index_by_order[order] for order in sorted(index_by_order)], int)
