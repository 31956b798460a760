"""Whether the day, the month or the year comes first, in dates that allow more than one order."""

from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...series.times import JITTER, Times

# Of two ways to read the dates, the wrong one takes at least this many times as many steps.
CLEAR_MARGIN = 1.5


def likeliest_order(path: Path, candidates: list[Times], example: str) -> tuple[Times, str]:
    """Return the best of several ways to read a column's dates, and a note if that is in doubt.

    Read wrongly, 01/02, 02/02, 03/02 … are spread over a year. So the best way spans the fewest of
    its own shortest steps. If several come close, the one that best keeps the file's order wins.
    Ways that still tie must give the same tensor, or an InputError shows the cell `example`.
    """
    fewest = min(_positions(times).max() for times in candidates)
    close = [times for times in candidates if _positions(times).max() <= CLEAR_MARGIN * fewest]
    least_disorder = min(map(_disorder, close))
    tied = [times for times in close if _disorder(times) == least_disorder]
    # Days are likelier than months, and a short record is likelier than a long one.
    best = min(tied, key=lambda times: (times.unit == "months", np.ptp(times.values)))
    others = [times for times in tied if not np.array_equal(times.values, best.values)]
    if not others:
        return best, ""

    if not all(np.allclose(_positions(times), _positions(best), atol=JITTER) for times in others):
        raise InputError(
            f"{path} is ambiguous: {example} may have the day, the month or the year first. "
            "Write the dates like 2024-03-31."
        )
    start = best.text(best.values.min())
    return best, f"{path} may have the day or the month first. It is taken to start at {start}."


def _positions(times: Times) -> Array:
    """Return how far each time lies after the earliest, in units of the shortest step."""
    steps = np.diff(times.distinct)
    return np.asarray((times.values - times.distinct[0]) / (steps.min() if len(steps) else 1))


def _disorder(times: Times) -> int:
    """Return how often the times turn against the direction that most of them take."""
    steps = np.diff(times.values)
    return int(min(np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)))
