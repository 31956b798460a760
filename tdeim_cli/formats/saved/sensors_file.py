"""Chosen places as plain arrays. docs/saved.md describes the format."""

from pathlib import Path
from typing import Any

import numpy as np

from ...base.checks import are_distinct_indices
from ...core.places.sensors import Sensors
from .archive import Saved, write_arrays

NEWEST_VERSION = 1


def write_sensors(sensors: Sensors, path: Path, backup: bool = False) -> None:
    arrays: dict[str, Any] = {"kind": "sensors", "format_version": NEWEST_VERSION}
    arrays |= {name: getattr(sensors, name) for name in ("rows", "rel_errors", "selector")}
    arrays |= {"mean": np.nan_to_num(sensors._mean), "missing": np.isnan(sensors._mean)}
    arrays |= {"gains": sensors._gains, "covariance": sensors._covariance}
    write_arrays(path, arrays, sensors._origin, backup)


def read_sensors(saved: Saved) -> Sensors:
    saved.require_version(NEWEST_VERSION)
    rows, errors = saved.get("rows", 1, "iu"), saved.get("rel_errors", 1, "f")
    mean, missing = saved.get("mean", 2, "f"), saved.get("missing", 2, "b")
    gains, covariance = saved.get("gains", 3, "c"), saved.get("covariance", 3, "c")
    (places, tubes), count = mean.shape, len(rows)
    half = tubes // 2 + 1
    saved.require(
        (gains.shape, covariance.shape) == ((half, places, count), (half, count, count))
        and (missing.shape, len(errors)) == (mean.shape, count + 1)
        and gains.size
        and are_distinct_indices(rows, places)
    )
    mean, selector = np.where(missing, np.nan, mean), saved.get("selector", 0, "U")
    origin = saved.origin(places, None, tubes)
    return Sensors(rows, errors, selector, mean, gains, covariance, origin)
