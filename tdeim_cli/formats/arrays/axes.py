"""Decide which axes of a stored array are the rows, the columns and the tubes.

Axes are numbered here from 0, in the order in which the file's users know them. That can differ
from how they are stored: MATLAB, for one, shows as its first axis the one that is last in C order.
`Field` explains the other ways in which axes are counted.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...base.arrays import shape_text
from ...base.checks import FOR_SERIES, check_layout
from ...base.errors import InputError, Option
from ...base.notes import note
from ..access.encoding import Encoding
from ..access.metadata import NO_TUBES, Field, Metadata
from ..access.options import ReadOptions
from ..access.source import DATA_ARRAY, Source, Stored, Variable, read_advice
from .named_axes import axis_named, has_one_time_axis, time_dim_of

TENSOR_AXES = 3
_MATRIX_AXES = 2
_HORIZONTAL_NAMES = ("x", "y", "lat", "lon", "latitude", "longitude", "rlat", "rlon")


class _Roles(NamedTuple):
    """The role that the options give to each of an array's axes."""

    taken: dict[int, int]  # the one index of each axis that the `at` option names
    used: list[int]  # the axes that make up the tensor
    requested: list[int]  # the axes requested as the tube's, or the one as time; perhaps invalid
    is_folded: bool  # The requested axis is time, and will be folded into cycles.

    @property
    def tube_ndim(self) -> int:
        """The number of the tensor's tube axes."""
        return max(len(self.requested), 1)

    @property
    def surplus(self) -> int:
        """How many used axes there are besides the rows, the columns and the tube's."""
        return len(self.used) - _MATRIX_AXES - self.tube_ndim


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
    _check_roles(path, options, field, roles, stored, order)
    tensor_axes = _with_tubes_last(path, options, roles, shape)
    _note_layout(path, field, roles, shape, tensor_axes)

    for axis, index in roles.taken.items():
        field = field.cut(axis, slice(index, index + 1))
    spare = tuple(axis for axis in range(len(shape)) if axis not in roles.used)
    field = replace(field, spare=spare)
    # To write the array back, the tubes must return to these positions among the used axes.
    positions = tuple(roles.used.index(axis) for axis in tensor_axes[-roles.tube_ndim :])
    is_higher_order = roles.tube_ndim > 1
    metadata = Metadata(
        tube_axis=positions[-1] if len(roles.used) >= TENSOR_AXES else NO_TUBES,
        tube_axes=positions if is_higher_order else (),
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
        time_axis=positions[-1] if roles.is_folded else None,
        is_higher_order=is_higher_order,
    )
    return source.cut(options.frames)


def last_to_first(stored: Stored) -> tuple[int, ...]:
    """Return the `order` of an array whose axes are stored reversed, as in Fortran and MATLAB."""
    return tuple(reversed(range(len(stored.shape))))


def _roles_of_axes(
    path: Path, options: ReadOptions, field: Field, shape: tuple[int, ...]
) -> _Roles:
    """Return which axes are fixed by `at`, which are used, and which are to be the last."""
    taken = _taken_indices(path, options, field, shape)
    free_axes = [axis for axis in range(len(shape)) if axis not in taken]
    options = _with_default_period(options, field, free_axes)
    requested = _requested_axes(path, options, field, free_axes)
    if len(requested) > 1 and (options.period or options.frames):
        raise InputError(
            f"{Option('period' if options.period else 'frames')} needs a single tube axis. "
            f"Leave it out, or give {Option('tube_axis')} just one."
        )
    if taken.keys() & requested:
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


def _requested_axes(
    path: Path, options: ReadOptions, field: Field, free_axes: list[int]
) -> list[int]:
    """Return the axes that the options request as the tube's, which are none if they do not say.

    With a period, the default is the axis of time. A negative number counts from the end of the
    free axes, so -1 is the last that `at` leaves. The numbers may be out of range.
    """
    given = options.tube_axis
    if given is None:
        return [_time_axis(path, field, free_axes)] if options.period else []
    if given == -1 and len(free_axes) == 2 and not options.period:
        return []  # A matrix counts as m × n × 1, so its last axis is the tube axis already.

    def number_of(axis: int | str) -> int:
        if isinstance(axis, str):
            return axis_named(path, axis, field, "tube_axis")
        return free_axes[axis] if -len(free_axes) <= axis < 0 else axis

    if not isinstance(given, tuple):
        return [number_of(given)]
    as_one_name = ",".join(map(str, given))  # A name may itself contain a comma.
    if as_one_name in field.dims:
        return [number_of(as_one_name)]
    return [number_of(axis.strip() if isinstance(axis, str) else axis) for axis in given]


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


def _squeeze(axes: list[int], shape: tuple[int, ...], requested: list[int]) -> list[int]:
    """Return the axes that remain once surplus ones of length 1 are dropped, first to last."""
    needed = max(_MATRIX_AXES + len(requested), TENSOR_AXES)
    surplus = max(len(axes) - needed, 0)
    droppable = [axis for axis in axes if shape[axis] == 1 and axis not in requested]
    return [axis for axis in axes if axis not in droppable[:surplus]]


def _check_roles(
    path: Path,
    options: ReadOptions,
    field: Field,
    roles: _Roles,
    stored: Stored,
    order: tuple[int, ...],
) -> None:
    """Raise an InputError unless the used axes make a matrix, a tensor or a grid over time."""
    name = array_label(path, field.variable)
    shape = tuple(stored.shape[axis] for axis in order)
    if roles.surplus > 0 and not roles.is_folded:
        advice = _advice_for_many_axes(path, options, field, roles, shape)
        raise InputError(f"{name} has {len(shape)} axes ({_layout_text(shape, field)}). {advice}")
    check_layout(tuple(shape[axis] for axis in roles.used), stored.dtype, name)


