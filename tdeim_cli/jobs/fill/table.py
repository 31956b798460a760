"""Fill the readings of a table, whether it came from a file or from a DataFrame."""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.checks import with_gaps
from ...base.gaps import occupied
from ...base.notes import listed, note
from ...formats.tabular.slot_times import rows_at_or_after, rows_at_or_before, slot_moments
from ...formats.tabular.table import PlacedSheet
from ...impute.estimate import Estimate, require_memory
from ...series.closed_hours import closed_slots, skipped_in_spring
from .notes import note_closed
from .series import fill_series


class FilledTable(NamedTuple):
    """A table's readings before and after filling, as places × times."""

    series: Array  # with NaN in the gaps
    estimate: Estimate
    # For each time, whether it is closed and has no row, and so is not missing.
    rowless_closed: Array


def fill_table(table: PlacedSheet, leave: Array | None, remedy: str) -> FilledTable:
    """Fill a table's places × times. By default its closed times are left.

    `remedy` is the user's option that fills those too, for the note. Closed times that have no row
    are left in any case.
    """
    source = table.source
    require_memory(source.shape, source.path)
    readings = with_gaps(source.read_unchecked(), nan_is_gap=True, name=str(source.path))
    series = readings.with_nan()[:, :, 0]

    has_row = _has_row(table)
    has_reading = occupied(~readings.gaps).cols
    closed = _closed_times(table, has_reading, has_row)
    if leave is None:
        leave = closed
        note_closed(closed & has_row, source.metadata.schedule, remedy)
    rowless_closed = closed & ~has_row
    _note_rowless(table, rowless_closed)
    leave = leave | rowless_closed
    estimate = fill_series(series, table.grid.cycle.size, leave)

    is_empty = (np.isnan(estimate.values) & ~leave).any(axis=1)
    if is_empty.any():
        names = [source.metadata.places[place] for place in np.flatnonzero(is_empty)]
        note(f"There is no reading at all under {listed(names)}, so nothing is filled in there.")
    return FilledTable(series, estimate, rowless_closed)


def _note_rowless(table: PlacedSheet, rowless_closed: Array) -> None:
    """Note the skipped times that gain no rows, although the reader has called them missing."""
    schedule, known_closed = table.source.metadata.schedule, _known_closed(table)
    slots = np.flatnonzero(rowless_closed & ~known_closed)
    if schedule and len(slots):
        note(
            f"{schedule.slot_text(int(slots[0]))} is closed, or is skipped by the clocks in "
            f"spring. Such times are no gaps, and gain no rows: {len(slots):,} in all."
        )


def _known_closed(table: PlacedSheet) -> Array:
    """Return for each of a table's times whether the reader has found it closed in every week."""
    cycle = table.grid.cycle
    if cycle.closed is None or cycle.skips_closed:
        return np.zeros(len(table.part), bool)
    return cycle.closed.are_closed(np.array(table.part))


def _has_row(table: PlacedSheet) -> Array:
    """Return for each of a table's times whether the file has a row for it."""
    has_row = np.full(table.grid.count, table.roles.timing is None)
    has_row[table.grid.slots[table.rows]] = True
    return has_row[table.part.start : table.part.stop]


def _closed_times(table: PlacedSheet, has_reading: Array, has_row: Array) -> Array:
    """Return for each of a table's times whether nothing was to be measured then."""
    schedule, period = table.source.metadata.schedule, table.grid.cycle.size
    part = slice(table.part.start, table.part.stop)
    timing = table.roles.timing
    closed = _known_closed(table)
    if timing is None or timing.offsets is None:
        closed |= closed_slots(has_reading, schedule, period)
    else:
        # If the clocks change among skipped times, each may have the zone of either side.
        for rows_beside in (rows_at_or_before, rows_at_or_after):
            offsets = timing.offsets[rows_beside(table.grid, table.rows)]
            closed |= closed_slots(has_reading, schedule, period, offsets[part])
    if timing and timing.times.unit == "seconds" and not timing.times.is_utc:
        moments = slot_moments(timing.times, table.grid, table.rows)
        closed |= skipped_in_spring(moments[part], has_row)
    return closed
