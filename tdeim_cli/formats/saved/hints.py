"""Metadata as a saved file stores it: a few scalars, and the flat JSON object `hints`.

docs/saved.md lists the keys. They belong to the format, so they must not change when the types
do. `validation.py` checks that what is read here fits the file's arrays.
"""

import json
import math
from dataclasses import asdict
from operator import index
from types import NoneType, UnionType
from typing import Any, TypeAlias

import numpy as np

from ...series.schedule import UNITS, ClosedHours, Schedule
from ..access.metadata import Columns, Coordinate, Field, Folding, Georeference, Metadata, Picture

Hints: TypeAlias = dict[str, Any]  # a JSON object


class HintError(Exception):
    """A saved file's hints are invalid. The message continues the words "its hints"."""


def metadata_arrays(metadata: Metadata) -> dict[str, Any]:
    """Return the scalars under which metadata is saved, by name."""
    picture = metadata.picture or Picture()
    arrays: dict[str, Any] = {
        "tube_axis": metadata.tube_axis,
        "frame_rate": float(picture.frame_rate),
        "bit_depth": picture.bit_depth,
    }
    if picture.colour:
        arrays["colour"] = True
    if metadata.tube_axes:
        arrays["tube_axes"] = metadata.tube_axes
    hints = _hints_of(metadata)
    if hints:
        arrays["hints"] = json.dumps(hints).encode()
    return arrays


def _hints_of(metadata: Metadata) -> Hints:
    """Return the hints for all parts of the metadata, without the empty ones.

    The keys are saved in this order, so another order would change the bytes of a file.
    """
    picture = metadata.picture or Picture()
    columns = metadata.columns or Columns()
    folding = metadata.folding
    hints: Hints = {
        **_field_hints(metadata.field or Field()),
        "range": picture.colour_range or None,
        "milliseconds": picture.milliseconds or None,
        "still": picture.still or None,
        "places": columns.names or None,
        "time_name": columns.time_name,
        "times": columns.times or None,
        "time_axis": folding.time_axis if folding else None,
        "clock": _schedule_hint(columns.schedule) if columns.schedule else None,
        "true_times": None if columns.true_times is None else columns.true_times.tolist(),
    }
    if folding:
        hints |= {"period": folding.period, "grid": folding.grid}
        if folding.span:
            hints["span"] = [folding.span.start, folding.span.stop]
    return {key: value for key, value in hints.items() if value is not None}


def _field_hints(field: Field) -> Hints:
    """Return the hints of a field, with None for the empty ones."""
    # A format that has attributes gets `dims` and `coords` too, even where they are empty.
    is_described = field.attributes is not None
    coords = {name: _coordinate_hint(value) for name, value in field.coordinates.items()}
    return {
        "variable": field.variable or None,
        "dims": field.dims if field.dims or is_described else None,
        "attributes": field.attributes,
        "coords": coords if coords or is_described else None,
        "spare": field.spare or None,
        "global_attributes": field.global_attributes or None,
        "georeference": _georeference_hint(field.georeference) if field.georeference else None,
    }


def _schedule_hint(schedule: Schedule) -> Hints:
    """Return a schedule as the JSON object that `_read_schedule` reads."""
    hint: Hints = {"unit": schedule.unit, "start": schedule.start, "step": schedule.step}
    if schedule.closed_hours:
        hint["closures"] = asdict(schedule.closed_hours)
    return hint


def _coordinate_hint(coordinate: Coordinate) -> Hints:
    """Return a coordinate as the JSON object that `_read_coordinate` reads."""
    dtype = coordinate.values.dtype
    return {
        "dims": coordinate.dims,
        "dtype": "str" if dtype.hasobject else dtype.name,
        "values": coordinate.values.tolist(),
        "attributes": coordinate.attributes,
    }


def _georeference_hint(georeference: Georeference) -> Hints:
    """Return a georeference as the JSON object that `_read_georeference` reads."""
    return {
        "format": georeference.kind,
        "located": georeference.is_located,
        "header": georeference.header,
        "bands": georeference.bands,
        "starts": list(georeference.starts.items()),
    }


def metadata_from(
    tube_axis: int, frame_rate: float, bit_depth: int, colour: bool, hints_json: bytes
) -> Metadata:
    """Return the metadata that `metadata_arrays` saved, or raise a HintError if it is malformed."""
    try:
        hints = json.loads(hints_json)
    except ValueError as error:
        raise HintError("are not JSON") from error
    if not isinstance(hints, dict):
        raise HintError("are not a JSON object")
    picture = _read_picture(hints, frame_rate, bit_depth, colour)
    field = _read_field(hints)
    columns = _read_columns(hints)
    return Metadata(
        tube_axis=tube_axis,
        picture=None if picture == Picture() else picture,
        field=None if field == Field() else field,
        columns=None if columns == Columns() else columns,
        folding=_read_folding(hints),
    )


def _malformed(key: str) -> HintError:
    """Return the error for a hint that has the wrong type or an impossible value."""
    return HintError(f"have a malformed {key}")


def _get(hints: Hints, key: str, kind: type | UnionType, default: Any = None) -> Any:
    """Return a hint of this type, or `default` if there is none."""
    if key in hints and not isinstance(hints[key], kind):
        raise _malformed(key)
    return hints.get(key, default)


def _get_list(hints: Hints, key: str, kind: type | UnionType) -> tuple[Any, ...]:
    """Return a hint that lists values of this type, or () if there is none."""
    values = _get(hints, key, list, default=[])
    if not all(isinstance(value, kind) for value in values):
        raise _malformed(key)
    return tuple(values)


