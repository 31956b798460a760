"""The adapter for pandas. A DataFrame is parsed as the same table in a file would be.

Its columns are passed to the table reader with their dtypes, so nothing is converted to text. A
numeric frame that has neither times nor a period is treated as a plain matrix.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...base.arrays import Array, Indices
from ...base.errors import InputError
from ...base.notes import note
from ...sensors.model import SensorModel
from ...sensors.recover import Recovery
from ...series.series_set import Content, SeriesSet
from ...series.slots import NO_SLOT
from ..access.options import ReadOptions
from ..access.source import DATA_FRAME
from ..tabular import names as naming
from ..tabular.cell_kinds import CellKind
from ..tabular.columns import Column, DataTable
from ..tabular.datetime_text import Datetimes
from ..tabular.duplicates import LongTableError
from ..tabular.rewriting.filled_cells import filled_in_unused_rows, filled_in_used_rows
from ..tabular.roles import Keys, roles_with_time_index, without_sensors
from ..tabular.table import ParsedTable, parse_with_roles
from ..tabular.time_columns import infer_time_index, time_index_from
from ..tabular.times import TimeIndex
from .numpy_array import Encoded, NumpyAdapter, broadcast_mask, require_same_labels
from .sources import decode_table, table_options

# These are the names that pandas' `infer_dtype` gives.
_NUMBERS = ("floating", "integer", "mixed-integer-float", "decimal", "empty")
_DATES = ("datetime64", "datetime", "date", "period")
_DURATIONS = ("timedelta64", "timedelta")
HOURS_IN_DAY = 24


def decode_pandas(
    x: Any, options: ReadOptions, model: SensorModel | None
) -> "TableAdapter | MatrixAdapter":
    """Return the adapter for a DataFrame, or for a Series as its one column.

    With a model, `x` has new measurements. A Series whose index names the sensors is then one row.
    """
    is_row = isinstance(x, pd.Series) and model is not None and _names_sensors(x.index, model)
    frame = x.to_frame().T if is_row else pd.DataFrame(x)
    if not len(frame):
        raise InputError("The DataFrame has no rows. Give it some values.")
    parsed = _parse(frame, options, model)
    if parsed:
        return TableAdapter(x, frame, parsed, is_row=is_row)

    has_numbered_rows = frame.index.inferred_type == "integer"
    if options.seeks_time and has_numbered_rows and frame.columns.inferred_type == "string":
        note(
            "The DataFrame has no times, so its rows are taken as the series. To take its "
            "columns as the series, give it an index of times, or a period."
        )
    return MatrixAdapter(x, options, model)


class MatrixAdapter(NumpyAdapter):
    """The adapter for a DataFrame or a Series that is a plain matrix."""

    def __init__(self, x: Any, options: ReadOptions, model: SensorModel | None) -> None:
        """Decode the numbers."""
        self._given = x
        numbers = _numbers_of(x)
        is_one_time = model is not None and x.ndim == 1
        super().__init__(numbers[:, 0] if is_one_time else numbers, options, model, nan_is_gap=True)
        if self._is_by_columns and x.ndim == 2:
            self.data = replace(self.data, names=tuple(x.columns))

    def _has_time_in_rows(self) -> bool:
        """Return whether the columns are series, which they are if they are named and fewer."""
        frame = pd.DataFrame(self._given)
        are_named = frame.columns.inferred_type == "string"
        return super()._has_time_in_rows() or (are_named and len(frame) > len(frame.columns))

    def decode_mask(self, mask: Any) -> Array:
        """Return a mask of the frame's cells as one of series × times."""
        return self._to_series(_cell_mask(mask, self._given))

    def encode_filled(self, filled: SeriesSet, leave: Any) -> Encoded:
        """Return the filled numbers, and a copy of the data with them."""
        return _with_numbers(self._given, self._from_series(filled.values))


