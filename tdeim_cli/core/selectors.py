"""The ways to choose slices. A new one is one function and one line in `SELECTORS`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from . import ranking
from .arrays import Array
from .problem import Problem
from .projection import Picks
from .refinement import refine, sketch_rank


def _tdeim(problem: Problem, rank: int, rng: Generator) -> Picks:
    return Picks(*(side.picks[:rank] for side in problem.basis(rank).interpolations))


def _htdeim(problem: Problem, rank: int, rng: Generator) -> Picks:
    inner = min(problem.deim_rank or (rank + 1) // 2, rank)
    return Picks(*(side.hybrid(inner, rank) for side in problem.basis(inner).interpolations))


def _scores(problem: Problem, rank: int) -> list[Array]:
    rank = problem.score_rank or rank
    return problem.basis(rank).scores(rank)


def _top_leverage(problem: Problem, rank: int, rng: Generator) -> Picks:
    return Picks(*(ranking.top(scores, rank) for scores in _scores(problem, rank)))


def _leverage_sampling(problem: Problem, rank: int, rng: Generator) -> Picks:
    # A race of exponential clocks draws without replacement, and copes with scores of zero.
    speeds = (scores / rng.exponential(size=len(scores)) for scores in _scores(problem, rank))
    return Picks(*(np.argsort(-speed, kind="stable")[:rank] for speed in speeds))


def _uniform(problem: Problem, rank: int, rng: Generator) -> Picks:
    return Picks(*(rng.permutation(size)[:rank] for size in problem.spectrum.shape[:2]))


def _refined(problem: Problem, rank: int, rng: Generator) -> Picks:
    start = _tdeim(problem, rank, rng)
    better = refine(problem.basis(min(sketch_rank(rank), problem.full_rank)), start)
    if better.starts_with(start):
        return start
    # The swaps were judged on a sketch, so let the tensor itself decide.
    return min(start, better, key=lambda picks: problem.solve(picks).error)


@dataclass(frozen=True)
class Selector:
    select: Callable[[Problem, int, Generator], Picks]
    random: bool = False
    in_paper: bool = True


SELECTORS = {
    "tdeim": Selector(_tdeim),
    "htdeim": Selector(_htdeim),
    "top-leverage": Selector(_top_leverage),
    "leverage-sampling": Selector(_leverage_sampling, random=True),
    "uniform": Selector(_uniform, random=True),
    "refined": Selector(_refined, in_paper=False),
}
PAPER_SELECTORS = tuple(name for name, selector in SELECTORS.items() if selector.in_paper)
