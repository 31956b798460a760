"""Statistics of a tensor's gaps, which are its missing cells."""

from typing import NamedTuple

import numpy as np

from .arrays import Array

# The axes that a slice along each axis extends over.
OTHER_AXES = ((1, 2), (0, 2), (0, 1))


class Occupied(NamedTuple):
    """Which slices of a tensor have a known cell, as a boolean vector along every axis."""

    rows: Array
    cols: Array
    frontal: Array


def occupied(known: Array) -> Occupied:
    """Return which slices have a True cell in the boolean tensor `known`."""
    return Occupied(
        rows=np.asarray(known.any(axis=(1, 2))),
        cols=np.asarray(known.any(axis=(0, 2))),
        frontal=np.asarray(known.any(axis=(0, 1))),
    )


def shares_continued(gaps: Array) -> Array:
    """Return for each axis the share of the gaps' cells whose neighbour along it is a gap too."""
    shares = np.zeros(3)
    for axis in range(3):
        slices = np.moveaxis(gaps, axis, 0)
        continued = np.count_nonzero(slices[1:] & slices[:-1])
        shares[axis] = continued / (np.count_nonzero(slices[1:]) or 1)
    return shares


def share_text(gaps: Array) -> str:
    """Return a sentence that says what share of the cells is missing."""
    return f"{100 * gaps.mean():.3g}% of the cells are missing."
