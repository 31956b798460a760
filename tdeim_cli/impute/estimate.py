"""Impute a tensor and estimate the error, by the steps in the package's docstring."""

import math
from typing import NamedTuple

import numpy as np

from ..base import memory
from ..base.arrays import Array, Tensor, root_mean_square
from ..base.gaps import OTHER_AXES, occupied
from ..base.threads import single_threaded_blas
from ..core.tubal.spectrum import scale_exponent
from .angles import Angles, find_angles
from .blend import best_weights, blend, weights_by_series
from .constraints import Constraints, constrain, find_constraints
from .holdout import split_holdout
from .models import TRUE_TIME_MODEL, fit_models
from .standardise import AxisRoles, Groups, Standardised, find_unit_axes, standardise
from .uncertainty import expected_squares
from .uneven_times import are_misplaced

SEED = 0x7DE1  # not 0, which users tend to use when they hide cells themselves
# A small tensor has a small holdout, so its blend is noisy. It is imputed repeatedly, each time
# with another holdout, until the repeats have this many cells in all.
CELLS_OF_ALL_REPEATS = 24_000
MAX_REPEATS = 4
# The peak memory, for each cell and for each index of the longest axis.
BYTES_PER_CELL = 240
BYTES_PER_INDEX = 160


class ExpectedError(NamedTuple):
    """The expected error in the gaps of one kind."""

    kind: str  # the name of that kind, for a note
    cells: int
    rel_error: float  # relative to the norm of the true values
    rmse: float  # in the data's units


class Findings(NamedTuple):
    """What the known values of each group show, and the filled ones keep to."""

    groups: Groups
    angles: Angles
    constraints: Constraints

    def rules(self) -> list[tuple[Array, str]]:
        """Return which groups keep to each rule, with the rule as the end of a sentence."""
        found = self.constraints
        is_angle = np.isin(np.arange(len(found.trend)), self.angles.rows)[:, None]
        rules = {
            "go round a circle, so they are filled as angles": is_angle,
            "have just two states, so each gap gets one of those": found.has_two_states,
            "never fall, and neither do the filled ones": found.trend > 0,
            "never rise, and neither do the filled ones": found.trend < 0,
            "pile up at their minimum, so none is filled below it": found.piles_at_lowest
            & ~is_angle,
            "pile up at their maximum, so none is filled above it": found.piles_at_highest
            & ~is_angle,
        }
        return [(is_meant[:, 0], rule) for rule, is_meant in rules.items()]


class ImputedTensor(NamedTuple):
    """A tensor with its gaps filled, and the errors to expect there."""

    values: Tensor  # float64
    rmse: Tensor  # of each filled cell, and 0 in all others
    errors: list[ExpectedError]  # for each kind of gap that was filled, the commonest first
    findings: Findings


class _Estimate(NamedTuple):
    """Values and their expected errors. Both are in the data's units, and valid only in gaps."""

    values: Tensor
    rmse: Tensor
    kinds: dict[str, Array]  # a mask of the gaps of each kind


def require_memory(shape: tuple[int, ...], name: object) -> None:
    """Raise an InputError unless there is enough memory to impute a tensor of this shape."""
    size = BYTES_PER_CELL * math.prod(shape) + BYTES_PER_INDEX * max(shape, default=0)
    memory.require_bytes(size, shape, name, "Fill a part at a time.")


def fill_gaps(x: Tensor, wanted: Array, roles: AxisRoles) -> ImputedTensor:
    """Impute those NaN of a float64 tensor that `wanted` marks.

    The others stay NaN, and so does a series that has no known value.
    """
    require_memory(x.shape, "The tensor")
    x = np.ascontiguousarray(x)  # The rounding of sums depends on the memory order.
    gaps = wanted & np.isnan(x)
    groups = Groups(x.shape, find_unit_axes(_scaled(x)[0], roles))
    known = groups.to_rows(x)
    # The sines of the angles are appended along an axis of units, of which there must not be two.
    angles = find_angles(known if len(groups.unit_axes) <= 1 else known[:0])
    constraints = find_constraints(known, groups.are_series)
    findings = Findings(groups, angles, constraints)
    gaps &= _have_units(x, groups.unit_axes)
    if not gaps.any():
        return ImputedTensor(x, np.zeros(x.shape), [], findings)

    estimate = _impute_with_angles(x, gaps, groups, angles, roles.times)
    period = x.shape[2] if groups.are_series else None
    constrained = constrain(groups.to_rows(estimate.values), known, constraints, period)
    # The models estimate the mean of two states. Either state has a larger error than that.
    rounding = np.where(
        constraints.has_two_states, constrained - groups.to_rows(estimate.values), 0
    )
    rmse = np.where(gaps, np.hypot(estimate.rmse, groups.to_tensor(rounding)), 0)
    filled = np.where(gaps, groups.to_tensor(constrained), x)

    errors = [_summary(name, rmse[cells], filled[cells]) for name, cells in estimate.kinds.items()]
    errors.sort(key=lambda error: -error.cells)
    return ImputedTensor(filled, rmse, errors, findings)


