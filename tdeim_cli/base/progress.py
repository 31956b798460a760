"""Progress reports of long loops. They are ignored unless a front end installs a listener.

Each loop is a task. A job of several loops can show them as one task, by `combined` and `portion`.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Protocol, TypeAlias, TypeVar

from .notes import note

Item = TypeVar("Item")

LOG_EVERY_SECONDS = 5


class Advance(Protocol):
    """The callback that advances a task."""

    def __call__(self, steps: float = 1) -> None:
        """Report that so many more steps are finished."""


# Takes a task's label and its number of steps. The task lasts as long as the context.
Listener: TypeAlias = Callable[[str, int], AbstractContextManager[Advance]]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send the tasks that start within the block to `listener`. None silences them."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def task(label: str, total: int) -> AbstractContextManager[Advance]:
    """Return the context of a task of `total` steps, which gives a function to call after a step.

    A task with an empty label is not shown.
    """
    listener = _listener.get()
    if listener is None or not label:
        return nullcontext(ignore_step)
    return listener(label, total)


def track(items: Iterable[Item], label: str, total: int) -> Iterator[Item]:
    """Yield the items, and report the work on every one as a step of a task."""
    with task(label, total) as advance:
        for item in items:
            yield item
            advance()


def ignore_step(steps: float = 1) -> None:
    """Do nothing, which is how a task that is not shown advances."""


def as_notes() -> AbstractContextManager[None]:
    """Give a note of the progress now and then within the block, unless there is a listener."""
    last_note = time.monotonic()

    @contextmanager
    def listener(label: str, total: int) -> Iterator[Advance]:
        done = 0.0

        def advance(steps: float = 1) -> None:
            nonlocal done, last_note
            done += steps
            if time.monotonic() > last_note + LOG_EVERY_SECONDS:
                last_note = time.monotonic()
                note(f"{label}: {min(done / total, 1):.0%}")

        with listening(None):  # Only the outermost task is shown.
            yield advance

    return listening(_listener.get() or listener)


@dataclass
class _Bar:
    """A combined task. It has a single step, of which fractions are reported."""

    advance: Advance
    position: float = 0  # from 0 to 1
    has_task: bool = False  # whether a task is moving it now

    def move_to(self, position: float) -> None:
        """Advance to this position, but never move back."""
        if position > self.position:
            self.advance(position - self.position)
            self.position = position


@dataclass(frozen=True)
class _Portion:
    """The stretch of a bar up to `end`. It is the `Listener` of the tasks that run there."""

    bar: _Bar
    end: float

    @contextmanager
    def __call__(self, label: str, total: int) -> Iterator[Advance]:
        """Let a task move the bar to the end of this stretch, unless it runs within another."""
        bar = self.bar
        if bar.has_task:
            yield ignore_step
            return
        left = self.end - bar.position

        def advance(steps: float = 1) -> None:
            bar.move_to(bar.position + left * steps / total)

        bar.has_task = True
        try:
            yield advance
        finally:
            bar.has_task = False


@contextmanager
def combined(label: str) -> Iterator[None]:
    """Show all the tasks within the block as one, under this label.

    Each task fills the rest of the bar, so all but the last need a `portion`.
    """
    with task(label, total=1) as advance, listening(_Portion(_Bar(advance), end=1)):
        yield


@contextmanager
def portion(share: float) -> Iterator[None]:
    """Give the block this share of what is left of the combined task or portion around it.

    The share is a guess at its part of the time. Outside a combined task, this changes nothing.
    """
    outer = _listener.get()
    if not isinstance(outer, _Portion) or outer.bar.has_task:
        yield
        return
    bar = outer.bar
    end = bar.position + share * (outer.end - bar.position)
    with listening(_Portion(bar, end)):
        yield
    bar.move_to(end)
