"""Tables 2 and 3: the time and error of a whole CUR, from the transform and the basis to U."""

import time
from collections import defaultdict
from itertools import product
from statistics import median

from ..base import progress
from ..base.checks import check_rank
from ..base.table import Table
from ..core.cur import Request, assemble, slices_of, solution_of
from ..core.tubal.spectrum import transform
from ..datasets.formulas import synthetic
from ..studies.settings import Settings
from ..studies.sweep import rounding_cell


def run(settings: Settings) -> dict[str, Table]:
    for rank in settings.ranks:
        check_rank(rank, settings.shape, "the synthetic tensor", "--rank")
    x = synthetic(settings.shape, settings.power)

    def timed(selector: str, rank: int, trial: int) -> tuple[float, ...]:
        seed = settings.seed + trial
        options = (settings.basis, seed, settings.middle, settings.deim_rank)
        request = Request(rank, None, settings.choice(selector), *options)
        with progress.listening(None):
            start = time.perf_counter()
            spectrum = transform(x)
            solution = solution_of(x, spectrum, request)
            fit = assemble(spectrum, solution, slices_of(x, solution.picks), selector)
            seconds = time.perf_counter() - start
        return seconds, fit.abs_error, fit.rel_error, spectrum.relative(solution.rounding)

    for selector in settings.selectors:
        timed(selector, max(settings.ranks), 0)  # the warm-up
    runs = defaultdict(list)
    # The selectors take turns, so that a slow spell of the machine falls on all of them.
    turns = list(product(range(settings.trials), settings.ranks, settings.selectors))
    for trial, rank, selector in progress.track(turns, "timing", len(turns)):
        runs[selector, rank].append(timed(selector, rank, trial))
    times, errors = [], []
    for selector, rank in product(settings.selectors, settings.ranks):
        durations, absolute, relative, rounding = zip(*runs[selector, rank], strict=True)
        key = {"selector": selector, "rank": rank}
        times.append(key | {"seconds": round(median(durations), 4)})
        medians = {"abs_error": median(absolute), "rel_error": median(relative)}
        errors.append(key | medians | rounding_cell(max(rounding)))
    return {"table2": times, "table3": errors}
