"""The t-product algebra of real third-order tensors (Algorithms 1 and 2)."""

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Tensor, adjoint, shape_text
from ...base.checks import as_finite_tensor, as_tensor, check_integer
from ...base.errors import InputError
from ..matrix import linalg
from . import fourier


def tprod(a: ArrayLike, b: ArrayLike) -> Tensor:
    """The t-product of an (m, k, tubes) and a (k, n, tubes) tensor, of shape (m, n, tubes)."""
    left, right = as_finite_tensor(a, "a"), as_finite_tensor(b, "b")
    if left.shape[1:] != (right.shape[0], right.shape[2]):
        raise InputError(
            f"Cannot multiply {shape_text(left.shape)} by {shape_text(right.shape)}. "
            "The shapes must be (m, k, tubes) and (k, n, tubes)."
        )
    return fourier.inverse(fourier.forward(left) @ fourier.forward(right), left.shape[2])


def ttranspose(a: ArrayLike) -> Tensor:
    """Transpose every frontal slice, and reverse the order of all but the first."""
    tensor = as_tensor(a, "a")
    return tensor.transpose(1, 0, 2)[:, :, -np.arange(tensor.shape[2])]


def teye(n: int, tubes: int) -> Tensor:
    """The (n, n, tubes) identity of the t-product."""
    identity = np.zeros((check_integer(n, "n", 1), n, check_integer(tubes, "tubes", 1)))
    np.fill_diagonal(identity[:, :, 0], 1)
    return identity


def tinv(a: ArrayLike) -> Tensor:
    """The inverse of an (n, n, tubes) tensor. A singular one raises ValueError."""
    tensor = as_finite_tensor(a, "a")
    rows, cols, tubes = tensor.shape
    if rows != cols:
        raise InputError(f"A {shape_text(tensor.shape)} tensor is not square. Use tpinv.")
    u, s, vh = linalg.svd(fourier.forward(tensor))
    if s.min() <= linalg.cutoff(s.max(), rows, tubes):
        raise InputError("The tensor is singular to working precision. Use tpinv.")
    return fourier.inverse(adjoint(vh) / s[:, None, :] @ adjoint(u), tubes)


def tpinv(a: ArrayLike) -> Tensor:
    """The Moore–Penrose inverse of an (m, n, tubes) tensor, of shape (n, m, tubes).

    Singular values up to max(m, n)·eps of the largest in any Fourier slice count as zero.
    """
    tensor = as_finite_tensor(a, "a")
    return fourier.inverse(linalg.pseudoinverse(fourier.forward(tensor)), tensor.shape[2])
