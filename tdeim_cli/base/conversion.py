"""Turn the arrays that people have, from PyTorch, pandas and others, into NumPy's."""

import sys
from typing import Any

import numpy as np

from .arrays import Array
from .errors import InputError


def is_instance_of(x: object, module: str, name: str) -> bool:
    """Return whether `x` is an instance of a library's class, without importing the library."""
    kind = getattr(sys.modules.get(module), name, None)  # If `x` is one, the module is loaded.
    return kind is not None and isinstance(x, kind)


def as_array(x: Any, name: str = "the tensor") -> Array:
    """Return `x` as a NumPy array, which is a masked one only if some cell is missing.

    It shares the memory of `x` where it can. Messages call it `name`.
    """
    _refuse_sparse(x, name)
    if is_instance_of(x, "torch", "Tensor"):
        return _from_torch(x)
    if is_instance_of(x, "pandas", "DataFrame"):
        return _from_data_frame(x)
    if isinstance(x, list | tuple) and x and not np.isscalar(x[0]):
        return _from_parts([as_array(part, name) for part in x], name)
    mask = np.ma.getmask(x)  # This is any attribute named `_mask`, so it may be anything.
    if isinstance(mask, np.ndarray) and mask.dtype == bool and mask.any():
        return np.ma.MaskedArray(np.asarray(np.ma.getdata(x)), mask)
    array = np.asarray(x)
    # JAX and TensorFlow add bfloat16 and other short floats to NumPy, as types of the kind "V".
    is_short_float = array.dtype.kind == "V" and np.can_cast(array.dtype, np.float32)
    return array.astype(np.float32) if is_short_float else array


def _refuse_sparse(x: Any, name: str) -> None:
    """Raise an InputError if `x` is a sparse array of SciPy, of PyData or of PyTorch."""
    if any(is_instance_of(x, "scipy.sparse", kind) for kind in ("sparray", "spmatrix")):
        method = "toarray"
    elif is_instance_of(x, "sparse", "SparseArray"):
        method = "todense"
    elif is_instance_of(x, "torch", "Tensor") and "sparse" in str(x.layout):
        method = "to_dense"
    else:
        return
    raise InputError(f"{name} is a sparse array. Make it dense first, with its .{method}().")


def _from_torch(tensor: Any) -> Array:
    """Return the values of a PyTorch tensor, which may be a parameter or on another device."""
    torch = sys.modules["torch"]
    # NumPy has no bfloat16, float8 or complex32. Single precision holds their values exactly.
    if tensor.is_floating_point() and tensor.dtype not in (torch.float64, torch.float16):
        tensor = tensor.to(torch.float32)
    elif tensor.dtype == torch.complex32:
        tensor = tensor.to(torch.complex64)
    array: Array = tensor.numpy(force=True)
    return array


def _from_data_frame(frame: Any) -> Array:
    """Return the values of a DataFrame. The NA of a nullable column is a missing cell."""
    is_nullable = [not isinstance(dtype, np.dtype) for dtype in frame.dtypes]  # pandas' own types
    is_numeric = all(dtype.kind in "biuf" for dtype in frame.dtypes)
    if not (is_numeric and any(is_nullable)):
        return np.asarray(frame)
    values = frame.to_numpy(float, na_value=np.nan)
    return as_array(np.ma.MaskedArray(values, np.isnan(values) & is_nullable))


def _from_parts(parts: list[Array], name: str) -> Array:
    """Stack arrays along a new first axis. NumPy's own conversion would drop their masks."""
    if len({part.shape for part in parts}) > 1:
        raise InputError(f"{name} is a list of parts that differ in shape. Give them one shape.")
    stack = np.ma.stack if any(map(np.ma.isMaskedArray, parts)) else np.stack
    array: Array = stack(parts)
    return array
