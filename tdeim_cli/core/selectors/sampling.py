"""The paper's three baselines: by leverage score, or at random."""

import numpy as np
from numpy.random import Generator

from ...base.arrays import Array, Indices
from ..factors.picks import Counts, Picks
from ..factors.workspace import Workspace
from ..matrix import ties
from ..tubal.tsvd import Sides


def top_leverage(workspace: Workspace, counts: Counts, rng: Generator) -> Picks:
    """Pick the slices with the highest tubal leverage scores.

    Choose it as a deterministic baseline. A pick takes no account of the others, so on smooth data
    they are neighbours with the same information.
    """
    scores = _leverage_scores(workspace, min(counts))
    return Picks(ties.top(scores.rows, counts.rows), ties.top(scores.cols, counts.cols))


def leverage_sampling(workspace: Workspace, counts: Counts, rng: Generator) -> Picks:
    """Draw slices without replacement, in proportion to their tubal leverage scores.

    Choose it as a random baseline that uses the basis.
    """
    scores = _leverage_scores(workspace, min(counts))
    rows = _draw(scores.rows, counts.rows, rng)
    cols = _draw(scores.cols, counts.cols, rng)
    return Picks(rows, cols)


def uniform(workspace: Workspace, counts: Counts, rng: Generator) -> Picks:
    """Draw slices without replacement, all with the same probability.

    Choose it as the cheapest baseline, since it needs no basis. It can miss all that matters in a
    tensor that is mostly zeros.
    """
    m, n, _ = workspace.spectrum.shape
    rows = rng.permutation(m)[: counts.rows]
    cols = rng.permutation(n)[: counts.cols]
    return Picks(rows, cols)


def _leverage_scores(workspace: Workspace, rank: int) -> Sides[Array]:
    """Return the scores at this rank, or in a sweep at its top rank, as the authors take them."""
    leverage_rank = workspace.leverage_rank or rank
    return workspace.basis(leverage_rank).scores(leverage_rank)


def _draw(scores: Array, count: int, rng: Generator) -> Indices:
    """Draw `count` distinct indices in proportion to their scores.

    Every index runs a random distance at its score's speed, and the first to arrive are drawn
    (Efraimidis and Spirakis, Information Processing Letters 97, 2006). Unlike `rng.choice`, this
    copes when fewer than `count` scores are above zero.
    """
    inverse_times = scores / rng.exponential(size=len(scores))
    return np.argsort(-inverse_times, kind="stable")[:count]
