"""Filling gaps, in a file or in data in memory: decode, impute, and encode the result."""

from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..base import output
from ..base.arrays import Array, Tensor
from ..base.conversion import as_array
from ..base.errors import InputError, Option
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
from ..report import gap_chart
from ..report.figures import FORMATS
from ..report.gap_list import write_gaps
from ..series.series_set import Content, SeriesSet
from .files import check_not_input, check_tensor_name, overwrite_policy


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
    mask : ndarray of bool
        Which cells of `tensor` were filled.
    rmse : float
        The root mean square error to expect in the data's units, in the same gaps as `rel_error`.
    place_rmse : ndarray of shape (series,)
        That of each series, over all its filled cells. It is 0 for a series that has none, and NaN
        for one without values. The series are a table's columns of values, the cells of a map row
        by row, or the rows of a plain array.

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
    # These have defaults, so that a `Filled` can still be made from the first three alone.
    mask: Array = field(default_factory=lambda: np.zeros(0, bool), repr=False)
    rmse: float = np.nan
    place_rmse: Array = field(default_factory=lambda: np.zeros(0), repr=False)


def fill_data(x: Any, reading: ReadOptions, options: FillOptions) -> Filled:
    """Return what `td.fill` does. Here the options' `leave` is a mask of the cells of `x`."""
    if isinstance(x, list | tuple):  # `np.shape` would convert it, and fail on PyTorch's parts.
        x = as_array(x)
    require_memory(np.shape(x), "The data")
    adapter = decode(x, replace(reading, for_filling=True))
    leave = None if options.leave is None else adapter.decode_mask(options.leave)
    result = impute(adapter.data, replace(options, leave=leave))
    tensor, labelled, mask = adapter.encode_filled(result.data, options.leave)
    return Filled(tensor, result.rel_error, labelled, mask, result.rmse, result.series_rmse)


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
    file: str,
    out: Path,
    reading: ReadOptions,
    options: FillOptions,
    *,
    force: bool,
    report: Path | None = None,
    plot: Path | None = None,
) -> Summary:
    """Write a file to `out` with its gaps filled, and if asked, a list and a chart of the gaps."""
    located = locate(file)
    path = located.file()
    if _keeps_table_suffix(out, path):
        output.check_file(out, [path])
    else:
        check_tensor_name(out, path)
    _check_extra_outputs(path, out, report, plot)
    adapter = decode_file(path, replace(located.read_options(reading), for_filling=True))
    data = adapter.data
    check_format_holds(data.metadata, out)
    if report:
        data.over_time(Option("report"))  # This refuses an image now, before the work is done.

    result = impute(data, options)
    _note_filled_in_every_band(data)
    policy = overwrite_policy(force=force)
    with ExitStack() as stages:  # If one output fails, none is written.
        if report:
            write_gaps(stages.enter_context(output.staged_file(report, policy)), result)
        if plot:
            staged = stages.enter_context(output.staged_file(plot, policy))
            gap_chart.draw([staged], result, adapter.coordinates)
        written = adapter.write_filled(result, out, policy)
    return Summary(written, result, _worst_column(data, result) if data.metadata.names else None)


def _check_extra_outputs(path: Path, out: Path, report: Path | None, plot: Path | None) -> None:
    """Raise an InputError unless the list and the chart have suitable names of their own."""
    if report and report.suffix.lower() != ".csv":
        raise InputError(f"{Option('report')} writes a table. End {report} in .csv.")
    if plot and plot.suffix.lower().removeprefix(".") not in FORMATS:
        raise InputError(f"{Option('plot')} writes a figure. End {plot} in .png, .pdf or .svg.")
    for extra in filter(None, (report, plot)):
        check_not_input(extra, path)
        # Many file systems take A.CSV and a.csv for the same file.
        if str(extra.resolve()).casefold() == str(out.resolve()).casefold():
            raise InputError(f"{extra} is the output too. Choose another name for one of them.")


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
        if rmse > 0:
            spread = rmse * float(np.nanstd(values / rmse))  # Their own squares could overflow.
            columns.append(WorstColumn(name, rmse, spread))
    return max(columns, key=lambda column: column.rmse / column.spread, default=None)
