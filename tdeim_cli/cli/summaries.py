"""What the terminal shows of an experiment's outcome."""

import math
from pathlib import Path

from ..base.table import column, distinct
from ..studies.experiment import Outcome, Pivot
from ..studies.verdicts import Verdicts
from .terminal import say, show_table

MOST_ROWS = 20


def _show_pivot(pivot: Pivot) -> None:
    """Print a table with a column for every selector, and at most MOST_ROWS lines."""
    selectors = distinct(pivot.table, "selector")
    labels = distinct(pivot.table, pivot.down)
    step = math.ceil(len(labels) / MOST_ROWS)
    lines = []
    for label in reversed(labels[::-step]):  # Thinned from the end, so that the top rank shows.
        line = [str(label)]
        for selector in selectors:
            values = column(pivot.table, pivot.quantity, selector=selector, **{pivot.down: label})
            line.append(format(values[0], pivot.number_format) if values else "")
        lines.append(line)
    header = [pivot.down, *map(_broken_at_hyphens, selectors)]
    show_table(pivot.title, header, lines)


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
