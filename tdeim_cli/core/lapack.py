"""Factorisations straight from BLAS and LAPACK, so that threads can run them side by side.

SciPy's Python wrappers and `numpy.linalg.qr` hold the GIL, and `numpy.linalg.eigh` forms every
eigenvector. SciPy's Cython API has the same routines, and ctypes releases the GIL.
"""

import ctypes
import re
from collections.abc import Callable
from functools import cache

import numpy as np

from .arrays import Array
from .errors import WorkError

_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


@cache
def _routine(name: str) -> Callable[..., None]:
    from scipy.linalg import cython_blas, cython_lapack

    capsule = (cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__)[name]
    signature = _capsule_name(capsule)
    if not re.search(rb"[( ]int \*", signature):
        raise WorkError("This SciPy uses 64-bit LAPACK integers. Install SciPy's standard wheel.")
    prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * (signature.count(b",") + 1))
    return prototype(_capsule_pointer(capsule, signature))


def _by_reference(value: Array | bytes | float) -> object:
    if isinstance(value, np.ndarray):
        return value.ctypes.data
    if isinstance(value, bytes):
        return value
    return ctypes.byref(ctypes.c_int(value) if isinstance(value, int) else ctypes.c_double(value))


def _blas(name: str, *arguments: Array | bytes | float) -> None:
    _routine(name)(*map(_by_reference, arguments))


def _lapack(name: str, *arguments: Array | bytes | float) -> None:
    info = np.zeros(1, np.intc)
    _blas(name, *arguments, info)
    if info[0]:
        raise np.linalg.LinAlgError(f"{name} failed with code {info[0]}")


def gram_eigenpairs(a: Array, count: int) -> tuple[Array, Array]:
    """All eigenvalues of a·aᴴ, descending, and the first `count` eigenvectors as columns."""
    real = not np.iscomplexobj(a)
    a = np.ascontiguousarray(a, np.float64 if real else np.complex128)
    herk, hetrd, unmtr = ("dsyrk", "dsytrd", "dormtr") if real else ("zherk", "zhetrd", "zunmtr")
    n, k = a.shape
    # Fortran reads each C-ordered array transposed, so it works on the conjugate of a·aᴴ.
    gram = np.empty((n, n), a.dtype)
    _blas(herk, b"L", b"C", n, k, 1.0, a, k, 0.0, gram, n)

    values, off_diagonal, reflectors = np.empty(n), np.empty(n), np.empty(n, a.dtype)
    work = np.empty(64 * n + 65 * 64, a.dtype)
    _lapack(hetrd, b"L", n, gram, n, values, off_diagonal, reflectors, work, work.size)

    vectors = np.empty((n, n))
    floats, integers = np.empty(n * n + 4 * n + 1), np.empty(5 * n + 3, np.intc)
    scratch = (floats, floats.size, integers, integers.size)
    _lapack("dstedc", b"I", n, values, off_diagonal, vectors, n, *scratch)

    leading = np.array(vectors[::-1][:count], a.dtype, order="C")
    _lapack(unmtr, b"L", b"L", b"N", n, count, gram, n, reflectors, leading, n, work, work.size)
    return values[::-1], leading.conj().T


def qr(a: Array) -> tuple[Array, Array]:
    """The economy Householder QR of a matrix that is at least as tall as it is wide."""
    real = not np.iscomplexobj(a)
    q = np.array(a, np.float64 if real else np.complex128, order="F")
    m, n = q.shape
    reflectors, work = np.empty(n, q.dtype), np.empty(64 * n, q.dtype)
    _lapack("dgeqrf" if real else "zgeqrf", m, n, q, m, reflectors, work, work.size)
    r = np.triu(q[:n])
    _lapack("dorgqr" if real else "zungqr", m, n, n, q, m, reflectors, work, work.size)
    return q, r


def solve_positive(matrix: Array, vector: Array) -> Array:
    """By Cholesky, which overwrites the real, symmetric, positive definite `matrix`."""
    n, solution = len(vector), np.array(vector, np.float64)
    _lapack("dposv", b"L", n, 1, np.ascontiguousarray(matrix, np.float64), n, solution, n)
    return solution
