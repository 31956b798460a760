"""Laying out and saving figures, which are drawn at the size of a journal's column.

In Matplotlib's words a figure is the whole drawing, and an `Axes` is one panel of it.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from ..base.checks import check_choice

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Files: TypeAlias = Sequence[Path]  # one figure, in each format

COLUMN = 3.5  # inches

# Inches around a panel. A layout engine would find these, at the cost of drawing twice.
_LEFT = 0.62
_RIGHT = 0.12
_ABOVE = 0.24
_BELOW = 0.42

_LEGEND_LINE = 0.16  # inches, for each line of the legend
_LEGEND_PADDING = 0.08  # inches, once
# The entries on a line of the legend, in a figure of one column and in a wider one.
_NARROW_LEGEND = 2
_WIDE_LEGEND = 5

_PNG_COMPRESSION = 2  # of zlib's 0 to 9. A higher one takes far longer, and saves little.
# The formats that we write, and the entries that Matplotlib is to leave out of each one's metadata.
# Without dates, a figure's file changes only when the figure does.
_METADATA: dict[str, dict[str, str | None]] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
}
FORMATS = tuple(_METADATA)
_MATPLOTLIB_SETTINGS: dict[Any, Any] = {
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
    "pdf.fonttype": 42,  # TrueType, as publishers refuse Type 3 fonts.
    "savefig.dpi": 200,
    "svg.hashsalt": "tdeim",  # Without it, an SVG's element names are random.
}
# Matplotlib has one set of settings for all threads. If two drew at once, the second would save our
# settings as if they were the caller's, and restore those when it finished.
_DRAWING = threading.RLock()


def checked_formats(words: str | Sequence[str]) -> list[str]:
    """Return the distinct figure formats in words such as "PNG,pdf", or raise an InputError."""
    text = words if isinstance(words, str) else ",".join(words)
    names = [name.strip() for name in text.lower().split(",")]
    formats = [check_choice(name, FORMATS, "format") for name in names]
    return list(dict.fromkeys(formats))


def files(stem: Path, formats: Sequence[str]) -> Files:
    """Return the paths of one figure in each format."""
    return [stem.with_name(f"{stem.name}.{kind}") for kind in formats]


def lettered(index: int, title: str) -> str:
    """Return a panel's title with its letter in front, which is (a) for index 0."""
    letter = chr(ord("a") + index)
    return f"({letter}) {title}"


@contextmanager
def figure(paths: Files, width: float, height: float, signature: str = "") -> Iterator[Figure]:
    """Yield a figure of this size in inches, and then save it with any `signature` as creator."""
    import matplotlib.style
    from matplotlib.figure import Figure

    # "default" comes first, so that a user's own Matplotlib settings change nothing.
    with _DRAWING, matplotlib.style.context(["default", _MATPLOTLIB_SETTINGS]):
        drawing = Figure(figsize=(width, height))
        yield drawing
        for path in paths:
            _save(drawing, path, signature)


def _save(drawing: Figure, path: Path, signature: str) -> None:
    """Write a figure in the format that the path's suffix names."""
    path.parent.mkdir(parents=True, exist_ok=True)
    kind = path.suffix.lower().removeprefix(".")
    metadata = dict(_METADATA[kind])
    if signature:
        metadata["Creator"] = signature
    if kind == "png":
        drawing.savefig(path, metadata=metadata, pil_kwargs={"compress_level": _PNG_COMPRESSION})
    else:
        drawing.savefig(path, metadata=metadata)


@contextmanager
def panels(
    paths: Files,
    titles: Sequence[str],
    heights: Sequence[float],
    columns: int = 1,
    right: float = _RIGHT,
    signature: str = "",
) -> Iterator[list[Axes]]:
    """Yield a panel to draw in for each title, and then save them all under one legend.

    The panels fill rows of `columns`, whose `heights` are in inches, and are lettered if there are
    several. `right` is the margin to the right of each, in inches.
    """
    # The layout has to wait for the drawing, which decides how tall the legend is. Until then the
    # figure's height and the panels' positions are placeholders.
    with figure(paths, width=columns * COLUMN, height=1, signature=signature) as drawing:
        all_axes = [drawing.add_axes((0, 0, 1, 1)) for _ in titles]
        yield all_axes

        entries = _legend_entries(all_axes)
        entries_per_line = _NARROW_LEGEND if columns == 1 else _WIDE_LEGEND
        legend_lines = math.ceil(len(entries) / entries_per_line)
        legend_height = _LEGEND_LINE * legend_lines + _LEGEND_PADDING
        grid = _Grid(heights, columns, right, legend_height)

        drawing.set_figheight(grid.figure_height)
        for index, (axes, title) in enumerate(zip(all_axes, titles, strict=True)):
            axes.set_position(grid.box(index))
            axes.set_title(lettered(index, title) if len(titles) > 1 else title)
        if entries:
            drawing.legend(
                entries.values(),
                entries.keys(),
                loc="upper center",
                ncols=math.ceil(len(entries) / legend_lines),  # the fewest that fill those lines
                borderaxespad=0.1,
            )


def _legend_entries(all_axes: Sequence[Axes]) -> dict[str, Artist]:
    """Return what the panels have drawn with a label, once for each label."""
    entries: dict[str, Artist] = {}
    for axes in all_axes:
        artists, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, artists, strict=True))
    return entries


class _Box(NamedTuple):
    """Where a panel lies, in shares of the figure's width and height."""

    left: float
    bottom: float
    width: float
    height: float


class _Grid(NamedTuple):
    """Rows of panels under a legend. Lengths are in inches."""

    heights: Sequence[float]  # of the rows, without their margins
    columns: int
    right_margin: float
    legend_height: float

    @property
    def figure_height(self) -> float:
        """The height of the legend and of all rows, with their margins."""
        return self.legend_height + sum(self.heights) + (_ABOVE + _BELOW) * len(self.heights)

    def box(self, index: int) -> _Box:
        """Return where a panel lies, given its index in reading order."""
        row, column = divmod(index, self.columns)
        heights_so_far = sum(self.heights[: row + 1])
        earlier_margins = (_ABOVE + _BELOW) * row
        top_to_bottom_edge = self.legend_height + heights_so_far + earlier_margins + _ABOVE
        return _Box(
            left=(column + _LEFT / COLUMN) / self.columns,
            bottom=1 - top_to_bottom_edge / self.figure_height,
            width=(1 - (_LEFT + self.right_margin) / COLUMN) / self.columns,
            height=self.heights[row] / self.figure_height,
        )
