"""Recover from a DataFrame or a DataArray, and hand back one of the same kind."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...base.arrays import Array, shape_text
from ...base.checks import is_instance_of
from ...base.errors import InputError
from ...base.notes import as_one_note
from ...formats.access.metadata import Field
from ...formats.access.options import ReadOptions
from ...formats.saved.sensors_file import ChosenPlaces
from .from_field import is_timed_field, series_of_field
from .from_table import find_columns, series_of_sheet, sheet_options
from .names import chosen_names, grid_dims, grid_of, labels_of
from .recovery import Cycles, in_cycles, recover_cycles, warn_of_other_zone


def remedy_for(x: Any) -> str:
    """Return what mends input in Python, where the command would advise one of its flags."""
    if is_instance_of(x, "pandas", "DataFrame"):
        return "Give finite values, with one row for each time and one column for each place."
    return "Mask any gaps, as numpy.ma.masked_invalid does, and remove any infinity."


def refuse_other_containers(x: Any) -> None:
    """Raise an InputError for a Series or a Dataset, which are easily given by mistake."""
    if is_instance_of(x, "pandas", "Series"):
        raise InputError("A Series is no table. Give a DataFrame, as frame.iloc[[-1]] is one row.")
    if is_instance_of(x, "xarray", "Dataset"):
        raise InputError("A Dataset may hold many variables. Give one of them, as dataset[name].")


def is_record_array(x: Any) -> bool:
    """Return whether `x` is a DataArray of places over one axis of time."""
    if not is_instance_of(x, "xarray", "DataArray"):
        return False
    from ...formats.arrays.data_array import field_of
    from ...formats.arrays.named_axes import has_one_time_axis

    return has_one_time_axis(field_of(x))


def is_table_of_readings(x: Any, chosen: ChosenPlaces) -> bool:
    """Return whether `x` is a DataFrame with a row for each time, and so no plain matrix."""
    if not is_instance_of(x, "pandas", "DataFrame"):
        return False
    from ...formats.tabular.data_frame import has_times

    if chosen.metadata.folding is None:  # The places were learnt from a plain array.
        return has_times(x)
    # Places without names go by their indices as text, which a matrix's columns are not.
    columns = list(map(str, x.columns)) if chosen.metadata.places else x.columns
    return has_times(x) or any(name in columns for name in chosen_names(chosen))


def recover_frame(frame: Any, chosen: ChosenPlaces) -> Any:
    """Return a DataFrame of all places, with the rows of this one."""
    import pandas as pd

    from ...formats.tabular.data_frame import NAME, is_real, numbers_of, open_frame, time_columns_of
    from ...formats.tabular.steps import NO_SLOT

    frame = frame.infer_objects()
    present = list(map(str, frame.columns))
    positions = find_columns(chosen, present, NAME)
    for position in positions:
        if present.count(present[position]) > 1:
            raise InputError(f"The DataFrame has two columns named {present[position]}. Drop one.")
        if not is_real(frame.dtypes.iloc[position]) and frame.iloc[:, position].notna().any():
            raise InputError(f"The column {present[position]} holds no numbers. Convert it.")

    with as_one_note():
        places = {present[position]: position for position in positions}
        table = open_frame(frame, places, sheet_options(chosen, ReadOptions()))
        series = series_of_sheet(table.source, range(len(places)), chosen)
        cycles = in_cycles(series, chosen)
    warn_of_other_zone(series, chosen)
    by_time = _recovered_series(cycles, chosen).T  # (times, places)

    slots = table.grid.slots  # the time of each row
    values = np.where((slots != NO_SLOT)[:, None], by_time[slots], np.nan)
    # `table.rows` are those that were used. The others repeat a time or have a closed one, and
    # still keep their own readings.
    uncounted = np.delete(np.arange(len(frame)), table.rows)
    values[np.ix_(uncounted, chosen.model.rows)] = numbers_of(frame.iloc[uncounted, positions])

    result = pd.DataFrame(values, frame.index, pd.Index(labels_of(chosen)))
    if result.columns.nlevels == frame.columns.nlevels:
        result.columns.names = frame.columns.names
    times = frame.iloc[:, time_columns_of(frame)]
    return pd.concat([times, result], axis=1) if len(times.columns) else result


def recover_data_array(array: Any, chosen: ChosenPlaces) -> Any:
    """Return a DataArray of all places, with the times of this one."""
    from ...formats.arrays.data_array import open_data_array, utc_offsets_of
    from ...formats.arrays.named_axes import time_dim_of

    with as_one_note():
        source = open_data_array(array, ReadOptions(seeks_time=True))
        if not is_timed_field(source, chosen):
            raise InputError(
                f"The DataArray is {shape_text(array.shape)}. Give the chosen places along one "
                "axis beside time, or the whole grid that was learnt from."
            )
        assert source.metadata.field is not None
        time_dim = time_dim_of(source.metadata.field)
        series = series_of_field(source, chosen)
        cycles = in_cycles(series, chosen)
    warn_of_other_zone(replace(series, utc_offsets=utc_offsets_of(array, time_dim)), chosen)
    return _as_data_array(_recovered_series(cycles, chosen), chosen, array, time_dim)


def _as_data_array(series: Array, chosen: ChosenPlaces, readings: Any, time_dim: Any) -> Any:
    """Return places × times as the learnt field lay, with the times of the readings."""
    import xarray as xr

    coordinates = {
        name: labels for name, labels in readings.coords.items() if labels.dims == (time_dim,)
    }
    metadata = chosen.metadata
    field = metadata.field
    if field is None or not grid_dims(metadata):  # They were learnt from a table or a plain array.
        coordinates["place"] = labels_of(chosen)
        return xr.DataArray(series.T, coordinates, (time_dim, "place"), readings.name)

    # The array is made with time last, and with the axes of length 1 that reading dropped first.
    spare_dims = [field.dims[axis] for axis in field.spare]
    dims = (*spare_dims, *grid_dims(metadata), time_dim)
    shape = (1,) * len(spare_dims) + grid_of(metadata) + (-1,)
    coordinates |= _timeless_coordinates(field, metadata.time_dim)
    name = field.variable or None
    result = xr.DataArray(series.reshape(shape), coordinates, dims, name, field.attributes)
    learnt_order = [time_dim if dim == metadata.time_dim else dim for dim in field.dims]
    return result.transpose(*learnt_order)


def _timeless_coordinates(field: Field, time_dim: str | None) -> dict[str, Any]:
    """Return a field's coordinates that run along its other axes alone, as xarray takes them."""
    other_dims = set(field.dims) - {time_dim}
    return {
        name: (coordinate.dims, coordinate.values, coordinate.attributes)
        for name, coordinate in field.coordinates.items()
        if other_dims.issuperset(coordinate.dims)
    }


def _recovered_series(cycles: Cycles, chosen: ChosenPlaces) -> Array:
    """Return all places × the times that were given."""
    recovered = recover_cycles(cycles, chosen)
    return recovered.reshape(len(recovered), -1)[:, cycles.span.start : cycles.span.stop]
