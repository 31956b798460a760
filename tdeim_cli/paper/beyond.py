"""Beyond the paper: this project's selectors and later published ones, on the paper's tensors.

`reproduce` makes these comparisons at the ranks in experiments/refined.yaml. The folder refined/
gets `refined` beside TDEIM, and selectors/ gets all the selectors. selectors.py makes the second
as a command of its own.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from ..base import progress
from ..base.table import Table, cell, column, distinct
from ..core.selectors.registry import SELECTORS
from ..datasets.shipped import shipped
from ..report.figures import Files, files
from ..report.latex import LatexLayout, write_tabular
from ..report.markdown import markdown
from ..report.plots import draw_each_tensor, log_if_wide, selector_lines
from ..report.style import FLOORS, title_of
from ..studies.datasets import ERRORS_BY_RANK, LoadedDataset
from ..studies.experiment import Experiment, Outcome, swept_tables
from ..studies.items import Tables
from ..studies.results import Results, Wanted, present
from ..studies.settings import Settings
from ..studies.sweep import Sweep
from . import cause, randomized, theorem

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CLAIMS_FOLDER = "claims"  # within the results, for the tables that only claims in the text need
BY_TENSOR_AND_RANK = LatexLayout(["tensor", "rank"], "rel_error")


def ranks_of(experiment: str) -> list[int]:
    """Return the ranks at which all selectors are compared, on an experiment's tensors."""
    return list(shipped("experiments/refined.yaml")["ranks"][experiment])


def _refined_settings(experiment: str, settings: Settings) -> Settings:
    """Return an experiment's settings with the ranks and selectors of refined.yaml."""
    selectors = shipped("experiments/refined.yaml")["selectors"]
    return settings.with_ranks(ranks_of(experiment)).with_selectors(selectors)


def _errors_outcome(
    folder: str, dataset: LoadedDataset, sweep: Sweep, settings: Settings
) -> Outcome:
    """Return the errors at the settings' selectors and ranks, to be written under `folder`."""
    with progress.combined(f"{dataset.title}, {folder}"):
        errors = sweep.errors(settings.selectors, settings.ranks)
    return Outcome(
        {"errors": errors},
        settings,
        dataset.identity,
        label=f"{folder}/{dataset.label}",
        latex={"errors": ERRORS_BY_RANK},
    )


def _claims_outcomes(
    experiment: str, dataset: LoadedDataset, sweep: Sweep, wanted: Wanted
) -> Iterator[Outcome]:
    """Yield a swept tensor's outcome for claims/, if any of its tables is wanted."""
    label = f"{CLAIMS_FOLDER}/{dataset.label}"
    makers = {"bounds": partial(theorem.bounds, sweep)}
    if experiment in randomized.EXPERIMENTS:
        makers["randomized"] = partial(randomized.times_and_errors, sweep)
    with progress.combined(f"{dataset.title}, {CLAIMS_FOLDER}"):
        tables = wanted.within(label).computed(makers)
    if tables:
        yield Outcome(tables, sweep.settings, dataset.identity, label)


def further_outcomes(
    experiment: str, dataset: LoadedDataset, sweep: Sweep, wanted: Wanted
) -> Iterator[Outcome]:
    """Yield the wanted outcomes for claims/, refined/ and selectors/, of a swept tensor.

    The folder in selectors/ also gets the tables of cause.py.
    """
    yield from _claims_outcomes(experiment, dataset, sweep, wanted)

    label = f"selectors/{dataset.label}"
    of_cause = cause.wanted_tables(dataset.label, sweep, wanted.within(label))
    settings = _refined_settings(experiment, sweep.settings)
    if wanted.has("refined"):
        yield _errors_outcome("refined", dataset, sweep, settings)

    settings = settings.with_selectors(SELECTORS)
    if wanted.has(f"{label}/errors"):
        outcome = _errors_outcome("selectors", dataset, sweep, settings)
        yield replace(outcome, tables={**outcome.tables, **of_cause})
    elif of_cause:
        yield Outcome(of_cause, settings, dataset.identity, label)