def _advice_for_many_axes(
    path: Path, options: ReadOptions, field: Field, roles: _Roles, shape: tuple[int, ...]
) -> str:
    """Return advice for an array that has too many axes, with options that would work."""
    first_of_each = dict.fromkeys(_axes_to_index(field, roles, shape), 0)
    indices = _by_name(roles.taken | first_of_each, field)
    example = f".isel({indices})" if path == DATA_ARRAY else Option("at", indices)
    fewer_axes = f"select an index, as with {example}"
    if time_dim_of(field):
        fewer_axes += f", or give {Option('period')} to treat each cell as a series"
    is_for_series = options.for_filling or options.seeks_time or path == DATA_ARRAY
    if is_for_series:
        return f"{FOR_SERIES} takes at most three, so {fewer_axes}."
    tube_axes = tuple(_name_or_number(axis, field) for axis in _likely_tube_axes(field, roles))
    return f"Say which make up the tube, as with {Option('tube_axis', tube_axes)}. Or {fewer_axes}."


def _is_horizontal(axis: int, field: Field) -> bool:
    """Return whether an axis is named like one of a map's."""
    return bool(field.dims) and field.dims[axis].lower() in _HORIZONTAL_NAMES


def _likely_tube_axes(field: Field, roles: _Roles) -> list[int]:
    """Return the used axes without the two that are most likely the rows and the columns.

    Those two are a map's, or else the first that are not requested.
    """
    by_likelihood = sorted(
        roles.used, key=lambda axis: (axis in roles.requested, not _is_horizontal(axis, field))
    )
    return sorted(by_likelihood[_MATRIX_AXES:])


def _axes_to_index(field: Field, roles: _Roles, shape: tuple[int, ...]) -> list[int]:
    """Return the surplus axes that are least likely to be wanted whole, such as levels or colours.

    Those are the shortest that are not requested, and that are neither a map's nor time.
    """

    def priority(axis: int) -> tuple[bool, bool, int]:
        is_time = bool(field.dims) and field.dims[axis] == time_dim_of(field)
        return axis in roles.requested, is_time or _is_horizontal(axis, field), shape[axis]

    return sorted(sorted(roles.used, key=priority)[: roles.surplus])


def _with_tubes_last(
    path: Path, options: ReadOptions, roles: _Roles, shape: tuple[int, ...]
) -> list[int]:
    """Return the used axes with the requested ones last, or refuse those if they do not fit."""
    # A matrix counts as m × n × 1, so its axis 2 is the tube axis already.
    if not roles.requested or (len(shape) == 2 and roles.requested == [2]):
        return roles.used
    other_axes = [axis for axis in roles.used if axis not in roles.requested]
    if len(roles.used) == 2 and not roles.is_folded:  # If folded, it has series along the other.
        remedy = "It is a matrix, so leave the option out"
    elif not set(roles.requested) <= set(roles.used):
        remedy = f"Choose from {', '.join(map(str, roles.used))}"
    elif len(set(roles.requested)) < len(roles.requested):
        remedy = "Name each axis once"
    elif len(other_axes) < _MATRIX_AXES and not roles.is_folded:
        remedy = "Leave two axes for the rows and the columns"
    else:
        return other_axes + roles.requested
    given = Option("tube_axis", options.tube_axis)
    raise InputError(f"{given} does not fit {path} ({shape_text(shape)}). {remedy}.")


def _note_layout(
    path: Path, field: Field, roles: _Roles, shape: tuple[int, ...], tensor_axes: list[int]
) -> None:
    """Note which array is used, and which are its tube axes, if either has a name."""
    if not field.variable and not field.dims:
        return
    if len(tensor_axes) == 2 and not roles.is_folded:
        role = "It is a matrix, so its tube length is 1"
    else:
        last_axes = [
            f"axis {axis}, {field.dims[axis]}" if field.dims else f"axis {axis}"
            for axis in tensor_axes[-roles.tube_ndim :]
        ]
        subject = "Time is" if roles.is_folded else "The tubes run along"
        role = f"{subject} {' and '.join(last_axes)}"
    at = f" with {Option('at', _by_name(roles.taken, field))}" if roles.taken else ""
    label = array_label(path, field.variable)
    note(f"Using {label} ({_layout_text(shape, field)}){at}. {role}.")


def array_label(path: Path, variable: str) -> str:
    """Return what messages call an array, such as "sst in x.nc"."""
    return f"{variable} in {path}" if variable else str(path)


def _name_or_number(axis: int, field: Field) -> int | str:
    """Return an axis's name, or its number if it has no name of its own."""
    has_own_name = bool(field.dims) and field.dims.count(field.dims[axis]) == 1
    return field.dims[axis] if has_own_name else axis


def _by_name(indices: Mapping[int, int], field: Field) -> dict[int | str, int]:
    """Return indices keyed by the names of their axes, where those have any."""
    return {_name_or_number(axis, field): index for axis, index in indices.items()}


def _layout_text(shape: tuple[int, ...], field: Field) -> str:
    """Return an array's axes for a message, such as "6×9×11, along time, lat, lon"."""
    along = f", along {', '.join(field.dims)}" if field.dims else ""
    return shape_text(shape) + along
