"""Parse numbers as spreadsheets write them, with either decimal mark, thousands and units."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...base.arrays import Array
from .cell_kinds import (
    GAPS_AMONG_NUMBERS,
    GROUP_SEPARATORS,
    NUMBER_WITH_MARK,
    NUMBER_WITH_UNIT,
    OTHER_MARK,
    is_gap,
    is_number,
)


class Parsed(NamedTuple):
    """A column of text, read as numbers."""

    values: Array  # NaN for a gap, and for a cell that is not a number
    is_bad: Array  # marks the cells that are neither a number nor a gap
    unit: str  # the unit beside the numbers, or ""


def decimal_mark(cells: list[str], delimiter: str, default: str | None = None) -> str | None:
    """Infer the decimal mark, "." or ",". Return `default` if no cell has one.

    1,234 and 1.234 are ambiguous, so the other numbers decide, or else the delimiter and any
    integers. None is returned if the mark is still ambiguous.
    """
    all_text = "".join(cells)
    has_both_marks = "." in all_text and "," in all_text
    clear: Counter[str] = Counter()  # the numbers that can only have this decimal mark
    unclear = []  # the others: integers, and ambiguous numbers
    for match in filter(None, map(NUMBER_WITH_UNIT.fullmatch, cells)):
        digits = match["number"]
        possible = [mark for mark, pattern in NUMBER_WITH_MARK.items() if pattern.fullmatch(digits)]
        if len(possible) > 1:
            unclear.append(digits)
        elif has_both_marks:
            clear.update(possible)
        else:
            return possible[0]  # No other cell can contradict it.
    if clear:
        return max(clear, key=clear.__getitem__)
    return _likelier_mark(unclear, delimiter, default)


def _likelier_mark(numbers: list[str], delimiter: str, default: str | None) -> str | None:
    """Guess the decimal mark of numbers that are all like 987, 1.234 or 1,234."""
    all_digits = "".join(numbers)
    marks = {mark for mark in ".," if mark in all_digits}
    if not marks:
        return default
    if len(marks) > 1:
        return None
    if delimiter == ",":
        return "."  # Comma-separated files use decimal points.
    (mark,) = marks
    # 987 beside 1,234 suggests thousands. Beside 1.234 it does so only where semicolons suggest
    # decimal commas.
    has_integers = any(mark not in digits for digits in numbers)
    may_group_thousands = mark == "," or delimiter == ";"
    return None if has_integers and may_group_thousands else mark


def parse_numbers(cells: Array, mark: str | None) -> Parsed:
    """Parse a text column, in which NaN is a gap. If `mark` is None, no number may have one.

    Numbers whose unit differs from the most common one count as bad.
    """
    codes, distinct = pd.factorize(cells)  # Each different cell is parsed once.
    texts = [cell.strip() for cell in distinct]
    numbers = _plain_numbers(texts, mark)
    others = np.flatnonzero(np.isnan(numbers)).tolist()

    by_unit: dict[str, dict[int, str]] = {}  # for each unit, the digits of its cells by their index
    for index in others:
        match = NUMBER_WITH_UNIT.fullmatch(texts[index])
        if match and not is_number(texts[index]):
            unit = match["currency"] or match["unit"] or ""
            by_unit.setdefault(unit, {})[index] = match["number"]
    starred = by_unit.pop("", {})
    unit = max(by_unit, key=lambda name: len(by_unit[name]), default="")
    # A few cells such as 12s, among plain numbers, carry a flag and no unit.
    if len(by_unit.get(unit, ())) <= len(texts) - len(others):
        unit = ""
    accepted = starred | by_unit.get(unit, {})
    numbers[list(accepted)] = _plain_numbers(list(accepted.values()), mark)

    is_bad = np.isnan(numbers)
    letters = () if is_bad.all() else GAPS_AMONG_NUMBERS
    for index in np.flatnonzero(is_bad).tolist():
        is_bad[index] = not (is_gap(texts[index]) or texts[index] in letters)
    # The code of NaN is −1, which finds the entry that is added here.
    return Parsed(np.append(numbers, np.nan)[codes], np.append(is_bad, False)[codes], unit)


def _plain_numbers(texts: list[str], mark: str | None) -> Array:
    """Return the number in each text, or NaN where it has anything else."""
    if mark is None:
        texts = ["" if "." in text or "," in text else text for text in texts]
        mark = "."
    pattern = NUMBER_WITH_MARK[mark]
    lines = "\n".join(text if pattern.fullmatch(text) else "nan" for text in texts)
    for separator in OTHER_MARK[mark] + GROUP_SEPARATORS:
        lines = lines.replace(separator, "")
    plain = lines.replace(mark, ".").replace("−", "-").split()
    return np.array(plain, float)
