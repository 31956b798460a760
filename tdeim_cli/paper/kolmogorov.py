"""The two-sided Kolmogorov–Smirnov test against the uniform distribution, with its exact p-value.

`scipy.stats.kstest` gives the same, but takes longer to import than an image takes to sweep.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np


def p_value_of_uniformity(samples: Sequence[float]) -> float:
    """Return the chance that as many uniform draws from 0 to 1 would lie this unevenly, or more.

    The unevenness D is the furthest that the share of samples up to t gets from t itself. There
    may be up to 170 samples, beyond which n! overflows.
    """
    n = len(samples)
    ordered = np.sort(samples)
    counts = np.arange(n + 1)
    unevenness = max((counts[1:] / n - ordered).max(), (ordered - counts[:-1] / n).max())

    # Draws are less uneven if, for every k from 1 to n, the k-th smallest lies between these.
    earliest = np.clip(counts[1:] / n - unevenness, 0, 1)  # (n,)
    latest = np.clip(counts[:-1] / n + unevenness, 0, 1)  # (n,)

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
