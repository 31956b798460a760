"""Kriging: imputing the conditional mean of the gaps, under a Gaussian prior fitted to the tensor.

The prior says that the tensor's coefficients c, in some bases, are independent with variances p. So
the most likely values minimise Σ c²/p. That is a linear system in the gaps. Applying its matrix
takes one transform and its inverse, which suits conjugate gradients.

`krige` is that solver, `fit_prior` alternates it with estimates of the prior, and `fit_kriging`
does both for a standardised tensor.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Tensor
from .holdout import run_axes
from .prior import (
    COSINES,
    Prior,
    axes_to_fit,
    estimate_prior,
    smoothness_prior,
    to_cells,
    to_coefficients,
)

NEGLIGIBLE = 1e-20  # A smaller r·M⁻¹r is rounding, as the data has variance 1.
SCATTER_WEIGHT = 0.25  # see `_preconditioner`
PRIOR_ITERATIONS = 3  # A fourth gains nothing.
# Fitting the prior can amplify a change in the last digit, as from other units, to a hundredth of a
# standard deviation. So its input is rounded to this step, which is far below its own error.
RESOLUTION = 2.0**-14
# A prior that is fitted to few cells can overshoot wildly. So imputed values are clipped to the
# range of the known ones, widened at each end by this share.
MAX_OVERSHOOT = 0.25


class StoppingRule(NamedTuple):
    """The two limits of conjugate gradients, which stop at the first that they reach."""

    max_steps: int
    tolerance: float  # on r·M⁻¹r relative to its start, for the residual r and preconditioner M


ROUGH = StoppingRule(max_steps=6, tolerance=1e-5)  # for a guess or a draw, to fit the prior to
MEDIUM = StoppingRule(max_steps=50, tolerance=1e-4)  # for the holdout fit, which a refit continues
FULL = StoppingRule(max_steps=50, tolerance=1e-5)  # for the refit


class GapPattern(NamedTuple):
    """The cells that kriging solves for."""

    mask: Array
    scattered_axes: tuple[int, ...]  # those along which gaps do not form runs


def krige(
    start: Tensor, gaps: GapPattern, prior: Prior, stop: StoppingRule, noise: Tensor | None = None
) -> Tensor:
    """Return `start` with the conditional mean in its gaps, by preconditioned conjugate gradients.

    With `noise`, which is white and of variance 1, return a random draw about that mean instead.
    """
    precisions = 1 / prior.variances
    preconditioner = _preconditioner(precisions, gaps.scattered_axes)
    in_gaps = gaps.mask.astype(np.float32)

    def weighted(x: Tensor, weights: Tensor) -> Tensor:
        """Return x with each coefficient multiplied by its weight, and 0 outside the gaps."""
        coefficients = to_coefficients(x, prior.bases)
        coefficients *= weights
        result = to_cells(coefficients, prior.bases)
        result *= in_gaps
        return result

    solution = start.astype(np.float32)
    residual = -weighted(solution, precisions)
    if noise is not None:
        # The noise is drawn for the cells and then transformed. If it were drawn for the
        # coefficients, the result would depend on the signs that LAPACK gives to the bases.
        residual += weighted(noise, np.sqrt(precisions))

    direction = weighted(residual, preconditioner)
    size = float(np.vdot(residual, direction))  # r·M⁻¹r
    small_enough = max(stop.tolerance * size, NEGLIGIBLE)
    for step in range(1, stop.max_steps + 1):
        if size <= small_enough:
            break
        response = weighted(direction, precisions)
        step_length = size / float(np.vdot(direction, response))
        solution += step_length * direction
        if step == stop.max_steps:
            break
        residual -= step_length * response
        descent = weighted(residual, preconditioner)
        new_size = float(np.vdot(residual, descent))
        direction *= new_size / size
        direction += descent
        size = new_size
    return solution


def _preconditioner(precisions: Tensor, scattered_axes: tuple[int, ...]) -> Tensor:
    """Return the weights of the coefficients that roughly invert the system's matrix.

    Within a wide gap those are the variances. But known neighbours along some axes constrain a cell
    through all the frequencies along those axes, so a share of their typical precision is added.
    Without such axes, that only scales all the weights alike.
    """
    typical = np.exp(np.log(precisions).mean(scattered_axes, keepdims=True))
    return np.asarray(1 / (precisions + SCATTER_WEIGHT * typical))


def fit_prior(start: Tensor, gaps: GapPattern, axes: list[int], rng: np.random.Generator) -> Prior:
    """Fit a prior by stochastic EM, with bases for these axes. `start` has a guess in its gaps.

    Between estimates of the prior, the gaps are drawn at random. Their conditional means would be
    smoother than the data, and would make the prior too smooth.
    """
    prior = estimate_prior(start, COSINES, axes)
    draw = start
    for _ in range(PRIOR_ITERATIONS - 1):
        noise = rng.standard_normal(start.shape, np.float32)
        draw = krige(draw, gaps, prior, ROUGH, noise)
        prior = estimate_prior(draw, prior.bases, axes)
    return prior


class KrigingModel(NamedTuple):
    """A kriged tensor, with the prior that was fitted to it."""

    values: Tensor
    prior: Prior  # for the axes in the order of `_sort_axes`
    scattered_axes: tuple[int, ...]  # likewise

    def refit(self, z: Tensor) -> Tensor:
        """Return the estimates from all the known cells of `z`, under the same prior."""
        start = _solver_input(z, self.values)
        gaps = GapPattern(_sort_axes(np.isnan(z)), self.scattered_axes)
        return _clipped_output(krige(start, gaps, self.prior, FULL), z)


def fit_kriging(
    z: Tensor, guess: Tensor, gaps: Array, unit_axes: tuple[int, ...], rng: np.random.Generator
) -> KrigingModel:
    """Fit a prior to `z` and krige its NaN, starting from a guess.

    `gaps` are the NaN that are to be filled, whose shapes tune the solver. Along `unit_axes` each
    slice has its own units.
    """
    start = _solver_input(z, guess)
    pattern = _gap_pattern(z, gaps)
    order = _axes_by_length(z.shape)
    axes = [order.index(axis) for axis in axes_to_fit(z, unit_axes)]
    prior = fit_prior(start, pattern, axes, rng)
    values = _clipped_output(krige(start, pattern, prior, MEDIUM), z)
    return KrigingModel(values, prior, pattern.scattered_axes)


def guess_from_neighbours(z: Tensor, guess: Tensor, gaps: Array) -> Tensor:
    """Krige the NaN of `z` roughly under the smoothness prior. See `fit_kriging` for the rest."""
    prior = smoothness_prior(_sort_axes(_rounded(z)))
    kriged = krige(_solver_input(z, guess), _gap_pattern(z, gaps), prior, ROUGH)
    return _restore_axes(kriged, z.shape)


def _solver_input(z: Tensor, guess: Tensor) -> Tensor:
    """Return `z` with a guess in place of its NaN: rounded, in float32 and with sorted axes."""
    return _sort_axes(_rounded(np.where(np.isnan(z), guess, z)).astype(np.float32))


def _clipped_output(kriged: Tensor, z: Tensor) -> Tensor:
    """Clip the solver's output to about the range of `z`, and restore the order of the axes."""
    lowest, highest = np.nanmin(z), np.nanmax(z)
    margin = MAX_OVERSHOOT * (highest - lowest)
    return _restore_axes(kriged.clip(float(lowest - margin), float(highest + margin)), z.shape)


def _rounded(z: Tensor) -> Tensor:
    """Round standardised values to multiples of `RESOLUTION`."""
    return np.asarray(np.round(z / RESOLUTION) * RESOLUTION)


def _gap_pattern(z: Tensor, gaps: Array) -> GapPattern:
    """Return the NaN of `z` for the solver, with sorted axes."""
    has_runs = run_axes(_sort_axes(gaps))
    scattered_axes = tuple(axis for axis in range(3) if not has_runs[axis])
    return GapPattern(_sort_axes(np.isnan(z)), scattered_axes)


def _axes_by_length(shape: tuple[int, ...]) -> list[int]:
    """Return the axes from the shortest to the longest."""
    return sorted(range(3), key=shape.__getitem__)


def _sort_axes(x: Tensor) -> Tensor:
    """Sort a tensor's axes by length, which makes its transforms fastest."""
    return np.ascontiguousarray(x.transpose(_axes_by_length(x.shape)))


def _restore_axes(x: Tensor, shape: tuple[int, ...]) -> Tensor:
    """Undo `_sort_axes` for a tensor that had this shape."""
    return np.ascontiguousarray(x.transpose(np.argsort(_axes_by_length(shape))))
