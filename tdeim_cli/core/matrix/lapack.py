"""The eigenproblem and the inverse of a Gram matrix, straight from BLAS and LAPACK.

SciPy's Python wrappers hold the GIL for the routines that we need. So these are called by ctypes,
through the function pointers of SciPy's Cython API, and several Fourier slices can be factorised at
once. Only the wanted eigenvectors are formed. On two threads that is three times as fast as
`scipy.linalg.eigh`, and twice as fast as `scipy.linalg.inv`.

Fortran reads a C-ordered array transposed. Its upper triangle, b"U", is therefore our lower one,
and its columns are our rows. The routines' arguments are described in the LAPACK Users' Guide.
"""

import ctypes
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import TypeAlias

import numpy as np

from ...base.arrays import EPS, Array, fixed_noise

# LAPACK takes its block size from the size of the workspace, and small matrices want small blocks.
SMALL_BLOCK = 8
LARGE_BLOCK = 64
LARGE_BLOCKS_FROM = 256  # rows
# dormtr keeps the triangle of a block of reflectors in this much further workspace.
TRIANGLE_WORK = 65 * 64

# With a shift that is accurate to rounding, one step nearly always suffices.
INVERSE_ITERATIONS = 2
# Stands in for a pivot of zero, which an exact eigenvalue leaves.
LEAST_PIVOT = EPS**2

# An array, a character option such as b"U", a Python float for a double, or a Python int.
Argument: TypeAlias = Array | bytes | float

# Cython exports a C function as a capsule, which holds its address and is named by its signature.
_NameGetter = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
_PointerGetter = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
_capsule_name = _NameGetter(("PyCapsule_GetName", ctypes.pythonapi))
_capsule_pointer = _PointerGetter(("PyCapsule_GetPointer", ctypes.pythonapi))

# Matches a 32-bit integer among the arguments of a signature such as b"void (char *, int *)".
_INT_ARGUMENT = re.compile(rb"[( ]int \*")
_INT_LIMIT = 2**31


def ridge_inverse(gram: Array, ridge: float) -> Array:
    """Return (gram + ridge·I)⁻¹ for a symmetric (n, n) matrix of float32 or float64, in that type.

    Raise a LinAlgError if the sum is not positive definite.
    """
    n = len(gram)
    precision = {"float32": "s", "float64": "d"}[gram.dtype.name]
    inverse = gram.copy(order="C")
    inverse[np.diag_indices(n)] += ridge
    try:
        call_lapack(f"{precision}potrf", b"U", n, inverse, n)  # the Cholesky factor, in place
    except UnsupportedLapackError:
        inverse_factor: Array = np.linalg.inv(np.linalg.cholesky(inverse))
        return inverse_factor.T @ inverse_factor
    call_lapack(f"{precision}potri", b"U", n, inverse, n)  # the inverse from that factor, in place
    # Both have written only the lower triangle.
    return np.where(np.tri(n, dtype=bool), inverse, inverse.T)


