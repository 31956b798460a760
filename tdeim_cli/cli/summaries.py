"""Print an experiment's outcomes and verdicts."""

from pathlib import Path
from typing import Any

from ..base.table import column, distinct, where
from ..studies.experiment import Outcome, Pivot
from ..studies.verdicts import Verdicts
from .terminal import say, show_table

WHOLE_UP_TO = 20  # rows
# A longer table keeps at most this many. With its title and header, it then fits in 24 lines.
MOST_ROWS_KEPT = 15
ROUND_STEPS = (1, 2, 5)  # times a power of ten


def _show_pivot(pivot: Pivot) -> None:
    """Print a table with a column for every selector, and only some rows if it is long."""
    selectors = distinct(pivot.table, "selector")
    labels = distinct(pivot.table, pivot.label_column)
    shown = _subsampled(labels)
    lines = []
    for label in shown:
        rows = where(pivot.table, **{pivot.label_column: label})
        line = [str(label)]
        for selector in selectors:
            values = column(rows, pivot.quantity, selector=selector)
            line.append(format(values[0], pivot.number_format) if values else "")
        lines.append(line)
    header = [pivot.label_column, *map(_broken_at_hyphens, selectors)]
    title = pivot.title
    if len(shown) < len(labels):
        title += f", at {len(shown)} of the {len(labels)} {pivot.label_column}s"
    show_table(title, header, lines)


def _subsampled(labels: list[Any]) -> list[Any]:
    """Return the labels, or if there are too many, the first, the last and some at a round step."""
    count = len(labels)
    if count <= WHOLE_UP_TO:
        return labels
    scale = 1
    while True:
        for factor in ROUND_STEPS:
            step = factor * scale
            positions = {1, *range(step, count, step), count}  # from 1
            if len(positions) <= MOST_ROWS_KEPT:
                return [labels[position - 1] for position in sorted(positions)]
        scale *= 10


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
        say(f"{item.name}: {finding.full_verdict}")
        say(f"Paper: {item.claim}")
        say(f"Ours: {finding.ours}")
    if verdicts.figures:
        say("")
        say(f"Wrote {', '.join(map(str, verdicts.figures))}")
