"""Dates that are written as text. One format must suit a whole column."""

import re
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ...base.arrays import Array
from .calendar_parts import LAST_SHORT_YEAR, BadTimeError, either_order, midnights, require
from .spelling import MONTH_NAMES

# These are for dates as `_normalised` writes them. Of two that suit equally, the earlier wins.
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


def possible_dates(texts: list[str]) -> list[Array]:
    """Return a column's different dates in microseconds, once for each format that suits them all.

    If none does, a BadTimeError has the index of the first date that the best format fails on.
    """
    dates = [_normalised(text) for text in texts]
    if _lack_their_year(dates):
        return [_in_a_stand_in_year(dates)]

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
    """Return whether dates like Mar-24 are days. They are months if it is the month that moves."""
    matches = [_MONTH_AND_NUMBER.fullmatch(date) for date in dates]
    months = [match[2] for match in matches if match and bool(match[1]) != bool(match[3])]
    if len(months) < len(dates):
        return False
    same_count = sum(month == following for month, following in pairwise(months))
    return 2 * same_count >= len(months) - 1


def _in_a_stand_in_year(dates: list[str]) -> Array:
    """Return the microseconds of dates like 31-M03."""
    months = np.array([int(re.findall(r"M(\d+)", date)[0]) for date in dates])
    days = np.array([int(re.sub(r"-?M\d+-?", "", date)) for date in dates])
    require(days > 0)
    return midnights({"month": months, "day": days})


def _day_and_month_in_either_order(dates: list[str]) -> list[Array]:
    """Return the microseconds of dates like 03-31, once for each order that suits them all."""
    firsts, seconds = np.array([date.split("-") for date in dates], int).T
    candidates = either_order(firsts, seconds)
    if not candidates:
        raise BadTimeError(0)
    return candidates


def _in_the_right_century(dates: Any) -> Any:
    """Return a DatetimeIndex of two-digit years, which pandas has put between 1969 and 2068.

    The late ones go back a century, unless the others show that they lie in the future.
    """
    is_late = dates.year > 2000 + LAST_SHORT_YEAR
    if is_late.all() or (dates.year < 2000).any():
        return dates.where(~is_late, dates - pd.DateOffset(years=100))
    return dates
