"""Split the text below a table's header into columns, with pandas."""

import csv
import io
import re
import threading
import warnings
from collections.abc import Collection
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...base import memory
from ...base.arrays import Array
from ...base.errors import InputError
from ...base.notes import note
from .cell_kinds import CellKind, is_gap, kind_of_cell
from .layout import Layout
from .splitting import SAMPLE_BYTES, SPACES, is_comment, split_line, width_of

# This many cells are sampled from the top, and as many again from the rest of the table.
SAMPLE_CELLS = 1000
LONGEST_FOOTER = 100  # lines

# pandas' `na_values` has these and any other gaps in the sample. The rest are parsed in Python.
_COMMON_NA_VALUES = ("", "NA", "NaN", "nan", "NAN", "null", "NULL", "-", "--", "---", "?", "#N/A")
_NO_MARK = "\x1e"  # With this as `decimal`, pandas keeps numbers that have a mark as text.
_POSSIBLE_COMMENT = re.compile(rb'^[ "]*#.*', re.MULTILINE)
_TOTAL = re.compile(r"totals?|sum|summe|mean|average", re.IGNORECASE)
# Before version 3.1, pandas rounds the last digit of a number wrongly unless it is asked not to.
_PANDAS_VERSION = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2]))
_EXACT = {"float_precision": "round_trip"} if _PANDAS_VERSION < (3, 1) else {}

# `catch_warnings` is not thread-safe: overlapping uses can leave our filter in place for good.
_FILTERS = threading.Lock()


@dataclass(frozen=True)
class Body:
    """The lines from a table's first row of data to its last."""

    path: Path
    text: bytes  # starts with a line of column numbers, which gives pandas the column count
    delimiter: str
    line_count: int
    width: int  # the most cells in any row
    first_row: int  # the number in the file of the first row of data
    lines_above: int  # how many lines of the file come before that row
    sample: list[list[str]]  # some rows, split into cells
    missing_texts: list[str]  # the user's own missing-value codes
    na_values: list[str]  # the cells that become NaN

    @classmethod
    def of(
        cls, path: Path, content: bytes, layout: Layout, missing_texts: Collection[str]
    ) -> "Body":
        """Extract the body from a table's text. Raise an InputError if it exceeds memory."""
        start = sum(map(len, islice(io.BytesIO(content), layout.lines_above)))
        text = _without_footer(path, content[start:].rstrip(), layout, missing_texts)
        text = _with_other_lines_blank(text, layout)

        line_count = text.count(b"\n") + 1
        width = _width(text, layout)
        memory.require((line_count, width), float, path)
        sample = _sample_rows(text, layout.delimiter, line_count, width)
        na_values = {cell for row in sample for cell in row if is_gap(cell)}
        na_values.update(_COMMON_NA_VALUES, missing_texts)
        numbering = layout.delimiter.join(map(str, range(width))).encode()
        return cls(
            path=path,
            text=b"\n".join([numbering, text]),
            delimiter=layout.delimiter,
            line_count=line_count,
            width=width,
            first_row=layout.first_row,
            lines_above=layout.lines_above,
            sample=sample,
            missing_texts=list(missing_texts),
            na_values=sorted(na_values),
        )

    def sample_columns(self) -> list[list[str]]:
        """Return the sample's cells, column by column."""
        columns = zip_longest(*self.sample, fillvalue="")
        return [list(column) for column in islice(columns, self.width)]

    def as_numbers_or_text(self, mark: str | None) -> list[Array]:
        """Return each column as numbers if all its cells are plain numbers, or else as text."""
        known_text = {
            position: object
            for position, column in enumerate(self.sample_columns())
            if kind_of_cell(column[0]) in (CellKind.TIME, CellKind.TEXT)
            and column[0] not in self.na_values
        }
        frame = self._split(range(self.width), dtype=known_text, decimal=mark or _NO_MARK, **_EXACT)
        columns = [column.to_numpy() for _, column in frame.items()]
        # Unexpected text leaves a column with mixed types or booleans, so read it again as text.
        mixed = [
            position
            for position, column in enumerate(columns)
            if column.dtype.kind not in "iuf" and position not in known_text
        ]
        for position, column in self.as_text(mixed).items():
            columns[position] = column
        return columns

    def as_text(self, positions: list[int], find_gaps: bool = True) -> dict[int, Array]:
        """Return these columns as text. With `find_gaps`, the `na_values` become NaN."""
        if not positions:
            return {}
        frame = self._split(positions, dtype=object, na_filter=find_gaps)
        return {position: frame[position].to_numpy() for position in positions}

    def cell_counts(self) -> Array:
        """Return the number of non-empty cells in each row, counting gaps such as NA."""
        lines = io.TextIOWrapper(io.BytesIO(self.text), encoding="utf-8")
        next(lines)
        if self.delimiter == SPACES:
            return np.array([len(line.split()) for line in lines])
        rows = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
        return np.array([sum(bool(cell.strip()) for cell in row) for row in rows])

    def _split(self, positions: range | list[int], **options: Any) -> Any:
        """Read these columns into a DataFrame that has a row for each row of the file."""
        # Skipping spaces slows pandas by a third. It is needed before a quote, and it keeps a
        # padded gap from making its column text.
        is_padded = b'"' in self.text or f"{self.delimiter} ".encode() in self.text[:SAMPLE_BYTES]
        try:
            with (
                _FILTERS,
                warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning),
            ):
                return pd.read_csv(
                    io.BytesIO(self.text),
                    sep=r"\s+" if self.delimiter == SPACES else self.delimiter,
                    header=0,
                    names=range(self.width),
                    usecols=positions,
                    index_col=False,
                    skipinitialspace=is_padded,
                    skip_blank_lines=False,
                    na_values=self.na_values,
                    keep_default_na=False,
                    **options,
                )
        except pd.errors.ParserError as error:
            open_quote = re.search(r"inside string starting at row (\d+)", str(error))
            if open_quote is None:
                raise
            row = self.first_row + int(open_quote[1]) - 1
            raise InputError(
                f"{self.path}, row {row}, opens a quote that is never closed. Check its quotes."
            ) from error


