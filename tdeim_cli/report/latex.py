"""Tables for a paper. They need only the booktabs package."""

import math
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..base.table import Row, Table, distinct, where
from .style import title_of

_SPECIAL = {c: f"\\{c}" for c in "#$%&_{}"} | {c: f"{{{c}}}" for c in "[]*"}
_SPECIAL |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_SPECIAL |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
_ACCENTED = "àáâäãåçèéêëìíîïñòóôöõøùúûüýÿß"


class Layout(NamedTuple):
    """How a table of results is typeset, with a column for each selector."""

    down: Sequence[str]  # the columns whose values label the lines
    quantity: str  # the column whose values are the entries


def failed_outright(row: Row) -> bool:
    """Return whether a median error near zero hides a draw that kept next to nothing."""
    return bool(row.get("rel_max", 0) > 0.5 and row["rel_error"] < 1e-3)


def escaped(text: str) -> str:
    """What pdfLaTeX cannot set by itself is given by its code."""

    def one(c: str) -> str:
        known = " " <= c <= "~" or c.lower() in _ACCENTED
        return _SPECIAL.get(c, c) if known else f"(U+{ord(c):04X})"

    return "".join(map(one, unicodedata.normalize("NFC", text)))


def _number(value: float) -> str:
    if not value or not math.isfinite(value) or 1e-3 <= value < 100:
        return f"{value:#.3g}"
    digits, power = f"{value:.2e}".split("e")
    return rf"${digits}{{\times}}10^{{{int(power)}}}$"


def _tabular(table: Table, layout: Layout) -> str:
    down, quantity = layout
    selectors = distinct(table, "selector")

    def entry(rows: list[Row]) -> str:
        return (
            _number(rows[0][quantity]) + r"$^\dagger$" * failed_outright(rows[0]) if rows else "--"
        )

    def line(key: tuple[Any, ...]) -> list[str]:
        rows = where(table, **dict(zip(down, key, strict=True)))
        labels = [escaped(str(part)[:1].upper() + str(part)[1:]) for part in key]
        return labels + [entry(where(rows, selector=name)) for name in selectors]

    header = ["$R$" if name == "rank" else name.title() for name in down]
    header += [escaped(title_of(name)) for name in selectors]
    keys = dict.fromkeys(tuple(row[name] for name in down) for row in table)
    first, *rest = (" & ".join(cells) + r" \\" for cells in (header, *map(line, keys)))
    remark = rf"\multicolumn{{{len(header)}}}{{l}}{{$^\dagger$ A draw fails outright.}}"
    lines = [
        f"% {quantity} of each selector. Needs the package booktabs.",
        rf"\begin{{tabular}}{{{'l' * len(down)}{'r' * len(selectors)}}}",
        *(r"\toprule", first, r"\midrule", *rest, r"\bottomrule"),
        *[remark] * any(map(failed_outright, table)),
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def write_tabular(path: Path, table: Table, layout: Layout) -> None:
    """Write a table as a LaTeX tabular."""
    path.write_text(_tabular(table, layout), encoding="utf-8")
