"""Split CSV text into cells, and escape the cells that a spreadsheet would run as formulas."""

import csv
import io
import re
from typing import NamedTuple

DELIMITERS = "\t;|,"  # The comma comes last, as it may be a decimal one.

# A first line that names the delimiter for Excel, such as sep=;
_DELIMITER_LINE = re.compile(r'"?sep=(?P<delimiter>.)"?\n')
# The start of a cell that a spreadsheet would run, such as =A1 or @SUM(A1). Apostrophes may come
# first, so that text which already has one gets another, and is read back as it was.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
# These begin like a formula, but can neither call nor refer to anything: -5 cm, +1.5e-3, ---.
_HARMLESS = re.compile(r"[-+]\d[\d.,]*(?:[eE][-+]?\d+)?(?: ?(?:[^\W\d]|[%°/ ])+)?|[-+]+")


class CsvText(NamedTuple):
    """The text of a CSV file, below any blank lines and any line that names the delimiter."""

    text: str
    delimiter: str | None  # None without such a line
    first_number: int  # the line number in the file at which `text` starts, from 1


def as_text(cell: str) -> str:
    """Return text with an apostrophe in front, if a spreadsheet would run it as a formula."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def as_users_text(cell: str) -> str:
    """Escape a cell like `as_text`, but leave harmless text such as -5 cm unchanged."""
    return cell if _HARMLESS.fullmatch(cell) else as_text(cell)


def from_text(cell: str) -> str:
    """Return a cell without the apostrophe that `as_text` may have put in front."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def body_of(whole_text: str) -> CsvText:
    """Return the part of a CSV file's text that contains its rows."""
    text = whole_text.lstrip("\n")
    blank_lines = len(whole_text) - len(text)
    delimiter_line = _DELIMITER_LINE.match(text)
    if delimiter_line is None:
        return CsvText(text, delimiter=None, first_number=blank_lines + 1)
    below = text[delimiter_line.end() :]
    return CsvText(below, delimiter_line["delimiter"], first_number=blank_lines + 2)


def split_rows(text: str, delimiter: str) -> list[list[str]]:
    """Return the rows of CSV text, without the spaces around their cells. May raise csv.Error."""
    rows = []
    for row in csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True):
        rows.append([cell.strip() for cell in row])
    return rows


def cells_by_name(names: list[str], row: list[str]) -> dict[str, str]:
    """Return a row's cells by the names of their columns, with "" for those that it lacks."""
    padded = row + [""] * len(names)
    return dict(zip(names, padded, strict=False))
