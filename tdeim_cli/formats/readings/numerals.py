"""Columns of numbers as spreadsheets write them: with either decimal mark, thousands and units."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...base.arrays import Array
from .spelling import (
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

    values: Array  # NaN for a gap, and for a cell that is no number
    is_bad: Array  # marks the cells that are neither a number nor a gap
    unit: str  # what stood beside the numbers, if anything did


def decimal_mark(cells: list[str], delimiter: str, default: str | None = None) -> str | None:
    """Return the decimal mark of some cells, "." or ",", or `default` if none has a mark.

    1,234 and 1.234 can each be read in two ways, so the other numbers decide. Failing those, the
    delimiter and any whole numbers do. None is returned if that leaves a doubt.
    """
    clear: Counter[str] = Counter()  # the cells that can only have this decimal mark
    doubtful = set()  # the marks in cells that can be read both ways
    has_whole_numbers = False
    all_text = "".join(cells)
    has_both_marks = "." in all_text and "," in all_text
    for cell in cells:
        number = NUMBER_WITH_UNIT.fullmatch(cell)
        digits = number["number"] if number else ""
        marks = [mark for mark in ".," if mark in digits]
        possible = [mark for mark in ".," if marks and NUMBER_WITH_MARK[mark].fullmatch(digits)]
        if len(possible) == 1 and not has_both_marks:
            return possible[0]  # No other cell can gainsay it.
        if len(possible) == 1:
            clear.update(possible)
        elif marks:
            doubtful.update(marks)
        elif number:
            has_whole_numbers = True

    if clear:
        return max(clear, key=clear.__getitem__)
    if not doubtful:
        return default
    if delimiter == "," and len(doubtful) == 1:
        return "."  # Who separates cells by commas has decimal points.
    # 987 beside 1.234 suggests thousands, but only where semicolons suggest decimal commas.
    if doubtful == {"."} and (delimiter != ";" or not has_whole_numbers):
        return "."
    if doubtful == {","} and not has_whole_numbers:
        return ","
    return None


def parse_numbers(cells: Array, mark: str | None) -> Parsed:
    """Read a column of text, in which NaN is a gap. Without a `mark`, no number may have one.

    If numbers have a unit beside them, those with another than the commonest count as bad.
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
