"""What a sheet's rows of data look like, and where they begin."""

import re
from collections import Counter
from itertools import groupby
from typing import NamedTuple

from . import names as naming
from .spelling import Kind, kind_of_cell
from .splitting import Row, is_comment, width_of

DATA_RUN = 3  # So many fitting rows one after another are the table, and no text above it.


class Pattern(NamedTuple):
    """What the rows of data have in common. Columns go by their position from 0."""

    times: list[int]  # the columns that mostly hold dates or times of day
    values: list[int]  # those, and the columns that mostly hold numbers

    def fits(self, row: Row) -> bool:
        """Return whether a row looks like one of data.

        In a sheet with times, it has a time. Otherwise it begins with no text, and has no more
        texts than numbers, where the others have numbers.
        """
        if is_comment(row) or not any(row):
            return False
        if self.times:
            return any(_kind_at(row, at) == Kind.TIME for at in self.times)
        kinds = [_kind_at(row, at) for at in self.values]
        return kinds[0] != Kind.TEXT and kinds.count(Kind.TEXT) <= kinds.count(Kind.NUMBER)

    def is_spanned_by(self, row: Row) -> bool:
        """Return whether a row has enough cells to name the columns, unlike a title or a remark."""
        # A header may be short: R's row names have no name, and a date and its time may share one.
        excused = max(len(self.times), 1)
        least_width = max(self.values[-1] + 1 - excused, min(len(self.values), 2))
        filled = 1 + sum(map(bool, row[1:]))  # The first name may be empty.
        return width_of(row) >= least_width and 2 * filled >= len(self.values)


def pattern_of(rows: list[Row]) -> Pattern | None:
    """Return the pattern of a sheet's first rows, or None if no column mostly holds values.

    It is taken from the run of consecutive rows that holds the most numbers and times.
    """
    kinds = [list(map(kind_of_cell, row)) for row in rows if any(row) and not is_comment(row)]
    runs = [list(run) for is_valued, run in groupby(kinds, _has_value) if is_valued]
    run = max(runs, key=lambda run: sum(map(_value_count, run)), default=[])
    if len(run) > 1:
        run = run[1:]  # The first may be a header that has numbers among its names.

    counts = Counter((at, kind) for row in run for at, kind in enumerate(row))
    times = []
    values = []
    for at in range(max(map(len, run), default=0)):
        if counts[at, Kind.TIME] + counts[at, Kind.NUMBER] > counts[at, Kind.TEXT]:
            values.append(at)
        if counts[at, Kind.TIME] > len(run) / 2:
            times.append(at)
    return Pattern(times, values) if values else None


def first_row_of_data(rows: list[Row], pattern: Pattern) -> int:
    """Return the index of the first row of data.

    A line of a logger's settings can fit the pattern by chance. So this finds several fitting rows
    one after another, and from there goes up as far as the header.
    """
    filled = [at for at, row in enumerate(rows) if any(row) and not is_comment(row)]
    first = filled[-1]
    for is_fitting, group in groupby(filled, lambda at: pattern.fits(rows[at])):
        run = list(group)
        if is_fitting:
            first = run[0]
            if len(run) >= DATA_RUN:
                break

    for at in reversed(range(first)):
        if pattern.fits(rows[at]) or _is_spoilt_data(rows, at, pattern):
            first = at
        elif pattern.is_spanned_by(rows[at]):
            break
    return next((at for at in filled if at >= first and not _is_heading(rows, at, pattern)), first)


def _is_heading(rows: list[Row], at: int, pattern: Pattern) -> bool:
    """Return whether a row that fits is still no data.

    A title such as "2024" is none, since no header can be above it. Nor is a rule such as
    "---,---" under the header, unless later rows use those dashes for their gaps.
    """
    if not pattern.times and not any(map(pattern.is_spanned_by, rows[: at + 1])):
        return True
    is_dashes = all(re.fullmatch("-+", cell) for cell in rows[at])
    return is_dashes and not any(rows[at][0] in row for row in rows[at + 1 :])


def _is_spoilt_data(rows: list[Row], at: int, pattern: Pattern) -> bool:
    """Return whether a row that does not fit is data whose first cell is bad, as in "ca. 5,2,3".

    Such a row must stay, to be refused by its number. It differs from a row of the header, such as
    "height,10,80", in lying under other data, or under names that are complete without it.
    """
    above = next((row for row in reversed(rows[:at]) if any(row)), [])
    _, *others = (_kind_at(rows[at], column) for column in pattern.values)
    if Kind.TEXT in others or Kind.NUMBER not in others or is_comment(rows[at]):
        return False
    if pattern.fits(above):
        return True
    are_names = pattern.is_spanned_by(above) and len(set(above)) == len(above) == len(rows[at])
    # Beside numbers, a word in a column of times is the label of a row of heights or the like.
    first_cell = rows[at][pattern.values[0]]
    is_word = not re.search(r"\d", first_cell)
    is_label = is_word and (pattern.times or naming.is_time_axis(first_cell))
    return are_names and not is_label and not is_comment(above)


def _kind_at(row: Row, at: int) -> Kind:
    """Return what a row has in one column. Beyond its end, that is a gap."""
    return kind_of_cell(row[at]) if at < len(row) else Kind.GAP


def _value_count(row: list[Kind]) -> int:
    """Return how many numbers and times a row has."""
    return row.count(Kind.NUMBER) + row.count(Kind.TIME)


def _has_value(row: list[Kind]) -> bool:
    """Return whether a row has a number or a time."""
    return _value_count(row) > 0
