"""Check that the metadata in a saved file is consistent with its arrays.

A mismatch raises a HintError. No check may refuse a file that a release could write.
"""

import math

from ...base.arrays import Shape
from ..access.metadata import NO_TUBES, Field, Folding, Metadata
from .hints import HintError


def _require(condition: object, problem: str) -> None:
    """Raise a HintError unless a condition holds. `problem` describes the failure."""
    if not condition:
        raise HintError(f"do not fit its arrays: {problem}")


def check_metadata(metadata: Metadata, rows: int, n3: int) -> None:
    """Raise a HintError unless the metadata fits this number of rows and tube length.

    These checks do not depend on the number of columns, which saved sensors lack.
    """
    axes = len(metadata.folding.grid) + 1 if metadata.folding and metadata.has_deep_grid else 3
    if metadata.tube_axes:
        axes = 2 + len(metadata.tube_axes)
        valid_axes = set(metadata.tube_axes) & set(range(axes))
        are_valid = len(valid_axes) == len(metadata.tube_axes) and not metadata.folding
        _require(are_valid, f"the tube axes are {list(metadata.tube_axes)}")
    _require(
        metadata.tube_axis in (NO_TUBES, *range(axes)), f"the tube axis is {metadata.tube_axis}"
    )
    is_matrix = metadata.tube_axis == NO_TUBES
    if metadata.folding:
        _check_folding(metadata, metadata.folding, rows, n3)
    else:
        _require(n3 == 1 or not is_matrix, f"a matrix cannot have tube length {n3}")
        _require(not metadata.columns, "the period of the table is missing")
    if metadata.picture and metadata.picture.colour:
        _require(n3 % 3 == 0, f"tube length {n3} does not fit R, G and B")
    if metadata.names:
        _require(len(metadata.names) == rows, f"{len(metadata.names)} names for {rows} series")
    if metadata.field:
        _check_field(metadata.field, used_axes=2 if is_matrix else axes)


def _check_field(field: Field, used_axes: int) -> None:
    """Raise a HintError unless a field names all its axes or none, and its spare axes exist."""
    spare = list(field.spare)
    axes = used_axes + len(spare)
    _require(len(field.dims) in (0, axes), f"{len(field.dims)} names for {axes} axes")
    are_ascending = spare == sorted(set(spare))
    are_in_range = all(0 <= axis < axes for axis in spare)
    _require(are_ascending and are_in_range, f"the spare axes are {spare}, of {axes}")


def _check_folding(metadata: Metadata, folding: Folding, rows: int, n3: int) -> None:
    """Raise a HintError unless a folding fits the tensor and the kind of file that it came from."""
    _require(folding.period == n3, f"a period of {folding.period} for tube length {n3}")
    grid_fits = math.prod(folding.grid) == rows and min(folding.grid) > 0
    _require(grid_fits, f"a grid of {list(folding.grid)} for {rows} series")

    # Each kind of file that can be folded has its own grid and time axis.
    time_axes: tuple[int | None, ...]
    if metadata.names:  # a table
        grid_axes = 1
        time_axes = (None,)
    elif metadata.tube_axis == NO_TUBES:  # a matrix, with time along either axis
        grid_axes = 1
        time_axes = (0, 1)
    elif metadata.field and metadata.field.dims:  # a field, whose tube axis was time
        grid_axes = max(len(folding.grid), 2)
        time_axes = (metadata.tube_axis,)
    else:  # a plain array, or a clip, which saves no time axis
        grid_axes = max(len(folding.grid), 2)
        time_axes = (metadata.tube_axis, None)
    _require(
        len(folding.grid) == grid_axes, f"a grid of {list(folding.grid)} for this kind of file"
    )
    _require(folding.time_axis in time_axes, f"the time axis is {folding.time_axis}")


def with_checked_times(metadata: Metadata, shape: Shape) -> Metadata:
    """Check a fit's metadata for each frame or time, and return it without surplus entries.

    Where a fit left out an incomplete last cycle, an earlier release still saved that cycle's frame
    durations and coordinates. It did cut a table's times.
    """
    _, cycles, n3 = shape
    if metadata.folding:
        every_time = range(cycles * n3)
        span = every_time if metadata.folding.span is None else metadata.folding.span
        is_within = 0 <= span.start < span.stop <= len(every_time)
        _require(is_within, f"a span of {span.start}:{span.stop} in {len(every_time)} times")
        count = len(span)
        max_surplus = metadata.folding.period - 1
    else:
        count = n3 // 3 if metadata.picture and metadata.picture.colour else n3
        max_surplus = 0

    if metadata.picture and metadata.picture.milliseconds:
        durations = len(metadata.picture.milliseconds)
        surplus = durations - count
        _require(0 <= surplus <= max_surplus, f"{durations} durations for {count} frames")
    if metadata.columns and metadata.columns.times:
        times = len(metadata.columns.times)
        _require(times == count, f"{times} times for {count} rows")
        is_whole = metadata.columns.time_name is not None and metadata.columns.schedule
        _require(is_whole, "the times have no name or no schedule")
    if metadata.columns and metadata.columns.true_times is not None:
        times = len(metadata.columns.true_times)
        _require(times == count, f"{times} true times for {count} rows")
    return metadata.cut(range(count)) if metadata.folding else metadata
