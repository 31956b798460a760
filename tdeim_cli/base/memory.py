"""How much memory there is, and how much a tensor needs."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from .arrays import shape_text
from .errors import InputError

# Beside the tensor itself: its float64 spectrum, and half as much again to work in.
WORKING_BYTES_PER_VALUE = 12
CGROUPS, OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_CGROUP_FILES = {
    "": ("memory.max", "memory.current", ""),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}
_PREFIXES = "kMGTPE"


def _cgroup_room() -> Iterator[int]:
    """What is left under the limit of this process's cgroup, and of each one above it."""
    own = {"": "/", "memory": "/"}
    with suppress(OSError):
        for line in OWN_CGROUPS.read_text().splitlines():
            _, controllers, place = line.split(":", 2)
            own |= dict.fromkeys(controllers.split(","), place)
    for controller, (limit, usage, cache) in _CGROUP_FILES.items():
        place = own[controller]
        for group in (Path(place), *Path(place).parents):
            folder = CGROUPS / controller / group.relative_to("/")
            with suppress(OSError, ValueError):
                room = int((folder / limit).read_text())
                with suppress(OSError, ValueError, KeyError):
                    room -= int((folder / usage).read_text())
                    # The kernel gives up cached files before it reaches the limit.
                    counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                    room += int(counts[f"{cache}inactive_file"]) + int(
                        counts.get(f"{cache}active_file", 0)
                    )
                yield max(room, 0)


def available() -> int:
    """Free memory, or less where a container or `ulimit -v` says so."""
    import psutil

    limits = [psutil.virtual_memory().available]
    limits += _cgroup_room()
    with suppress(ImportError):
        import resource

        if (space := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            limits.append(space - psutil.Process().memory_info().vms)
    return int(min(limits))


def needed(shape: tuple[int, ...], dtype: DTypeLike) -> int:
    return math.prod(shape) * (np.dtype(dtype).itemsize + WORKING_BYTES_PER_VALUE)


def require(shape: tuple[int, ...], dtype: DTypeLike, name: object) -> None:
    if (size := needed(shape, dtype)) > (free := available()):
        raise InputError(
            f"{name} ({shape_text(shape)}) needs {size_text(size)} of memory, and "
            f"{size_text(free)} is available. Use a part of it, or `tdeim compress`, which takes "
            ".npy, HDF5, Zarr, .y4m and .yuv files in chunks."
        )


def size_text(count: float) -> str:
    if count < 1000:
        return f"{count:.0f} bytes"
    power = min(int(math.log10(count)) // 3, len(_PREFIXES))
    return f"{count / 1000**power:.1f} {_PREFIXES[power - 1]}B"


def parse_size(text: str) -> int:
    match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([kmgt])(i?)b?\s*", text, re.IGNORECASE)
    if not match or not float(match[1]):
        raise InputError(f"{text!r} is not a memory size. Write it like 2GB, 500MB or 1.5GiB.")
    power = _PREFIXES.lower().index(match[2].lower()) + 1
    return int(float(match[1]) * (1024 if match[3] else 1000) ** power)
