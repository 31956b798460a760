"""One look for all figures, and one colour-blind-safe style for each selector."""

import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib import font_manager
from matplotlib.figure import Figure

# Okabe and Ito's palette. Markers and dashes tell the lines apart in grey too.
_STYLES = {
    "tdeim": ("TDEIM", "#D55E00", "o", "-"),
    "htdeim": ("HTDEIM", "#E69F00", "s", "--"),
    "top-leverage": ("Top leverage", "#009E73", "^", "-."),
    "leverage-sampling": ("Leverage sampling", "#56B4E9", "v", "--"),
    "uniform": ("Uniform sampling", "#CC79A7", "D", "-."),
    "refined": ("Refined", "#0072B2", "P", "-"),
    "tsvd": ("t-SVD (optimal)", "#000000", "", ":"),
    "uncompressed": ("Uncompressed", "#000000", "", ":"),
}
_RC: dict[Any, Any] = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "grid.alpha": 0.25,
    "legend.frameon": False,
    "lines.markersize": 4,
    "savefig.dpi": 160,
}


def line_style(selector: str) -> dict[str, Any]:
    values = _STYLES.get(selector, (selector, "#777777", "x", "-"))
    style = dict(zip(("label", "color", "marker", "linestyle"), values, strict=True))
    return style | {"zorder": 3 if selector == "tdeim" else 2}


def plain(text: str) -> str:
    """A user's text as Matplotlib should show it: no mathematics, and no missing glyphs."""
    glyphs = font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_charmap()
    shown = "".join(
        c if c.isprintable() and ord(c) in glyphs else f"<U+{ord(c):04X}>"
        for c in unicodedata.normalize("NFC", text)
    )
    return (shown if len(shown) <= 50 else shown[:49] + "…").replace("$", r"\$")


@contextmanager
def figure(path: Path, width: float, height: float) -> Iterator[Figure]:
    with matplotlib.style.context(["default", _RC]):
        drawing = Figure(figsize=(width, height), layout="constrained")
        yield drawing
        entries = {
            label: handle
            for axes in drawing.axes
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        if entries:
            wide_columns = len(entries) if len(entries) < 7 else 4
            columns = wide_columns if width >= 10 else 3
            drawing.legend(entries.values(), entries, loc="outside lower center", ncols=columns)
        path.parent.mkdir(parents=True, exist_ok=True)
        drawing.savefig(path, metadata={"Software": None})
