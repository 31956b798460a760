"""Printing. Results go to stdout, and progress, notes and errors to stderr.

A user's text, such as a file's name, is never taken for markup or for a terminal's escape codes.
"""

import json
import os
from collections.abc import Iterable, Mapping, Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table

# What Rich puts around a column, and once around a table, in characters.
COLUMN_PADDING = 2
TABLE_PADDING = 3


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Continue silently when the reader closes the pipe, as `head` does."""
        self.quiet = True
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())


stdout = _Console(markup=False, emoji=False, highlight=False)
stderr = _Console(markup=False, emoji=False, highlight=False, stderr=True)


def printable(text: str) -> str:
    """Return `text` with any control character written as its escape sequence."""
    characters = [
        character if character.isprintable() else ascii(character).strip("'") for character in text
    ]
    return "".join(characters)


def say(text: str) -> None:
    """Print one line of the result."""
    stdout.print(printable(text), soft_wrap=True)


def say_json(result: Mapping[str, object]) -> None:
    """Print the result as one line of JSON."""
    say(json.dumps(result))


def tell(text: str, style: str = "") -> None:
    """Print one line to stderr, in a Rich style such as "red"."""
    stderr.print(printable(text), soft_wrap=True, style=style)


def show_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
) -> None:
    """Print a table whose first columns are text, and whose others are numbers.

    Numbers never wrap. Columns that do not fit go to a further table, which repeats the text.
    A name in the header may have several lines.
    """
    cells = [list(map(printable, row)) for row in rows]
    widths = [_column_width(position, header, cells) for position in range(len(header))]
    stdout.print(printable(title), style="bold", soft_wrap=True)
    for positions in _columns_that_fit(widths, text_columns):
        table = Table(box=box.SIMPLE_HEAD, collapse_padding=True)
        for position in positions:
            name = "\n".join(map(printable, header[position].split("\n")))
            is_text = position < text_columns
            table.add_column(name, justify="left" if is_text else "right", overflow="fold")
        for row in cells:
            table.add_row(*(row[position] for position in positions))
        stdout.print(table)


def _column_width(position: int, header: Sequence[str], cells: list[list[str]]) -> int:
    lines = header[position].split("\n") + [row[position] for row in cells]
    return max(map(cell_len, lines)) + COLUMN_PADDING


def _columns_that_fit(widths: list[int], text_columns: int) -> list[list[int]]:
    """Return the columns of every table to print: the text, and at least one of the numbers."""
    text_positions = list(range(text_columns))
    tables = [text_positions.copy()]
    for position in range(text_columns, len(widths)):
        current = tables[-1]
        width = sum(widths[column] for column in current) + widths[position] + TABLE_PADDING
        has_numbers = len(current) > text_columns
        if has_numbers and width > stdout.width:
            tables.append([*text_positions, position])
        else:
            current.append(position)
    return tables
