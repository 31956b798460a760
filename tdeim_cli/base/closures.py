"""Times at which nothing is ever measured, such as nights and weekends.

Regular times are counted in *steps* from the first. Leaving out the closed ones numbers the rest
without holes, and those numbers are the *slots*. Daily readings from a Monday to the next Tuesday:

    day    Mon Tue Wed Thu Fri Sat Sun Mon Tue
    step    0   1   2   3   4   5   6   7   8
    slot    0   1   2   3   4   -   -   5   6      Closures(length=7, runs=((5, 7),))
"""

from dataclasses import dataclass

import numpy as np

from .arrays import Array


@dataclass(frozen=True)
class Closures:
    """A pattern of closed steps that starts at step 0, and repeats for ever in both directions."""

    length: int  # the steps after which it repeats
    runs: tuple[tuple[int, int], ...]  # the start and stop of each run of closed steps, rising

    @classmethod
    def of(cls, is_closed: Array) -> "Closures":
        """Return the pattern that has one boolean for each of its steps."""
        edges = np.flatnonzero(np.diff(is_closed, prepend=False, append=False)).tolist()
        return cls(len(is_closed), tuple(zip(edges[::2], edges[1::2], strict=True)))

    @property
    def open_count(self) -> int:
        """How many of the pattern's `length` steps are open."""
        return self.length - sum(stop - start for start, stop in self.runs)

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

    def from_step(self, first: int) -> "Closures":
        """Return the same closed times, counted from another first step."""
        runs = []
        for start, stop in self.runs:
            new_start = (start - first) % self.length
            new_stop = new_start + stop - start
            runs.append((new_start, min(new_stop, self.length)))
            if new_stop > self.length:  # The rest of the run wraps round.
                runs.append((0, new_stop - self.length))
        return Closures(self.length, tuple(sorted(runs)))

    def _closed_before(self) -> Array:
        """Return how many steps are closed before each run, and last how many in all."""
        return np.cumsum([0, *(stop - start for start, stop in self.runs)])
