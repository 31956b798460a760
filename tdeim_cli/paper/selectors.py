"""The report's comparison of all selectors as a command, for a user's selectors and tensors too.

On the paper's tensors it has the report's ranks, and so its errors. It has no items.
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
    return f"{title} ({len(taken) + 1})" if title in taken else title


EXPERIMENT = Experiment(
    name="selectors",
    run=run,
    keeps_our_selectors=True,
)
