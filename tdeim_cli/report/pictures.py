"""Draw an image, or a clip's middle frame, beside each selector's reconstruction of it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..base.arrays import Array, Tensor
from ..core.factors.fit import Fit, Product
from .figures import COLUMN, Files, figure, lettered
from .style import drawable_text, line_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LONGEST_SIDE = 1000  # pixels drawn; a larger picture is subsampled
COLOUR_CHANNELS = 3  # An image with this tube length is drawn as red, green and blue.

_LONGEST_NAME = 30  # characters of a user's file name in the heading
_TITLE_SIZE = 8  # points
_ROW_COLOUR = "#56B4E9"  # of the lines that mark the picked rows
_COLUMN_COLOUR = "#F0E442"  # and the picked columns

# A line of panels usually holds three, and a panel is never wider than a third of the page.
_USUAL_ACROSS = 3
_MOST_ACROSS = 4
# A panel's height over its width follows the picture's within these limits, so that a very flat or
# very tall picture still gives a figure of a usable shape.
_FLATTEST = 0.3
_TALLEST = 1.5
# In inches.
_TITLE_HEIGHT = 0.34  # that each line of panels adds to the figure, for their titles
_HEADING_HEIGHT = 0.3  # that the figure's heading adds
_ABOVE_HEADING = 0.06
_ABOVE_PANELS = 0.6
_BETWEEN_LINES = 0.48


class ValueRange(NamedTuple):
    """The values that are drawn as black and as white."""

    low: float
    high: float

    @property
    def peak(self) -> float:
        """The distance from black to white."""
        return self.high - self.low


def value_range(x: Tensor, bit_depth: int) -> ValueRange:
    """Return the full range of 8-bit or 16-bit pixels, or the actual range of any other data.

    `bit_depth` is how many of a pixel's bits are in use, or 0 for all of them.
    """
    if x.dtype.name in ("uint8", "uint16"):
        bits = bit_depth or 8 * x.itemsize
        return ValueRange(0, 2**bits - 1)
    low = float(x.min())
    high = float(x.max())
    if high > low:
        return ValueRange(low, high)
    # A constant picture needs a range too, and one that is not lost in rounding beside `low`.
    return ValueRange(low, low + max(1, abs(low)))


def psnr(abs_error: float, size: int, peak: float) -> float:
    """Return the peak signal-to-noise ratio in decibels.

    `abs_error` is the Frobenius norm of the error over `size` cells, whose values can span `peak`.
    """
    if abs_error == 0:
        return math.inf
    return 20 * math.log10(peak * math.sqrt(size) / abs_error)


@dataclass(frozen=True)
class _View:
    """What the panels show of a tensor and of its fits, and in which range of values."""

    rows: int  # of the whole picture, in which the panels' coordinates count
    cols: int
    step: int  # Only every so many rows and columns are drawn.
    frame: int | None  # the frontal slice that is drawn in grey; None draws all three, in colour
    limits: ValueRange

    @classmethod
    def of(cls, x: Tensor, *, clip: bool, bit_depth: int) -> _View:
        """Return a view of all of a colour image, or of the middle frame of anything else."""
        rows, cols, n3 = x.shape
        step = math.ceil(max(rows, cols) / LONGEST_SIDE)
        is_colour = n3 == COLOUR_CHANNELS and not clip
        frame = None if is_colour else n3 // 2
        return cls(rows, cols, step, frame, value_range(x, bit_depth))

    def original(self, x: Tensor) -> Array:
        """Return the pixels that are drawn of the tensor itself."""
        subsampled = x[:: self.step, :: self.step]
        return subsampled if self.frame is None else subsampled[:, :, self.frame]

    def reconstruction(self, fit: Fit) -> Array:
        """Return the pixels that are drawn of a fit, and compute no others."""
        product = Product(replace(fit, C=fit.C[:: self.step], R=fit.R[:, :: self.step]))
        if self.frame is None:
            return np.dstack([product.frontal_slice(index) for index in range(COLOUR_CHANNELS)])
        return product.frontal_slice(self.frame)

    def show(self, axes: Axes, pixels: Array) -> None:
        """Draw pixels in a panel, with any gaps in white."""
        brightness = (pixels.astype(float) - self.limits.low) / self.limits.peak
        brightness = np.clip(brightness, 0, 1)
        # Pixels are centred on their indices, so the edges lie half a pixel out. Row 0 is on top.
        edges = (-0.5, self.cols - 0.5, self.rows - 0.5, -0.5)
        axes.imshow(
            np.ma.filled(brightness, 1),
            cmap="gray",
            vmin=0,
            vmax=1,
            extent=edges,
            interpolation_stage="data",
        )

    def mark_picks(self, axes: Axes, fit: Fit) -> None:
        """Draw a line from edge to edge along each picked row and column."""
        axes.hlines(fit.rows, -0.5, self.cols - 0.5, color=_ROW_COLOUR, linewidth=0.5)
        axes.vlines(fit.cols, -0.5, self.rows - 0.5, color=_COLUMN_COLOUR, linewidth=0.5)


class _Grid(NamedTuple):
    """How the panels are arranged."""

    lines: int
    across: int  # the panels on a line
    width: float  # of the figure, in inches
    height: float  # of the figure, in inches


def _panels_across(panel_count: int) -> int:
    """Return how many panels go on a line: three if there are five or six, else up to four."""
    if _MOST_ACROSS < panel_count <= 2 * _USUAL_ACROSS:
        return _USUAL_ACROSS  # That takes two lines too, with larger panels.
    return min(panel_count, _MOST_ACROSS)


def _grid_for(panel_count: int, view: _View) -> _Grid:
    """Return the arrangement of this many panels, on a page that is two columns wide."""
    across = _panels_across(panel_count)
    lines = math.ceil(panel_count / across)
    panel_width = 2 * COLUMN / max(across, _USUAL_ACROSS)
    aspect = min(max(view.rows / view.cols, _FLATTEST), _TALLEST)
    line_height = panel_width * aspect + _TITLE_HEIGHT
    height = line_height * lines + _HEADING_HEIGHT
    return _Grid(lines, across, panel_width * across, height)


def _add_panels(drawing: Figure, grid: _Grid) -> list[Axes]:
    """Fill a figure with blank panels, and return them in reading order."""
    # The edges are shares of the figure's size, and the spaces are shares of a panel's.
    spacing = {
        "left": 0.01,
        "right": 0.99,
        "bottom": 0.01,
        "top": 1 - _ABOVE_PANELS / grid.height,
        "wspace": 0.04,
        "hspace": _BETWEEN_LINES * grid.lines / grid.height,
    }
    subplots = drawing.subplots(grid.lines, grid.across, squeeze=False, gridspec_kw=spacing)
    all_axes = list(subplots.flat)
    for axes in all_axes:
        axes.set_axis_off()
    return all_axes


def _set_title(axes: Axes, text: str) -> None:
    """Centre a title above a panel, in smaller type if it would otherwise reach the next one."""
    title = axes.set_title(text, loc="center", size=_TITLE_SIZE)
    # A tall picture is narrower than the place that its panel was first given.
    place = axes.get_position(original=True).width * axes.figure.bbox.width
    title.set_fontsize(_TITLE_SIZE * min(1, place / title.get_window_extent().width))


def _heading(title: str, rank: int, frame: int | None, n3: int) -> str:
    """Return the heading of the whole figure, which names the frame if it is one of several."""
    parts = [drawable_text(title, _LONGEST_NAME), f"R = {rank}"]
    if frame is not None and n3 > 1:
        parts.append(f"frame {frame} of {n3}")
    parts.append("with each PSNR")
    return ", ".join(parts)


def draw_comparison(
    paths: Files, x: Tensor, fits: Mapping[str, Fit], title: str, *, clip: bool, bit_depth: int
) -> None:
    """Draw a picture with the first selector's picks on it, and then each selector's fit.

    With `clip` the frontal slices are frames, even if there are three. `bit_depth` is 0 unless the
    file gives it. Each PSNR is over all known cells of the tensor, and not just those drawn.
    """
    view = _View.of(x, clip=clip, bit_depth=bit_depth)
    known_cells = int(np.ma.count(x))
    grid = _grid_for(1 + len(fits), view)
    with figure(paths, grid.width, grid.height) as drawing:
        all_axes = _add_panels(drawing, grid)

        first_selector, first_fit = next(iter(fits.items()))
        first_label = line_style(first_selector)["label"]
        view.show(all_axes[0], view.original(x))
        view.mark_picks(all_axes[0], first_fit)
        _set_title(all_axes[0], lettered(0, f"Original, with the picks\nof {first_label}"))

        for index, (selector, fit) in enumerate(fits.items(), start=1):
            label = line_style(selector)["label"]
            decibels = psnr(fit.abs_error, known_cells, view.limits.peak)
            view.show(all_axes[index], view.reconstruction(fit))
            _set_title(all_axes[index], lettered(index, f"{label}\n{decibels:.1f} dB"))

        heading = _heading(title, first_fit.rank, view.frame, n3=x.shape[2])
        drawing.suptitle(heading, y=1 - _ABOVE_HEADING / grid.height, size=9)
