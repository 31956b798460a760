"""Which axes of a stored array are the rows, the columns and the tubes."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...base.arrays import shape_text
from ...base.checks import check_layout
from ...base.errors import InputError
from ...base.notes import note
from ...base.origin import NO_TUBES, Field, Origin
from ..access.options import ReadOptions
from ..access.source import Source, Stored


def _tube_axis(path: Path, wanted: int | str | None, dims: Sequence[str]) -> int | None:
    if not isinstance(wanted, str):
        return wanted
    for names, name in ((dims, wanted), ([dim.casefold() for dim in dims], wanted.casefold())):
        if name in names:
            return names.index(name)
    choices = f"Choose from {', '.join(dims)}" if any(dims) else "Its axes have no names"
    raise InputError(f"{path} has no axis {wanted!r}. {choices}, or give --tube-axis a number.")


def _time_axis(path: Path, field: Field) -> int:
    def is_time(dim: str) -> bool:
        said = field.coordinates[dim].attributes if dim in field.coordinates else {}
        marked = said.get("axis") == "T" or " since " in str(said.get("units"))
        return (
            marked
            or dim.lower() in ("t", "time", "times", "date")
            or said.get("standard_name") == "time"
        )

    found = [axis for axis, dim in enumerate(field.dims) if is_time(dim)]
    if len(found) != 1:
        raise InputError(f"{path} does not say which axis is time. Name it with --tube-axis.")
    return found[0]


def array_source(
    path: Path,
    stored: Stored,
    options: ReadOptions,
    order: tuple[int, ...] = (),
    field: Field | None = None,
    **details: Any,
) -> Source:
    """Return a stored array as a tensor, with the tubes along the axis that `options` asks for.

    `order` gives the stored axis of each axis as its users know it, where those differ. `details`
    are further fields of the Source.
    """
    order = order or tuple(range(len(stored.shape)))
    field = field or Field()
    shape, dims = tuple(stored.shape[axis] for axis in order), field.dims
    axes, wanted = list(range(len(shape))), _tube_axis(path, options.tube_axis, dims)
    if options.period and wanted is None:
        wanted = _time_axis(path, field)
    axis = None if wanted is None else wanted + len(shape) * (wanted < 0)
    if len(axes) > 3:
        spare = [a for a in axes if shape[a] == 1 and a != axis][: len(axes) - 3]
        field = replace(field, spare=tuple(spare))
        axes = [a for a in axes if a not in spare]
    name = f"{field.variable} in {path}" if field.variable else str(path)
    check_layout(tuple(shape[a] for a in axes), stored.dtype, name)
    position = 2 if len(axes) == 3 else NO_TUBES
    if options.period and len(axes) == 2 and axis in axes:
        axes = axes[:: 1 if axis else -1]
    elif axis is not None and (len(axes), wanted) != (2, 2):
        if len(axes) == 2 or axis not in axes:
            choices = ", ".join(map(str, axes)) if len(axes) == 3 else "none: it is a matrix"
            raise InputError(
                f"--tube-axis {options.tube_axis} does not fit {path} ({shape_text(shape)}). "
                f"Choose from {choices}."
            )
        position = axes.index(axis)
        axes.append(axes.pop(position))
    time_axis = sorted(axes).index(axes[-1]) if options.period else None
    if field.variable or dims:
        _note_layout(name, shape, dims, axes, bool(options.period))
    origin = Origin(tube_axis=position, field=None if field == Field() else field)
    stored_axes = tuple(order[a] for a in axes)
    source = Source(path, stored, stored_axes, origin, time_axis=time_axis, **details)
    return source.cut(options.frames)


def _note_layout(
    name: str, shape: tuple[int, ...], dims: Sequence[str], axes: list[int], folded: bool
) -> None:
    named = f", along {', '.join(dims)}" if dims else ""
    tubes = "It is a matrix, so it has one tube"
    if axes[2:] or folded:
        tubes = f"{'Time is' if folded else 'The tubes are'} axis {axes[-1]}"
        tubes += f", {dims[axes[-1]]}" if dims else ""
    note(f"Using {name} ({shape_text(shape)}{named}). {tubes}.")


def last_to_first(stored: Stored) -> tuple[int, ...]:
    """The order in which Fortran and MATLAB store axes."""
    return tuple(reversed(range(len(stored.shape))))
