"""Decide which of a file's arrays is the tensor.

An array's order is the number of its axes that count, as `Variable.order` defines it.
"""

import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path

from ...base.arrays import shape_text
from ...base.errors import InputError, Option
from ...base.notes import note
from ..access.options import ReadOptions
from ..access.source import Variable
from .sparse_parts import with_sparse_parts_marked

_MOST_LISTED = 12  # variables in one message, so that it stays readable


class SeveralArraysError(InputError):
    """More than one of a file's arrays could be the tensor."""

    variables: Mapping[str, Variable]  # all the variables of the file, which `tdeim info` lists


def choose_variable(path: Path, variables: Mapping[str, Variable], options: ReadOptions) -> str:
    """Return the name of the variable that was asked for, or else of the file's one tensor.

    If the choice is ambiguous, it raises an error instead of guessing.
    """
    variables = with_sparse_parts_marked(variables)
    if options.var is not None:
        return _variable_named(path, variables, options.var)

    eligible = _eligible(variables)
    candidates = _best_candidates(eligible)
    if len(candidates) == 1:
        candidates += _competitors(candidates[0], eligible)
    if len(candidates) > 1:
        candidates = _with_frames_stacked(candidates, variables)
    if len(candidates) > 1:
        error = SeveralArraysError(
            f"{path} contains several arrays: {_listed(variables, candidates)}. "
            f"Name one with {Option('var')}."
        )
        error.variables = variables
        raise error

    chosen = candidates[0] if candidates else None
    if chosen is None or variables[chosen].order < 3:
        _refuse_unread(path, eligible, chosen)
    if chosen is None:
        raise InputError(f"{path} has no numeric tensor or matrix. Save one as a variable.")
    others = [name for name in _with_frames_stacked(list(eligible), variables) if name != chosen]
    _note_skipped(path, {name: variables[name] for name in others})
    return chosen


def _eligible(variables: Mapping[str, Variable]) -> dict[str, Variable]:
    """Return the variables that are neither auxiliary nor a part of one that is unread."""
    unread = [name for name, variable in variables.items() if variable.unread]
    prefixes = tuple(name + separator for name in unread for separator in "./")
    return {
        name: variable
        for name, variable in variables.items()
        if not variable.auxiliary and not name.startswith(prefixes)
    }


def _with_frames_stacked(names: list[str], variables: Mapping[str, Variable]) -> list[str]:
    """Return the names with that of a stack in place of all its frames."""
    stack_of = {frame: name for name, variable in variables.items() for frame in variable.frames}
    return list(dict.fromkeys(stack_of.get(name, name) for name in names))


def _variable_named(path: Path, variables: Mapping[str, Variable], requested: str) -> str:
    """Return the file's spelling of the name that the user gave, if that variable can be read."""
    # The parts of a nested name are joined by "/" in HDF5 and by "." in MATLAB. Either will do.
    # NetCDF has an accented letter as one character, which some systems type as two.
    composed = unicodedata.normalize("NFC", requested).lstrip("/")
    relative = requested.lstrip("/")
    for name in (relative, relative.replace(".", "/"), relative.replace("/", "."), composed):
        if name not in variables:
            continue
        if variables[name].unread:
            remedy = variables[name].remedy
            raise InputError(f"{path} contains {_listed(variables, [name])}. {remedy}.")
        return name
    # The name of a movie stands for its one field that has frames.
    prefixes = (f"{relative}.", f"{relative}/")
    stacks = [name for name in variables if variables[name].frames and name.startswith(prefixes)]
    if len(stacks) == 1:
        return stacks[0]
    choices = _listed(variables, variables.keys()) or "none"
    raise InputError(
        f"{path} has no numeric variable {requested!r}. Set {Option('var')} to one of: {choices}."
    )


def _best_candidates(variables: Mapping[str, Variable]) -> list[str]:
    """Return the names of the arrays that are most like a tensor.

    Among those, a direct one is preferred to one that is nested or behind a link.
    """
    third_order = [name for name, variable in variables.items() if variable.order == 3]
    higher_order = [name for name, variable in variables.items() if variable.order > 3]
    matrices = [name for name, variable in variables.items() if variable.order == 2]
    # The last resort is an array such as 1 × 1 × 5.
    many_axes = [name for name, variable in variables.items() if len(variable.shape) > 2]

    for names in (third_order, higher_order, matrices, many_axes):
        if names:
            direct = [name for name in names if not variables[name].indirect]
            return direct or names
    return []


def _competitors(best: str, variables: Mapping[str, Variable]) -> list[str]:
    """Return the names of the arrays that could be the data instead of `best`."""
    return [name for name, other in variables.items() if _competes(other, variables[best])]


def _competes(other: Variable, best: Variable) -> bool:
    """Return whether `other` may well be the data, and `best` only its companion."""
    both_are_matrices = other.order == 2 and best.order == 2
    if other.order > 3 or both_are_matrices:
        return other.size > best.size
    # A tensor of booleans is probably the mask of a tensor of numbers.
    return other.order == 3 and best.logical and not other.logical


def _refuse_unread(path: Path, variables: Mapping[str, Variable], fallback: str | None) -> None:
    """Raise an InputError if a variable was not understood, as that one may be the tensor.

    `fallback` names another array, such as a matrix, that the user could ask for instead.
    """
    unread = [name for name, variable in variables.items() if variable.unread]
    if not unread:
        return
    remedy = variables[unread[0]].remedy
    if fallback is not None:
        remedy += f", or choose {_listed(variables, [fallback])} with {Option('var')}"
    raise InputError(f"{path} contains {_listed(variables, unread)}. {remedy}.")


def _note_skipped(path: Path, variables: Mapping[str, Variable]) -> None:
    """Note any of these unused variables that is, or could be, a tensor."""
    others = [name for name, variable in variables.items() if variable.unread or variable.order > 2]
    can_be_read = any(not variables[name].unread for name in others)
    advice = f" Choose one with {Option('var')}." if can_be_read else ""
    if others:
        note(f"Skipped in {path}: {_listed(variables, others)}.{advice}")


def _listed(variables: Mapping[str, Variable], names: Iterable[str]) -> str:
    """Return some of the variables as text for a message, such as "a (3×4×5), b (scalar)"."""
    descriptions = []
    for name in names:
        variable = variables[name]
        detail = variable.unread or shape_text(variable.shape) or "scalar"
        descriptions.append(f"{name} ({detail})")
    text = ", ".join(descriptions[:_MOST_LISTED])
    if len(descriptions) > _MOST_LISTED:
        text += f" and {len(descriptions) - _MOST_LISTED} more"
    return text
