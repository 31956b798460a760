"""Check that the origin in a saved file describes the tensor that its arrays describe.

A misfit raises a HintError. No check may refuse a file that a release could write.
"""

import math

from ...base.arrays import Shape
from ...base.origin import NO_TUBES, Field, Fold, Origin
from .hints import HintError


def _require(holds: object, otherwise: str) -> None:
    """Raise a HintError unless a condition holds. `otherwise` says what is wrong then."""
    if not holds:
        raise HintError(f"do not fit its arrays: {otherwise}")


def check_origin(origin: Origin, rows: int, tubes: int) -> None:
    """Raise a HintError unless an origin fits a tensor with this many rows and tubes.

    This is all that does not depend on the number of columns, which saved places lack.
    """
    axes = len(origin.fold.grid) + 1 if origin.fold and origin.has_deep_grid else 3
    _require(origin.tube_axis in (NO_TUBES, *range(axes)), f"the tube axis is {origin.tube_axis}")
    is_matrix = origin.tube_axis == NO_TUBES
    if origin.fold:
        _check_fold(origin, origin.fold, rows, tubes)
    else:
        _require(tubes == 1 or not is_matrix, f"a matrix cannot have {tubes} tubes")
        _require(not origin.columns, "the period of the table is missing")
    if origin.picture and origin.picture.colour:
        _require(tubes % 3 == 0, f"{tubes} tubes cannot be R, G and B")
    if origin.places:
        _require(len(origin.places) == rows, f"{len(origin.places)} names for {rows} places")
    if origin.field:
        _check_field(origin.field, used_axes=2 if is_matrix else axes)


def _check_field(field: Field, used_axes: int) -> None:
    """Raise a HintError unless a field names all its axes or none, and its spare axes exist."""
    spare = list(field.spare)
    axes = used_axes + len(spare)
    _require(len(field.dims) in (0, axes), f"{len(field.dims)} names for {axes} axes")
    are_rising = spare == sorted(set(spare))
    are_in_range = all(0 <= axis < axes for axis in spare)
    _require(are_rising and are_in_range, f"the spare axes are {spare}, of {axes}")


def _check_fold(origin: Origin, fold: Fold, places: int, tubes: int) -> None:
    """Raise a HintError unless a fold fits the tensor, and the kind of file that it came from."""
    _require(fold.period == tubes, f"a period of {fold.period} for {tubes} tubes")
    holds_places = math.prod(fold.grid) == places and min(fold.grid) > 0
    _require(holds_places, f"a grid of {list(fold.grid)} for {places} places")

    # Each kind of file that can be folded has its own grid and time axis.
    time_axes: tuple[int | None, ...]
    if origin.places:  # a sheet of readings
        grid_axes = 1
        time_axes = (None,)
    elif origin.tube_axis == NO_TUBES:  # a matrix, with time along either axis
        grid_axes = 1
        time_axes = (0, 1)
    elif origin.field and origin.field.dims:  # a field, whose tubes were time
        grid_axes = max(len(fold.grid), 2)
        time_axes = (origin.tube_axis,)
    else:  # a plain array, or a clip, which saves no time axis
        grid_axes = max(len(fold.grid), 2)
        time_axes = (origin.tube_axis, None)
    _require(len(fold.grid) == grid_axes, f"a grid of {list(fold.grid)} for this kind of file")
    _require(fold.time_axis in time_axes, f"the time axis is {fold.time_axis}")


def with_checked_times(origin: Origin, shape: Shape) -> Origin:
    """Check what a fit's origin lists for each frame or time, and return it without any surplus.

    Where a fit left out an incomplete last cycle, an earlier release still saved that cycle's frame
    durations and coordinates. It did cut a sheet's times.
    """
    _, cycles, tubes = shape
    if origin.fold:
        every_time = range(cycles * tubes)
        span = every_time if origin.fold.span is None else origin.fold.span
        is_within = 0 <= span.start < span.stop <= len(every_time)
        _require(is_within, f"a span of {span.start}:{span.stop} in {len(every_time)} times")
        count = len(span)
        most_surplus = origin.fold.period - 1
    else:
        count = tubes // 3 if origin.picture and origin.picture.colour else tubes
        most_surplus = 0

    if origin.picture and origin.picture.milliseconds:
        durations = len(origin.picture.milliseconds)
        surplus = durations - count
        _require(0 <= surplus <= most_surplus, f"{durations} durations for {count} frames")
    if origin.columns and origin.columns.times:
        times = len(origin.columns.times)
        _require(times == count, f"{times} times for {count} rows")
        is_whole = origin.columns.time_name is not None and origin.columns.clock
        _require(is_whole, "the times have no name or no clock")
    if origin.columns and origin.columns.true_times is not None:
        times = len(origin.columns.true_times)
        _require(times == count, f"{times} true times for {count} rows")
    return origin.cut(range(count)) if origin.fold else origin
