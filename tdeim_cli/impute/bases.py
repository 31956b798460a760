"""An orthonormal basis for each axis of a tensor, and the tensor's coefficients in them.

All is in float32, which halves the time. Kriging is never so accurate that this would show.
"""

from functools import lru_cache
from typing import TypeAlias

import numpy as np
from scipy import fft

from ..base.arrays import Array, Tensor
from ..base.threads import thread_count

# Along a longer axis than this, the fast cosine transform is quicker than a product with a matrix.
LONGEST_MATRIX = 128
AWKWARD = 3  # It takes about this many times as long if the length has a large prime factor.
SHARED_FROM = 2**18  # cells, below which threads slow that transform

# A basis is a matrix with a vector in each row, or None for the cosines.
Bases: TypeAlias = tuple[Array | None, ...]
COSINES: Bases = (None, None, None)


@lru_cache(maxsize=6)
def cosine_matrix(length: int) -> Array:
    """Return the orthonormal cosines of this length as rows, from the slowest to the fastest."""
    return np.asarray(fft.dct(np.eye(length), axis=0, norm="ortho"), np.float32)


def times_along(matrix: Array, x: Tensor, axis: int) -> Tensor:
    """Return the tensor with each of its vectors along an axis multiplied by a matrix."""
    shape = list(x.shape)
    shape[axis] = len(matrix)
    if axis == 2:
        product = x.reshape(-1, x.shape[2]) @ matrix.T
    elif axis == 1:
        product = matrix @ x
    else:
        product = matrix @ x.reshape(len(x), -1)
    return np.asarray(product).reshape(shape)


def to_coefficients(x: Tensor, bases: Bases) -> Tensor:
    """Return a tensor's coefficients in the bases, as a new array."""
    return _transformed(x, bases, backward=False)


def to_cells(coefficients: Tensor, bases: Bases) -> Tensor:
    """Return the tensor that has these coefficients, as a new array."""
    return _transformed(coefficients, bases, backward=True)


def _is_long(length: int) -> bool:
    """Return whether the fast cosine transform is the quicker way along an axis of this length."""
    is_awkward = fft.next_fast_len(length) != length
    return length > LONGEST_MATRIX * (AWKWARD if is_awkward else 1)


def _transformed(x: Tensor, bases: Bases, backward: bool) -> Tensor:
    """Return a tensor with the basis of each axis applied, or with `backward` its transpose."""
    given = x
    for axis, basis in enumerate(bases):
        length = x.shape[axis]
        if length == 1:
            continue
        if basis is None and _is_long(length):
            fast = fft.idct if backward else fft.dct
            workers = thread_count() if x.size >= SHARED_FROM else 1
            x = fast(x, axis=axis, norm="ortho", overwrite_x=x is not given, workers=workers)
        else:
            matrix = cosine_matrix(length) if basis is None else basis
            x = times_along(matrix.T if backward else matrix, x, axis)
    return x
