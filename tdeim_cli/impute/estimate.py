"""Impute a tensor and estimate the error, by the steps in the package's docstring."""

import math
from typing import NamedTuple

import numpy as np

from ..base import memory
from ..base.arrays import Array, Tensor, root_mean_square
from ..base.gaps import OTHER_AXES, occupied
from ..base.threads import single_threaded_blas
from ..core.tubal.spectrum import scale_exponent
from .blend import best_weights, blend, weights_by_series
from .constraints import constrain, find_constraints
from .holdout import split_holdout
from .linear import are_beside_jumps
from .models import fit_models
from .standardise import AxisRoles, Groups, Standardised, find_unit_axes, standardise
from .uncertainty import expected_squares
from .variables import Variables

SEED = 0x7DE1  # not 0, which users tend to use when they hide cells themselves
# A small tensor has a small holdout, so its blend is noisy. It is imputed repeatedly, each time
# with another holdout, until the repeats have this many cells in all.
CELLS_OF_ALL_REPEATS = 24_000
MAX_REPEATS = 4
# The peak memory, for each cell and for each index of the longest axis.
BYTES_PER_CELL = 240
BYTES_PER_INDEX = 160
# The models over time need more for each cell of up to so many series.
BYTES_PER_TIME, FEW_SERIES = 120, 8


class ExpectedError(NamedTuple):
    """The expected error in the gaps of one kind."""

    kind: str  # the name of that kind, for a note
    cells: int
    rel_error: float  # relative to the norm of the true values
    rmse: float  # in the data's units


class ImputedTensor(NamedTuple):
    """A tensor with its gaps filled, and the errors to expect there."""

    values: Tensor  # float64
    rmse: Tensor  # of each filled cell, and 0 in all others
    errors: list[ExpectedError]  # for each kind of gap that was filled, the commonest first
    groups: Groups
    rules: dict[str, Array]  # as `Variables.rules` returns them


class _Estimate(NamedTuple):
    """Values and their expected errors. Both are in the data's units, and valid only in gaps."""

    values: Tensor
    rmse: Tensor
    kinds: dict[str, Array]  # a mask of the gaps of each kind


def require_memory(shape: tuple[int, ...], name: object) -> None:
    """Raise an InputError unless there is enough memory to impute a tensor of this shape."""
    size = BYTES_PER_CELL * math.prod(shape) + BYTES_PER_INDEX * max(shape, default=0)
    size += BYTES_PER_TIME * math.prod(shape[1:]) * min([*shape[:1], FEW_SERIES])
    memory.require_bytes(size, shape, name, "Fill a part at a time.")


def fill_gaps(x: Tensor, wanted: Array, roles: AxisRoles) -> ImputedTensor:
    """Impute those NaN of a float64 tensor that `wanted` marks.

    The others stay NaN, and so does a series that has no known value.
    """
    require_memory(x.shape, "The tensor")
    x = np.ascontiguousarray(x)  # The rounding of sums depends on the memory order.
    gaps = wanted & np.isnan(x)
    groups = Groups(x.shape, find_unit_axes(_scaled(x)[0], roles))
    gaps &= _have_units(x, groups.unit_axes)
    if not gaps.any():
        return ImputedTensor(x, np.zeros(x.shape), [], groups, {})

    if 0 in groups.unit_axes and not roles.rows_are_series:
        # The rows of a map count as series if their units differ, but those do not run along time.
        roles = roles._replace(times=None)
    variables = Variables(x, groups, roles)
    needed = variables.gaps(gaps)
    estimate = _impute(groups.to_tensor(variables.values), needed, groups.unit_axes, roles.times)

    constraints = find_constraints(variables.values)
    unconstrained = groups.to_rows(estimate.values)
    period = x.shape[2] if groups.are_series else None
    values = constrain(unconstrained, variables.values, constraints, period)
    is_raised = constraints.are_raised_to_0(unconstrained) & groups.to_rows(needed)
    rules = variables.rules(constraints, is_raised)
    # Two corrections add to the error. The models estimate the mean of two states, which is closer
    # than either. And a series that has merely not been negative so far may well become so.
    correction = np.where(constraints.has_two_states | is_raised, values - unconstrained, 0)
    rmse = np.hypot(groups.to_rows(estimate.rmse), correction)

    filled, rmse = variables.restore(values, rmse)
    filled, rmse = np.where(gaps, filled, x), np.where(gaps, rmse, 0)
    kinds = {name: gaps & variables.of_data(cells) for name, cells in estimate.kinds.items()}
    errors = [
        _summary(name, rmse[cells], filled[cells]) for name, cells in kinds.items() if cells.any()
    ]
    errors.sort(key=lambda error: -error.cells)
    return ImputedTensor(filled, rmse, errors, groups, rules)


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


def _impute(x: Tensor, gaps: Array, unit_axes: tuple[int, ...], times: Array | None) -> _Estimate:
    """Return the median of one or a few imputations, of the slices that have units."""
    part = np.ix_(*occupied(_have_units(x, unit_axes)))
    if not gaps[part].any():  # They all lie in a meter that has no known rate.
        return _Estimate(np.zeros(x.shape), np.zeros(x.shape), {"other gaps": gaps})
    scaled, exponent = _scaled(x[part])
    data = standardise(scaled, unit_axes)._replace(times=times)
    del scaled

    rng = np.random.default_rng(SEED)
    count = int(np.clip(CELLS_OF_ALL_REPEATS // data.z.size, 1, MAX_REPEATS))
    with single_threaded_blas():  # so that rounding does not depend on the number of threads
        repeats = [_impute_once(data, gaps[part], rng) for _ in range(count)]
    # Unlike the mean, the median ignores a repeat whose holdout hid all that tells of some gap.
    values = np.median([repeat.values for repeat in repeats], axis=0)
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
    blends = []  # some gaps, with the weights of the models there
    squares = np.zeros(z.shape)
    for kind in split.kinds:
        weights = find_weights(estimates, z, kind.holdout)
        residuals = blend(estimates, weights, kind.holdout) - z[kind.holdout]
        squares[kind.gaps] = expected_squares(residuals, kind, data, split.train)
        blends.append((kind.gaps, weights))
    if data.rows_are_series and data.times is not None:
        # Gaps beside a jump in time may be too few for the holdout to show what suits them. So they
        # are left to the models that use the true times. Their expected error stays as it is.
        weights = np.zeros((len(z), len(estimates)))
        usable = [estimates[index] for index in models.with_true_times]
        weights[:, models.with_true_times] = find_weights(usable, z, split.kinds[-1].holdout)
        blends.append((gaps & are_beside_jumps(z, data.times), weights))
    del estimates

    is_needed = np.vstack([weights for _, weights in blends]).max(axis=0) > 0
    refitted = models.refit(z, is_needed)
    filled = np.zeros(z.shape)
    for cells, weights in blends:
        filled[cells] = blend(refitted, weights, cells)
    kinds = {kind.name: kind.gaps for kind in split.kinds}
    return _Estimate(data.in_units(filled), np.sqrt(squares), kinds)


def _summary(name: str, rmse: Array, filled: Array) -> ExpectedError:
    """Summarise the expected errors of some imputed values."""
    error = root_mean_square(rmse)
    # The true values are about the imputed ones plus an independent error.
    rel_error = error / math.hypot(root_mean_square(filled), error) if error else 0.0
    return ExpectedError(name, len(rmse), rel_error, error)
