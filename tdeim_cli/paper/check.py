"""The regression check: compare a folder of fresh CSV files with a folder of reference ones.

Every file, column and row of the reference must be among the fresh results, in any order, and each
value must be within its tolerance. Fresh results may contain more than the reference, but no row
twice. Hidden folders and the reference's extra runs are skipped. With the `only` option, so is
every file that the named items do not need.

docs/reproduction.md lists the tolerances. A change to one belongs in both places.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ..base.arrays import ROUNDING_LEVEL
from ..base.errors import InputError, Option
from ..base.table import Row, Table
from ..formats.text.csv_file import read_table
from .index import EXTRA_FOLDER
from .scope import Scope, scope_of

# The columns that identify a row. All others contain the values to compare.
KEY_COLUMNS = (
    "tensor",
    "digit_a",
    "digit_b",
    "selector",
    "basis",
    "rank",
    "deim_rank",
    "draw",
    "axis",
    "order",
    "index",
)
# The columns of the CSV files that have rules of their own, besides `accuracy`.
EXACT_COLUMNS = ("index", "tdeim_order", "trials", "repeats", "parameters", "multiplications")
CONSTANT_COLUMNS = ("eta_p", "eta_q", "abs_bound")  # only in selector_constants.csv
ERROR_COLUMNS = ("abs_error", "rel_error", "rel_min", "rel_max")
# These depend on the machine, and need only exist. The ratios are of running times.
MACHINE_COLUMNS = ("seconds", "ratio", "ratio_low", "ratio_high", "rel_rounding")

RELATIVE_TOLERANCE = 1e-6  # wherever no other rule applies
ACCURACY_TOLERANCE = 0.0025  # five of a pair's 2000 images

# Where the picked slices are nearly dependent, rounding in U decides the error. The column
# `rel_rounding` estimates by how much. When that exceeds the share ILL_CONDITIONED of the error,
# the tolerance is ROUNDING_MARGIN times the estimate.
ILL_CONDITIONED = 5e-6
ROUNDING_MARGIN = 3

# The absolute tolerance of 1/√η̃, which is √n3 times the least singular value of the picked slices
# of a basis. Rounding moves a tiny singular value as far as a large one, so a huge η̃ has few stable
# digits. Between four of OpenBLAS's CPU kernels, we measured a hundredth of this tolerance.
SINGULAR_VALUE_TOLERANCE = 5e-11

# Table 1's tensors have a tubal rank far below R, so most slices of their bases are arbitrary. The
# picks of the baselines then depend on the machine, and only these selectors' errors are stable.
STABLE_IN_TABLE_1 = ("tdeim", "htdeim", "tsvd")


class Difference(NamedTuple):
    """One way in which the fresh results differ from the reference, in the words to print."""

    file: str  # its path within the results
    row: str  # such as "selector=tdeim rank=5", or else "header" or "all"
    column: str  # "" if the difference is in a whole row or file
    expected: str
    actual: str


@dataclass
class Comparison:
    """The result of the check, which passes if there are no differences."""

    file_count: int = 0  # how many the reference has
    differences: list[Difference] = field(default_factory=list)
    extras: list[str] = field(default_factory=list)  # fresh files and rows that have no reference


def check(folder: Path, against: Path, only: Sequence[str] = ()) -> Comparison:
    """Compare the fresh results in `folder` with the reference results in `against`.

    `only` names the items whose tables are compared. By default all files are.
    """
    scope = scope_of(only)
    if not folder.is_dir():
        raise InputError(
            f"{folder} is not a folder. Make one with `tdeim reproduce {Option('out', 'DIR')}`."
        )
    # Extra runs need optional data, so fresh results may lack them.
    references = {
        file for file in _csv_files_in(against) if not file.startswith(f"{EXTRA_FOLDER}/")
    }
    if not references:
        raise InputError(
            f"{against} contains no reference CSV files. Name the results folder of a checkout "
            f"with {Option('against')}."
        )
    if only:
        _require_sources(scope, references, against)

    required = _in_scope(references, scope)
    present = _in_scope(_csv_files_in(folder), scope)
    comparison = Comparison(file_count=len(required), extras=sorted(present - required))
    for file in sorted(required):
        reference = _read_reference(against / file)
        if file in present:
            _compare_tables(file, reference, read_table(folder / file), comparison)
        else:
            comparison.differences.append(Difference(file, "all", "", "a file", "missing"))
    return comparison


def _csv_files_in(folder: Path) -> set[str]:
    """Return the paths within a folder of its CSV files, at any depth, except for hidden ones."""
    files = set()
    for path in folder.rglob("*.csv"):
        relative = path.relative_to(folder)
        if not any(part.startswith(".") for part in relative.parts):
            files.add(relative.as_posix())
    return files


def _in_scope(files: set[str], scope: Scope) -> set[str]:
    """Return those CSV files that the scope wants."""
    return {file for file in files if scope.wanted.has(file.removesuffix(".csv"))}


def _require_sources(scope: Scope, references: set[str], against: Path) -> None:
    """Raise an InputError if the reference lacks a table on which a named item's verdict rests.

    It may lack an item's further evidence, as the results of earlier releases do.
    """
    for item in scope.items:
        for name in item.sources.values():
            if f"{name}.csv" not in references:
                raise InputError(
                    f"{against} has no {name}.csv, so {item.name} cannot be checked. Name the "
                    f"results folder of a checkout with {Option('against')}."
                )


def _read_reference(path: Path) -> Table:
    """Return a reference table, or raise an InputError if it is empty or damaged."""
    table = read_table(path)
    if not table:
        raise InputError(f"The reference {path} has no rows. Restore it.")
    for number, row in enumerate(table, start=2):  # The header is row 1.
        column = _unusable_column(row, path.name)
        if column is not None:
            raise InputError(
                f"The reference {path}, row {number}, has no usable {column}, which the tolerance "
                "of its errors depends on. Restore it."
            )
    return table


# Comparing two tables.


def _compare_tables(file: str, reference: Table, fresh: Table, comparison: Comparison) -> None:
    """Add to `comparison` how a fresh table differs from its reference, which must have rows."""
    if not fresh:
        comparison.differences.append(Difference(file, "all", "", f"{len(reference)} rows", "none"))
        return

    columns = list(reference[0])
    missing = [column for column in columns if column not in fresh[0]]
    for column in missing:
        comparison.differences.append(Difference(file, "header", column, "a column", "missing"))

    keys = _key_columns(columns)
    if any(key in missing for key in keys):  # The rows cannot be matched.
        return
    comparison.differences += _repeated_rows(file, fresh, keys)
    _compare_rows(file, reference, fresh, keys, comparison)


def _key_columns(columns: list[str]) -> list[str]:
    """Return those of a table's columns that identify a row."""
    keys = [key for key in KEY_COLUMNS if key in columns]
    # In a table of picks, `order` identifies the row, and `index` is the pick to compare.
    if "order" in keys and "index" in keys:
        keys.remove("index")
    return keys


