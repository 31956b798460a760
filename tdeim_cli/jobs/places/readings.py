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
    grid_dims,
    grid_of,
    names_of,
    place_coordinates,
    short_list,
    station_ids,
    station_labels,
)

SAME_CELL = 0.1  # of a cell's width, by which rounding may have moved its coordinate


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
    # A column with any of these names is a place, even if it looks like a time or a counter.
    names = {name for naming in _namings(chosen, present=()) for name in naming}
    learnt = Columns(places=(*names, *map(_bare, names)), clock=chosen.origin.clock)
    return replace(options, period=chosen.period, learnt=learnt)


def find_columns(chosen: ChosenPlaces, present: Sequence[str], path: Path) -> list[int]:
    """Return where each chosen place is among a table's columns, or refuse those that it lacks."""
    position_of = {name: position for position, name in enumerate(present)}
    lacking_by_naming = []
    for naming in _namings(chosen, present):
        names = [name if name in position_of else _bare(name) for name in naming]
        lacking = [name for name in names if name not in position_of]
        if not lacking:
            return [position_of[name] for name in names]
        lacking_by_naming.append(lacking)
    raise InputError(
        f"{path} has no column for {short_list(min(lacking_by_naming, key=len))}. Add one, and "
        "leave its cells empty if the place was silent."
    )


def _namings(chosen: ChosenPlaces, present: Sequence[str]) -> list[list[str]]:
    """Return the ways to name the chosen places, with the likeliest for these columns first."""
    rows = chosen.model.rows.tolist()
    namings = [chosen_names(chosen)]
    if not chosen.origin.places:  # A field's named stations also go by their indices.
        namings.append(list(map(str, rows)))
    ids = list(map(str, chosen.labels or station_ids(chosen.origin)))
    if ids:
        # An id such as 3 could be an index. `tdeim select` prints indices, so those come first,
        # unless the user chose by ids in Python, or some column can only be an id.
        only_ids = set(ids) - set(map(str, range(len(ids))))
        are_likelier = chosen.labels or only_ids.intersection(present)
        namings.insert(0 if are_likelier else len(namings), [ids[row] for row in rows])
    return namings


def _bare(name: str) -> str:
    """Return a name without the # of a header that is a comment, which an earlier release saved."""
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
    cell_width = (float(np.nanmax(old)) - float(np.nanmin(old))) / max(old.shape)
    return np.allclose(old, new, rtol=0, atol=SAME_CELL * cell_width, equal_nan=True)


def _rows_along_axis(path: Path, origin: Origin, chosen: ChosenPlaces) -> list[int]:
    """Return where each chosen place is along the one axis of places that a field has.

    They go by that axis's labels, unless those only count or the learnt places have none to compare
    them with. Then the field must have just the chosen places in their order, or all places.
    """
    rows: list[int] = chosen.model.rows.tolist()
    learnt = chosen.origin
    (size,) = grid_of(origin)
    present = list(map(str, station_labels(origin)))
    ids = chosen.labels or learnt.places or station_ids(learnt)
    wanted = [str(ids[row] if ids else row) for row in rows]
    lacking = [label for label in wanted if label not in present]
    only_count = grid_dims(origin) != grid_dims(learnt) and _are_a_count(present)
    if not only_count and not lacking:
        return [present.index(label) for label in wanted]
    if not only_count and present and ids:
        raise InputError(f"{path} lacks the chosen place {short_list(lacking)}. Add it.")

    if size == len(rows):
        return list(range(size))
    if size == len(chosen.model.mean):
        return rows
    raise InputError(
        f"{path} has {size:,} places. Give the {len(rows)} chosen ones in their order, which is "
        f"{short_list(names_of(learnt, rows))}."
    )


def _are_a_count(labels: list[str]) -> bool:
    """Return whether labels are 0, 1, 2 and so on, or the same from 1."""
    return any(labels == [str(first + n) for n in range(len(labels))] for first in (0, 1))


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
