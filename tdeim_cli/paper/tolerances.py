"""How far a fresh result may lie from its reference, by the kind of quantity.

docs/reproduction.md has these rules as a table. A change to one belongs in both places.
"""

import math
from typing import NamedTuple

from ..base.table import Row
from .optfuncs import ROUNDING_LEVEL

# The columns of the CSV files that have rules of their own, besides `accuracy`.
EXACT_COLUMNS = ("index", "tdeim_order", "trials", "repeats", "parameters")  # picks and counts
ERROR_COLUMNS = ("abs_error", "rel_error", "rel_min", "rel_max")
# These depend on the machine, and need only exist. A ratio is one of two times.
MACHINE_COLUMNS = ("seconds", "ratio", "ratio_low", "ratio_high", "rel_rounding")

RELATIVE_TOLERANCE = 1e-6  # wherever no other rule applies
ACCURACY_TOLERANCE = 0.0025  # five of a pair's 2000 images

# Where the picked slices are nearly dependent, rounding in U decides the error. The column
# `rel_rounding` estimates by how much. When that exceeds the share ILL_CONDITIONED of the error,
# the tolerance is ROUNDING_MARGIN times the estimate.
ILL_CONDITIONED = 5e-6
ROUNDING_MARGIN = 3

# Table 1's tensors have a tubal rank far below R, so most slices of their bases are arbitrary. The
# picks of the baselines then depend on the machine, and only these selectors' errors are steady.
STEADY_IN_TABLE_1 = ("tdeim", "htdeim", "tsvd")


class Interval(NamedTuple):
    """The values from `low` to `high`, with both ends included."""

    low: float
    high: float


def _is_table_1(file: str) -> bool:
    """Return whether a CSV file is the paper's Table 1."""
    return file.endswith("table1.csv")


def unusable_column(row: Row, file: str) -> str | None:
    """Return a column that the tolerance of a reference row's errors needs and lacks, if any."""
    numeric = {column for column, value in row.items() if isinstance(value, int | float)}
    if numeric.isdisjoint(ERROR_COLUMNS):
        return None
    for column in ("abs_error", "rel_error"):
        if column not in numeric:
            return column
    if isinstance(row.get("rel_rounding"), str):  # It may be absent or empty.
        return "rel_rounding"
    if _is_table_1(file) and "selector" not in row:
        return "selector"
    return None


def _relative_error_of_one(column: str, row: Row) -> float:
    """Return what a relative error of 1 would be in this column: ‖X‖ for `abs_error`, or else 1."""
    if column != "abs_error" or row["rel_error"] == 0:
        return 1
    norm: float = row["abs_error"] / row["rel_error"]
    return norm


def _allowed_error(column: str, row: Row, file: str) -> Interval:
    """Return the interval for one of the ERROR_COLUMNS."""
    error = row[column]
    unit = _relative_error_of_one(column, row)
    if _is_table_1(file) and row["selector"] not in STEADY_IN_TABLE_1:
        # A draw may miss all the non-zero slices, which leaves the whole tensor as its error.
        return Interval(0, unit * (1 + RELATIVE_TOLERANCE))
    if error < ROUNDING_LEVEL * unit:  # Rounding noise need only stay noise.
        return Interval(0, ROUNDING_LEVEL * unit)

    slack = RELATIVE_TOLERANCE * error
    if row.get("rel_rounding"):
        rounding = row["rel_rounding"] * unit
        if rounding > ILL_CONDITIONED * error:
            slack = ROUNDING_MARGIN * rounding
    return Interval(max(error - slack, 0), error + slack)


def allowed_interval(column: str, row: Row, file: str) -> Interval | None:
    """Return the interval in which a fresh value must lie, or None if it must be equal.

    `row` is the reference's row, and `file` is its CSV file's path within the results.
    """
    value = row[column]
    is_number = isinstance(value, int | float) and math.isfinite(value)
    if column in EXACT_COLUMNS or not is_number:
        return None
    if column in MACHINE_COLUMNS:
        return Interval(0, math.inf)
    if column in ERROR_COLUMNS:
        return _allowed_error(column, row, file)
    if column == "accuracy":
        # A little more, so that rounding cannot fail a difference of exactly the tolerance.
        slack = ACCURACY_TOLERANCE * (1 + RELATIVE_TOLERANCE)
    else:
        slack = RELATIVE_TOLERANCE * abs(value)
    return Interval(value - slack, value + slack)
