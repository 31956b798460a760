"""Fill a field or a clip: a grid of any number of axes, with time as the last."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ...base.clock import Clock
from ...base.errors import InputError
from ...base.origin import Coordinate
from ...core.gaps.filling import Estimate, fill_gaps
from ...core.gaps.scales import FRAMES
from ...formats.readings.closed_times import closed_slots
from ...formats.readings.field_clock import clock_of_coordinate
from .notes import note_closed, note_land, note_unfilled
from .series import fill_series


def fill_field(
    values: Array, clock: Clock | None, period: int | None, leave: Array | None, remedy: str
) -> Estimate:
    """Fill a field, in cycles if there is a period. By default land and closed times are left.

    `remedy` is the user's option that fills those too, for the notes.
    """
    *grid, times = values.shape
    is_missing = np.isnan(values)
    land = np.asarray(is_missing.all(axis=-1, keepdims=True))
    if leave is None:
        has_reading = ~np.asarray(is_missing.reshape(-1, times).all(axis=0))
        closed = closed_slots(has_reading, clock, period or 1)
        note_closed(closed, clock, remedy)
        leave = closed
        if len(grid) > 1:  # Along a single axis lie places, and no option fills an empty one.
            note_land(land, remedy)
            leave = land | closed
    leave = np.broadcast_to(leave, values.shape)

    # In cycles a cell is a place, which has no neighbours. But only neighbours can fill land.
    if len(grid) > 1 and (period is None or (land & ~leave).any()):
        frames = (-1, grid[-1], times)  # The maps of a deeper grid lie one below the other.
        estimate = fill_gaps(values.reshape(frames), ~leave.reshape(frames), FRAMES)
    else:
        estimate = fill_series(values.reshape(-1, times), period or 1, leave.reshape(-1, times))
    filled = estimate.values.reshape(values.shape)
    note_unfilled(np.isnan(filled) & ~leave)
    return estimate._replace(values=filled)


def regular_clock(path: Path, times: Coordinate | None) -> Clock | None:
    """Return the clock of a field's time coordinate, or None if that is absent or irregular."""
    with suppress(InputError):
        return clock_of_coordinate(path, times)
    return None
