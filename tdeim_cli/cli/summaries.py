"""What the terminal shows of an experiment's tables."""

from typing import Any

from ..base.table import Table, column, distinct
from ..jobs.run import Outcome
from .terminal import say, show_table

MOST_ROWS = 20


def _pivot(title: str, table: Table, down: str, quantity: str, form: str) -> None:
    selectors, labels = distinct(table, "selector"), distinct(table, down)
    step = -(-len(labels) // MOST_ROWS)

    def row(label: Any) -> list[str]:
        values = (column(table, quantity, selector=name, **{down: label}) for name in selectors)
        return [str(label), *(format(found[0], form) if found else "" for found in values)]

    header = [down, *(name.replace("\n", " ").replace("-", "-\n") for name in selectors)]
    show_table(title, header, map(row, labels[::-step][::-1]))


def show(outcome: Outcome) -> None:
    tables = outcome.tables
    if "errors" in tables:
        _pivot(f"{outcome.title}: relative error", tables["errors"], "rank", "rel_error", "#.4g")
    elif "table1" in tables:
        _pivot("Absolute error", tables["table1"], "tensor", "abs_error", ".2e")
    elif "table2" in tables:
        _pivot("Seconds, with the basis", tables["table2"], "rank", "seconds", ".3f")
        _pivot("Relative error", tables["table3"], "rank", "rel_error", "#.4g")
    else:
        full, *swept = tables["accuracy"]
        _pivot("Cross-validated accuracy", swept, "rank", "accuracy", ".4f")
        say(
            f"Uncompressed: {full['accuracy']:.4f} with {full['parameters']:,} parameters. "
            f"Rank {swept[-1]['rank']} has {swept[-1]['parameters']:,}."
        )
        pairs = column(tables["pairs"], "accuracy", rank=swept[-1]["rank"])
        say(f"All {len(pairs)} pairs at that rank: {min(pairs):.4f} to {max(pairs):.4f}.")
    say(f"Wrote {outcome.folder}")
