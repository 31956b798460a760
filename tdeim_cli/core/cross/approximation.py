"""Cross approximation from end to end, at a given rank or to a tolerance.

`_at_rank` is the outline: read more slices than the rank, fit a surrogate for the tensor, choose
slices on that, and project it onto them. `_to_tolerance` repeats the first two steps. A width is
the number of slices that have been read on each side.
"""

import math
from bisect import bisect_left
from dataclasses import replace
from functools import cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...base import memory, progress
from ...base.errors import InputError, Option
from ...base.notes import note
from ...base.outliers import search_for_outliers
from ..cur import PickedSlices, Request, assemble, cur_in_memory
from ..factors.fit import Fit
from ..factors.picks import Picks
from ..factors.solution import Solution
from ..selectors.refined import sketch_rank
from ..tubal.transform import transform_for
from .reading import Reader
from .slices import Cross
from .surrogate import Surrogate, fit_surrogate, sampled_tubes

SELECTOR = "cross"  # as a fit names it

# Under a tolerance, how many slices each side has after each round. The last is the limit.
WIDTHS = (16, 24, 36, 54, 80, 120, 180, 256, 360, 512)
# If a surrogate's error is below this share of the tolerance, a wider one would gain little.
CLOSE_ENOUGH = 1 / 3
# A round has stalled if its error is above this share of the previous round's.
STALLED = 0.9
# A stall ends the rounds only from this width on, since an error can stay level and then drop.
STALL_CHECK_WIDTH = 120
# A surrogate with this relative error is exact, but for the rounding of double precision.
ROUNDING = 1e-14
# On a whole tensor, swaps take long and gain little above this rank.
HIGHEST_REFINED_RANK = 64


class _Round(NamedTuple):
    """A round of the search for a tolerance."""

    width: int  # the number of slices on each side, once it is over
    tubes: int  # the most that it reads


def cross_of(reader: Reader, request: Request) -> Fit:
    """Return a cross approximation, for the rank or tolerance, seed and transform of a request."""
    request = request.checked(reader.shape)
    if isinstance(request.rank, tuple):
        raise InputError(f"Cross approximation takes one number as {Option('rank')}, not a pair.")
    cross = Cross(reader, transform_for(request.transform, reader))
    rng = np.random.default_rng(request.seed)
    if request.rank is not None:
        fit = _at_rank(cross, request.rank, rng)
    else:
        assert request.tol is not None
        fit = _to_tolerance(cross, request.tol, rng)
    if fit is None:
        fit = _of_whole_tensor(cross, request)
    return replace(fit, selector=SELECTOR, error_is_estimate=True)


def _at_rank(cross: Cross, rank: int, rng: Generator) -> Fit | None:
    """Return the fit of this rank, or None if that would read as much as the whole tensor."""
    width = sketch_rank(rank)  # 2·rank + 10
    m, n = cross.reader.shape[:2]
    tubes = (width + rank) * (m + n) + sampled_tubes(width)
    if tubes >= m * n:
        return None
    _require_memory(cross, width + rank)
    cross.reserve(width + rank)

    with cross.reader.reporting("Reading slices", tubes):
        cross.grow(width, rng)
        surrogate = fit_surrogate(cross, rng)
        # The best slices are seldom among those read, which were chosen to span the tensor.
        picks = surrogate.choose(rank, among=surrogate.candidates)
        cross.free_values(keeping=picks)  # That lowers the peak of memory.
        cross.read(picks)
    return _as_fit(surrogate, surrogate.solve(picks))


def _to_tolerance(cross: Cross, tol: float, rng: Generator) -> Fit | None:
    """Return a fit that meets a tolerance, or None if that would read as much as the whole tensor.

    Every round widens the cross and fits a new surrogate. Raise an InputError if the rounds end
    first, for one of the reasons of `_why_to_stop`.
    """
    rounds = _rounds(*cross.reader.shape[:2])
    if rounds:
        _require_memory(cross, rounds[0].width)
    free_memory = memory.available()
    worst = Picks(np.empty(0, np.intp), np.empty(0, np.intp))
    previous_error = math.inf
    for width, tubes in rounds:
        cross.reserve(width)
        with cross.reader.reporting(f"Reading {width} slices on each side", tubes):
            cross.read(worst)  # The last round's samples may have found what no slice had touched.
            cross.grow(width, rng)
            surrogate = fit_surrogate(cross, rng)
        reason = _why_to_stop(surrogate, previous_error, free_memory)

        # A rank near the width makes up for a poor surrogate, and a wider one would need less. So
        # it is tried only if the surrogate is well within the tolerance, or no round follows.
        ranks = list(range(1, width + 1))
        is_last = reason is not None or width == rounds[-1].width
        if not is_last and surrogate.rel_error > CLOSE_ENOUGH * tol:
            ranks = [rank for rank in ranks if sketch_rank(rank) <= width]
        solution = _smallest_rank(surrogate, ranks, tol)
        if solution is not None:
            return _as_fit(surrogate, solution)
        if reason:
            raise _out_of_reach(surrogate, tol, reason)
        worst = surrogate.worst
        previous_error = surrogate.rel_error
    return None


