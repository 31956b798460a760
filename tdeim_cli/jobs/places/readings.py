"""New readings of the chosen places, taken from a table, a field or a plain array."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...base.arrays import Array, Tensor, shape_text
from ...base.errors import InputError
from ...base.origin import Columns, Coordinate, Fold, Origin
from ...formats.access.options import ReadOptions
from ...formats.access.source import Source
from ...formats.readings.field_clock import clock_of_coordinate
from ...formats.saved.sensors_file import ChosenPlaces
from .names import (
    chosen_names,
    given_names,
    grid_dims,
    grid_of,
    names_of,
    place_coordinates,
    short_list,
    station_labels,
)

FLOAT32_ROUNDING = 2e-7


@dataclass(frozen=True)
class Series:
    """Readings of the chosen places over time, with what their input says of that time."""

    path: Path  # for messages
    values: Array  # (chosen places, times), in the order of their picking; gaps are masked or NaN
    columns: Columns = field(default_factory=Columns)  # has the clock, and a table's times
    utc_offsets: tuple[float, ...] | None = None  # as `ChosenPlaces` has them
    times: Coordinate | None = None  # a field's own coordinate of time


def sheet_options(chosen: ChosenPlaces, options: ReadOptions) -> ReadOptions:
    """Return the options with which to read a table of new readings."""
    names = {name for naming in _namings(chosen) for name in naming}
    learnt = Columns(places=(*names, *map(_bare, names)), clock=chosen.origin.clock)
    return replace(options, period=chosen.period, learnt=learnt)


def find_columns(chosen: ChosenPlaces, present: Sequence[str], path: Path) -> list[int]:
    """Return where each chosen place is among a table's columns, or refuse those that it lacks."""
    position_of = {name: position for position, name in enumerate(present)}
    lacking_by_naming = []
    for naming in _namings(chosen):
        names = [name if name in position_of else _bare(name) for name in naming]
        lacking = [name for name in names if name not in position_of]
        if not lacking:
            return [position_of[name] for name in names]
        lacking_by_naming.append(lacking)
    raise InputError(
        f"{path} has no column for {short_list(min(lacking_by_naming, key=len))}. Add one, and "
        "leave its cells empty if the place was silent."
    )


def _namings(chosen: ChosenPlaces) -> list[list[str]]:
    """Return the ways in which a table may name the chosen places, with the likeliest first."""
    rows = chosen.model.rows.tolist()
    namings = [chosen_names(chosen)]
    if chosen.labels:
        namings.insert(0, [str(chosen.labels[row]) for row in rows])
    if not chosen.origin.places:  # A field's places have always gone by their numbers too.
        namings.append(list(map(str, rows)))
    return namings


def _bare(name: str) -> str:
    """Return a place's name without the # of a header that is a comment. Older places kept it."""
    return name.lstrip("# ") or name


def series_of_sheet(source: Source, chosen: ChosenPlaces) -> Series:
    """Return the chosen places' columns of a table."""
    assert source.sheet is not None
    rows = find_columns(chosen, source.origin.places, source.path)
    values = source.read_unchecked()[rows, :, 0]
    return Series(source.path, values, source.origin.columns or Columns(), source.sheet.utc_offsets)


def is_timed_field(source: Source, chosen: ChosenPlaces) -> bool:
    """Return whether an array has an axis of time, beside one of places or the learnt grid."""
    if source.time_axis is None or chosen.origin.fold is None:
        return False
    return len(source.axes) == 2 or sorted(source.shape[:2]) == sorted(grid_of(chosen.origin))


def series_of_field(source: Source, chosen: ChosenPlaces) -> Series:
    """Return the chosen places of an array that `is_timed_field` has accepted."""
    grid = source.shape[: len(source.axes) - 1]
    origin = replace(source.origin, fold=Fold(1, grid, time_axis=source.time_axis))
    if len(grid) == 2:
        rows = _rows_on_grid(source.path, origin, chosen)
    else:
        rows = _rows_along_axis(source.path, origin, chosen)
    values = source.read_unchecked().reshape(math.prod(grid), -1)[rows]

    times = _times_of(origin)
    clock = clock_of_coordinate(source.path, times) if chosen.period > 1 else None
    if clock and not clock.unit and _time_units(origin) != _time_units(chosen.origin):
        clock = None  # Plain numbers that count from another start cannot be compared.
    return Series(source.path, values, Columns(clock=clock), times=times)


