"""What the terminal shows of an experiment's outcome."""

import itertools
from pathlib import Path
from typing import Any

from ..base.table import column, distinct
from ..studies.experiment import Outcome, Pivot
from ..studies.verdicts import Verdicts
from .terminal import say, show_table

WHOLE_UP_TO = 20  # rows
# A longer table keeps at most this many. With its title and header, it then fits in 24 lines.
MOST_ROWS_KEPT = 15
ROUND_STEPS = (1, 2, 5)  # times a power of ten


def _show_pivot(pivot: Pivot) -> None:
    """Print a table with a column for every selector, and of many ranks only some."""
    selectors = distinct(pivot.table, "selector")
    labels = distinct(pivot.table, pivot.down)
    shown = _thinned(labels)
    lines = []
    for label in shown:
        line = [str(label)]
        for selector in selectors:
            values = column(pivot.table, pivot.quantity, selector=selector, **{pivot.down: label})
            line.append(format(values[0], pivot.number_format) if values else "")
        lines.append(line)
    header = [pivot.down, *map(_broken_at_hyphens, selectors)]
    title = pivot.title
    if len(shown) < len(labels):
        title += f", at {len(shown)} of the {len(labels)} {pivot.down}s"
    show_table(title, header, lines)


def _thinned(labels: list[Any]) -> list[Any]:
    """Return the labels, or of too many those at a round step, with the first and the last."""
    count = len(labels)
    if count <= WHOLE_UP_TO:
        return labels
    steps = (step * 10**power for power in itertools.count() for step in ROUND_STEPS)
    positions_by_step = ({1, *range(step, count, step), count} for step in steps)  # from 1
    positions = next(some for some in positions_by_step if len(some) <= MOST_ROWS_KEPT)
    return [labels[position - 1] for position in sorted(positions)]


def _broken_at_hyphens(name: str) -> str:
    """Return a selector's name as a narrow heading, so that more columns fit."""
    return name.replace("\n", " ").replace("-", "-\n")


def show(outcome: Outcome, folder: Path) -> None:
    """Print an outcome's summary, and where it was written."""
    for part in outcome.summary:
        if isinstance(part, Pivot):
            _show_pivot(part)
        else:
            say(part)
    say(f"Wrote {folder}")


def show_verdicts(verdicts: Verdicts) -> None:
    """Print what a run says about each of the paper's items, and where their figures are."""
    for item, finding in verdicts.findings:
        say("")
        say(f"{item.name}: {finding.verdict}")
        say(f"Paper: {item.claim}")
        say(f"Ours: {finding.ours}")
    if verdicts.figures:
        say("")
        say(f"Wrote {', '.join(map(str, verdicts.figures))}")
