"""Convert one sheet of an Excel workbook to CSV text, so that both are read by the same rules."""

import csv
import io
import re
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

_END_OF_DAY = datetime(1900, 1, 1)  # A time of day is a fraction of day 0, so 24:00 is day 1.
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
    columns = [_as_written(column.tolist()) for _, column in sheets[largest].items()]
    writer.writerows(zip(*columns, strict=True))
    return text.getvalue()


def _as_written(cells: list[Any]) -> list[Any]:
    """Prepare a column for the CSV writer: durations as text, and dates without 00:00."""
    if any(isinstance(cell, time) for cell in cells):
        cells = [timedelta(days=1) if cell == _END_OF_DAY else cell for cell in cells]
    elif all(cell.time() == time() for cell in cells if isinstance(cell, datetime)):
        cells = [cell.date() if isinstance(cell, datetime) else cell for cell in cells]
    return [_hours_text(cell) if isinstance(cell, timedelta) else cell for cell in cells]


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