class GramEigenproblem:
    """The eigenvalues of a·aᴴ for an (n, k) matrix a, and on request its leading eigenvectors.

    Householder reflectors reduce a·aᴴ to a real tridiagonal matrix T with the same eigenvalues.
    The caller can look at those before it pays for any vector. Inverse iteration then finds the
    eigenvectors of T, and the reflectors turn them into those of a·aᴴ.

    Attributes
    ----------
    values : ndarray of shape (n,)
        The eigenvalues, descending.
    """

    def __init__(self, a: Array) -> None:
        """Form a·aᴴ, reduce it to T, and find the eigenvalues of T."""
        self._is_real = not np.iscomplexobj(a)
        dtype = np.float64 if self._is_real else np.complex128
        a = np.ascontiguousarray(a, dtype)
        n, k = a.shape
        self._block = SMALL_BLOCK if n < LARGE_BLOCKS_FROM else LARGE_BLOCK

        # Fortran sees aᵀ, so it forms and works on the conjugate of a·aᴴ.
        gram = np.empty((n, n), dtype)
        multiply = "dsyrk" if self._is_real else "zherk"
        call_blas(multiply, b"U", b"C", n, k, 1.0, a, k, 0.0, gram, n)

        diagonal = np.empty(n)
        off_diagonal = np.zeros(n)  # It has n − 1 entries, and a zero after them.
        scales = np.empty(n, dtype)
        work = np.empty(self._block * n, dtype)
        reduce = "dsytrd" if self._is_real else "zhetrd"
        call_lapack(reduce, b"U", n, gram, n, diagonal, off_diagonal, scales, work, work.size)
        self._diagonal = diagonal
        self._off_diagonal = off_diagonal
        self._reflectors = gram  # They have overwritten it.
        self._reflector_scales = scales

        ascending = diagonal.copy()
        call_lapack("dsterf", n, ascending, off_diagonal.copy())
        self.values = ascending[::-1]

    def vectors(self, count: int) -> Array:
        """Return the leading eigenvectors as (n, count) columns.

        Their eigenvalues must lie well apart, as `by_gram` checks. Inverse iteration would find
        the same vector twice for two that rounding cannot tell apart.
        """
        n = len(self.values)
        reflectors = self._reflectors
        scales = self._reflector_scales
        rows = self._tridiagonal_vectors(count).astype(reflectors.dtype)  # (count, n)
        work = np.empty(self._block * count + TRIANGLE_WORK, rows.dtype)
        apply = "dormtr" if self._is_real else "zunmtr"
        call_lapack(
            apply, b"L", b"U", b"N", n, count, reflectors, n, scales, rows, n, work, work.size
        )
        return rows.conj().T  # They were those of the conjugate of a·aᴴ.

    def _tridiagonal_vectors(self, count: int) -> Array:
        """Return the leading eigenvectors of T as (count, n) rows, by inverse iteration.

        Solving with T − λ·I magnifies the eigenvector of λ (Ipsen, SIAM Review 39, 1997). The
        matrices for all λ lie along the diagonal of one long tridiagonal matrix, kept apart by
        the zero that ends the off-diagonal, so that one call of LAPACK serves them all.
        """
        largest = self.values[0]  # Dividing by it lets LEAST_PIVOT be the same for any data.
        shifted = self._diagonal - self.values[:count, None]  # (count, n)
        diagonal = shifted.ravel() / largest  # (count · n,)
        below = np.tile(self._off_diagonal / largest, count)
        above = below.copy()
        size = diagonal.size

        # The LU factors overwrite the three diagonals, and fill in a fourth.
        far_above = np.empty(size)
        row_swaps = np.empty(size, np.intc)
        factors = (below, diagonal, above, far_above, row_swaps)
        with suppress(np.linalg.LinAlgError):  # It reports a zero pivot, but still finishes.
            call_lapack("dgttrf", size, *factors)
        diagonal[np.abs(diagonal) < LEAST_PIVOT] = LEAST_PIVOT

        rows = fixed_noise(count, len(self.values)).copy()
        for _ in range(INVERSE_ITERATIONS):
            call_lapack("dgttrs", b"N", size, 1, *factors, rows, size)
            rows /= np.sqrt(np.vecdot(rows, rows))[:, None]
        # They are nearly orthonormal, and one step of the Newton–Schulz iteration makes them so.
        orthonormal: Array = 1.5 * rows - 0.5 * (rows @ rows.T) @ rows
        return orthonormal


class UnsupportedLapackError(Exception):
    """SciPy was built on a LAPACK with 64-bit integers, which these bindings cannot call."""


def call_blas(name: str, *arguments: Argument) -> None:
    """Call a Fortran routine, which writes its results into the arrays that it is given."""
    routine = _routine(name)
    routine(*map(_by_reference, arguments))


def call_lapack(name: str, *arguments: Argument) -> None:
    """Call a routine whose last argument, left out here, is INFO. Raise LinAlgError if it fails."""
    info = np.zeros(1, np.intc)
    call_blas(name, *arguments, info)
    if info[0]:
        raise np.linalg.LinAlgError(f"{name} failed with code {info[0]}")


@cache
def _routine(name: str) -> Callable[..., None]:
    """Return a BLAS or LAPACK routine as a function whose arguments are all pointers."""
    from scipy.linalg import cython_blas, cython_lapack

    capsules = cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__
    capsule = capsules[name]
    signature = _capsule_name(capsule)
    if not _INT_ARGUMENT.search(signature):
        raise UnsupportedLapackError(name)
    argument_types = [ctypes.c_void_p] * (signature.count(b",") + 1)
    prototype = ctypes.CFUNCTYPE(None, *argument_types)
    return prototype(_capsule_pointer(capsule, signature))


def _by_reference(value: Argument) -> object:
    """Return a pointer to `value`, which is how Fortran takes every argument.

    Nothing checks the types after this, so any doubtful one, such as a NumPy scalar, is refused.
    """
    if isinstance(value, np.ndarray):
        return value.ctypes.data
    if isinstance(value, bytes):
        return value
    if type(value) is float:
        return ctypes.byref(ctypes.c_double(value))
    if type(value) is int and abs(value) < _INT_LIMIT:
        return ctypes.byref(ctypes.c_int(value))
    raise TypeError(f"{value!r} cannot be passed to LAPACK")
