"""Decide which axes of a stored array are the rows, the columns and the tubes.

Axes are numbered here from 0, in the order in which the file's users know them. That can differ
from how they are stored: MATLAB, for one, shows as its first axis the one that is last in C order.
`Field` explains the other ways in which axes are counted.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...base.arrays import shape_text
from ...base.checks import check_layout
from ...base.errors import InputError, Option
from ...base.notes import note
from ..access.encoding import Encoding
from ..access.metadata import NO_TUBES, Field, Metadata
from ..access.options import ReadOptions
from ..access.source import Source, Stored, Variable, read_advice
from .named_axes import axis_named, has_one_time_axis, time_dim_of

TENSOR_AXES = 3
_MATRIX_AXES = 2
_HORIZONTAL_NAMES = ("x", "y", "lat", "lon", "latitude", "longitude", "rlat", "rlon")


class _Roles(NamedTuple):
    """The role that the options give to each of an array's axes."""

    taken: dict[int, int]  # the one index of each axis that the `at` option names
    used: list[int]  # the axes that make up the tensor
    requested: int | None  # the axis requested as the tube axis or as time; it may be invalid
    is_folded: bool  # That axis is time, and will be folded into cycles.


def array_source(
    path: Path,
    stored: Stored,
    options: ReadOptions,
    *,
    order: tuple[int, ...] = (),
    field: Field | None = None,
    encoding: Encoding | None = None,
    variables: Mapping[str, Variable] | None = None,
) -> Source:
    """Return a stored array as a tensor, with the tubes along the axis that `options` asks for.

    `order` gives the stored axis of each axis as users know it, if those differ. `field` has the
    names of the array and its axes, `encoding` its packing and missing-value codes, and
    `variables` all the arrays in the file.
    """
    order = order or tuple(range(len(stored.shape)))
    shape = tuple(stored.shape[axis] for axis in order)
    field = field or Field()
    roles = _roles_of_axes(path, options, field, shape)
    _check_roles(path, field, roles, stored, order)
    tensor_axes = _with_tubes_last(path, options, roles, shape)
    _note_layout(path, field, roles, shape, tensor_axes)

    for axis, index in roles.taken.items():
        field = field.cut(axis, slice(index, index + 1))
    spare = tuple(axis for axis in range(len(shape)) if axis not in roles.used)
    field = replace(field, spare=spare)
    # To write the array back, the tubes must return to this position among the used axes.
    position = roles.used.index(tensor_axes[-1])
    metadata = Metadata(
        tube_axis=position if len(roles.used) >= TENSOR_AXES else NO_TUBES,
        field=None if field == Field() else field,
    )
    source = Source(
        path,
        stored,
        axes=tuple(order[axis] for axis in tensor_axes),
        metadata=metadata,
        at={order[axis]: index for axis, index in roles.taken.items()},
        encoding=encoding or Encoding(),
        variables=variables or {},
        time_axis=position if roles.is_folded else None,
    )
    return source.cut(options.frames)


def last_to_first(stored: Stored) -> tuple[int, ...]:
    """Return the `order` of an array whose axes are stored reversed, as in Fortran and MATLAB."""
    return tuple(reversed(range(len(stored.shape))))


def _roles_of_axes(
    path: Path, options: ReadOptions, field: Field, shape: tuple[int, ...]
) -> _Roles:
    """Return which axes are fixed by `at`, which are used, and which is to be the last."""
    taken = _taken_indices(path, options, field, shape)
    free_axes = [axis for axis in range(len(shape)) if axis not in taken]
    options = _with_default_period(options, field, free_axes)
    requested = _requested_axis(path, options, field, free_axes)
    if requested in taken:
        raise InputError(
            f"{Option('at')} cannot index the tube axis or the time axis of {path}. "
            f"Name another axis, or select a range of this one with {Option('frames')}."
        )
    used = _squeeze(free_axes, shape, requested)
    return _Roles(taken, used, requested, is_folded=bool(options.period))