class TableAdapter:
    """The adapter for a DataFrame or a Series that has a row for each time."""

    def __init__(self, x: Any, frame: Any, parsed: ParsedTable, *, is_row: bool) -> None:
        """Take the user's object, the DataFrame that it stands for, and that frame as a table."""
        self._given = x
        self._frame = frame
        self._parsed = parsed
        self._is_row = is_row
        self._positions = [series.column.position for series in parsed.roles.value_columns]
        self.data = decode_table(parsed.source, parsed.time_grid())
        if not parsed.roles.is_long:  # The labels need not be text.
            labels = frame.columns[self._positions].tolist()
            self.data = replace(self.data, names=tuple(labels))

    def decode_mask(self, mask: Any) -> Array:
        """Return a mask of the frame's cells as one of series × times."""
        roles = self._parsed.roles
        grid = self._parsed.grid
        rows = self._parsed.rows
        cells = _cell_mask(mask, self._given)[rows][:, self._positions]
        by_column = np.zeros((len(self._positions), len(roles.key_names), grid.count), bool)
        by_column[:, roles.keys[rows], grid.slots[rows]] = cells.T
        return by_column.reshape(self.data.values.shape)

    def encode_filled(self, filled: SeriesSet, leave: Any) -> Encoded:
        """Return the filled numbers, with NaN for text, and a filled copy of the data."""
        given = _numbers_of(self._frame)
        numbers = given.copy()
        gaps = np.isnan(self.data.values)
        for find_cells in (filled_in_used_rows, filled_in_unused_rows):
            for position, rows, values in find_cells(self._parsed, gaps, filled.values):
                numbers[rows, position] = values
        if leave is not None:  # The unused rows were interpolated without regard to `leave`.
            numbers = np.where(_cell_mask(leave, self._given), given, numbers)
        return _with_numbers(self._given, numbers)

    def encode_recovered(self, recovery: Recovery) -> Any:
        """Return a DataFrame of all series with the rows of this one, or a Series for one row."""
        frame = self._frame
        data = recovery.data
        slots = self._parsed.grid.slots
        values = np.where((slots != NO_SLOT)[:, None], data.values.T[slots], np.nan)
        # Unused rows repeat a time or lie in closed hours. They still keep their own readings.
        unused = np.delete(np.arange(len(frame)), self._parsed.rows)
        position_of = dict(zip(self.data.names, self._positions, strict=True))
        sensors = [position_of[name] for name in recovery.readings.data.names]
        values[np.ix_(unused, recovery.rows)] = _numbers_of(frame.iloc[unused, sensors])

        labels = data.labels(range(len(data)))
        result = pd.DataFrame(values, frame.index, pd.Index(labels))
        if result.columns.nlevels == frame.columns.nlevels:
            result.columns.names = frame.columns.names
        time_index = self._parsed.roles.time_index
        time_positions = [column.position for column in time_index.columns] if time_index else []
        if time_positions and time_positions[0] >= 0:  # Those of the index are negative.
            result = pd.concat([frame.iloc[:, time_positions], result], axis=1)
        return result.iloc[0].rename(self._given.name) if self._is_row else result


def _holds_numbers(cells: Any) -> bool:
    """Return whether a column has real numbers or booleans, even if as Python's objects."""
    return pd.api.types.infer_dtype(cells, skipna=True) in (*_NUMBERS, "boolean")


def _numbers_of(x: Any) -> Array:
    """Return a DataFrame or a Series as rows × columns of floats, with NaN for all but numbers."""
    frame = pd.DataFrame(x)
    numbers = np.full(frame.shape, np.nan)
    for position, (_, cells) in enumerate(frame.items()):
        if _holds_numbers(cells):
            numbers[:, position] = cells.to_numpy(float, na_value=np.nan)
    return numbers


def _with_numbers(x: Any, numbers: Array) -> Encoded:
    """Return rows × columns in the shape of `x`, and a copy of `x` with the columns that differ."""
    frame = pd.DataFrame(x).copy()
    is_new = (numbers != _numbers_of(x)) & ~np.isnan(numbers)
    for position in np.flatnonzero(is_new.any(axis=0)).tolist():
        dtype = frame.dtypes.iloc[position]
        dtype = dtype if pd.api.types.is_float_dtype(dtype) else float
        frame.isetitem(position, pd.array(numbers[:, position], dtype))
    labelled = frame.iloc[:, 0].rename(x.name) if isinstance(x, pd.Series) else frame
    return Encoded(numbers.reshape(x.shape), labelled, is_new.reshape(x.shape))


