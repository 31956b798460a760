"""Choosing sensors and recovering from them, for files and for data in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..base import output
from ..base.arrays import Array, Indices
from ..base.errors import InputError, Option
from ..base.notes import as_one_note, note
from ..datasets.inputs import locate
from ..formats.access.options import ReadOptions
from ..formats.adapters.files import decode_file
from ..formats.adapters.memory import decode
from ..formats.adapters.sources import series_coordinates
from ..formats.arrays.cf_time import period_in_steps
from ..formats.saved.archive import Saved, is_saved
from ..formats.saved.sensors_file import write_sensors
from ..report.ownership import is_signed, looks_like_our_figure
from ..report.sensor_errors import is_table_of_errors, write_errors
from ..sensors.model import SensorModel
from ..sensors.options import SelectOptions, check_goal
from ..sensors.recover import align, recover
from ..sensors.select import select_sensors
from ..series.cycles import is_period_of
from ..series.series_set import Content, SeriesSet
from .files import check_saved_name, check_tensor_name, load, overwrite_policy

# The user names only the file of sensors, so the two files beside it must never replace another's.
_CHART_POLICY = output.UseFreeName(is_ours=is_signed)
_ERRORS_POLICY = output.UseFreeName(is_ours=is_table_of_errors)


@dataclass(frozen=True, eq=False, repr=False)
class Sensors:
    """The sensors to keep, as `select` returns them, and how to recover the other series.

    All errors are cross-validated. Sensors that an earlier release saved may have NaN for `rmse`
    and `place_rmse`, which it did not measure.

    Attributes
    ----------
    rows : ndarray of shape (count,)
        The indices of the sensors, from 0 and in the order chosen. A map counts row by row.
    places : tuple
        Their names, in the same order: the labels of a table's columns or of an array's stations.
        Series without a name have their index as text.
    rmse : float
        The root mean square error to expect in the unmeasured series, in the data's units.
    place_rmse : ndarray of shape (series,)
        That of each series. It is 0 for the sensors, and NaN for a series that had no values.
    rel_errors : ndarray of shape (count + 1,)
        Entry k is the error over all series with the first k measured, relative to the norm of the
        data. Entry 0 is the error of the mean. A large offset, as of kelvins, makes these small.
    rel_error : float
        The last of those, with all the sensors measured.
    selector : str
        What chose them: "greedy" or "tdeim".

    Examples
    --------
    >>> import numpy as np
    >>> import tdeim_cli as td
    >>> x = np.random.default_rng(0).normal(size=(6, 30, 24))
    >>> sensors = td.select(x, count=2, keep=[4])
    >>> sensors.places[0], round(sensors.rmse, 1), float(sensors.place_rmse[4])
    ('4', 1.0, 0.0)
    """

    rows: Indices
    places: tuple[Any, ...]
    rmse: float
    place_rmse: Array
    rel_errors: Array
    rel_error: float
    selector: str
    _model: SensorModel

    def __repr__(self) -> str:
        """Return a summary without the model's arrays."""
        rmse = "unknown" if np.isnan(self.rmse) else f"{self.rmse:.4g}"
        facts = f"rows={self.rows.tolist()}, places={len(self.place_rmse)}"
        return f"Sensors({facts}, rmse={rmse}, rel_error={self.rel_error:.4g})"

    def recover(self, readings: Any) -> Any:
        """Estimate all series from new readings of the sensors.

        Measured values come back as measured, and a series that never was negative does not become
        so. A note warns of readings that lie far outside the training data.

        Parameters
        ----------
        readings : array_like of shape (count, samples, n3), DataFrame, Series or DataArray
            An array has the sensors in the order of `rows`. If n3 is 1, a matrix will do, or a
            vector for one time. A DataFrame has a column for each of `places`, and a Series is one
            of its rows or its only column. A DataArray has them along one axis, or has the whole
            grid. Labelled times may start anywhere in the cycle. Readings that are masked or NaN
            are estimated from the others.

        Returns
        -------
        ndarray of shape (series, samples, n3), DataFrame, Series or DataArray
            An array is in float64, and has as many axes as the readings. It is masked if some
            series was never known, as that stays missing. Labelled readings come back in the same
            kind of container, with the same times and all series.

        Raises
        ------
        ValueError
            If the shape, the names or the times do not match, a reading is infinite, or all of
            them are missing.

        Examples
        --------
        >>> import numpy as np
        >>> import tdeim_cli as td
        >>> x = np.random.default_rng(0).normal(size=(6, 30, 24))
        >>> sensors = td.select(x[:, :25], count=2)
        >>> sensors.recover(x[sensors.rows, 25:]).shape
        (6, 5, 24)
        """
        with as_one_note():  # on how the data was read, so that any warning stands out
            adapter = decode(readings, ReadOptions(), self._model)
            aligned = align(self._model, adapter.data)
        return adapter.encode_recovered(recover(self._model, aligned))


def sensors_of(model: SensorModel) -> Sensors:
    """Return the public result of a model."""
    errors = model.errors
    return Sensors(
        rows=model.rows,
        places=tuple(model.names),
        rmse=errors.rmse,
        place_rmse=errors.place_rmse,
        rel_errors=errors.rel_errors,
        rel_error=errors.rel_error,
        selector=model.selector,
        _model=model,
    )


