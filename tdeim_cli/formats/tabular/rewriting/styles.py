"""Format new numbers and times to match the other cells of their column.

A `NumberStyle` records the decimals, padding and unit of a column's numbers.

Times need no list of formats. Each example is split into tokens: numbers with their padding, words
and signs. For each token a rule is found that reproduces it in all the examples, such as "the hour"
for the 14 of `31.03.2024 14:00 CEST`. The rules then format the new times.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ....base.arrays import Array
from ....series.duration import DAY, HOUR, MINUTE, SECOND
from ..cell_kinds import GROUP_SEPARATORS, NUMBER_WITH_UNIT, OTHER_MARK
from ..splitting import SPACES

# A new number has as many decimals as suffice for this share of the column's distinct numbers. The
# maximum would be misled by one 0.30000000000000004 among tenths.
USUAL_DECIMALS = 0.9
_PADDING = " \t"
_FOOTNOTE = re.compile(r"[*#]")

_TOKEN = re.compile(r" *\d+|[^\W\d]+\.?|\s+|.", re.DOTALL)
_CASES: tuple[Callable[[str], str], ...] = (str, str.upper, str.lower)
MOST_DIGITS = 19  # of a number that int64 holds, as Unix time in nanoseconds has


@dataclass(frozen=True)
class NumberStyle:
    """How the numbers of a column are written."""

    delimiter: str  # of the table
    mark: str  # the decimal mark
    before: str = ""  # padding, a quote or a currency
    after: str = ""  # a unit, a quote or padding
    decimals: int = 0
    exponent: str = ""  # "e" or "E", if they have one
    plus: str = ""  # "+", if positive numbers have it
    grouping: str = ""  # what separates their thousands
    whole_digits: int = 1  # the minimum before the mark, reached with leading zeros
    width: int = 0  # of all the cells, if spaces before the numbers align them
    missing_codes: tuple[float | None, ...] = ()  # never written, as they would be read as gaps

    @classmethod
    def of(cls, cells: list[str], mark: str, delimiter: str) -> "NumberStyle":
        """Infer the style from a column's original cells, ignoring those that are not numbers."""
        surroundings: Counter[tuple[str, str]] = Counter()
        numbers = set()
        signs = set()
        for cell in cells:
            bare = cell.strip(_PADDING + '"')
            match = NUMBER_WITH_UNIT.fullmatch(bare)
            if match:
                start = cell.index(bare) + match.start("number")
                after = _FOOTNOTE.sub("", cell[start + len(match["number"]) :])
                surroundings[cell[:start], after] += 1
                numbers.add(match["number"].lstrip("-+−"))
                signs.add(match["number"][0])
        if not numbers:
            return cls(delimiter, mark, before=" " if delimiter == SPACES else "")

        (before, after), _ = surroundings.most_common(1)[0]
        wholes, fractions, exponents = zip(*(_parts(text, mark) for text in numbers), strict=True)
        has_exponents = 2 * sum(map(bool, exponents)) > len(numbers)
        is_aligned = len(set(map(len, cells))) == 1 and any(cell[0] == " " for cell in cells)
        padded = [whole for whole in wholes if re.fullmatch(r"0\d+", whole)]
        separators = set("".join(wholes)) & set(GROUP_SEPARATORS + OTHER_MARK[mark])
        return cls(
            delimiter=delimiter,
            mark=mark,
            before=before,
            after=after,
            decimals=_usual_decimals(fractions, exponents, has_exponents),
            exponent=max(exponents)[0] if has_exponents else "",
            plus="+" if signs <= set("-+−") and "+" in signs else "",
            grouping=min(separators, default=""),
            whole_digits=min(map(len, wholes)) if padded else 1,
            width=len(cells[0]) if is_aligned else 0,
        )

    def cell(self, value: float) -> str:
        """Format a number as a cell in this style."""
        before = self.before
        if self.width:  # One space stays, where nothing else would separate the cells.
            before = before.lstrip(" ")
            if self.delimiter == SPACES and self.before.startswith(" "):
                before = " " + before
        cell = before + self._digits(value) + self.after
        if self.delimiter != SPACES and self.delimiter in cell and '"' not in cell:
            cell = f'"{cell.strip()}"'
        return cell.rjust(self.width)

    def _digits(self, value: float) -> str:
        """Format a number without its padding, quotes or unit."""
        rounded = round(value, self.decimals)
        if not self.exponent and rounded in self.missing_codes:
            last_digit = 10.0**-self.decimals
            value = rounded + (last_digit if value >= rounded else -last_digit)
        text = f"{value:z,.{self.decimals}{self.exponent or 'f'}}"  # z turns −0.0 into 0.0.
        sign = "-" if text.startswith("-") else self.plus
        whole, point, rest = text.removeprefix("-").partition(".")
        whole = whole.replace(",", self.grouping).zfill(self.whole_digits)
        return sign + whole + (self.mark if point else "") + rest


