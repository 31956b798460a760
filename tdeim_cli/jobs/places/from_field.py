"""Find the chosen places in a field of new readings, which is an array with an axis of time."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Array, shape_text
from ...base.errors import InputError
from ...formats.access.metadata import Columns, Coordinate, Folding, Metadata
from ...formats.access.source import Source
from ...formats.arrays.cf import bounds_names
from ...formats.arrays.cf_time import schedule_of_coordinate
from ...formats.georeference import lie_apart
from ...formats.saved.sensors_file import ChosenPlaces
from .names import (
    descriptions,
    grid_dims,
    grid_of,
    names_of,
    place_coordinates,
    short_list,
    station_ids,
    station_labels,
)
from .readings import Series

SAME_CELL = 0.1  # of a cell's width, by which rounding may have moved its coordinate


def is_timed_field(source: Source, chosen: ChosenPlaces) -> bool:
    """Return whether an array has an axis of time, beside one of places or the learnt grid.

    The tubes are taken as time without being named so, if they lie beside just the learnt grid.
    """
    if chosen.metadata.folding is None:
        return False
    learnt_grid = grid_of(chosen.metadata)
    if source.time_axis is not None:
        return len(source.axes) == 2 or sorted(source.grid) == sorted(learnt_grid)
    rows, _, tubes = source.shape
    could_be_cycles = (rows, tubes) == (len(chosen.model.rows), chosen.period)
    return len(learnt_grid) > 1 and source.grid == learnt_grid and not could_be_cycles


def series_of_field(source: Source, chosen: ChosenPlaces) -> Series:
    """Return the chosen places of an array that `is_timed_field` has accepted."""
    grid = source.grid
    metadata = replace(source.metadata, folding=Folding(1, grid, time_axis=source.time_axis))
    _require_same_levels(source.path, metadata, chosen.metadata)
    if len(grid) > 1:
        rows = _rows_on_grid(source.path, metadata, chosen)
    else:
        rows = (
            _rows_by_coordinates(source.path, metadata, chosen)
            or _rows_by_labels(source.path, metadata, chosen)
            or _rows_by_position(source.path, grid[0], chosen)
        )
    values = source.read_unchecked().reshape(math.prod(grid), -1)[rows]

    times = _times_of(metadata)
    schedule = schedule_of_coordinate(source.path, times) if chosen.period > 1 else None
    if schedule and not schedule.unit and _time_units(metadata) != _time_units(chosen.metadata):
        schedule = None  # Plain numbers that count from another start cannot be compared.
    return Series(
        source.path,
        values,
        Columns(schedule=schedule),
        times=times,
        time_bounds=_time_bounds(metadata),
    )


def _require_same_levels(path: Path, metadata: Metadata, learnt: Metadata) -> None:
    """Raise an InputError if readings are from another level, or the like, than was learnt from."""
    learnt_levels = _levels_of(learnt)
    for name, level in _levels_of(metadata).items():
        learnt_level = learnt_levels.get(name, level)
        if _positions([level]) != _positions([learnt_level]):
            raise InputError(
                f"The {name} of {path} is {level.values[0]}, and the places were learnt at "
                f"{learnt_level.values[0]}. Give the readings there."
            )


def _levels_of(metadata: Metadata) -> dict[str, Coordinate]:
    """Return the one value of each axis that reading dropped, unless that is a date."""
    field = metadata.field
    if field is None or not field.dims:
        return {}
    levels = {}
    for dim in (field.dims[axis] for axis in field.spare):
        level = field.coordinates.get(dim)
        if level and level.values.shape == (1,) and " since " not in str(level.attributes):
            levels[dim] = level
    return levels


def _times_of(metadata: Metadata) -> Coordinate | None:
    """Return a field's coordinate of time, if it has one."""
    if metadata.field is None or metadata.time_dim is None:
        return None
    return metadata.field.coordinates.get(metadata.time_dim)


def _time_bounds(metadata: Metadata) -> dict[str, Coordinate]:
    """Return the variables that hold the start and the end of each of a field's times."""
    times = _times_of(metadata)
    if times is None or metadata.field is None:
        return {}
    names = bounds_names(times.attributes)
    return {name: bounds for name, bounds in metadata.field.coordinates.items() if name in names}


def _time_units(metadata: Metadata) -> object:
    """Return the units of a field's times, such as "days since 2020-01-01", or None."""
    times = _times_of(metadata)
    return times.attributes.get("units") if times else None


