"""What an input or a saved result holds."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..base import progress
from ..base.checks import find_non_finite
from ..base.notes import note
from ..base.origin import Field, Picture
from ..core.places.sensors import Sensors
from ..datasets.inputs import locate
from ..formats.access.options import ReadOptions
from ..formats.access.source import Source, Variable
from ..formats.arrays.variables import SeveralArraysError
from ..formats.registry import kind_of
from ..formats.saved.archive import Saved, is_saved
from ..formats.saved.parts import gaps_of, mean_cycle_of
from .files import load
from .select import names_of

BLOCK = 2**23  # values read at a time
MOST_COUNTED = 2**34  # values


def _counts(source: Source) -> dict[str, int | None]:
    """Block by block along the file's slowest axis, so that a tensor of any size will do."""
    size, axis = np.prod(source.shape, dtype=float), int(np.argmin(source.axes))
    if size > MOST_COUNTED or size / source.shape[axis] > 16 * BLOCK:
        return {"missing": None, "non_finite": None}
    step, missing, non_finite = max(1, int(BLOCK * source.shape[axis] // size)), 0, 0
    starts = range(0, source.shape[axis], step)
    for start in progress.track(starts, "Counting", len(starts)):
        block = source[
            tuple(slice(start, start + step) if a == axis else slice(None) for a in range(3))
        ]
        missing += int(np.count_nonzero(np.ma.getmask(block)))
        non_finite += find_non_finite(block)[0]
    return {"missing": missing, "non_finite": non_finite}


def _shapes(variables: Mapping[str, Variable]) -> dict[str, Any]:
    return {name: each.unread or list(each.shape) for name, each in variables.items()}


def describe(file: str, options: ReadOptions) -> dict[str, Any]:
    found = locate(file)
    if options.var is None and is_saved(found.path):
        return _describe_saved(found.path)
    try:
        source = found.open(options)
    except SeveralArraysError as error:
        note(str(error))
        return {"format": kind_of(found.path), "shape": None, "variables": _shapes(error.variables)}
    field = source.origin.field or Field()
    picture = source.origin.picture or Picture()
    facts = {"format": kind_of(found.path), "shape": source.shape, "dtype": source.dtype.name}
    named = {
        "variable": field.variable,
        "axes": list(field.dims),
        "frame_rate": picture.frame_rate,
        "variables": _shapes(source.variables),
    }
    return facts | _counts(source) | {key: value for key, value in named.items() if value}


def _describe_saved(path: Path) -> dict[str, Any]:
    fit, version = load(path), Saved(path).get("format_version", 0, "iu")
    if isinstance(fit, Sensors):
        chosen = {"rows": fit.rows.tolist(), "places": names_of(fit), "rel_error": fit.rel_error}
        shape = mean_cycle_of(fit).shape
        return {"format": "sensors", "format_version": version, "shape": shape} | chosen
    facts = {"format": "fit", "format_version": version, "shape": fit.shape}
    facts |= {"dtype": fit.C.dtype.name, "rank": fit.rank, "selector": fit.selector}
    facts |= {"rows": fit.rows.tolist(), "cols": fit.cols.tolist()}
    gaps = gaps_of(fit)
    facts["missing"] = 0 if gaps is None else int(gaps.sum())
    return facts | {"abs_error": fit.abs_error, "rel_error": fit.rel_error}
