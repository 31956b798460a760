"""The regression check: compare a folder of fresh CSV files with a folder of reference ones.

Every file, column and row of the reference must be among the fresh results, in any order, and each
value must be as close as tolerances.py asks. Fresh results may hold more than the reference, but
no row twice. Hidden folders are passed over, and so is the reference's folder of extra runs.
With `--only`, so is every file that the named items do not need.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ..base.errors import InputError
from ..base.table import Row, Table
from ..formats.text.csv_file import read_table
from .extras import EXTRA
from .scope import Scope, scope_of
from .tolerances import allowed_interval, unusable_column

# The columns that say which row is which. All others hold the values to compare.
KEY_COLUMNS = (
    "tensor",
    "digit_a",
    "digit_b",
    "selector",
    "rank",
    "deim_rank",
    "draw",
    "axis",
    "order",
    "index",
)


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


def _key_columns(columns: list[str]) -> list[str]:
    """Return those of a table's columns that say which row is which."""
    keys = [key for key in KEY_COLUMNS if key in columns]
    # In a table of picks, `order` identifies the row, and `index` is the pick to compare.
    if "order" in keys and "index" in keys:
        keys.remove("index")
    return keys


def _row_name(row: Row, keys: list[str]) -> str:
    """Return the name by which a row is matched and reported, such as "selector=tdeim rank=5"."""
    return " ".join(f"{key}={row[key]}" for key in keys if row[key] is not None)


def _cell_text(value: object) -> str:
    """Return a cell's value as a difference shows it."""
    if value is None:
        return "nothing"
    if isinstance(value, float):
        return f"{value:.10g}"
    return str(value)


def _unmet_expectation(value: object, column: str, reference: Row, file: str) -> str | None:
    """Return what was expected in place of a fresh value, or None if the value passes."""
    allowed = allowed_interval(column, reference, file)
    if allowed is None:
        return None if value == reference[column] else _cell_text(reference[column])
    if isinstance(value, int | float) and allowed.low <= value <= allowed.high:
        return None
    if allowed.low == 0:  # Only the upper bound matters, so the reference's value would mislead.
        return f"0 to {allowed.high:.3g}"
    return _cell_text(reference[column])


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


def compare_tables(file: str, reference: Table, fresh: Table, comparison: Comparison) -> None:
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


def _csv_files_in(folder: Path) -> set[str]:
    """Return the paths within a folder of its CSV files, at any depth, except for hidden ones."""
    files = set()
    for path in folder.rglob("*.csv"):
        relative = path.relative_to(folder)
        if not any(part.startswith(".") for part in relative.parts):
            files.add(relative.as_posix())
    return files


def _read_reference(path: Path) -> Table:
    """Return a reference table, or raise an InputError if it is empty or damaged."""
    table = read_table(path)
    if not table:
        raise InputError(f"The reference {path} has no rows. Restore it.")
    for number, row in enumerate(table, start=2):  # The header is row 1.
        column = unusable_column(row, path.name)
        if column is not None:
            raise InputError(
                f"The reference {path}, row {number}, has no usable {column}, which the tolerance "
                "of its errors depends on. Restore it."
            )
    return table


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
                    "results folder of a checkout with --against."
                )


def check(folder: Path, against: Path, only: Sequence[str] = ()) -> Comparison:
    """Compare the fresh results in `folder` with the reference results in `against`.

    `only` names the items whose tables are compared. By default all files are.
    """
    scope = scope_of(only)
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Make one with `tdeim reproduce --out DIR`.")
    # Extra runs need optional data, so fresh results may lack them.
    references = {file for file in _csv_files_in(against) if not file.startswith(f"{EXTRA}/")}
    if not references:
        raise InputError(
            f"{against} holds no reference CSV files. Name the results folder of a checkout "
            "with --against."
        )
    if only:
        _require_sources(scope, references, against)

    required = _in_scope(references, scope)
    present = _in_scope(_csv_files_in(folder), scope)
    comparison = Comparison(file_count=len(required), extras=sorted(present - required))
    for file in sorted(required):
        reference = _read_reference(against / file)
        if file in present:
            compare_tables(file, reference, read_table(folder / file), comparison)
        else:
            comparison.differences.append(Difference(file, "all", "", "a file", "missing"))
    return comparison
