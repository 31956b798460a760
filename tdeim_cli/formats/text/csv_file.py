"""Read and write result tables as CSV. `formats/tabular/` handles the user's data tables."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from ...base.errors import InputError
from ...base.table import Row, Table
from .cells import DELIMITERS, as_text, body_of, cells_by_name, from_text, split_rows
from .decoding import read_text

FORMAT_VERSION = 1  # of the result CSVs, as stated in a run's record
SIGNIFICANT_DIGITS = 12
EXACT_INTEGER_LIMIT = 2**53  # From here on, float64 cannot hold every integer.

# With a decimal point or a decimal comma: 3, -0.25, 1,5e-3, inf or nan.
_NUMBER = re.compile(r"[-+]?((\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|inf|nan)", re.IGNORECASE)


def write_table(path: Path, table: Table) -> None:
    """Write a table with the columns of its first row, and create its folder if need be."""
    write_rows(path, list(table[0]), table)


def write_rows(path: Path, columns: Sequence[str], rows: Iterable[Row]) -> None:
    """Write any number of rows that have these columns, and create the folder if need be."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, fieldnames=columns, lineterminator="\n")
        writer.writeheader()
        for row in rows:
            writer.writerow({name: _format_cell(value) for name, value in row.items()})


def _format_cell(value: object) -> object:
    """Return a value as the CSV writer should get it. That writes None as an empty cell."""
    if isinstance(value, float):
        return f"{value:.{SIGNIFICANT_DIGITS}g}"
    if isinstance(value, str):
        return as_text(value)
    return value


def read_table(path: Path) -> Table:
    """Return the table in a CSV file, or an empty one if the file is blank or is not CSV.

    A spreadsheet may have saved it again, with semicolons or tabs and with decimal commas. The
    names of the columns are put in lower case, and a column without a name is left out.
    """
    rows = _read_nonempty_rows(path)
    if not rows:
        return []
    header_number = min(rows)
    header = rows.pop(header_number)
    names = [name.lower() for name in header]

    table = []
    for number, row in rows.items():
        if any(row[len(names) :]):
            raise InputError(
                f"{path}, row {number}, has more cells than its header. Remove any title above "
                "the header, and separate cells with semicolons if numbers have decimal commas."
            )
        cells = cells_by_name(names, row)
        table.append({name: _parse_cell(cell) for name, cell in cells.items() if name})
    return table


def _read_nonempty_rows(path: Path) -> dict[int, list[str]]:
    """Return the non-empty rows by row number, or nothing if the file is not CSV."""
    body = body_of(read_text(path))
    try:
        rows = split_rows(body.text, _header_delimiter(body.text))
    except csv.Error:
        return {}
    return {number: row for number, row in enumerate(rows, start=body.first_number) if any(row)}


def _header_delimiter(text: str) -> str:
    """Return the delimiter in the header, which is the first line with a letter or a digit."""
    text_lines = (line for line in text.splitlines() if re.search(r"\w", line))
    header = next(text_lines, "")
    for delimiter in DELIMITERS:
        if delimiter in header:
            return delimiter
    return ","


def _parse_cell(cell: str) -> int | float | str | None:
    """Return a cell's number, as an int if it is whole, or else its text, or None if empty."""
    if not _NUMBER.fullmatch(cell):
        return from_text(cell) or None
    number = float(cell.replace(",", "."))
    if number.is_integer() and abs(number) < EXACT_INTEGER_LIMIT:
        return int(number)
    return number
