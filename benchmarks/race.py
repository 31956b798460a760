"""td.cur beside the fastest PyTorch route that makes the same picks.

It is also timed beside its floor, which is the work that would be left if the picks cost nothing.
"""

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import torch

import tdeim_cli as td
from tdeim_cli.base.threads import thread_count
from tdeim_cli.core.factors.picks import Picks
from tdeim_cli.core.factors.projection import project
from tdeim_cli.core.tubal.spectrum import spectrum_of
from tdeim_cli.datasets.formulas import synthetic

from . import peer
from .inputs import POWER, RANK, SHAPE, photograph
from .measuring import Report, best_times

ROUNDS = 7
REPEATS = 2  # in a row, so that the second finds its memory at hand
MOST_ITERATIONS = 12  # of svd_lowrank
# One run of a route says too little, so all within this factor of the fastest enter the race.
CONTENDER = 1.6
SAME_ERROR = 1e-5  # relative; the peer's difference of energies loses digits on smooth data


def seconds_if_right(is_right: Callable[[peer.Route], bool], route: peer.Route) -> float:
    """Return the seconds that one try of a route takes, or infinity if its result is not ours."""
    start = time.perf_counter()
    if not is_right(route):
        return math.inf
    return time.perf_counter() - start


def contenders(
    report: Report, case: str, rank: int, is_right: Callable[[peer.Route], bool]
) -> dict[str, peer.Route]:
    """Try the routes once, and return the fastest ones that make our picks.

    `svd_lowrank` gets the fewest iterations that do so, at each of four widths. A user could not
    know that number without the answer.
    """
    routes: dict[str, peer.Route] = {
        "svd": peer.by_svd,
        "eigh": peer.by_eigh,
        "eigh in threads": peer.in_threads(peer.by_eigh),  # svd_lowrank gains nothing by that.
    }
    seconds = {name: seconds_if_right(is_right, route) for name, route in routes.items()}
    for q in sorted({rank + 5, rank + 10, 2 * rank, 3 * rank}, reverse=True):
        for niter in range(MOST_ITERATIONS + 1):
            name = f"svd_lowrank(q={q}, niter={niter})"
            routes[name] = peer.svd_lowrank(q, niter)
            start = time.perf_counter()
            seconds[name] = seconds_if_right(is_right, routes[name])
            is_too_slow = time.perf_counter() - start > CONTENDER * min(seconds.values())
            if math.isfinite(seconds[name]) or is_too_slow:
                break
    with_our_picks = {name: taken for name, taken in seconds.items() if math.isfinite(taken)}
    listed = ", ".join(f"{name} {taken:.2f} s" for name, taken in with_our_picks.items())
    report.check(case, f"PyTorch makes our picks by {listed or 'no route'}", bool(listed))
    limit = CONTENDER * min(seconds.values())
    return {name: routes[name] for name, taken in with_our_picks.items() if taken <= limit}


def race(report: Report, case: str, x: np.ndarray, rank: int) -> None:
    fit = td.cur(x, rank)

    def makes_our_picks(route: peer.Route) -> bool:
        rows, cols, _ = peer.cur(x, rank, route)
        return (rows, cols) == (fit.rows.tolist(), fit.cols.tolist())

    routes = contenders(report, case, rank, makes_our_picks)
    if not routes:
        return
    # What a user would try first: PyTorch's default of two iterations, and the usual ten columns.
    untuned = f"svd_lowrank(q={rank + 10}, niter=2)"
    untuned_route = peer.svd_lowrank(q=rank + 10, niter=2)
    if makes_our_picks(untuned_route):
        routes[untuned] = untuned_route
    else:
        report.line(case, f"{untuned} makes other picks")

    jobs = {name: partial(peer.cur, x, rank, route) for name, route in routes.items()}
    jobs["tdeim"] = partial(td.cur, x, rank)
    jobs["floor"] = lambda: project(spectrum_of(x), Picks(fit.rows, fit.cols))
    best = best_times({name: (job, REPEATS) for name, job in jobs.items()}, ROUNDS)

    ours = best["tdeim"]
    rival, *others = sorted(routes, key=best.__getitem__)
    ratio = best[rival] / ours
    found = f"{ours:.3f} s, PyTorch's {rival} {best[rival]:.3f} s, {ratio:.2f}×"
    report.line(case, found)
    for name in others:
        report.line(case, f"{name} {best[name]:.3f} s, {best[name] / ours:.2f}×")
    _, _, error = peer.cur(x, rank, routes[rival])
    gap = abs(error / fit.abs_error - 1)
    report.check(case, f"errors differ by {gap:.0e}", gap <= SAME_ERROR)
    found = f"{best['floor']:.3f} s, {best['floor'] / ours:.0%} of our time"
    report.line(case, f"the floor of one transform and one projection is {found}")


def run(report: Report) -> None:
    torch.set_num_threads(thread_count())
    report.line("PyTorch", f"{torch.__version__}, on {thread_count()} threads as we are")
    race(report, f"synthetic, R = {RANK}", synthetic(SHAPE, POWER), RANK)
    with report.needing_data("suzie"):
        race(report, "suzie, R = 40", td.read_tensor("suzie"), 40)
    race(report, "6-megapixel image, R = 50", photograph(3000, 2000), 50)
