"""A run's folder: its CSV files, and run.json, which says how they were made."""

import json
import platform
from collections.abc import Mapping
from contextlib import suppress
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any

from ..base.table import Table
from ..base.threads import thread_count
from ..formats.text import csv_file
from ..version import __version__
from .ownership import RECORD


def write_run(
    folder: Path, tables: Mapping[str, Table], settings: Mapping[str, Any], identity: Any
) -> None:
    """Write each table as NAME.csv, and run.json with the settings and the input."""
    for name, table in tables.items():
        csv_file.write_table(folder / f"{name}.csv", table)
    record = {
        "format_version": csv_file.FORMAT_VERSION,
        "settings": settings,
        "input": identity,
        "versions": {"tdeim": __version__, "python": platform.python_version()}
        | {name: version(name) for name in ("numpy", "scipy")},
        "machine": {"architecture": platform.machine(), "threads": thread_count()},
    }
    (folder / RECORD).write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")


def _holds_run_of(folder: Path, identity: Mapping[str, Any]) -> bool:
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        earlier = json.loads((folder / RECORD).read_bytes())["input"]
        return all(earlier.get(key) == identity.get(key) for key in ("name", "path", "options"))
    return False


def own_folder(out: Path, label: str, identity: Mapping[str, Any]) -> Path:
    """out/label, or with a number added where that holds another input's results or other files."""
    label = label.encode(errors="surrogateescape")[:200].decode(errors="ignore") or "input"
    folders = (out / (label if n == 1 else f"{label}-{n}") for n in count(1))
    return next(f for f in folders if not f.exists() or _holds_run_of(f, identity))
