"""Write a number as the others in its column are written."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..spelling import GROUP_SEPARATORS, NUMBER_WITH_UNIT, OTHER_MARK
from ..splitting import SPACES

# A new number has as many decimals as suffice for this share of the column's distinct numbers. The
# maximum would be misled by one 0.30000000000000004 among tenths.
USUAL_DECIMALS = 0.9
_PADDING = " \t"
_FOOTNOTE = re.compile(r"[*#]")


@dataclass(frozen=True)
class NumberStyle:
    """How the numbers of a column are written."""

    delimiter: str  # of the table
    mark: str  # the decimal one
    before: str = ""  # padding, a quote or a currency
    after: str = ""  # a unit, a quote or padding
    decimals: int = 0
    exponent: str = ""  # "e" or "E", if they have one
    plus: str = ""  # "+", if positive numbers have it
    grouping: str = ""  # what separates their thousands
    whole_digits: int = 1  # the fewest before the mark, which leading zeros make up
    width: int = 0  # of all the cells, if spaces before the numbers align them
    gap_mark: float | None = None  # a number that must not be written, as it would be read as a gap

    @classmethod
    def of(cls, cells: list[str], mark: str, delimiter: str) -> "NumberStyle":
        """Return the style of some cells as the file has them, as far as those are numbers."""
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
        """Return a number as a cell of this style."""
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
        """Return a number without its surroundings."""
        if not self.exponent and round(value, self.decimals) == self.gap_mark:
            last_digit = 10.0**-self.decimals
            value = self.gap_mark + (last_digit if value >= self.gap_mark else -last_digit)
        text = f"{value:z,.{self.decimals}{self.exponent or 'f'}}"  # z turns −0.0 into 0.0.
        sign = "-" if text.startswith("-") else self.plus
        whole, point, rest = text.removeprefix("-").partition(".")
        whole = whole.replace(",", self.grouping).zfill(self.whole_digits)
        return sign + whole + (self.mark if point else "") + rest


def _parts(number: str, mark: str) -> tuple[str, str, str]:
    """Return what a number has before its mark, after it, and from its e on: 1, 25 and e-3."""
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
