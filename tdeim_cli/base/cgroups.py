"""The limits that Linux puts on a container's memory and processor time.

It sets them on control groups, or cgroups, which form a tree. A process is bound by the limits of
its own group, and of all above it. Version 1 has a tree for each kind of limit, or "controller".
Version 2 has one tree for all, whose controller is written as "".
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath
from typing import NamedTuple

ROOT = Path("/sys/fs/cgroup")
MEMBERSHIP = Path("/proc/self/cgroup")  # lines of NUMBER:CONTROLLERS:GROUP


class _MemoryFiles(NamedTuple):
    """The names of the files about a group's memory, in one version."""

    limit: str
    usage: str
    stat_prefix: str  # In memory.stat, the keys with this prefix include the groups below.


# The keys of these two tables are controllers, with that of version 2 first.
_MEMORY_FILES = {
    "": _MemoryFiles("memory.max", "memory.current", ""),
    "memory": _MemoryFiles("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}
# These give two numbers: the processor time that a group may use in each period, and that period.
_QUOTA_FILES = {"": ["cpu.max"], "cpu": ["cpu.cfs_quota_us", "cpu.cfs_period_us"]}


def memory_left() -> Iterator[int]:
    """Yield the bytes that are left under each limit on this process's memory."""
    for controller, files in _MEMORY_FILES.items():
        for folder in _folders(controller):
            left = _bytes_left(folder, files)
            if left is not None:
                yield left


@cache
def cpu_quota() -> int | None:
    """Return how many cores this process may keep busy, rounded up, or None without a limit."""
    quotas = []
    for controller, files in _QUOTA_FILES.items():
        for folder in _folders(controller):
            # For no limit, version 2 writes "max" and version 1 writes -1.
            with suppress(OSError, ValueError):
                text = " ".join((folder / name).read_text() for name in files)
                time, period = map(int, text.split())
                if time > 0:
                    quotas.append(math.ceil(time / period))
    return min(quotas, default=None)


def _folders(controller: str) -> list[Path]:
    """Return the folders of this process's group and of all above it. They need not exist."""
    innermost = PurePosixPath(_groups_by_controller().get(controller, "/"))
    groups = (innermost, *innermost.parents)
    return [ROOT / controller / group.relative_to("/") for group in groups]


def _groups_by_controller() -> dict[str, str]:
    """Return the cgroups that this process is in, or none on a system without them."""
    groups = {}
    with suppress(OSError):
        for line in MEMBERSHIP.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            for controller in controllers.split(","):
                groups[controller] = group
    return groups


def _bytes_left(folder: Path, files: _MemoryFiles) -> int | None:
    """Return the bytes left under one cgroup's limit, or None if it has no limit."""
    try:
        left = int((folder / files.limit).read_text())
    except (OSError, ValueError):  # Version 2 writes "max" for no limit.
        return None
    with suppress(OSError, ValueError, KeyError):
        left -= int((folder / files.usage).read_text())
        # The kernel gives up cached files before it reaches the limit, so those count as free.
        lines = (folder / "memory.stat").read_text().splitlines()
        statistics = dict(line.split() for line in lines)
        inactive = int(statistics[f"{files.stat_prefix}inactive_file"])
        active = int(statistics.get(f"{files.stat_prefix}active_file", 0))
        left += inactive + active
    return max(left, 0)
