"""A middle tensor with its error, which is that of the C ∗ U ∗ R that is returned.

The error comes cheaply from the `Projection`, which ignores the rounding in the final
product. So that rounding is estimated, and where it could show, the product itself is measured.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ...base.arrays import EPS, Array, Stack, Tensor, energy
from ...base.threads import map_threads, single_threaded_blas, thread_count
from ..tubal.spectrum import Scaling, Spectrum, joined
from ..tubal.tsvd import residual_energy
from .fit import halves
from .picks import Picks
from .projection import Projection

# Rounding below this share of the error is ignored. It points in no special direction, so it is
# nearly orthogonal to the error, and changes its norm by far less than this share.
NEGLIGIBLE = 3e-5
# Factorising costs more for every value than most work, so a job counts as this many times larger
# when `map_threads` decides whether to start threads.
HEAVINESS = 4


@dataclass(frozen=True)
class Solution:
    """The middle tensor for some picks. All of it is in the spectrum's scale."""

    picks: Picks
    middle: Tensor  # U: (len(cols), len(rows), *tube_shape)
    error: float  # ‖X − C ∗ U ∗ R‖. If X had gaps, `Workspace.solve` counts the known cells only.
    rounding: float  # an estimate of how far rounding moves C ∗ U ∗ R
    factors: tuple[Stack, ...] = ()  # three, whose product is U's transform, if it is factored


class Score(NamedTuple):
    """The error of a `Solution` and its rounding, without the middle tensor."""

    error: float
    rounding: float


def measured(spectrum: Spectrum, projection: Projection, middle_stack: Stack) -> Solution:
    """Return the solution whose U has this transform."""
    middle = spectrum.transform.inverse(middle_stack)
    if not np.isfinite(middle).all():
        return with_zero_middle(spectrum, projection.picks)
    # The user gets U transformed back and rounded, so it is that one whose error counts.
    as_returned = spectrum.transform.forward(middle)
    (residual,) = in_threads(
        _residual, projection.small_c, as_returned, projection.small_r, projection.small_x
    )
    error = spectrum.norm_of(projection.outside + residual)
    rounding = _rounding(spectrum, projection, middle)
    if rounding > NEGLIGIBLE * error:
        error = true_error(spectrum, projection, [as_returned])
    return Solution(projection.picks, middle, error, rounding)


def with_zero_middle(scaling: Scaling, picks: Picks) -> Solution:
    """Return the solution U = 0, for chosen slices so tiny that their true U overflows.

    Such slices count as zeros, so the error is the whole tensor.
    """
    transform = scaling.transform
    middle = np.zeros((len(picks.cols), len(picks.rows), *transform.tube_shape), transform.dtype)
    return Solution(picks, middle, error=scaling.norm, rounding=EPS * scaling.norm)


def _rounding(spectrum: Spectrum, projection: Projection, middle: Tensor) -> float:
    """Estimate how far rounding moves C ∗ U ∗ R.

    Every tube of U is off by about eps of a typical tube's norm, and C and R magnify that.
    """
    small_c = projection.small_c
    small_r = projection.small_r
    tube_count = math.prod(middle.shape[:2])
    with single_threaded_blas():  # Once woken, its threads would spin and slow the work to come.
        typical_tube = float(np.linalg.norm(middle)) / math.sqrt(tube_count)
    typical_entry = typical_tube * spectrum.transform.rms_entry  # of a Fourier slice of U
    magnified = typical_entry * spectrum.norm_of(energy(small_c) * energy(small_r))
    if not math.isfinite(magnified):
        # The chosen slices are so tiny, and U so huge, that squares overflow. So use no squares.
        magnified = float(np.abs(middle).max() * np.abs(small_c).max() * np.abs(small_r).max())
    return EPS * (magnified + spectrum.norm)


def _residual(small_c: Stack, u: Stack, small_r: Stack, small_x: Stack) -> tuple[Array]:
    return (energy(small_c @ u @ small_r - small_x),)


def true_error(spectrum: Spectrum, projection: Projection, middle: Sequence[Stack]) -> float:
    """Return ‖X − C ∗ U ∗ R‖ from the product itself, with the same rounding as `reconstruct`.

    `middle` is U alone, or its three factors. This costs a pass over the tensor.
    """
    dtype = spectrum.transform.stack_dtype
    if projection.sketch is None:
        kernel = partial(_residual_of_product, picks=projection.picks, dtype=dtype)
        (energies,) = spectrum.map(kernel, *middle)
    else:
        kernel = partial(_residual_of_sketch, picks=projection.picks, dtype=dtype)
        (energies,) = spectrum.map(kernel, projection.sketch, *middle)
    return spectrum.norm_of(energies)


def _residual_of_product(
    slices: Stack, *middle: Stack, picks: Picks, dtype: DTypeLike
) -> tuple[Array]:
    """Return ‖X − C·U·R‖² for every slice of a batch."""
    c = slices.take(picks.cols, axis=2)
    r = slices.take(picks.rows, axis=1)
    left, right = halves(c, middle, r, dtype)
    if np.iscomplexobj(slices):
        return residual_energy(slices, left, right)
    return residual_energy(slices, left.real, right.real)


def _residual_of_sketch(
    slices: Stack, sketch: Stack, *middle: Stack, picks: Picks, dtype: DTypeLike
) -> tuple[Array]:
    """Return the same from ‖(X − C·U·R)·V‖², where the sketch is X·V."""
    c = slices.take(picks.cols, axis=2)
    left, right = halves(c, middle, sketch[:, picks.rows], dtype)
    return (energy(left @ right - sketch),)


def in_threads(
    function: Callable[..., tuple[Array, ...]], *stacks: Stack, batch_values: int | None = None
) -> tuple[Array, ...]:
    """Return function(*stacks), computed in threads on batches of the frequencies.

    Every thread gets one batch. With `batch_values`, a batch instead has about that many values of
    the first stack, so that it stays in cache.
    """
    wanted = thread_count() if batch_values is None else math.ceil(stacks[0].size / batch_values)
    count = min(wanted, len(stacks[0]))
    split_stacks = [np.array_split(stack, count) for stack in stacks]
    arguments_by_thread = list(zip(*split_stacks, strict=True))

    def call(arguments: tuple[Stack, ...]) -> tuple[Array, ...]:
        return function(*arguments)

    return joined(map_threads(call, arguments_by_thread, size=HEAVINESS * stacks[0].size))
