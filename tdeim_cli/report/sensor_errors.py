"""The table of the expected error of each series, which `tdeim select` writes beside its chart."""

import math
from collections.abc import Mapping
from pathlib import Path

from ..base.table import Row
from ..formats.access.metadata import Coordinate
from ..formats.text.cells import as_text
from ..formats.text.csv_file import write_table
from ..sensors.model import SensorModel
from .ownership import first_line

# The header has these columns at its ends, and any coordinates between them.
_FIRST_COLUMNS = ("place", "rmse", "rmse_of_mean", "pick")
_LAST_COLUMN = "row"


def write_errors(path: Path, model: SensorModel, coordinates: Mapping[str, Coordinate]) -> None:
    """Write a row for every series. Each of the coordinates has a value for each."""
    pick_of = {row: pick for pick, row in enumerate(model.rows.tolist(), start=1)}
    located = {_heading(name): axis.values.ravel().tolist() for name, axis in coordinates.items()}
    table = []
    names = model.series.labels(range(len(model.series)))
    for index, name in enumerate(names):
        errors = (model.errors.place_rmse[index], model.errors.place_rmse_of_mean[index])
        known_errors = [None if math.isnan(error) else float(error) for error in errors]
        row: Row = dict(zip(_FIRST_COLUMNS, [name, *known_errors, pick_of.get(index)], strict=True))
        row |= {heading: values[index] for heading, values in located.items()}
        row[_LAST_COLUMN] = index
        table.append(row)
    write_table(path, table)


def _heading(coordinate: str) -> str:
    """Return the heading of a coordinate's column, which is none of the table's own."""
    is_taken = coordinate in (*_FIRST_COLUMNS, _LAST_COLUMN)
    return f"{coordinate}_coordinate" if is_taken else as_text(coordinate)


def is_table_of_errors(path: Path) -> bool:
    """Return whether a file has the header that `write_errors` gives."""
    columns = first_line(path).decode(errors="replace").split(",")
    return tuple(columns[: len(_FIRST_COLUMNS)]) == _FIRST_COLUMNS and columns[-1] == _LAST_COLUMN
