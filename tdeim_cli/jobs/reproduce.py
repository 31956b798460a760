"""Run the paper's experiments, and write the CSV files, figures and report together."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..base import output
from ..base.output import staged_folder
from ..datasets.catalogue import UnavailableError, catalogue
from ..datasets.inputs import CatalogueName
from ..paper import earlier, page
from ..paper.claims import claims_in_the_text
from ..paper.index import EXPERIMENTS, EXTRA_FOLDER, extra_datasets, papers_experiments
from ..paper.scope import Scope, scope_of
from ..report.figures import checked_formats
from ..report.ownership import RESULTS_POLICY
from ..report.record import carry_over_records
from ..studies.experiment import Experiment, Outcome, Plan
from ..studies.items import Item
from ..studies.results import Results, Wanted
from ..studies.settings import load_settings
from .run import run_experiment, write_outcome


@dataclass
class Reproduction:
    """What a reproduction found, and what it had to leave out."""

    verdicts: dict[str, str] = field(default_factory=dict)  # of the items and claims run in full
    skipped: dict[str, str] = field(default_factory=dict)  # data sets, and why
    affected: list[str] = field(default_factory=list)  # the numbered items that lacked them
    optional: dict[str, str] = field(default_factory=dict)  # extra runs not made, and why


def _run_as_in_the_paper(experiment: Experiment, wanted: Wanted, stage: Path) -> dict[str, str]:
    """Compute an experiment's wanted tables, and return why any data set was unavailable.

    `stage` is the temporary folder in which all the results are gathered.
    """
    plan = Plan(wanted=wanted.within(experiment.name))
    if not plan.wanted:
        return {}
    settings = load_settings(experiment.name)
    folder = stage / experiment.name

    def write_beyond(outcome: Outcome, _: Path) -> None:
        """Write the tables beyond the paper's, while the outcome's tensor is in memory."""
        if outcome.beyond:
            for further in outcome.beyond(wanted):
                write_outcome(further, stage / further.label)

    if not settings.inputs:  # Its tensors come from formulas.
        run_experiment(experiment, settings, plan, folder, write_beyond)
        return {}
    unavailable = {}
    for name in settings.inputs:  # One at a time, so that a missing one does not stop the others.
        # Each swept tensor has a subfolder, which may not be wanted. MNIST has none.
        if name in experiment.swept.values() and not plan.wanted.within(name):
            continue
        with_one_input = replace(settings, inputs=(name,))
        try:
            run_experiment(experiment, with_one_input, plan, folder, write_beyond)
        except UnavailableError as error:
            unavailable[name] = str(error)
    return unavailable


def _run_extras(stage: Path) -> dict[str, str]:
    """Run each optional data set that is available, and return the others, and why.

    A set goes through the experiment that the catalogue gives as its kind.
    """
    unavailable = {}
    for name in extra_datasets():
        experiment = EXPERIMENTS[catalogue()[name].kind]
        settings = replace(load_settings(experiment.name), inputs=(CatalogueName(name),))
        try:
            run_experiment(experiment, settings, Plan(), stage / EXTRA_FOLDER)
        except UnavailableError as error:
            unavailable[name] = str(error)
    return unavailable


def _add_verdicts(reproduction: Reproduction, scope: Scope, results: Results) -> None:
    """Judge the items and claims whose tables are all fresh, and list the items that lack some."""

    def is_fresh(item: Item) -> bool:
        return all(results.is_fresh(name) for name in item.sources.values())

    reproduction.affected = [item.name for item in scope.items if not is_fresh(item)]
    for item in (*scope.items, *claims_in_the_text()):
        if is_fresh(item):
            reproduction.verdicts[item.name] = item.finding(results).full_verdict


def reproduce(out: Path, formats: Sequence[str] = (), only: Sequence[str] = ()) -> Reproduction:
    """Write the tables and figures of the items named in `only`, or of all, to `out`.

    Earlier results are replaced only at the end. Those of other items, and those of a missing data
    set, are left alone. The report is rewritten, from all the tables that `out` then has.
    """
    scope = scope_of(only)
    formats = checked_formats(["png", *formats])  # The report shows the PNG files.
    output.check_folder(out)
    reproduction = Reproduction()
    with staged_folder(out, RESULTS_POLICY) as stage:
        for experiment in papers_experiments():
            reproduction.skipped |= _run_as_in_the_paper(experiment, scope.wanted, stage)
        if scope.wanted.has(EXTRA_FOLDER):
            reproduction.optional = _run_extras(stage)
        carry_over_records(earlier=out, fresh=stage)

        results = earlier.validated(Results(fresh=stage, earlier=out, wanted=scope.wanted))
        page.draw(results, scope.items, formats)
        page.write(results)
        _add_verdicts(reproduction, scope, results)
    return reproduction
