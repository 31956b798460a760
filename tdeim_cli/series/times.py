"""Times as numbers, and the step at which they follow one another."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Array
from .duration import DAY, HOUR, MINUTE, SECOND
from .schedule import Schedule, UnevenTimes

JITTER = 0.2  # A time counts as on its step if it is off by no more than this share of one.
# The usual step is this quantile of all steps. It is below the median, as skipped times lengthen
# many steps, and above the least, as a logger may speed up for a while.
USUAL_QUANTILE = 0.35
EXACT_SHARE = 0.6  # If more of the steps near the usual one equal it, the times do not jitter.
MANY = 0.1  # If a greater share of the rows repeat a time, the table is in long format.
SHORTEST_MONTH = 28 * DAY
MONTH_END_SPREAD = 3  # days between the last days of different months, the 28th to the 31st


@dataclass(frozen=True, eq=False)
class Times:
    """The time of each row of a table, or of each step of a field."""

    unit: str  # that of the Schedule which they make: "seconds", "months", "time of day" or ""
    values: Array  # whole microseconds if the unit is seconds; else months, or plain numbers
    is_utc: bool = False  # They had a zone. Others follow the wall clock, which may go back.
    dates: Array | None = None  # only for months: the local time that each was counted from

    @classmethod
    def of_timestamps(cls, local: Array, offsets: Array | None = None) -> "Times":
        """Return the times of microseconds since 1970, in UTC if they have `offsets` from it.

        They are counted in months if they fall on about the same day of different months, as
        their steps would otherwise be uneven. Months stay local, as 1 January in Berlin starts on
        31 December in UTC.
        """
        is_utc = offsets is not None
        times = cls("seconds", local if offsets is None else local - offsets, is_utc)
        steps = np.diff(times.distinct)
        # Steps of exactly four weeks are not months.
        if not len(steps) or steps.min() < SHORTEST_MONTH - DAY or steps.max() <= SHORTEST_MONTH:
            return times
        months = local.astype("M8[us]").astype("M8[M]")
        days = (local - months.astype("M8[us]").astype(np.int64)) // DAY
        if len(np.unique(months)) == len(times.distinct) and np.ptp(days) <= MONTH_END_SPREAD:
            return cls("months", months.astype(np.int64), dates=local)
        return times

    @cached_property
    def distinct(self) -> Array:
        """The distinct times, sorted."""
        return rising_distinct(self.values)

    @property
    def are_distinct(self) -> bool:
        """Whether every time is known, and none is repeated."""
        return bool(np.isfinite(self.values).all()) and not self.repeat_count()

    @cached_property
    def step(self) -> float:
        """The usual step from one time to the next, or 0 if there is only one time."""
        steps = np.diff(self.distinct)
        if not len(steps):
            return 0
        usual = np.quantile(steps, USUAL_QUANTILE, method="lower")
        near = steps[np.abs(steps / usual - 1) < 2 * JITTER]
        if np.count_nonzero(near == usual) > EXACT_SHARE * len(near):
            return float(usual)
        return self._step_through_jitter(steps, rough=float(near.mean()))

    def _step_through_jitter(self, steps: Array, rough: float) -> float:
        """Return the nominal step of times that jitter, given a rough estimate of it."""
        counts = np.round(steps / rough)  # of nominal steps in each actual one
        mean = float(steps[counts > 0].sum() / counts.sum())
        # A logger was most likely set to a round step, if one stays in phase to the end.
        for unit in (HOUR, MINUTE, SECOND) if self.ticks == SECOND else ():
            rounded = round(mean / unit) * unit
            if abs(rounded - mean) * counts.sum() < 2 * JITTER * mean:
                return rounded
        return mean

    def repeat_count(self, keys: Array | None = None) -> int:
        """Return how many times equal an earlier one. With `keys`, that must have the same key."""
        if keys is None or not keys.any():
            return len(self.values) - len(self.distinct)
        cells = np.searchsorted(self.distinct, self.values) * (keys.max() + 1) + keys
        return len(cells) - len(rising_distinct(cells))

    @property
    def ticks(self) -> int:
        """How many of the values' units make one of a Schedule's."""
        return SECOND if self.unit in ("seconds", "time of day") else 1

    def schedule(self, start: float, step: float) -> Schedule:
        """Return the Schedule with this start and step, which are given in the values' units."""
        return Schedule(self.unit, float(start / self.ticks), float(step / self.ticks))

    def if_uneven(self, step: float) -> UnevenTimes | None:
        """Return the distinct times, unless each follows the one before by about this step."""
        first = self.distinct[0]
        if not step or (np.abs(np.diff(self.distinct) / step - 1) <= 2 * JITTER).all():
            return None
        return UnevenTimes(self.schedule(first, step), (self.distinct - first) / step)

    def text(self, time: float) -> str:
        """Return one of the times as ISO text."""
        schedule = self.schedule(time, self.step)
        return schedule.text(schedule.start)

    def texts(self) -> Array:
        """Return all the times as ISO text, no more precisely than they need."""
        if self.unit != "seconds":
            return np.array([self.text(time) for time in self.values.tolist()], object)
        lengths = {"D": DAY, "m": MINUTE, "s": SECOND, "us": 1}
        unit = next(unit for unit, length in lengths.items() if not (self.values % length).any())
        timestamps = self.values.astype("M8[us]").astype(f"M8[{unit}]")
        return np.fromiter(map(str, timestamps), object, len(timestamps))


def rising_distinct(values: Array) -> Array:
    """Return what `np.unique` does, many times faster for times that are nearly in order."""
    rising = np.sort(values)
    return np.asarray(rising[np.append(True, np.diff(rising) != 0)])