def select_data(x: Any, reading: ReadOptions, options: SelectOptions) -> Sensors:
    """Return what `td.select` does."""
    data = decode(x, replace(reading, seeks_time=True)).data
    return sensors_of(select_sensors(data, options))


class Selection(NamedTuple):
    """What `select_file` chose, and wrote beside the sensors."""

    model: SensorModel
    figures: list[Path]  # the chart, in each format
    errors: Path  # the table of each series' error


def select_file(
    file: str,
    out: Path,
    reading: ReadOptions,
    options: SelectOptions,
    *,
    formats: Sequence[str],
    force: bool,
) -> Selection:
    """Choose sensors from the readings in a file, and save them to `out`.

    The options' `keep` and `avoid` are words as they were typed.
    """
    from ..report.figures import checked_formats  # This loads Matplotlib.

    check_goal(options)
    located = locate(file)
    check_saved_name(out, located.path)
    figures = [_chart_path(out, f".{kind}") for kind in checked_formats(formats)]
    errors = _ERRORS_POLICY.path_beside(out, ".csv")
    for path in [*figures, errors]:
        output.check_file(path, [located.path])

    data = decode_file(located.file(), replace(located.read_options(reading), seeks_time=True)).data
    if data.content is not Content.TIME_SERIES and _looks_like_a_map(data):
        note(f"The series are the first axis of {file}. {Option('period')} takes a grid's cells.")
    keep = _indices_of(options.keep, data, Option("keep"))
    avoid = _indices_of(options.avoid, data, Option("avoid"))
    model = select_sensors(data, replace(options, keep=keep, avoid=avoid))

    selection = Selection(model, figures, errors)
    _write(selection, out, force=force)
    return selection


def _chart_path(out: Path, suffix: str) -> Path:
    """Return where the chart goes: beside `out`, with a number if another file has that name."""
    usual = out.with_suffix(suffix)
    # Many file systems take P.PDF and P.pdf for the same file.
    if usual.name.casefold() == out.name.casefold():
        raise InputError(f"{out} would hold both the sensors and their chart. End it in .npz.")
    free = _CHART_POLICY.path_beside(out, suffix)
    # If a numbered chart exists, an earlier run has already found `usual` to be someone else's.
    if free == usual or (not free.exists() and _is_unsigned_chart(usual, out)):
        return usual
    note(f"{usual} was not drawn by tdeim, and is left alone. The chart is {free}.")
    return free


def _is_unsigned_chart(figure: Path, out: Path) -> bool:
    """Return whether `figure` seems to be the chart of `out` from a release that signed none."""
    is_our_figure = figure.is_file() and looks_like_our_figure(figure)
    return is_our_figure and is_saved(out) and Saved(out).holds_sensors


def _looks_like_a_map(data: SeriesSet) -> bool:
    """Return whether an input is a clip, a map or a field, whose cells may be meant as series."""
    metadata = data.metadata
    is_clip = metadata.picture and metadata.picture.frame_rate
    return bool(is_clip or metadata.georeference or (metadata.field and metadata.field.coordinates))


def _indices_of(words: Sequence[str], data: SeriesSet, option: Option) -> list[int]:
    """Return the distinct series that some words name or number, in their order.

    A word may list several between commas, unless it is a name as a whole.
    """
    indices = []
    for word in words:
        parts = [word] if word in data.names else word.split(",")
        indices += [data.index_of(part.strip(), option) for part in parts]
    return list(dict.fromkeys(indices))


def _write(selection: Selection, out: Path, *, force: bool) -> None:
    """Write the sensors, their chart and their errors: all of them, or none."""
    from ..report import sensor_chart

    model, figures, errors = selection
    coordinates = series_coordinates(model.series.metadata)
    # Only a signature proves that a chart is ours, so an unsigned one gets a backup.
    chart_policy = _CHART_POLICY if force else output.BackUpOnce(is_ours=is_signed)
    policies = {out: overwrite_policy(force=force), errors: _ERRORS_POLICY}
    with output.staged_files(policies | dict.fromkeys(figures, chart_policy)) as staged:
        staged_out, staged_errors, *staged_figures = staged
        sensor_chart.draw(staged_figures, model, coordinates)
        write_errors(staged_errors, model, coordinates)
        write_sensors(model, staged_out)


def recover_file(
    saved: Path, file: str, out: Path, reading: ReadOptions, *, force: bool
) -> tuple[int, ...]:
    """Estimate all series from new readings, write them to `out`, and return their shape.

    `saved` is what `tdeim select` wrote, and `file` has the readings of the sensors that it chose.
    """
    model = load(saved)
    if not isinstance(model, SensorModel):
        raise InputError(f"{saved} holds a fit, not sensors. Choose those with `tdeim select`.")
    path = locate(file).file()
    check_tensor_name(out, saved, path)
    training = model.series
    schedule = training.times.schedule
    coordinate = training.metadata.times if training.metadata else None
    period = reading.period and period_in_steps(saved, reading.period, coordinate, schedule)
    if period and not is_period_of(period, schedule, training.period):
        raise InputError(
            f"{Option('period')} is {reading.period}, and {saved} has {training.period}. "
            "Leave it out."
        )

    with as_one_note():  # on how the file was read, so that any warning stands out
        adapter = decode_file(path, reading, model)
        aligned = align(model, adapter.data)
    recovery = recover(model, aligned)
    adapter.write_recovered(recovery, out, overwrite_policy(force=force))
    return recovery.cycles.shape
