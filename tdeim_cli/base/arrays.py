"""Array types, and small helpers for stacks of matrices."""

import math
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Tensor: TypeAlias = NDArray[Any]  # (rows, columns, n3), or with several tube axes in place of n3
Stack: TypeAlias = NDArray[Any]  # Fourier slices, (frequencies, rows, columns)
Indices: TypeAlias = NDArray[np.intp]
Shape: TypeAlias = tuple[int, int, int]  # (rows, columns, n3)

EPS = float(np.finfo(np.float64).eps)
ROUNDING_LEVEL = 1e-11  # A relative error below this is rounding noise.


def flat_shape(shape: tuple[int, ...]) -> Shape:
    """Return a tensor's shape as (rows, columns, n3), where n3 counts all the values of a tube."""
    rows, cols, *tube_shape = shape
    return rows, cols, math.prod(tube_shape)


def double_type(dtype: np.dtype[Any]) -> type[np.float64 | np.complex128]:
    """Return the type in which to compute with such values: complex128 or float64."""
    return np.complex128 if dtype.kind == "c" else np.float64


def real_parts(values: Array) -> tuple[Array, ...]:
    """Return views of the real and the imaginary part, or a real array alone."""
    return (values.real, values.imag) if np.iscomplexobj(values) else (values,)


def adjoint(stack: Stack) -> Stack:
    """Return the conjugate transpose of a matrix, or of every matrix of a stack."""
    return stack.conj().swapaxes(-1, -2)


def inner_products(rows: Stack, others: Stack) -> Stack:
    """Return rows·othersᴴ, without a conjugated copy of `others`, which is usually the larger."""
    products: Stack = (rows.conj() @ others.swapaxes(1, 2)).conj()
    return products


def squared(values: Array) -> Array:
    """Return the squared magnitudes, without the square root that `abs` takes."""
    result: Array = values.real**2
    if np.iscomplexobj(values):
        result += values.imag**2
    return result


def energy(stack: Stack) -> Array:
    """Return the squared Frobenius norm of every matrix of a float64 or complex128 stack.

    Throughout the project, an energy is such a squared norm.
    """
    flat = np.ascontiguousarray(stack).reshape(len(stack), -1)
    reals = flat.view(np.float64)  # A complex value counts as two real ones.
    result: Array = np.vecdot(reals, reals)  # (frequencies,)
    return result


@lru_cache(maxsize=8)
def fixed_noise(rows: int, cols: int) -> Array:
    """Return a read-only matrix that is uniform on (−1, 1), and the same in every run.

    Iterations start from it, so that their results need no seed.
    """
    noise = np.random.default_rng(0).uniform(-1, 1, (rows, cols))
    noise.flags.writeable = False
    return noise


def shape_text(shape: tuple[int, ...]) -> str:
    """Return a shape as messages show it, such as "144×176×150"."""
    return "×".join(map(str, shape))


def root_mean_square(values: Array) -> float:
    """Return the root mean square of some values, even where their squares would overflow."""
    largest = float(np.abs(values).max()) or 1
    return largest * float(np.sqrt(np.mean((values / largest) ** 2)))
