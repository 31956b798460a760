"""The Gram eigenproblem and inverse straight from BLAS and LAPACK, through SciPy's Cython API.

ctypes releases the GIL, and only the wanted eigenvectors are formed. On two threads that is three
times as fast as `scipy.linalg.eigh`, and twice as fast as `scipy.linalg.inv`.
"""

import ctypes
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache

import numpy as np

from ...base.arrays import EPS, Array, fixed_noise
from ...base.errors import WorkError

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
    if type(value) is float:
        return ctypes.byref(ctypes.c_double(value))
    if type(value) is int and abs(value) < 2**31:
        return ctypes.byref(ctypes.c_int(value))
    raise TypeError(f"{value!r} cannot be passed to LAPACK")


def _blas(name: str, *arguments: Array | bytes | float) -> None:
    _routine(name)(*map(_by_reference, arguments))


def _lapack(name: str, *arguments: Array | bytes | float) -> None:
    info = np.zeros(1, np.intc)
    _blas(name, *arguments, info)
    if info[0]:
        raise np.linalg.LinAlgError(f"{name} failed with code {info[0]}")


def ridge_inverse(gram: Array, ridge: float) -> Array:
    """(gram + ridge·I)⁻¹ for a real `gram`. A LinAlgError says that it is not positive definite."""
    half, n = np.ascontiguousarray(np.tril(gram), np.float64), len(gram)
    half[np.diag_indices(n)] += ridge
    for routine in ("dpotrf", "dpotri"):
        _lapack(routine, b"U", n, half, n)
    half[np.diag_indices(n)] /= 2
    whole: Array = half + half.T
    return whole


class GramSpectrum:
    """The eigenvalues of a·aᴴ, descending, and on request its leading eigenvectors."""

    def __init__(self, a: Array) -> None:
        self._real = not np.iscomplexobj(a)
        a = np.ascontiguousarray(a, np.float64 if self._real else np.complex128)
        n, k = a.shape
        # Fortran reads each C-ordered array transposed, so it works on the conjugate of a·aᴴ.
        self._gram, self._reflectors = np.empty((n, n), a.dtype), np.empty(n, a.dtype)
        _blas("dsyrk" if self._real else "zherk", b"U", b"C", n, k, 1.0, a, k, 0.0, self._gram, n)
        self._diagonal, self._beside = np.empty(n), np.zeros(n)
        outputs = (self._diagonal, self._beside, self._reflectors)
        # LAPACK takes its block size from the workspace, and small matrices want small blocks.
        self._block = 8 if n < 256 else 64
        work = np.empty(self._block * n, a.dtype)
        _lapack(
            "dsytrd" if self._real else "zhetrd", b"U", n, self._gram, n, *outputs, work, work.size
        )
        values = self._diagonal.copy()
        _lapack("dsterf", n, values, self._beside.copy())
        self.values = values[::-1]

    def vectors(self, count: int) -> Array:
        """As columns. Their eigenvalues must be distinct."""
        n = len(self.values)
        rows = self._tridiagonal_vectors(count).astype(self._gram.dtype)
        # LAPACK keeps a block reflector's triangle in a further 65×64 entries.
        work = np.empty(self._block * count + 65 * 64, rows.dtype)
        arguments = (n, count, self._gram, n, self._reflectors, rows, n, work, work.size)
        _lapack("dormtr" if self._real else "zunmtr", b"L", b"U", b"N", *arguments)
        return rows.conj().T

    def _tridiagonal_vectors(self, count: int) -> Array:
        """Two steps of inverse iteration, with all the shifted matrices chained into one."""
        shifted = (self._diagonal - self.values[:count, None]).ravel() / self.values[0]
        below, size = np.tile(self._beside / self.values[0], count), shifted.size
        factors = (below, shifted, below.copy(), np.empty(size), np.empty(size, np.intc))
        with suppress(np.linalg.LinAlgError):  # An exact eigenvalue leaves a zero pivot.
            _lapack("dgttrf", size, *factors)
        shifted[np.abs(shifted) < EPS**2] = EPS**2
        rows = fixed_noise(count, len(self.values)).copy()
        for _ in range(2):
            _lapack("dgttrs", b"N", size, 1, *factors, rows, size)
            rows /= np.sqrt(np.vecdot(rows, rows))[:, None]
        # They are all but orthonormal, and one Newton step makes them so.
        result: Array = 1.5 * rows - 0.5 * (rows @ rows.T) @ rows
        return result
