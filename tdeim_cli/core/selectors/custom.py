"""Make a selector from a user's choice: a built-in name, a function or a set of picks."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator

from ...base.arrays import Array, Indices, Tensor
from ...base.checks import check_indices
from ...base.errors import InputError
from ..factors.known import Known
from ..factors.picks import Picks
from ..factors.workspace import Workspace
from .registry import SELECTORS, Selector

# A user's selector: (x, rank, rng) -> (rows, cols).
Function: TypeAlias = Callable[[Tensor, int, Generator], Any]
Choice: TypeAlias = str | Function | Picks

GIVEN = "given"  # the selector name that is reported for a user's picks


def name_of(choice: Choice) -> str:
    """Return the name under which a choice is reported."""
    if isinstance(choice, str):
        return choice
    if isinstance(choice, Picks):
        return GIVEN
    if hasattr(choice, "__name__"):
        return str(choice.__name__)
    wrapped = getattr(choice, "func", choice)  # A functools.partial has no name of its own,
    return str(getattr(wrapped, "__name__", type(wrapped).__name__))  # and nor has an instance.


def checked_picks(rows: Any, cols: Any, shape: tuple[int, ...], whose: str = "") -> Picks:
    """Return a user's indices as picks, if they are valid for a tensor of this shape.

    In a message, `whose` follows "rows" or "cols".
    """
    return Picks(
        rows=_checked_side(rows, shape[0], f"rows{whose}"),
        cols=_checked_side(cols, shape[1], f"cols{whose}"),
    )


def _checked_side(values: Any, size: int, name: str) -> Indices:
    indices = check_indices(values, size, name)
    if len(indices) == 0:
        raise InputError(f"{name} is empty. Give at least one index.")
    return indices


def selector_of(choice: Choice, x: Tensor, known: Known | None = None) -> Selector:
    """Return the selector for a choice, on the tensor `x`.

    If `x` was filled, `known` says where. A selector's pick of a slice with no known cell is then
    replaced, and a user's own pick of one is refused.
    """
    if isinstance(choice, Picks):
        if known is not None:
            _refuse_empty_slices(choice.rows, known.present.rows, "rows")
            _refuse_empty_slices(choice.cols, known.present.cols, "cols")
        return _from_picks(choice)
    select = SELECTORS[choice] if isinstance(choice, str) else _from_function(choice, x)
    return select if known is None else _avoiding_empty_slices(select, known)


def _refuse_empty_slices(indices: Indices, is_present: Array, name: str) -> None:
    empty = indices[~is_present[indices]]
    if len(empty):
        raise InputError(
            f"{name} includes slice {empty[0]}, which has no known cell. Pick another."
        )


def _avoiding_empty_slices(select: Selector, known: Known) -> Selector:
    def select_usable(workspace: Workspace, rank: int, rng: Generator) -> Picks:
        known.check_rank(rank)
        return known.usable(select(workspace, rank, rng))

    return select_usable


def _from_picks(picks: Picks) -> Selector:
    """Return a selector that gives the first of these picks."""

    def select(workspace: Workspace, rank: int, rng: Generator) -> Picks:
        return picks.leading(rank)

    return select


def _from_function(function: Function, x: Tensor) -> Selector:
    """Return a selector that calls a user's function on `x`, and checks its answer."""
    if isinstance(x, np.ndarray):  # A read-only view keeps the function from changing the tensor.
        x = np.lib.stride_tricks.as_strided(x, writeable=False)

    def select(workspace: Workspace, rank: int, rng: Generator) -> Picks:
        answer = function(x, rank, rng)
        return _checked_answer(answer, x.shape, rank, name_of(function))

    return select


def _checked_answer(answer: Any, shape: tuple[int, ...], rank: int, name: str) -> Picks:
    """Return the named selector's answer, if it is `rank` valid picks on both sides."""
    try:
        rows, cols = answer
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The selector {name} returned {type(answer).__name__}, not a pair. "
            "Return (rows, cols), two lists of indices."
        ) from error
    picks = checked_picks(rows, cols, shape, f" from the selector {name}")
    if len(picks.rows) != rank or len(picks.cols) != rank:
        raise InputError(
            f"The selector {name} returned {len(picks.rows)} rows and {len(picks.cols)} cols "
            f"at rank {rank}. Return {rank} of each."
        )
    return picks
