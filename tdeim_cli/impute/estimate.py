"""Impute a tensor and estimate the error, by the steps in the package's docstring."""

import math
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..base import memory
from ..base.arrays import Array, Tensor
from ..base.gaps import occupied
from ..base.threads import single_threaded_blas
from ..core.tubal.spectrum import scale_exponent
from .blend import best_weights, blend, weights_by_series
from .holdout import GapKind, split_holdout
from .known_cells import ALL_AXES, neighbour_difference
from .models import fit_models, interpolate_linearly, on_plateaus, refit_models
from .standardise import AxisRoles, Standardised, standardise

SEED = 0x7DE1  # not 0, which users tend to use when they hide cells themselves
# A small tensor has a small holdout, so its blend is noisy. It is imputed repeatedly, each time
# with another holdout, until the repeats have this many cells in all.
CELLS_OF_ALL_REPEATS = 24_000
MAX_REPEATS = 4
MIN_HOLDOUT = 10  # cells to estimate an error from. The blend could fit fewer by chance.
# The peak memory, for each cell and for each index of the longest axis.
BYTES_PER_CELL = 240
BYTES_PER_INDEX = 160


class ExpectedError(NamedTuple):
    """The expected error in the gaps of one kind."""

    kind: str  # the name of that kind, for a note
    cells: int
    rel_error: float  # relative to the norm of the true values
    rmse: float  # in the data's units


class ImputedTensor(NamedTuple):
    """A tensor with its gaps filled, and the errors to expect there."""

    values: Tensor  # float64
    errors: list[ExpectedError]  # for each kind of gap that was filled, the commonest first
    row_rmse: Array  # over all the filled cells of each row, and 0 for a row without any


def require_memory(shape: tuple[int, ...], name: object) -> None:
    """Raise an InputError unless there is enough memory to impute a tensor of this shape."""
    size = BYTES_PER_CELL * math.prod(shape) + BYTES_PER_INDEX * max(shape, default=0)
    memory.require_bytes(size, shape, name, "Fill a part at a time.")


def fill_gaps(x: Tensor, wanted: Array, roles: AxisRoles) -> ImputedTensor:
    """Impute those NaN of a float64 tensor that `wanted` marks.

    The others stay NaN, and so does a series that has no known value.
    """
    require_memory(x.shape, "The tensor")
    result = x.copy(order="C")  # The rounding of sums depends on the memory order.
    nothing_filled = ImputedTensor(result, [], np.zeros(len(x)))
    if not (wanted & np.isnan(x)).any():
        return nothing_filled
    exponent = scale_exponent(np.nan_to_num(x))  # Squares of the unscaled values could overflow.
    scaled = np.ldexp(result, -exponent)
    data = standardise(scaled, roles)

    # Leave out each slice that has its own units, and no known value to infer them from.
    has_units = np.broadcast_to(~np.isnan(data.mean), x.shape)
    rows, cols, frontal = occupied(has_units)  # whether each slice is kept
    part = np.ix_(rows, cols, frontal)
    gaps = (wanted & np.isnan(x))[part]
    if not gaps.any():
        return nothing_filled
    lower_bounds = _lower_bounds(scaled[part], data.shared_axes)
    data = data.subset(rows, cols, frontal)
    del scaled
    with single_threaded_blas():  # so that rounding does not depend on the number of threads
        imputed = _impute_repeatedly(data, gaps, lower_bounds)

    result[part] = np.where(gaps, np.ldexp(imputed.values, exponent), x[part])
    row_rmse = np.zeros(len(x))
    row_rmse[rows] = np.ldexp(imputed.row_rmse, exponent)
    errors = [error._replace(rmse=math.ldexp(error.rmse, exponent)) for error in imputed.errors]
    return ImputedTensor(result, errors, row_rmse)


def _lower_bounds(x: Tensor, shared_axes: tuple[int, ...]) -> Tensor:
    """Return 0 for each group of cells that share their units and are never negative, else −∞.

    Such a group is a series, a variable or the whole tensor.
    """
    return np.where((x < 0).any(shared_axes, keepdims=True), -np.inf, 0)


class _Repeat(NamedTuple):
    """The result of one holdout. Both tensors are in the data's units, and valid only in gaps."""

    filled: Tensor
    squares: Tensor  # the expected squared errors
    kinds: list[GapKind]


