"""Describe an input or a saved result.

A description is the object that `tdeim info` prints as JSON, with its keys in the printed order.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..base import progress
from ..base.checks import find_non_finite
from ..base.notes import note
from ..core.factors.fit import Fit
from ..datasets.inputs import locate
from ..formats.access.metadata import Field, Picture
from ..formats.access.options import ReadOptions
from ..formats.access.source import Source, TableFacts, Variable, note_out_of_range
from ..formats.arrays.variables import SeveralArraysError
from ..formats.registry import kind_of
from ..formats.saved.archive import INTEGER, Saved, is_saved
from ..sensors.model import SensorModel
from .files import load

Description: TypeAlias = dict[str, Any]

# Cells are counted in blocks of whole slices. These three are numbers of cells.
BLOCK_SIZE = 2**23  # what is read at a time, unless one slice is larger
LARGEST_SLICE = 16 * BLOCK_SIZE  # A larger slice might not fit in memory.
LARGEST_COUNTED = 2**34  # A larger tensor would take too long to read.


class _Counts(NamedTuple):
    """How many of a tensor's cells have no usable value, or None if it is too large to count."""

    missing: int | None
    non_finite: int | None  # NaN or infinite, and not marked as missing


def describe(file: str, options: ReadOptions) -> Description:
    """Return the description of an input or a saved result.

    If a file has several arrays and none was chosen, they are listed.
    """
    located = locate(file)
    if options.var is None and is_saved(located.path):  # `var` opens it as a plain .npz file.
        return _describe_saved(located.path)
    try:
        source = located.open(options)
    except SeveralArraysError as error:
        note(str(error))
        return {
            "format": kind_of(located.path),
            "shape": None,
            "variables": _shapes(error.variables),
        }
    return _describe_source(source, kind_of(located.path) if located.values is None else "formula")


def _describe_source(source: Source, format_name: str | None) -> Description:
    """Return the description of an opened input."""
    counts = _count_unusable_cells(source)
    description: Description = {
        "format": format_name,
        "shape": source.shape,
        "dtype": source.dtype.name,
        "missing": counts.missing,
        "non_finite": counts.non_finite,
    }
    field = source.metadata.field or Field()
    picture = source.metadata.picture or Picture()
    optional = {  # Each of these is left out unless the file has it.
        "variable": field.variable,
        "axes": list(field.dims),
        "frame_rate": picture.frame_rate,
        "variables": _shapes(source.variables),
    }
    description |= {key: value for key, value in optional.items() if value}
    if source.table:
        description |= _describe_table(source.table, source.metadata.names)
    return description


def _describe_table(table: TableFacts, names: tuple[str, ...]) -> Description:
    """Return how a table was understood. Without a time column, it has no step and no span."""
    times = {"step": table.step, "span": list(table.span)} if table.span else {}
    return {
        "time_columns": table.time_columns,
        **times,
        "places": list(names),
        "passed_over": table.ignored,
    }


def _count_unusable_cells(source: Source) -> _Counts:
    """Count the missing and the non-finite cells, without holding the whole tensor in memory."""
    axis = int(np.argmin(source.axes))  # The file stores it first, so its slices are contiguous.
    slice_count = source.shape[axis]
    size = np.prod(source.shape, dtype=float)  # As an integer, it could overflow.
    if size > LARGEST_COUNTED or size / slice_count > LARGEST_SLICE:
        return _Counts(missing=None, non_finite=None)

    slices_per_block = max(1, int(BLOCK_SIZE * slice_count // size))
    starts = range(0, slice_count, slices_per_block)
    missing = 0
    non_finite = 0
    out_of_range = 0
    for start in progress.track(starts, "Counting", len(starts)):
        index = [slice(None)] * source.ndim
        index[axis] = slice(start, start + slices_per_block)
        stored = source.stored_part(tuple(index))
        block = source.encoding.apply(stored)
        out_of_range += source.encoding.count_out_of_range(stored)
        missing += int(np.count_nonzero(np.ma.getmask(block)))
        non_finite += find_non_finite(block).cells
    note_out_of_range(source.path, source.encoding, out_of_range)
    return _Counts(missing, non_finite)


def _shapes(variables: Mapping[str, Variable]) -> dict[str, str | list[int]]:
    """Return each variable's shape, or in its place the reason why it could not be read."""
    return {
        name: variable.unread if variable.unread else list(variable.shape)
        for name, variable in variables.items()
    }


def _describe_saved(path: Path) -> Description:
    """Return the description of what `tdeim compress` or `tdeim select` saved."""
    result = load(path)
    version = Saved(path).get("format_version", axes=0, kinds=INTEGER)
    if isinstance(result, SensorModel):
        return _describe_sensors(result, version)
    return _describe_fit(result, version)


def _describe_sensors(model: SensorModel, format_version: int) -> Description:
    """Return the description of saved sensors. Their shape is all series × the period."""
    return {
        "format": "sensors",
        "format_version": format_version,
        "shape": model.mean.shape,
        "rows": model.rows.tolist(),
        "places": list(map(str, model.names)),
        "rel_error": model.errors.rel_error,
        "rmse": model.errors.rmse if model.errors.has_rmse else None,
    }


def other_transform(fit: Fit) -> Description:
    """Return the entry that names a fit's transform, or none if that is the paper's."""
    return {} if fit._transform_name == "fft" else {"transform": fit._transform_name}


def _describe_fit(fit: Fit, format_version: int) -> Description:
    """Return the description of a saved fit."""
    gaps = fit._gaps
    return {
        "format": "fit",
        "format_version": format_version,
        "shape": fit.shape,
        "dtype": fit.C.dtype.name,
        "rank": fit.rank,
        "selector": fit.selector,
        **other_transform(fit),
        "rows": fit.rows.tolist(),
        "cols": fit.cols.tolist(),
        "missing": 0 if gaps is None else int(gaps.sum()),
        "abs_error": fit.abs_error,
        "rel_error": fit.rel_error,
        "error_is_estimate": fit.error_is_estimate,
    }
