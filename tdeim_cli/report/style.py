"""One look for all figures, which are drawn at the size of a journal's column."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from ..base.checks import check_choice

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Files: TypeAlias = Sequence[Path]  # one figure, in each format

COLUMN = 3.5  # inches
# Inches around a panel. A layout engine would find these, at the cost of drawing twice.
_LEFT, _RIGHT, _ABOVE, _BELOW, _LEGEND_LINE = 0.62, 0.12, 0.24, 0.42, 0.16
# Without dates, a figure's file changes only when the figure does.
_METADATA: dict[str, Any] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
}
# Okabe and Ito's palette, and then Tol's. Markers and dashes tell the lines apart in grey too.
_STYLES = {
    "tdeim": ("TDEIM", "#D55E00", "o", "-"),
    "htdeim": ("HTDEIM", "#E69F00", "s", "--"),
    "top-leverage": ("Top leverage", "#009E73", "^", "-."),
    "leverage-sampling": ("Leverage sampling", "#56B4E9", "v", "--"),
    "uniform": ("Uniform sampling", "#CC79A7", "D", "-."),
    "refined": ("Refined", "#0072B2", "P", "-"),
    "stratified": ("Stratified", "#332288", "x", "--"),
    "t-qdeim": ("t-Q-DEIM", "#999933", "<", "-"),
    "t-arp": ("T-ARP", "#882255", ">", "-."),
    "tsvd": ("t-SVD (optimal)", "#000000", "", ":"),
    "tsvd-filled": ("t-SVD (no strict floor)", "#000000", "", ":"),
    "uncompressed": ("Uncompressed", "#000000", "", ":"),
}
_SPARE = [("#444444", "*"), ("#AA4499", "X"), ("#117733", "p"), ("#8C510A", "h"), ("#888888", "d")]
_RC: dict[Any, Any] = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 8.5,
    "axes.titley": 1.0,
    "font.size": 8,
    "grid.alpha": 0.25,
    "legend.frameon": False,
    "legend.labelspacing": 0.3,
    "lines.linewidth": 1.1,
    "lines.markersize": 3,
    "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
    "savefig.dpi": 200,
    "svg.hashsalt": "tdeim",
}


def checked_formats(words: str | Sequence[str]) -> list[str]:
    names = (words if isinstance(words, str) else ",".join(words)).lower().split(",")
    return list(dict.fromkeys(check_choice(name.strip(), _METADATA, "format") for name in names))


def files(stem: Path, formats: Sequence[str]) -> Files:
    """Return the paths of one figure in each format."""
    return [stem.with_name(f"{stem.name}.{kind}") for kind in formats]


def title_of(selector: str) -> str:
    return _STYLES[selector][0] if selector in _STYLES else selector


def line_style(selector: str, among: Sequence[str] = ()) -> dict[str, Any]:
    """A user's selectors get the spare styles, in the order of `among`."""
    own = [name for name in (*among, selector) if name not in _STYLES]
    if selector in own:
        # A legend leaves out labels that begin with an underscore.
        label = "\u200b" * selector.startswith("_") + plain(selector, 22)
        values = (label, *_SPARE[own.index(selector) % len(_SPARE)], "-")
    else:
        values = _STYLES[selector]
    style = dict(zip(("label", "color", "marker", "linestyle"), values, strict=True))
    return style | {"zorder": 3 if selector in ("tdeim", *own) else 2}


@cache
def _glyphs() -> dict[int, Any]:
    from matplotlib import font_manager

    return font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_charmap()


def plain(text: str, most: int = 50) -> str:
    """A user's text as Matplotlib should show it: no mathematics, and no missing glyphs."""
    shown = "".join(
        c if c.isprintable() and ord(c) in _glyphs() else f"<U+{ord(c):04X}>"
        for c in unicodedata.normalize("NFC", text)
    )
    return (shown if len(shown) <= most else shown[: most - 1] + "…").replace("$", r"\$")


@contextmanager
def figure(paths: Files, width: float, height: float, signature: str = "") -> Iterator[Figure]:
    """Yield a figure of this size in inches, and then save it with any `signature` as creator."""
    import matplotlib.style
    from matplotlib.figure import Figure

    with matplotlib.style.context(["default", _RC]):
        yield (drawing := Figure(figsize=(width, height)))
        for path in paths:
            path.parent.mkdir(parents=True, exist_ok=True)
            quick = {"pil_kwargs": {"compress_level": 3}} if path.suffix == ".png" else {}
            metadata = _METADATA[path.suffix[1:]] | ({"Creator": signature} if signature else {})
            options: dict[str, Any] = quick | {"metadata": metadata}
            drawing.savefig(path, **options)


@contextmanager
def panels(
    paths: Files,
    titles: Sequence[str],
    heights: Sequence[float],
    columns: int = 1,
    right: float = _RIGHT,
    signature: str = "",
) -> Iterator[list[Axes]]:
    """Lettered panels, in rows of these heights in inches, under one legend."""
    with figure(paths, columns * COLUMN, 1, signature) as drawing:
        every = [drawing.add_axes((0, 0, 1, 1)) for _ in titles]
        yield every
        entries = {
            label: handle
            for axes in every
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        across = 2 if columns == 1 else 5
        top = _LEGEND_LINE * -(-len(entries) // across) + 0.08
        total = top + sum(heights) + (_ABOVE + _BELOW) * len(heights)
        drawing.set_figheight(total)
        for index, (axes, title) in enumerate(zip(every, titles, strict=True)):
            row, column = divmod(index, columns)
            down = top + sum(heights[: row + 1]) + (_ABOVE + _BELOW) * row + _ABOVE
            left, width = (
                (column + _LEFT / COLUMN) / columns,
                (1 - (_LEFT + right) / COLUMN) / columns,
            )
            axes.set_position((left, 1 - down / total, width, heights[row] / total))
            axes.set_title(f"({chr(ord('a') + index)}) " * (len(titles) > 1) + title)
        if entries:
            drawing.legend(
                entries.values(), entries, loc="upper center", ncols=across, borderaxespad=0.1
            )
