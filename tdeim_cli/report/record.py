"""Write a run's CSV files, and run.json, which records how they were made."""

import json
import platform
from collections.abc import Mapping
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..base.table import Table
from ..base.threads import thread_count
from ..formats.text import csv_file
from ..version import __version__
from .ownership import RECORD

# Most file systems allow a name of 255 bytes. This leaves room for what we add to a label.
LONGEST_LABEL = 200  # bytes
# Two runs had the same input if these agree. The checksum need not, as a file may have been edited.
_IDENTIFYING_KEYS = ("name", "path", "options")
# The entries of every record that describe how its tables were made, with their types.
_ENTRY_TYPES = {"settings": dict, "input": object, "versions": dict, "machine": dict}


def _processor_name() -> str:
    """Return the processor's model, or nothing if the system does not say."""
    # On Linux, platform.processor gives only the architecture.
    with suppress(OSError), Path("/proc/cpuinfo").open(errors="replace") as lines:
        for line in lines:
            key, _, value = line.partition(":")
            if key.strip() == "model name":
                return value.strip()
    return platform.processor()


def _write_record(path: Path, record: Mapping[str, Any]) -> None:
    path.write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")


def write_run(
    folder: Path, tables: Mapping[str, Table], settings: Mapping[str, Any], identity: Any
) -> None:
    """Write each table as NAME.csv, and run.json with the settings and the input.

    `identity` names the input, in JSON values.
    """
    for name, table in tables.items():
        csv_file.write_table(folder / f"{name}.csv", table)
    record = {
        "format_version": csv_file.FORMAT_VERSION,
        "settings": settings,
        "input": identity,
        "versions": {
            "tdeim": __version__,
            "python": platform.python_version(),
            "numpy": version("numpy"),
            "scipy": version("scipy"),
        },
        "machine": {
            "architecture": platform.machine(),
            "threads": thread_count(),
            "processor": _processor_name(),
            "system": platform.system(),
        },
    }
    _write_record(folder / RECORD, record)


def record_of_table(csv_path: Path) -> dict[str, Any] | None:
    """Return the settings, input, versions and machine of the run that wrote a CSV file.

    They are those of the run.json beside it, unless that has the file under "earlier". The result
    is None if there is no such record, or if it is invalid.
    """
    try:
        record = json.loads(csv_path.with_name(RECORD).read_bytes())
        own_record = record.get("earlier", {}).get(csv_path.name, record)
        if own_record is None:  # The file was already there without a record.
            return None
        entries = {key: own_record[key] for key in _ENTRY_TYPES}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None
    is_valid = all(isinstance(entries[key], kind) for key, kind in _ENTRY_TYPES.items())
    return entries if is_valid else None


def carry_over_records(earlier: Path, fresh: Path) -> None:
    """Add to each run.json in `fresh` the records of the tables that will remain in `earlier`.

    A run may replace only some of a folder's tables. If another was made differently, as on another
    machine, the new record says how, under "earlier" and the name of that table's file.
    """
    for path in fresh.rglob(RECORD):
        record = json.loads(path.read_bytes())
        entries = {key: record[key] for key in _ENTRY_TYPES}
        old_folder = earlier / path.parent.relative_to(fresh)
        for old_table in sorted(old_folder.glob("*.csv")):
            if path.with_name(old_table.name).exists():  # It is being replaced.
                continue
            old_entries = record_of_table(old_table)
            if old_entries != entries:
                record.setdefault("earlier", {})[old_table.name] = old_entries
        _write_record(path, record)


def _has_run_of(folder: Path, identity: Mapping[str, Any]) -> bool:
    """Return whether a folder has our record of a run on this input."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
        earlier = record["input"]
        return all(earlier.get(key) == identity.get(key) for key in _IDENTIFYING_KEYS)
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return False  # The file is missing, or is someone else's and may contain anything.


def _folder_name(label: str) -> str:
    """Return a label as a name that is valid UTF-8, and neither too long nor empty."""
    # Python keeps the bytes of a file name that are not UTF-8 as surrogates. Decoding drops those,
    # and any character that the cut has split.
    encoded = label.encode(errors="surrogateescape")
    name = encoded[:LONGEST_LABEL].decode(errors="ignore")
    return name or "input"


def folder_for_input(out: Path, label: str, identity: Mapping[str, Any]) -> Path:
    """Return the folder for one input's results, which is out/label if that is free for them.

    If that contains another input's results or other files, the name gets a number: label-2.
    """
    name = _folder_name(label)
    folder = out / name
    number = 1
    while folder.exists() and not _has_run_of(folder, identity):
        number += 1
        folder = out / f"{name}-{number}"
    return folder
