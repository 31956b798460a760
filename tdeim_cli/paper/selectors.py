"""`tdeim run selectors`: compare all selectors, and a user's, on several tensors.

On the paper's tensors it uses the ranks of beyond.py, and so gives the errors that the report in
results/ shows. The paper has no such experiment, so there is no verdict.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ..base.checks import check_rank
from ..base.table import Table
from ..studies.datasets import LoadedDataset, load_datasets, sweep_dataset
from ..studies.experiment import Experiment, Outcome, Plan
from ..studies.settings import Settings, load_settings
from ..studies.verdicts import standard_name
from . import beyond, image, synth, video


def run(settings: Settings, plan: Plan) -> Iterator[Outcome]:
    """Sweep each tensor, and then gather all their errors in one table and one figure."""
    errors: dict[str, Table] = {}  # by the tensor's title
    identities = []
    for loaded in load_datasets(settings, plan.reading):
        title, usual_ranks = _title_and_ranks(loaded)
        dataset = replace(loaded, title=_free_title(title, errors))
        own_settings = settings if settings.rank else settings.with_ranks(usual_ranks)
        check_rank(own_settings.rank, dataset.x.shape, title)
        outcome = sweep_dataset(dataset, own_settings, plan)
        errors[dataset.title] = outcome.tables["errors"]
        identities.append(dataset.identity)
        yield outcome
    yield Outcome(
        {"selectors": beyond.in_one_table(errors)},
        settings,
        identities,
        latex={"selectors": beyond.BY_TENSOR_AND_RANK},
        figures={"selectors": partial(beyond.draw, tables=errors)},
    )


def _title_and_ranks(dataset: LoadedDataset) -> tuple[str, list[int]]:
    """Return a tensor's title and ranks in the report, or else its own title and usual ranks."""
    name = standard_name(dataset.identity)
    for experiment in (synth.EXPERIMENT, image.EXPERIMENT, video.EXPERIMENT):
        for title, label in experiment.swept.items():
            if label == name:
                return title, beyond.ranks_of(experiment.name)
    return dataset.title, list(range(1, load_settings("tensor").rank + 1))


def _free_title(title: str, taken: dict[str, Table]) -> str:
    """Return a title, with a number if it is taken, as by a file of that name in another folder."""
    free = title
    number = 1
    while free in taken:
        number += 1
        free = f"{title} ({number})"
    return free


EXPERIMENT = Experiment(
    name="selectors",
    run=run,
    keeps_our_selectors=True,
)
