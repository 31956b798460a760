"""Parse text as dates, times of day and time zones.

Each cell is split into those three pieces. A long column has few distinct values of each, so only
those are parsed. All dates of a column must have the same format.
"""

import re
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from ...base.arrays import Array
from ...series.duration import DAY, HOUR, MINUTE, SECOND
from ...series.zones import offset_of
from .cell_kinds import DATETIME, LONGEST_VALUE, MONTH_NAMES, OTHER_ORDERS, with_plain_spaces
from .datetime_numbers import (
    LAST_SHORT_YEAR,
    RANGES,
    BadTimeError,
    either_order,
    midnights,
    require,
)

ROWS_PER_BLOCK = 2**15  # The pieces of all rows at once would take several times the file's size.

# pandas reads these in one quick pass. They are by far the commonest.
_ISO_FORMATS = {
    len("2024-03-31"): "%Y-%m-%d",
    len("2024-03-31 14:00"): "%Y-%m-%d %H:%M",
    len("2024-03-31 14:00:00"): "%Y-%m-%d %H:%M:%S",
}
_TIME_OF_DAY = re.compile(  # 14:00:30.5, 2 pm, 140030, 3 days 14:00
    r"(?:(?P<days>\d+) days?,? )?"
    r"(?P<hours>\d+(?=:)|\d\d?)h?"
    r"(?:[-:.]?(?P<minutes>[0-5]\d)(?:[-:.]?(?P<seconds>[0-5]\d|60)(?:[.,:](?P<fraction>\d+))?)?)?"
    r" ?(?P<half>[ap])?\.?m?\.?",
    re.IGNORECASE,
)
_ANY_DATE = "2000-01-01 "

# The formats of dates after `_normalised`. If two fit equally well, the earlier wins.
_CLEAR_FORMATS = (
    "%Y-%m-%d",
    "%Y%m%d",
    "%Y-%m",
    "%m-%Y",
    "%G-W%V-%u",
    "%d-M%m-%Y",
    "%d-M%m-%y",
    "M%m-%d-%Y",
    "M%m-%d-%y",
    "%Y-M%m-%d",
    "%Y-M%m",
    "M%m-%Y",
    "M%m-%y",
    "%y-M%m",
)
_DAY_FIRST_FORMATS = ("%d-%m-%Y", "%d-%m-%y")
_OTHER_FORMATS = ("%m-%d-%Y", "%m-%d-%y", "%y-%m-%d")  # Nobody writes these with dots.

_TOKEN = re.compile(r"[QWM]\d+|[^\W\d]+|\d+", re.IGNORECASE)
_TWO_NUMBERS = re.compile(r"\d\d?-\d\d?")  # 03-31
_MONTH_AND_NUMBER = re.compile(r"(?:(\d\d?)-)?M(\d\d)(?:-(\d\d?))?")  # 31-M03 or M03-31


class Datetimes(NamedTuple):
    """A column's dates, local times of day and UTC offsets, in microseconds for each row."""

    dates: list[Array]  # since 1970; one array for each format that fits all rows
    since_midnight: Array
    offsets: Array | None  # None without a known time zone

    @classmethod
    def of(cls, timestamps: Array, offsets: Array | None = None) -> "Datetimes":
        """Split timestamps, in microseconds since 1970, into dates and times of day."""
        since_midnight = timestamps % DAY
        return cls([timestamps - since_midnight], since_midnight, offsets)


def parse_datetimes(cells: Array) -> Datetimes:
    """Parse dates, with optional times of day and zones. May raise a BadTimeError."""
    iso_format = _ISO_FORMATS.get(len(cells[0]))
    if iso_format and re.match(r"\d{4}-\d\d-\d\d", cells[0]):
        form = iso_format.replace(" ", cells[0][10:11])  # A T may stand for the space.
        parsed = pd.to_datetime(cells, format=form, errors="coerce", cache=False)
        if parsed.notna().all():
            return Datetimes.of(parsed.to_numpy("M8[us]").astype(np.int64))

    date, time, zone = _pieces(cells)
    since_midnight = _since_midnight(time)
    require(since_midnight <= RANGES["hour"][1] * HOUR)
    return Datetimes(_dates(date), since_midnight, _offsets(zone, time))


