"""Filling gaps, in a file or in data in memory: decode, impute, and encode the result."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..base import output
from ..base.arrays import Tensor
from ..base.conversion import as_array
from ..base.errors import Option
from ..base.notes import counted, note
from ..datasets.inputs import locate
from ..formats.access.options import ReadOptions
from ..formats.access.zipped import is_zipped
from ..formats.adapters.files import Written, decode_file
from ..formats.adapters.memory import decode
from ..formats.registry import kind_of
from ..formats.tensors import check_format_holds, is_table
from ..impute.estimate import require_memory
from ..impute.fill import FillOptions, Imputation, impute
from ..series.series_set import Content, SeriesSet
from .files import check_tensor_name, overwrite_policy


@dataclass(frozen=True, eq=False)
class Filled:
    """Data with its gaps filled, as `fill` returns it.

    Attributes
    ----------
    tensor : ndarray
        The values, as floats, in the shape of the input. Known cells are as they were, except
        that missing-value codes such as −9999 are gaps, as in a file. Gaps that were left are NaN,
        and so are a DataFrame's columns that are not numeric.
    rel_error : float
        An estimate of the error in the gaps, relative to the norm of what belongs there. It is
        measured on a holdout set of known cells. Where there are gaps of several kinds, such as
        missing frames beside scattered cells, it is that of the commonest kind, and a note gives
        that of any much harder one.
    labelled : DataFrame, Series, DataArray or ndarray
        A copy of the input with its labels and the filled values. For a plain array it is `tensor`.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import tdeim_cli as td
    >>> hours = pd.date_range("2024-03-04", periods=240, freq="h")
    >>> frame = pd.DataFrame({"north": np.sin(np.arange(240) / 4)}, hours)
    >>> frame.iloc[100] = np.nan
    >>> filled = td.fill(frame)
    >>> filled.tensor.shape, float(filled.labelled.loc["2024-03-08 04:00", "north"].round(1))
    ((240, 1), -0.1)
    """

    tensor: Tensor = field(repr=False)
    rel_error: float
    labelled: Any = field(repr=False)


def fill_data(x: Any, reading: ReadOptions, options: FillOptions) -> Filled:
    """Return what `td.fill` does. Here the options' `leave` is a mask of the cells of `x`."""
    if isinstance(x, list | tuple):  # `np.shape` would convert it, and fail on PyTorch's parts.
        x = as_array(x)
    require_memory(np.shape(x), "The data")
    adapter = decode(x, replace(reading, for_filling=True))
    leave = None if options.leave is None else adapter.decode_mask(options.leave)
    result = impute(adapter.data, replace(options, leave=leave))
    tensor, labelled = adapter.encode_filled(result.data, options.leave)
    return Filled(tensor, result.rel_error, labelled)


class WorstColumn(NamedTuple):
    """The column of a table whose expected error is the greatest relative to its spread."""

    name: str
    rmse: float
    spread: float  # the standard deviation of its known values


class Summary(NamedTuple):
    """The outcome of filling a file."""

    written: Written
    result: Imputation
    worst_column: WorstColumn | None


def fill_file(
    file: str, out: Path, reading: ReadOptions, options: FillOptions, *, force: bool
) -> Summary:
    """Write a file to `out` with its gaps filled."""
    located = locate(file)
    path = located.file()
    if _keeps_table_suffix(out, path):
        output.check_file(out, [path])
    else:
        check_tensor_name(out, path)
    adapter = decode_file(path, replace(located.read_options(reading), for_filling=True))
    data = adapter.data
    check_format_holds(data.metadata, out)

    result = impute(data, options)
    _note_filled_in_every_band(data)
    written = adapter.write_filled(result, out, overwrite_policy(force=force))
    return Summary(written, result, _worst_column(data, result) if data.metadata.names else None)


def _keeps_table_suffix(out: Path, path: Path) -> bool:
    """Return whether the input is a table of plain text, and the output has the same suffix."""
    is_plain_text = is_table(path) and kind_of(path) == "csv" and not is_zipped(path)
    return is_plain_text and out.suffix.lower() == path.suffix.lower()


def _note_filled_in_every_band(data: SeriesSet) -> None:
    """Note the cells of a map that are missing in every band. They may be meant to be empty."""
    is_map = data.content in (Content.IMAGE, Content.VIDEO) and data.metadata.georeference
    if not is_map or data.period == 1:
        return
    count = int(np.isnan(data.in_cycles()).all(axis=2).sum())
    if count:
        note(
            f"Cells that are missing in every band are filled too: {counted(count, 'cell')} of the "
            f"map. If they are sea or lie outside the scene, {Option('period', 1)} leaves them "
            "missing."
        )


def _worst_column(data: SeriesSet, result: Imputation) -> WorstColumn | None:
    """Return the column whose filled values are the least certain, or None if none has an error."""
    columns = []
    errors = result.series_rmse.tolist()
    for name, rmse, values in zip(data.names, errors, data.values, strict=True):
        if rmse:
            spread = rmse * float(np.nanstd(values / rmse))  # Their own squares could overflow.
            columns.append(WorstColumn(name, rmse, spread))
    return max(columns, key=lambda column: column.rmse / column.spread, default=None)
