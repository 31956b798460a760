"""How much memory there is, and how much a tensor needs."""

import math
import re
from contextlib import suppress

import numpy as np
from numpy.typing import DTypeLike

from . import cgroups
from .arrays import shape_text
from .errors import InputError

# Beside the tensor itself: its float64 spectrum, and half as much again to work in.
WORKING_BYTES_PER_VALUE = 12

_PREFIXES = "kMGTPE"
# Matches "2GB", "500 m" and "1.5GiB".
_SIZE = re.compile(
    r"\s*(?P<number>\d+\.?\d*|\.\d+)\s*(?P<prefix>[kmgt])(?P<binary>i?)b?\s*", re.IGNORECASE
)


def available() -> int:
    """Return the bytes of free memory, or fewer where a container or `ulimit -v` says so."""
    import psutil

    bytes_left = [psutil.virtual_memory().available, *cgroups.memory_left()]
    with suppress(ImportError):  # Windows has no such limit.
        import resource

        address_space, _ = resource.getrlimit(resource.RLIMIT_AS)
        if address_space > 0:
            bytes_left.append(address_space - psutil.Process().memory_info().vms)
    return int(min(bytes_left))


def needed(shape: tuple[int, ...], dtype: DTypeLike) -> int:
    """Return the bytes needed to load such a tensor and to compute its CUR in memory."""
    dtype = np.dtype(dtype)
    parts = 2 if dtype.kind == "c" else 1  # real and imaginary
    return math.prod(shape) * (dtype.itemsize + parts * WORKING_BYTES_PER_VALUE)


def require(shape: tuple[int, ...], dtype: DTypeLike, name: object) -> None:
    """Raise an InputError unless there is enough memory to work on such a tensor."""
    remedy = (
        "Use a part of it, or `tdeim compress`, which reads .npy, HDF5, Zarr, .y4m and .yuv files "
        "in chunks."
    )
    require_bytes(needed(shape, dtype), shape, name, remedy)


def require_bytes(size: int, shape: tuple[int, ...], name: object, remedy: str) -> None:
    """Raise an InputError unless this many bytes are free, for work on a tensor of this shape."""
    free = available()
    if size > free:
        raise InputError(
            f"{name} ({shape_text(shape)}) needs {size_text(size)} of memory, and "
            f"{size_text(free)} is available. {remedy}"
        )


def size_text(size: float) -> str:
    """Return a number of bytes as messages show it, such as "1.5 GB"."""
    if size < 1000:
        return f"{size:.0f} bytes"
    power = min(int(math.log10(size)) // 3, len(_PREFIXES))
    return f"{size / 1000**power:.1f} {_PREFIXES[power - 1]}B"


def parse_size(text: str) -> int:
    """Return the bytes that a text such as "2GB" or "1.5GiB" stands for."""
    match = _SIZE.fullmatch(text)
    if not match or float(match["number"]) == 0:
        raise InputError(f"Invalid memory size {text!r}. Write it like 2GB, 500MB or 1.5GiB.")
    base = 1024 if match["binary"] else 1000
    power = _PREFIXES.lower().index(match["prefix"].lower()) + 1
    return int(float(match["number"]) * base**power)
