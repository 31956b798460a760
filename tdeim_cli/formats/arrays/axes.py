"""Decide which axes of a stored array are the rows, the columns and the tubes.

Axes are numbered here from 0, in the order in which the file's users know them. That can differ
from how they are stored: MATLAB, for one, shows as its first axis the one that is last in C order.
"""

import math
from collections.abc import Collection, Mapping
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
from .at import TENSOR_AXES, at_text, remedy_for_many_axes, taken_indices
from .named_axes import axis_named, is_record, time_dim_of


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

    taken = taken_indices(path, options, field, shape)
    for axis, index in taken.items():
        field = field.cut(axis, slice(index, index + 1))
    free_axes = [axis for axis in range(len(shape)) if axis not in taken]
    options = _with_time_sought(options, field, free_axes)
    requested_axis = _requested_axis(path, options, field, free_axes)
    if requested_axis in taken:
        raise InputError(
            f"--at takes one index of the axis of {path} that is to be the tubes or the time. "
            "Name another, or choose a range of that one with --frames."
        )
    used_axes = _without_surplus(free_axes, shape, requested_axis)
    field = replace(field, spare=tuple(sorted(set(range(len(shape))) - set(used_axes))))

    layout = _layout_text(shape, field)
    if len(used_axes) > TENSOR_AXES and not options.period:
        remedy = remedy_for_many_axes(field, order, used_axes, requested_axis, taken)
        raise InputError(f"{name} has {len(shape)} axes ({layout}), and a tensor three. {remedy}.")
    _check_sides([shape[axis] for axis in used_axes], stored, name)
    tensor_axes = _with_tubes_last(path, options, shape, used_axes, requested_axis)
    if field.variable or field.dims:
        at = f" with --at {at_text(taken, field)}" if taken else ""
        note(
            f"Using {name} ({layout}){at}. {_tubes_text(field, tensor_axes, bool(options.period))}."
        )

    # To write the array back, the tubes must return to this position among the used axes.
    position = used_axes.index(tensor_axes[-1])
    origin = Origin(
        tube_axis=position if len(used_axes) >= TENSOR_AXES else NO_TUBES,
        field=None if field == Field() else field,
    )
    source = Source(
        path,
        stored,
        axes=tuple(order[axis] for axis in tensor_axes),
        origin=origin,
        at={order[axis]: index for axis, index in taken.items()},
        meaning=meaning or Meaning(),
        variables=variables or {},
        time_axis=position if options.period else None,
    )
    return source.cut(options.frames)


def last_to_first(stored: Stored) -> tuple[int, ...]:
    """Return the `order` of an array whose axes are stored reversed, as in Fortran and MATLAB."""
    return tuple(reversed(range(len(stored.shape))))


def _with_time_sought(options: ReadOptions, field: Field, free_axes: list[int]) -> ReadOptions:
    """Return the options with a period of at least 1, if they seek time and the field has that.

    The free axes are those that `--at` does not name.
    """
    if not options.seeks_time or options.tube_axis is not None or not field.dims:
        return options
    if is_record(replace(field, dims=tuple(field.dims[axis] for axis in free_axes))):
        return replace(options, period=options.period or 1)
    return options


def _requested_axis(
    path: Path, options: ReadOptions, field: Field, free_axes: list[int]
) -> int | None:
    """Return the axis that the options ask to have as the tubes, or None if they do not say.

    With a period, that is by default the axis of time. The number may be out of range.
    """
    given = options.tube_axis
    if given is None:
        return _time_axis(path, field, free_axes) if options.period else None
    if isinstance(given, str):
        return axis_named(path, given, field, "--tube-axis")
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
        raise InputError(f"{path} does not say which axis is time. Name it with --tube-axis.")
    return field.dims.index(dim)


def _without_surplus(
    axes: list[int], shape: tuple[int, ...], requested_axis: int | None
) -> list[int]:
    """Return the axes without the first ones of length 1, as far as that leaves three."""
    surplus = max(len(axes) - TENSOR_AXES, 0)
    droppable = [axis for axis in axes if shape[axis] == 1 and axis != requested_axis]
    return [axis for axis in axes if axis not in droppable[:surplus]]


def _check_sides(sides: list[int], stored: Stored, name: str) -> None:
    """Raise an InputError unless an array is real and not empty, and has at least two axes."""
    if len(sides) > TENSOR_AXES:  # It is a grid that will be folded.
        sides = [sides[0], math.prod(sides[1:-1]), sides[-1]]
    check_layout(tuple(sides), stored.dtype, name)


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
    if requested_axis is None or (len(shape) == 2 and requested_axis == 2):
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


def _layout_text(shape: tuple[int, ...], field: Field) -> str:
    """Return an array's axes for a message, such as "6×9×11, along time, lat, lon"."""
    along = f", along {', '.join(field.dims)}" if field.dims else ""
    return shape_text(shape) + along


def _tubes_text(field: Field, tensor_axes: list[int], is_folded: bool) -> str:
    """Return a sentence that says which axis is the tubes, or time."""
    if len(tensor_axes) == 2 and not is_folded:
        return "It is a matrix, so it has one tube"
    last_axis = tensor_axes[-1]
    text = f"{'Time is' if is_folded else 'The tubes are'} axis {last_axis}"
    return f"{text}, {field.dims[last_axis]}" if field.dims else text
