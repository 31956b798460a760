"""The project's YAML files, which are inside the package in a wheel and beside it in a checkout."""

from pathlib import Path
from typing import Any

from ..formats.text.yaml_file import read_mapping

_PACKAGE = Path(__file__).parents[1]


def _path(name: str) -> Path:
    """Return a file's location, given its path from the root of a checkout."""
    in_wheel = _PACKAGE / "shipped"
    root = in_wheel if in_wheel.is_dir() else _PACKAGE.parent
    return root / name


def is_shipped(name: str) -> bool:
    """Return whether the project has this file, such as "experiments/synth.yaml"."""
    return _path(name).is_file()


def shipped(name: str) -> dict[Any, Any]:
    """Return the mapping in one of the project's YAML files."""
    return read_mapping(_path(name))
