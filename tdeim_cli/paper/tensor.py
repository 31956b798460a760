"""The paper's sweep on any array. It is not in the paper, so it has no items."""

from collections.abc import Iterator

from ..studies.datasets import file_subjects, sweep_subject
from ..studies.experiment import Experiment, Outcome, Plan
from ..studies.settings import Settings


def run(settings: Settings, plan: Plan) -> Iterator[Outcome]:
    """Sweep each array."""
    for subject in file_subjects(settings, plan.reading):
        yield sweep_subject(subject, settings, plan)


EXPERIMENT = Experiment(
    name="tensor",
    run=run,
)