def _cell_mask(mask: Any, x: Any) -> Array:
    """Return a mask of `x` as rows × columns. A mask with labels must have those of `x`."""
    if isinstance(mask, pd.DataFrame | pd.Series):  # Its last axis is to be the last of `x`.
        for labels, wanted in zip(mask.axes[::-1], x.axes[::-1], strict=False):
            require_same_labels(labels, wanted)
    return broadcast_mask(mask, x.shape).reshape(len(x), -1)


def _names_sensors(labels: Any, model: SensorModel) -> bool:
    """Return whether any label names a sensor, if the training data was a table or had times."""
    training = model.series
    # Series without names go by their indices as text, which the columns of a matrix are not.
    present = set(map(str, labels) if training.names else labels)
    has_sensor = not present.isdisjoint(map(str, model.names))
    return training.content is Content.TIME_SERIES and has_sensor


def _columns_of(frame: Any, options: ReadOptions) -> list[Column]:
    """Return a DataFrame's columns as those of a table."""
    sensors = options.training.names if options.training else ()
    columns = []
    for position, (label, cells) in enumerate(frame.items()):
        # Booleans are text, as they are in a file, unless they are the readings of a sensor.
        if str(label) in sensors and pd.api.types.is_bool_dtype(cells):
            cells = cells.astype("Float64")
        name = str(label).strip() or str(position)
        columns.append(_column(position, name, cells))
    return columns


def _column(position: int, name: str, cells: Any) -> Column:
    """Return a Series or an Index as a column of numbers, of times or of text."""
    kind = pd.api.types.infer_dtype(cells, skipna=True)
    if kind in _NUMBERS:
        return Column(position, name, cells.to_numpy(float, na_value=np.nan))
    if kind in _DURATIONS:
        durations = pd.TimedeltaIndex(cells).to_numpy("m8[us]")
        datetimes = Datetimes([], durations.astype(np.int64), offsets=None)
        return Column(position, name, durations, datetimes=datetimes)
    if kind in _DATES:
        local, utc = _local_and_utc(cells, kind)
        offsets = None if utc is None else (local - utc).astype(np.int64)
        datetimes = Datetimes.of(local.astype(np.int64), offsets)
        return Column(position, name, local, datetimes=datetimes)
    texts = np.array(list(map(str, cells)), object)
    texts[np.asarray(pd.isna(cells))] = np.nan
    return Column(position, name, texts, is_text=True)


def _local_and_utc(dates: Any, kind: str) -> tuple[Array, Array | None]:
    """Return dates as the local clock shows them, and in UTC if they have a zone."""
    index = pd.PeriodIndex(dates).to_timestamp() if kind == "period" else pd.Index(dates)
    if isinstance(index, pd.DatetimeIndex):
        local = index.tz_localize(None).to_numpy("M8[us]")
        utc = None if index.tz is None else index.tz_convert(None).to_numpy("M8[us]")
        return local, utc
    # These are Python's own objects, of which each may have another offset.
    stamps = list(map(pd.Timestamp, index))
    naive = [stamp.tz_localize(None) for stamp in stamps]
    local = pd.DatetimeIndex(naive).to_numpy("M8[us]")
    if not any(stamp.tzinfo for stamp in stamps):
        return local, None
    return local, pd.to_datetime(stamps, utc=True).tz_convert(None).to_numpy("M8[us]")


