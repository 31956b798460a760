"""Which of a file's arrays is the tensor."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from ...base.arrays import shape_text
from ...base.errors import InputError
from ...base.notes import note
from ..access.options import ReadOptions
from ..access.source import Variable

MOST_LISTED = 12
DEEPEST = 64  # levels of structs or groups


def listed(variables: Mapping[str, Variable], names: Iterable[str]) -> str:
    each = [
        f"{name} ({variables[name].unread or shape_text(variables[name].shape) or 'scalar'})"
        for name in names
    ]
    more = f" and {len(each) - MOST_LISTED} more" * (len(each) > MOST_LISTED)
    return ", ".join(each[:MOST_LISTED]) + more


def _named(path: Path, variables: Mapping[str, Variable], wanted: str) -> str:
    plain = wanted.lstrip("/")
    for name in (plain, plain.replace(".", "/"), plain.replace("/", ".")):
        if name in variables and variables[name].unread:
            raise InputError(f"{path} holds {listed(variables, [name])}. Save it as a plain array.")
        if name in variables:
            return name
    raise InputError(
        f"{path} has no numeric variable {wanted!r}. "
        f"Choose --var from: {listed(variables, variables) or 'none'}."
    )


def _likeliest(variables: Mapping[str, Variable]) -> list[str]:
    for found in (
        [name for name, each in variables.items() if each.order == 3],
        [name for name, each in variables.items() if each.order > 3],
        [name for name, each in variables.items() if each.order == 2],
        [name for name, each in variables.items() if len(each.shape) > 2],
    ):
        if found:
            return [name for name in found if not variables[name].indirect] or found
    return []


def _rivals(other: Variable, chosen: Variable) -> bool:
    """Whether taking `chosen` might be settling for less."""
    if other.order > 3 or other.order == chosen.order == 2:
        return other.size > chosen.size
    return other.order == 3 and chosen.logical and not other.logical


def choose_variable(path: Path, variables: Mapping[str, Variable], options: ReadOptions) -> str:
    """The one tensor among a file's numeric variables, or the one asked for."""
    if options.var is not None:
        return _named(path, variables, options.var)
    main = {name: each for name, each in variables.items() if not each.auxiliary}
    found = _likeliest(main)
    if len(found) == 1:
        found += [name for name, each in main.items() if _rivals(each, main[found[0]])]
    if len(found) > 1:
        error = SeveralArraysError(
            f"{path} holds several arrays: {listed(main, found)}. Name one with --var."
        )
        error.variables = variables
        raise error
    unread = listed(main, (name for name, each in main.items() if each.unread))
    if unread and not (found and main[found[0]].order >= 3):
        remedy = f", or take {listed(main, found)} with --var" * bool(found)
        raise InputError(f"{path} holds {unread}. Save the data as a plain array{remedy}.")
    if not found:
        raise InputError(f"{path} holds no numeric tensor or matrix. Save one as a variable.")
    others = [n for n, each in main.items() if (each.unread or each.order > 2) and n != found[0]]
    if others:
        note(f"Passed over in {path}: {listed(main, others)}. --var names another variable.")
    return found[0]


class SeveralArraysError(InputError):
    variables: Mapping[str, Variable]
