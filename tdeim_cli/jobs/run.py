"""Run an experiment, and write each of its outcomes atomically."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..base import output
from ..base.output import staged_folder
from ..report import latex, record
from ..report.figures import files
from ..report.ownership import RESULTS_POLICY
from ..studies.custom_selectors import load_functions, with_functions, with_picks
from ..studies.experiment import Experiment, Outcome, Plan
from ..studies.settings import Settings, is_python_file, load_settings
from ..studies.verdicts import Verdicts, draw_and_judge, tables_on_papers_input

OnWritten = Callable[[Outcome, Path], None]  # gets each outcome, and the folder it was written to


def write_outcome(outcome: Outcome, folder: Path, formats: Sequence[str] = ()) -> None:
    """Write an outcome's tables and its record, and its figures in each of the formats."""
    with staged_folder(folder, RESULTS_POLICY) as stage:
        record.write_run(stage, outcome.tables, outcome.settings.in_use, outcome.identity)
        for name, layout in outcome.latex.items():
            latex.write_tabular(stage / f"{name}.tex", outcome.tables[name], layout)
        if formats:
            for name, draw in outcome.figures.items():
                draw(files(stage / name, formats))


def run_experiment(
    experiment: Experiment,
    settings: Settings,
    plan: Plan,
    out: Path,
    on_written: OnWritten | None = None,
) -> None:
    """Write an experiment's outcomes under `out`, each as soon as it is computed.

    This is the loop of both `tdeim run` and `tdeim reproduce`.
    """
    for outcome in experiment.run(settings, plan):
        folder = out
        if outcome.label:  # It is one of several, which get a subfolder each.
            folder = record.folder_for_input(out, outcome.label, outcome.identity)
        write_outcome(outcome, folder, plan.formats)
        if on_written:
            on_written(outcome, folder)
        del outcome  # It may hold a tensor's spectrum, whose memory the next tensor needs.


def run(
    experiment: Experiment,
    out: Path | None,
    config: Path | None,
    options: dict[str, Any],
    plan: Plan,
    on_written: OnWritten,
) -> Verdicts:
    """Run an experiment under a user's settings file, options, selectors and picks.

    `options` override the settings of the same names, except where they are None. A run on the
    paper's inputs with its settings also writes the numbered figures, and has verdicts.
    """
    # Settings take only the names of our selectors. A user's FILE.py:FUNCTION joins them below.
    selectors = options.get("selectors") or []
    built_in = [word for word in selectors if not is_python_file(word)]
    options = options | {"selectors": built_in or None}  # None leaves the default selectors.
    settings = load_settings(experiment.name, config, **options)
    if out is None:
        out = Path("runs", experiment.name)
    output.check_folder(out)
    if selectors and not built_in and experiment.keeps_our_selectors:
        selectors = [*settings.selectors, *selectors]
    if selectors:
        settings = with_functions(settings, load_functions(selectors))
    settings = with_picks(settings, plan.picks)

    csv_files: dict[str, Path] = {}

    def remember_tables(outcome: Outcome, folder: Path) -> None:
        csv_files.update(tables_on_papers_input(experiment, outcome, folder))
        on_written(outcome, folder)

    run_experiment(experiment, settings, plan, out, remember_tables)
    return draw_and_judge(experiment, settings, csv_files, out, plan.formats)
