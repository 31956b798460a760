"""Gaps as runs in time: all the missing cells of a series between two known values."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Indices
from ..base.errors import InputError, Option
from .duration import Duration
from .schedule import WHOLE_TOLERANCE, TimeGrid, steps_in


class Runs(NamedTuple):
    """The gaps of series × times, by series and then by time. Each array has an entry for each."""

    series: Indices
    first: Indices  # the index of its first missing time
    last: Indices
    cells: Indices  # how many are missing, not counting closed hours within it

    def sums(self, values: Array) -> Array:
        """Return the sum over each gap, of values that belong to the missing cells in C order."""
        return np.add.reduceat(values, np.cumsum(self.cells) - self.cells)


def find_runs(is_missing: Array, is_known: Array) -> Runs:
    """Return the gaps of series × times. Cells that are in neither mask do not interrupt a gap."""
    series, times = np.nonzero(is_missing)
    known_before = is_known.cumsum(axis=1, dtype=np.int32)[is_missing]
    is_first = (np.diff(series, prepend=-1) != 0) | (np.diff(known_before, prepend=-1) != 0)
    starts = np.flatnonzero(is_first)
    cells = np.diff(starts, append=len(series))
    return Runs(series[starts], times[starts], times[starts + cells - 1], cells)


def are_longer(runs: Runs, limit: int | Duration, times: TimeGrid, source: str) -> Array:
    """Return which gaps are longer than a number of times, or than a duration.

    A gap of three hourly values lasts three hours. Among uneven times, it lasts from the known
    value before it to the one after it, less one usual step.
    """
    if isinstance(limit, int):
        return np.asarray(runs.cells > limit)
    schedule = times.scale
    if schedule is None or not schedule.unit or not schedule.step:
        raise InputError(
            f"{source} has no dates or times of day, so {Option('max_gap')} cannot be a duration "
            f"({limit}). Give a number of times."
        )
    lengths: Array = runs.cells
    if times.uneven:
        steps = times.uneven.steps
        padded = np.concatenate([steps[:1] - 1, steps, steps[-1:] + 1])  # Its indices are 1 more.
        lengths = padded[runs.last + 2] - padded[runs.first] - 1
    return np.asarray(lengths > steps_in(limit, schedule) + WHOLE_TOLERANCE)
