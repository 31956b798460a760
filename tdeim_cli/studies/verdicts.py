"""Draw the paper's figures and give its verdicts after a single experiment has run.

Only a run on the paper's inputs, with the paper's settings, can be compared with the paper.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..base.notes import note
from ..base.output import staged_folder
from ..datasets.catalogue import DataFile, catalogue
from ..formats.text.csv_file import read_table
from ..report.figures import FORMATS, files
from ..report.ownership import RESULTS_POLICY
from .experiment import Experiment, Outcome
from .items import Finding, Item
from .settings import Settings, load_settings


@dataclass
class Verdicts:
    """What a run says about the paper. It is empty for a run on other inputs or settings."""

    findings: list[tuple[Item, Finding]] = field(default_factory=list)
    figures: list[Path] = field(default_factory=list)  # the numbered ones that were written


def draw_and_judge(
    experiment: Experiment,
    settings: Settings,
    csv_files: dict[str, Path],
    out: Path,
    formats: Sequence[str],
) -> Verdicts:
    """Draw into `out` and judge each item whose sources are all among a run's `csv_files`."""
    items = _items_covered_by(csv_files, experiment)
    if not items:
        return Verdicts()
    changed = changed_settings(experiment.name, settings.in_use)
    if changed:
        _note_other_settings(changed, items, out)
        return Verdicts()

    # The tables are read back, with the digits that were written, so that each figure is the same
    # as the one that `reproduce` draws.
    tables = {name: read_table(path) for name, path in csv_files.items()}
    verdicts = Verdicts()
    with staged_folder(out, RESULTS_POLICY) as stage:
        for item in items:
            verdicts.findings.append((item, item.finding(tables)))
            if item.draw:
                item.draw(files(stage / item.stem, formats), item.tables(tables))
                verdicts.figures += files(out / item.stem, formats)
    return verdicts


def tables_on_papers_input(
    experiment: Experiment, outcome: Outcome, folder: Path
) -> dict[str, Path]:
    """Return the CSV files of a written outcome, by the names that a reproduction gives them.

    There are none if its input is a user's own.
    """
    results_folder = folder_in_results(experiment.name, outcome.identity)
    if results_folder is None:
        return {}
    return {f"{results_folder}/{name}": folder / f"{name}.csv" for name in outcome.tables}


def _items_covered_by(csv_files: dict[str, Path], experiment: Experiment) -> list[Item]:
    """Return those of an experiment's items and claims that have all their sources."""
    items = []
    for item in (*experiment.items, *experiment.claims):
        if all(name in csv_files for name in item.sources.values()):
            items.append(item)
    return items


def _note_other_settings(changed: list[str], items: Sequence[Item], out: Path) -> None:
    """Tell the user why a run on the paper's inputs drew none of its figures."""
    text = (
        f"This run is not compared with the paper, as it has other settings: {', '.join(changed)}."
    )
    figures = [path for item in items if item.draw for path in files(out / item.stem, FORMATS)]
    if any(path.exists() for path in figures):
        text += f" The numbered figures in {out} are from an earlier run."
    note(text)


# Whether a run was the paper's. These functions take the settings and the input as run.json records
# them, so they work both for the current run and for an earlier one.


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


def folder_in_results(experiment: str, identity: Any) -> str | None:
    """Return where a reproduction keeps the tables of a run's input, or None if it is a user's.

    `identity` is what run.json says of the input, which takes one of three forms.
    """
    if isinstance(identity, str):  # several formulas' tensors, which share the experiment's folder
        return experiment
    if isinstance(identity, list):  # the files of one data set, which also use that folder
        return experiment if all(map(standard_name, identity)) else None
    name = standard_name(identity)  # one tensor, which has a subfolder
    return f"{experiment}/{name}" if name else None


def standard_name(identity: Mapping[str, Any]) -> str | None:
    """Return the name of a formula's tensor or the catalogue's set, or None for any other input.

    A user's copy of a catalogue's file counts, whatever it is called. No input counts if an option
    such as `frames` changed how it was read.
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
