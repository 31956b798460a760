"""The harmonics of a cycle, which describe a smooth one with few numbers."""

import numpy as np

from ..base.arrays import Array


def harmonics(length: int, period: int, count: int) -> Array:
    """Return a constant, and the cosine and sine of up to `count` harmonics, as rows over time.

    Over whole cycles they are orthogonal, and each has the mean square 1.
    """
    angles = 2 * np.pi * np.arange(length) / period
    rows = [np.ones(length)]
    for harmonic in range(1, min(count, (period - 1) // 2) + 1):
        rows += [np.sqrt(2) * np.cos(harmonic * angles), np.sqrt(2) * np.sin(harmonic * angles)]
    return np.array(rows)
