"""The cells of a CSV file, however a spreadsheet saved it, and how text is kept as text."""

import csv
import io
import re
from collections import Counter
from pathlib import Path

from ...base.errors import InputError
from .decoding import read_text

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def as_text(cell: str) -> str:
    """A spreadsheet runs a cell that begins like a formula, unless an apostrophe leads."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def from_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _split(text: str, delimiter: str) -> list[list[str]]:
    lines = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    return [[cell.strip() for cell in row] for row in lines]


def _delimiter(text: str) -> str:
    """The first that splits most lines. The comma comes last, as it may be a decimal one."""
    sample = "\n".join([line for line in text[: 2**20].split("\n", 400)[:400] if line.strip()])
    for mark in "\t;|,":
        widths = Counter(len(row) > 1 for row in _split(sample, mark))
        if widths[True] >= max(widths[False], 1) or (mark != "," and widths[True] > 1):
            return mark
    return ","


def read_cells(path: Path) -> tuple[list[list[str]], str]:
    """Every row, and the delimiter."""
    text = read_text(path, legacy=True).lstrip("\n")
    stated = re.match(r'"?sep=(.)"?\n', text)
    text = text[stated.end() :] if stated else text
    try:
        delimiter = stated[1] if stated else _delimiter(text)
        return _split(text, delimiter), delimiter
    except csv.Error as error:
        raise InputError(f"{path} is not a table ({error}). Check its quotes.") from error
