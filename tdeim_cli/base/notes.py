"""Notes tell the user what was assumed or changed. They never stop the work."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

MOST_LISTED = 8  # A message lists no more names, to stay short.

_receiver: ContextVar[Callable[[str], None]] = ContextVar(
    "receiver", default=logging.getLogger("tdeim_cli").warning
)


def note(text: str) -> None:
    """Give the user a note. In Python it is logged as a warning."""
    _receiver.get()(text)


@contextmanager
def redirected(receiver: Callable[[str], None]) -> Iterator[None]:
    """Send the notes of the block to `receiver`."""
    token = _receiver.set(receiver)
    try:
        yield
    finally:
        _receiver.reset(token)


@contextmanager
def as_one_note() -> Iterator[None]:
    """Join the notes of the block into one, which is given at its end, even after an error."""
    texts: list[str] = []
    try:
        with redirected(texts.append):
            yield
    finally:
        if texts:
            note(" ".join(texts))


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 day" or "1,440 minutes"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(names: Sequence[str]) -> str:
    """Return some names for a message, or the first few of many."""
    separator = "; " if any("," in name for name in names) else ", "
    if len(names) <= MOST_LISTED:
        return separator.join(names)
    shown = names[: MOST_LISTED - 1]
    return f"{separator.join(shown)} and {len(names) - len(shown):,} more"
