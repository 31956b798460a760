"""Check that the origin in a saved file describes the tensor that its arrays describe.

Each function raises HintError. No check may refuse a file that a release could write.
"""

import math

from ...base.arrays import Shape
from ...base.origin import Fold, Origin
from .hints import HintError


def _require(holds: object, otherwise: str) -> None:
    if not holds:
        raise HintError(f"do not fit its arrays: {otherwise}")


def check_origin(origin: Origin, rows: int, tubes: int) -> None:
    """Check all that does not depend on the number of lateral slices, which saved places lack."""
    if origin.fold:
        _check_fold(origin, origin.fold, rows, tubes)
    else:
        _require(origin.tube_axis in (-1, 0, 1, 2), f"the tube axis is {origin.tube_axis}")
        _require(origin.tube_axis >= 0 or tubes == 1, f"a matrix cannot have {tubes} tubes")
        _require(not origin.columns, "a table has no period")
    if origin.picture and origin.picture.colour:
        _require(tubes % 3 == 0, f"{tubes} tubes cannot be R, G and B")
    if origin.places:
        _require(len(origin.places) == rows, f"{len(origin.places)} names for {rows} places")
    if origin.field:
        dims, spare = origin.field.dims, origin.field.spare
        axes = len(spare) + (2 if origin.tube_axis == -1 else 3)
        _require(len(dims) in (0, axes), f"{len(dims)} names for {axes} axes")
        rising = [axis for axis in range(axes) if axis in spare]
        _require(list(spare) == rising, f"the spare axes are {list(spare)}, of {axes}")


def _check_fold(origin: Origin, fold: Fold, places: int, tubes: int) -> None:
    _require(fold.period == tubes, f"a period of {fold.period} for {tubes} tubes")
    holds_places = math.prod(fold.grid) == places and min(fold.grid) > 0
    _require(holds_places, f"a grid of {list(fold.grid)} for {places} places")
    if origin.tube_axis == -1:  # The file was a table or a matrix, with its places in a line.
        axes_fit = len(fold.grid) == 1 and (origin.places or fold.time_axis in (0, 1))
    else:  # Time ran along the tubes of a grid.
        time_fits = origin.tube_axis in (0, 1, 2) and fold.time_axis in (None, origin.tube_axis)
        axes_fit = len(fold.grid) == 2 and time_fits
    if origin.field and origin.field.dims:
        _require(fold.time_axis is not None, "no axis is named as time")
    _require(axes_fit, "the grid, the tube axis and the time axis disagree")


def with_checked_times(origin: Origin, shape: Shape) -> Origin:
    """Check what a fit's origin lists for each frame or time, and return it without any surplus.

    Earlier releases saved the times of an incomplete last cycle, although the fit leaves it out.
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
        listed = len(origin.picture.milliseconds)
        _require(0 <= listed - count <= most_surplus, f"{listed} durations for {count} frames")
    if origin.columns and origin.columns.times:
        listed = len(origin.columns.times)
        _require(listed == count, f"{listed} times for {count} rows")
        is_whole = origin.columns.time_name is not None and origin.columns.clock
        _require(is_whole, "the times have no name or no clock")
    return origin.cut(range(count)) if origin.fold else origin
