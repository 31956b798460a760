"""Find the sensors among the series of new readings: by name, coordinates, label or position."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..base.arrays import Array, shape_text
from ..base.errors import InputError
from ..base.notes import listed, note
from ..series.series_set import SeriesSet, could_be_indices
from .model import SensorModel

SAME_CELL = 0.1  # of a cell's width, by which rounding may have moved its coordinate


def find_sensors(model: SensorModel, data: SeriesSet) -> list[int]:
    """Return the index of each sensor in `data`, or raise an InputError if one is absent."""
    if data.grid_shape:
        return _on_grid(model, data)
    if data.names and not data.dims:
        return _by_column_name(model, data)
    return _by_coordinates(model, data) or _by_label(model, data) or _by_position(model, data)


def possible_column_names(model: SensorModel) -> tuple[str, ...]:
    """Return the names that a table may give to the sensors' columns."""
    names = [name for naming in _namings(model, header=()) for name in naming]
    return (*names, *map(_bare, names))


def _by_column_name(model: SensorModel, data: SeriesSet) -> list[int]:
    """Return the sensors' columns in a table."""
    header = list(map(str, data.names))
    lacking_by_naming = []
    for naming in _namings(model, header):
        found = [_column_of(name, header, model) for name in naming]
        columns = [column for column in found if column is not None]
        if len(columns) == len(naming):
            _check_columns(model, data, columns)
            return columns
        pairs = zip(naming, found, strict=True)
        lacking_by_naming.append([_bare(name) for name, column in pairs if column is None])
    raise InputError(
        f"{data.source} has no column for {listed(min(lacking_by_naming, key=len))}. Add one that "
        "holds numbers, or leave its cells empty if the sensor gave no readings."
    )


def _namings(model: SensorModel, header: Sequence[str]) -> list[list[str]]:
    """Return the ways to name the sensors, with the most likely one for this header first."""
    training, rows = model.series, model.rows.tolist()
    by_index = list(map(str, rows))
    if training.names:
        by_name = list(map(str, model.names))
        has_free_indices = training.dims and not could_be_indices(training.names, len(training))
        return [by_name, by_index] if has_free_indices else [by_name]

    ids = list(map(str, training.station_ids))
    if not ids:
        return [by_index]
    # An id such as 3 could be an index. `tdeim select` prints indices, so those come first, unless
    # some column can only be an id.
    by_id = [ids[row] for row in rows]
    only_ids = set(ids).difference(map(str, range(len(ids))))
    return [by_id] if only_ids.intersection(header) else [by_index, by_id]


def _bare(name: str) -> str:
    """Return a name without spaces around it, or the # that an earlier release saved with it."""
    return name.lstrip("# ").strip() or name


def _column_of(name: str, header: list[str], model: SensorModel) -> int | None:
    """Return the column of this name, or else the only one that differs just in case."""
    for spelling in (name, _bare(name)):
        if spelling in header:
            return header.index(spelling)
    alike = [column for column in header if column.casefold() == name.casefold()]
    if len(alike) == 1 and alike[0] not in model.series.names:  # It may be another series.
        return header.index(alike[0])
    return None


def _check_columns(model: SensorModel, data: SeriesSet, columns: list[int]) -> None:
    """Refuse a sensor that has two columns, and note if indices could be other stations' ids."""
    header = list(map(str, data.names))
    names = [header[column] for column in columns]
    for name in names:
        if header.count(name) > 1:
            raise InputError(f"{data.source} has two columns named {name}. Drop one.")

    ids = list(map(str, model.series.station_ids))
    if not ids or not set(header) <= set(ids):
        return
    for name, row in zip(names, model.rows, strict=True):
        if name.isdecimal() and name != ids[row]:
            note(
                f"The header of {data.source} is taken as indices from 0, so its column {name} is "
                f"the station {ids[row]}. If it has the stations' own numbers, give all stations."
            )
            return


