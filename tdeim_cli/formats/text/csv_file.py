"""Tables of results as CSV."""

import csv
import io
import re
from pathlib import Path
from typing import Any

from ...base.errors import InputError
from ...base.table import Table
from .cells import as_text, from_text
from .decoding import read_text

FORMAT_VERSION = 1
_NUMBER = re.compile(r"[-+]?((\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|inf|nan)", re.IGNORECASE)


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:.12g}"
    return as_text(value) if isinstance(value, str) else value


def write_table(path: Path, table: Table) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(table[0]), lineterminator="\n")
        writer.writeheader()
        for row in table:
            writer.writerow({name: _cell(value) for name, value in row.items()})


def _value(cell: str) -> Any:
    if not _NUMBER.fullmatch(cell):
        return from_text(cell) or None
    number = float(cell.replace(",", "."))
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def read_table(path: Path) -> Table:
    """Also as a spreadsheet saves it: with semicolons or tabs, and decimal commas."""
    text = read_text(path).lstrip("\n")
    text = re.sub(r'\A"?sep=."?\n', "", text)
    header_line = next((line for line in text.splitlines() if re.search(r"\w", line)), "")
    delimiter = next((mark for mark in ";\t|," if mark in header_line), ",")
    try:
        lines = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        header, *rows = [[cell.strip() for cell in row] for row in lines if "".join(row).strip()]
    except (csv.Error, ValueError):
        return []
    names = [name.lower() for name in header]
    for number, row in enumerate(rows, 2):
        if any(row[len(names) :]):
            raise InputError(
                f"{path}, row {number}, has more cells than its header. Remove any title above "
                "the header, and use semicolons between decimal commas."
            )
    padded = (zip(names, row + [""] * len(names), strict=False) for row in rows)
    return [{name: _value(cell) for name, cell in row if name} for row in padded]