def _taken_indices(
    path: Path, options: ReadOptions, field: Field, shape: tuple[int, ...]
) -> dict[int, int]:
    """Return the index that the `at` option takes of each axis that it names. Both count from 0."""
    taken: dict[int, int] = {}
    for given_axis, index in options.at:
        axis = _axis_number(path, given_axis, field, shape)
        side = shape[axis]
        if axis in taken:
            raise InputError(
                f"{Option('at')} names the axis {given_axis} twice. Give it one index."
            )
        if not -side <= index < side:
            raise InputError(
                f"{Option('at', {given_axis: index})} is out of range for {path}. "
                f"Give an index from 0 to {side - 1}, not a coordinate value."
            )
        taken[axis] = index % side
    if taken and len(shape) - len(taken) < _MATRIX_AXES:
        raise InputError(
            f"{Option('at')} leaves fewer than two axes of {path} ({shape_text(shape)}). "
            "Index fewer axes."
        )
    return taken


def _axis_number(path: Path, given: int | str, field: Field, shape: tuple[int, ...]) -> int:
    """Return the axis that a name or a number stands for, or refuse it."""
    if isinstance(given, str):
        return axis_named(path, given, field, "at")
    if not -len(shape) <= given < len(shape):
        raise InputError(
            f"{path} ({shape_text(shape)}) has no axis {given}. "
            f"Give {Option('at')} an axis from 0 to {len(shape) - 1}."
        )
    return given % len(shape)


def _with_default_period(options: ReadOptions, field: Field, free_axes: list[int]) -> ReadOptions:
    """Return the options with a period of at least 1, if `seeks_time` finds a time axis.

    The free axes are those that the `at` option does not name.
    """
    if not options.seeks_time or options.tube_axis is not None or not field.dims:
        return options
    if has_one_time_axis(replace(field, dims=tuple(field.dims[axis] for axis in free_axes))):
        return replace(options, period=options.period or 1)
    return options


def _requested_axis(
    path: Path, options: ReadOptions, field: Field, free_axes: list[int]
) -> int | None:
    """Return the axis that the options request as the tube axis, or None if they do not say.

    With a period, the default is the axis of time. The number may be out of range.
    """
    given = options.tube_axis
    if given is None:
        return _time_axis(path, field, free_axes) if options.period else None
    if isinstance(given, str):
        return axis_named(path, given, field, "tube_axis")
    if given == -1 and len(free_axes) == 2 and not options.period:
        return None  # The last axis of a matrix, as a tensor, is the one that it does not store.
    if -len(free_axes) <= given < 0:
        return free_axes[given]
    return given


def _time_axis(path: Path, field: Field, free_axes: Collection[int]) -> int:
    """Return the free axis that the file calls time, and refuse a file with none or several."""
    free_dims = tuple(dim for axis, dim in enumerate(field.dims) if axis in free_axes)
    dim = time_dim_of(replace(field, dims=free_dims)) or time_dim_of(field)
    if dim is None:
        advice = read_advice(
            path,
            for_file=f"Name it with {Option('tube_axis')}.",
            in_memory="It needs an axis of time: name exactly one dimension 'time'.",
        )
        raise InputError(f"{path} does not say which axis is time.{advice}")
    return field.dims.index(dim)


def _squeeze(axes: list[int], shape: tuple[int, ...], requested_axis: int | None) -> list[int]:
    """Drop axes of length 1, first to last, until three remain. Return the others."""
    surplus = max(len(axes) - TENSOR_AXES, 0)
    droppable = [axis for axis in axes if shape[axis] == 1 and axis != requested_axis]
    return [axis for axis in axes if axis not in droppable[:surplus]]


def _check_roles(
    path: Path, field: Field, roles: _Roles, stored: Stored, order: tuple[int, ...]
) -> None:
    """Raise an InputError unless the used axes make a real matrix, tensor or grid over time."""
    name = array_label(path, field.variable)
    shape = tuple(stored.shape[axis] for axis in order)
    sides = [shape[axis] for axis in roles.used]
    if len(sides) > TENSOR_AXES:
        if not roles.is_folded:
            advice = _advice_for_many_axes(path, field, roles, order)
            layout = _layout_text(shape, field)
            raise InputError(
                f"{name} has {len(shape)} axes ({layout}), but a tensor has three.{advice}"
            )
        sides = [sides[0], math.prod(sides[1:-1]), sides[-1]]
    check_layout(tuple(sides), stored.dtype, name)


