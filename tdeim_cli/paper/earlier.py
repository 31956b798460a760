"""Decide which tables of an earlier run the report may use, where this run has not replaced them.

The folder is the user's. Since that run, they may have damaged a table, or overwritten it with an
experiment that had other settings. Such a table stays where it is, but the report treats it as
missing. An edit that leaves a table readable, such as a deleted row, is for `tdeim check` to find.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath
from typing import NamedTuple

from ..base.errors import InputError
from ..base.notes import note
from ..studies.experiment import swept_tables
from ..studies.results import Results
from ..studies.verdicts import changed_settings, folder_in_results
from . import beyond, cause, page
from .claims import claims_in_the_text
from .index import EXPERIMENTS, extra_datasets, numbered_items

# What reading a table raises if a row, a column or a number has been damaged.
_DAMAGE_ERRORS = (InputError, LookupError, ValueError, TypeError, ArithmeticError, AttributeError)


class Reader(NamedTuple):
    """One step in writing the report, which is run to test whether its tables are valid."""

    table_names: Iterable[str]  # those that are excluded if it fails
    read: Callable[[Results], object]


def validated(results: Results) -> Results:
    """Return the results without the earlier tables that are not the paper's, or cannot be read."""
    for table_names, read in _readers():
        earlier = _earlier_among(table_names, results)
        foreign = [name for name in earlier if not _is_the_papers(name, results)]
        reason = "no run.json records the paper's input and settings"
        results = _exclude(results, foreign, reason)
        suspects = _earlier_among(table_names, results)
        if not suspects:
            continue
        try:
            for name in suspects:
                _require_numbers(name, results)
            read(results)
        except _DAMAGE_ERRORS:
            results = _exclude(results, suspects, "the data is damaged and cannot be read")
    return results


def _readers() -> Iterator[Reader]:
    """Yield every step of `page.render` that reads tables, with the tables that it depends on.

    An item's sources are tested first, so that it keeps its verdict if another table is damaged.
    """
    for item in (*numbered_items(), *claims_in_the_text()):
        yield Reader(item.sources.values(), replace(item, evidence={}).finding)
        yield Reader(item.evidence.values(), item.finding)
        if item.cause:
            yield Reader(item.cause.sources, _try_section(item.cause.explain))
    for name in extra_datasets():
        yield Reader(page.extra_table_names(name), _try_section(partial(page.extra_section, name)))
    experiments = EXPERIMENTS.values()
    for title, errors_name in swept_tables(experiments).items():
        of_tensor = {title: errors_name}
        section = _try_section(partial(cause.section, of_tensor))
        yield Reader(cause.of_losses(of_tensor).sources, section)
    section = _try_section(partial(beyond.section, experiments))
    yield Reader(beyond.table_names(experiments).values(), section)


def _try_section(section: Callable[[Results], Iterable[str]]) -> Callable[[Results], list[str]]:
    """Return a function that runs a section's generator to its end."""
    return lambda results: list(section(results))


def _earlier_among(names: Iterable[str], results: Results) -> list[str]:
    """Return those of the named tables that come from an earlier run."""
    return [name for name in names if name in results and not results.is_fresh(name)]


def _is_the_papers(name: str, results: Results) -> bool:
    """Return whether a table's record says that it comes from the paper's input and settings."""
    record = results.record(name)
    if record is None:
        return False
    folder = PurePosixPath(name).parent
    experiment = folder.parts[0]
    if experiment not in EXPERIMENTS:  # Only `reproduce` writes the other folders.
        return True
    try:
        is_papers_input = folder_in_results(experiment, record["input"]) == str(folder)
        changed = set(changed_settings(experiment, record["settings"]))
        if experiment == "selectors":  # Its settings leave the ranks to each tensor.
            changed -= {"rank", "ranks"}
        return is_papers_input and not changed
    except _DAMAGE_ERRORS:
        return False


def _require_numbers(name: str, results: Results) -> None:
    """Raise a ValueError if a table has a NaN, which would pass every test that it should fail."""
    for row in results[name]:
        if any(isinstance(value, float) and math.isnan(value) for value in row.values()):
            raise ValueError(f"{name} has a NaN.")


def _exclude(results: Results, names: list[str], reason: str) -> Results:
    """Return the results without these earlier tables, and tell the user why."""
    if names:
        files = ", ".join(f"{name}.csv" for name in names)
        note(f"The report leaves out {files} in {results.earlier}: {reason}.")
    return replace(results, excluded=results.excluded.union(names))