def parse_times_of_day(cells: Array) -> Datetimes:
    """Parse times of day or elapsed times, and ignore any dates."""
    first = DATETIME.match(with_plain_spaces(cells[0]))
    has_date = first and first["date"] and first["time"]
    # After a date, 18.00.00 can only be a time of day.
    _, time, zone = _pieces(cells, prefix="" if has_date else _ANY_DATE)
    return Datetimes([], _since_midnight(time), _offsets(zone, time))


def _pieces(cells: Array, prefix: str = "") -> list[Any]:
    """Return the date, the time of day and the zone of each cell, as three Categoricals of text.

    `prefix` is put before each cell. A piece that a cell lacks is "".
    """
    blocks = []
    for start in range(0, len(cells), ROWS_PER_BLOCK):
        codes, distinct = pd.factorize(cells[start : start + ROWS_PER_BLOCK])
        texts = _in_usual_order(
            [prefix + with_plain_spaces(cell[:LONGEST_VALUE]) for cell in distinct]
        )
        pieces = [
            match.groups("") if match else ("", "", "") for match in map(DATETIME.match, texts)
        ]
        dates, times, zones = zip(*pieces, strict=True)
        if "" in dates:
            raise BadTimeError(start + int(np.argmax(codes == dates.index(""))))
        blocks.append([_categorical(piece)[codes] for piece in (dates, times, zones)])
    return [union_categoricals(piece) for piece in zip(*blocks, strict=True)]


def _in_usual_order(texts: list[str]) -> list[str]:
    """Move the date to the front of each text, if the first text has it elsewhere."""
    for order, replacement in OTHER_ORDERS.items():
        if order.match(texts[0]):
            return [order.sub(replacement, text) for text in texts]
    return texts


def _categorical(texts: tuple[str, ...]) -> Any:
    """Return texts as a Categorical, with the categories in order of appearance."""
    codes, distinct = pd.factorize(np.array(texts, object))
    return pd.Categorical.from_codes(codes, pd.Index(distinct, dtype=object))


def _dates(date: Any) -> list[Array]:
    """Return each row's date, once for each format that fits all rows."""
    try:
        candidates = _possible_dates(list(date.categories))
    except BadTimeError as error:
        raise BadTimeError(int(np.argmax(date.codes == error.index))) from None
    return [dates[date.codes] for dates in candidates]


def _since_midnight(time: Any) -> Array:
    """Return each row's time of day. 24:00 is the end of its day, and so the start of the next."""
    values = np.array([_microseconds(text) for text in time.categories])[time.codes]
    require(values >= 0)
    return np.asarray(values)


def _microseconds(time: str) -> int:
    """Return a time of day in microseconds: 0 if it is empty, and −1 if it is invalid."""
    match = _TIME_OF_DAY.fullmatch(time or "0")
    if match is None:
        return -1
    hours = int(match["hours"]) + 24 * int(match["days"] or 0)
    if match["half"] and hours <= 12:
        hours = hours % 12 + (12 if match["half"] in "pP" else 0)
    seconds = float(f"{match['seconds'] or 0}.{match['fraction'] or 0}")
    return hours * HOUR + int(match["minutes"] or 0) * MINUTE + round(seconds * SECOND)


def _offsets(zone: Any, time: Any) -> Array | None:
    """Return each row's UTC offset, or None if there is no zone or only one unknown zone."""
    names = list(zone.categories)
    offsets = [offset_of(name) for name in names]
    if offsets == [None] or _are_ends_of_intervals(zone, time):
        return None
    is_known = np.array([offset is not None for offset in offsets])
    require(is_known[zone.codes], "Give every time a zone like +02:00, or none.")
    return np.asarray(np.array(offsets)[zone.codes])


def _are_ends_of_intervals(zone: Any, time: Any) -> bool:
    """Return whether the "-15:00" in cells like 14:00-15:00 ends an interval, or is a zone.

    In intervals, each start has its own end, which is later unless it passes midnight.
    """
    count = len(zone.categories)
    if count < 2 or count != len(time.categories):
        return False
    pairs = pd.DataFrame({"start": time, "end": zone}).drop_duplicates().to_numpy().tolist()
    if len(pairs) != count or not all(end.startswith("-") for _, end in pairs):
        return False
    falls = [_microseconds(end[1:]) < _microseconds(start) for start, end in pairs]
    return sum(falls) <= 1


