"""Regular times, given by a start and a step, and the closed hours that they skip.

Regular times are counted in *steps* from the first. Closed hours are times at which nothing is ever
measured, such as nights and weekends. The other steps are numbered without holes, and those numbers
are the *slots*. For daily values from a Monday to the next Tuesday:

    day    Mon Tue Wed Thu Fri Sat Sun Mon Tue
    step    0   1   2   3   4   5   6   7   8
    slot    0   1   2   3   4   -   -   5   6      ClosedHours(length=7, runs=((5, 7),))
"""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from .duration import CALENDAR_DAYS, CALENDAR_YEARS, DAY, MONTHS_IN_YEAR, SECOND, Duration

EPOCH = datetime(1970, 1, 1)
SECONDS_IN_DAY = 86400
UNITS = ("seconds", "months", "time of day", "")
MOST_STEPS_IN_DAY = 86_400  # Faster schedules are not searched for closed hours.
WHOLE_TOLERANCE = 0.02  # of a step, by which a duration may differ from a whole number of them


@dataclass(frozen=True)
class ClosedHours:
    """A pattern of closed steps that starts at step 0, and repeats for ever in both directions."""

    length: int  # the steps after which it repeats
    runs: tuple[tuple[int, int], ...]  # the start and stop of each run of closed steps, sorted

    @classmethod
    def of(cls, is_closed: Array) -> "ClosedHours":
        """Return the pattern that has one boolean for each of its steps."""
        edges = np.flatnonzero(np.diff(is_closed, prepend=False, append=False)).tolist()
        return cls(len(is_closed), tuple(zip(edges[::2], edges[1::2], strict=True)))

    @property
    def open_count(self) -> int:
        """How many of the pattern's `length` steps are open."""
        return self.length - sum(stop - start for start, stop in self.runs)

    @property
    def steps_in_leap_day(self) -> int:
        """The steps of a day, if the pattern is that of every 29 February, and else 0."""
        return 0 if self.length % CALENDAR_DAYS else self.length // CALENDAR_DAYS

    def are_closed(self, steps: Array) -> Array:
        """Return which of these steps are closed."""
        edges_passed = np.searchsorted(np.ravel(self.runs), steps % self.length, side="right")
        return np.asarray(edges_passed % 2 == 1)  # A run has been entered, and not yet left.

    def slots_of(self, steps: Array) -> Array:
        """Return the slots of these open steps."""
        repeats, within = np.divmod(steps, self.length)
        stops = [stop for _, stop in self.runs]
        runs_passed = np.searchsorted(stops, within, side="right")
        return np.asarray(repeats * self.open_count + within - self._closed_before()[runs_passed])

    def steps_of(self, slots: Array) -> Array:
        """Return the steps of these slots. This undoes `slots_of`."""
        repeats, within = np.divmod(slots, self.open_count)
        closed_before = self._closed_before()
        slots_after_runs = np.array([start for start, _ in self.runs]) - closed_before[:-1]
        runs_passed = np.searchsorted(slots_after_runs, within, side="right")
        return np.asarray(repeats * self.length + within + closed_before[runs_passed])

    def from_step(self, first: int) -> "ClosedHours":
        """Return the same closed times, counted from another first step."""
        runs = []
        for start, stop in self.runs:
            new_start = (start - first) % self.length
            new_stop = new_start + stop - start
            runs.append((new_start, min(new_stop, self.length)))
            if new_stop > self.length:  # The rest of the run wraps round.
                runs.append((0, new_stop - self.length))
        return ClosedHours(self.length, tuple(sorted(runs)))

    def _closed_before(self) -> Array:
        """Return how many steps are closed before each run, and last how many in all."""
        return np.cumsum([0, *(stop - start for start, stop in self.runs)])


@dataclass(frozen=True)
class Schedule:
    """The times start, start + step, and so on, which are called slots 0, 1, and so on.

    Times that `closed_hours` marks as closed are skipped, and have no slot.
    """

    unit: str  # "seconds" or "months" since 1970, "time of day" in seconds, or "" for plain numbers
    start: float
    step: float  # 0 if there was only one time
    closed_hours: ClosedHours | None = None

    def text(self, time: float) -> str:
        """Return a time in this schedule's unit as ISO text."""
        if self.unit == "months":
            years, months = divmod(int(time), 12)
            return f"{EPOCH.year + years:04}-{months + 1:02}-01"
        if not self.unit:
            return f"{time:.12g}"
        timestamp = EPOCH + timedelta(seconds=float(time))
        if self.unit == "time of day":
            return timestamp.time().isoformat()
        is_whole_days = self.step % SECONDS_IN_DAY == 0 and time % SECONDS_IN_DAY == 0
        return timestamp.date().isoformat() if is_whole_days else timestamp.isoformat()

    def steps_of(self, slots: Array) -> Array:
        """Return how many steps after the start each of these slots lies."""
        return self.closed_hours.steps_of(slots) if self.closed_hours else slots

    def slot_text(self, slot: int) -> str:
        """Return the time of a slot as ISO text."""
        return self.text(self.from_slot(slot).start)

    def slot_times(self, count: int) -> Array:
        """Return the times of the first `count` slots."""
        return np.asarray(self.start + self.step * self.steps_of(np.arange(count)))

    def from_slot(self, slot: int) -> "Schedule":
        """Return the schedule whose slot 0 is this slot."""
        steps = int(self.steps_of(np.array(slot)))
        closed_hours = self.closed_hours.from_step(steps) if self.closed_hours else None
        return replace(self, start=self.start + steps * self.step, closed_hours=closed_hours)


