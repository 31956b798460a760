"""Figures 8 to 10: the selectors on two clips, Foreman and Suzie.

Each is its luma as height × width × frames, and is swept over the ranks 1 to 40
(experiments/video.yaml). The figures are drawn and judged as Figures 1 to 3 are, in synth.py.
"""

from collections.abc import Iterator
from functools import partial

from ..studies.datasets import draw_reconstructions, load_datasets, sweep_dataset
from ..studies.experiment import Experiment, Outcome, Plan
from ..studies.items import Item
from ..studies.settings import Settings
from . import beyond
from .synth import PICKS_FOLLOW_SCORES, draw_scores, figure_of_errors, judge_picks_follow_scores

FOREMAN = "Foreman, 100 frames"  # of the paper's 300, which are an optional extra run


def run(settings: Settings, plan: Plan) -> Iterator[Outcome]:
    """Sweep each clip."""
    draw_fits = partial(draw_reconstructions, clip=True)
    further = partial(beyond.further_outcomes, "video")
    for dataset in load_datasets(settings, plan.reading, as_pictures=True):
        yield sweep_dataset(dataset, settings, plan, draw_fits, compare_further=further)


# Figures 8 and 9: the leverage scores, with TDEIM's picks marked.

FIGURE_8 = Item(
    "Figure 8",
    claim=PICKS_FOLLOW_SCORES,
    sources={FOREMAN: "video/foreman100/scores"},
    draw=draw_scores,
    judge=judge_picks_follow_scores,
)
FIGURE_9 = Item(
    "Figure 9",
    claim=PICKS_FOLLOW_SCORES,
    sources={"Suzie": "video/suzie/scores"},
    draw=draw_scores,
    judge=judge_picks_follow_scores,
)

# Figure 10: each selector's error against the rank.

FIGURE_10 = figure_of_errors(
    "Figure 10",
    sources={FOREMAN: "video/foreman100/errors", "Suzie": "video/suzie/errors"},
)

EXPERIMENT = Experiment(
    name="video",
    run=run,
    items=[FIGURE_8, FIGURE_9, FIGURE_10],
    swept={FOREMAN: "foreman100", "Suzie": "suzie"},
)
