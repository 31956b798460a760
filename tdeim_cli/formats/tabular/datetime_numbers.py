"""Convert numbers to dates and times: calendar parts, digits like 20240331, and Unix time.

All results are microseconds: since 1970 for a date, and since midnight for a time of day.
"""

from contextlib import suppress

import numpy as np

from ...base.arrays import Array
from ...series.duration import DAY, HOUR, MINUTE, SECOND, WEEK

# The least and the greatest value of each part. The day when the clocks go back has 25 hours, and
# the midnight that ends a year may be written as the day after its last.
RANGES = {
    "year": (0, 9999),
    "quarter": (1, 4),
    "month": (1, 12),
    "week": (1, 53),
    "day": (1, 31),
    "day of year": (1, 367),
    "hour": (0, 25),
    "minute": (0, 59),
    "second": (0, 60),
}
_PERIODS_IN_DAY = (2, 3, 4, 6, 8, 12, 24, 48, 96, 144, 288)  # the usual numbers per day
# The placeholder years to try for dates that have none. They include a leap year.
PLACEHOLDER_YEARS = (2001, 2000, 1999, 1998)
MOST_COUNTED_DAYS = 100_000  # A larger number is not a count of days.
FEWEST_HHMM = 12  # Fewer numbers may look like times of day by chance, as doses of 0 to 100 do.
LAST_SHORT_YEAR = 39  # Two-digit years up to this one are 20xx, and later ones are 19xx.
MOSTLY = 0.75  # If this share of a column looks like dates, the rest are invalid dates.
_YEARS = (1700, 2200)  # Digits that begin with another number are not a date.
# Unix time is recognised from 1979 to 2128. Other values are plain numbers.
_UNIX_RANGE = (3e8, 5e9)
_SERIAL_RANGE = (10_000, 80_000)  # Spreadsheets count days. These are from 1927 to 2119.
_SERIAL_OF_1970 = 25_569


class BadTimeError(Exception):
    """A row's time cannot be parsed. `times.py`, which knows the cells, writes the message."""

    def __init__(self, index: int, remedy: str = "") -> None:
        """Take the row's index, and optionally a remedy to replace the default one."""
        self.index = index
        self.remedy = remedy


def require(is_good: Array, remedy: str = "") -> None:
    """Raise a BadTimeError for the first row where `is_good` is False."""
    if not is_good.all():
        raise BadTimeError(int(is_good.argmin()), remedy)


def checked(part: str, values: Array) -> Array:
    """Return a part's values as integers. Raise a BadTimeError for any that is invalid."""
    low, high = RANGES[part]
    require((values >= low) & (values <= high) & (values == np.round(values)))
    return values.astype(np.int64)


def midnights(parts: dict[str, Array]) -> Array:
    """Return the dates that these parts give. A month or a quarter stands for its first day.

    Dates without a year start in a placeholder year, which advances whenever they wrap around.
    """
    parts = {part: checked(part, values) for part, values in parts.items()}
    return _with_year(parts, spare_days=1) if "year" in parts else _without_year(parts)


def _with_year(parts: dict[str, Array], spare_days: int = 0) -> Array:
    """Return the dates of checked parts. A day of the year may be `spare_days` beyond the last."""
    years = parts["year"]
    if years.max() < 100:
        years = years + np.where(years <= LAST_SHORT_YEAR, 2000, 1900)
    require(years > 0)

    months = parts.get("month", 3 * parts.get("quarter", np.int64(1)) - 2)
    months_since_1970 = 12 * (years - 1970) + months - 1
    firsts = _first_of(months_since_1970)
    if "week" in parts:  # Week 1 has 4 January, and begins on a Monday. 1970 began on a Thursday.
        fourths = firsts + 3 * DAY
        mondays = fourths - (fourths + 3 * DAY) % WEEK
        return np.asarray(mondays + (parts["week"] - 1) * WEEK)
    if "day of year" in parts:
        dates = firsts + (parts["day of year"] - 1) * DAY
        require(dates < _first_of(months_since_1970 + 12) + spare_days * DAY)
    else:
        dates = firsts + (parts.get("day", np.ones_like(years)) - 1) * DAY
        require(dates < _first_of(months_since_1970 + 1))
    return np.asarray(dates)


