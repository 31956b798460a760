"""Cut a tensor into tiles: rectangles of whole tubes that are small enough to stay in cache."""

from itertools import product
from typing import NamedTuple

from ...base.arrays import Tensor, flat_shape

# A tile of this many values and its transform both stay in cache. Smaller ones would have the
# threads wait for each other's turns in Python.
TILE = 2**18
# A tile writes one value to every Fourier slice for every tube in it. With long tubes those writes
# would be too short, so a tile may grow up to a larger size to hold this many tubes.
FEWEST_TUBES = 128
LARGEST_TILE = 4 * TILE
# Where the tensor is stored column by column, a tile takes this many rows, or a little more.
COLUMN_MAJOR_HEIGHT = 8


class Tile(NamedTuple):
    """A rectangle of whole tubes. It can be used directly as a tensor's index."""

    rows: slice
    cols: slice


def tiles(x: Tensor) -> list[Tile]:
    """Cut `x` into cache-sized tiles, shaped to be read in the order of its memory."""
    rows, cols, n3 = flat_shape(x.shape)
    fewest = min(FEWEST_TUBES, LARGEST_TILE // n3)
    tubes_per_tile = max(TILE // n3, fewest, 1)
    is_row_major = abs(x.strides[0]) >= abs(x.strides[1])
    widest = tubes_per_tile if is_row_major else max(tubes_per_tile // COLUMN_MAJOR_HEIGHT, 1)
    width = min(cols, widest)
    height = tubes_per_tile // width
    corners = product(range(0, rows, height), range(0, cols, width))
    return [Tile(slice(i, i + height), slice(j, j + width)) for i, j in corners]
