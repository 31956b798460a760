"""Tell a table's header from its data, and find the column names in it.

The data rows are recognised by their pattern of numbers and times. The rows above them may hold a
title, a logger's settings, one or two levels of names, and units.
"""

import re
from collections import Counter
from itertools import groupby
from typing import NamedTuple

from ..text.cells import from_text
from . import names as naming
from .cell_kinds import UNIT, CellKind, is_gap, kind_of_cell
from .splitting import SPACES, Cells, Sample, is_comment, split_line, width_of

DATA_RUN = 3  # This many consecutive rows that fit the pattern are data.

# What a row of units may hold, other than units.
_DESCRIPTION = re.compile(
    r"[(\[].*[)\]]"  # anything in brackets
    r"|[-=+:_ ]+"  # a rule
    r"|\d+[sdn]"  # a column's width and type
    r"|(?i:units?|avg|smp|tot|min|max|std|mean|sum|utc)"  # how it was measured
    r"|(?i:[ymdhs]{2,4}([-/.: ][ymdhs]{2,4})+)|yr|mo|dy|mn"  # how a time is written
)


class Pattern(NamedTuple):
    """What the data rows have in common. Columns are given by their position from 0."""

    times: list[int]  # the columns that mostly hold dates or times of day
    values: list[int]  # those, and the columns that mostly hold numbers

    def fits(self, row: Cells) -> bool:
        """Return whether a row looks like data.

        If the table has times, the row must have one. Otherwise its cells in the numeric columns
        must not start with text, nor be more often text than numbers.
        """
        if is_comment(row) or not any(row):
            return False
        if self.times:
            return any(_kind_at(row, at) == CellKind.TIME for at in self.times)
        kinds = [_kind_at(row, at) for at in self.values]
        is_mostly_text = kinds.count(CellKind.TEXT) > kinds.count(CellKind.NUMBER)
        return kinds[0] != CellKind.TEXT and not is_mostly_text

    def is_spanned_by(self, row: Cells) -> bool:
        """Return whether a row has enough cells to name the columns, unlike a title or a remark."""
        # A header may be short: R's row names have no name, and a date and its time may share one.
        excused = max(len(self.times), 1)
        least_width = max(self.values[-1] + 1 - excused, min(len(self.values), 2))
        filled = 1 + sum(map(bool, row[1:]))  # The first name may be empty.
        return width_of(row) >= least_width and 2 * filled >= len(self.values)


def pattern_of(rows: list[Cells]) -> Pattern | None:
    """Return the pattern of a table's first rows, or None if no column mostly holds values.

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
        if counts[at, CellKind.TIME] + counts[at, CellKind.NUMBER] > counts[at, CellKind.TEXT]:
            values.append(at)
        if counts[at, CellKind.TIME] > len(run) / 2:
            times.append(at)
    return Pattern(times, values) if values else None


def first_row_of_data(rows: list[Cells], pattern: Pattern) -> int:
    """Return the index of the first row of data.

    A line of a logger's settings can fit the pattern by chance. So this finds several consecutive
    rows that fit, and goes up from there to the header.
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
        if pattern.fits(rows[at]) or _is_malformed_data(rows, at, pattern):
            first = at
        elif pattern.is_spanned_by(rows[at]):
            break
    return next((at for at in filled if at >= first and not _is_heading(rows, at, pattern)), first)


def _is_heading(rows: list[Cells], at: int, pattern: Pattern) -> bool:
    """Return whether a row that fits the pattern is nevertheless not data.

    A title such as "2024" is not, since it has no header above it. Nor is a rule such as "---,---"
    under the header, unless later rows use those dashes for their gaps.
    """
    if not pattern.times and not any(map(pattern.is_spanned_by, rows[: at + 1])):
        return True
    is_dashes = all(re.fullmatch("-+", cell) for cell in rows[at])
    return is_dashes and not any(rows[at][0] in row for row in rows[at + 1 :])