def _possible_dates(texts: list[str]) -> list[Array]:
    """Parse distinct dates to microseconds, once for each format that fits them all.

    If none fits, a BadTimeError has the index of the first date that the best format fails on.
    """
    dates = [_normalised(text) for text in texts]
    if _lack_their_year(dates):
        return [_in_placeholder_year(dates)]

    if all(_TWO_NUMBERS.fullmatch(date) for date in dates):
        return _day_and_month_in_either_order(dates)

    is_dotted = "." in texts[0]
    formats = _CLEAR_FORMATS + _DAY_FIRST_FORMATS + (() if is_dotted else _OTHER_FORMATS)
    candidates = []
    best = np.zeros(len(dates), bool)  # which dates the best format so far can read
    for form in formats:
        if pd.isna(pd.to_datetime(dates[0], format=form, errors="coerce")):
            continue
        parsed = pd.to_datetime(dates, format=form, errors="coerce")
        if parsed.notna().all():
            parsed = _in_the_right_century(parsed) if "%y" in form else parsed
            candidates.append(parsed.to_numpy("M8[us]").astype(np.int64))
        elif parsed.notna().sum() > best.sum():
            best = parsed.notna()
    if not candidates:
        raise BadTimeError(int(best.argmin()))
    return candidates


def month_number(word: str) -> int | None:
    """Return the number from 1 of the month that a word names, if it names one."""
    for number, beginnings in enumerate(MONTH_NAMES, start=1):
        if re.match(beginnings, word.lower()):
            return number
    return None


def _normalised(text: str) -> str:
    """Return a date with hyphens between its parts, and a named month as M and its number.

    So "31st March 2024" becomes 31-M03-2024, and 2024Q2 becomes 2024-M04.
    """
    parts = []
    for token in _TOKEN.findall(text.upper()):
        if token.isdigit() or re.fullmatch(r"M\d+", token):
            parts.append(token)
        elif re.fullmatch(r"Q\d", token):
            parts.append(f"M{3 * int(token[1]) - 2:02}")
        elif re.fullmatch(r"W\d+", token):
            parts += [token, "1"]  # its Monday
        elif month_number(token):  # Other words, such as the "st" of 1st, are dropped.
            parts.append(f"M{month_number(token):02}")
    return "-".join(parts)


def _lack_their_year(dates: list[str]) -> bool:
    """Return whether the 24 of Mar-24 is a day. It is a year if the month mostly changes."""
    matches = [_MONTH_AND_NUMBER.fullmatch(date) for date in dates]
    months = [match[2] for match in matches if match and bool(match[1]) != bool(match[3])]
    if len(months) < len(dates):
        return False
    same_count = sum(month == following for month, following in pairwise(months))
    return 2 * same_count >= len(months) - 1


def _in_placeholder_year(dates: list[str]) -> Array:
    """Parse dates like 31-M03, in a placeholder year."""
    months = np.array([int(re.findall(r"M(\d+)", date)[0]) for date in dates])
    days = np.array([int(re.sub(r"-?M\d+-?", "", date)) for date in dates])
    require(days > 0)
    return midnights({"month": months, "day": days})


def _day_and_month_in_either_order(dates: list[str]) -> list[Array]:
    """Parse dates like 03-31, once for each order of day and month that fits them all."""
    firsts, seconds = np.array([date.split("-") for date in dates], int).T
    candidates = either_order(firsts, seconds)
    if not candidates:
        raise BadTimeError(0)
    return candidates


def _in_the_right_century(dates: Any) -> Any:
    """Correct the century of two-digit years, which pandas puts between 1969 and 2068.

    Late years go back a century, unless the other dates show that they lie in the future.
    """
    is_late = dates.year > 2000 + LAST_SHORT_YEAR
    if is_late.all() or (dates.year < 2000).any():
        return dates.where(~is_late, dates - pd.DateOffset(years=100))
    return dates
