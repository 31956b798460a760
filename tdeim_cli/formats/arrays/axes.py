"""Decide which axes of a stored array are the rows, the columns and the tubes.

Axes are numbered here from 0, in the order in which the file's users know them. That can differ
from how they are stored: MATLAB, for one, shows as its first axis the one that is last in C order.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ...base.arrays import shape_text
from ...base.checks import check_layout
from ...base.errors import InputError
from ...base.notes import note
from ...base.origin import NO_TUBES, Field, Origin
from ..access.options import ReadOptions
from ..access.packing import Meaning
from ..access.source import Source, Stored, Variable

_TIME_NAMES = ("t", "time", "times", "date")
_PART_OF_TIME = re.compile(
    r"(cycle|sample|run|trial|period|slot|step|year|month|week|day|hour|minute)s?"
    r"|\w*_?of_?(day|week|year)",
    re.IGNORECASE,
)


def array_source(
    path: Path,
    stored: Stored,
    options: ReadOptions,
    *,
    order: tuple[int, ...] = (),
    field: Field | None = None,
    meaning: Meaning | None = None,
    variables: Mapping[str, Variable] | None = None,
) -> Source:
    """Return a stored array as a tensor, with the tubes along the axis that `options` asks for.

    `order` gives the stored axis of each axis as users know it, if those differ. `field` has the
    names of the array and its axes, `meaning` its packing and its marks for gaps, and `variables`
    all the arrays that the file holds.
    """
    order = order or tuple(range(len(stored.shape)))
    field = field or Field()
    shape = tuple(stored.shape[axis] for axis in order)
    name = f"{field.variable} in {path}" if field.variable else str(path)

    options = _with_time_sought(options, field)
    requested_axis = _requested_axis(path, options, field, len(shape))
    field = replace(field, spare=_spare_axes(shape, requested_axis))
    used_axes = [axis for axis in range(len(shape)) if axis not in field.spare]
    check_layout(tuple(shape[axis] for axis in used_axes), stored.dtype, name)

    tensor_axes = _with_tubes_last(path, options, shape, used_axes, requested_axis)
    if field.variable or field.dims:
        _note_layout(name, shape, field.dims, tensor_axes, folded=bool(options.period))

    # To write the array back, the tubes must return to this position among the used axes.
    position = used_axes.index(tensor_axes[-1])
    origin = Origin(
        tube_axis=position if len(used_axes) == 3 else NO_TUBES,
        field=None if field == Field() else field,
    )
    source = Source(
        path,
        stored,
        axes=tuple(order[axis] for axis in tensor_axes),
        origin=origin,
        meaning=meaning or Meaning(),
        variables=variables or {},
        time_axis=position if options.period else None,
    )
    return source.cut(options.frames)


def last_to_first(stored: Stored) -> tuple[int, ...]:
    """Return the `order` of an array whose axes are stored reversed, as in Fortran and MATLAB."""
    return tuple(reversed(range(len(stored.shape))))


def _with_time_sought(options: ReadOptions, field: Field) -> ReadOptions:
    """Return the options with a period of at least 1, if they seek time and the field has that."""
    if options.seeks_time and options.tube_axis is None and is_record(field):
        return replace(options, period=options.period or 1)
    return options


def _requested_axis(path: Path, options: ReadOptions, field: Field, ndim: int) -> int | None:
    """Return the axis that the options ask to have as the tubes, or None if they do not say.

    With a period, that is by default the axis of time. The number may be out of range.
    """
    if options.tube_axis is None:
        return _time_axis(path, field) if options.period else None
    if isinstance(options.tube_axis, str):
        return _axis_named(path, options.tube_axis, field.dims)
    if options.tube_axis == -1 and ndim == 2 and not options.period:
        return 2  # The last axis of a matrix, as a tensor, is the one that it does not store.
    if options.tube_axis < 0:
        return options.tube_axis + ndim
    return options.tube_axis


def _axis_named(path: Path, name: str, dims: Sequence[str]) -> int:
    """Return the axis with exactly this name, or else with this name in any case."""
    if name in dims:
        return dims.index(name)
    caseless_dims = [dim.casefold() for dim in dims]
    if name.casefold() in caseless_dims:
        return caseless_dims.index(name.casefold())
    choices = f"Choose from {', '.join(dims)}" if any(dims) else "Its axes have no names"
    raise InputError(f"{path} has no axis {name!r}. {choices}, or give --tube-axis a number.")


def _time_axis(path: Path, field: Field) -> int:
    """Return the axis that the file calls time, and refuse a file with none or several."""
    dim = time_dim_of(field)
    if dim is None:
        raise InputError(f"{path} does not say which axis is time. Name it with --tube-axis.")
    return field.dims.index(dim)


def time_dim_of(field: Field) -> str | None:
    """Return the name of a field's axis of time, or None if it has none or several."""
    time_dims = [dim for dim in field.dims if _is_time(dim, field)]
    return time_dims[0] if len(time_dims) == 1 else None


