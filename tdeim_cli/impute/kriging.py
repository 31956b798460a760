"""Step 4: kriging, which gives the gaps the values that are likeliest under a Gaussian prior.

The prior says that a tensor's coefficients c, in some bases, are independent with variances p. So
the likeliest values minimise Σ c²/p. That is a linear system in the gaps, and applying its matrix
takes one transform there and back, which suits conjugate gradients.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Tensor
from .bases import COSINES, Bases, to_cells, to_coefficients
from .known_cells import nearest_change

NEGLIGIBLE = 1e-20  # A smaller r·M⁻¹r is rounding, as the data has the spread 1.
LEAST_PRECISION = 0.01  # of the first prior, in which even the mean has a finite variance
LEAST_CHANGE = 1e-6  # Neighbours that are equal count as differing by this mean square.
SCATTER_WEIGHT = 0.25  # see `_preconditioner`


class Prior(NamedTuple):
    """A Gaussian model of a standardised tensor."""

    bases: Bases
    variances: Tensor  # of each coefficient


class Effort(NamedTuple):
    """When conjugate gradients end, whichever comes first."""

    steps: int
    # when r·M⁻¹r, of the residual r and the preconditioner M, is this share of what it was at first
    tolerance: float


ROUGH = Effort(steps=6, tolerance=1e-5)  # for a guess or a draw, which only serves the learning
FAIR = Effort(steps=50, tolerance=1e-4)  # for a trial, from which the result goes on
FULL = Effort(steps=50, tolerance=1e-5)  # for the result


class Unknown(NamedTuple):
    """The cells that kriging is to find."""

    cells: Array  # boolean
    scattered_axes: tuple[int, ...]  # those along which a gap does not tend to go on


def first_prior(z: Tensor) -> Prior:
    """Return the prior which says only that neighbours are as alike as they are seen to be.

    Its Σ c²/p is the sum of all squared differences of neighbours, each over their mean along that
    axis. `z` has NaN in its gaps.
    """
    precisions = np.full(z.shape, LEAST_PRECISION, np.float32)
    for axis, length in enumerate(z.shape):
        change = nearest_change(z, axis)
        if np.isnan(change):
            continue
        # Σ (x[i + 1] − x[i])² for each of the cosines
        roughness = 2 - 2 * np.cos(np.pi * np.arange(length) / length)
        np.moveaxis(precisions, axis, -1)[...] += roughness / (change + LEAST_CHANGE)
    return Prior(COSINES, 1 / precisions)


def krige(
    start: Tensor, unknown: Unknown, prior: Prior, effort: Effort, noise: Tensor | None = None
) -> Tensor:
    """Return `start` with its unknown cells moved to their mean, given the other cells.

    With `noise`, which is white and of variance 1, they are a random draw about that mean instead.
    The method is preconditioned conjugate gradients.
    """
    precisions = 1 / prior.variances
    rough_inverse = _preconditioner(precisions, unknown.scattered_axes)
    in_gaps = unknown.cells.astype(np.float32)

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
        # The noise is drawn for the cells and then transformed. Were it drawn for the coefficients,
        # the result would depend on the signs that LAPACK happens to give to the bases.
        residual += weighted(noise, np.sqrt(precisions))

    direction = weighted(residual, rough_inverse)
    size = float(np.vdot(residual, direction))  # r·M⁻¹r
    small_enough = max(effort.tolerance * size, NEGLIGIBLE)
    for step in range(1, effort.steps + 1):
        if size <= small_enough:
            break
        response = weighted(direction, precisions)
        stride = size / float(np.vdot(direction, response))
        solution += stride * direction
        if step == effort.steps:
            break
        residual -= stride * response
        descent = weighted(residual, rough_inverse)
        new_size = float(np.vdot(residual, descent))
        direction *= new_size / size
        direction += descent
        size = new_size
    return solution


def _preconditioner(precisions: Tensor, scattered_axes: tuple[int, ...]) -> Tensor:
    """Return the weights of coefficients that roughly invert the system's matrix.

    Within a wide gap those are the variances. But a cell whose neighbours along some axes are known
    is held by all the frequencies along those, so a share of their typical precision is added.
    Without such axes, that only scales all the weights alike.
    """
    typical = np.exp(np.log(precisions).mean(scattered_axes, keepdims=True))
    return np.asarray(1 / (precisions + SCATTER_WEIGHT * typical))
