"""Dense factorisations of stacks of matrices, with the project's rules on rank and failure."""

import numpy as np

from ...base.arrays import EPS, Array, Stack, adjoint
from ...base.errors import WorkError
from ...base.threads import blas_is_single_threaded


def svd(stack: Stack) -> tuple[Stack, Array, Stack]:
    """The economy SVD (u, s, vh) of each matrix, by the slower driver where the fast one fails."""
    try:
        u, s, vh = np.linalg.svd(stack, full_matrices=False)
    except np.linalg.LinAlgError:
        import scipy.linalg

        try:
            each = [scipy.linalg.svd(a, full_matrices=False, lapack_driver="gesvd") for a in stack]
        except np.linalg.LinAlgError as error:
            raise WorkError(
                "An SVD did not converge with either LAPACK driver. Try another basis or rank."
            ) from error
        u, s, vh = map(np.array, zip(*each, strict=True))
    return u, s, vh


def cutoff(largest: float, *sides: int) -> float:
    """The singular value at or below which a matrix with these sides holds only rounding.

    `largest` is taken over all Fourier slices. The transform spreads each slice's rounding over
    the others, so a slice that holds nothing else must not be inverted.
    """
    return max(sides) * EPS * largest


def reciprocal(values: Array, floor: float) -> Array:
    result: Array = np.divide(1, values, out=np.zeros_like(values), where=values > floor)
    return result


def pseudoinverse(stack: Stack, floor: float | None = None) -> Stack:
    u, s, vh = svd(stack)
    if floor is None:
        floor = cutoff(s.max(), *stack.shape[1:])
    result: Stack = adjoint(vh) * reciprocal(s, floor)[:, None, :] @ adjoint(u)
    return result


def qr(a: Array) -> tuple[Array, Array]:
    """The economy QR of a matrix, or of each one in a stack."""
    rows, cols = a.shape[-2:]
    # While BLAS has threads, going back and forth sets SciPy's spinning against NumPy's.
    if rows < cols or rows * cols**2 < 2**15 or not blas_is_single_threaded():
        return np.linalg.qr(a)
    if a.ndim == 2:
        return _tall_qr(a)
    q, r = map(np.array, zip(*map(_tall_qr, a), strict=True))
    return q, r


def _tall_qr(a: Array) -> tuple[Array, Array]:
    from scipy.linalg import get_lapack_funcs

    factorise, expand = get_lapack_funcs(("geqrf", "orgqr"), (a,))
    packed, reflectors, *_ = factorise(a, lwork=64 * a.shape[1])
    r = np.triu(packed[: a.shape[1]])
    return expand(packed, reflectors, lwork=64 * a.shape[1], overwrite_a=True)[0], r


def upper_inverse(triangles: Stack) -> Stack:
    """The inverse of each upper triangular matrix of a stack."""
    from scipy.linalg import get_lapack_funcs

    rows, cols = triangles.shape[1:]
    if rows < 16 or rows != cols:  # Too small to be worth a call each, or an error.
        return np.linalg.inv(triangles)
    (invert,), inverses = get_lapack_funcs(("trtri",), (triangles,)), triangles.copy()
    if any(invert(each.T, lower=True, overwrite_c=True)[1] for each in inverses):
        raise np.linalg.LinAlgError("a triangle is singular")
    return inverses