def _is_malformed_data(rows: list[Cells], at: int, pattern: Pattern) -> bool:
    """Return whether a row that does not fit is data with a bad first cell, as in "ca. 5,2,3".

    Such a row is kept, so that an error can name it. Unlike a header row such as "height,10,80", it
    lies under other data, or under names that are complete without it.
    """
    above = next((row for row in reversed(rows[:at]) if any(row)), [])
    _, *others = (_kind_at(rows[at], column) for column in pattern.values)
    if CellKind.TEXT in others or CellKind.NUMBER not in others or is_comment(rows[at]):
        return False
    if pattern.fits(above):
        return True
    are_names = pattern.is_spanned_by(above) and len(set(above)) == len(above) == len(rows[at])
    # Beside numbers, a word in a column of times is the label of a row of heights or the like.
    first_cell = rows[at][pattern.values[0]]
    is_word = not re.search(r"\d", first_cell)
    is_label = is_word and (pattern.times or naming.is_time_axis(first_cell))
    return are_names and not is_label and not is_comment(above)


def _kind_at(row: Cells, at: int) -> CellKind:
    """Return the kind of a row's cell. Beyond the end of the row, it is a gap."""
    return kind_of_cell(row[at]) if at < len(row) else CellKind.GAP


def _value_count(row: list[CellKind]) -> int:
    """Return how many numbers and times a row has."""
    return row.count(CellKind.NUMBER) + row.count(CellKind.TIME)


def _has_value(row: list[CellKind]) -> bool:
    """Return whether a row has a number or a time."""
    return _value_count(row) > 0


class _Evidence(NamedTuple):
    """The evidence that a row holds the column names, in order of importance."""

    is_no_sentence: bool  # It has at most one cell more than the data.
    names_the_time: bool
    is_no_row_of_units: bool
    is_mostly_text: bool
    position: int  # A title comes before the names.


def rows_above_data(sample: Sample, first: int, pattern: Pattern) -> dict[int, Cells]:
    """Return the non-empty rows above the row `first`, keyed by index, from the top down.

    Once a possible header is found, the search stops at an empty row or a comment.
    """
    rows: dict[int, Cells] = {}
    has_names = False
    for at in reversed(range(first)):
        row = _as_names(sample, at, width=len(sample.rows[first]))
        # A comment can be the header, as NumPy writes it, unless an uncommented header follows.
        is_remark = is_comment(sample.rows[at]) and not is_comment(sample.rows[at + 1])
        if has_names and (is_remark or not any(row)):
            break
        if any(row):
            rows[at] = row
            has_names = has_names or pattern.is_spanned_by(row)
    return dict(reversed(rows.items()))


def find_names(rows: list[Cells], pattern: Pattern, width: int) -> Cells:
    """Return the column names, with "" where the header has none.

    `rows` are those above the data, and a data row has `width` cells.
    """
    full_rows = [row for row in rows if pattern.is_spanned_by(row)]
    chosen = max(_evidence(row, at, width) for at, row in enumerate(full_rows)).position
    names = _disambiguated(full_rows, chosen, pattern.values)
    if not _are_distinct(names, pattern.values):  # That row only describes the columns.
        names = _row_of_distinct_names(full_rows, pattern.values, len(names)) or names

    # pandas writes the name of the times in a row of its own, under several levels of names.
    last = rows[-1]
    if width_of(last) == 1 and len(last) == len(names) > 1 and naming.is_time_axis(last[0]):
        names = [last[0], *names[1:]]
    return [_cleaned(name) for name in names]


def _disambiguated(rows: list[Cells], chosen: int, columns: list[int]) -> Cells:
    """Return the chosen row's names, joined with other rows if those of `columns` repeat."""
    names = rows[chosen]
    if _are_distinct(names, columns):
        return names
    above = rows[chosen - 1] if chosen else []
    if len(above) == len(names) and all(above[1:]) and _are_distinct(above, columns):
        # The row above names the columns, and this one only says what they measure.
        names = [names[0] or above[0], *above[1:]]

    others = [(above, True)] + [(row, False) for row in rows[chosen + 1 :]]
    for level, is_above in others:
        if len(level) == len(names) and not _are_distinct(names, columns):
            joined = _joined(names, level, is_above)
            if len(set(joined)) > len(set(names)):
                names = joined
    return names


