"""From a file with gaps to one without."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...base import output
from ...base.arrays import Array, Tensor
from ...base.checks import with_gaps
from ...datasets.inputs import locate
from ...formats.access.metadata import NO_TUBES, Field, Folding, Metadata, Picture
from ...formats.access.options import ReadOptions
from ...formats.access.source import Source
from ...formats.access.zipped import is_zipped
from ...formats.arrays.named_axes import time_dim_of
from ...formats.folding import padded_to_cycles
from ...formats.registry import kind_of, written_as
from ...formats.tensors import check_format_holds, is_sheet, open_whole_table, write_tensor
from ...impute.estimate import Estimate, fill_gaps, require_memory
from ...impute.known_cells import known_mean
from ...impute.standardise import FRAMES, PICTURE, UNKNOWN, Axes
from ..files import check_tensor_name, export_of, overwrite_policy
from .field import fill_field, regular_clock
from .notes import note_filled_in_every_band, note_harder_gaps, note_unfilled
from .summary import Summary, worst_column

EVERYWHERE = "--everywhere"


def fill(file: str, out: Path, options: ReadOptions, *, everywhere: bool, force: bool) -> Summary:
    """Write a file to `out` with its gaps filled. `everywhere` fills land and closed times too."""
    located = locate(file)
    path = located.path
    is_table = is_sheet(path)
    if is_table and _has_suffix_of(out, path):
        output.check_file(out, [path])
    else:
        check_tensor_name(out, path)
    # An incomplete cycle is padded rather than left out, so that the output has every time.
    options = replace(options, pad=True)
    leave = np.array(False) if everywhere else None
    backup = overwrite_policy(force=force)
    if is_table:
        return _fill_table(path, options, leave, out, backup)
    return _fill_tensor(located.open(options), leave, out, backup)


def _has_suffix_of(out: Path, table: Path) -> bool:
    """Return whether an output ends as a table of plain text does, such as in .dat or .txt."""
    is_plain_text = kind_of(table) == "csv" and not is_zipped(table)
    return is_plain_text and out.suffix.lower() == table.suffix.lower()


def _fill_table(
    path: Path, options: ReadOptions, leave: Array | None, out: Path, backup: output.Policy
) -> Summary:
    """Fill a table, and write it as the user's own or in the format of an array."""
    from ...formats.tabular.rewriting.whole import rewritten
    from .table import fill_table

    table, data = open_whole_table(path, options)
    metadata = table.source.metadata
    series, estimate, rowless_closed = fill_table(table, leave, EVERYWHERE)
    note_harder_gaps(estimate)
    places, times = series.shape
    period = table.grid.cycle.size
    shape = (places, math.ceil(times / period), period)
    summary = Summary.of(shape, np.isnan(series) & ~rowless_closed, estimate)
    summary = summary._replace(worst_column=worst_column(metadata.places, series, estimate))

    if written_as(out) in ("csv", None):  # None is for the table's own suffix, such as .dat.
        own = rewritten(table, data, np.isnan(series), estimate.values, out)
        with output.staged_file(out, backup) as staged:
            staged.write_bytes(own.data)
        return summary._replace(missing=summary.missing + own.in_spare_rows, filled=own.filled)

    cycles = padded_to_cycles(estimate.values, period, np.nan)
    if times % period:  # An array also has the rest of the last cycle, which gets its usual values.
        rest = slice(times % period, None)
        cycles[:, -1:, rest] = known_mean(cycles[:, :, rest], axes=(1,))
    metadata = replace(metadata, folding=Folding(period, grid=(places,), span=range(times)))
    write_tensor(export_of(cycles, series[~np.isnan(series)], metadata, path), out, backup)
    return summary


def _fill_tensor(source: Source, leave: Array | None, out: Path, backup: output.Policy) -> Summary:
    """Fill a picture, a clip, a field or any other array, and write it."""
    metadata = source.metadata
    check_format_holds(metadata, out)
    require_memory(source.shape, source.path)
    given = with_gaps(source.read_unchecked(), nan_is_gap=True, name=str(source.path))
    values, gaps = given
    x = given.with_nan().astype(float, copy=False)
    if metadata.folding:
        estimate = _fill_cycles(x, metadata, metadata.folding, leave)
    elif metadata.field and time_dim_of(metadata.field) in metadata.field.used_dims:
        estimate = _fill_named_axes(x, source, metadata.field, leave)
    else:
        estimate = fill_gaps(x, gaps, _axes_of(metadata.picture))
        note_unfilled(np.isnan(estimate.values))
        is_map = metadata.picture and metadata.georeference
        if is_map and x.shape[2] > 1:
            note_filled_in_every_band(np.asarray(gaps.all(axis=2)))
    note_harder_gaps(estimate)
    write_tensor(export_of(estimate.values, values[~gaps], metadata, source.path), out, backup)

    # `series` drops the padding, whose cells were never in the file.
    unpadded = estimate._replace(values=metadata.series(estimate.values))
    summary = Summary.of(source.shape, metadata.series(gaps), unpadded)
    attributes = (metadata.field and metadata.field.attributes) or {}
    return summary._replace(unit=str(attributes.get("units", "")))


def _axes_of(picture: Picture | None) -> Axes:
    """Return what is known of the axes of an image, a clip or a plain array."""
    if picture is None:
        return UNKNOWN
    # The tubes of a colour clip are channels as well as times.
    return PICTURE if picture.still or picture.colour else FRAMES


def _fill_cycles(x: Tensor, metadata: Metadata, folding: Folding, leave: Array | None) -> Estimate:
    """Fill a clip or a field that has been folded into places × cycles × period."""
    time_last = metadata.series(x).reshape(*folding.grid, -1)
    estimate = fill_field(time_last, metadata.schedule, folding.period, leave, EVERYWHERE)
    series = estimate.values.reshape(len(x), -1)
    return estimate._replace(values=padded_to_cycles(series, folding.period, np.nan))


def _fill_named_axes(x: Tensor, source: Source, field: Field, leave: Array | None) -> Estimate:
    """Fill a field that names its axis of time, wherever the tensor has that."""
    dims = list(field.used_dims)  # in the order of the file, and then in that of the tensor
    if source.metadata.tube_axis != NO_TUBES:
        dims.append(dims.pop(source.metadata.tube_axis))
    time_dim = str(time_dim_of(field))
    axis = dims.index(time_dim)
    time_last = np.moveaxis(x.reshape(x.shape[: len(dims)]), axis, -1)
    schedule = regular_clock(source.path, field.coordinates.get(time_dim))
    estimate = fill_field(time_last, schedule, None, leave, EVERYWHERE)
    return estimate._replace(values=np.moveaxis(estimate.values, -1, axis).reshape(x.shape))