def _row_name(row: Row, keys: list[str]) -> str:
    """Return the name by which a row is matched and reported, such as "selector=tdeim rank=5"."""
    return " ".join(f"{key}={row[key]}" for key in keys if row[key] is not None)


def _repeated_rows(file: str, table: Table, keys: list[str]) -> Iterator[Difference]:
    """Yield a difference for each row that has the name of an earlier one."""
    seen = set()
    for row in table:
        name = _row_name(row, keys)
        if name in seen:
            yield Difference(file, name, "", "one row", "several")
        seen.add(name)


def _compare_rows(
    file: str, reference: Table, fresh: Table, keys: list[str], comparison: Comparison
) -> None:
    """Match the rows by their keys, and add what differs and what is left over to `comparison`."""
    columns = [column for column in reference[0] if column in fresh[0] and column not in keys]
    unmatched = {_row_name(row, keys): row for row in fresh}
    for reference_row in reference:
        name = _row_name(reference_row, keys)
        if name not in unmatched:
            comparison.differences.append(Difference(file, name, "", "a row", "missing"))
            continue
        fresh_row = unmatched.pop(name)
        for column in columns:
            expected = _unmet_expectation(fresh_row[column], column, reference_row, file)
            if expected is not None:
                actual = _cell_text(fresh_row[column])
                comparison.differences.append(Difference(file, name, column, expected, actual))
    if unmatched:
        comparison.extras.append(f"{file}: {len(unmatched)} more rows")


def _unmet_expectation(value: object, column: str, reference: Row, file: str) -> str | None:
    """Return what was expected in place of a fresh value, or None if the value passes."""
    allowed = _allowed_interval(column, reference, file)
    if allowed is None:
        return None if value == reference[column] else _cell_text(reference[column])
    if isinstance(value, int | float) and allowed.low <= value <= allowed.high:
        return None
    if allowed.low == 0:  # Only the upper bound matters, so the reference's value would mislead.
        return f"0 to {allowed.high:.3g}"
    return _cell_text(reference[column])


