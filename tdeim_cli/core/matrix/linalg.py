"""Dense factorisations of stacks of matrices, with the project's rules on rank and failure."""

from typing import NamedTuple

import numpy as np

from ...base.arrays import EPS, Array, Stack, adjoint
from ...base.errors import WorkError
from ...base.threads import blas_is_single_threaded

# Calling SciPy once for every matrix beats NumPy's one call for a stack only on larger matrices.
SCIPY_QR_FROM = 2**15  # rows · columns², which is about the work of a QR
QR_BLOCK = 64  # columns that LAPACK gets workspace to treat at once


class SVD(NamedTuple):
    """A stack of (m, n) matrices as u·diag(s)·vh, where k = min(m, n)."""

    u: Stack  # (frequencies, m, k)
    s: Array  # (frequencies, k), descending
    vh: Stack  # (frequencies, k, n)


class QR(NamedTuple):
    """An (m, n) matrix, or a stack of them, as q·r, where k = min(m, n)."""

    q: Array  # (..., m, k), with orthonormal columns
    r: Array  # (..., k, n), upper triangular


def svd(stack: Stack) -> SVD:
    """Return the economy SVD of every matrix of a stack."""
    try:
        return SVD(*np.linalg.svd(stack, full_matrices=False))
    except np.linalg.LinAlgError:
        return _slow_svd(stack)


def _slow_svd(stack: Stack) -> SVD:
    """Return the SVDs by LAPACK's gesvd, which can converge where NumPy's gesdd does not."""
    import scipy.linalg

    try:
        results = [scipy.linalg.svd(a, full_matrices=False, lapack_driver="gesvd") for a in stack]
    except np.linalg.LinAlgError as error:
        raise WorkError(
            "An SVD did not converge with either LAPACK driver. Try another basis or rank."
        ) from error
    u, s, vh = zip(*results, strict=True)
    return SVD(np.array(u), np.array(s), np.array(vh))


def cutoff(largest: float, *lengths: int) -> float:
    """Return the singular value at or below which a matrix is only rounding.

    `lengths` are those of its axes. `largest` is the largest singular value in any Fourier slice:
    the transform spreads every slice's rounding over the others, so a slice that contains nothing
    else must not be inverted.
    """
    return max(lengths) * EPS * largest


def reciprocal(values: Array, floor: float) -> Array:
    """Return 1 / values where they exceed `floor`, and 0 elsewhere."""
    result: Array = np.divide(1, values, out=np.zeros_like(values), where=values > floor)
    return result


def pseudoinverse(stack: Stack, floor: float | None = None) -> Stack:
    """Return the Moore–Penrose inverse of every matrix of a stack.

    Singular values up to `floor`, by default the `cutoff`, count as zero.
    """
    u, s, vh = svd(stack)
    if floor is None:
        floor = cutoff(s.max(), *stack.shape[1:])
    v_over_s = adjoint(vh) * reciprocal(s, floor)[:, None, :]
    result: Stack = v_over_s @ adjoint(u)
    return result


def qr(a: Array) -> QR:
    """Return the economy QR of a matrix, or of every matrix of a stack."""
    rows, cols = a.shape[-2:]
    is_tall_and_large = rows >= cols and rows * cols**2 >= SCIPY_QR_FROM
    # SciPy and NumPy each have a BLAS. While those have threads, the idle threads of one spin
    # and slow the other down.
    if not (is_tall_and_large and blas_is_single_threaded()):
        return QR(*np.linalg.qr(a))
    if a.ndim == 2:
        return _tall_qr(a)
    results = [_tall_qr(matrix) for matrix in a]
    q, r = zip(*results, strict=True)
    return QR(np.array(q), np.array(r))


def _tall_qr(a: Array) -> QR:
    """Return the QR of one matrix with no fewer rows than columns, by SciPy's LAPACK."""
    from scipy.linalg import get_lapack_funcs

    factorise, form_q = get_lapack_funcs(("geqrf", "orgqr"), (a,))
    cols = a.shape[1]
    work_size = QR_BLOCK * cols
    packed, scales, *_ = factorise(a, lwork=work_size)  # r on top, and the reflectors below it
    r = np.triu(packed[:cols])
    q, *_ = form_q(packed, scales, lwork=work_size, overwrite_a=True)
    return QR(q, r)


def upper_inverse(triangles: Stack) -> Stack:
    """Return the inverse of every upper triangular matrix of a stack.

    Raise a LinAlgError if one is singular, or if they are not square.
    """
    from scipy.linalg import get_lapack_funcs

    rows, cols = triangles.shape[1:]
    if rows != cols:
        raise np.linalg.LinAlgError("the triangles are not square")
    (invert,) = get_lapack_funcs(("trtri",), (triangles,))
    inverses = triangles.copy()
    for triangle in inverses:
        # The transpose is in Fortran's order, so LAPACK overwrites it and makes no copy.
        _, info = invert(triangle.T, lower=True, overwrite_c=True)
        if info:
            raise np.linalg.LinAlgError("a triangle is singular")
    return inverses