def _parts(number: str, mark: str) -> tuple[str, str, str]:
    """Split a number into its integer part, fraction and exponent, such as 1, 25 and e-3."""
    digits, *exponent = re.split(r"(?=[eE])", number)
    whole, _, fraction = digits.partition(mark)
    return whole, fraction, "".join(exponent)


def _usual_decimals(
    fractions: tuple[str, ...], exponents: tuple[str, ...], has_exponents: bool
) -> int:
    """Return how many digits are to follow the mark, in a column with exponents or without."""
    counts = []
    for fraction, exponent in zip(fractions, exponents, strict=True):
        if not has_exponents:  # Then 2.5e-3 counts as 0.0025.
            counts.append(max(len(fraction) - int(exponent[1:] or 0), 0))
        elif exponent:
            counts.append(len(fraction))
    return int(np.quantile(counts, USUAL_DECIMALS, method="higher"))


class Instants(NamedTuple):
    """The times of the examples, and after them the new ones, all in microseconds."""

    utc: Array  # since 1970; the wall clock's if there is no zone
    offsets: Array  # by which the wall clock is ahead of that
    step: int  # from one row to the next
    # Midnight is written with the day that it ends, as in 31.03.2024 24:00.
    midnight_ends_day: bool
    numbers_weeks: bool  # Then the year is that of the week, and 30 December 2024 is in 2025.


def format_times_like(examples: list[str], instants: Instants) -> list[str] | None:
    """Format the new times like the examples, or return None if no rules reproduce those."""
    tokens = [_TOKEN.findall(example) for example in examples]
    indices_by_form = defaultdict(list)
    for index, cell in enumerate(tokens):
        if "".join(cell).strip(' \t"'):  # A date given only where it changes leaves blank cells.
            indices_by_form[_form_of(cell)].append(index)
    forms = sorted(indices_by_form.values(), key=len, reverse=True)
    if not forms:
        return None

    # A zero fraction or a midnight may be omitted. So each new time takes the most common form
    # whose resolution is fine enough for it.
    local = instants.utc + instants.offsets
    new = np.arange(len(examples), len(local))
    suits = [local[new] % _resolution(local[form]) == 0 for form in forms]
    chosen_forms = np.argmax(suits, axis=0)
    cells = np.empty(len(new), object)
    for number in np.unique(chosen_forms):
        form, is_chosen = forms[number], chosen_forms == number
        part = np.append(form, new[is_chosen])
        formatted = _in_one_form(
            [tokens[index] for index in form],
            instants._replace(utc=instants.utc[part], offsets=instants.offsets[part]),
        )
        if formatted is None:
            return None
        cells[is_chosen] = formatted
    return list(cells)


def _resolution(timestamps: Array) -> int:
    """Return the longest of a day, a minute, a second and a microsecond that divides them all."""
    return next(unit for unit in (DAY, MINUTE, SECOND, 1) if not (timestamps % unit).any())


