"""Warn of outliers: a few huge cells, such as an undeclared missing-value code.

They make any relative error look tiny, however badly the other cells are fitted. The test is a
heuristic: it misses huge cells that are many and unequal, or of very different sizes.
"""

from dataclasses import dataclass

import numpy as np

from .arrays import Indices, Tensor, double_type
from .errors import Option
from .notes import note

# Outliers lift the root mean square far above the median magnitude. Comparing those on a sample
# spares nearly all tensors the full search.
SAMPLE_SIZE = 1000
SUSPICIOUS_RATIO = 5

# The cells within this factor of the peak are outliers if they exceed all others by it as well,
SEPARATION = 100
# have more than this share of the energy,
ENERGY_SHARE = 0.99
# and are few: one cell in a hundred, or three. Any number count if all have the same magnitude.
CELLS_PER_OUTLIER = 100
ALWAYS_FEW = 3

BLOCK_VALUES = 2**20  # converted to float64 at a time


@dataclass
class _Survey:
    """Statistics of a tensor's large cells, within SEPARATION of its peak, and of the others."""

    least_large: float  # a magnitude
    greatest_other: float = 0.0  # a magnitude
    large_cells: int = 0
    large_energy: float = 0.0  # over the squared peak
    total_energy: float = 0.0  # over the squared peak
    peak_index: tuple[int, ...] = ()


def note_outliers(x: Tensor, root_mean_square: float, name: str) -> None:
    """Give a note if `x` has outliers. It is searched only if a sample of it looks suspicious."""
    flat_indices = np.random.default_rng(0).integers(x.size, size=SAMPLE_SIZE)
    sample = x[np.unravel_index(flat_indices, x.shape)].astype(double_type(x.dtype))
    with np.errstate(over="ignore"):  # The median adds its two middle values.
        median = np.median(np.abs(sample))
    if root_mean_square / SUSPICIOUS_RATIO > median:
        search_for_outliers(x, np.arange(len(x)), name)


def search_for_outliers(x: Tensor, rows: Indices, name: str) -> None:
    """Search all of `x` for outliers, and give a note if it has any.

    `x` may be a part of the tensor that the note names. `rows` says which horizontal slices.
    """
    can_have_gaps = x.ndim == 3 and not np.iscomplexobj(x)
    reals = np.abs(x) if np.iscomplexobj(x) else x
    peak = max(float(reals.max()), -float(reals.min()))
    if peak == 0:
        return
    survey = _survey(reals, peak)
    are_few = survey.large_cells <= max(ALWAYS_FEW, x.size // CELLS_PER_OUTLIER)
    are_equal = survey.least_large == peak
    stand_apart = 0 < survey.greatest_other <= survey.least_large / SEPARATION
    dominate = survey.large_energy > ENERGY_SHARE * survey.total_energy
    if not ((are_few or are_equal) and stand_apart and dominate):
        return
    value = x[survey.peak_index]
    row, *other_indices = survey.peak_index
    index = (int(rows[row]), *other_indices)
    advice = f" If it is a missing-value code, read the file with {Option('missing', str(value))}."
    cells = "One cell has" if survey.large_cells == 1 else f"{survey.large_cells:,} cells have"
    note(
        f"{cells} nearly all the energy of {name}: the largest is {value!s} at {index}, and "
        f"the rest are at most {survey.greatest_other:.3g}. The relative error says little about "
        f"those.{advice if can_have_gaps else ''}"
    )


def _survey(x: Tensor, peak: float) -> _Survey:
    """Survey a real `x`, whose largest magnitude is `peak`, a block of rows at a time."""
    survey = _Survey(least_large=peak)
    height = max(1, BLOCK_VALUES // x[0].size)
    for start in range(0, len(x), height):
        sizes = np.abs(x[start : start + height].astype(float)) / peak  # from 0 to 1
        if not survey.peak_index and sizes.max() == 1:
            row, *other_indices = map(int, np.unravel_index(sizes.argmax(), sizes.shape))
            survey.peak_index = (start + row, *other_indices)
        large = sizes > 1 / SEPARATION
        least_large = peak * sizes.min(where=large, initial=1)
        greatest_other = peak * sizes.max(where=~large, initial=0)
        survey.least_large = min(survey.least_large, least_large)
        survey.greatest_other = max(survey.greatest_other, greatest_other)
        survey.large_cells += int(np.count_nonzero(large))
        survey.large_energy += np.sum(sizes**2, where=large)
        survey.total_energy += np.sum(sizes**2)
    return survey