class UnevenTimes(NamedTuple):
    """Rising times that keep to no schedule. Each still has a slot, and the slots have no holes."""

    schedule: Schedule  # with the first time and the usual step
    steps: Array  # how many such steps each time lies after the first, which need not be whole


@dataclass(frozen=True, eq=False)
class TimeGrid:
    """What is known of the times of a `SeriesSet`. Each array has an entry for every slot."""

    period: int | None = None  # the number of slots in a cycle, if the data has cycles
    schedule: Schedule | None = None  # None if nothing but the order of the times is known
    # Closed hours that have slots, because the period includes them. The schedule skips any others.
    closed_hours: ClosedHours | None = None
    has_row: Array | None = None  # False where the input skips a time; None if it skips none
    # The times in microseconds since 1970, if they have no zone and so may follow summer time.
    local_times: Array | None = None
    # The offsets from UTC in microseconds, if the times have a zone. A skipped time may have that
    # of the row before it or of the row after it, so there can be one array for each choice.
    slot_offsets: tuple[Array, ...] = ()
    # The distinct offsets in seconds. That is () for times without a zone, and None if unknown.
    utc_offsets: tuple[float, ...] | None = None
    units: str | None = None  # of an array's time coordinate, such as "days since 2020-01-01"
    uneven: UnevenTimes | None = None  # the true times, if the schedule does not give them

    @property
    def scale(self) -> Schedule | None:
        """The schedule in whose unit and steps the times are counted, even if they are uneven."""
        return self.uneven.schedule if self.uneven else self.schedule

    def text(self, slot: int) -> str:
        """Return the time of a slot as ISO text with any offset from UTC, or else its index."""
        schedule = self.scale
        if schedule is None:
            return str(slot)
        steps = self.uneven.steps[slot] if self.uneven else schedule.steps_of(np.array(slot))
        time = schedule.start + schedule.step * float(steps)
        if schedule.unit != "seconds" or not self.slot_offsets:
            return schedule.text(round(time, 6) if schedule.unit else time)
        zone = timezone(timedelta(microseconds=int(self.slot_offsets[0][slot])))
        return (EPOCH.replace(tzinfo=UTC) + timedelta(seconds=time)).astimezone(zone).isoformat()


def steps_in(duration: Duration, schedule: Schedule) -> float:
    """Return how many steps of a schedule a duration has. A month counts with its mean length."""
    month = CALENDAR_DAYS * DAY / (CALENDAR_YEARS * MONTHS_IN_YEAR)
    step = schedule.step * (month if schedule.unit == "months" else SECOND)
    return (duration.microseconds + duration.months * month) / step


def steps_per_day(schedule: Schedule) -> int:
    """Return how many steps of a schedule make a day, or 0 if that is fractional or too many."""
    if schedule.unit not in ("seconds", "time of day") or not schedule.step:
        return 0
    steps = steps_in(Duration(DAY), schedule)
    is_whole = abs(steps - round(steps)) <= WHOLE_TOLERANCE
    return round(steps) if is_whole and steps <= MOST_STEPS_IN_DAY else 0


def length_text(schedule: Schedule, steps: int = 1) -> str:
    """Return the length of some steps of a schedule, such as "6 hours", or as a plain number."""
    length = steps * schedule.step
    if not schedule.unit:
        return f"{length:.6g}"
    if schedule.unit == "months":
        return str(Duration(months=round(length)))
    return str(Duration(round(length * SECOND)))


def schedule_seconds(schedule: Schedule, count: int) -> Array:
    """Return the first `count` times of a schedule. Months become seconds since 1970."""
    times = schedule.slot_times(count)
    if schedule.unit == "months":
        times = times.astype(int).astype("M8[M]").astype("M8[s]")
    return times.astype(float)
