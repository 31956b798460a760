"""Tubal CUR from end to end, at a given rank or at the smallest that meets a tolerance.

`cur_in_memory` is the outline: transform the tensor, pick slices, find the middle tensor, and
assemble the result in the user's units.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array, Stack, Tensor
from ..base.checks import (
    as_tensor,
    check_choice,
    check_integer,
    check_rank,
    short_repr,
    with_gaps,
    without_mask,
)
from ..base.conversion import as_array
from ..base.errors import InputError
from ..base.gaps import share_text
from ..base.notes import note
from .completion import complete, note_empty_slices
from .factors.fit import Fit
from .factors.known import Known
from .factors.middle import MIDDLES
from .factors.picks import Counts, Picks
from .factors.solution import Solution
from .factors.tolerance import smallest_rank
from .factors.workspace import Workspace
from .selectors.custom import Choice, check_oversampling, checked_picks, name_of, selector_of
from .selectors.registry import SELECTORS
from .tubal.bases import BASES
from .tubal.spectrum import (
    GREATEST_EXPONENT,
    MemorySpectrum,
    Scaling,
    Spectrum,
    out_of_range,
    scaled,
    spectrum_of,
)
from .tubal.transform import checked_transform


@dataclass(frozen=True)
class Request:
    """The arguments of `cur`, which describes them. The selector may be a user's picks."""

    rank: int | tuple[int, int] | None = None
    tol: float | None = None
    selector: Choice = "tdeim"
    basis: str = "auto"
    seed: int = 0
    middle: str = "optimal"
    deim_rank: int | None = None
    transform: str | ArrayLike = "fft"

    @property
    def counts(self) -> Counts | None:
        """How many rows and columns a checked request is for, or None if it has a tolerance."""
        if self.rank is None:
            return None
        return Counts(self.rank, self.rank) if isinstance(self.rank, int) else Counts(*self.rank)

    def checked(self, shape: tuple[int, ...]) -> "Request":
        """Validate the request for this shape, and return it with Python's numbers for NumPy's."""
        if isinstance(self.selector, Picks):
            picks = checked_picks(self.selector.rows, self.selector.cols, shape)
            # The other arguments are checked with a rank and a selector that always pass. The
            # picks' own rank might not: 5 columns of a tensor with 3 rows are valid picks.
            others = replace(self, rank=1, selector="uniform").checked(shape)
            return replace(others, rank=picks.rank, selector=picks)

        if (self.rank is None) == (self.tol is None):
            raise InputError("Give either a rank or a tolerance, and not both.")
        rank = None if self.rank is None else _checked_rank(self.rank, shape)
        tol = None if self.tol is None else _checked_tolerance(self.tol)
        if not callable(self.selector):
            check_choice(self.selector, SELECTORS, "selector")
        check_choice(self.basis, BASES, "basis")
        check_choice(self.middle, MIDDLES, "middle tensor")
        seed = check_integer(self.seed, "seed", 0)
        transform = checked_transform(self.transform, shape[2:])
        request = replace(self, rank=rank, tol=tol, seed=seed, transform=transform)
        deim_rank = self._checked_deim_rank(highest=min(request.counts or shape[:2]))
        return replace(request, deim_rank=deim_rank)

    def _checked_deim_rank(self, highest: int) -> int | None:
        if self.deim_rank is None:
            return None
        if self.selector != "htdeim":
            raise InputError("deim_rank applies only to htdeim. Choose that, or leave it out.")
        return check_integer(self.deim_rank, "deim_rank", 1, highest)


def _checked_rank(rank: Any, shape: tuple[int, ...]) -> int | Counts:
    """Return a rank, or a pair of counts of rows and columns, if a tensor has so many slices."""
    if isinstance(rank, str) or not np.iterable(rank):
        return check_rank(rank, shape)
    if not isinstance(rank, Sequence | np.ndarray) or len(rank) != 2:
        raise InputError(f"Invalid rank {short_repr(rank)}. Give a number, or (rows, columns).")
    return Counts(
        rows=check_integer(rank[0], "The number of rows", 1, shape[0]),
        cols=check_integer(rank[1], "The number of columns", 1, shape[1]),
    )


def _checked_tolerance(tol: object) -> float:
    if isinstance(tol, Real) and 0 < float(tol) < 1:
        return float(tol)
    raise InputError(
        f"Invalid tolerance {tol!r}. Give a relative error between 0 and 1, such as 0.05 for 5%."
    )


class Prepared(NamedTuple):
    """A tensor that is ready to be fitted."""

    tensor: Tensor  # with any gaps filled
    spectrum: MemorySpectrum  # Its norm is that of the known cells.
    known: Known | None  # if there were gaps


