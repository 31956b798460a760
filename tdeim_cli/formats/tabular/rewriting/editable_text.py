"""Edit the cells and rows of a table's text, leaving every other byte as it is."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain

from ...text.cells import as_users_text, body_of
from ...text.decoding import exact_encoding
from ..body import Body
from ..splitting import SPACES

_BYTE_ORDER_MARK = "\ufeff"
_LINE_ENDS = "\r\n"
_AFTER_THE_TEXT = "\0\x1a"  # what a loss of power or DOS may leave at the end of a file
_QUOTED = r'"(?:[^"]|"")*+"'
_QUOTED_CELL = re.compile(_QUOTED)


class EditableText:
    """The text of a table, whose cells can be changed and whose rows can be added and removed.

    Rows are numbered as in the file and in `DataTable.rows`. A cell includes its quotes and
    padding. In a space-separated table, that includes the spaces before it.
    """

    def __init__(self, data: bytes, body: Body) -> None:
        """Take the bytes of a table, and the body that the reader found in them."""
        self.delimiter = body.delimiter
        self._encoding = exact_encoding(data)
        # The few bytes that Windows-1252 leaves undefined pass through as surrogates.
        whole = data.decode(self._encoding, "surrogateescape")
        text = whole.rstrip(_AFTER_THE_TEXT)
        self._tail = whole[len(text) :]
        lines = io.StringIO(text, newline="").readlines()

        self._cell = _cell_pattern(body.delimiter)
        self._first_row = body.first_row
        above, below = lines[: body.lines_above], lines[body.lines_above :]
        self._above = self._as_rows(above, above)
        self._rows = self._as_rows(below, body.text.decode().split("\n")[1:])
        self._line_end = _end_of(lines[0]) or "\n"
        self._split: dict[int, list[str]] = {}  # the cells of those rows that were asked for
        self._added: dict[int, list[list[str]]] = defaultdict(list)  # before each row
        self._removed: set[int] = set()

    def cell(self, row: int, position: int) -> str:
        """Return a cell, which is "" beyond the end of a short row."""
        cells = self.cells(row)
        return cells[position] if position < len(cells) else ""

    def cells(self, row: int) -> list[str]:
        """Return the cells of a row."""
        if row not in self._split:
            self._split[row] = self._cells_of(self._rows[row - self._first_row])
        return self._split[row]

    def put(self, row: int, position: int, cell: str) -> None:
        """Replace a cell, after lengthening a row that ends before it."""
        cells = self.cells(row)
        cells += [""] * (position + 1 - len(cells))
        cells[position] = cell

    def delete_from(self, position: int, sign: str, rows: list[int]) -> None:
        """Delete a sign from the cells at one position, in these rows and in the added ones."""
        for cells in chain(map(self.cells, rows), *self._added.values()):
            if position < len(cells):
                cells[position] = cells[position].replace(sign, "")

    def add(self, before_row: int, cells: list[str]) -> None:
        """Add a row before another, and after any that were added there already."""
        self._added[before_row].append(cells)

    def remove(self, row: int) -> None:
        """Remove a row."""
        self._removed.add(row)

    def in_original_format(self) -> bytes:
        """Return the edited text in its original encoding and with its original delimiter."""
        text = "".join([*self._above, *self._changed_rows(), self._tail])
        return text.encode(self._encoding, "surrogateescape")

    def converted(self, delimiter: str, escape_formulas: bool) -> bytes:
        """Return the edited text with another delimiter.

        With `escape_formulas`, text that a spreadsheet would run gets an apostrophe. That is for
        cells that were not formulas before: a workbook's text, and words between spaces.
        """
        rows = [*self._above, *self._changed_rows()]
        bom = _BYTE_ORDER_MARK if rows[0].startswith(_BYTE_ORDER_MARK) else ""
        rows[0] = rows[0].removeprefix(bom)
        text = io.StringIO()
        writer = csv.writer(text, delimiter=delimiter, lineterminator=self._line_end)
        for row in rows:
            if body_of(row.rstrip(_LINE_ENDS) + "\n").delimiter:  # a line such as sep=;
                continue
            cells = self._plain_cells(row)
            writer.writerow(map(as_users_text, cells) if escape_formulas else cells)
        return (bom + text.getvalue()).encode(self._encoding, "surrogateescape")

    def _changed_rows(self) -> Iterator[str]:
        """Yield the edited rows below the header, with their line ends."""
        joiner = "" if self.delimiter == SPACES else self.delimiter
        last_row = self._first_row + len(self._rows) - 1
        for number, row in enumerate(self._rows, self._first_row):
            for cells in self._added.get(number, ()):
                yield joiner.join(cells) + self._line_end
            if number in self._split:
                row = joiner.join(self._split[number]) + _end_of(row)
            if number == last_row and last_row + 1 in self._added and not _end_of(row):
                row += self._line_end
            if number not in self._removed:
                yield row
        for cells in self._added.get(last_row + 1, ()):
            yield joiner.join(cells) + self._line_end

    def _cells_of(self, row: str) -> list[str]:
        """Return the cells of a row's text."""
        row = row.rstrip(_LINE_ENDS)
        if self.delimiter == SPACES:
            cells = self._cell.findall(row)
            spaces_after = row[sum(map(len, cells)) :]
            return [*cells, spaces_after] if spaces_after else cells
        if '"' not in row:
            return row.split(self.delimiter)
        return [cell[1:] for cell in self._cell.findall(self.delimiter + row)]

    def _plain_cells(self, row: str) -> list[str]:
        """Return the cells of a row's text, without their quotes and padding."""
        cells = [cell.strip() for cell in self._cells_of(row)]
        if self.delimiter == SPACES:
            if len(cells) > 1 and cells[0] == "#":
                cells[:2] = [f"# {cells[1]}"]  # It may be the header, whose names must not shift.
            cells = [cell for cell in cells if cell]
        is_quoted = _QUOTED_CELL.fullmatch
        plain = [cell[1:-1].replace('""', '"') if is_quoted(cell) else cell for cell in cells]
        return [] if cells == [""] else plain

    def _as_rows(self, lines: list[str], lines_as_read: list[str]) -> list[str]:
        """Group lines into rows, joining those that a quoted cell spans.

        `lines_as_read` are the leading lines as the reader saw them, with comments blanked out.
        """
        rows = []
        start = 0  # the first line of the current row
        for index, line in enumerate(lines_as_read):
            is_open = False
            if '"' in line or index > start:
                is_open = self._ends_in_quotes("\n".join(lines_as_read[start : index + 1]))
            if not is_open:
                rows.append("".join(lines[start : index + 1]))
                start = index + 1
        return rows + lines[start:]

    def _ends_in_quotes(self, text: str) -> bool:
        """Return whether a row's text has a cell that opens a quote and does not close it."""
        cells = [cell.lstrip(" \t" + _BYTE_ORDER_MARK) for cell in self._cells_of(text)]
        return any(cell.startswith('"') and not _QUOTED_CELL.match(cell) for cell in cells)


def _cell_pattern(delimiter: str) -> re.Pattern[str]:
    """Return the pattern of a cell with the delimiter before it."""
    if delimiter == SPACES:
        return re.compile(rf"[ \t]*(?:{_QUOTED}[^ \t]*|[^ \t]+)")
    separator = re.escape(delimiter)
    return re.compile(rf"{separator}(?:{_BYTE_ORDER_MARK}? *{_QUOTED})?[^{separator}]*")


def _end_of(line: str) -> str:
    """Return the characters that end a line, which the last of a file may lack."""
    return line[len(line.rstrip(_LINE_ENDS)) :]
