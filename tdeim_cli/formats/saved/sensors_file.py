"""Saved sensors: a `SensorModel` as plain arrays. docs/saved.md describes the format."""

import json
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.checks import are_distinct_indices
from ...sensors.cross_validation import ValidationErrors
from ...sensors.drift import TrainingStatistics
from ...sensors.model import SensorModel
from ...series.schedule import TimeGrid
from ...series.series_set import SeriesSet
from ..access.metadata import Metadata
from ..adapters.sources import series_set_of
from .archive import BOOLEAN, BYTES, COMPLEX, FLOAT, INTEGER, TEXT, Saved, write_arrays

NEWEST_VERSION = 2


def write_sensors(model: SensorModel, path: Path) -> None:
    """Save the sensors, with all that is needed to recover the other series from them."""
    metadata = (model.series.metadata or Metadata()).for_other_times()
    # A reader of version 1 would count the closed hours, and call a 3-D grid damaged.
    needs_version_2 = metadata.has_closed_hours or metadata.has_deep_grid
    arrays = {
        "kind": "sensors",
        "format_version": 2 if needs_version_2 else 1,
        "rows": model.rows,
        "rel_errors": model.errors.rel_errors,
        "selector": model.selector,
        # NaN in a saved array counts as damage, so the mean's gaps get an array to themselves.
        "mean": np.nan_to_num(model.mean),
        "missing": np.isnan(model.mean),
        "gains": model.gains,
        "covariance": model.covariance,
    }
    write_arrays(path, arrays | _optional_arrays(model), metadata)


def _optional_arrays(model: SensorModel) -> dict[str, Any]:
    """Return the arrays that a reader may do without, as far as they are known."""
    arrays: dict[str, Any] = {"never_negative": model.never_negative}
    if model.errors.has_rmse:
        arrays |= {name: np.nan_to_num(errors) for name, errors in model.errors._asdict().items()}
    if model.statistics:
        arrays |= {f"habit_{name}": values for name, values in asdict(model.statistics).items()}
    series = model.series
    if series.times.utc_offsets is not None:
        arrays["utc_offsets"] = np.array(series.times.utc_offsets, float)
    if series.names and series.names != series.metadata.names:
        with suppress(TypeError):  # Labels such as dates are left to the text in the metadata.
            arrays["labels"] = json.dumps(series.names).encode()
    return arrays


def read_sensors(saved: Saved) -> SensorModel:
    """Return the sensors in a saved file, or raise an InputError if that is damaged or too new."""
    saved.require_version(NEWEST_VERSION)
    rows = saved.get("rows", axes=1, kinds=INTEGER)
    mean = saved.get("mean", axes=2, kinds=FLOAT)
    total, period = mean.shape
    frequencies = period // 2 + 1
    count = len(rows)
    saved.require(count > 0 and mean.size > 0)
    saved.require(are_distinct_indices(rows, total))

    gaps = _get(saved, "missing", mean.shape, BOOLEAN)
    never_negative = np.zeros(total, bool)
    if "never_negative" in saved:
        never_negative = _get(saved, "never_negative", (total,), BOOLEAN)
    return SensorModel(
        rows=rows,
        selector=saved.get("selector", axes=0, kinds=TEXT),
        mean=np.where(gaps, np.nan, mean),
        gains=_get(saved, "gains", (frequencies, total, count), COMPLEX),
        covariance=_get(saved, "covariance", (frequencies, count, count), COMPLEX),
        errors=_read_errors(saved, count, has_readings=np.asarray(~gaps.all(axis=1))),
        never_negative=never_negative,
        statistics=_read_statistics(saved, count, period) if "habit_cycle" in saved else None,
        series=_read_series(saved, total, period),
    )


def _read_series(saved: Saved, total: int, period: int) -> SeriesSet:
    """Return the names, locations and times of the training data, which had `total` series."""
    metadata = saved.metadata(total, None, period)
    times = TimeGrid(period, metadata.schedule)
    if "utc_offsets" in saved:
        offsets = saved.get("utc_offsets", axes=1, kinds=FLOAT)
        times = replace(times, utc_offsets=tuple(offsets.tolist()))
    series = series_set_of(np.empty((total, 0)), times, saved.path, metadata)
    return replace(series, names=_read_labels(saved, total)) if "labels" in saved else series


def _read_labels(saved: Saved, total: int) -> tuple[Any, ...]:
    """Return the labels of the series. JSON has made a list of each that has several levels."""
    labels = None
    with suppress(ValueError):
        labels = json.loads(saved.get("labels", axes=0, kinds=BYTES))
    saved.require(isinstance(labels, list) and len(labels) == total)
    return tuple(tuple(label) if isinstance(label, list) else label for label in labels or ())


def _read_errors(saved: Saved, count: int, has_readings: Array) -> ValidationErrors:
    """Return the expected errors. Those that an earlier release did not save are NaN."""
    by_count = (count + 1,)  # The first is the error with no sensor.

    def rmses(name: str, shape: tuple[int, ...]) -> Array:
        return _get(saved, name, shape, FLOAT) if "rmses" in saved else np.full(shape, np.nan)

    def of_each_series(name: str) -> Array:
        return np.where(has_readings, rmses(name, has_readings.shape), np.nan)

    return ValidationErrors(
        rel_errors=_get(saved, "rel_errors", by_count, FLOAT),
        rmses=rmses("rmses", by_count),
        rmses_of_mean=rmses("rmses_of_mean", by_count),
        place_rmse=of_each_series("place_rmse"),
        place_rmse_of_mean=of_each_series("place_rmse_of_mean"),
    )


def _read_statistics(saved: Saved, count: int, period: int) -> TrainingStatistics:
    """Return the sensors' training statistics."""
    calmest = saved.get("habit_calmest", axes=2, kinds=FLOAT)
    saved.require(len(calmest) == count)
    return TrainingStatistics(
        cycle=_get(saved, "habit_cycle", (count, period), FLOAT),
        spread=_get(saved, "habit_spread", (count,), FLOAT),
        extremes=_get(saved, "habit_extremes", (count, 2), FLOAT),
        calmest=calmest,
    )


def _get(saved: Saved, name: str, shape: tuple[int, ...], kinds: str) -> Array:
    """Return a saved array, or raise an InputError unless it has this shape and type."""
    array: Array = saved.get(name, axes=len(shape), kinds=kinds)
    saved.require(array.shape == shape)
    return array
