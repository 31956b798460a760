"""The experiments by name. A new one is one module, and one line in `_MODULES`."""

from importlib import import_module

from ..datasets.catalogue import catalogue
from ..studies.experiment import Experiment
from ..studies.items import Item

# Each has an EXPERIMENT. The reproduction runs them in this order.
_MODULES = (
    "synth",  # Figures 1 to 4
    "image",  # Figures 5 to 7
    "video",  # Figures 8 to 10
    "tensor",  # not in the paper
    "selectors",  # nor is this
    "optfuncs",  # Table 1
    "timing",  # Tables 2 and 3
    "mnist.experiment",  # Figure 11
)
_LISTED: list[Experiment] = [import_module(f".{name}", __package__).EXPERIMENT for name in _MODULES]
EXPERIMENTS = {experiment.name: experiment for experiment in _LISTED}

EXTRA_FOLDER = "extra"  # within the results, for the runs on optional data. The check ignores it.


def papers_experiments() -> list[Experiment]:
    """Return the experiments that the reproduction runs, which are those with items."""
    return [experiment for experiment in EXPERIMENTS.values() if experiment.items]


def numbered_items() -> list[Item]:
    """Return the paper's figures and then its tables, each by their numbers."""
    items = [item for experiment in EXPERIMENTS.values() for item in experiment.items]
    return sorted(items, key=lambda item: (not item.is_figure, item.number))


def extra_datasets() -> list[str]:
    """Return the names of the catalogue's optional data sets, such as the whole Foreman."""
    return [name for name, dataset in catalogue().items() if dataset.optional]