def _first_of(months_since_1970: Array) -> Array:
    """Return the first day of these months."""
    return months_since_1970.astype("M8[M]").astype("M8[us]").astype(np.int64)


def _without_year(parts: dict[str, Array]) -> Array:
    """Return dates that have no year, in the first placeholder year where all are valid."""
    leading = parts["month"] if "month" in parts else parts["day of year"]
    falls_back = np.diff(leading, prepend=leading[0]) < -leading.max() / 2
    years_passed = np.cumsum(falls_back)
    for year in PLACEHOLDER_YEARS[:-1]:
        with suppress(BadTimeError):
            return _with_year(parts | {"year": year + years_passed})
    return _with_year(parts | {"year": PLACEHOLDER_YEARS[-1] + years_passed})


def counted_days(days: Array) -> Array:
    """Return placeholder dates for days without a month, such as 1, 2, 3 or 30, 31, 1, 2."""
    require((days >= 0) & (days < MOST_COUNTED_DAYS) & (days == np.round(days)))
    ends_a_month = (days[:-1] >= 28) & (days[:-1] <= 31) & (days[1:] == 1)
    days_before = np.cumsum(np.append(0, days[:-1] * ends_a_month))
    new_year = np.datetime64(f"{PLACEHOLDER_YEARS[0]}-01-01", "us").astype(np.int64)
    return np.asarray(new_year + (days + days_before - 1).astype(np.int64) * DAY)


def hours_since_midnight(hours: Array) -> Array:
    """Return the times of day in a column of hours, such as 14, 14.5, 14.30, 1430 or 143000."""
    require(hours >= 0)
    _, latest = RANGES["hour"]
    if hours.max() > latest:
        return _compact_time_of_day(hours if hours.max() > 100 * latest else 100 * hours)
    fractions = np.unique(np.round(hours % 1, 6))
    # Decimal hours would reach 0.6, unless they are halves.
    if fractions.max() < 0.6 and not np.isin(fractions, (0, 0.5)).all():
        return _compact_time_of_day(np.round(10_000 * hours))
    return _rounded(hours * HOUR / SECOND) * SECOND


def are_hhmm(numbers: Array) -> bool:
    """Return whether numbers such as 0, 10, …, 50, 100, … are hours and minutes without a colon.

    As times of day they must be regular and mostly rising. Whole hours such as 0, 100, 200 are so
    as plain numbers too, and must also restart after a whole day.
    """
    if not ((numbers >= 0) & (numbers <= 2400) & (numbers == np.round(numbers))).all():
        return False
    hours, minutes = np.divmod(np.unique(numbers), 100)
    if minutes.max() >= 60 or np.ptp(hours) == 0:
        return False

    steps = np.diff(60 * hours + minutes)  # in minutes, between the sorted times
    is_regular = np.mean(steps == np.median(steps)) > MOSTLY
    fall_count = np.count_nonzero(np.diff(numbers) < 0)
    is_rising = fall_count <= (1 - MOSTLY) * np.count_nonzero(np.diff(numbers))
    has_minutes = np.ptp(minutes) > 0 and len(minutes) >= FEWEST_HHMM
    restarts_daily = fall_count > 0 and (steps.sum() + steps.min()) * MINUTE == DAY
    return bool(is_regular and is_rising and (has_minutes or restarts_daily))


