"""What measuring more places gives, and where on a grid the chosen ones lie."""

import numpy as np

from ..base.arrays import Array, Indices
from .ownership import SIGNATURE
from .plots import whole_axis
from .style import Files, line_style, panels


def draw(paths: Files, errors: Array, rows: Indices, mean: Array | None) -> None:
    """`mean` is rows × columns × tubes, for a grid."""
    titles = ["Expected error on new samples", "Chosen cells, in order, on the mean"]
    shown = 1 if mean is None else 2
    with panels(paths, titles[:shown], [1.8, 2.3][:shown], signature=SIGNATURE) as (curve, *maps):
        curve.plot(errors, "o-", color=line_style("tdeim")["color"])
        whole_axis(curve, "Places measured")
        curve.set(ylabel="Relative error", ylim=(0, 1.08 * errors.max() or 1))
        if mean is None:
            return
        known = np.ma.masked_invalid(mean).mean(axis=2)
        maps[0].imshow(known, cmap="cividis", aspect="auto", interpolation="nearest")
        box = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "linewidth": 0.5}
        for order, (y, x) in enumerate(zip(*np.unravel_index(rows, known.shape), strict=True), 1):
            maps[0].text(x, y, str(order), ha="center", va="center", size=7, bbox=box)
        whole_axis(maps[0], "Column")
        maps[0].locator_params("y", integer=True)
        maps[0].set_ylabel("Row")
        maps[0].grid(False)
