"""Results go to stdout; progress, notes and errors to stderr. A user's text is never markup."""

import json
import logging
import os
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

from ..base import progress


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """The reader has seen enough, as `head` does. The work still finishes."""
        self.quiet = True
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())


_out = _Console(markup=False, emoji=False, highlight=False)
_err = _Console(markup=False, emoji=False, highlight=False, stderr=True)
LOG_EVERY_SECONDS = 5


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def say(text: str) -> None:
    _out.print(_printable(text), soft_wrap=True)


def say_json(facts: Mapping[str, object]) -> None:
    say(json.dumps(facts))


def tell(text: str, style: str = "") -> None:
    _err.print(_printable(text), soft_wrap=True, style=style)


def show_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1
) -> None:
    """The first `labels` columns are text, and the rest are numbers."""
    cells = [list(map(_printable, row)) for row in rows]
    lines = [*cells, [max(name.split("\n"), key=len) for name in header]]
    widths = [max(map(cell_len, column)) + 2 for column in zip(*lines, strict=True)]
    # Numbers never wrap: columns that do not fit go to a further table.
    groups = [list(range(labels))]
    for position in range(labels, len(header)):
        if (
            len(groups[-1]) > labels
            and sum(widths[i] for i in (*groups[-1], position)) + 3 > _out.width
        ):
            groups.append(list(range(labels)))
        groups[-1].append(position)
    _out.print(_printable(title), style="bold", soft_wrap=True)
    for group in groups:
        table = Table(box=box.SIMPLE_HEAD, collapse_padding=True)
        for i in group:
            name = "\n".join(map(_printable, header[i].split("\n")))
            table.add_column(name, justify="left" if i < labels else "right", overflow="fold")
        for row in cells:
            table.add_row(*(row[i] for i in group))
        _out.print(table)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.name.startswith("tdeim_cli"):
            tell(f"Note: {record.getMessage()}", "yellow")


class _Bars:
    """Live bars on a terminal. In a log, a line for work that has gone on for some seconds."""

    def __init__(self) -> None:
        columns = (BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
        label = TextColumn("{task.description}", markup=False)
        self._bars = Progress(label, *columns, console=_err, transient=True, redirect_stdout=False)

    @contextmanager
    def __call__(self, label: str, total: int) -> Iterator[progress.Advance]:
        outermost = not self._bars.tasks
        task = self._bars.add_task(_printable(label), total=total, visible=outermost)

        logged = time.monotonic()

        def advance() -> None:
            nonlocal logged
            self._bars.advance(task)
            if _err.is_terminal or not outermost:
                return
            if (now := time.monotonic()) > logged + LOG_EVERY_SECONDS:
                logged = now
                tell(f"{label}: {self._bars.tasks[0].completed:.0f} of {total}")

        if outermost and _err.is_terminal:
            self._bars.start()
        try:
            yield advance
        finally:
            self._bars.remove_task(task)
            if outermost and _err.is_terminal:
                self._bars.stop()


@contextmanager
def reporting() -> Iterator[None]:
    """Show our progress and notes. The handler also keeps other libraries' logs off stderr."""
    logger, handler = logging.getLogger(), _Notes()
    logger.addHandler(handler)
    try:
        with progress.listening(_Bars()):
            yield
    finally:
        logger.removeHandler(handler)
        _err.show_cursor()
