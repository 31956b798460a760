"""Hold out known cells in the shapes of the real gaps, to validate the models on.

A scattered cell is far easier to impute than a day's outage or a cloud. So the holdout is made by
shifting whole gaps, at random, onto known cells. A gap at the start or the end of a series, as of a
dead sensor, has known values on one side only. It is mimicked by the cells next to it.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, Indices
from ..base.gaps import OTHER_AXES, shares_continued
from ..series.cycles import by_time
from .known_cells import nearest_known

# The holdout has this many cells, clipped to these shares of the known ones.
HOLDOUT_CELLS = 3000
MIN_SHARE, MAX_SHARE = 0.05, 0.1
ENDS_SHARE = 0.2  # for gaps at the ends, as each series has only one place to validate them
MIN_KIND_SHARE = 0.25  # of the holdout, which even a rare kind of gap gets
MAX_OWN_SHARE = 0.2  # of the known cells of the series that have gaps of that kind
MAX_SERIES_SHARE = 1 / 3  # of the known cells of one series. A larger gap is truncated.
MIN_CYCLE = 6  # A shorter cycle or tube is often wholly missing by chance.
LONG_GAP = 24  # A gap is long if it has so many times, or as many as a cycle.
SHORT_GAP = 6  # times. The holdout of other series can stand for so short a gap.
WIDE_HOLE = 5  # cells across, in both directions of a map or an image
MAX_SHIFTS = 200
SHIFTS_WITHIN_SERIES = 4  # The first shifts keep each gap in its series, whose error matters most.
# Gaps form runs along an axis if the share of gap cells that are followed by another lies this far
# along the way from chance to 1.
RUN_THRESHOLD = 0.3

AT_ENDS = "gaps at the start or end of a series"


class GapKind(NamedTuple):
    """Masks of the gaps of one kind, and of the known cells that are held out to mimic them."""

    name: str  # for a note
    gaps: Array
    holdout: Array


class HoldoutSplit(NamedTuple):
    """The known cells, split into training cells and a holdout for each kind of gap."""

    train: Array
    kinds: list[GapKind]  # those that occur, from the hardest to the easiest


def split_holdout(
    gaps: Array, known: Array, rows_are_series: bool, rng: np.random.Generator
) -> HoldoutSplit:
    """Choose a holdout that resembles these gaps. In a tiny tensor it may be empty."""
    known_count = np.count_nonzero(known)
    total = np.clip(HOLDOUT_CELLS, MIN_SHARE * known_count, MAX_SHARE * known_count)
    real = _by_kind(gaps, known, rows_are_series)
    train = known.copy()
    for name, shapes in real.items():
        share = float(shapes[gaps].mean())
        if not share:
            continue
        share = max(share, MIN_KIND_SHARE)
        if name == AT_ENDS:
            covered = _next_to(shapes, train)
            sizes = covered.sum(axis=(1, 2))
            is_taken = _random_choice(sizes, share * ENDS_SHARE * known_count, rng)
            train[is_taken] &= ~covered[is_taken]
            continue
        count, free = share * total, train
        if rows_are_series:
            # If a few series had to give it all, their short gaps would merge into long ones.
            count = min(count, MAX_OWN_SHARE * np.count_nonzero(known[shapes.any(axis=(1, 2))]))
            free = train & _are_inside(train)
        covered = _shifted_gaps(shapes, free, int(np.ceil(count)), rows_are_series, rng)
        train &= ~_truncate(covered, train, rows_are_series)

    # A gap that is shifted beside others can grow long, or complete an outage of all series. So the
    # holdout cells are classified afresh.
    holdout = known & ~train
    held_out = _by_kind(gaps | holdout, train, rows_are_series)
    kinds = []
    for name, shapes in real.items():
        if (shapes & gaps).any():
            alike = held_out[name] & holdout
            # A tiny tensor may have none of this kind. Other kinds are then better than nothing.
            kinds.append(GapKind(name, shapes & gaps, alike if alike.any() else holdout))
    return HoldoutSplit(train, kinds)


def _by_kind(gaps: Array, known: Array, rows_are_series: bool) -> dict[str, Array]:
    """Return a mask for each kind of gap, from the hardest kind to the easiest.

    Each kind gets its own blend and expected error. A missing frame, for example, can only be
    filled from its neighbours. The mask of a missing slice, or of an outage of all series, includes
    any land in it, so that it is still whole when shifted.
    """

    def without_known_cell(axes: tuple[int, ...]) -> Array:
        is_empty = gaps.any(axes, keepdims=True) & ~known.any(axes, keepdims=True)
        return np.broadcast_to(is_empty, gaps.shape)

    if not rows_are_series:
        slices = np.logical_or.reduce([without_known_cell(axes) for axes in OTHER_AXES])
        holes = in_wide_holes(gaps) & ~slices
        return {
            "missing slices": slices,
            "wide holes": holes,
            "other gaps": gaps & ~slices & ~holes,
        }
    period = gaps.shape[2]
    shortest = min(period, LONG_GAP) if period >= MIN_CYCLE else LONG_GAP
    is_long = gaps & (_gap_lengths(gaps, known) >= shortest)
    at_ends = is_long & ~_are_inside(known)
    outages = without_known_cell((0,)) & (gaps & ~at_ends).any(axis=0) & (len(gaps) > 1)
    return {
        AT_ENDS: at_ends & ~outages,
        "outages of all series": outages,
        "long gaps": is_long & ~at_ends & ~outages,
        "other gaps": gaps & ~is_long & ~outages,
    }


def in_wide_holes(gaps: Array) -> Array:
    """Return the gaps of maps that are not scattered: clouds, or land that is always missing."""
    holes = np.zeros(gaps.shape, bool)
    if gaps.shape[2] >= MIN_CYCLE:
        holes |= gaps.all(axis=2, keepdims=True)
    cores = ndimage.minimum_filter(gaps & ~holes, (WIDE_HOLE, WIDE_HOLE, 1))
    if cores.any():
        reach = WIDE_HOLE + 2  # a cell more each way than the cores lost, for ragged edges
        holes |= gaps & ndimage.maximum_filter(cores, (reach, reach, 1))
    return holes


def _gap_lengths(gaps: Array, known: Array) -> Array:
    """Return for each cell of some series how many `gaps` lie between its known neighbours."""
    before, after = nearest_known(by_time(known))
    counts = np.pad(by_time(gaps), ((0, 0), (1, 0))).cumsum(axis=1)  # of the gaps before each time
    lengths = np.take_along_axis(counts, after, 1) - np.take_along_axis(counts, before + 1, 1)
    return np.asarray(lengths).reshape(gaps.shape)


def _are_inside(known: Array) -> Array:
    """Return which cells of some series have a known cell both before them and after them."""
    counts = by_time(known).cumsum(axis=1)
    is_inside = (counts - by_time(known) > 0) & (counts < counts[:, -1:])
    return np.asarray(is_inside).reshape(known.shape)


def _next_to(at_ends: Array, known: Array) -> Array:
    """Return the known cells that double the gaps at either end of each series.

    They are at most `MAX_SERIES_SHARE` of its known cells, so a very long gap is not doubled.
    """
    counts = by_time(known).cumsum(axis=1)  # of the known cells up to each time
    totals = counts[:, -1:]
    leading = np.sum(by_time(at_ends) & (counts == 0), axis=1, keepdims=True)
    trailing = np.sum(by_time(at_ends) & (counts > 0), axis=1, keepdims=True)
    share = np.minimum(MAX_SERIES_SHARE * totals / np.maximum(leading + trailing, 1), 1)
    is_next = (counts <= share * leading) | (totals - counts + 1 <= share * trailing)
    return np.asarray(known & is_next.reshape(known.shape))


def can_mimic(gap_cells: Indices, known_cells: Indices) -> Array:
    """Return whether the holdout can have a gap of each length, in a series with so many values."""
    return np.asarray(gap_cells <= np.maximum(MAX_SERIES_SHARE * known_cells, SHORT_GAP))


def run_axes(gaps: Array) -> Array:
    """Return for each axis whether the gaps form runs along it."""
    chance = gaps.mean()
    return np.asarray(shares_continued(gaps) > chance + RUN_THRESHOLD * (1 - chance))


def label_gaps(gaps: Array) -> Indices:
    """Label the connected gaps from 0, and return the label of each gap cell in C order.

    Cells connect along the axes with runs, and always along the likeliest such axis. If they
    connected along all axes, dense scattered gaps would merge into one.
    """
    is_linked = run_axes(gaps)
    is_linked[shares_continued(gaps).argmax()] = True
    links = np.zeros((3, 3, 3), bool)  # the structuring element
    links[:, 1, 1] = is_linked[0]
    links[1, :, 1] = is_linked[1]
    links[1, 1, :] = is_linked[2]
    labels, _ = ndimage.label(gaps, links)
    return np.asarray(labels[gaps] - 1)


def _shifted_gaps(
    shapes: Array, free: Array, count: int, rows_are_series: bool, rng: np.random.Generator
) -> Array:
    """Shift the connected gaps of `shapes` at random, until they cover about `count` free cells."""
    labels = label_gaps(shapes)
    gap_count = labels.max() + 1
    positions = np.nonzero(shapes)
    holdout = np.zeros(shapes.shape, bool)
    for attempt in range(MAX_SHIFTS):
        shifts = rng.integers(shapes.shape)
        if rows_are_series and attempt < SHIFTS_WITHIN_SERIES:
            shifts[0] = 0
        shifted = [position + shift for position, shift in zip(positions, shifts, strict=True)]
        cells = np.ravel_multi_index(shifted, shapes.shape, mode="wrap")
        is_new = free.take(cells) & ~holdout.take(cells)
        is_taken = _random_choice(np.bincount(labels[is_new], minlength=gap_count), count, rng)
        taken = cells[is_new & is_taken[labels]]
        holdout.put(taken, True)
        count -= len(taken)
        if count <= 0:
            break
    return holdout


def _random_choice(sizes: Indices, total: float, rng: np.random.Generator) -> Array:
    """Return which items are taken in a random order, until their sizes reach the total."""
    order = rng.permutation(len(sizes))
    is_taken = np.zeros(len(sizes), bool)
    is_taken[order] = np.cumsum(sizes[order]) - sizes[order] < total
    return is_taken


def _truncate(holdout: Array, free: Array, rows_are_series: bool) -> Array:
    """Drop the last holdout cells of each series that would lose too many of its free cells.

    If the rows are not series, the whole tensor counts as one.
    """
    n_series = len(holdout) if rows_are_series else 1
    by_series = holdout.reshape(n_series, -1)
    free_counts = free.reshape(n_series, -1).sum(axis=1, keepdims=True)
    limit = np.floor(MAX_SERIES_SHARE * free_counts + 0.5)
    return np.asarray(by_series & (by_series.cumsum(axis=1) <= limit)).reshape(holdout.shape)
