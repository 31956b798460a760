"""Convert one sheet of an Excel workbook to CSV text, so that both are read by the same rules."""

import csv
import io
import re
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import pandas as pd

from ...base import memory
from ...base.errors import InputError, Option
from ...base.notes import note

MEMORY_PER_BYTE = 4  # Reading a workbook takes up to this many times the size of its XML.
# It also takes this many bytes for each cell from A1 to a sheet's furthest, even for empty ones.
MEMORY_PER_CELL = 100

# A time of day is a fraction of day 0. So one that counts on past midnight arrives as an early date
# of the workbook's calendar, which starts in 1900 or in 1904.
_DAY_0_OF_1900 = datetime(1899, 12, 31)
_DAY_0_OF_1904 = datetime(1904, 1, 1)
_LAST_EARLY_YEAR = 1910
# The start of a cell that has content, such as <c r="B12" t="s">. An empty one ends in "/>".
_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br\s*=\s*["']([A-Za-z]+)(\d+)["'][^<>/]*>""")


def workbook_text(path: Path, sheet_name: str | None) -> str:
    """Return the sheet of this name as CSV text, or by default the one with the most cells."""
    _require_memory(path)
    with path.open("rb") as file, pd.ExcelFile(file, engine="calamine") as book:
        if sheet_name is not None and sheet_name not in book.sheet_names:
            raise InputError(
                f"{path} has no sheet {sheet_name!r}. Choose from {', '.join(book.sheet_names)}."
            )
        names = book.sheet_names if sheet_name is None else [sheet_name]
        sheets = pd.read_excel(book, names, header=None, dtype=object, na_filter=False)

    largest = max(sheets, key=lambda name: sheets[name].size)
    others = [name for name in sheets if name != largest and sheets[name].size]
    if others:
        choices = ", ".join(others)
        note(f"Using the sheet {largest} of {path}. {Option('var')} selects another: {choices}.")
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    columns = [column.tolist() for _, column in sheets[largest].items()]
    has_dates = any(map(_holds_dates, columns))
    writer.writerows(zip(*(_for_csv(cells, has_dates) for cells in columns), strict=True))
    return text.getvalue()


def _is_early(cell: Any) -> bool:
    """Return whether a cell is a date so early that it may be a time of day past midnight."""
    return isinstance(cell, datetime) and cell.year <= _LAST_EARLY_YEAR


def _holds_dates(cells: list[Any]) -> bool:
    """Return whether most of a column's cells are dates that are not early, nor all the same."""
    dates = [cell for cell in cells if isinstance(cell, datetime) and not _is_early(cell)]
    return 2 * len(dates) > len(cells) and len(set(dates)) > 1


def _for_csv(cells: list[Any], has_dates: bool) -> list[Any]:
    """Prepare a column for the CSV writer: durations as text, and dates without 00:00.

    `has_dates` says whether a column of the sheet gives each row's day.
    """
    if any(isinstance(cell, time) for cell in cells):
        cells = _without_early_dates(cells, has_dates)
    elif all(cell.time() == time() for cell in cells if isinstance(cell, datetime)):
        cells = [cell.date() if isinstance(cell, datetime) else cell for cell in cells]
    return [_hours_text(cell) if isinstance(cell, timedelta) else cell for cell in cells]


def _without_early_dates(cells: list[Any], has_dates: bool) -> list[Any]:
    """Return a column of times of day, with those past midnight as durations since day 0.

    Beside a column of dates, which gives the day, they are just times of day, as the sheet shows
    them. The exception is a column that never goes beyond 24:00, which ends the row's day.
    """
    early = [cell for cell in cells if _is_early(cell)]
    if not early:
        return cells
    is_only_24_00 = len(set(early)) == 1 and early[0].time() == time()
    if has_dates and not is_only_24_00:
        return [cell.time() if _is_early(cell) else cell for cell in cells]
    durations = _since_day_0(early)
    return [next(durations) if _is_early(cell) else cell for cell in cells]


def _since_day_0(dates: list[datetime]) -> Iterator[timedelta]:
    """Yield the duration that each of a column's early dates stands for."""
    if min(dates) > _DAY_0_OF_1904:
        yield from (date - _DAY_0_OF_1904 for date in dates)
        return
    # Spreadsheets count a 29 February 1900, which never was. It arrives as a second 28 February.
    latest = timedelta()
    for date in dates:
        duration = date - _DAY_0_OF_1900
        if date >= datetime(1900, 3, 1) or (date >= datetime(1900, 2, 28) and duration <= latest):
            duration += timedelta(days=1)
        latest = duration
        yield duration


def _hours_text(duration: timedelta) -> str:
    """Return a duration in hours, minutes and seconds, such as 24:00:00.000."""
    minutes, seconds = divmod(duration.total_seconds(), 60)
    hours, minutes = divmod(int(minutes), 60)
    return f"{hours:02}:{minutes:02}:{seconds:06.3f}"


def _require_memory(path: Path) -> None:
    """Raise an InputError if a workbook is too large to read. This also tests its checksums.

    A workbook is a zip archive of XML files. A small one can unpack to a great deal, or have one
    cell so far out that the sheet, as an array, has billions.
    """
    free = memory.available()
    with ZipFile(path) as archive:
        parts = archive.infolist()
        unpacked = sum(part.file_size for part in parts)
        if MEMORY_PER_BYTE * unpacked > free:
            finding = f"unpacks to {memory.size_text(unpacked)}"
            raise _too_large(path, finding, MEMORY_PER_BYTE * unpacked, free)
        shapes = [_shape(archive.read(part)) for part in parts]

    needed = MEMORY_PER_CELL * sum(rows * columns for rows, columns in shapes)
    if needed > free:
        rows, columns = max(shapes, key=lambda shape: shape[0] * shape[1])
        raise _too_large(path, f"has a sheet of {rows:,} rows × {columns:,} columns", needed, free)


def _shape(xml: bytes) -> tuple[int, int]:
    """Return the rows and columns up to the furthest cell in an XML file, or zeros for none."""
    last_row = 0
    column_names = set()
    for cell in _CELL.finditer(xml):
        column_names.add(cell[1])
        last_row = max(last_row, int(cell[2]))
    return last_row, max(map(_column_number, column_names), default=0)


def _column_number(letters: bytes) -> int:
    """Return the number of a column from 1, where A is 1, Z is 26 and AA is 27."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number


def _too_large(path: Path, finding: str, needed: int, free: int) -> InputError:
    """Return the error for a workbook that does not fit in memory. `finding` says why."""
    return InputError(
        f"{path} {finding}. Reading it takes {memory.size_text(needed)} of memory, and "
        f"{memory.size_text(free)} is available. Save the table alone as CSV."
    )
