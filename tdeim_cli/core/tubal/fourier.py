"""The Fourier transform along the tubes of a real tensor, and back.

The transform of a real tube is conjugate symmetric, so its first ⌊n3/2⌋ + 1 frequencies
determine it. Algorithms 1 to 3 work on those, and so do we. This half spectrum is a stack of shape
(frequencies, rows, columns), with the frequency first so that `@` multiplies every matrix.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, Stack, Tensor
from ...base.threads import map_threads

# A tile of this many values and its transform both stay in cache. Smaller ones would have the
# threads wait for each other's turns in Python.
TILE = 2**18
# A tile writes one value to every Fourier slice for every tube in it. With long tubes those writes
# would be too short, so a tile may grow up to a larger size to hold this many tubes.
FEWEST_TUBES = 128
LARGEST_TILE = 4 * TILE
# Where the tensor is stored column by column, a tile takes this many rows, or a little more.
COLUMN_MAJOR_HEIGHT = 8
# The transform costs less for every value than most work, so a job counts as this many times
# smaller when `map_threads` decides whether to start threads.
LIGHTNESS = 4


class Tile(NamedTuple):
    """A rectangle of whole tubes. It can be used directly as a tensor's index."""

    rows: slice
    cols: slice


def weights(n3: int) -> Array:
    """Return the weights with which the Fourier slices' squared norms sum to the tensor's.

    By Parseval's identity every slice of the full spectrum has the weight 1 / n3. A complex
    slice of the half spectrum stands for its conjugate too, and so counts twice.
    """
    result = np.full(n3 // 2 + 1, 2 / n3)  # (frequencies,)
    result[real_frequencies(n3)] = 1 / n3
    return result


def real_frequencies(n3: int) -> list[int]:
    """Return which Fourier slices are real: the first, and for an even length the last."""
    return [0] if n3 % 2 else [0, n3 // 2]


def tiles(x: Tensor) -> list[Tile]:
    """Cut `x` into cache-sized tiles, shaped to be read in the order of its memory."""
    rows, cols, n3 = x.shape
    fewest = min(FEWEST_TUBES, LARGEST_TILE // n3)
    tubes_per_tile = max(TILE // n3, fewest, 1)
    is_row_major = abs(x.strides[0]) >= abs(x.strides[1])
    widest = tubes_per_tile if is_row_major else max(tubes_per_tile // COLUMN_MAJOR_HEIGHT, 1)
    width = min(cols, widest)
    height = tubes_per_tile // width
    corners = product(range(0, rows, height), range(0, cols, width))
    return [Tile(slice(i, i + height), slice(j, j + width)) for i, j in corners]


def transform_tile(values: Tensor) -> Stack:
    """Return the half spectrum of a tensor that is small enough to be transformed at once."""
    with np.errstate(all="ignore"):  # Callers find NaN and overflow in the result.
        transformed = np.fft.rfft(np.ascontiguousarray(values, dtype=np.float64))
    return transformed.transpose(2, 0, 1)


def forward(x: Tensor) -> Stack:
    """Return the half spectrum of a real (rows, columns, n3) tensor."""
    rows, cols, n3 = x.shape
    stack = np.empty((n3 // 2 + 1, rows, cols), np.complex128)

    def transform(tile: Tile) -> None:
        stack[:, tile.rows, tile.cols] = transform_tile(x[tile])

    map_threads(transform, tiles(x), size=x.size // LIGHTNESS)
    return stack


def inverse(stack: Stack, n3: int) -> Tensor:
    """Return the real (rows, columns, n3) tensor that has this half spectrum."""
    _, rows, cols = stack.shape
    x = np.empty((rows, cols, n3))

    def transform_back(tile: Tile) -> None:
        spectra = stack[:, tile.rows, tile.cols].transpose(1, 2, 0)  # (height, width, frequencies)
        np.fft.irfft(spectra, n3, out=x[tile])

    map_threads(transform_back, tiles(x), size=x.size // LIGHTNESS)
    return x