def _why_to_stop(surrogate: Surrogate, previous_error: float, free_memory: int) -> str | None:
    """Return why no round is to follow the one that gave this surrogate, or None if one may."""
    cross = surrogate.cross
    width = cross.indices.rank
    dtype = cross.reader.dtype
    unit_roundoff = np.finfo(dtype).eps / 2 if dtype.kind in "fc" else 0
    if surrogate.rel_error < max(ROUNDING, unit_roundoff):
        return "only rounding is left"
    if width >= STALL_CHECK_WIDTH and surrogate.rel_error > STALLED * previous_error:
        return "the error has stopped falling, as it does with noise or a far higher rank"
    if width == WIDTHS[-1]:
        return "no higher rank is tried"
    next_width = WIDTHS[WIDTHS.index(width) + 1]
    if _bytes_for(cross, next_width) > free_memory / 2:  # Widening copies the bases.
        return "more slices would not fit in memory"
    return None


def _rounds(m: int, n: int) -> list[_Round]:
    """Return the first rounds of WIDTHS that together read fewer than m·n tubes."""
    rounds = [
        _Round(width, tubes=(width - previous) * (m + n) + sampled_tubes(width))
        for previous, width in pairwise((0, *WIDTHS))
    ]
    totals = accumulate(tubes for _, tubes in rounds)
    return rounds[: sum(total < m * n for total in totals)]


def _smallest_rank(surrogate: Surrogate, ranks: list[int], tol: float) -> Solution | None:
    """Bisect for the first of these ranks that meets a tolerance. Return None if the last does not.

    Only slices that have been read are chosen, so that trying a rank reads nothing.
    """
    if surrogate.rel_error > tol:
        return None
    with progress.task("Choosing the rank", total=1 + len(ranks).bit_length()) as advance:

        @cache
        def solution_at(rank: int) -> Solution:
            solution = surrogate.solve(surrogate.choose(rank, among=surrogate.cross.indices))
            advance()
            return solution

        def meets(rank: int) -> bool:
            return surrogate.scaling.relative(solution_at(rank).error) <= tol

        if not meets(ranks[-1]):
            return None
        return solution_at(ranks[bisect_left(ranks, True, key=meets)])


def _as_fit(surrogate: Surrogate, solution: Solution) -> Fit:
    """Return a solution with the true slices, in the units of the data."""
    cross = surrogate.cross
    rows, cols = solution.picks
    slices = PickedSlices(cross.lateral.values(cols), cross.horizontal.values(rows))
    if not surrogate.scaling.norm:
        note("Every value that was read is 0, so the fit is 0. The rest of the tensor may not be.")
    # An outlier gets a note. One that any slice touches is usually chosen.
    search_for_outliers(slices.horizontal, rows, "the chosen rows")
    return assemble(surrogate.scaling, solution, slices, SELECTOR)


def _of_whole_tensor(cross: Cross, request: Request) -> Fit:
    """Return the fit of `cur`, where the slices and samples would add up to the whole tensor."""
    reader = cross.reader
    size = memory.needed(reader.shape, reader.dtype)
    remedy = "So high a rank needs all of it. Choose a lower rank or a larger tolerance."
    memory.require_bytes(size, reader.shape, "The tensor", remedy)
    m, n = reader.shape[:2]
    rows, cols = cross.indices
    with reader.reporting("Reading the tensor", (m - len(rows)) * (n - len(cols))):
        x = cross.whole_tensor()
    is_low_rank = isinstance(request.rank, int) and request.rank <= HIGHEST_REFINED_RANK
    selector = "refined" if is_low_rank else "tdeim"
    return cur_in_memory(x, replace(request, selector=selector, middle="factored"))


def _bytes_for(cross: Cross, count: int) -> int:
    """Return about the memory for so many slices on each side, and for their sample of tubes."""
    m, n = cross.reader.shape[:2]
    tubes = count * (m + n) + 2 * sampled_tubes(count)  # The sample has more working copies.
    return memory.needed((tubes, cross.reader.n3), cross.transform.dtype)


def _require_memory(cross: Cross, count: int) -> None:
    """Raise an InputError unless so many slices on each side fit in memory."""
    name = f"Reading {count} slices on each side of the tensor"
    remedy = "Choose a lower rank, or a part of the tensor."
    memory.require_bytes(_bytes_for(cross, count), cross.reader.shape, name, remedy)


def _out_of_reach(surrogate: Surrogate, tol: float, reason: str) -> InputError:
    """Return the error for a tolerance that even all the slices read do not meet."""
    picks = surrogate.cross.indices
    error = surrogate.scaling.relative(surrogate.solve(picks).error)
    return InputError(
        f"A relative error of {tol:g} is out of reach. Rank {picks.rank} gives about {error:.2g}, "
        f"and {reason}. Choose a larger tolerance, or a rank."
    )
