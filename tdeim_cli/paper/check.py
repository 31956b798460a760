"""The regression check: fresh CSV files against reference ones, under a rule for each quantity."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ..base.errors import InputError
from ..base.table import Row, Table
from ..formats.text.csv_file import read_table
from .extras import EXTRA
from .optfuncs import ROUNDING_LEVEL

KEYS = ("tensor", "digit_a", "digit_b", "selector", "rank", "axis", "order", "index")
EXACT = ("index", "tdeim_order", "trials", "parameters")
ERRORS = ("abs_error", "rel_error", "rel_min", "rel_max")
PRESENT = ("seconds", "rel_rounding")
RELATIVE = 1e-6
ACCURACY = 0.0025  # five of a pair's 2000 images
# Where the picked slices are nearly dependent, rounding in U decides the error. A row's own
# estimate of that, when it exceeds this share of the error, widens its tolerance.
ILL_CONDITIONED = 5e-6
ROUNDING_MARGIN = 3


class Difference(NamedTuple):
    file: str
    row: str
    column: str
    expected: str
    found: str


@dataclass
class Comparison:
    files: int = 0
    differences: list[Difference] = field(default_factory=list)
    extras: list[str] = field(default_factory=list)


def _error_range(column: str, row: Row, file: str) -> tuple[float, float]:
    norm = row["abs_error"] / row["rel_error"] if row["rel_error"] else 1
    unit, value = norm if column == "abs_error" else 1, row[column]
    if file.endswith("table1.csv") and row["selector"] not in ("tdeim", "htdeim", "tsvd"):
        return 0, unit * (1 + RELATIVE)  # These picks depend on the machine.
    if value < ROUNDING_LEVEL * unit:
        return 0, ROUNDING_LEVEL * unit
    rounding = (row.get("rel_rounding") or 0) * unit
    slack = ROUNDING_MARGIN * rounding if rounding > ILL_CONDITIONED * value else RELATIVE * value
    return max(value - slack, 0), value + slack


def _allowed(column: str, row: Row, file: str) -> tuple[float, float] | None:
    """The range that a fresh value must lie in, or None if it must be equal."""
    value = row[column]
    if column in EXACT or not isinstance(value, int | float) or not math.isfinite(value):
        return None
    if column in PRESENT:
        return 0, math.inf
    if column in ERRORS:
        return _error_range(column, row, file)
    slack = ACCURACY * (1 + RELATIVE) if column == "accuracy" else RELATIVE * abs(value)
    return value - slack, value + slack


def _text(value: Any) -> str:
    shown = f"{value:.10g}" if isinstance(value, float) else str(value)
    return "nothing" if value is None else shown


def compare_tables(
    file: str, expected: Table, found: Table, extras: list[str]
) -> Iterator[Difference]:
    columns = list(expected[0])
    keys = [key for key in KEYS if key in columns and (key != "index" or "order" not in columns)]
    if not found:
        yield Difference(file, "all", "", f"{len(expected)} rows", "none")
        return
    missing = [column for column in columns if column not in found[0]]
    yield from (Difference(file, "header", column, "a column", "missing") for column in missing)
    if set(missing) & set(keys):
        return

    def name(row: Row) -> str:
        return " ".join(f"{key}={row[key]}" for key in keys if row[key] is not None)

    fresh: dict[str, Row] = {}
    for row in found:
        if name(row) in fresh:
            yield Difference(file, name(row), "", "one row", "several")
        fresh[name(row)] = row
    for row in expected:
        if (twin := fresh.pop(name(row), None)) is None:
            yield Difference(file, name(row), "", "a row", "missing")
            continue
        for column in (c for c in columns if c not in keys and c not in missing):
            value, span = twin[column], _allowed(column, row, file)
            if span is None:
                if value != row[column]:
                    yield Difference(file, name(row), column, _text(row[column]), _text(value))
            elif not (isinstance(value, int | float) and span[0] <= value <= span[1]):
                wanted = _text(row[column]) if span[0] else f"0 to {span[1]:.3g}"
                yield Difference(file, name(row), column, wanted, _text(value))
    if fresh:
        extras.append(f"{file}: {len(fresh)} more rows")


def _tables_in(folder: Path) -> set[str]:
    names = (path.relative_to(folder) for path in folder.rglob("*.csv"))
    return {name.as_posix() for name in names if not any(p.startswith(".") for p in name.parts)}


def check(folder: Path, against: Path) -> Comparison:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Make one with `tdeim reproduce --out DIR`.")
    wanted = {name for name in _tables_in(against) if not name.startswith(f"{EXTRA}/")}
    if not wanted:
        raise InputError(
            f"{against} holds no reference CSV files. Name the results folder of a checkout "
            "with --against."
        )
    present = _tables_in(folder)
    outcome = Comparison(len(wanted), extras=sorted(present - wanted))
    for file in sorted(wanted):
        if not (expected := read_table(against / file)):
            raise InputError(f"The reference {against / file} has no rows. Restore it.")
        if file in present:
            found = read_table(folder / file)
            outcome.differences += compare_tables(file, expected, found, outcome.extras)
        else:
            outcome.differences.append(Difference(file, "all", "", "a file", "missing"))
    return outcome
