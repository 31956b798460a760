"""The Gaussian prior of kriging: an orthonormal basis per axis, and a variance per coefficient.

The cosines of the DCT suit an axis such as time, along which neighbours are alike. Series come in
no order, so their basis is fitted: it is the eigenvectors of their covariance.

Everything is in float32, which halves the time. The rounding is far below the error of kriging.
"""

from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import fft, ndimage, sparse

from ..base.arrays import Array, Tensor
from ..base.gaps import OTHER_AXES
from ..base.threads import thread_count
from .known_cells import is_smooth, neighbour_difference

# Along a longer axis than this, the fast DCT is quicker than a product with its matrix.
MAX_MATRIX_LENGTH = 128
PRIME_SLOWDOWN = 3  # The DCT takes about this many times as long with a large prime factor.
MIN_THREADED_SIZE = 2**18  # cells, below which threads slow the DCT

MIN_PRECISION = 0.01  # of the smoothness prior, so that even the mean has a finite variance
MIN_DIFFERENCE = 1e-6  # Equal neighbours count as differing by this mean square.

MAX_FITTED_LENGTH = 512  # A longer axis keeps the cosines, as fitting its basis costs too much.
# The covariance of n slices is fitted if each has this many times n cells. Along a smooth axis the
# cosines are hard to beat, so it takes more.
SAMPLES_IF_ROUGH = 10
SAMPLES_IF_SMOOTH = 100
# The few largest coefficients along the other axes would dominate a covariance, so each is divided
# by its variance to this power. The power 0.5 would whiten them fully.
WHITENING_POWER = np.float32(0.25)

MIN_AVERAGED = 60  # squares in each entry of a variance factor. Thin slices are pooled to reach it.
KNOT_SPACING = 0.35  # for smoothing the variances, in the logarithm of a coefficient's index
TINY_SQUARE = np.float32(1e-10)  # keeps a variance factor above 0
MIN_VARIANCE = np.float32(1e-7)  # A smaller one would leave no digits of float32 for the others.

# A basis is a matrix with a vector in each row, or None for the cosines.
Bases: TypeAlias = tuple[Array | None, ...]
COSINES: Bases = (None, None, None)


class Prior(NamedTuple):
    """A Gaussian model of a standardised tensor, whose coefficients are independent."""

    bases: Bases
    variances: Tensor  # of each coefficient


def to_coefficients(x: Tensor, bases: Bases) -> Tensor:
    """Return a tensor's coefficients in the bases, as a new array."""
    return _transform(x, bases, inverse=False)


def to_cells(coefficients: Tensor, bases: Bases) -> Tensor:
    """Return the tensor that has these coefficients, as a new array."""
    return _transform(coefficients, bases, inverse=True)


def _transform(x: Tensor, bases: Bases, inverse: bool) -> Tensor:
    """Apply the basis of each axis to a tensor, or with `inverse` its transpose."""
    original = x
    for axis, basis in enumerate(bases):
        length = x.shape[axis]
        if length == 1:
            continue
        if basis is None and _prefers_fast_dct(length):
            dct = fft.idct if inverse else fft.dct
            workers = thread_count() if x.size >= MIN_THREADED_SIZE else 1
            x = dct(x, axis=axis, norm="ortho", overwrite_x=x is not original, workers=workers)
        else:
            matrix = _dct_matrix(length) if basis is None else basis
            x = _mode_product(matrix.T if inverse else matrix, x, axis)
    return x


def _prefers_fast_dct(length: int) -> bool:
    """Return whether the fast DCT is quicker than a matrix product at this length."""
    has_large_prime = fft.next_fast_len(length) != length
    return length > MAX_MATRIX_LENGTH * (PRIME_SLOWDOWN if has_large_prime else 1)


@lru_cache(maxsize=6)
def _dct_matrix(length: int) -> Array:
    """Return the orthonormal cosines of this length as rows, from the lowest frequency up."""
    return np.asarray(fft.dct(np.eye(length), axis=0, norm="ortho"), np.float32)


def _mode_product(matrix: Array, x: Tensor, axis: int) -> Tensor:
    """Multiply each of a tensor's vectors along an axis by a matrix."""
    shape = list(x.shape)
    shape[axis] = len(matrix)
    if axis == 2:
        product = x.reshape(-1, x.shape[2]) @ matrix.T
    elif axis == 1:
        product = matrix @ x
    else:
        product = matrix @ x.reshape(len(x), -1)
    return np.asarray(product).reshape(shape)


def smoothness_prior(z: Tensor) -> Prior:
    """Return a prior that assumes only that neighbours are as alike as they are in `z`.

    For coefficients c with variances p, Σ c²/p is then the sum of all squared differences of
    neighbours, each divided by their mean along that axis. `z` has NaN in its gaps.
    """
    precisions = np.full(z.shape, MIN_PRECISION, np.float32)
    for axis, length in enumerate(z.shape):
        difference = neighbour_difference(z, axis)
        if np.isnan(difference):
            continue
        # Σ (x[i + 1] − x[i])² for each of the cosines
        roughness = 2 - 2 * np.cos(np.pi * np.arange(length) / length)
        np.moveaxis(precisions, axis, -1)[...] += roughness / (difference + MIN_DIFFERENCE)
    return Prior(COSINES, 1 / precisions)


