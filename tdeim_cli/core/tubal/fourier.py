"""The half spectrum of a real tensor: its first ⌊tubes/2⌋ + 1 Fourier slices, slice-major."""

from itertools import product

import numpy as np

from ...base.arrays import Array, Stack, Tensor
from ...base.threads import map_threads

# A tile of this many values and its transform both stay in a core's cache.
TILE = 2**16


def weights(tubes: int) -> Array:
    """Parseval: a squared norm is the sum of its Fourier slices' squared norms, so weighted."""
    result = np.full(tubes // 2 + 1, 2 / tubes)
    result[real_frequencies(tubes)] = 1 / tubes
    return result


def real_frequencies(tubes: int) -> list[int]:
    return [0] if tubes % 2 else [0, tubes // 2]


def tiles(x: Tensor) -> list[tuple[slice, slice]]:
    """Cache-sized rectangles of whole tubes, shaped to be read along the memory order of `x`."""
    rows, cols, tubes = x.shape
    # Long tubes still need long writes.
    count = max(TILE // tubes, min(128, 16 * TILE // tubes), 1)
    row_major = abs(x.strides[0]) >= abs(x.strides[1])
    width = min(cols, count if row_major else max(count // 8, 1))
    height = count // width
    return [
        (slice(i, i + height), slice(j, j + width))
        for i, j in product(range(0, rows, height), range(0, cols, width))
    ]


def transform_tile(tile: Tensor) -> Stack:
    with np.errstate(all="ignore"):  # Callers find NaN and overflow in the result.
        return np.fft.rfft(np.ascontiguousarray(tile, dtype=np.float64)).transpose(2, 0, 1)


def forward(x: Tensor) -> Stack:
    stack = np.empty((x.shape[2] // 2 + 1, *x.shape[:2]), np.complex128)

    def fill(tile: tuple[slice, slice]) -> None:
        stack[:, *tile] = transform_tile(x[tile])

    map_threads(fill, tiles(x), size=x.size // 4)
    return stack


def inverse(stack: Stack, tubes: int) -> Tensor:
    x = np.empty((*stack.shape[1:], tubes))

    def fill(tile: tuple[slice, slice]) -> None:
        np.fft.irfft(stack[:, *tile].transpose(1, 2, 0), tubes, out=x[tile])

    map_threads(fill, tiles(x), size=x.size // 4)
    return x