def _rows_on_grid(path: Path, metadata: Metadata, chosen: ChosenPlaces) -> list[int]:
    """Return the chosen cells' numbers on a new grid, or refuse one whose cells lie elsewhere.

    Its axes may come in another order.
    """
    learnt = chosen.metadata
    grid = grid_of(metadata)
    numbers = np.arange(math.prod(grid)).reshape(grid)
    dims = grid_dims(metadata)
    learnt_dims = grid_dims(learnt)
    if len(set(dims)) == len(grid) and sorted(dims) == sorted(learnt_dims):
        numbers = numbers.transpose([dims.index(dim) for dim in learnt_dims])
    remedy = "Give the grid that was learnt from, in the same order."
    if numbers.shape != grid_of(learnt):
        raise InputError(f"The grid of {path} is {shape_text(grid)}. {remedy}")

    if lie_apart(metadata, learnt):
        raise InputError(f"The georeference of {path} differs from the learnt one. {remedy}")

    old_coordinates = place_coordinates(learnt)
    for name, coordinate in place_coordinates(metadata).items():
        old = old_coordinates.get(name)
        if old and not _are_same(old.values, coordinate.values.flat[numbers]):
            raise InputError(f"The {name} of {path} differs from the learnt one. {remedy}")
    rows: list[int] = numbers.flat[chosen.model.rows].tolist()
    return rows


def _are_same(old: Array, new: Array) -> bool:
    """Return whether two coordinates are the same, though one may have been rounded to float32."""
    if old.dtype.hasobject or new.dtype.hasobject:
        return np.array_equal(old, new)
    cell_width = (float(np.nanmax(old)) - float(np.nanmin(old))) / max(old.shape)
    return np.allclose(old, new, rtol=0, atol=SAME_CELL * cell_width, equal_nan=True)


def _rows_by_coordinates(path: Path, metadata: Metadata, chosen: ChosenPlaces) -> list[int]:
    """Return where each chosen place is along a field's axis of places, or [] if nothing tells.

    They go by the coordinates that the learnt field had too, such as a name, or lat and lon.
    """
    new, old = place_coordinates(metadata), place_coordinates(chosen.metadata)
    shared = sorted(new.keys() & old.keys())
    present = _positions([new[name] for name in shared])
    learnt = _positions([old[name] for name in shared])
    if len(set(learnt)) < len(learnt) or set(present).isdisjoint(learnt):
        return []
    rows = chosen.model.rows.tolist()
    lacking = [row for row in rows if learnt[row] not in present]
    if lacking:
        raise _lacks(path, descriptions(chosen.metadata, lacking))
    return [present.index(learnt[row]) for row in rows]


def _positions(coordinates: list[Coordinate]) -> list[tuple[Any, ...]]:
    """Return each place's values of these coordinates, with floats rounded as in many files."""
    columns = []
    for coordinate in coordinates:
        values = coordinate.values.ravel()
        columns.append((values.astype(np.float32) if values.dtype.kind == "f" else values).tolist())
    return list(zip(*columns, strict=True))


def _lacks(path: Path, places: list[str]) -> InputError:
    return InputError(f"{path} lacks the chosen place {short_list(places)}. Add it.")


def _rows_by_labels(path: Path, metadata: Metadata, chosen: ChosenPlaces) -> list[int]:
    """Return where each chosen place is among the labels of a field's axis, or [] if none tell."""
    learnt = chosen.metadata
    present = list(map(str, station_labels(metadata)))
    is_other_axis = grid_dims(metadata) != grid_dims(learnt)
    if not present or (is_other_axis and _are_a_count(present)):
        return []
    ids = chosen.labels or learnt.places or station_ids(learnt)
    wanted = [str(ids[row] if ids else row) for row in chosen.model.rows]
    lacking = [label for label in wanted if label not in present]
    if not lacking:
        return [present.index(label) for label in wanted]
    if ids:
        raise _lacks(path, lacking)
    return []  # The learnt places have only indices, so these labels mean something else.


def _rows_by_position(path: Path, size: int, chosen: ChosenPlaces) -> list[int]:
    """Return where the chosen places are along an axis that has just those, or all places."""
    rows: list[int] = chosen.model.rows.tolist()
    if size == len(rows):
        return list(range(size))
    if size == len(chosen.model.mean):
        return rows
    raise InputError(
        f"{path} has {size:,} places. Give the {len(rows)} chosen ones in their order, which is "
        f"{short_list(names_of(chosen.metadata, rows))}."
    )


def _are_a_count(labels: list[str]) -> bool:
    """Return whether labels are 0, 1, 2 and so on, or the same from 1."""
    return any(labels == [str(first + n) for n in range(len(labels))] for first in (0, 1))
