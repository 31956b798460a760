"""Figures 5 to 7: the selectors on two photographs, Lena and peppers.

Each is height × width × RGB, and is swept over the ranks 1 to 20 (experiments/image.yaml). The
figures are drawn as Figures 1 to 3 are, in synth.py.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from ..base.table import Table, column, where
from ..studies.datasets import draw_reconstructions, load_datasets, sweep_dataset
from ..studies.experiment import Experiment, Outcome, Plan
from ..studies.items import Finding, Item, Tables, verdict_of
from ..studies.settings import Settings
from . import beyond
from .synth import SIDES, draw_scores, figure_of_errors

# The scores are almost uniform if EVEN_SHARE of them lie within EVEN_FACTOR of their mean.
EVEN_SHARE = 0.75
EVEN_FACTOR = 2
SIGNIFICANCE = 0.05  # of the test that the picks are not evenly spread
NARROW = 2  # A p-value below this many times the significance level passes only narrowly.


def run(settings: Settings, plan: Plan) -> Iterator[Outcome]:
    """Sweep each image."""
    draw_fits = partial(draw_reconstructions, clip=False)
    further = partial(beyond.further_outcomes, "image")
    for dataset in load_datasets(settings, plan.reading, as_pictures=True):
        yield sweep_dataset(dataset, settings, plan, draw_fits, compare_further=further)


# Figures 5 and 6: the leverage scores, with TDEIM's picks marked.

PICKS_ARE_SPREAD = "The leverage scores are almost uniform, and so are TDEIM's picks."


def judge_picks_are_spread(tables: Tables) -> Finding:
    """Judge each side of one image: the scores are near their mean, and the picks lie evenly."""
    (scores,) = tables.values()
    holds = []
    sentences = []
    narrow_sides = []
    for axis, side in SIDES.items():
        slices = where(scores, axis=axis)
        even_share = _share_near_the_mean(column(slices, "score"))
        p_value = _p_value_of_even_spread(slices)
        holds += [even_share >= EVEN_SHARE, p_value > SIGNIFICANCE]
        if SIGNIFICANCE < p_value < NARROW * SIGNIFICANCE:
            narrow_sides.append(side)
        sentences.append(
            f"{even_share:.0%} of the {side} score within a factor of {EVEN_FACTOR} of the mean, "
            "and a Kolmogorov–Smirnov test of the picks against an even spread gives "
            f"p = {p_value:.3f}."
        )
    sentences.append(
        f"The claim holds if that share is at least {EVEN_SHARE:.0%} and p is above {SIGNIFICANCE}."
    )
    if narrow_sides:
        sentences.append(f"The picked {' and '.join(narrow_sides)} pass that test only narrowly.")
    caveat = "narrowly" if narrow_sides and all(holds) else ""
    return Finding(verdict_of(holds), " ".join(sentences), caveat=caveat)


def _share_near_the_mean(scores: list[float]) -> float:
    """Return the share of the scores that lie within EVEN_FACTOR of their mean."""
    total = sum(scores)
    over_mean = [score * len(scores) / total for score in scores]
    return sum(1 / EVEN_FACTOR <= ratio <= EVEN_FACTOR for ratio in over_mean) / len(scores)


def _p_value_of_even_spread(slices: Table) -> float:
    """Return the p-value of a Kolmogorov–Smirnov test that TDEIM's picks are spread evenly."""
    picked = [row["index"] for row in slices if row["tdeim_order"] is not None]
    positions = [(index + 0.5) / len(slices) for index in picked]  # their centres, between 0 and 1
    return ks_p_value(positions)


def ks_p_value(samples: Sequence[float]) -> float:
    """Return the exact two-sided Kolmogorov–Smirnov p-value, against the uniform on 0 to 1.

    `scipy.stats.kstest` gives the same, but takes longer to import than an image takes to sweep.
    The statistic D is the largest distance between t and the share of samples up to t. There may
    be up to 170 samples, beyond which n! overflows.
    """
    n = len(samples)
    ordered = np.sort(samples)
    counts = np.arange(n + 1)
    statistic = max((counts[1:] / n - ordered).max(), (ordered - counts[:-1] / n).max())

    # Draws have a smaller D if, for every k from 1 to n, the k-th smallest lies between these.
    earliest = np.clip(counts[1:] / n - statistic, 0, 1)  # (n,)
    latest = np.clip(counts[:-1] / n + statistic, 0, 1)  # (n,)

    # Walk a point t from 0 to 1. Of k draws, the chance that all lie below t is tᵏ. Entry k is the
    # part of that chance in which they also keep to the limits, divided by k!. With that divisor,
    # adding the draws that fall within a step is a convolution.
    chances = np.zeros(n + 1)
    chances[0] = 1
    for start, stop in pairwise(np.unique([0, *earliest, *latest, 1])):
        in_step = np.cumprod([1, *((stop - start) / counts[1:])])  # entry k: lengthᵏ / k!
        chances = np.convolve(chances, in_step)[: n + 1]
        may_have_fallen = np.count_nonzero(earliest < stop)  # how many draws, before `stop`
        must_have_fallen = np.count_nonzero(latest <= stop)
        chances[(counts > may_have_fallen) | (counts < must_have_fallen)] = 0
    return max(1 - float(chances[n]) * math.factorial(n), 0.0)


FIGURE_5 = Item(
    "Figure 5",
    claim=PICKS_ARE_SPREAD,
    sources={"Lena": "image/lena/scores"},
    draw=draw_scores,
    judge=judge_picks_are_spread,
)
FIGURE_6 = Item(
    "Figure 6",
    claim=PICKS_ARE_SPREAD,
    sources={"Peppers": "image/peppers/scores"},
    draw=draw_scores,
    judge=judge_picks_are_spread,
)


# Figure 7: each selector's error against the rank.

FIGURE_7 = figure_of_errors(
    "Figure 7",
    sources={"Lena": "image/lena/errors", "Peppers": "image/peppers/errors"},
)

EXPERIMENT = Experiment(
    name="image",
    run=run,
    items=[FIGURE_5, FIGURE_6, FIGURE_7],
    swept={"Lena": "lena", "Peppers": "peppers"},
)
