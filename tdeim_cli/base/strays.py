"""A few huge cells, such as an undeclared fill value, make any relative error look tiny."""

import numpy as np

from .arrays import Tensor
from .notes import note

SAMPLE = 1000
GAP = 100  # between the least stray value and the largest other one
SHARE = 0.99  # of the energy


def note_strays(x: Tensor, root_mean_square: float, name: str) -> None:
    places = np.random.default_rng(0).integers(x.size, size=SAMPLE)
    sample = x[np.unravel_index(places, x.shape)].astype(float)
    if root_mean_square / 5 > np.median(np.abs(sample)):
        note_outstanding(x, np.arange(len(x)), name)


def note_outstanding(x: Tensor, rows: Tensor, name: str) -> None:
    """`x` holds these horizontal slices of the tensor."""
    top = max(float(x.max()), -float(x.min()))
    count, least, rest = 0, top, 0.0
    place: tuple[int, ...] = ()
    energies = np.zeros(2)
    step = max(1, 2**20 // x[0].size)
    for start in range(0, len(x) if top else 0, step):
        sizes = np.abs(x[start : start + step].astype(float)) / top
        large = sizes > 1 / GAP
        if not place and sizes.max() == 1:
            i, j, k = np.unravel_index(sizes.argmax(), sizes.shape)
            place, value = (int(rows[start + i]), int(j), int(k)), x[start + i, j, k]
        count += int(np.count_nonzero(large))
        least = min(least, top * sizes.min(where=large, initial=1))
        rest = max(rest, top * sizes.max(where=~large, initial=0))
        energies += np.sum(sizes**2, where=large), np.sum(sizes**2)
    few = count <= max(3, x.size // 100) or least == top
    if few and 0 < rest <= least / GAP and energies[0] > SHARE * energies[1]:
        cells = "One cell holds" if count == 1 else f"{count:,} cells hold"
        note(
            f"{cells} nearly all the energy of {name}: the largest is {value!s} at {place}, and "
            f"the rest are at most {rest:.3g}. The relative error says little about those. If it "
            f"marks a gap, declare that with --missing {value!s}."
        )