def _times_of(origin: Origin) -> Coordinate | None:
    """Return a field's coordinate of time, if it has one."""
    if origin.field is None or origin.time_dim is None:
        return None
    return origin.field.coordinates.get(origin.time_dim)


def _time_units(origin: Origin) -> object:
    """Return the units of a field's times, such as "days since 2020-01-01", or None."""
    times = _times_of(origin)
    return times.attributes.get("units") if times else None


def _rows_on_grid(path: Path, origin: Origin, chosen: ChosenPlaces) -> list[int]:
    """Return the chosen cells' numbers on a new grid, or refuse one whose cells lie elsewhere.

    Its two axes may come in the other order.
    """
    learnt, grid = chosen.origin, grid_of(origin)
    numbers = np.arange(math.prod(grid)).reshape(grid)
    if grid_dims(origin) == grid_dims(learnt)[::-1]:
        numbers = numbers.T  # Now it lies as the learnt grid does.
    remedy = "Give the grid that was learnt from, in the same order."
    if numbers.shape != grid_of(learnt):
        raise InputError(f"The grid of {path} is {shape_text(grid)}. {remedy}")

    old_coordinates = place_coordinates(learnt)
    for name, coordinate in place_coordinates(origin).items():
        old = old_coordinates.get(name)
        if old and not _are_same(old.values, coordinate.values.flat[numbers]):
            raise InputError(f"The {name} of {path} is another than before. {remedy}")
    rows: list[int] = numbers.flat[chosen.model.rows].tolist()
    return rows


def _are_same(old: Array, new: Array) -> bool:
    """Return whether two coordinates are the same, though one may have been rounded to float32."""
    if old.dtype.hasobject or new.dtype.hasobject:
        return np.array_equal(old, new)
    return np.allclose(old, new, rtol=FLOAT32_ROUNDING, equal_nan=True)


def _rows_along_axis(path: Path, origin: Origin, chosen: ChosenPlaces) -> list[int]:
    """Return where each chosen place is along the one axis of places that a field has.

    They go by their labels if both sides have such. Otherwise the field must have just the chosen
    places in their order, or all places.
    """
    rows: list[int] = chosen.model.rows.tolist()
    learnt = chosen.origin
    present = list(map(str, station_labels(origin)))
    wanted = list(map(str, chosen.labels or learnt.places or station_labels(learnt)))
    if present and wanted:
        lacking = [wanted[row] for row in rows if wanted[row] not in present]
        if not lacking:
            return [present.index(wanted[row]) for row in rows]
        # Other labels may only count the readings, as 0, 1, 2 do.
        if given_names(origin) or grid_dims(origin) == grid_dims(learnt):
            raise InputError(f"{path} lacks the chosen place {short_list(lacking)}. Add it.")

    (size,) = grid_of(origin)
    if size == len(rows):
        return list(range(size))
    if size == len(chosen.model.mean):
        return rows
    raise InputError(
        f"{path} has {size:,} places. Give the {len(rows)} chosen ones in their order, which is "
        f"{short_list(names_of(learnt, rows))}."
    )


def tensor_of_array(source: Source, chosen: ChosenPlaces) -> Tensor:
    """Return an array that says nothing of its times as chosen places × cycles × period.

    It may have that shape already, or be a matrix of places × times or of times × places.
    """
    count, period = len(chosen.model.rows), chosen.period
    x = source.read_unchecked()
    rows, cols, tubes = x.shape
    if rows == count and tubes == period:
        return x
    # A square matrix is refused, as nothing tells its places from its times.
    if tubes == 1 and count in (rows, cols) and rows != cols:
        series = x[:, :, 0] if rows == count else x[:, :, 0].T  # (places, times)
        if series.shape[1] % period == 0:
            return series.reshape(count, -1, period)
    raise InputError(
        f"{source.path} is {shape_text(x.shape)}. Give the {count} chosen places × cycles × "
        f"{period}, in the order that `tdeim select` printed."
    )
