"""Detect a table's delimiter, its column names and the row where its data starts.

Only the first lines are used. The likely delimiters are tried in turn, and the first one for which
`header.py` finds both data and names is chosen.
"""

import csv
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from ...base.errors import InputError
from ...base.notes import note
from ..text.cells import body_of
from . import names as naming
from .cell_kinds import CellKind, kind_of_cell
from .header import Pattern, find_names, first_row_of_data, pattern_of, rows_above_data
from .splitting import SPACES, Cells, Sample, first_lines, likely_delimiters, split_lines

FEWEST_LABELS = 4  # This many rising numbers in a header are taken as names.
YEARS = range(1800, 2200)


@dataclass(frozen=True)
class Layout:
    """How to split a table's text into named columns."""

    delimiter: str
    names: list[str]  # of the columns from the first; "" for one without
    pattern: Pattern
    header_lines: list[str]  # as they were written
    first_row: int  # the number of the first row of data, from 1, as a spreadsheet shows it
    lines_above: int  # how many lines of the text come before that row
    is_ambiguous: bool  # The header could as well be the first row of data.


def find_layout(path: Path, content: bytes, missing_texts: Collection[str]) -> Layout:
    """Detect the layout of a table's text, or raise an InputError that says what is missing."""
    body = body_of(first_lines(content))
    lines = body.text.split("\n")
    ambiguous = []
    refusals = []
    for delimiter in [body.delimiter] if body.delimiter else likely_delimiters(lines):
        try:
            sample = split_lines(lines, delimiter, missing_texts)
            layout = _layout_of(path, sample, skipped=body.first_number - 1)
        except InputError as refusal:
            refusals.append(refusal)
        except csv.Error as error:
            refusals.append(InputError(f"{path} is not a table ({error}). Check its quotes."))
        else:
            if not layout.is_ambiguous:
                return layout
            if not refusals:  # A likelier delimiter's error outranks an ambiguous layout.
                ambiguous.append(layout)
    if not ambiguous:
        raise refusals[0]
    note(f"The first row of {path} is used as the header, although it holds numbers.")
    return ambiguous[0]


def too_many_cells(path: Path, row: int) -> InputError:
    """Return the error for a row that has a number beyond the last name."""
    return InputError(
        f"{path}, row {row}, has more cells than its header. Name every column, and use "
        "semicolons between decimal commas."
    )


def _layout_of(path: Path, sample: Sample, skipped: int) -> Layout:
    """Return the layout that one delimiter gives. `skipped` lines came before the sample."""
    pattern = pattern_of(sample.rows)
    if pattern is None:
        raise InputError(
            f"{path} has no column of numbers. Give a row of names, and under it a row of values "
            "for each time."
        )
    first = first_row_of_data(sample.rows, pattern)
    above = rows_above_data(sample, first, pattern)
    has_none_above = not any(map(pattern.is_spanned_by, above.values()))
    if has_none_above:
        # A header such as ",1,3,4" fits the pattern, so it is the first of those rows.
        above = {first: sample.rows[first]}
        first += 1
    data_rows = [row for row in sample.rows[first:] if pattern.fits(row)]
    if not data_rows or not any(map(pattern.is_spanned_by, above.values())):
        raise _no_header(path)

    names = find_names(list(above.values()), pattern, width=len(data_rows[0]))
    _refuse_times_across(path, names, pattern)
    labels = [name for at, name in enumerate(names) if name and at in pattern.values]
    # A row of data can have text too, in a column of remarks. So there only the labels count.
    are_numbers = CellKind.TEXT not in map(kind_of_cell, labels if has_none_above else names)
    if are_numbers and not _can_be_names(labels):
        raise _no_header(path)
    unnamed = _unnamed_in_front(names, data_rows, sample.line_of(first), sample.delimiter)
    names = [""] * unnamed + names
    if len(names) <= pattern.values[-1] and len(names) < min(map(len, data_rows)):
        raise too_many_cells(path, skipped + first + 1)
    return Layout(
        delimiter=sample.delimiter,
        names=names,
        pattern=pattern,
        header_lines=[sample.line_of(at) for at in above],
        first_row=skipped + first + 1,
        lines_above=skipped + sample.starts[first],
        is_ambiguous=has_none_above and are_numbers,
    )


def _no_header(path: Path) -> InputError:
    """Return the error for a table without names."""
    return InputError(f"{path} has no header. Put a row of names above the numbers.")


def _can_be_names(labels: list[str]) -> bool:
    """Return whether the numbers above the value columns can be names instead of data.

    They must be distinct integers, or several numbers that rise, as wavelengths do.
    """
    numbers = [float(name) for name in labels if re.fullmatch(r"\d+(\.\d+)?", name)]
    if len(set(numbers)) < len(labels):
        return False
    are_rising = numbers == sorted(numbers) and len(numbers) >= FEWEST_LABELS
    return are_rising or all(map(str.isdigit, labels))


def _refuse_times_across(path: Path, names: Cells, pattern: Pattern) -> None:
    """Raise an InputError if the header holds the times, so that each row is a series."""
    if pattern.times or naming.is_time_axis(names[0]):
        return  # The rows are times, so each date names a column: the hours of one day, say.
    times = [name for name in names if kind_of_cell(name) == CellKind.TIME]
    has_row_names = pattern.values[0] > 0
    if has_row_names and not times:
        times = [name for name in names if re.fullmatch(r"\d{4}", name) and int(name) in YEARS]
    if len(times) > 1 and 2 * len(times) >= len(names) - 1:
        raise InputError(
            f"{path} has its times across the header ({times[0]}, {times[1]}, …), and a row for "
            "each series. Transpose it, so that each series has a column."
        )


def _unnamed_in_front(names: Cells, data_rows: list[Cells], line: str, delimiter: str) -> int:
    """Return how many cells a data row has before the first named column.

    R writes row names without a name. And where spaces separate the cells, a date and its time of
    day are two cells under one name. `line` is the first row of data as it was written.

        "date","a"      over   "1","2024-03-31",5.2        gives 1
        time a          over   2024-03-31 14:00 5.2        gives 1
        "time" "a"      over   "1" 2024-03-31 14:00 5.2    gives 2
        t,a             over   1,5,2                       gives 0, as 5,2 is one number
    """
    surplus = len(data_rows[0]) - len(names)
    is_uniform = all(len(row) == len(data_rows[0]) for row in data_rows)
    if surplus < 1 or not is_uniform or not any(row[-1] for row in data_rows):
        return 0
    kinds = list(map(kind_of_cell, data_rows[0]))
    if surplus == 2 and delimiter == SPACES and kinds[1:3] == [CellKind.TIME, CellKind.TIME]:
        return 2
    return int(surplus == 1 and _has_row_names(names, data_rows, line, delimiter))


def _has_row_names(names: Cells, data_rows: list[Cells], line: str, delimiter: str) -> bool:
    """Return whether rows that have one cell more than the header have it at their front."""
    first_kind, second_kind = map(kind_of_cell, data_rows[0][:2])
    if second_kind == CellKind.TIME:
        return True
    if first_kind == CellKind.TIME and naming.mentions_time(names[0]):
        return False  # The header starts at the first cell, so the last name is missing.
    if delimiter == "," and not re.search(r'[".]', line):
        return False  # A decimal comma has split the last number.

    # Row names are unique, and numeric ones are rising integers.
    labels = [row[0] for row in data_rows]
    if first_kind != CellKind.NUMBER:
        return len(set(labels)) == len(labels)
    numbers = [int(label) for label in labels if label.isdecimal()]
    return len(numbers) == len(labels) and numbers == sorted(set(numbers))
