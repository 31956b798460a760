"""Fill a field or a clip: a grid of any number of axes, with time as the last."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...formats.access.metadata import Coordinate
from ...formats.arrays.cf_time import schedule_of_coordinate
from ...impute.estimate import Estimate, fill_gaps
from ...impute.standardise import FRAMES
from ...series.closed_hours import closed_slots
from ...series.schedule import Schedule
from .notes import note_closed, note_land, note_unfilled
from .series import fill_series


def fill_field(
    values: Array, schedule: Schedule | None, period: int | None, leave: Array | None, remedy: str
) -> Estimate:
    """Fill a field, in cycles if there is a period. By default land and closed times are left.

    `remedy` is the user's option that fills those too, for the notes.
    """
    *grid, times = values.shape
    is_missing = np.isnan(values)
    land = np.asarray(is_missing.all(axis=-1, keepdims=True))
    if leave is None:
        has_reading = ~np.asarray(is_missing.reshape(-1, times).all(axis=0))
        closed = closed_slots(has_reading, schedule, period or 1)
        note_closed(closed, schedule, remedy)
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


def regular_clock(path: Path, times: Coordinate | None) -> Schedule | None:
    """Return the clock of a field's time coordinate, or None if that is absent or irregular."""
    with suppress(InputError):
        return schedule_of_coordinate(path, times)
    return None
