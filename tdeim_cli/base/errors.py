"""The exceptions, and the options that their messages name.

Each message gives the cause and the remedy. It never spells an option itself, since the same error
reaches both Python and the command line. It holds an `Option`, which the front end spells.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Option:
    """An option for an error or a note to name, as in f"Lower {Option('period')}.".

    As text, Option("tube_axis", 0) is `tube_axis=0` in Python, and the flag with its value on the
    command line.
    """

    name: str  # that of the Python argument
    value: object = None  # None to name only the option, and True for a switch

    def __str__(self) -> str:
        """Return the option as the current front end spells it."""
        return _spell(self)


def _as_keyword(option: Option) -> str:
    """Spell an option as a keyword argument."""
    return f"{option.name}=" if option.value is None else f"{option.name}={option.value!r}"


# This is no context variable, since worker threads raise errors too.
_spell: Callable[[Option], str] = _as_keyword


@contextmanager
def options_spelled_by(spell: Callable[[Option], str]) -> Iterator[None]:
    """Let a front end other than Python spell the options within the block."""
    global _spell
    previous, _spell = _spell, spell
    try:
        yield
    finally:
        _spell = previous


class InputError(ValueError):
    """The caller's data or arguments are wrong."""


class WorkError(RuntimeError):
    """The input is fine, but the work could not finish."""


class UserCodeError(Exception):
    """A user's code, such as a custom selector, raised an exception.

    That exception is this one's `__cause__`. The command line shows it with its traceback.
    """


def needs_dask(purpose: str) -> InputError:
    """Return the error which says that `purpose` needs the optional Dask, and how to install it."""
    return InputError(
        f"{purpose} needs the extra tdeim-cli[dask]. "
        'Install it with `pip install ".[dask]"` in a checkout of tdeim.'
    )
