"""What an experiment is: settings go in, and folders of tables come out.

`jobs/run.py` has the loop that runs one and writes its outcomes, for `run` and `reproduce` alike.

To add one, list its module in `paper/index.py`, which gives it a command with the common options
and puts its items in the report. `paper/tensor.py` is the shortest example. For other options,
write its command in `cli/experiments.py`. Its settings are those of `experiments/common.yaml`,
overridden by `experiments/NAME.yaml`, and a new key needs a field and a rule in `settings.py`.

The option `only` becomes `plan.wanted`, the tables to compute, so an item must name every table
that it reads. An experiment that ignores that is still right, but computes all its tables.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ..base.table import Table
from ..formats.access.options import ReadOptions
from ..report.figures import Files
from ..report.latex import LatexLayout
from .items import Item
from .results import EVERYTHING, Wanted
from .settings import Settings


@dataclass(frozen=True)
class Plan:
    """What the command line gives a run, besides its settings."""

    formats: Sequence[str] = ()  # in which each outcome's own figures are drawn
    reading: ReadOptions = field(default_factory=ReadOptions)
    picks: Sequence[Path] = ()  # CSV files of picks that were made elsewhere
    first_index: int = 0  # from which those picks count
    wanted: Wanted = EVERYTHING  # the tables to compute, by their paths in the experiment's folder


class Pivot(NamedTuple):
    """A table as the terminal shows it, with a column for each selector."""

    title: str
    table: Table
    label_column: str  # the column whose values label the lines
    quantity: str  # the column whose values are the entries
    number_format: str


@dataclass(frozen=True)
class Outcome:
    """One folder of results, ready to be written."""

    tables: Mapping[str, Table]  # each becomes NAME.csv
    settings: Settings
    identity: Any  # names the input that the tables came from, in JSON values for run.json
    label: str = ""  # its subfolder, if the experiment has several outcomes
    latex: Mapping[str, LatexLayout] = field(
        default_factory=dict
    )  # the tables that also get NAME.tex
    # What `tdeim run` draws beside the tables, by file name. `reproduce` draws the items instead.
    figures: Mapping[str, Callable[[Files], None]] = field(default_factory=dict)
    summary: Sequence[Pivot | str] = ()  # what `tdeim run` prints
    # Computes the outcomes that `reproduce` adds to the paper's. They are outside the experiment's
    # folder, so their labels and what is wanted start from the top of the results: "refined/lena".
    beyond: Callable[[Wanted], Iterable["Outcome"]] | None = None


@dataclass(frozen=True)
class Experiment:
    """One experiment, which becomes a command and, if it has items, a part of the reproduction."""

    name: str  # of its command, of its folder of results and of its file in experiments/
    run: Callable[[Settings, Plan], Iterator[Outcome]]
    items: Sequence[Item] = ()  # the paper's numbered figures and tables
    claims: Sequence[Item] = ()  # what the paper's text says of this experiment alone
    # The paper's tensors that it sweeps over all ranks, as title: label. The report's comparisons
    # across experiments take them from here.
    swept: Mapping[str, str] = field(default_factory=dict)
    # Whether a user who names only selectors of their own gets the default ones as well.
    keeps_our_selectors: bool = False

    def __post_init__(self) -> None:
        """Reject a mistake that would otherwise show only in the report, after minutes of work."""
        for item in self.items:
            if not re.fullmatch(r"(Figure|Table) \d+", item.name):
                raise ValueError(f"Name {item.name!r} like 'Figure 3', or list it under claims.")
        if (self.claims or self.swept) and not self.items:
            raise ValueError(f"Give {self.name} an item, or the reproduction will not run it.")


def swept_tables(
    experiments: Iterable[Experiment], table: str = "errors", folder: str = ""
) -> dict[str, str]:
    """Return the name within the results of one table of each swept tensor, by the tensor's title.

    The tables are those in the tensor's own experiment, or else those in `folder`.
    """
    names = {}
    for experiment in experiments:
        for title, label in experiment.swept.items():
            names[title] = f"{folder or experiment.name}/{label}/{table}"
    return names
