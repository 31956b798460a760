"""The schedule of a field, from its time coordinate."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...series.cycles import plain_cycle
from ...series.duration import (
    CALENDAR_DAYS,
    CALENDAR_YEARS,
    DAY,
    MONTHS_IN_YEAR,
    SECOND,
    Duration,
    parse_duration,
)
from ...series.schedule import EPOCH, Schedule, schedule_seconds
from ...series.times import JITTER, SHORTEST_MONTH, Times
from ...series.zones import offset_of
from ..access.metadata import Columns, Coordinate

# The CF conventions write a unit of time like "hours since 1992-10-8 15:15:42.5 -6:00".
_UNITS = re.compile(
    r"\s*(?P<unit>\w+) since (?P<year>\d{1,4})-?(?P<month>\d\d?)-?(?P<day>\d\d?)"
    r"(?:[ T]+(?P<hour>\d\d?)(?::?(?P<minute>\d\d?)(?::?(?P<second>\d\d?(?:\.\d*)?))?)?)?"
    r"\s*(?P<zone>\S*)\s*"
)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
FIRST_GREGORIAN_YEAR = 1583  # Before it, CF's standard calendar is the Julian one.
# The days of a year in the calendars of climate models.
_DAYS_IN_YEAR = {"noleap": 365, "365_day": 365, "all_leap": 366, "366_day": 366, "360_day": 360}
LONGEST_SECONDS = 10**12  # Further from its reference than this, a time is not a date.


def times_of_coordinate(coordinate: Coordinate | None) -> Times | None:
    """Return the dates or plain numbers of a time coordinate, or None if it has neither."""
    if coordinate is None or coordinate.values.dtype.hasobject or len(coordinate.dims) != 1:
        return None
    return _dates(coordinate) or Times("", coordinate.values.astype(float))


def schedule_of_coordinate(path: Path, coordinate: Coordinate | None) -> Schedule | None:
    """Return the schedule of a time coordinate, or raise an InputError if it is not regular."""
    times = times_of_coordinate(coordinate)
    if times is None:
        return None
    is_odd = np.abs(np.diff(times.values) - times.step) > 2 * JITTER * times.step
    if is_odd.any():
        before, after = times.values[is_odd.argmax() :][:2]
        raise InputError(
            f"{path} goes from the time {times.text(before)} to {times.text(after)}, which would "
            "shift the cycle. Give it regular times."
        )
    return times.schedule(times.distinct[0], times.step)


def period_in_steps(
    path: Path, period: int | Duration, coordinate: Coordinate | None, schedule: Schedule | None
) -> int | Duration:
    """Return a period as a number of times, if the times have a unit but are not read as dates.

    They may be in a model's calendar such as noleap, or be elapsed hours. Any other period is
    returned as it is.
    """
    if isinstance(period, int) or coordinate is None or schedule is None or schedule.unit:
        return period
    unit_name, _, _ = str(coordinate.attributes.get("units")).partition(" since ")
    unit = parse_duration(f"1 {unit_name}")
    if unit is None:
        return period
    if unit.months:
        return plain_cycle(path, period, Schedule("months", 0, schedule.step * unit.months)).size

    calendar = str(coordinate.attributes.get("calendar")).lower()
    step = schedule.step * unit.microseconds
    # Months that differ in length can be counted only in whole years, or in monthly steps.
    can_count_months = (
        calendar == "360_day" or period.months % MONTHS_IN_YEAR == 0 or step >= SHORTEST_MONTH
    )
    if period.months and can_count_months:
        year = _DAYS_IN_YEAR.get(calendar, CALENDAR_DAYS / CALENDAR_YEARS) * DAY
        period = Duration(period.months * year / MONTHS_IN_YEAR)
    return plain_cycle(path, period, Schedule("seconds", 0, step / SECOND)).size


def _dates(coordinate: Coordinate) -> Times | None:
    """Return a coordinate's times in UTC, or None if its unit or its calendar gives no dates."""
    units = _UNITS.fullmatch(str(coordinate.attributes.get("units")))
    calendar = str(coordinate.attributes.get("calendar", "standard")).lower()
    if units is None or not re.search("standard|gregorian", calendar):
        return None
    if int(units["year"]) < FIRST_GREGORIAN_YEAR and "proleptic" not in calendar:
        return None
    length = parse_duration(f"1 {units['unit']}")
    reference = _reference(units)
    if length is None or length.months or reference is None:
        return None

    seconds = coordinate.values.astype(float) * (length.microseconds / SECOND)
    if not (np.abs(seconds) < LONGEST_SECONDS).all():
        return None
    # Fractions of a day or an hour are rounded, as 0.041667 days is meant as a whole hour.
    resolution = SECOND if length.microseconds > SECOND else 1
    timestamps = reference + np.round(seconds * (SECOND / resolution)).astype(np.int64) * resolution
    years = timestamps.astype("M8[us]").astype("M8[Y]").astype(np.int64) + EPOCH.year
    is_in_range = datetime.min.year <= years.min() and years.max() <= datetime.max.year
    return Times.of_timestamps(timestamps) if is_in_range else None


def _reference(units: re.Match[str]) -> int | None:
    """Return the time that a unit counts from, in microseconds since 1970 in UTC, or None."""
    zone = units["zone"] or "UTC"
    offset = offset_of(f"+{zone}" if zone[0].isdigit() else zone)
    with suppress(ValueError):
        date = datetime(int(units["year"]), int(units["month"]), int(units["day"]))
        time = timedelta(
            hours=int(units["hour"] or 0),
            minutes=int(units["minute"] or 0),
            seconds=float(units["second"] or 0),
        )
        return (date - EPOCH + time) // timedelta(microseconds=1) - (offset or 0)
    return None


def time_coordinate(columns: Columns, dim: str, count: int) -> Coordinate | None:
    """Return the `count` times of a table as NetCDF holds them, or None if it has no times."""
    if columns.schedule is None:
        return None
    is_dated = columns.schedule.unit in ("seconds", "months")
    times = columns.true_times
    if times is None and is_dated:
        times = _iso_seconds(columns.times)  # A fit of an earlier release has only the text.
    if times is None:
        times = schedule_seconds(columns.schedule, count)
    return Coordinate((dim,), times, {"units": "seconds since 1970-01-01"} if is_dated else {})


def _iso_seconds(texts: tuple[str | None, ...]) -> Array | None:
    """Return times as seconds since 1970, if each is like 2024-03-31 14:00, and they rise."""
    if not texts or not all(text and _ISO_DATE.match(text) for text in texts):
        return None
    try:
        timestamps = [datetime.fromisoformat(str(text)) for text in texts]
    except ValueError:
        return None
    seconds = [date.replace(tzinfo=date.tzinfo or UTC).timestamp() for date in timestamps]
    return np.array(seconds) if (np.diff(seconds) > 0).all() else None
