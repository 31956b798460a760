"""Readings over time, folded into places × cycles × the times of a cycle."""

import math
import re
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.notes import note
from ..access.source import Source
from .clock import Clock, as_numbers, clock_of

_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400}


def _clock(path: Path, coordinate: dict[str, Any]) -> Clock | None:
    """Of a field's time coordinate, which must be regular."""
    if coordinate.get("dtype", "str") == "str" or len(coordinate["dims"]) != 1:
        return None
    unit, times = "", np.array(coordinate["values"], float)
    since = re.match(
        r"(second|minute|hour|day)s? since (.+)", str(coordinate["attributes"].get("units"))
    )
    if since and re.search(
        "standard|gregorian", coordinate["attributes"].get("calendar", "standard")
    ):
        with suppress(ValueError, OverflowError):
            start, length = (
                datetime.fromisoformat(since[2]).replace(tzinfo=None),
                _SECONDS[since[1]],
            )
            unit, times = as_numbers([start + timedelta(seconds=round(t * length)) for t in times])
    clock, steps = clock_of(unit, times), np.diff(times)
    if (odd := np.flatnonzero(np.abs(steps - clock.step) > 0.4 * clock.step)).size:
        raise InputError(
            f"{path} goes from the time {clock.text(times[odd[0]])} to "
            f"{clock.text(times[odd[0] + 1])}, which would shift the cycle. Give it regular times."
        )
    return clock


def fold(source: Source, period: int, pad: bool, lead: int = 0) -> Source:
    """`source` has time last. An incomplete cycle is padded with gaps, or else left out.

    `lead` gaps come first, for readings that start within a cycle.
    """
    values, hints = source.values(), dict(source.origin.hints)
    grid = values.shape[: len(source.axes) - 1]
    series = values.reshape(math.prod(grid), -1)
    count, name = series.shape[1], source.path
    if hints.get("dims") and period > 1:
        time = [dim for axis, dim in enumerate(hints["dims"]) if axis not in hints.get("spare", ())]
        if clock := _clock(name, hints.get("coords", {}).get(time[hints["time_axis"]], {})):
            hints["clock"] = asdict(clock)
    if count < period and not pad:
        raise InputError(f"{name} has {count} times, fewer than --period {period}. Lower that.")
    if (rest := (lead + count) % period) and not pad:
        note(f"The last {rest} times of {name} are an incomplete cycle, and are left out.")
        series, count = series[:, :-rest], count - rest
        hints |= {"times": hints["times"][:count]} if "times" in hints else {}
    elif rest or lead:
        note(f"{name} has an incomplete cycle, whose other times count as missing.")
        blank = np.zeros((len(series), lead + count + -rest % period), series.dtype)
        padded = np.ma.MaskedArray(blank, True)
        padded[:, lead : lead + count] = series
        series = padded
    hints |= {"period": period, "grid": list(grid), "span": [lead, lead + count]}
    tensor = series.reshape(len(series), -1, period)
    return Source(
        name, tensor, (0, 1, 2), replace(source.origin, hints=hints), variables=source.variables
    )
