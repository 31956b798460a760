"""The tie rule: of scores within a relative 1e-8 of the best, the lowest index wins.

Equal slices get scores that differ only by rounding, which must not decide between them.
"""

import numpy as np

from ...base.arrays import Array, Indices

TIE = 1e-8


def best(scores: Array, taken: Indices) -> int:
    """The index of the highest non-negative score that is not yet taken."""
    free = scores.copy()
    free[taken] = -1
    return int(np.argmax(free >= (1 - TIE) * free.max()))


def top(scores: Array, count: int, first: Indices | None = None) -> Indices:
    """`count` distinct indices: those in `first`, then the rest by descending score."""
    picks = np.empty(count, np.intp)
    start = 0 if first is None else len(first)
    if first is not None:
        picks[:start] = first
    for j in range(start, count):
        picks[j] = best(scores, picks[:j])
    return picks
