"""Where a tensor is known."""

import numpy as np

from .arrays import Array


def occupied(known: Array) -> list[Array]:
    """For each axis, which of its slices have a known cell."""
    return [np.asarray(known.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1))]


def share_text(gaps: Array) -> str:
    return f"{100 * gaps.mean():.3g}% of the cells are missing."
