"""Step 2: set aside known cells in the shapes of the real gaps, to judge the models by.

A scattered cell is far easier to fill than a day's outage or a cloud. So the gaps themselves are
shifted, whole and at random, onto known cells.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, Indices
from ..base.gaps import OTHER_AXES, shares_continued

# So many cells are set aside, but no less and no more than these shares of the known ones.
ENOUGH = 3000
LEAST_SHARE, MOST_SHARE = 0.05, 0.1
RAREST = 0.25  # However rare a kind of gaps is, it gets this share of those cells.
# A vast gap is cut short where it would take more than this share of a place's known cells.
MOST_OF_A_PLACE = 1 / 3
SHORTEST_CYCLE = 6  # A shorter one is often wholly missing by chance.
MOST_SHIFTS = 200
SHIFTS_IN_PLACE = 4  # The first shifts keep each gap at its own place, whose error matters most.
# Gaps go on along an axis if the share of them that the next cell continues lies this far on the
# way from chance to certainty.
GOES_ON = 0.3


class Kind(NamedTuple):
    """The gaps of one kind, and the known cells that stand in for them. Both are boolean."""

    name: str  # for a note
    gaps: Array
    aside: Array


class Trial(NamedTuple):
    """How the known cells are split, to try the models before the gaps are filled."""

    used: Array  # the cells that the models are fitted to
    kinds: list[Kind]  # those that there are gaps of, from the hardest to the easiest


def set_aside(gaps: Array, known: Array, rows_are_places: bool, rng: np.random.Generator) -> Trial:
    """Return a trial that is like filling these gaps. In a tiny tensor it may set nothing aside."""
    known_count = np.count_nonzero(known)
    total = np.clip(ENOUGH, LEAST_SHARE * known_count, MOST_SHARE * known_count)
    real = _by_kind(gaps, known, rows_are_places)
    used = known.copy()
    for shapes in real.values():
        share = np.count_nonzero(shapes & gaps) / np.count_nonzero(gaps)
        if share:
            count = int(np.ceil(max(share, RAREST) * total))
            covered = _shifted_gaps(shapes, used, count, rows_are_places, rng)
            used &= ~_cut_short(covered, used, rows_are_places)

    # A gap that was shifted beside others can complete a blackout, so the cells set aside are
    # sorted into kinds by what they have become.
    aside = known & ~used
    become = _by_kind(aside, used, rows_are_places)
    kinds = []
    for name, shapes in real.items():
        if (shapes & gaps).any():
            alike = become[name] & aside
            # Only in a tiny tensor is none alike. Cells of another kind are then better than none.
            kinds.append(Kind(name, shapes & gaps, alike if alike.any() else aside))
    return Trial(used, kinds)


def _by_kind(gaps: Array, known: Array, rows_are_places: bool) -> dict[str, Array]:
    """Return the shapes of each kind of gap, from the hardest kind to the easiest.

    A gap is hard if a whole line or slice through it is unknown. Its shape is then that whole line
    or slice, with any land in it, so that it is still whole when shifted. Each kind gets a blend of
    the models and an expected error of its own: only neighbours tell of a missing frame, for one.
    """

    def without_known_cell(axes: tuple[int, ...]) -> Array:
        is_empty = gaps.any(axes, keepdims=True) & ~known.any(axes, keepdims=True)
        return np.broadcast_to(is_empty, gaps.shape)

    if not rows_are_places:
        slices = np.logical_or.reduce([without_known_cell(axes) for axes in OTHER_AXES])
        return {"missing slices": slices, "other gaps": gaps & ~slices}
    blackouts = without_known_cell((0,))
    cycles = without_known_cell((2,)) & ~blackouts & (gaps.shape[2] >= SHORTEST_CYCLE)
    return {
        "times when all places were out": blackouts,
        "whole missing cycles": cycles,
        "other gaps": gaps & ~blackouts & ~cycles,
    }


def axes_of_runs(gaps: Array) -> Array:
    """Return for each axis whether a gap tends to go on along it."""
    chance = gaps.mean()
    return np.asarray(shares_continued(gaps) > chance + GOES_ON * (1 - chance))


def gap_numbers(gaps: Array) -> Indices:
    """Return for each cell of `gaps`, in their order, the number from 0 of the gap that it is in.

    A gap is connected along the axes in which gaps go on, and always along the likeliest of them.
    Were cells that touch by chance joined along all axes, dense gaps would become a single one.
    """
    is_linked = axes_of_runs(gaps)
    is_linked[shares_continued(gaps).argmax()] = True
    links = np.zeros((3, 3, 3), bool)  # to the neighbours of the cell in its middle
    links[:, 1, 1] = is_linked[0]
    links[1, :, 1] = is_linked[1]
    links[1, 1, :] = is_linked[2]
    labels, _ = ndimage.label(gaps, links)
    return np.asarray(labels[gaps] - 1)


def _shifted_gaps(
    shapes: Array, free: Array, count: int, rows_are_places: bool, rng: np.random.Generator
) -> Array:
    """Return about `count` of the free cells, which the connected `shapes` cover when shifted."""
    numbers = gap_numbers(shapes)
    gap_count = numbers.max() + 1
    positions = np.nonzero(shapes)
    aside = np.zeros(shapes.shape, bool)
    for attempt in range(MOST_SHIFTS):
        shifts = rng.integers(shapes.shape)
        if rows_are_places and attempt < SHIFTS_IN_PLACE:
            shifts[0] = 0
        shifted = [position + shift for position, shift in zip(positions, shifts, strict=True)]
        cells = np.ravel_multi_index(shifted, shapes.shape, mode="wrap")
        is_new = free.take(cells) & ~aside.take(cells)

        # Take the gaps in a random order, up to and with the one that makes up the count.
        order = rng.permutation(gap_count)
        sizes = np.bincount(numbers[is_new], minlength=gap_count)[order]
        is_taken = np.zeros(gap_count, bool)
        is_taken[order] = np.cumsum(sizes) - sizes < count
        taken = cells[is_new & is_taken[numbers]]
        aside.put(taken, True)
        count -= len(taken)
        if count <= 0:
            break
    return aside


def _cut_short(aside: Array, free: Array, rows_are_places: bool) -> Array:
    """Return the cells set aside, without the last ones of a place that would lose too many.

    Where the rows are no places, the whole tensor counts as one.
    """
    places = len(aside) if rows_are_places else 1
    by_place = aside.reshape(places, -1)
    most = np.floor(MOST_OF_A_PLACE * free.reshape(places, -1).sum(axis=1, keepdims=True) + 0.5)
    return np.asarray(by_place & (by_place.cumsum(axis=1) <= most)).reshape(aside.shape)
