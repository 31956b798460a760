"""Long loops report here. Nothing listens unless a front end installs itself."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TypeAlias, TypeVar

T = TypeVar("T")
Advance: TypeAlias = Callable[[], None]
Listener: TypeAlias = Callable[[str, int], AbstractContextManager[Advance]]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def task(label: str, total: int) -> AbstractContextManager[Advance]:
    listener = _listener.get()
    return listener(label, total) if listener and label else nullcontext(lambda: None)


def track(items: Iterable[T], label: str, total: int) -> Iterator[T]:
    with task(label, total) as advance:
        for item in items:
            yield item
            advance()
