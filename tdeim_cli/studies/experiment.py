"""What an experiment is: settings go in, and folders of tables come out.

`jobs/run.py` has the loop that runs one and writes its outcomes, for `run` and `reproduce` alike.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ..base.table import Table
from ..formats.access.options import ReadOptions
from ..report.latex import Layout
from ..report.style import Files
from .items import Item
from .settings import Settings


@dataclass(frozen=True)
class Plan:
    """What the command line gives a run, besides its settings."""

    formats: Sequence[str] = ()  # in which each outcome's own figures are drawn
    reading: ReadOptions = field(default_factory=ReadOptions)
    picks: Sequence[Path] = ()  # CSV files of picks that were made elsewhere
    first_index: int = 0  # from which those count


class Pivot(NamedTuple):
    """A table as the terminal shows it, with a column for each selector."""

    title: str
    table: Table
    down: str  # the column whose values label the lines
    quantity: str  # the column whose values are the entries
    number_format: str


@dataclass(frozen=True)
class Outcome:
    """One folder of results, ready to be written."""

    tables: Mapping[str, Table]  # each becomes NAME.csv
    settings: Settings
    source: Any  # what the tables were computed from, as JSON values for run.json
    label: str = ""  # the name of its subfolder, if the experiment has several outcomes
    latex: Mapping[str, Layout] = field(default_factory=dict)  # the tables that also get NAME.tex
    # What `tdeim run` draws beside the tables, by file name. `reproduce` draws the items instead.
    figures: Mapping[str, Callable[[Files], None]] = field(default_factory=dict)
    summary: Sequence[Pivot | str] = ()  # what `tdeim run` prints
    # Computes the comparisons that only `reproduce` adds. Their labels are paths in the results.
    beyond: Callable[[], Iterable["Outcome"]] | None = None


@dataclass(frozen=True)
class Experiment:
    """One experiment, which becomes a command and, if it has items, a part of the reproduction."""

    name: str  # of its command, of its folder of results and of its file in experiments/
    description: str  # one line, for --help
    run: Callable[[Settings, Plan], Iterator[Outcome]]
    items: Sequence[Item] = ()  # the paper's numbered figures and tables
    claims: Sequence[Item] = ()  # what the paper's text says of this experiment alone
    # The paper's tensors that it sweeps over all ranks, as title: label. The report's comparisons
    # across experiments take them from here.
    swept: Mapping[str, str] = field(default_factory=dict)
    # Which arguments its command has, besides those that all have.
    files_help: str = ""  # what its FILE arguments are, if it takes any
    reads_tensors: bool = False  # the options for reading them, such as --frames
    takes_picks: bool = False  # --picks and --one-based