def _scaled(x: Tensor) -> tuple[Tensor, int]:
    """Return a tensor over a power of two, so that no square overflows, and that exponent."""
    exponent = scale_exponent(np.nan_to_num(x))
    return np.ldexp(x, -exponent), exponent


def _have_units(x: Tensor, unit_axes: tuple[int, ...]) -> Array:
    """Return False for each slice that has its own units, and no known value to show them."""
    have_units = np.ones(x.shape, bool)
    for axis in unit_axes:
        have_units &= ~np.isnan(x).all(OTHER_AXES[axis], keepdims=True)
    return have_units


def _impute_with_angles(
    x: Tensor, gaps: Array, groups: Groups, angles: Angles, times: Array | None
) -> _Estimate:
    """Impute a tensor with each angle replaced by its cosine, and with the sines appended."""
    if not len(angles.rows):
        return _impute(x, gaps, groups.unit_axes, times)
    known = groups.to_rows(x).copy()
    count = len(known)
    known[angles.rows], sines = angles.to_components(known)
    in_gaps = groups.to_rows(gaps)
    extended = groups.to_tensor(np.vstack([known, sines]))
    extended_gaps = groups.to_tensor(np.vstack([in_gaps, in_gaps[angles.rows]]))
    estimate = _impute(extended, extended_gaps, groups.unit_axes, times)

    values, sines = np.vsplit(groups.to_rows(estimate.values), [count])
    rmse, sine_rmse = np.vsplit(groups.to_rows(estimate.rmse), [count])
    values[angles.rows] = angles.from_components(values[angles.rows], sines)
    rmse[angles.rows] = angles.rmse(rmse[angles.rows], sine_rmse)
    kinds = {
        name: groups.to_tensor(groups.to_rows(cells)[:count])
        for name, cells in estimate.kinds.items()
    }
    return _Estimate(groups.to_tensor(values), groups.to_tensor(rmse), kinds)


def _impute(x: Tensor, gaps: Array, unit_axes: tuple[int, ...], times: Array | None) -> _Estimate:
    """Return the mean of one or a few imputations, of the slices that have units."""
    are_kept = occupied(_have_units(x, unit_axes))
    part = np.ix_(*are_kept)
    scaled, exponent = _scaled(x[part])
    data = standardise(scaled, unit_axes)._replace(times=times)
    del scaled

    rng = np.random.default_rng(SEED)
    count = int(np.clip(CELLS_OF_ALL_REPEATS // data.z.size, 1, MAX_REPEATS))
    with single_threaded_blas():  # so that rounding does not depend on the number of threads
        repeats = [_impute_once(data, gaps[part], rng) for _ in range(count)]
    values = np.mean([repeat.values for repeat in repeats], axis=0)
    rmse = np.sqrt(np.mean([repeat.rmse**2 for repeat in repeats], axis=0))

    def whole(of_part: Array) -> Array:
        result = np.zeros(x.shape, of_part.dtype)
        result[part] = of_part
        return result

    # The kinds have the same gaps in every repeat.
    kinds = {name: whole(cells) for name, cells in repeats[0].kinds.items()}
    return _Estimate(whole(np.ldexp(values, exponent)), whole(np.ldexp(rmse, exponent)), kinds)


def _impute_once(data: Standardised, gaps: Array, rng: np.random.Generator) -> _Estimate:
    """Fit the models, weight them on a holdout, refit those that have weight, and blend them."""
    split = split_holdout(gaps, ~np.isnan(data.z), data.rows_are_series, rng)
    data = data.centred_on(split.train)
    z = data.z
    models = fit_models(data, split, rng)

    estimates = models.estimates(np.where(split.train, z, np.nan))
    find_weights = weights_by_series if data.rows_are_series else best_weights
    weights = np.array([find_weights(estimates, z, kind.holdout) for kind in split.kinds])
    squares = np.zeros(z.shape)
    for kind, kind_weights in zip(split.kinds, weights, strict=True):
        residuals = blend(estimates, kind_weights, kind.holdout) - z[kind.holdout]
        squares[kind.gaps] = expected_squares(residuals, kind, data, split.train)

    is_needed = weights.reshape(-1, len(estimates)).max(axis=0) > 0
    del estimates
    refitted = models.refit(z, is_needed | (data.times is not None))
    filled = np.zeros(z.shape)
    for kind, kind_weights in zip(split.kinds, weights, strict=True):
        filled[kind.gaps] = blend(refitted, kind_weights, kind.gaps)
    if data.rows_are_series and data.times is not None:
        # Gaps beside a jump in time may be too few for the holdout to show what suits them.
        filled = np.where(are_misplaced(z, data.times), refitted[TRUE_TIME_MODEL], filled)
    kinds = {kind.name: kind.gaps for kind in split.kinds}
    return _Estimate(data.in_units(filled), np.sqrt(squares), kinds)


def _summary(name: str, rmse: Array, filled: Array) -> ExpectedError:
    """Summarise the expected errors of some imputed values."""
    error = root_mean_square(rmse)
    # The true values are about the imputed ones plus an independent error.
    rel_error = error / math.hypot(root_mean_square(filled), error) if error else 0.0
    return ExpectedError(name, len(rmse), rel_error, error)