def _compact_time_of_day(digits: Array) -> Array:
    """Return the times of day that numbers like 143000 stand for."""
    hours = checked("hour", digits // 10_000)
    minutes = checked("minute", digits // 100 % 100)
    seconds = checked("second", digits % 100)
    return np.asarray(hours * HOUR + minutes * MINUTE + seconds * SECOND)


def periods_since_midnight(periods: Array) -> Array:
    """Return when each numbered period of a day begins, such as the 48 half hours of a market."""
    require((periods >= 0) & (periods == np.round(periods)))
    from_zero = periods.astype(np.int64) - int(periods.min() > 0)
    # The day when the clocks go back has one more hour of them.
    fitting = [count for count in _PERIODS_IN_DAY if from_zero.max() < count + count // 24]
    if not fitting:
        raise BadTimeError(int(periods.argmax()))
    return np.asarray(from_zero * (DAY // fitting[0]))


def without_25th_hour(since_start: Array, days: Array) -> Array:
    """Convert times since the start of the day to wall-clock times.

    The day when the clocks go back has 25 hours, of which the third repeats the second.
    """
    is_long_day = np.isin(days, days[since_start >= DAY])
    return np.asarray(since_start - HOUR * (is_long_day & (since_start >= 2 * HOUR)))


def either_order(firsts: Array, seconds: Array, years: Array | None = None) -> list[Array]:
    """Return the dates with the day first and with the month first, where each is valid."""
    candidates = []
    for days, months in ((firsts, seconds), (seconds, firsts)):
        parts = {"month": months, "day": days} | ({} if years is None else {"year": years})
        with suppress(BadTimeError):
            candidates.append(midnights(parts))
    return candidates


def compact_timestamps(numbers: Array) -> Array | None:
    """Parse digits from 202403 to 20240331140000, or return None if they are not dates.

    If most of the numbers are dates, a BadTimeError is raised for any that is not.
    """
    length = len(str(int(numbers[0])))
    if length not in (6, 8, 10, 12, 14):
        return None
    digits = numbers * 10.0 ** (14 - length)  # YYYYMMDDhhmmss
    years = digits // 1e10
    months = digits // 1e8 % 100
    days = digits // 1e6 % 100
    hours = digits // 1e4 % 100
    # Until 2030, Unix seconds have ten digits that begin with 17 or 18.
    first_year = 1900 if length == 10 else _YEARS[0]
    is_likely = (years >= first_year) & (years < _YEARS[1])
    is_likely &= (months >= 1) & (months <= 12) & (days <= 31) & (hours <= 24)
    if is_likely.mean() <= MOSTLY:
        return None
    require(is_likely & (numbers == np.round(numbers)))
    return _from_digits(numbers, length)


def unix_timestamps(numbers: Array) -> Array | None:
    """Parse Unix time in s, ms, µs or ns, or return None if the numbers are out of range."""
    earliest, latest = _UNIX_RANGE
    for per_second in (1, 10**3, 10**6, 10**9):
        if earliest * per_second < numbers.min() and numbers.max() < latest * per_second:
            whole, rest = np.divmod(numbers, per_second)  # Floats would lose the last digits.
            return whole.astype(np.int64) * SECOND + _rounded(rest * (SECOND / per_second))
    return None


def ambiguous_dates(numbers: Array) -> list[Array]:
    """Parse numbers like 45382, 240331, 31032024, 2024.03 or 03.2024 as dates.

    The result has one array for each valid interpretation, and may be empty.
    """
    low, high = numbers.min(), numbers.max()
    if _SERIAL_RANGE[0] < low and high < _SERIAL_RANGE[1]:
        # They are usually saved with few decimals, so they are good to a second at best.
        return [_rounded((numbers - _SERIAL_OF_1970) * (DAY / SECOND)) * SECOND]
    whole, fraction = np.divmod(numbers, 1)
    with suppress(BadTimeError):
        if low >= 100_000 and high < 1_000_000:
            return [_from_digits(numbers, 8)]
        if low >= 1_000_000 and high < 100_000_000 and _are_years(numbers % 10_000):
            return either_order(numbers // 1_000_000, numbers // 10_000 % 100, numbers % 10_000)
        for years, months in ((whole, 100 * fraction), (10_000 * fraction, whole)):
            if _are_years(years):
                return [midnights({"year": years.round(4), "month": months.round(4)})]
    return []


def _are_years(numbers: Array) -> bool:
    """Return whether all numbers are plausible years."""
    return bool(_YEARS[0] <= numbers.min() and numbers.max() < _YEARS[1])


def _rounded(numbers: Array) -> Array:
    """Return the nearest integers."""
    return np.round(numbers).astype(np.int64)


def _from_digits(numbers: Array, length: int) -> Array:
    """Parse numbers that are the first `length` digits of YYYYMMDDhhmmss."""
    digits = numbers.astype(np.int64) * 10 ** (14 - length)
    date, time = np.divmod(digits, 10**6)
    parts = {"year": date // 10_000, "month": date // 100 % 100}
    if length > 6:
        parts["day"] = date % 100
    return np.asarray(midnights(parts) + _compact_time_of_day(time))
