"""An image, or a clip's middle frame, beside each selector's reconstruction of it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ..base.arrays import Array, Tensor
from ..core.factors.fit import Fit, Product
from .style import COLUMN, Files, figure, line_style, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LONGEST_SIDE = 1000  # pixels drawn; a larger picture is thinned


def value_range(x: Tensor, bit_depth: int) -> tuple[float, float]:
    if x.dtype.name in ("uint8", "uint16"):
        return 0, 2 ** (bit_depth or 8 * x.itemsize) - 1
    low, high = float(x.min()), float(x.max())
    return low, high if high > low else low + max(1, abs(low))


def psnr(abs_error: float, size: int, peak: float) -> float:
    return 20 * math.log10(peak * math.sqrt(size) / abs_error) if abs_error else math.inf


def comparison(
    paths: Files, x: Tensor, fits: Mapping[str, Fit], title: str, clip: bool, bit_depth: int
) -> None:
    rows, cols, tubes = x.shape
    step, (low, high) = math.ceil(max(rows, cols) / LONGEST_SIDE), value_range(x, bit_depth)
    shown = slice(None) if tubes == 3 and not clip else tubes // 2

    def show(axes: Axes, thinned: Array, heading: str) -> None:
        values = np.ma.filled(
            np.clip((thinned[::step].astype(float) - low) / (high - low), 0, 1), 1
        )
        extent = (-0.5, cols - 0.5, rows - 0.5, -0.5)
        axes.imshow(values, cmap="gray", vmin=0, vmax=1, extent=extent, interpolation_stage="data")
        axes.set_title(f"({chr(ord('a') + panels.index(axes))}) {heading}", size=8)

    columns = 3 if len(fits) in (2, 4, 5) else min(len(fits) + 1, 4)
    lines = math.ceil((len(fits) + 1) / columns)
    side = 2 * COLUMN / max(columns, 3)
    height = (side * min(max(rows / cols, 0.3), 1.5) + 0.2) * lines + 0.3
    with figure(paths, side * columns, height) as drawing:
        edges = {"left": 0.01, "right": 0.99, "bottom": 0.01, "top": 1 - 0.45 / height}
        spacing = {"wspace": 0.04, "hspace": 0.3 * lines / height}
        panels = list(
            drawing.subplots(lines, columns, squeeze=False, gridspec_kw=edges | spacing).flat
        )
        for axes in panels:
            axes.set_axis_off()
        name, first = next(iter(fits.items()))
        style = line_style(name)
        show(panels[0], x[:, ::step, shown], f"Picks of {style['label']}")
        panels[0].hlines(first.rows, -0.5, cols - 0.5, color="#56B4E9", lw=0.5)
        panels[0].vlines(first.cols, -0.5, rows - 0.5, color="#F0E442", lw=0.5)
        for axes, (name, fit) in zip(panels[1:], fits.items(), strict=False):
            thinned = np.concatenate([band[:, ::step, shown].copy() for _, band in Product(fit)])
            quality = psnr(fit.abs_error, int(np.ma.count(x)), high - low)
            show(axes, thinned, f"{line_style(name)['label']}, {quality:.1f} dB")
        frame = f", frame {shown} of {tubes}" if tubes > 1 and isinstance(shown, int) else ""
        heading = f"{plain(title, 30)}, R = {first.rank}{frame}, with each PSNR"
        drawing.suptitle(heading, y=1 - 0.06 / height, size=9)
