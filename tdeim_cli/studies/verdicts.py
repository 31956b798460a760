"""Give an experiment's own command the paper's figures and verdicts, if its run was the paper's."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..base.notes import note
from ..base.output import staged_folder
from ..formats.text.csv_file import read_table
from ..report.figures import files
from ..report.ownership import RESULTS_POLICY
from .experiment import Experiment, Outcome
from .items import Finding, Item
from .provenance import changed_settings, folder_in_results
from .settings import Settings


@dataclass
class Verdicts:
    """What a run says about the paper. It is empty for a run on other inputs or settings."""

    findings: list[tuple[Item, Finding]] = field(default_factory=list)
    figures: list[Path] = field(default_factory=list)  # the numbered ones that were written


def tables_on_standard_input(
    experiment: Experiment, outcome: Outcome, folder: Path
) -> dict[str, Path]:
    """Return the CSV files of a written outcome, by the names that a reproduction gives them.

    There are none if its input is a user's own.
    """
    standard_folder = folder_in_results(experiment.name, outcome.identity)
    if standard_folder is None:
        return {}
    return {f"{standard_folder}/{name}": folder / f"{name}.csv" for name in outcome.tables}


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
    stems = [item.stem for item in items if item.draw]
    if any(any(out.glob(f"{stem}.*")) for stem in stems):
        text += f" The numbered figures in {out} are from an earlier run."
    note(text)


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

    # The tables are read back, with the digits that were written, so that each figure is the very
    # one that `reproduce` draws.
    tables = {name: read_table(path) for name, path in csv_files.items()}
    verdicts = Verdicts()
    with staged_folder(out, RESULTS_POLICY) as stage:
        for item in items:
            verdicts.findings.append((item, item.finding(tables)))
            if item.draw:
                item.draw(files(stage / item.stem, formats), item.tables(tables))
                verdicts.figures += files(out / item.stem, formats)
    return verdicts
