"""Array types, and small helpers for stacks of matrices."""

from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Tensor: TypeAlias = NDArray[Any]  # real, (rows, columns, tubes)
Stack: TypeAlias = NDArray[Any]  # Fourier slices, (frequencies, rows, columns)
Indices: TypeAlias = NDArray[np.intp]
Shape: TypeAlias = tuple[int, int, int]

EPS = float(np.finfo(np.float64).eps)


def adjoint(stack: Stack) -> Stack:
    return stack.conj().swapaxes(-1, -2)


def squared(values: Array) -> Array:
    """Squared magnitudes, without the square root that `abs` takes."""
    result: Array = values.real**2
    if np.iscomplexobj(values):
        result += values.imag**2
    return result


def energy(stack: Stack) -> Array:
    """Squared Frobenius norm of each matrix of a stack."""
    flat = np.ascontiguousarray(stack).reshape(len(stack), -1).view(np.float64)
    result: Array = np.vecdot(flat, flat)
    return result


@lru_cache(maxsize=8)
def fixed_noise(rows: int, cols: int) -> Array:
    """Uniform on (−1, 1), and the same in every run. For starting iterations."""
    noise = np.random.default_rng(0).uniform(-1, 1, (rows, cols))
    noise.flags.writeable = False
    return noise


def shape_text(shape: tuple[int, ...]) -> str:
    return "×".join(map(str, shape))