def _without_footer(
    path: Path, text: bytes, layout: Layout, missing_texts: Collection[str]
) -> bytes:
    """Return the text up to its last row of data, and note any totals or remarks below that."""
    tail = text.rsplit(b"\n", LONGEST_FOOTER)[1:]  # The first line is known to be data.
    footer: list[str] = []
    for line in map(bytes.decode, reversed(tail)):
        ends_a_quoted_cell = line.count('"') % 2
        row = split_line(line, layout.delimiter, missing_texts)
        is_total = not layout.pattern.times and row and _TOTAL.fullmatch(row[0])
        if ends_a_quoted_cell or (layout.pattern.fits(row) and not is_total):
            break
        footer.insert(0, line)
    rows = [split_line(line, layout.delimiter) for line in footer]
    texts = [cell for row in rows if not is_comment(row) for cell in row if not is_gap(cell)]
    if texts and len(footer) == LONGEST_FOOTER:
        return text  # This is too long for a footer. A later error names the bad row.

    text = text[: len(text) - sum(len(line.encode()) + 1 for line in footer)]
    if texts:
        last_row = layout.first_row + text.count(b"\n")
        note(f"{path} has no data below row {last_row}, so {texts[0]!r} and the rest is skipped.")
    return text


def _with_other_lines_blank(text: bytes, layout: Layout) -> bytes:
    """Blank out comments and repeated headers, so that the rows keep their numbers."""

    def unless_comment(line: re.Match[bytes]) -> bytes:
        return b"" if is_comment(split_line(line[0].decode(), layout.delimiter)) else line[0]

    if b"#" in text:
        text = _POSSIBLE_COMMENT.sub(unless_comment, text)
    for line in layout.header_lines:
        if re.search(r"[A-Za-z]", line):  # A line of numbers could come again as data.
            text = text.replace(f"\n{line}\n".encode(), b"\n\n")
    return text


def _width(text: bytes, layout: Layout) -> int:
    """Return the most cells that any line or the header has, not counting empty ones at the end.

    A delimiter within quotes counts too, which only adds an empty column.
    """
    named = width_of(layout.names)
    if layout.delimiter == SPACES:
        return max(named, max(len(line.split()) for line in io.BytesIO(text)))
    separator = layout.delimiter.encode()
    # Nearly always no line is longer than the header, which the delimiters alone quickly show.
    other_bytes = bytes(set(range(256)) - set(separator + b"\n"))
    if separator * named not in text.translate(None, other_bytes):
        return named
    ending = separator + b" \n"
    return max(named, 1 + max(line.rstrip(ending).count(separator) for line in io.BytesIO(text)))


def _sample_rows(text: bytes, delimiter: str, line_count: int, width: int) -> list[list[str]]:
    """Return the first rows, and as many again spread over the rest of the text."""
    count = SAMPLE_CELLS // width + 1
    lines = list(islice(io.BytesIO(text), count))
    lines += islice(io.BytesIO(text), count, None, line_count // count + 1)
    return [split_line(line.decode().rstrip("\n"), delimiter) for line in lines]