def _in_one_form(examples: list[list[str]], instants: Instants) -> list[str] | None:
    """Format the new times from the tokens of examples that all have the same form."""
    numbers = _numbers_of(instants)
    new_tokens = []
    for column in zip(*examples, strict=True):
        if column[0][-1].isdecimal():  # The digits of a zone are the only ones that can be copied.
            new = _take_number(column, numbers) or _copied(column, instants.offsets)
        else:
            new = _by_name(column, instants) or _by_example(column, instants)
        if new is None:
            return None
        new_tokens.append(new)
    return list(map("".join, zip(*new_tokens, strict=True)))


def _form_of(tokens: list[str]) -> str:
    """Return a letter for each token: 0 for digits, a for a word, and - for anything else."""
    return "".join(
        "0" if text[-1].isdecimal() else "a" if text[0].isalpha() else "-" for text in tokens
    )


def _days(instants: Instants) -> Any:
    """Return the date under which each time is written, as a DatetimeIndex."""
    local = instants.utc + instants.offsets
    if instants.midnight_ends_day:
        local = local - 1  # the last microsecond of the day before
    return pd.DatetimeIndex((local // DAY * DAY).astype("M8[us]"))


def _numbers_of(instants: Instants) -> dict[str, Array]:
    """Return all the numbers that a run of digits may stand for, the likeliest first.

    They include those of the next time, for intervals such as 14:00 - 14:15.
    """
    ends = instants._replace(utc=instants.utc + instants.step)
    numbers = _calendar_numbers(instants)
    numbers |= {f"{name} of the end": value for name, value in _calendar_numbers(ends).items()}
    for name, length in {"days": DAY, "hours": HOUR, "s": SECOND, "ms": 1000, "us": 1}.items():
        numbers[f"{name} since 1970"] = instants.utc // length
    numbers["ns since 1970"] = instants.utc * 1000
    return numbers


def _calendar_numbers(instants: Instants) -> dict[str, Array]:
    """Return the parts of each date and time of day, alone and run together."""
    days = _days(instants)
    year, month, day, day_of_year, weekday = (
        np.asarray(part, np.int64)
        for part in (days.year, days.month, days.day, days.day_of_year, days.day_of_week)
    )
    iso_year, week, _ = days.isocalendar().to_numpy(np.int64).T
    if instants.numbers_weeks:
        year = iso_year
    since_midnight = instants.utc + instants.offsets - days.to_numpy("M8[us]").astype(np.int64)
    hour = since_midnight // HOUR
    minute = since_midnight // MINUTE % 60
    second = since_midnight // SECOND % 60
    numbers = {
        "year": year,
        "month": month,
        "day": day,
        "hour": hour,
        "minute": minute,
        "second": second,
        "YY": year % 100,
        "hour below 24": hour % 24,
        "hour of 12": (hour - 1) % 12 + 1,
        "day of year": day_of_year,
        "quarter": (month + 2) // 3,
        "week": week,
        "weekday from Monday as 0": weekday,
        "weekday from Monday as 1": weekday + 1,
        "weekday from Sunday as 0": (weekday + 1) % 7,
        "weekday from Sunday as 1": (weekday + 1) % 7 + 1,
        "period from 0": since_midnight // instants.step,
        "period from 1": since_midnight // instants.step + 1,
        "HHMM": _run_together(hour, minute),
        "HHMMSS": _run_together(hour, minute, second),
        "YYYYDDD": 1000 * year + day_of_year,
        "YYYYMM": _run_together(year, month),
        "DDMMYY": _run_together(day, month, year % 100),
        "MMDDYY": _run_together(month, day, year % 100),
        "DDMMYYYY": _run_together(day, month, year // 100, year % 100),
        "MMDDYYYY": _run_together(month, day, year // 100, year % 100),
    }
    for name, first in (("YYYY", year), ("YY", year % 100)):
        parts = [first, month, day, hour, minute, second]
        for count in range(3, len(parts) + 1):
            numbers[f"{count} parts from {name}"] = _run_together(*parts[:count])
    for digits in range(1, 10):
        numbers[f"{digits} decimals"] = since_midnight % SECOND * 10**digits // SECOND
    return numbers


def _run_together(first: Array, *others: Array) -> Array:
    """Concatenate the digits of numbers, with two digits for each but the first."""
    for other in others:
        first = 100 * first + other
    return first


def _take_number(examples: tuple[str, ...], numbers: dict[str, Array]) -> list[str] | None:
    """Format a numeric token for the new times, if one of `numbers` matches the examples.

    The match is then moved to the end of `numbers`. So if the first 03 of 03/03/2024 was taken as
    the month, the second is the day. Likewise the second date of an interval is its end.
    """
    digits = [example.lstrip() for example in examples]
    if max(map(len, digits)) > MOST_DIGITS:
        return None
    seen = list(map(int, examples))
    for name, values in numbers.items():
        if values[: len(seen)].tolist() == seen:
            numbers[name] = numbers.pop(name)
            return _padded_like(examples, digits, values[len(seen) :].tolist())
    return None


def _padded_like(examples: tuple[str, ...], digits: list[str], values: list[int]) -> list[str]:
    """Pad numbers with zeros and spaces like the examples, whose digits are `digits`."""
    fewest_digits = min(map(len, digits))
    texts = [f"{value:0{fewest_digits}}" for value in values]
    fewest_spaces = min(example.count(" ") for example in examples)
    width = min(map(len, examples))  # All have this width, if spaces align them.
    return [(" " * fewest_spaces + text).rjust(width) for text in texts]


def _by_name(examples: tuple[str, ...], instants: Instants) -> list[str] | None:
    """Format a word for the new times, if an English name matches the examples."""
    if examples[0].isspace():  # Padding may vary, and means nothing.
        return [examples[0]] * (len(instants.utc) - len(examples))
    if not examples[0][0].isalpha():
        return None
    for words in _english_words(instants):
        for case in _CASES:
            if tuple(map(case, words[: len(examples)])) == examples:
                return list(map(case, words[len(examples) :]))
    return None


def _english_words(instants: Instants) -> Iterator[list[str]]:
    """Yield each kind of word that a date may have, as a list over all the times."""
    days = _days(instants)
    for names in (days.month_name(), days.day_name()):
        yield [name[:3] for name in names]
        yield list(names)
    yield ["PM" if is_late else "AM" for is_late in _are_afternoons(instants)]
    endings = {1: "st", 2: "nd", 3: "rd", 21: "st", 22: "nd", 23: "rd", 31: "st"}
    yield [endings.get(day, "th") for day in days.day]


def _are_afternoons(instants: Instants) -> Array:
    """Return which times are at noon or later."""
    return np.asarray((instants.utc + instants.offsets) % DAY >= DAY // 2)


def _by_example(examples: tuple[str, ...], instants: Instants) -> list[str] | None:
    """Copy a token for each new time from an example with the same zone, month or the like.

    This handles signs, zones and names in other languages, as long as the examples show them.
    """
    days = _days(instants)
    for keys in (instants.offsets, _are_afternoons(instants), days.month, days.day_of_week):
        new = _copied(examples, np.asarray(keys))
        if new:
            return new
    return None


def _copied(examples: tuple[str, ...], keys: Array) -> list[str] | None:
    """Return the example that has each new time's key, or None unless there is exactly one."""
    pairs = set(zip(keys.tolist(), examples, strict=False))
    token_by_key = dict(pairs)
    new_keys = keys[len(examples) :].tolist()
    if len(token_by_key) < len(pairs) or not token_by_key.keys() >= set(new_keys):
        return None
    return [token_by_key[key] for key in new_keys]
