"""The paper's sweep on any array. It is not in the paper, so it has no items."""

from collections.abc import Iterator

from ..studies.datasets import load_datasets, sweep_dataset
from ..studies.experiment import Experiment, Outcome, Plan
from ..studies.settings import Settings


def run(settings: Settings, plan: Plan) -> Iterator[Outcome]:
    """Sweep each array."""
    for dataset in load_datasets(settings, plan.reading):
        yield sweep_dataset(dataset, settings, plan)


EXPERIMENT = Experiment(
    name="tensor",
    run=run,
)
