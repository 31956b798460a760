"""Tables for a paper. They need only the booktabs package."""

import math
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..base.table import Row, Table, distinct, where
from .style import title_of
from .tables import failed_outright

_SPECIAL = {c: f"\\{c}" for c in "#$%&_{}"} | {c: f"{{{c}}}" for c in "[]*"}
_SPECIAL |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_SPECIAL |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
_ACCENTED = "àáâäãåçèéêëìíîïñòóôöõøùúûüýÿß"
# For each table: the column that runs down, and the quantity.
_LAYOUTS = {
    "errors": ("rank", "rel_error"),
    "table1": ("tensor", "abs_error"),
    "table2": ("rank", "seconds"),
    "table3": ("rank", "rel_error"),
}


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


def tabular(table: Table, down: Sequence[str], quantity: str) -> str:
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


def write_tables(folder: Path, tables: Mapping[str, Table]) -> None:
    for name in tables.keys() & _LAYOUTS:
        down, quantity = _LAYOUTS[name]
        (folder / f"{name}.tex").write_text(
            tabular(tables[name], [down], quantity), encoding="utf-8"
        )
