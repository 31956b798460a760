"""td.cur beside the fastest PyTorch route that makes the same picks.

It is also timed beside its floor, which is the work that would be left if the picks cost nothing.
"""

import math
import time
from functools import partial

import numpy as np
import torch

import tdeim_cli as td
from tdeim_cli.base.threads import thread_count
from tdeim_cli.core.factors.picks import Picks
from tdeim_cli.core.factors.projection import project
from tdeim_cli.core.tubal.spectrum import transform
from tdeim_cli.datasets.formulas import synthetic

from . import peer
from .measuring import Report, best_times
from .speed import POWER, RANK, SHAPE, photograph

ROUNDS = 7
REPEATS = 2  # in a row, so that the second finds its memory at hand
MOST_ITERATIONS = 12  # of svd_lowrank
# One run of a route says too little, so all within this factor of the fastest enter the race.
CONTENDER = 1.6
SAME_ERROR = 1e-5  # relative; the peer's difference of energies loses digits on smooth data


def seconds_to_our_picks(x: np.ndarray, fit: td.Fit, route: peer.Route) -> float:
    """Return the seconds that one run of a route takes, or infinity if it makes other picks."""
    start = time.perf_counter()
    rows, cols, _ = peer.cur(x, fit.rank, route)
    seconds = time.perf_counter() - start
    return seconds if (rows, cols) == (fit.rows.tolist(), fit.cols.tolist()) else math.inf


def contenders(report: Report, case: str, x: np.ndarray, fit: td.Fit) -> dict[str, peer.Route]:
    """Try every route once, and return the fastest ones that make our picks.

    `svd_lowrank` gets the fewest iterations that do so, at each of four widths. A user could not
    know that number without the answer.
    """
    routes: dict[str, peer.Route] = {
        "svd": peer.by_svd,
        "eigh": peer.by_eigh,
        "eigh in threads": peer.in_threads(peer.by_eigh),  # svd_lowrank gains nothing by that.
    }
    seconds = {name: seconds_to_our_picks(x, fit, route) for name, route in routes.items()}
    for q in sorted({fit.rank + 5, fit.rank + 10, 2 * fit.rank, 3 * fit.rank}):
        for niter in range(MOST_ITERATIONS + 1):
            name = f"svd_lowrank(q={q}, niter={niter})"
            routes[name] = peer.svd_lowrank(q, niter)
            seconds[name] = seconds_to_our_picks(x, fit, routes[name])
            if math.isfinite(seconds[name]):
                break
    with_our_picks = {name: taken for name, taken in seconds.items() if math.isfinite(taken)}
    listed = ", ".join(f"{name} {taken:.2f} s" for name, taken in with_our_picks.items())
    report.line(case, f"PyTorch makes our picks by {listed}")
    limit = CONTENDER * min(seconds.values())
    return {name: routes[name] for name, taken in with_our_picks.items() if taken <= limit}


def race(report: Report, case: str, x: np.ndarray, rank: int, target: float) -> None:
    fit = td.cur(x, rank)
    routes = contenders(report, case, x, fit)
    # What a user would try first: PyTorch's default of two iterations, and the usual ten columns.
    untuned = f"svd_lowrank(q={rank + 10}, niter=2)"
    untuned_route = peer.svd_lowrank(q=rank + 10, niter=2)
    if math.isfinite(seconds_to_our_picks(x, fit, untuned_route)):
        routes[untuned] = untuned_route
    else:
        report.line(case, f"{untuned} makes other picks")
    if not routes:
        report.line(case, "no route makes our picks", "a rival", met=False)
        return

    jobs = {name: partial(peer.cur, x, rank, route) for name, route in routes.items()}
    jobs["tdeim"] = partial(td.cur, x, rank)
    jobs["floor"] = lambda: project(transform(x), Picks(fit.rows, fit.cols))
    best = best_times({name: (job, REPEATS) for name, job in jobs.items()}, ROUNDS)

    ours = best["tdeim"]
    rival, *others = sorted(routes, key=best.__getitem__)
    ratio = best[rival] / ours
    found = f"{ours:.3f} s, PyTorch's {rival} {best[rival]:.3f} s, {ratio:.2f}×"
    report.line(case, found, f"≥ {target}×", ratio >= target)
    for name in others:
        report.line(case, f"{name} {best[name]:.3f} s, {best[name] / ours:.2f}×")
    _, _, error = peer.cur(x, rank, routes[rival])
    gap = abs(error / fit.abs_error - 1)
    report.line(case, f"errors differ by {gap:.0e}", f"≤ {SAME_ERROR}", gap <= SAME_ERROR)
    found = f"{best['floor']:.3f} s, {best['floor'] / ours:.0%} of our time"
    report.line(case, f"the floor of one transform and one projection is {found}")


def run(report: Report) -> None:
    torch.set_num_threads(thread_count())
    report.line("PyTorch", f"{torch.__version__}, on {thread_count()} threads as we are")
    race(report, f"synthetic, R = {RANK}", synthetic(SHAPE, POWER), RANK, target=4)
    with report.needing_data("suzie"):
        race(report, "suzie, R = 40", td.read_tensor("suzie"), 40, target=3.3)
    race(report, "6-megapixel image, R = 50", photograph(), 50, target=1)
