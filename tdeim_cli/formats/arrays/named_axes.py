"""Find an axis of a field by its name, and find the axis of time."""

import re
from pathlib import Path

from ...base.errors import InputError, Option
from ..access.metadata import Field

_TIME_NAMES = ("t", "time", "times", "date")
_PART_OF_TIME = re.compile(
    r"(cycle|sample|run|trial|period|slot|step|year|month|week|day|hour|minute)s?"
    r"|\w*_?of_?(day|week|year)",
    re.IGNORECASE,
)


def axis_named(path: Path, name: str, field: Field, option: str) -> int:
    """Return the axis with exactly this name, or else with this name in any case.

    "time" also stands for an axis of time with another name. `option` is named in messages.
    """
    dims = field.dims
    if name in dims:
        return dims.index(name)
    caseless_dims = [dim.casefold() for dim in dims]
    if name.casefold() in caseless_dims:
        return caseless_dims.index(name.casefold())
    time_dim = time_dim_of(field)
    if name.casefold() == "time" and time_dim:
        return dims.index(time_dim)
    choices = f"Choose from {', '.join(dims)}, or" if any(dims) else "Its axes have no names, so"
    raise InputError(f"{path} has no axis {name!r}. {choices} give {Option(option)} a number.")


def time_dim_of(field: Field) -> str | None:
    """Return the name of a field's axis of time, or None if it has none or several."""
    time_dims = [dim for dim in field.dims if _is_time(dim, field)]
    return time_dims[0] if len(time_dims) == 1 else None


def has_one_time_axis(field: Field) -> bool:
    """Return whether a field is a set of series along one axis of time.

    It is not if time spans two axes, as in station × day × time, which is already folded.
    """
    time_dim = time_dim_of(field)
    if time_dim is None:
        return False
    first, *later = field.dims
    return first == time_dim or not any(map(_PART_OF_TIME.fullmatch, set(later) - {time_dim}))


def _is_time(dim: str, field: Field) -> bool:
    """Return whether a dimension is time, by its name or by the attributes of its coordinate."""
    if dim.lower() in _TIME_NAMES:
        return True
    if dim not in field.coordinates:
        return False
    # The CF conventions mark time in any of three ways. Its units are like "days since 1970-01-01".
    attributes = field.coordinates[dim].attributes
    return (
        attributes.get("axis") == "T"
        or " since " in str(attributes.get("units"))
        or attributes.get("standard_name") == "time"
    )
