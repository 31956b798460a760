"""Chosen places as plain arrays. docs/saved.md describes the format."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.checks import are_distinct_indices
from ...sensors.drift import TrainingStatistics
from ...sensors.expected import Expected
from ...sensors.model import Model
from ..access.metadata import Metadata
from .archive import BOOLEAN, BYTES, COMPLEX, FLOAT, INTEGER, TEXT, Saved, write_arrays

NEWEST_VERSION = 2


@dataclass(frozen=True, eq=False)
class ChosenPlaces:
    """All that is saved of a choice of places: its model, and what the readings were."""

    model: Model
    metadata: Metadata = field(default_factory=Metadata)
    # What a DataFrame or a DataArray called each place, which need not be text.
    labels: tuple[Any, ...] = ()
    # The different offsets from UTC that the times had, in seconds. That is () for times without a
    # zone, and None if it is not known.
    utc_offsets: tuple[float, ...] | None = None

    @property
    def period(self) -> int:
        """The number of times in a cycle."""
        return int(self.model.mean.shape[1])


def write_sensors(chosen: ChosenPlaces, path: Path) -> None:
    """Save chosen places, with all that is needed to recover the others from them."""
    model = chosen.model
    # A reader of version 1 would count the closed times, and call a deep grid damaged.
    needs_version_2 = chosen.metadata.has_closed_hours or chosen.metadata.has_deep_grid
    arrays = {
        "kind": "sensors",
        "format_version": 2 if needs_version_2 else 1,
        "rows": model.rows,
        "rel_errors": model.expected.rel_errors,
        "selector": model.selector,
        # NaN in a saved array counts as damage, so the mean's gaps get an array to themselves.
        "mean": np.nan_to_num(model.mean),
        "missing": np.isnan(model.mean),
        "gains": model.gains,
        "covariance": model.covariance,
    }
    write_arrays(path, arrays | _optional_arrays(chosen), chosen.metadata)


def _optional_arrays(chosen: ChosenPlaces) -> dict[str, Any]:
    """Return the arrays that a reader may do without, as far as they are known."""
    model = chosen.model
    arrays: dict[str, Any] = {"never_negative": model.never_negative}
    if model.expected.has_rmse:
        arrays |= {name: np.nan_to_num(errors) for name, errors in model.expected._asdict().items()}
    if model.statistics:
        arrays |= {f"habit_{name}": values for name, values in asdict(model.statistics).items()}
    if chosen.utc_offsets is not None:
        arrays["utc_offsets"] = np.array(chosen.utc_offsets, float)
    if chosen.labels:
        with suppress(TypeError):  # Such labels as dates are left to the origin's text.
            arrays["labels"] = json.dumps(chosen.labels).encode()
    return arrays


def read_sensors(saved: Saved) -> ChosenPlaces:
    """Return the places in a saved file, or raise an InputError if that is damaged or too new."""
    saved.require_version(NEWEST_VERSION)
    model = _read_model(saved)
    places, tubes = model.mean.shape
    labels = _read_labels(saved, places) if "labels" in saved else ()
    utc_offsets = None
    if "utc_offsets" in saved:
        utc_offsets = tuple(saved.get("utc_offsets", axes=1, kinds=FLOAT).tolist())
    metadata = saved.metadata(rows=places, cols=None, tubes=tubes)
    return ChosenPlaces(model, metadata, labels, utc_offsets)


def _read_labels(saved: Saved, places: int) -> tuple[Any, ...]:
    """Return the places' labels. JSON has made a list of each that has several levels."""
    labels = None
    with suppress(ValueError):
        labels = json.loads(saved.get("labels", axes=0, kinds=BYTES))
    saved.require(isinstance(labels, list) and len(labels) == places)
    return tuple(tuple(label) if isinstance(label, list) else label for label in labels or ())


def _read_model(saved: Saved) -> Model:
    """Return the model in a saved file."""
    rows = saved.get("rows", axes=1, kinds=INTEGER)
    mean = saved.get("mean", axes=2, kinds=FLOAT)
    places, tubes = mean.shape
    frequencies = tubes // 2 + 1
    count = len(rows)
    saved.require(count > 0 and mean.size > 0)
    saved.require(are_distinct_indices(rows, places))

    gaps = _get(saved, "missing", mean.shape, BOOLEAN)
    never_negative = np.zeros(places, bool)
    if "never_negative" in saved:
        never_negative = _get(saved, "never_negative", (places,), BOOLEAN)
    return Model(
        rows=rows,
        selector=saved.get("selector", axes=0, kinds=TEXT),
        mean=np.where(gaps, np.nan, mean),
        gains=_get(saved, "gains", (frequencies, places, count), COMPLEX),
        covariance=_get(saved, "covariance", (frequencies, count, count), COMPLEX),
        expected=_read_expected(saved, count, has_readings=np.asarray(~gaps.all(axis=1))),
        never_negative=never_negative,
        statistics=_read_habits(saved, count, tubes) if "habit_cycle" in saved else None,
    )


def _read_expected(saved: Saved, count: int, has_readings: Array) -> Expected:
    """Return the expected errors. Those that an earlier release did not save are NaN."""
    by_count = (count + 1,)  # The first is the error with no place measured.

    def rmses(name: str, shape: tuple[int, ...]) -> Array:
        return _get(saved, name, shape, FLOAT) if "rmses" in saved else np.full(shape, np.nan)

    def of_each_place(name: str) -> Array:
        return np.where(has_readings, rmses(name, has_readings.shape), np.nan)

    return Expected(
        rel_errors=_get(saved, "rel_errors", by_count, FLOAT),
        rmses=rmses("rmses", by_count),
        rmses_of_mean=rmses("rmses_of_mean", by_count),
        place_rmse=of_each_place("place_rmse"),
        place_rmse_of_mean=of_each_place("place_rmse_of_mean"),
    )


def _read_habits(saved: Saved, count: int, tubes: int) -> TrainingStatistics:
    """Return how the chosen places used to behave."""
    calmest = saved.get("habit_calmest", axes=2, kinds=FLOAT)
    saved.require(len(calmest) == count)
    return TrainingStatistics(
        cycle=_get(saved, "habit_cycle", (count, tubes), FLOAT),
        spread=_get(saved, "habit_spread", (count,), FLOAT),
        extremes=_get(saved, "habit_extremes", (count, 2), FLOAT),
        calmest=calmest,
    )


def _get(saved: Saved, name: str, shape: tuple[int, ...], kinds: str) -> Array:
    """Return a saved array, or raise an InputError unless it has this shape and type."""
    array: Array = saved.get(name, axes=len(shape), kinds=kinds)
    saved.require(array.shape == shape)
    return array