def is_record(field: Field) -> bool:
    """Return whether a field is places over one axis of time.

    It is not if time takes two axes, as in station × day × time, which is cut into cycles already.
    """
    time_dim = time_dim_of(field)
    if time_dim is None:
        return False
    first, *later = field.dims
    return first == time_dim or not any(map(_PART_OF_TIME.fullmatch, set(later) - {time_dim}))


def _is_time(dim: str, field: Field) -> bool:
    """Return whether a dimension is time, by its name or by the attributes of its coordinate."""
    if dim.lower() in _TIME_NAMES:
        return True
    if dim not in field.coordinates:
        return False
    # The CF conventions mark time in any of three ways. Its units are like "days since 1970-01-01".
    attributes = field.coordinates[dim].attributes
    return (
        attributes.get("axis") == "T"
        or " since " in str(attributes.get("units"))
        or attributes.get("standard_name") == "time"
    )


def _spare_axes(shape: tuple[int, ...], requested_axis: int | None) -> tuple[int, ...]:
    """Return the first axes of length 1, as many as must be dropped to leave three axes."""
    surplus = len(shape) - 3
    if surplus <= 0:
        return ()
    droppable = [axis for axis, side in enumerate(shape) if side == 1 and axis != requested_axis]
    return tuple(droppable[:surplus])


def _with_tubes_last(
    path: Path,
    options: ReadOptions,
    shape: tuple[int, ...],
    used_axes: list[int],
    requested_axis: int | None,
) -> list[int]:
    """Return the used axes with the requested one last, or refuse an axis that does not fit."""
    is_matrix = len(used_axes) == 2
    # A matrix is a tensor with one tube, along an axis 2 that it does not store.
    if requested_axis is None or (is_matrix and requested_axis == 2):
        return used_axes
    # A matrix that is to be folded has places along one axis, and time along the other.
    can_move = not is_matrix or bool(options.period)
    if can_move and requested_axis in used_axes:
        other_axes = [axis for axis in used_axes if axis != requested_axis]
        return [*other_axes, requested_axis]
    choices = "none: it is a matrix" if is_matrix else ", ".join(map(str, used_axes))
    raise InputError(
        f"--tube-axis {options.tube_axis} does not fit {path} ({shape_text(shape)}). "
        f"Choose from {choices}."
    )


def _note_layout(
    name: str, shape: tuple[int, ...], dims: Sequence[str], tensor_axes: list[int], *, folded: bool
) -> None:
    """Tell the user which array was taken, and which of its axes is the tubes or time."""
    last_axis = tensor_axes[-1]
    if len(tensor_axes) == 2 and not folded:
        tubes = "It is a matrix, so it has one tube"
    else:
        subject = "Time is" if folded else "The tubes are"
        tubes = f"{subject} axis {last_axis}"
        if dims:
            tubes += f", {dims[last_axis]}"
    along = f", along {', '.join(dims)}" if dims else ""
    note(f"Using {name} ({shape_text(shape)}{along}). {tubes}.")
