"""Regular times, given by the first and the step."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from .arrays import Array
from .closures import Closures

EPOCH = datetime(1970, 1, 1)
DAY = 86400  # seconds
UNITS = ("seconds", "months", "time of day", "")


@dataclass(frozen=True)
class Clock:
    """The times start, start + step, and so on, which are called slots 0, 1, and so on.

    Times that `closures` marks as closed are skipped, and have no slot.
    """

    unit: str  # "seconds" or "months" since 1970, "time of day" in seconds, or "" for plain numbers
    start: float
    step: float  # 0 if there was only one time
    closures: Closures | None = None

    def text(self, time: float) -> str:
        """Return a time in this clock's unit as ISO text."""
        if self.unit == "months":
            years, months = divmod(int(time), 12)
            return f"{EPOCH.year + years:04}-{months + 1:02}-01"
        if not self.unit:
            return f"{time:.12g}"
        moment = EPOCH + timedelta(seconds=float(time))
        if self.unit == "time of day":
            return moment.time().isoformat()
        is_whole_days = self.step % DAY == 0 and time % DAY == 0
        return moment.date().isoformat() if is_whole_days else moment.isoformat()

    def steps_of(self, slots: Array) -> Array:
        """Return how many steps after the start each of these slots lies."""
        return self.closures.steps_of(slots) if self.closures else slots

    def slot_text(self, slot: int) -> str:
        """Return the time of a slot as ISO text."""
        return self.text(self.from_slot(slot).start)

    def slot_times(self, count: int) -> Array:
        """Return the times of the first `count` slots."""
        return np.asarray(self.start + self.step * self.steps_of(np.arange(count)))

    def from_slot(self, slot: int) -> "Clock":
        """Return the clock whose slot 0 is this slot."""
        steps = int(self.steps_of(np.array(slot)))
        closures = self.closures.from_step(steps) if self.closures else None
        return replace(self, start=self.start + steps * self.step, closures=closures)