def _cell_text(value: object) -> str:
    """Return a cell's value as a difference shows it."""
    if value is None:
        return "nothing"
    if isinstance(value, float):
        return f"{value:.10g}"
    return str(value)


# Tolerances.


class _Interval(NamedTuple):
    """The values from `low` to `high`, with both ends included."""

    low: float
    high: float


def _allowed_interval(column: str, row: Row, file: str) -> _Interval | None:
    """Return the interval in which a fresh value must lie, or None if it must be equal.

    `row` is the reference's row, and `file` is its CSV file's path within the results.
    """
    value = row[column]
    if _is_selector_constants(file) and column in CONSTANT_COLUMNS:
        return _allowed_constant(column, row)
    is_number = isinstance(value, int | float) and math.isfinite(value)
    if column in EXACT_COLUMNS or not is_number:
        return None
    if column in MACHINE_COLUMNS:
        return _Interval(0, math.inf)
    if column in ERROR_COLUMNS:
        return _allowed_error(column, row, file)
    if column == "accuracy":
        # A little more, so that rounding cannot fail a difference of exactly the tolerance.
        slack = ACCURACY_TOLERANCE * (1 + RELATIVE_TOLERANCE)
    else:
        slack = RELATIVE_TOLERANCE * abs(value)
    return _Interval(value - slack, value + slack)


def _allowed_error(column: str, row: Row, file: str) -> _Interval:
    """Return the interval for one of the ERROR_COLUMNS."""
    error = row[column]
    unit = _relative_error_of_one(column, row)
    if _is_table_1(file) and row["selector"] not in STABLE_IN_TABLE_1:
        # A draw may miss all the non-zero slices, which leaves the whole tensor as its error.
        return _Interval(0, unit * (1 + RELATIVE_TOLERANCE))
    if error < ROUNDING_LEVEL * unit:  # Rounding noise need only stay noise.
        return _Interval(0, ROUNDING_LEVEL * unit)

    slack = RELATIVE_TOLERANCE * error
    if row.get("rel_rounding"):
        rounding = row["rel_rounding"] * unit
        if rounding > ILL_CONDITIONED * error:
            slack = ROUNDING_MARGIN * rounding
    return _Interval(max(error - slack, 0), error + slack)


def _allowed_constant(column: str, row: Row) -> _Interval:
    """Return the interval for a selector's η̃p, η̃q or bound, each of which may be infinite."""
    is_bound = column == "abs_bound"
    constant = row["eta_p"] + row["eta_q"] if is_bound else row[column]
    if row[column] == math.inf or constant == math.inf:
        # Another machine may find a huge number instead. For a bound, the constants guard its size.
        return _Interval(0 if is_bound else SINGULAR_VALUE_TOLERANCE**-2, math.inf)
    # The bound is inversely proportional to the singular value, and a constant to its square.
    power = 1 if is_bound else 2
    relative_slack = max(SINGULAR_VALUE_TOLERANCE * math.sqrt(constant), RELATIVE_TOLERANCE / power)
    low = row[column] / (1 + relative_slack) ** power
    high = row[column] / (1 - relative_slack) ** power if relative_slack < 1 else math.inf
    return _Interval(low, high)


def _relative_error_of_one(column: str, row: Row) -> float:
    """Return what a relative error of 1 would be in this column: ‖X‖ for `abs_error`, or else 1."""
    if column != "abs_error" or row["rel_error"] == 0:
        return 1
    norm: float = row["abs_error"] / row["rel_error"]
    return norm


def _unusable_column(row: Row, file: str) -> str | None:
    """Return a column that the tolerance of a reference row's errors needs and lacks, if any."""
    if _is_selector_constants(file):
        return _unusable_constant(row)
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


def _unusable_constant(row: Row) -> str | None:
    """Return one of the CONSTANT_COLUMNS that is missing, not a number or negative, if any."""
    for column in CONSTANT_COLUMNS:
        value = row.get(column)
        if not isinstance(value, int | float) or value < 0:
            return column
    return None


def _is_selector_constants(file: str) -> bool:
    """Return whether a CSV file has the error constants of all selectors."""
    return file.endswith("selector_constants.csv")


def _is_table_1(file: str) -> bool:
    """Return whether a CSV file is the paper's Table 1."""
    return file.endswith("table1.csv")