def _read_picture(hints: Hints, frame_rate: float, bit_depth: int, colour: bool) -> Picture:
    """Return the picture that the hints describe together with the file's three scalars."""
    colour_range = _get(hints, "range", str, default="")
    if colour_range not in ("", "full", "limited"):
        raise _malformed("range")
    milliseconds = _get_list(hints, "milliseconds", int | float)
    if not all(0 <= duration < math.inf for duration in milliseconds):
        raise _malformed("milliseconds")
    still = _get(hints, "still", bool, default=False)
    return Picture(
        frame_rate=frame_rate,
        bit_depth=bit_depth,
        colour=colour,
        colour_range=colour_range,
        milliseconds=milliseconds,
        still=still,
    )


def _read_field(hints: Hints) -> Field:
    """Return the field that the hints describe, which is empty if they describe none."""
    coordinates = {}
    for name, hint in _get(hints, "coords", dict, default={}).items():
        coordinate = _read_coordinate(name, hint)
        if coordinate:
            coordinates[name] = coordinate
    return Field(
        variable=_get(hints, "variable", str, default=""),
        dims=_get_list(hints, "dims", str),
        spare=_get_list(hints, "spare", int),
        attributes=_get(hints, "attributes", dict),
        coordinates=coordinates,
        global_attributes=_get(hints, "global_attributes", dict, default={}),
        georeference=_read_georeference(hints["georeference"]) if "georeference" in hints else None,
    )


def _read_georeference(hint: Any) -> Georeference:
    """Return a saved georeference, if its parts have the right types. A writer checks more."""
    try:
        header = _get(hint, "header", dict, default={})
        for key, value in header.items():
            if not isinstance(value, str):
                _get_list(header, key, int | float)
        bands = _get(hint, "bands", dict, default={})
        bands = {key: list(_get_list(bands, key, str)) for key in bands}
        starts = {index(axis): index(start) for axis, start in hint["starts"]}
        kind = hint["format"]
        is_located = bool(hint["located"])
    except (AttributeError, HintError, KeyError, TypeError, ValueError) as error:
        raise _malformed("georeference") from error
    if kind not in ("tiff", "envi", "nifti"):
        raise _malformed("georeference")
    return Georeference(kind, is_located, header, bands, starts)


def _read_coordinate(name: str, hint: Any) -> Coordinate | None:
    """Return a saved coordinate, or None for one that labels nothing and was never written."""
    try:
        is_text = hint["dtype"] == "str"
        values = np.array(hint["values"], object if is_text else hint["dtype"])
        dims = _get_list(hint, "dims", str)
        attributes = _get(hint, "attributes", dict, default={})
    except (HintError, KeyError, TypeError, ValueError, OverflowError) as error:
        raise _malformed(f"coordinate {name}") from error
    if is_text:
        is_typed = all(isinstance(value, str) for value in values.flat)
    else:
        is_typed = values.dtype.kind in "biuf"
    if not is_typed:
        raise _malformed(f"coordinate {name}")
    if values.ndim == len(dims):
        return Coordinate(dims, values, attributes)
    # JSON loses axes of an empty array, and HDF5's array types add some.
    if values.size == 0 or values.ndim > len(dims):
        return None
    raise _malformed(f"coordinate {name}")


def _read_columns(hints: Hints) -> Columns:
    """Return the series names and times that the hints list, which are empty if they list none."""
    true_times = _get_list(hints, "true_times", float)
    if not all(map(math.isfinite, true_times)):
        raise _malformed("true_times")
    return Columns(
        names=_get_list(hints, "places", str),
        time_name=_get(hints, "time_name", str),
        times=_get_list(hints, "times", str | NoneType),
        schedule=_read_schedule(hints["clock"]) if "clock" in hints else None,
        true_times=np.array(true_times) if true_times else None,
    )


def _read_schedule(hint: Any) -> Schedule:
    """Return a saved schedule, if its unit is known and its times can be written."""
    try:
        closed_hours = _read_closed_hours(hint["closures"]) if "closures" in hint else None
        schedule = Schedule(hint["unit"], float(hint["start"]), float(hint["step"]), closed_hours)
        schedule.slot_text(1)  # This fails beyond the years that a date can have.
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise _malformed("clock") from error
    if schedule.unit not in UNITS:
        raise _malformed("clock")
    return schedule


def _read_closed_hours(hint: Any) -> ClosedHours:
    """Return the saved closed hours, if their runs are in order and leave step 0 open."""
    runs = tuple((start, stop) for start, stop in hint["runs"])
    edges = np.array([1, *np.ravel(runs), hint["length"]])
    if not runs or edges.dtype.kind != "i" or (np.diff(edges) < 0).any():
        raise _malformed("clock")
    return ClosedHours(hint["length"], runs)


def _read_folding(hints: Hints) -> Folding | None:
    """Return the folding that the hints describe, or None if they have none of its keys."""
    if not hints.keys() & {"period", "grid", "span", "time_axis"}:
        return None
    period = _get(hints, "period", int)
    grid = _get_list(hints, "grid", int)
    if period is None or not grid:
        raise HintError("lack the period or the grid")
    ends = _get_list(hints, "span", int)
    if "span" in hints and len(ends) != 2:
        raise _malformed("span")
    span = range(*ends) if ends else None
    return Folding(period=period, grid=grid, span=span, time_axis=_get(hints, "time_axis", int))
