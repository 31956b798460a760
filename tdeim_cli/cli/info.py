"""`tdeim info`."""

from typing import Any

from ..base.arrays import shape_text
from ..formats.access.options import ReadOptions
from ..jobs.info import describe
from .options import File, Json, reading_options, shares
from .terminal import say, say_json

_LABELS = {"dtype": "type", "missing": "missing cells", "non_finite": "NaN or infinite"}


def _text(key: str, value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or "not known"
    if key == "variables":
        return ", ".join(f"{name} ({_text('shape', shape)})" for name, shape in value.items())
    if key == "shape":
        return shape_text(value) or "scalar"
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return f"{value:.6g}" if isinstance(value, float) else f"{value:,}"


@shares(reading=reading_options)
def info(file: File, as_json: Json = False, *, reading: ReadOptions) -> None:
    """Describe an input or a saved result."""
    facts = describe(file, reading)
    if as_json:
        say_json(facts)
        return
    for key, value in facts.items():
        say(f"{_LABELS.get(key, key.replace('_', ' ')) + ':':17}{_text(key, value)}")