def _advice_for_many_axes(path: Path, field: Field, roles: _Roles, order: tuple[int, ...]) -> str:
    """Return advice for an array of more than three axes, with indices that would work.

    It suggests the axes that are least likely to be wanted whole, such as levels or the members of
    an ensemble. `order` gives each axis's position in the stored array, where maps usually go last.
    """

    def priority(axis: int) -> tuple[bool, bool, int]:
        name = field.dims[axis] if field.dims else ""
        is_map_or_time = name.lower() in _HORIZONTAL_NAMES or name == time_dim_of(field)
        return axis == roles.requested, is_map_or_time, order[axis]

    surplus = len(roles.used) - TENSOR_AXES
    suggested = dict.fromkeys(sorted(roles.used, key=priority)[:surplus], 0)
    indices = _by_name(roles.taken | suggested, field)
    advice = read_advice(
        path,
        for_file=f"Select an index, as with {Option('at', indices)}",
        in_memory=f"Select an index, as with .isel({indices})",
    )
    if time_dim_of(field):
        advice += f", or give {Option('period')} to treat each cell as a series"
    return f"{advice}."


def _with_tubes_last(
    path: Path, options: ReadOptions, roles: _Roles, shape: tuple[int, ...]
) -> list[int]:
    """Return the used axes with the requested one last, or refuse an axis that does not fit."""
    is_matrix = len(roles.used) == 2
    # A matrix is a tensor of tube length 1, along an axis 2 that it does not store.
    if roles.requested is None or (len(shape) == 2 and roles.requested == 2):
        return roles.used
    # A matrix that is to be folded has its series along one axis, and time along the other.
    can_move = not is_matrix or roles.is_folded
    if can_move and roles.requested in roles.used:
        other_axes = [axis for axis in roles.used if axis != roles.requested]
        return [*other_axes, roles.requested]
    choices = ", ".join(map(str, roles.used))
    remedy = "It is a matrix, so leave the option out" if is_matrix else f"Choose from {choices}"
    given = Option("tube_axis", options.tube_axis)
    raise InputError(f"{given} does not fit {path} ({shape_text(shape)}). {remedy}.")


def _note_layout(
    path: Path, field: Field, roles: _Roles, shape: tuple[int, ...], tensor_axes: list[int]
) -> None:
    """Note which array is used, and which is its tube axis, if either has a name."""
    if not field.variable and not field.dims:
        return
    last_axis = tensor_axes[-1]
    if len(tensor_axes) == 2 and not roles.is_folded:
        role = "It is a matrix, so its tube length is 1"
    else:
        role = f"{'Time is' if roles.is_folded else 'The tubes run along'} axis {last_axis}"
        if field.dims:
            role += f", {field.dims[last_axis]}"
    at = f" with {Option('at', _by_name(roles.taken, field))}" if roles.taken else ""
    label = array_label(path, field.variable)
    note(f"Using {label} ({_layout_text(shape, field)}){at}. {role}.")


def array_label(path: Path, variable: str) -> str:
    """Return what messages call an array, such as "sst in x.nc"."""
    return f"{variable} in {path}" if variable else str(path)


def _by_name(indices: Mapping[int, int], field: Field) -> dict[int | str, int]:
    """Return indices keyed by the names of their axes, or by number where a name is not unique."""
    named: dict[int | str, int] = {}
    for axis, index in indices.items():
        has_own_name = bool(field.dims) and field.dims.count(field.dims[axis]) == 1
        named[field.dims[axis] if has_own_name else axis] = index
    return named


def _layout_text(shape: tuple[int, ...], field: Field) -> str:
    """Return an array's axes for a message, such as "6×9×11, along time, lat, lon"."""
    along = f", along {', '.join(field.dims)}" if field.dims else ""
    return shape_text(shape) + along
