"""td.compare on photographs and a clip, beside the same table made in PyTorch."""

from functools import partial

import numpy as np
import torch

import tdeim_cli as td
from tdeim_cli.base.table import column
from tdeim_cli.base.threads import thread_count
from tdeim_cli.studies.settings import load_settings
from tdeim_cli.studies.sweep import Sweep

from . import peer, peer_sweep
from .inputs import clip, photograph
from .measuring import Report, best_times
from .race import SAME_ERROR, contenders

ROUNDS = 2


def race(report: Report, case: str, x: np.ndarray, rank: int) -> None:
    sweep = Sweep(x, load_settings("tensor", rank=rank))
    errors = sweep.errors()
    floor = column(errors, "abs_error", selector="tsvd")

    def makes_our_draws(route: peer.Route) -> bool:
        theirs = peer_sweep.drawn(x, rank, route)
        for (selector, at_rank), draws in theirs.draws.items():
            ours = sweep.draws(selector, at_rank)
            if not np.array_equal(np.sort(draws), np.sort(ours)):
                return False
        return np.allclose(theirs.floor, floor, rtol=SAME_ERROR, atol=0)

    routes = contenders(report, case, rank, makes_our_draws)
    if not routes:
        return
    # The basis and the scoring take their times one after the other, so each is chosen by itself.
    jobs = {name: (partial(peer_sweep.drawn, x, rank, route), 1) for name, route in routes.items()}
    seconds = best_times(jobs, ROUNDS)
    fastest = min(seconds, key=seconds.__getitem__)
    table = partial(peer_sweep.table, x, rank, routes[fastest])

    jobs = {
        "tdeim": partial(td.compare, x, rank),
        "on its own threads": partial(table, threaded=False),
        "with a thread for each slice": partial(table, threaded=True),
    }
    best = best_times({name: (job, 1) for name, job in jobs.items()}, ROUNDS)
    ours = best.pop("tdeim")
    for name, theirs in best.items():
        rival = f"PyTorch's {fastest}, scoring {name}"
        report.line(case, f"{ours:.1f} s, {rival} {theirs:.1f} s, {theirs / ours:.2f}×")

    their_errors = table(threaded=False)
    gaps = [
        abs(their_errors[row["selector"], row["rank"]] / row["abs_error"] - 1) for row in errors
    ]
    report.check(case, f"the tables differ by {max(gaps):.0e}", max(gaps) <= SAME_ERROR)


def run(report: Report) -> None:
    torch.set_num_threads(thread_count())
    race(report, "600 × 800 image, to R = 20", photograph(600, 800), 20)
    race(report, "12-megapixel image, to R = 100", photograph(3000, 4000), 100)
    with report.needing_data("foreman100"):
        race(report, "100 frames of 720p, to R = 40", clip(720, 1280), 40)
