"""Showing the notes and the progress of a command while it runs."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.progress import BarColumn, Progress, Task, TextColumn, TimeElapsedColumn

from ..base import progress
from .terminal import printable, stderr, tell

PACE_SECONDS = 60  # The time remaining follows from the pace over this long.


@contextmanager
def reporting() -> Iterator[None]:
    """Show our notes and progress within the block, and keep other libraries' logs off stderr."""
    root_logger = logging.getLogger()
    handler = _NoteHandler()
    root_logger.addHandler(handler)
    try:
        with progress.listening(_ProgressDisplay().task):
            yield
    finally:
        root_logger.removeHandler(handler)
        stderr.show_cursor()  # An interruption can leave it hidden by a bar.


class _NoteHandler(logging.Handler):
    """Prints our notes. Python prints no other record once the root logger has a handler."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.name.startswith("tdeim_cli"):
            tell(f"Note: {record.getMessage()}", "yellow")


class _ProgressDisplay:
    """Shows the outermost task: as a bar on a terminal, and in a log as a line now and then."""

    def __init__(self) -> None:
        self._bars = Progress(
            TextColumn("{task.description}", markup=False),
            TimeElapsedColumn(),
            BarColumn(),
            TextColumn("{task.fields[status]}", markup=False),
            console=stderr,
            transient=True,
            redirect_stdout=False,
            speed_estimate_period=PACE_SECONDS,
        )

    @contextmanager
    def task(self, label: str, total: int) -> Iterator[progress.Advance]:
        """Follow a task for as long as the block lasts. This is a `progress.Listener`."""
        if self._bars.tasks:
            yield progress.ignore_step
            return
        bar = self._bars.add_task(printable(label), total=total, status="")
        (state,) = self._bars.tasks
        self._bars.advance(bar, 0)  # The pace is measured from the first report.
        last_logged = time.monotonic()

        def advance(steps: float = 1) -> None:
            nonlocal last_logged
            self._bars.advance(bar, steps)
            state.fields["status"] = _status(state)
            now = time.monotonic()
            if not stderr.is_terminal and now > last_logged + progress.LOG_EVERY_SECONDS:
                last_logged = now
                tell(f"{label}: {_status(state)}")

        if stderr.is_terminal:
            self._bars.start()
        try:
            yield advance
        finally:
            self._bars.remove_task(bar)
            if stderr.is_terminal:
                self._bars.stop()


def _status(state: Task) -> str:
    """Return how far a task has come, as in "40%, about 0:01:30 left"."""
    done = f"{state.percentage:.0f}%"
    if not state.time_remaining:
        return done
    return f"{done}, about {timedelta(seconds=state.time_remaining)} left"