def _row_of_distinct_names(rows: list[Cells], columns: list[int], width: int) -> Cells | None:
    """Return the first row of this width that tells `columns` apart, and one of text if any is."""
    distinct = [row for row in rows if len(row) == width and _are_distinct(row, columns)]
    return max(distinct, key=_is_mostly_text, default=None)


def _as_names(sample: Sample, at: int, width: int) -> Cells:
    """Return a row without a comment's #, and split so that it has `width` cells if it can."""
    row = sample.rows[at]
    if sample.delimiter == SPACES:
        return _spaced_names(sample.line_of(at).strip(), width)
    if is_comment(row) and row[0] != "#":  # Alone, it is the name of a counter.
        return [row[0].lstrip("# "), *row[1:]]
    return row


def _spaced_names(line: str, width: int) -> Cells:
    """Split a space-separated header, whose names may contain spaces too."""
    bare = line.lstrip("# \t")
    ways = [
        split_line(bare, SPACES),
        split_line(line, SPACES),  # The # is a name itself.
        re.split(r"\s\s+|\t", bare),  # Air temperature  Wind speed
        re.split(r"\s+(?![(\[])", bare),  # Time (s) Force (N)
    ]
    # One name fewer will do for a date and a time of day under one name, or for R's row names.
    fitting = (names for count in (width, width - 1) for names in ways if len(names) == count)
    return next(fitting, ways[0])


def _evidence(row: Cells, position: int, width: int) -> _Evidence:
    """Return the evidence that this row holds the column names."""
    filled = [cell for cell in row if cell]
    kinds = list(map(kind_of_cell, filled))
    has_time_name = any(naming.is_time_axis(cell) for cell in filled if len(cell) > len("ts"))
    return _Evidence(
        is_no_sentence=width_of(row) <= width + 1,
        # "Date" beside a date is a logger's setting.
        names_the_time=has_time_name and CellKind.TIME not in kinds,
        is_no_row_of_units=not _are_units(filled),
        is_mostly_text=_is_mostly_text(row),
        position=position,
    )


def _is_mostly_text(row: Cells) -> bool:
    """Return whether most of a row's filled cells are text."""
    kinds = [kind_of_cell(cell) for cell in row if cell]
    return 2 * kinds.count(CellKind.TEXT) > len(kinds)


def _are_units(cells: list[str]) -> bool:
    """Return whether a row's cells are units: most of them, or a third unambiguously.

    A single letter is ambiguous, as series are often named A, B and C.
    """
    units = [cell for cell in cells if is_gap(cell) or _is_unit(cell)]
    clear_count = sum(len(unit) > 1 for unit in units)
    return 2 * len(units) > len(cells) or 3 * clear_count >= len(cells)


def _is_unit(cell: str) -> bool:
    """Return whether a cell could be in a row of units. A bare 1 is more likely a name."""
    return cell != "1" and bool(UNIT.fullmatch(cell) or _DESCRIPTION.fullmatch(cell))


def _are_distinct(names: Cells, columns: list[int]) -> bool:
    """Return whether these columns have different names. Only the first may have none."""
    given = [names[at] for at in columns if at < len(names)]
    return len(set(given)) == len(given) and all(given[1:])


def _joined(names: Cells, level: Cells, is_above: bool) -> Cells:
    """Return names joined to those of another level. The first column keeps its own, if any.

    A name above spans the empty cells to its right, which is how merged cells are saved.
    """
    joined = [names[0] or level[0]]
    group = ""
    for name, other in zip(names[1:], level[1:], strict=True):
        group = other or group
        pair = (group, name) if is_above else (name, other)
        joined.append(" ".join(pair).strip())
    return joined


def _cleaned(name: str) -> str:
    """Unescape a name. One of only commas, which a spreadsheet may append, becomes ""."""
    return from_text(name) if name.strip(",") else ""