def refined_alone(experiment: str, dataset: LoadedDataset, settings: Settings) -> Outcome:
    """Return the outcome for refined/, of a function tensor, evaluated as for Table 1."""
    settings = _refined_settings(experiment, settings)
    sweep = Sweep(dataset.x, settings, fast_evaluation=False)
    return _errors_outcome("refined", dataset, sweep, settings)


def table_names(experiments: Iterable[Experiment]) -> dict[str, str]:
    """Return the name of each swept tensor's table of all the selectors' errors, by its title."""
    return swept_tables(experiments, folder="selectors")


def _with_ratios(errors: Table) -> Table:
    """Return the table with the column `ratio`: each error over the t-SVD's at the same rank."""
    floors = {row["rank"]: row["rel_error"] for row in errors if row["selector"] in FLOORS}
    table = []
    for row in errors:
        floor = floors[row["rank"]]
        ratio = row["rel_error"] / floor if floor else math.nan
        table.append(row | {"ratio": ratio})
    return table


def draw(paths: Files, tables: Tables) -> None:
    """Draw each selector's error over the t-SVD's, so that close curves can be distinguished."""
    draw_each_tensor(paths, tables, _draw_ratios)


def _draw_ratios(axes: Axes, errors: Table) -> None:
    table = _with_ratios(errors)
    selector_lines(axes, table, "ratio")
    log_if_wide(axes, column(table, "ratio"))
    axes.set_ylabel("Error over the t-SVD's")


def in_one_table(tables: Tables) -> Table:
    """Return the rows of several tensors' tables, with their titles in the column `tensor`."""
    return [{"tensor": title} | row for title, table in tables.items() for row in table]


def draw_and_typeset(
    experiments: Iterable[Experiment], results: Results, formats: Sequence[str]
) -> None:
    """Write the figure `selectors` and the table selectors.tex, beside the fresh results."""
    folder = results.fresh
    tables = present(results, table_names(experiments))
    draw(files(folder / "selectors", formats), tables)
    write_tabular(folder / "selectors.tex", in_one_table(tables), BY_TENSOR_AND_RANK)


def _errors_as_markdown(tables: Tables) -> str:
    """Return a line for each tensor and rank, in which the best selector's error is bold."""
    first_table = next(iter(tables.values()))
    selectors = distinct(first_table, "selector")
    lines = []
    for title, table in tables.items():
        for rank in distinct(table, "rank"):
            errors = [cell(table, "rel_error", selector=name, rank=rank) for name in selectors]
            best = min(errors[:-1])  # The last is the t-SVD's.
            entries = [f"**{error:.3g}**" if error == best else f"{error:.3g}" for error in errors]
            lines.append([title, str(rank), *entries])
    return markdown(["Tensor", "R", *map(title_of, selectors)], lines)


def section(experiments: Iterable[Experiment], results: Results) -> Iterator[str]:
    """Yield the paragraphs of the report's section, if any of its tables exists."""
    tables = present(results, table_names(experiments))
    if not tables:
        return
    draws = max(row["trials"] for table in tables.values() for row in table)
    yield "## Beyond the paper: all selectors"
    yield (
        "Refined and Stratified are this project's, and t-Q-DEIM and T-ARP are later published "
        f"methods. The errors are relative. A random selector's is the median of {draws} draws, "
        "which are not those of [Table 3](#table-3). No rank-R approximation beats the t-SVD, and "
        "the best of the others is in bold."
    )
    yield "![Each selector's error over the t-SVD's](selectors.png)"
    yield _errors_as_markdown(tables)
    yield (
        "Data: [selectors/](selectors), and the table as [selectors.tex](selectors.tex). "
        "[refined/](refined) also has the function tensors."
    )
