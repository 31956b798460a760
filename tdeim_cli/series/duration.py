"""Lengths of time, as a period is given and as messages show them."""

import re
from fractions import Fraction
from typing import NamedTuple

from ..base.notes import counted

# Times are counted in whole microseconds, which an int64 holds exactly for any year.
SECOND = 10**6
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY
MONTHS_IN_YEAR = 12
DAYS_IN_WEEK = 7
DAYS_IN_COMMON_YEAR = 365
CALENDAR_YEARS, CALENDAR_DAYS = 400, 146_097  # after which the leap years repeat


class Duration(NamedTuple):
    """A length of time. Only one field is not 0, since months have no fixed length."""

    microseconds: float = 0
    months: int = 0

    def __str__(self) -> str:
        """Return it in the largest unit of which it is a whole number, such as "90 minutes"."""
        for name, _, unit in _UNITS:
            if self.months and unit.months and not self.months % unit.months:
                return counted(self.months // unit.months, name)
            if not self.months and unit.microseconds and not self.microseconds % unit.microseconds:
                return counted(int(self.microseconds // unit.microseconds), name)
        return f"{self.microseconds / SECOND:.6g} seconds"


# Each unit's name, its short spellings, and its length. "m" could be minutes or months.
_UNITS = (
    ("year", ("y", "yr", "yrs"), Duration(months=MONTHS_IN_YEAR)),
    ("month", ("mo",), Duration(months=1)),
    ("week", ("w", "wk"), Duration(WEEK)),
    ("day", ("d",), Duration(DAY)),
    ("hour", ("h", "hr", "hrs"), Duration(HOUR)),
    ("minute", ("min", "mins"), Duration(MINUTE)),
    ("second", ("s", "sec", "secs"), Duration(SECOND)),
    ("millisecond", ("ms",), Duration(1000)),
    ("microsecond", ("us", "µs"), Duration(1)),
)
# Such as "1d" or "1.5 hours".
_DURATION = re.compile(r"\s*(?P<number>\d{1,9}(\.\d{1,9})?)\s*(?P<unit>[a-zµ]+)\s*")


def parse_duration(text: str) -> Duration | None:
    """Return the duration that a text such as "1d" or "2 weeks" stands for, if it is one."""
    match = _DURATION.fullmatch(text.lower())
    if match is None:
        return None
    number = Fraction(match["number"])
    for name, spellings, unit in _UNITS:
        length = number * int(unit.months or unit.microseconds)
        is_whole = length > 0 and length.denominator == 1
        if match["unit"] in (name, f"{name}s", *spellings) and is_whole:
            return Duration(months=int(length)) if unit.months else Duration(int(length))
    return None
