"""Guess the delimiter, and split a table's first lines into cells as pandas splits the rest."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from typing import NamedTuple, TypeAlias

from .cell_kinds import is_gap, is_value

SPACES = " "  # As a delimiter, it stands for any run of spaces and tabs.
NO_DELIMITER = "\x1f"  # for a single column. No text has this character.
DELIMITERS = ("\t", ";", "|", ",", SPACES, NO_DELIMITER)  # A comma may also be a decimal one.

# The first lines are at least this long and this many, not counting comments.
SAMPLE_BYTES = 2**15
SAMPLE_LINES = 40

_QUOTED = re.compile(r'"[^"]*"')
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+)')

Cells: TypeAlias = list[str]  # its cells, without their quotes and the spaces around them


class Sample(NamedTuple):
    """The first lines of a table, split at one delimiter."""

    delimiter: str
    rows: list[Cells]
    lines: list[str]
    starts: list[int]  # the index of each row's first line, as a quoted cell may span several

    def line_of(self, row_index: int) -> str:
        """Return a row as it was written, or its first line."""
        return self.lines[self.starts[row_index]]


def first_lines(content: bytes) -> str:
    """Return the start of a text, which is long enough to hold its header and some data."""
    lines = []
    counted_bytes = 0
    counted_lines = 0
    for line in io.BytesIO(content):
        lines.append(line)
        if line.strip() and not line.startswith(b"#"):
            counted_bytes += len(line)
            counted_lines += 1
        if counted_bytes > SAMPLE_BYTES and counted_lines > SAMPLE_LINES:
            break
    return b"".join(lines).decode()


def likely_delimiters(lines: list[str]) -> list[str]:
    """Return the likely delimiters of the data lines, in the order to try them.

    Lines are weighted by their number of digits, so that a long preamble does not count.
    """
    digits_with: Counter[str] = Counter()  # the digits of the lines that have each delimiter
    all_digits = 0
    for line in lines:
        if line.startswith("#"):
            continue
        digits = sum(map(line.count, "0123456789"))
        unquoted = _QUOTED.sub("_", line).strip(" ")
        all_digits += digits
        for delimiter in DELIMITERS:
            if delimiter in unquoted or (delimiter == SPACES and "\t" in unquoted):
                digits_with[delimiter] += digits
        if is_value(line.strip('" ')):
            digits_with[NO_DELIMITER] += digits
    likely = [delimiter for delimiter in DELIMITERS if 2 * digits_with[delimiter] > all_digits]
    return likely or [NO_DELIMITER]


def split_lines(lines: list[str], delimiter: str, missing_texts: Collection[str] = ()) -> Sample:
    """Split lines into rows of cells, with NA for `missing_texts`. May raise csv.Error."""
    if delimiter == SPACES:
        rows = [[quoted or bare for quoted, bare in _SPACED_CELL.findall(line)] for line in lines]
        starts = list(range(len(lines)))
    else:
        rows = []
        starts = [0]
        reader = csv.reader(_for_csv_reader(lines), delimiter=delimiter, skipinitialspace=True)
        for row in reader:
            rows.append([cell.strip() for cell in row])
            starts.append(reader.line_num)
    if missing_texts:
        rows = [["NA" if cell in missing_texts else cell for cell in row] for row in rows]
    return Sample(delimiter, rows, lines, starts)


def split_line(line: str, delimiter: str, missing_texts: Collection[str] = ()) -> Cells:
    """Return the cells of one line, as `split_lines` gives them."""
    (row,) = split_lines([line], delimiter, missing_texts).rows
    return row


def _for_csv_reader(lines: list[str]) -> Iterator[str]:
    """Yield lines with their ends, dropping a comment's lone quote, which would open a cell."""
    for line in lines:
        has_lone_quote = line.startswith("#") and line.count('"') % 2
        yield (line.replace('"', "") if has_lone_quote else line) + "\n"


def is_comment(row: Cells) -> bool:
    """Return whether a row is a comment, which starts with a #.

    Data can too: with the gap #N/A, or with a name such as #3 before its values.
    """
    if not row or not row[0].startswith("#") or is_gap(row[0]):
        return False
    is_name = re.fullmatch(r"#\w\S*", row[0]) is not None
    return not (is_name and 2 * sum(map(is_value, row[1:])) >= len(row))


def width_of(row: Cells) -> int:
    """Return the number of a row's cells up to the last one that is not empty."""
    return max((at + 1 for at, cell in enumerate(row) if cell), default=0)
