"""Chosen places as plain arrays. docs/saved.md describes the format."""

from pathlib import Path

import numpy as np

from ...base.checks import are_distinct_indices
from ...core.places.sensors import Sensors
from .archive import BOOLEAN, COMPLEX, FLOAT, INTEGER, TEXT, Saved, write_arrays

NEWEST_VERSION = 2


def write_sensors(sensors: Sensors, path: Path, backup: bool = False) -> None:
    """Save chosen places, with all that is needed to recover the others from them."""
    arrays = {
        "kind": "sensors",
        # A reader of version 1 would count the closed times, and misplace new readings.
        "format_version": 2 if sensors._origin.has_closed_times else 1,
        "rows": sensors.rows,
        "rel_errors": sensors.rel_errors,
        "selector": sensors.selector,
        # NaN in a saved array counts as damage, so the mean's gaps get an array to themselves.
        "mean": np.nan_to_num(sensors._mean),
        "missing": np.isnan(sensors._mean),
        "gains": sensors._gains,
        "covariance": sensors._covariance,
    }
    write_arrays(path, arrays, sensors._origin, backup=backup)


def read_sensors(saved: Saved) -> Sensors:
    """Return the places in a saved file, or raise an InputError if that is damaged or too new."""
    saved.require_version(NEWEST_VERSION)
    rows = saved.get("rows", axes=1, kinds=INTEGER)
    rel_errors = saved.get("rel_errors", axes=1, kinds=FLOAT)
    mean = saved.get("mean", axes=2, kinds=FLOAT)
    gaps = saved.get("missing", axes=2, kinds=BOOLEAN)
    gains = saved.get("gains", axes=3, kinds=COMPLEX)
    covariance = saved.get("covariance", axes=3, kinds=COMPLEX)

    places, tubes = mean.shape
    frequencies = tubes // 2 + 1
    count = len(rows)
    saved.require(gains.shape == (frequencies, places, count))
    saved.require(covariance.shape == (frequencies, count, count))
    saved.require(gaps.shape == mean.shape)
    saved.require(len(rel_errors) == count + 1)  # The first is the error with no place measured.
    saved.require(gains.size > 0)
    saved.require(are_distinct_indices(rows, places))

    return Sensors(
        rows=rows,
        rel_errors=rel_errors,
        selector=saved.get("selector", axes=0, kinds=TEXT),
        _mean=np.where(gaps, np.nan, mean),
        _gains=gains,
        _covariance=covariance,
        _origin=saved.origin(rows=places, cols=None, tubes=tubes),
    )
