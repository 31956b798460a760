"""Load custom selectors and picks from a user's files.

An exception in a user's code becomes the cause of a UserCodeError, and the command line shows its
traceback without the first frame. So each `try` here must call the user's code directly.
"""

import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, wraps
from pathlib import Path
from types import ModuleType
from typing import Any

from ..base.checks import check_indices
from ..base.errors import InputError, Option, UserCodeError
from ..base.notes import note
from ..core.factors.picks import Picks
from ..core.selectors.custom import BasisSelector, Choice, Function, checked_picks, name_of
from ..formats.text.picks_file import read_picks
from .settings import CustomSelector, Settings, is_python_file


def load_functions(words: Sequence[str]) -> list[str | Function]:
    """Return the distinct selector names, with each FILE.py:FUNCTION replaced by its function."""
    module_of = cache(_run_as_module)  # A file runs once, however many functions it supplies.
    selectors: list[str | Function] = []
    for word in dict.fromkeys(words):
        if is_python_file(word):
            selectors.append(_load_function(word, module_of))
        else:
            selectors.append(word)
    return selectors


def _run_as_module(path: Path) -> ModuleType:
    """Run a user's Python file, and return it as a module."""
    if not path.is_file():
        raise InputError(f"{path} does not exist. Check the path given to {Option('selector')}.")
    # The prefix keeps a file such as random.py from replacing the module of that name.
    module = ModuleType(f"_own_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # Dataclasses and pickle look their module up there.
    sys.path.append(str(path.resolve().parent))  # It may import the files beside it.
    try:
        code = compile(path.read_bytes(), path, "exec")
        exec(code, vars(module))
    except Exception as error:
        raise UserCodeError from error
    return module


def _load_function(word: str, module_of: Callable[[Path], ModuleType]) -> Function:
    """Return the function that FILE.py:FUNCTION names."""
    file, _, name = word.rpartition(":")
    if not name.isidentifier():
        raise InputError(f"{Option('selector', word)} has no function name. Use FILE.py:FUNCTION.")
    module = module_of(Path(file))
    function = getattr(module, name, None)
    if not callable(function):
        raise InputError(f"{file} has no function {name}. Check the name.")
    if isinstance(function, BasisSelector):
        return replace(function, pick=_guarded(function.pick, name))
    return _guarded(function, name)


def _guarded(function: Callable[..., Any], name: str) -> Callable[..., Any]:
    """Return a user's function under this name, with its exceptions marked as the user's."""

    @wraps(function)
    def guarded(*arguments: Any) -> Any:
        try:
            return function(*arguments)
        except Exception as error:
            raise UserCodeError from error

    guarded.__name__ = name  # This is its label, even if it is an alias or a lambda in the file.
    return guarded


def with_functions(settings: Settings, selectors: Sequence[str | Function]) -> Settings:
    """Return the settings with just these selectors. A function is labelled with its name."""
    labelled: list[str | CustomSelector] = []
    for selector in selectors:
        if isinstance(selector, str):
            labelled.append(selector)
        else:
            labelled.append(CustomSelector(name_of(selector), selector))
    return settings.with_selectors(labelled)


def with_picks(settings: Settings, files: Sequence[Path]) -> Settings:
    """Return the settings with the picks in these CSV files added to their selectors."""
    selectors: list[str | CustomSelector] = list(settings.selectors)
    for file in files:
        for label, picks in read_picks(file).items():
            selectors.append(CustomSelector(label, picks))
    return settings.with_selectors(selectors)


def with_checked_picks(settings: Settings, shape: tuple[int, ...], first_index: int) -> Settings:
    """Return the settings with their custom picks checked against a tensor's shape.

    The picks count from `first_index`, as in their files. Those returned count from 0.
    """
    custom: dict[str, Choice] = dict(settings.custom)
    for label, choice in settings.custom.items():
        if not isinstance(choice, Picks):
            continue
        picks = _zero_based(choice, label, shape, first_index)
        row_count = len(picks.rows)
        col_count = len(picks.cols)
        if min(row_count, col_count) < settings.rank:
            note(f"{label} has only {row_count} rows and {col_count} cols, which limits its rank.")
        custom[label] = picks
    return replace(settings, custom=custom)


def _zero_based(picks: Picks, label: str, shape: tuple[int, ...], first_index: int) -> Picks:
    """Return picks as indices from 0, or raise an InputError unless they fit the shape."""
    try:
        rows = check_indices(picks.rows, shape[0], f"rows of {label}", first_index)
        cols = check_indices(picks.cols, shape[1], f"cols of {label}", first_index)
    except InputError as error:
        message = str(error)
        if first_index == 0 and _ends_one_past_the_last(picks, shape):
            message += f" If they count from 1, add {Option('one_based', True)}."
        raise InputError(message) from error
    return checked_picks(rows, cols, shape, f" of {label}")


def _ends_one_past_the_last(picks: Picks, shape: tuple[int, ...]) -> bool:
    """Return whether the highest row or column would be the tensor's last, if counted from 1."""
    highest_row = picks.rows.max(initial=0)
    highest_col = picks.cols.max(initial=0)
    return bool(highest_row == shape[0] or highest_col == shape[1])
