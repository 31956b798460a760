"""Calling BLAS and LAPACK by ctypes, through the function pointers of SciPy's Cython API.

SciPy's Python wrappers hold the GIL for the routines that we need. ctypes releases it, so that
several Fourier slices can be factorised at once.
"""

import ctypes
import re
from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import numpy as np

from ...base.arrays import Array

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
