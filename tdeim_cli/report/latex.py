"""Write tables as LaTeX. They need only the booktabs package."""

import math
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..base.arrays import ROUNDING_LEVEL
from ..base.table import Row, Table, distinct, where
from .style import FLOORS, title_of

# A draw has failed if its relative error is above FAILED_ERROR, so that it captures almost nothing.
# A median below NEAR_ZERO_ERROR would hide that, so the entry is marked.
FAILED_ERROR = 0.5
NEAR_ZERO_ERROR = 1e-3

# Numbers in this range are written out. Others get a power of ten, which keeps the columns narrow.
_PLAIN_FROM = 1e-3
_PLAIN_BELOW = 100

_ESCAPES = {
    "#": r"\#",
    "$": r"\$",
    "%": r"\%",
    "&": r"\&",
    "_": r"\_",
    "{": r"\{",
    "}": r"\}",
    # At the start of a line, LaTeX could take these as options of the \\ that ends the last one.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_ACCENTED = "àáâäãåçèéêëìíîïñòóôöõøùúûüýÿß"  # pdfLaTeX sets these without any package
_DAGGER = r"$^\dagger$"  # marks an entry with a failed draw


class LatexLayout(NamedTuple):
    """How a table of results is typeset, with a column for each selector."""

    label_columns: Sequence[str]  # the columns whose values label the lines
    quantity: str  # the column whose values are the entries


def has_failed_draw(row: Row) -> bool:
    """Return whether a median error near zero hides a draw that failed."""
    worst_error = row.get("rel_max", 0)  # Not every table has this column.
    return bool(worst_error > FAILED_ERROR and row["rel_error"] < NEAR_ZERO_ERROR)


def _escaped_character(character: str) -> str:
    """Return one character as LaTeX, or as its code if pdfLaTeX cannot set it by itself."""
    is_printable_ascii = " " <= character <= "~"
    if is_printable_ascii or character.lower() in _ACCENTED:
        return _ESCAPES.get(character, character)
    return f"(U+{ord(character):04X})"


def escaped(text: str) -> str:
    """Return any text as LaTeX that compiles."""
    composed = unicodedata.normalize("NFC", text)  # A letter and its accent become one character.
    return "".join(_escaped_character(character) for character in composed)


def _number(value: float, is_bold: bool = False) -> str:
    """Return a number with three significant digits."""
    if value == 0 or not math.isfinite(value) or _PLAIN_FROM <= value < _PLAIN_BELOW:
        plain = f"{value:#.3g}"
        return rf"\textbf{{{plain}}}" if is_bold else plain
    digits, power = f"{value:.2e}".split("e")
    formula = rf"{digits}{{\times}}10^{{{int(power)}}}"
    return rf"$\mathbf{{{formula}}}$" if is_bold else f"${formula}$"


def _best_selectors(rows: Table, quantity: str) -> list[str]:
    """Return the selectors of one line whose entry is the lowest, to the digits that are shown.

    There are none if the line has just one selector, or if rounding decides the order.
    """
    rivals = [row for row in rows if row["selector"] not in FLOORS]
    noise = [row for row in rivals if row.get("rel_error", 1) < ROUNDING_LEVEL]
    if len(rivals) < 2 or len(noise) > 1:
        return []
    lowest = _number(min(row[quantity] for row in rivals))
    return [row["selector"] for row in rivals if _number(row[quantity]) == lowest]


def _entry(rows: Table, selector: str, quantity: str) -> str:
    """Return a selector's entry among the rows of one line, or a dash if it has none."""
    matches = where(rows, selector=selector)
    if not matches:
        return "--"
    row = matches[0]
    entry = _number(row[quantity], is_bold=selector in _best_selectors(rows, quantity))
    if has_failed_draw(row):
        entry += _DAGGER
    return entry


def _line_label(value: Any) -> str:
    """Return a value as text whose first letter is a capital, and whose others are unchanged."""
    text = str(value)
    return escaped(text[:1].upper() + text[1:])


def _header(layout: LatexLayout, selectors: Sequence[str]) -> list[str]:
    """Return the headings of the columns."""
    label_headings = ["$R$" if name == "rank" else name.title() for name in layout.label_columns]
    selector_headings = [escaped(title_of(selector)) for selector in selectors]
    return label_headings + selector_headings


def _body(table: Table, layout: LatexLayout, selectors: Sequence[str]) -> list[list[str]]:
    """Return the cells of each line, in the order in which the table first has its labels."""
    rows_by_labels: dict[tuple[Any, ...], Table] = {}
    for row in table:
        labels = tuple(row[name] for name in layout.label_columns)
        rows_by_labels.setdefault(labels, []).append(row)
    body = []
    for labels, rows in rows_by_labels.items():
        label_cells = [_line_label(label) for label in labels]
        entries = [_entry(rows, selector, layout.quantity) for selector in selectors]
        body.append(label_cells + entries)
    return body


def _line(cells: Sequence[str]) -> str:
    """Return cells as one line of a tabular."""
    return " & ".join(cells) + r" \\"


def _tabular(table: Table, layout: LatexLayout) -> str:
    """Return the whole text of a .tex file."""
    selectors = distinct(table, "selector")
    header = _header(layout, selectors)
    alignments = "l" * len(layout.label_columns) + "r" * len(selectors)
    lines = [
        f"% {layout.quantity} of each selector. Needs the package booktabs.",
        "% The best selector of a line is in bold, unless rounding decides the order.",
        rf"\begin{{tabular}}{{{alignments}}}",
        r"\toprule",
        _line(header),
        r"\midrule",
    ]
    lines += [_line(cells) for cells in _body(table, layout, selectors)]
    lines.append(r"\bottomrule")
    if any(has_failed_draw(row) for row in table):
        lines.append(rf"\multicolumn{{{len(header)}}}{{l}}{{{_DAGGER} A draw fails outright.}}")
    lines.append(r"\end{tabular}")
    return "\n".join(lines) + "\n"


def write_tabular(path: Path, table: Table, layout: LatexLayout) -> None:
    """Write a table as a LaTeX tabular."""
    path.write_text(_tabular(table, layout), encoding="utf-8")
