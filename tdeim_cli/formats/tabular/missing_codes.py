"""Detect missing-value codes, such as −9999, that a table does not declare."""

import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ...base.errors import Option
from ...base.notes import counted, listed, note
from ..access.source import read_advice

# The common codes, in the format "g". A positive 99 is too often a real value.
_USUAL = re.compile(
    r"-9{2,}(\.9+)?|9{3,}(\.9+)?"  # −99.9, −9999, 999.9
    r"|-9\.99+|-999\.25|-[678]999|-7777|-8888|-3276[78]|3276[78]|65535"
    r"|-?(1|9\.9+|9\.96921\d*|3\.40\d*)e\+[23]\d"  # 1e20, and the largest numbers of 32 bits
)
_NINES = re.compile(r"9{2,}(\.9+)?")
FEWEST_VALUES = 5  # Fewer distinct values than this do not show the range of a series.
MOST_NAMED = 8  # A note lists at most this many columns.


def blank_missing_codes(
    path: Path, series: Iterable[tuple[str, Array]], declared: float | None
) -> None:
    """Replace the common missing-value codes by NaN, and note them and any suspected ones.

    `series` has the values of each, with the name of their column. `declared` is the user's own
    code for all columns, if any.
    """
    blanked: Counter[float] = Counter()  # how many cells had each code
    suspects: dict[str, float] = {}  # the first in each column
    overruled: dict[str, None] = {}  # the columns in which the user's code looks like a value
    for name, values in series:
        is_known = np.isfinite(values)
        if declared is not None:
            is_known &= values != declared
            if _is_among(declared, values):
                overruled[name] = None
        for code in _missing_codes(values[is_known]):
            is_code = values == code
            blanked[code] += int(is_code.sum())
            values[is_code] = np.nan
            is_known &= ~is_code
        for suspect in _suspects(values[is_known]):
            suspects.setdefault(name, int(suspect) if suspect.is_integer() else suspect)

    if blanked:
        numbers = " and ".join(f"{code:.12g}" for code in blanked)
        advice = read_advice(path, f"{Option('raw', True)} keeps such numbers.")
        note(
            f"{path} has {numbers} far outside its other values. That counts as missing, in "
            f"{counted(blanked.total(), 'cell')}.{advice}"
        )
    if suspects:
        shown = dict(list(suspects.items())[:MOST_NAMED])
        found = [f"{number:.12g} under {name}" for name, number in shown.items()]
        advice = read_advice(path, f"give {Option('missing', shown)}.", "replace it by NaN.")
        note(
            f"{path} repeats {', '.join(found)}, far outside the other values. "
            f"If that marks a gap,{advice}"
        )
    if overruled:
        note(
            f"{declared:.12g} counts as missing in {listed(list(overruled))} too, where it lies "
            f"among the other values. {Option('missing', {'COLUMN': declared})} is for one column."
        )


def _is_among(code: float, values: Array) -> bool:
    """Return whether a series has a code, and other values on both sides of it."""
    return bool((values == code).any() and (values < code).any() and (values > code).any())


def _ends(values: Array) -> list[float]:
    """Return the distinct extremes of some values: two, one, or none if there are no values."""
    return sorted({float(values.min()), float(values.max())}) if len(values) else []


def _missing_codes(known: Array) -> list[float]:
    """Return the common codes that are more than twice as far out as all other values."""
    usual: list[float] = []
    rest = known
    while True:  # −9999 may hide −999 behind it.
        usual_ends = [end for end in _ends(rest) if _USUAL.fullmatch(f"{end:.12g}")]
        if not usual_ends:
            break
        usual += usual_ends
        rest = rest[~np.isin(rest, usual_ends)]

    codes = []
    for number in usual:
        if number < 0:
            is_far = not len(rest) or rest.min() > number / 2
        else:  # 999 may well be a count or a pressure, so the others must show their range.
            is_far = len(np.unique(rest)) >= FEWEST_VALUES and rest.max() < number / 2
        if is_far:
            codes.append(number)
    return codes


def _suspects(known: Array) -> list[float]:
    """Return the extremes of a series that repeat and lie far outside the other values.

    The distance must exceed the others' range. A number of only nines needs just twice their
    maximum.
    """
    suspects = []
    for end in _ends(known):
        is_end = known == end
        if np.count_nonzero(is_end) < 2:
            continue
        others = known[~is_end]
        is_nines = _NINES.fullmatch(f"{end:.12g}") and (others < end / 2).all()
        is_far = len(others) and np.abs(others - end).min() > np.ptp(others)
        if is_nines or (is_far and len(np.unique(others)) >= FEWEST_VALUES):
            suspects.append(end)
    return suspects
