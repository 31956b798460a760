"""`--at AXIS=INDEX`, which takes one index of an axis, as an array of four axes needs."""

import shlex
from collections.abc import Mapping
from pathlib import Path

from ...base.arrays import shape_text
from ...base.errors import InputError
from ..access.metadata import Field
from ..access.options import ReadOptions
from .named_axes import axis_named, time_dim_of

TENSOR_AXES = 3
_MATRIX_AXES = 2
_HORIZONTAL_NAMES = ("x", "y", "lat", "lon", "latitude", "longitude", "rlat", "rlon")


def taken_indices(
    path: Path, options: ReadOptions, field: Field, shape: tuple[int, ...]
) -> dict[int, int]:
    """Return the index that `--at` takes of each axis that it names. Both count from 0."""
    taken: dict[int, int] = {}
    for given_axis, index in options.at:
        axis = _axis_number(path, given_axis, field, shape)
        side = shape[axis]
        if axis in taken:
            raise InputError(f"--at names the axis {given_axis} twice. Give it one index.")
        if not -side <= index < side:
            raise InputError(
                f"--at {given_axis}={index} is beyond that axis of {path}. "
                f"Give an index from 0 to {side - 1}, and not a value of its coordinate."
            )
        taken[axis] = index % side
    if taken and len(shape) - len(taken) < _MATRIX_AXES:
        raise InputError(
            f"--at leaves fewer than two axes of {path} ({shape_text(shape)}). Name fewer."
        )
    return taken


def _axis_number(path: Path, given: int | str, field: Field, shape: tuple[int, ...]) -> int:
    """Return the axis that a name or a number stands for, or refuse it."""
    if isinstance(given, str):
        return axis_named(path, given, field, "--at")
    if not -len(shape) <= given < len(shape):
        raise InputError(
            f"{path} ({shape_text(shape)}) has no axis {given}. "
            f"Give --at one from 0 to {len(shape) - 1}."
        )
    return given % len(shape)


def at_text(taken: Mapping[int, int], field: Field) -> str:
    """Return the indices that are taken as they can be typed, such as "level=0 member=3"."""
    words = []
    for axis, index in taken.items():
        has_own_name = bool(field.dims) and field.dims.count(field.dims[axis]) == 1
        name = field.dims[axis] if has_own_name else str(axis)
        words.append(f"{name if name.isidentifier() else shlex.quote(name)}={index}")
    return " --at ".join(words)


def remedy_for_many_axes(
    field: Field,
    order: tuple[int, ...],
    used_axes: list[int],
    tube_axis: int | None,
    taken: Mapping[int, int],
) -> str:
    """Return what to do with an array of more than three axes, with an `--at` that would work.

    It suggests the axes that are least likely to be wanted whole, such as levels or the members of
    an ensemble. `order` gives each axis's place in the stored array, where a map usually is last.
    """

    def claim_to_stay(axis: int) -> tuple[bool, bool, int]:
        name = field.dims[axis] if field.dims else ""
        is_map_or_time = name.lower() in _HORIZONTAL_NAMES or name == time_dim_of(field)
        return axis == tube_axis, is_map_or_time, order[axis]

    surplus = len(used_axes) - TENSOR_AXES
    suggested = dict.fromkeys(sorted(used_axes, key=claim_to_stay)[:surplus], 0)
    remedy = f"Take one index, as with --at {at_text({**taken, **suggested}, field)}"
    if time_dim_of(field):
        remedy += ", or make places of all cells with --period"
    return remedy