def _impute_repeatedly(data: Standardised, gaps: Array, lower_bounds: Tensor) -> ImputedTensor:
    """Return the mean of one or a few imputations. Its values are valid only in the gaps."""
    rng = np.random.default_rng(SEED)
    count = int(np.clip(CELLS_OF_ALL_REPEATS // gaps.size, 1, MAX_REPEATS))
    repeats = [_impute_once(data, gaps, rng) for _ in range(count)]
    filled = np.mean([repeat.filled for repeat in repeats], axis=0)
    squares = np.mean([repeat.squares for repeat in repeats], axis=0)
    if data.rows_are_series:
        flat = on_plateaus(data.z)
        filled[flat] = data.in_units(interpolate_linearly(data.z))[flat]
    filled = np.maximum(filled, lower_bounds)

    kinds = repeats[0].kinds  # They have the same gaps in every repeat.
    errors = [_expected_error(kind.name, squares[kind.gaps], filled[kind.gaps]) for kind in kinds]
    errors.sort(key=lambda error: -error.cells)
    gaps_by_row = np.maximum(np.count_nonzero(gaps, axis=(1, 2)), 1)
    return ImputedTensor(filled, errors, np.sqrt(squares.sum(axis=(1, 2)) / gaps_by_row))


def _impute_once(data: Standardised, gaps: Array, rng: np.random.Generator) -> _Repeat:
    """Fit the models, weight them on a holdout, refit those that have weight, and blend them."""
    split = split_holdout(gaps, ~np.isnan(data.z), data.rows_are_series, rng)
    data = data.centred_on(split.train)
    z = data.z
    models = fit_models(data, split, rng)

    estimates = [model.values for model in models]
    find_weights = weights_by_series if data.rows_are_series else best_weights
    weights = np.array([find_weights(estimates, z, kind.holdout) for kind in split.kinds])
    squares = np.zeros(z.shape)
    for kind, kind_weights in zip(split.kinds, weights, strict=True):
        residuals = blend(estimates, kind_weights, kind.holdout) - z[kind.holdout]
        squares[kind.gaps] = _expected_squares(residuals, kind, data)

    has_weight = weights.reshape(-1, len(models)).max(axis=0) > 0
    refitted = refit_models(list(compress(models, has_weight)), z)
    filled = np.zeros(z.shape)
    for kind, kind_weights in zip(split.kinds, weights[..., has_weight], strict=True):
        filled[kind.gaps] = blend(refitted, kind_weights, kind.gaps)
    return _Repeat(data.in_units(filled), squares, split.kinds)


def _expected_squares(residuals: Array, kind: GapKind, data: Standardised) -> Array:
    """Return the expected squared error in each gap of one kind, in the data's units.

    `residuals` are the standardised errors in its holdout. Slices that have their own units get
    separate estimates, as the gaps may lie mostly in a few of them.
    """
    squares = np.zeros(kind.holdout.shape)
    squares[kind.holdout] = residuals**2
    fallback = _baseline_mse(data.z) if len(residuals) < MIN_HOLDOUT else 0
    overall = _holdout_mse(squares, kind.holdout, ALL_AXES, fallback)
    by_slice = _holdout_mse(squares, kind.holdout, data.shared_axes, fallback=overall)
    return np.asarray(np.broadcast_to(by_slice * data.std**2, squares.shape)[kind.gaps])


def _baseline_mse(z: Tensor) -> float:
    """Return the mean squared error of copying a neighbour, or of guessing 0 if that is less."""
    return float(np.nanmin([1, *(neighbour_difference(z, axis) for axis in ALL_AXES)]))


def _holdout_mse(
    squares: Tensor, holdout: Array, axes: tuple[int, ...], fallback: Tensor | float
) -> Tensor:
    """Return the mean over some axes of the squared errors in the holdout.

    Where there are fewer than `MIN_HOLDOUT`, they are padded to that number with `fallback`.
    """
    counts = np.count_nonzero(holdout, axis=axes, keepdims=True)
    padding = np.maximum(MIN_HOLDOUT - counts, 0)
    return np.asarray((squares.sum(axes, keepdims=True) + padding * fallback) / (counts + padding))


def _expected_error(name: str, squares: Array, filled: Array) -> ExpectedError:
    """Summarise the expected squared errors of some imputed values."""
    total = squares.sum()
    # The true values are about the imputed ones plus an independent error.
    energy = np.sum(filled**2) + total
    rel_error = float(np.sqrt(total / energy)) if total else 0.0
    return ExpectedError(name, len(squares), rel_error, float(np.sqrt(squares.mean())))