def axes_to_fit(z: Tensor, unit_axes: tuple[int, ...]) -> list[int]:
    """Return the axes whose bases are worth fitting. `z` has NaN in its gaps."""
    axes = []
    for axis, length in enumerate(z.shape):
        samples = z.size / length**2
        if not 1 < length <= MAX_FITTED_LENGTH or samples < SAMPLES_IF_ROUGH:
            continue
        # Only the cosines can fill a slice that has no known cell.
        has_empty_slice = np.isnan(z).all(OTHER_AXES[axis]).any()
        has_plenty = samples >= SAMPLES_IF_SMOOTH and not has_empty_slice
        if axis in unit_axes or has_plenty or not is_smooth(z, axis):
            axes.append(axis)
    return axes


def estimate_prior(x: Tensor, bases: Bases, axes: list[int]) -> Prior:
    """Estimate the prior of a tensor without gaps, and refit the bases of these axes."""
    coefficients = to_coefficients(x, bases)
    variances = estimate_variances(coefficients)
    if not axes:
        return Prior(bases, variances)

    new_bases = list(bases)
    for axis in axes:
        whitened = coefficients * variances.mean(axis, keepdims=True) ** -WHITENING_POWER
        cosines = _dct_matrix(x.shape[axis])
        basis = bases[axis]
        if basis is not None:  # Go back to the cosines along this axis.
            whitened = _mode_product(cosines @ basis.T, whitened, axis)
        samples = np.moveaxis(whitened, axis, 0).reshape(len(cosines), -1)
        _, vectors = np.linalg.eigh(_shrunk_covariance(samples.astype(float)))
        largest_first = vectors[:, ::-1]
        new_bases[axis] = (largest_first.T @ cosines).astype(np.float32)
    fitted = tuple(new_bases)
    return Prior(fitted, estimate_variances(to_coefficients(x, fitted)))


def _shrunk_covariance(samples: Array) -> Array:
    """Return the covariance of the rows, with their correlations shrunk toward 0.

    As in Ledoit and Wolf's estimator, they shrink by the share of their squared sum that chance
    alone would give. So the eigenvectors stay the cosines unless the data shows better ones.
    """
    norms = np.linalg.norm(samples, axis=1) + np.finfo(np.float32).tiny
    unit_rows = samples / norms[:, None]
    correlations = unit_rows @ unit_rows.T
    diagonal = np.diag(np.diag(correlations))

    # Both are sums over all pairs of different rows.
    observed = np.sum((correlations - diagonal) ** 2)
    squares = unit_rows**2
    by_chance = max(np.sum(squares.sum(axis=0) ** 2) - np.sum(squares**2), 0)
    shrinkage = by_chance / observed if by_chance < observed else 1.0
    shrunk = correlations + shrinkage * (diagonal - correlations)
    return np.asarray(shrunk * norms * norms[:, None])


def estimate_variances(coefficients: Tensor) -> Tensor:
    """Estimate the variance of each coefficient from a single tensor.

    One squared coefficient is a very noisy estimate of its variance. So the variances are modelled
    as a product of one factor for each axis, times a smooth remainder.
    """
    remainder = coefficients**2 + TINY_SQUARE
    product = np.ones((1, 1, 1), np.float32)
    for axis in range(3):
        factor = _variance_factor(remainder, axis)
        remainder /= factor
        product = product * factor
    return np.asarray(product * _smooth(remainder) + MIN_VARIANCE)


def _variance_factor(squares: Tensor, axis: int) -> Tensor:
    """Return the mean of each slice along an axis, or of a few neighbouring ones."""
    means = squares.mean(OTHER_AXES[axis], keepdims=True, dtype=float)
    per_slice = squares.size // means.size
    width = MIN_AVERAGED // per_slice // 2 * 2 + 1  # odd, so that the window is centred
    averaged = ndimage.correlate1d(means, np.full(width, 1 / width), axis)
    return np.asarray(averaged, np.float32)


def _smooth(x: Tensor) -> Tensor:
    """Average a tensor around a few knots on each axis, and interpolate between them."""
    knots = [_knots(length) for length in x.shape]
    for axis in reversed(range(3)):  # The last axis is the longest, so it cuts the work most.
        x = _sparse_mode_product(knots[axis].averaging, x, axis)
    for axis in range(3):
        x = _sparse_mode_product(knots[axis].interpolating, x, axis)
    return np.ascontiguousarray(x)


class _Knots(NamedTuple):
    """The sparse matrices that map the indices of an axis to its knots and back."""

    averaging: Any  # (knots, length)
    interpolating: Any  # (length, knots)


@lru_cache(maxsize=6)
def _knots(length: int) -> _Knots:
    """Return the matrices that share each index between its two nearest knots.

    The knots are dense among the first coefficients, where the variance changes fastest.
    """
    indices = np.arange(length)
    knots_below, fractions = np.divmod(np.log1p(indices) / KNOT_SPACING, 1)
    weights = np.concatenate([1 - fractions, fractions]).astype(np.float32)
    knots = np.concatenate([knots_below, knots_below + 1]).astype(int)
    hats = sparse.csr_array((weights, (knots, np.tile(indices, 2))))
    totals = hats.sum(axis=1)
    hats = hats[np.flatnonzero(totals)]
    averaging = hats.multiply(1 / totals[totals > 0, None])
    return _Knots(averaging.tocsr(), hats.T.tocsr())


def _sparse_mode_product(matrix: Any, x: Tensor, axis: int) -> Tensor:
    """Multiply each of a tensor's vectors along an axis by a sparse matrix."""
    vectors = np.moveaxis(x, axis, 0)
    product = matrix @ vectors.reshape(len(vectors), -1)
    return np.moveaxis(np.asarray(product).reshape(-1, *vectors.shape[1:]), 0, axis)
