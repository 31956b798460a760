"""Tell whether a run was the paper's: on its inputs, and with its settings.

Only such a run can bear a verdict. The functions here take the settings and the input as run.json
records them, so they serve a run that has just finished and an earlier one alike.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..datasets.catalogue import DataFile, catalogue
from .settings import load_settings


def changed_settings(experiment: str, in_use: Mapping[str, Any]) -> list[str]:
    """Return the keys of the settings that are not the paper's.

    A key that an earlier release did not record had the paper's value, as it could not be set.
    """
    papers = _as_recorded(load_settings(experiment).in_use)
    ours = _as_recorded(in_use)
    return [key for key in papers if key in ours and ours[key] != papers[key]]


def _as_recorded(in_use: Mapping[str, Any]) -> dict[str, Any]:
    """Return settings as run.json would give them back, with lists in place of tuples."""
    recorded: dict[str, Any] = json.loads(json.dumps(in_use))
    return recorded


def standard_name(identity: Mapping[str, Any]) -> str | None:
    """Return the name of a formula's tensor or the catalogue's set, or None for any other input.

    A user's copy of a catalogue's file counts, whatever it is called. No input counts if an option
    such as --frames changed how it was read.
    """
    if identity.get("options"):
        return None
    if "name" in identity:  # A user's file has a path instead.
        return str(identity["name"])
    for dataset in catalogue().values():
        if any(_is_copy_of(file, identity) for file in dataset.files):
            return dataset.name
    return None


def _is_copy_of(file: DataFile, identity: Mapping[str, Any]) -> bool:
    """Return whether a user's file has the content of one of the catalogue's."""
    if identity["sha256"] == file.sha256:
        return True
    # A packed copy has another checksum. It counts if it has a usual name and can still be read.
    path = Path(identity["path"])
    return path in file.copies(path.parent) and file.is_content_of(path)


def folder_in_results(experiment: str, identity: Any) -> str | None:
    """Return where a reproduction keeps the tables of a run's input, or None if it is a user's.

    `identity` is what run.json says of the input, which takes one of three forms.
    """
    if isinstance(identity, str):  # several formulas' tensors, which share the experiment's folder
        return experiment
    if isinstance(identity, list):  # the files of one data set, likewise
        return experiment if all(map(standard_name, identity)) else None
    name = standard_name(identity)  # one tensor, which has a subfolder
    return f"{experiment}/{name}" if name else None