def _parse(frame: Any, options: ReadOptions, model: SensorModel | None) -> ParsedTable | None:
    """Return a DataFrame as a table, or None if it is a plain matrix."""
    is_numeric = all(_holds_numbers(cells) for _, cells in frame.items())
    needs_table = _names_sensors(frame.columns, model) if model else bool(options.period)
    options = table_options(options, model)
    columns = _columns_of(frame, options)
    time_levels, key_levels = _index_levels(frame)
    table = DataTable(DATA_FRAME, [*time_levels, *columns], rows=np.arange(len(frame)))

    def parsed(time_index: TimeIndex | None, keys: Keys) -> ParsedTable:
        roles = roles_with_time_index(table, columns, time_index, keys, options)
        return parse_with_roles(table, roles, options)

    keys = _keys(table, key_levels)
    try:
        time_index = _time_index(table, time_levels, without_sensors(columns, options), keys)
        if time_index is None and is_numeric and not needs_table:
            return None
        if key_levels and not (time_index and options.for_filling):
            levels = ", ".join(level.name for level in key_levels)
            raise LongTableError(
                f"The index of the DataFrame has several series under {levels}. "
                "Move that into the columns with unstack."
            )
        return parsed(time_index, keys)
    except LongTableError:
        raise
    except InputError as refusal:
        # Without cycles the times are not needed, unless they must keep stations apart.
        if options.period not in (None, 1) or key_levels:
            raise
        in_order = parsed(None, keys)
        note(f"The rows are taken in their order, as their times cannot be used. {refusal}")
        return in_order


def _index_levels(frame: Any) -> tuple[list[Column], list[Column]]:
    """Return the levels of an index that give the time, and those that name series or stations."""
    levels = _levels_as_columns(frame.index)
    times = _time_levels(levels, frame.index.names)
    if len(levels) == 1:
        return times, []

    first, last = levels[0], levels[-1]
    if not times and first.is_text and last.is_numeric and frame.columns.inferred_type == "string":
        times = [last]  # as from concat, of frames whose rows are numbered
    others = [level for level in levels if level not in times and (times or level.is_text)]
    # A level names stations only if it has several values, with two rows or more on average.
    keys = [level for level in others if 1 < len(pd.unique(level.cells)) <= len(frame) / 2]
    return times, keys


def _levels_as_columns(index: Any) -> list[Column]:
    """Return the levels of an index, at negative positions since they precede the columns."""
    levels = []
    for number, name in enumerate(index.names):
        default_name = "index" if index.nlevels == 1 else f"level {number}"
        label = default_name if name is None else str(name)
        position = number - index.nlevels
        levels.append(_column(position, label, index.get_level_values(number)))
    return levels


def _time_levels(levels: list[Column], names: list[Any]) -> list[Column]:
    """Return the levels that give the time. `names` has None for each level without a name."""
    times: list[Column] = []
    for level, name in zip(levels, names, strict=True):
        if name is None:
            # Hours may follow dates, as from groupby([index.date, index.hour]). Fewer than 24
            # values could be station numbers, and reading them as such cannot mix two series.
            is_time = bool(times) and level.is_numeric and len(set(level.cells)) == HOURS_IN_DAY
        else:
            is_time = _is_named_time(level, len(levels))
        if is_time or level.kind == CellKind.TIME:
            times.append(level)
    return times


def _is_named_time(level: Column, level_count: int) -> bool:
    """Return whether a level of an index is named as the time, or as one of several parts of it."""
    if level_count == 1:
        return level.is_numeric and naming.is_time_axis(level.name)
    return naming.is_time_axis(level.name) or level.name.lower() in naming.parts_named(level.name)


def _keys(table: DataTable, levels: list[Column]) -> Keys:
    """Return the different combinations of these levels, and that of each row."""
    if not levels:
        return Keys.single(table)
    texts = [table.cell_texts(level) for level in levels]
    of_rows, names = pd.MultiIndex.from_arrays(texts).factorize()
    return Keys([" ".join(name) for name in names], of_rows)


def _time_index(
    table: DataTable, levels: list[Column], columns: list[Column], keys: Keys
) -> TimeIndex | None:
    """Return the times that the index gives, or else those of some columns, if any do."""
    if levels:
        return time_index_from(table, levels, keys.of_rows)
    time_index = infer_time_index(table, columns, keys.of_rows)
    if time_index is None or "number" not in time_index.parts:
        return time_index
    # A frame has no row numbers among its columns, and T may be a temperature. So plain numbers
    # are the time only if they rise.
    numbers = time_index.parts["number"].cells
    return time_index if _is_increasing(numbers, keys.of_rows) else None


def _is_increasing(numbers: Array, keys: Indices) -> bool:
    """Return whether some numbers rise strictly from row to row, within every key."""
    if numbers.dtype != float:
        return False
    steps = pd.Series(numbers).groupby(keys).diff()
    return not (steps <= 0).any()