def _on_grid(model: SensorModel, data: SeriesSet) -> list[int]:
    """Return the sensors' cells on a map, whose axes may come in another order than in training."""
    training = model.series
    cells = np.arange(len(data)).reshape(data.grid_shape)
    if len(set(data.dims)) == cells.ndim and sorted(data.dims) == sorted(training.dims):
        cells = cells.transpose([data.dims.index(dim) for dim in training.dims])
    remedy = "Give the grid of the training data, in the same order."
    if cells.shape != training.grid_shape:
        raise InputError(f"The grid of {data.source} is {shape_text(data.grid_shape)}. {remedy}")
    for name, new in data.coordinates.items():
        old = training.coordinates.get(name)
        if old is not None and not _are_same(old, new.flat[cells]):
            raise InputError(f"The {name} of {data.source} differs from that in training. {remedy}")
    rows: list[int] = cells.flat[model.rows].tolist()
    return rows


def _are_same(old: Array, new: Array) -> bool:
    """Return whether two coordinates are the same, though one may have been rounded to float32."""
    if old.dtype.hasobject or new.dtype.hasobject:
        return np.array_equal(old, new)
    cell_width = (float(np.nanmax(old)) - float(np.nanmin(old))) / max(old.shape)
    return np.allclose(old, new, rtol=0, atol=SAME_CELL * cell_width, equal_nan=True)


def _by_coordinates(model: SensorModel, data: SeriesSet) -> list[int]:
    """Match by the coordinates that both data sets have, or return [] if those do not decide."""
    training = model.series
    shared = sorted(data.coordinates.keys() & training.coordinates.keys())
    new = locations(data.coordinates[name] for name in shared)
    old = locations(training.coordinates[name] for name in shared)
    if len(set(old)) < len(old) or set(new).isdisjoint(old):
        return []
    rows = model.rows.tolist()
    lacking = [row for row in rows if old[row] not in new]
    if lacking:
        raise _lacks(data, training.describe(lacking))
    return [new.index(old[row]) for row in rows]


def locations(coordinates: Iterable[Array]) -> list[tuple[Any, ...]]:
    """Return each series' values of these coordinates, with floats rounded as in many files."""
    columns = []
    for values in map(np.ravel, coordinates):
        columns.append((values.astype(np.float32) if values.dtype.kind == "f" else values).tolist())
    return list(zip(*columns, strict=True))


def _by_label(model: SensorModel, data: SeriesSet) -> list[int]:
    """Match by the labels along the axis of stations, or return [] if those do not decide."""
    training = model.series
    present = list(map(str, data.station_labels))
    if not present or (data.dims != training.dims and _are_a_count(present)):
        return []
    ids = training.names or training.station_ids
    wanted = [str(ids[row] if ids else row) for row in model.rows]
    lacking = [label for label in wanted if label not in present]
    if not lacking:
        return [present.index(label) for label in wanted]
    if ids:
        raise _lacks(data, lacking)
    return []  # The training series have only indices, so these labels mean something else.


def _are_a_count(labels: list[str]) -> bool:
    """Return whether labels are 0, 1, 2 and so on, or the same from 1."""
    return any(labels == [str(first + n) for n in range(len(labels))] for first in (0, 1))


def _by_position(model: SensorModel, data: SeriesSet) -> list[int]:
    """Match by position, in data that has either just the sensors or all series."""
    rows: list[int] = model.rows.tolist()
    if len(data) == len(rows):
        return list(range(len(rows)))
    if len(data) == len(model.series):
        return rows
    raise InputError(
        f"{data.source} has {len(data):,} series. Give the {len(rows)} sensors in their order, "
        f"which is {listed(list(map(str, model.names)))}."
    )


def _lacks(data: SeriesSet, sensors: list[str]) -> InputError:
    """Return the error for sensors that the data does not have."""
    return InputError(f"{data.source} lacks the sensor {listed(sensors)}. Add it.")
