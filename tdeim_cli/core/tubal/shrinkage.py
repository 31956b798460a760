"""Shrink the singular values of a tensor's Fourier slices, to keep only its strong patterns.

Both ways of filling gaps rest on this: `impute` for `fill`, and `completion` for the fits.
"""

import numpy as np

from ...base.arrays import Array, Stack, Tensor, adjoint, energy
from ...base.gaps import OTHER_AXES
from ...base.threads import map_threads
from .transform import RealFourier

STEPS = 6  # at each threshold
MOMENTUM = 0.8
BATCH_CELLS = 2**16  # about as many are shrunk at once
FIRST_HALVING = 3  # A higher threshold than this one would keep next to nothing.
HALVINGS = 26  # The Gram matrix resolves no smaller singular value.
RISEN = 1.02  # An error of this multiple of the least so far has risen.


def sum_of_means(x: Tensor, known: Array) -> Tensor:
    """Return the model a[i] + b[j] + c[k] that roughly fits the known cells. `x` must be finite."""
    model = np.zeros(x.shape)
    for other_axes in OTHER_AXES * 2:
        counts = np.maximum(known.sum(other_axes, keepdims=True), 1)
        model += ((x - model) * known).sum(other_axes, keepdims=True) / counts
    return model


def thresholds_for(x: Tensor) -> Array:
    """Return the thresholds to try on a tensor without gaps, each half of the one before."""
    fourier = RealFourier(x.shape[2:])
    largest = np.linalg.norm(fourier.forward(x), axis=(1, 2)).max()
    if not largest:
        return np.empty(0)
    return np.asarray(largest / 2.0 ** np.arange(FIRST_HALVING, HALVINGS))


def may_improve(errors: list[float], least_gain: float) -> bool:
    """Return whether a lower threshold may do better than those so far.

    `errors` has that of the sum of means, and then one for each threshold. One halving without gain
    may only be a gap between singular values, so three must gain less than the share `least_gain`.
    A rise is overfitting.
    """
    has_stalled = len(errors) > 4 and errors[-1] > (1 - least_gain) * errors[-4]
    has_risen = len(errors) > 2 and errors[-1] > RISEN * min(errors[1:])
    return not (has_stalled or has_risen)


def iterate(x: Tensor, known: Array, model: Tensor, threshold: float, steps: int = STEPS) -> Tensor:
    """Return a model after some steps, each of which puts the known cells back and shrinks."""
    before = model
    for _ in range(steps):
        ahead = model + MOMENTUM * (model - before)
        before = model
        model = _shrunk_tensor(np.where(known, x, ahead), threshold)
    return model


def _shrunk_tensor(x: Tensor, threshold: float) -> Tensor:
    """Return a tensor with all its Fourier slices shrunk."""
    if x.shape[2] == 1:  # A matrix is its own Fourier slice, and can stay real.
        return _shrunk(x.transpose(2, 0, 1), threshold).transpose(1, 2, 0)

    def shrink(slices: Stack) -> None:
        slices[:] = _shrunk(slices, threshold)

    fourier = RealFourier(x.shape[2:])
    stack = fourier.forward(x)
    # The batches depend only on the size, because they affect the rounding.
    count = min(x.size // BATCH_CELLS + 1, len(stack))
    map_threads(shrink, [stack[first::count] for first in range(count)], size=x.size)
    return fourier.inverse(stack)


def _shrunk(slices: Stack, threshold: float) -> Stack:
    """Replace every singular value s by max(s − threshold²/s, 0)."""
    if slices.shape[1] < slices.shape[2]:
        return _shrunk(slices.swapaxes(1, 2), threshold).swapaxes(1, 2)
    result = np.zeros_like(slices)
    gram = adjoint(slices) @ slices  # Its eigenvalues are the squares of the singular values.
    # No eigenvalue exceeds the Frobenius norm, so at a high threshold most slices just vanish.
    is_strong = energy(gram) > threshold**4
    if not is_strong.any():
        return result

    squares, v = np.linalg.eigh(gram[is_strong] if gram.imag.any() else gram[is_strong].real)
    factors = 1 - threshold**2 / np.maximum(squares, threshold**2)  # (slices, columns), rising
    count = max(1, int(np.count_nonzero(factors.any(axis=0))))
    v = v[:, :, -count:]
    result[is_strong] = slices[is_strong] @ (v * factors[:, None, -count:]) @ adjoint(v)
    return result
