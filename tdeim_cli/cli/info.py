"""`tdeim info`."""

from typing import Any

from ..base.arrays import shape_text
from ..formats.access.options import ReadOptions
from ..jobs.info import describe
from .groups import takes_options
from .options import File, Json, reading_options
from .terminal import say, say_json

# The keys of --json that the plain description words differently.
_LABELS = {
    "dtype": "type",
    "error_is_estimate": "errors",
    "missing": "missing cells",
    "non_finite": "NaN or infinite",
    "places": "series names",
    "passed_over": "ignored columns",
}
_LABEL_WIDTH = 17


@takes_options(reading=reading_options)
def info(file: File, as_json: Json = False, *, reading: ReadOptions) -> None:
    """Describe an input or a saved result.

    For example:

        tdeim info sst.nc
        tdeim info flows.csv --period 24 --json
    """
    description = describe(file, reading)
    if as_json:
        say_json(description)
        return
    for key, value in description.items():
        label = _LABELS.get(key, key.replace("_", " ")) + ":"
        say(label.ljust(_LABEL_WIDTH) + _value_text(key, value))


def _value_text(key: str, value: Any) -> str:
    """Return one entry of a description as a person would write it."""
    if value is None or value == "":
        return "not known"
    if isinstance(value, str):
        return value
    if key == "error_is_estimate":
        return "estimated from a sample" if value else "exact"
    if key == "shape":
        return shape_text(value) or "scalar"
    if key == "variables":  # their shapes by name
        return ", ".join(f"{name} ({_value_text('shape', shape)})" for name, shape in value.items())
    if key == "span":
        return " to ".join(value)
    if isinstance(value, list):
        return ", ".join(map(str, value)) or "none"
    if isinstance(value, float):
        return f"{value:.6g}"
    return f"{value:,}"
