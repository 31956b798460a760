"""Step 5: learn the prior from the tensor, by filling its gaps and looking at the result in turn.

The cosines suit an axis such as time, along which neighbours are alike. Places come in no order,
so their basis is learnt: it is the eigenvectors of their covariance.
"""

import numpy as np

from ..base.arrays import Array, Tensor
from ..base.gaps import OTHER_AXES
from .bases import COSINES, Bases, cosine_matrix, times_along, to_coefficients
from .known_cells import is_smooth
from .kriging import ROUGH, Prior, Unknown, krige
from .variances import estimate_variances

ROUNDS = 3  # A fourth gains nothing.
LONGEST_LEARNT = 512  # A longer axis keeps the cosines, as its basis would cost too much.
# A covariance of n slices is learnt if each has this many times n cells. Along a smooth axis the
# cosines are hard to beat, so that takes more.
SAMPLES_IF_ROUGH = 10
SAMPLES_IF_SMOOTH = 100
# The few strongest coefficients along the other axes would decide a covariance by themselves. So
# each is divided by its variance to this power. The power 0.5 would give all the same size.
EVENING_POWER = np.float32(0.25)


def axes_to_learn(z: Tensor, unit_axes: tuple[int, ...]) -> list[int]:
    """Return the axes whose bases are worth learning. `z` has NaN in its gaps."""
    axes = []
    for axis, length in enumerate(z.shape):
        samples = z.size / length**2
        if not 1 < length <= LONGEST_LEARNT or samples < SAMPLES_IF_ROUGH:
            continue
        # Only the cosines can fill a slice that has no known cell.
        has_empty_slice = np.isnan(z).all(OTHER_AXES[axis]).any()
        has_plenty = samples >= SAMPLES_IF_SMOOTH and not has_empty_slice
        if axis in unit_axes or has_plenty or not is_smooth(z, axis):
            axes.append(axis)
    return axes


def learn_prior(
    start: Tensor, unknown: Unknown, axes: list[int], rng: np.random.Generator
) -> Prior:
    """Return the prior that suits a tensor, whose unknown cells `start` has a first guess of.

    Between rounds the gaps are drawn at random. Their means would be smoother than the data, and so
    would teach the prior that the data is smoother than it is.
    """
    prior = _prior_of(start, COSINES, axes)
    draw = start
    for _ in range(ROUNDS - 1):
        noise = rng.standard_normal(start.shape, np.float32)
        draw = krige(draw, unknown, prior, ROUGH, noise)  # It goes on from the draw before.
        prior = _prior_of(draw, prior.bases, axes)
    return prior


def _prior_of(x: Tensor, bases: Bases, axes: list[int]) -> Prior:
    """Return the prior of a tensor without gaps, with the bases of these axes learnt anew."""
    coefficients = to_coefficients(x, bases)
    variances = estimate_variances(coefficients)
    if not axes:
        return Prior(bases, variances)

    new_bases = list(bases)
    for axis in axes:
        evened = coefficients * variances.mean(axis, keepdims=True) ** -EVENING_POWER
        cosines = cosine_matrix(x.shape[axis])
        basis = bases[axis]
        if basis is not None:  # Go back to the cosines along this axis, which None stands for.
            evened = times_along(cosines @ basis.T, evened, axis)
        samples = np.moveaxis(evened, axis, 0).reshape(len(cosines), -1)
        _, vectors = np.linalg.eigh(_shrunk_covariance(samples.astype(float)))
        strongest_first = vectors[:, ::-1]
        new_bases[axis] = (strongest_first.T @ cosines).astype(np.float32)
    learnt = tuple(new_bases)
    return Prior(learnt, estimate_variances(to_coefficients(x, learnt)))


def _shrunk_covariance(samples: Array) -> Array:
    """Return the covariance of the rows, with their correlations shrunk toward 0.

    They shrink by the share of their squared sum that chance alone would give, after Ledoit and
    Wolf. So where the data shows nothing better, the eigenvectors stay the cosines.
    """
    norms = np.linalg.norm(samples, axis=1) + np.finfo(np.float32).tiny
    unit_rows = samples / norms[:, None]
    correlations = unit_rows @ unit_rows.T
    diagonal = np.diag(np.diag(correlations))

    # Both are sums over all pairs of different rows.
    seen = np.sum((correlations - diagonal) ** 2)
    squares = unit_rows**2
    by_chance = np.sum(squares.sum(axis=0) ** 2) - np.sum(squares**2)
    shrinkage = by_chance / seen if by_chance < seen else 1.0
    shrunk = correlations + shrinkage * (diagonal - correlations)
    return np.asarray(shrunk * norms * norms[:, None])
