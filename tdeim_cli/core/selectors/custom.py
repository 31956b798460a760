"""Make a selector from a user's choice: a built-in name, a function or a set of picks.

A function is given either the tensor, or by way of `basis_selector` the workspace's basis.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator

from ...base.arrays import Array, Indices, Tensor
from ...base.checks import check_indices, short_repr
from ...base.errors import InputError
from ..factors.known import Known
from ..factors.picks import Counts, Picks
from ..factors.workspace import Workspace
from ..tubal.tsvd import as_tensors, tsvd
from .registry import SELECTORS, UNLIMITED_BY_RANK, Selector

# A user's selector: (x, rank, rng) -> (rows, cols).
Function: TypeAlias = Callable[[Tensor, int, Generator], Any]
# A user's rule for one side: (u, s, rng) -> indices.
PickFunction: TypeAlias = Callable[[Tensor, Tensor, Generator], Any]
Choice: TypeAlias = str | Function | Picks

GIVEN = "given"  # the selector name that is reported for a user's picks


@dataclass(frozen=True)
class BasisSelector:
    """What `basis_selector` returns. It is a `Function` too, so that a user can call it."""

    pick: PickFunction
    nested: bool

    def __call__(self, x: Tensor, rank: int, rng: Generator) -> Picks:
        """Return the picks from a new t-SVD of `x`. `selector_of` uses a shared one instead."""
        u, s, v = tsvd(x, rank)
        return self.picks_from(u, s, v, Counts(rank, rank), rng)

    def picks_from(self, u: Tensor, s: Tensor, v: Tensor, counts: Counts, rng: Generator) -> Picks:
        """Return the rows that `pick` takes from u, and then the columns that it takes from v."""
        rows = self._pick_side(u, s, counts.rows, rng, "rows")
        cols = self._pick_side(v, s, counts.cols, rng, "cols")
        return Picks(rows, cols)

    def _pick_side(self, u: Tensor, s: Tensor, count: int, rng: Generator, side: str) -> Indices:
        """Return the checked answer of `pick` for the first `count` singular slices."""
        name = name_of(self)
        # It gets copies, so that it may overwrite them with its residuals.
        answer = self.pick(u[:, :count].copy(), s[:count, :count].copy(), rng)
        indices = check_indices(answer, len(u), f"{side} from the selector {name}")
        if len(indices) != count:
            raise InputError(
                f"The selector {name} returned {len(indices)} {side} at rank {count}. "
                "Return one index for each lateral slice of u."
            )
        return indices


def basis_selector(pick: PickFunction, nested: bool = False) -> Function:
    """Make a selector from a function that picks horizontal slices of a basis.

    It shares the t-SVD that is computed for the built-in selectors, and needs none of its own.

    Parameters
    ----------
    pick : callable
        A function (u, s, rng) that returns `rank` distinct indices along the first axis of `u`.
        `u` of shape (n, rank, n3) and `s` of shape (rank, rank, n3) are as from `tsvd`, and `rng`
        is a NumPy random generator. It is called for the rows, and then with `v` in place of `u`
        for the columns. Under another `transform` than "fft", pass that on to any function that
        takes it, such as `tdeim`. Results call the selector by this function's name.
    nested : bool, default False
        Whether the picks at any lower rank r are the first r, as TDEIM's are. A comparison then
        calls `pick` only at its top rank. This is not checked.

    Returns
    -------
    callable
        A selector (x, rank, rng) -> (rows, cols), for `cur`, `compare` and the command line.

    Raises
    ------
    ValueError
        If `pick` is not a function.

    Examples
    --------
    >>> import numpy as np
    >>> import tdeim_cli as td
    >>> def my_tdeim(u, s, rng):
    ...     return td.tdeim(u)
    >>> selector = td.basis_selector(my_tdeim, nested=True)
    >>> x = np.random.default_rng(0).normal(size=(8, 6, 4))
    >>> np.array_equal(td.cur(x, 3, selector=selector).rows, td.cur(x, 3).rows)
    True
    """
    if not callable(pick):
        raise InputError(f"pick is {short_repr(pick)}. Give a function (u, s, rng) -> indices.")
    return BasisSelector(pick, bool(nested))


def name_of(choice: Choice | PickFunction) -> str:
    """Return the name under which a choice is reported."""
    if isinstance(choice, str):
        return choice
    if isinstance(choice, Picks):
        return GIVEN
    if isinstance(choice, BasisSelector):
        return name_of(choice.pick)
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
    if isinstance(choice, str):
        select = SELECTORS[choice]
    elif isinstance(choice, BasisSelector):
        select = _from_basis_selector(choice)
    else:
        select = _from_function(choice, x)
    return select if known is None else _avoiding_empty_slices(select, known)


def check_oversampling(choice: Choice, counts: Counts, full_rank: int) -> None:
    """Raise an InputError if one side is to have more picks than the selector can make."""
    is_unlimited = isinstance(choice, Picks) or choice in UNLIMITED_BY_RANK
    if min(counts) <= full_rank < max(counts) and not is_unlimited:
        raise InputError(
            f"The selector {name_of(choice)} cannot pick {max(counts)} slices, as the tensor has "
            f"only {full_rank} singular slices. Ask for at most {full_rank} on each side, or "
            f"choose one of {', '.join(UNLIMITED_BY_RANK)}."
        )


def _refuse_empty_slices(indices: Indices, is_present: Array, name: str) -> None:
    empty = indices[~is_present[indices]]
    if len(empty):
        raise InputError(
            f"{name} includes slice {empty[0]}, which has no known cell. Pick another."
        )


def _avoiding_empty_slices(select: Selector, known: Known) -> Selector:
    def select_usable(workspace: Workspace, counts: Counts, rng: Generator) -> Picks:
        known.check_counts(counts)
        return known.usable(select(workspace, counts, rng))

    return select_usable


def _from_picks(picks: Picks) -> Selector:
    """Return a selector that gives as many of these picks as are asked for."""

    def select(workspace: Workspace, counts: Counts, rng: Generator) -> Picks:
        return picks.leading(max(counts))

    return select


def _from_basis_selector(selector: BasisSelector) -> Selector:
    """Return a selector that gives a user's function the workspace's basis."""

    def select(workspace: Workspace, counts: Counts, rng: Generator) -> Picks:
        rank = max(counts)
        u, s, v = as_tensors(workspace.basis(rank), rank, workspace.spectrum)
        return selector.picks_from(u, s, v, counts, rng)

    return select


def _from_function(function: Function, x: Tensor) -> Selector:
    """Return a selector that calls a user's function on `x`, and checks its answer."""
    if isinstance(x, np.ndarray):  # A read-only view keeps the function from changing the tensor.
        x = np.lib.stride_tricks.as_strided(x, writeable=False)

    def at_rank(rank: int, rng: Generator) -> Picks:
        answer = function(x, rank, rng)
        return _checked_answer(answer, x.shape, rank, name_of(function))

    def select(workspace: Workspace, counts: Counts, rng: Generator) -> Picks:
        picks = at_rank(counts.rows, rng)
        if counts.cols == counts.rows:
            return picks
        # The function takes just one rank, so it is called again for the other side.
        return Picks(picks.rows, at_rank(counts.cols, rng).cols)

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
