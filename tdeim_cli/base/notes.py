"""Notes tell the user what was assumed or changed. They never stop the work."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

Receiver: TypeAlias = Callable[[str], None]

_receiver: ContextVar[Receiver] = ContextVar(
    "receiver", default=logging.getLogger("tdeim_cli").warning
)


def note(text: str) -> None:
    """Give the user a note. In Python it is logged as a warning."""
    _receiver.get()(text)


@contextmanager
def redirected(receiver: Receiver) -> Iterator[Receiver]:
    """Send the block's notes to `receiver`, and yield the one that they would else have gone to."""
    outer = _receiver.get()
    token = _receiver.set(receiver)
    try:
        yield outer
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