class PickedSlices(NamedTuple):
    """The chosen slices in the units and the dtype of the tensor, with any gaps filled."""

    lateral: Tensor  # C: (m, len(cols), n3)
    horizontal: Tensor  # R: (len(rows), n, n3)


def cur_in_memory(x: ArrayLike, request: Request) -> Fit:
    """Return the tubal CUR of an array, which may be masked."""
    array = as_array(x)
    request = request.checked(as_tensor(without_mask(array)).shape)
    tensor, spectrum, known = prepared(array, request.transform)
    solution = solution_of(tensor, spectrum, request, known)
    slices = slices_of(tensor, solution.picks)
    fit = assemble(spectrum, solution, slices, name_of(request.selector))
    if known is None:
        return fit
    return replace(fit, _gaps=known.gaps.copy())  # The user may change their mask later.


def cur_of_spectrum(
    x: Tensor, spectrum: Spectrum, take: Callable[[Picks], PickedSlices], request: Request
) -> Fit:
    """Return the tubal CUR of a tensor that is transformed already, and need not be in memory.

    `take` fetches the chosen slices. `x` itself is used only by a user's selector.
    """
    solution = solution_of(x, spectrum, request)
    return assemble(spectrum, solution, take(solution.picks), name_of(request.selector))


def prepared(x: Array, transform: str | ArrayLike = "fft") -> Prepared:
    """Fill any gaps of `x`, and transform it."""
    if not np.ma.is_masked(x):
        tensor = as_tensor(x)
        return Prepared(tensor, spectrum_of(tensor, transform), known=None)

    values, gaps = with_gaps(x, purpose="A fit over missing cells")
    note(f"{share_text(gaps)} They are filled for the fit, and errors count known cells only.")
    note_empty_slices(gaps)
    tensor = complete(values, gaps)  # NaN in the slices that have no known cell
    tensor = np.nan_to_num(tensor, copy=False)
    if values.dtype.kind == "f":  # C and R keep the dtype, unless it cannot hold a filled value.
        tensor = tensor.astype(values.dtype, copy=False)
    spectrum = spectrum_of(tensor, transform)
    filled = scaled(tensor.astype(float, copy=False), spectrum.exponent)
    known = Known(filled, gaps, spectrum.transform)
    spectrum.norm = float(np.linalg.norm(known.filled[~gaps]))
    return Prepared(tensor, spectrum, known)


def solution_of(
    x: Tensor, spectrum: Spectrum, request: Request, known: Known | None = None
) -> Solution:
    """Pick the slices and find their middle tensor, for a request that has been checked."""
    workspace = Workspace(
        spectrum,
        method=request.basis,
        seed=request.seed,
        middle=request.middle,
        deim_rank=request.deim_rank,
        known=known,
    )
    select = selector_of(request.selector, x, known)

    @cache  # A search may come back to a rank, with another kind of middle tensor.
    def choose(counts: Counts) -> Picks:
        return select(workspace, counts, np.random.default_rng(request.seed))

    if request.counts is None:
        assert request.tol is not None
        return smallest_rank(workspace, lambda rank: choose(Counts(rank, rank)), request.tol)
    check_oversampling(request.selector, request.counts, workspace.full_rank)
    return workspace.solve(choose(request.counts))


def slices_of(x: Tensor, picks: Picks) -> PickedSlices:
    """Return copies of the chosen slices of a tensor in memory."""
    return PickedSlices(lateral=x[:, picks.cols], horizontal=x[picks.rows])


def assemble(scaling: Scaling, solution: Solution, slices: PickedSlices, selector: str) -> Fit:
    """Return a solution as a `Fit`, in the units of the data and not in the spectrum's scale."""
    if abs(scaling.exponent) > GREATEST_EXPONENT:
        raise out_of_range()
    with np.errstate(over="ignore", invalid="ignore"):
        # C and R are 2**exponent times larger than in the spectrum, so U is as much smaller.
        middle = scaled(solution.middle, scaling.exponent)
        factors = _unscaled_factors(solution.factors, scaling.exponent)
        abs_error = scaling.absolute(solution.error)
    if not all(np.isfinite(array).all() for array in (middle, *factors)):
        raise out_of_range()
    return Fit(
        rows=np.array(solution.picks.rows),
        cols=np.array(solution.picks.cols),
        C=slices.lateral,
        U=middle,
        R=slices.horizontal,
        abs_error=abs_error,
        rel_error=scaling.relative(solution.error),
        selector=selector,
        transform=scaling.transform.argument,
        _factors=factors,
    )


def _unscaled_factors(factors: tuple[Stack, ...], exponent: int) -> tuple[Stack, ...]:
    """Return U's three factors, if it has them, in the units of the data.

    The outer two invert C and R, and the one between is a part of X.
    """
    if not factors:
        return ()
    first, second, third = factors
    shrink = 2.0**-exponent
    return first * shrink, second * (1 / shrink), third * shrink
