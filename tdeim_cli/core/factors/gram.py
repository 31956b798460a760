"""The small products that the errors of many draws need, formed one Fourier slice at a time.

A draw is one set of picks. In a Fourier slice X it chooses the rows R and the columns C, and its
error follows from Cᴴ·C, R·Rᴴ and Cᴴ·X·Rᴴ. Only the last needs all of X, and the draws can share
that work. With I the union of their rows, G = X[I]·Xᴴ is formed once. Then

    R·Xᴴ is a draw's rows of G,    R·Rᴴ is a submatrix of that,    Cᴴ·X·Rᴴ = (R·Xᴴ·C)ᴴ.

A draw's result is the same to the last digit whichever draws are given with it. That is why every
product here has a shape, and every sum an order, which the other draws do not change. They do
change where a row lies in its block of G, so this relies on BLAS to round all rows alike.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ...base import progress
from ...base.arrays import Array, Indices, Stack, adjoint, energy, fixed_noise
from ...base.threads import map_threads, thread_count
from ..tubal.spectrum import MemorySpectrum, StoredBatch
from .picks import Picks

# G is formed in blocks of this many rows, however many there are in all. That is enough for BLAS to
# run at full speed, and a multiple of the rows that its usual kernels take at once.
BLOCK_HEIGHT = 96
# Draws are stacked until their C have this many values, which hides Python's overhead.
GROUP_VALUES = 2**16
# A product of complex matrices takes this many real ones.
COMPLEX_COST = 4


class Products(NamedTuple):
    """The small matrices of some draws. A stack has one entry for each Fourier slice and draw."""

    c_gram: Stack  # Cᴴ·C
    r_gram: Stack  # R·Rᴴ
    triple: Stack  # Cᴴ·X·Rᴴ
    crossing: Stack  # X[rows, cols]
    c_hashes: Array  # (entries, len(cols)): equal for equal columns, to find the repeated ones
    r_hashes: Array  # (entries, len(rows)): the same for the rows
    x_energy: Array  # (entries,)


# Returns some values for every entry of the products, each as an array of shape (entries,).
Measure: TypeAlias = Callable[[Products], Sequence[Array]]


class _Group(NamedTuple):
    """Draws of the same shape, which are worked on as one stack."""

    positions: list[int]  # in the list of all draws
    rows: Indices  # (draws, len(rows))
    cols: Indices  # (draws, len(cols))


def summed_over_slices(spectrum: MemorySpectrum, draws: Sequence[Picks], measure: Measure) -> Array:
    """Return a measure of every draw, summed over the Fourier slices with Parseval's weights.

    The result has the shape (draws, values). There must be at least one draw.
    """
    m, n, n3 = spectrum.shape
    stored = spectrum.stored
    if m > n:  # G would outgrow X. The transpose has the same errors, with the sides swapped.
        stored = [StoredBatch(batch, slices.mT) for batch, slices in stored]
        draws = [Picks(rows=picks.cols, cols=picks.rows) for picks in draws]
    row_count = min(m, n)
    blocks = _blocks_of_union(draws, row_count)
    longest_batch = max(batch.count for batch, _ in stored)
    groups = _groups(draws, values_per_pick=longest_batch * row_count)

    def weighted_sums(one: StoredBatch) -> Array:
        weight = float(spectrum.weights[one.batch.span.start])  # A batch's slices all have it.
        return weight * _sums_over_batch(one.slices, blocks, groups, measure)

    if len(stored) > 2 * thread_count():
        sums_by_batch = map_threads(weighted_sums, stored, size=m * n * n3, label="Evaluating")
    else:  # A photograph's two slices would leave threads idle, so all work on one at a time.
        costs = [batch.count * (1 if batch.real else COMPLEX_COST) for batch, _ in stored]
        sums_by_batch = []
        for index, one in enumerate(stored):
            with progress.portion(costs[index] / sum(costs[index:])):
                sums_by_batch.append(weighted_sums(one))

    sums = np.empty_like(sums_by_batch[0])
    positions = np.concatenate([group.positions for group in groups])
    sums[positions] = sum(sums_by_batch)
    return sums


def _blocks_of_union(draws: Sequence[Picks], row_count: int) -> Indices:
    """Return I, the rows of X from which G is formed, as (blocks, height).

    Repeats fill up the last block.
    """
    if row_count <= BLOCK_HEIGHT:  # All the rows then cost no more than one block.
        return np.arange(row_count)[None]
    union = np.unique(np.concatenate([picks.rows for picks in draws]))
    block_count = math.ceil(len(union) / BLOCK_HEIGHT)
    return np.resize(union, (block_count, BLOCK_HEIGHT))


def _groups(draws: Sequence[Picks], values_per_pick: int) -> list[_Group]:
    """Gather draws of the same shape into groups of about GROUP_VALUES.

    `values_per_pick` is the size of one column of C over a whole batch of slices.
    """
    positions_by_shape = defaultdict(list)
    for position, picks in enumerate(draws):
        positions_by_shape[len(picks.rows), len(picks.cols)].append(position)
    groups = []
    for shape, positions in positions_by_shape.items():
        length = math.ceil(GROUP_VALUES / (max(shape) * values_per_pick))
        for start in range(0, len(positions), length):
            some = positions[start : start + length]
            rows = np.array([draws[position].rows for position in some])
            cols = np.array([draws[position].cols for position in some])
            groups.append(_Group(some, rows, cols))
    return groups


def _sums_over_batch(
    slices: Stack, blocks: Indices, groups: list[_Group], measure: Measure
) -> Array:
    """Return the (draws, values) sums over a batch of slices, in the order of the groups.

    The blocks and then the groups go to threads, unless this runs in a pool's worker already.
    """
    # The multiplications of both steps, for each row of X. They only pace the progress.
    g_cost = blocks.size * slices.shape[2]
    groups_cost = sum(2 * group.rows.size * group.cols.shape[1] for group in groups)
    with progress.portion(g_cost / (g_cost + groups_cost)):
        shared = _SharedProducts(slices, blocks)

    def sums_of(group: _Group) -> Array:
        values = np.array(measure(shared.products(group)))  # (values, entries)
        by_slice = values.reshape(len(values), len(slices), len(group.positions))
        # With the slices last and contiguous, NumPy adds them alike for any number of draws.
        sums: Array = np.ascontiguousarray(by_slice.transpose(2, 0, 1)).sum(axis=2)
        return sums

    return np.concatenate(map_threads(sums_of, groups, size=slices.size, label="Evaluating"))


class _SharedProducts:
    """G for a batch of (m, n) slices, and all else that their draws share."""

    def __init__(self, slices: Stack, blocks: Indices) -> None:
        batch, m, n = slices.shape
        self._adjoints = np.conjugate(slices.mT, order="C")  # In it, columns are quick to gather.
        self._energies = energy(self._adjoints)
        # A hash is the inner product with a fixed random vector.
        self._row_hashes = np.vecdot(fixed_noise(1, n), slices)  # (batch, m)
        self._col_hashes = np.vecdot(fixed_noise(1, m), self._adjoints)  # (batch, n)

        g = np.empty((batch, *blocks.shape, m), slices.dtype)

        def fill_block(index: int) -> None:
            np.matmul(slices[:, blocks[index]], self._adjoints, out=g[:, index])

        map_threads(fill_block, range(len(blocks)), size=slices.size, label="Evaluating")
        self._g = g.reshape(batch, blocks.size, m)
        self._row_of_g = np.empty(m, np.intp)  # for each row of X that is in the union
        self._row_of_g[blocks.ravel()] = np.arange(blocks.size)

    def products(self, group: _Group) -> Products:
        """Return the small matrices of a group's draws."""
        rows_of_g = self._row_of_g[group.rows]
        ch = _rows(self._adjoints, group.cols)  # Cᴴ: (entries, len(cols), m)
        r_xh = _rows(self._g, rows_of_g)  # R·Xᴴ: (entries, len(rows), m)
        c = adjoint(ch)
        return Products(
            c_gram=ch @ c,
            r_gram=_submatrices(self._g, rows_of_g, group.rows),
            triple=adjoint(r_xh @ c),
            crossing=adjoint(_submatrices(self._adjoints, group.cols, group.rows)),
            c_hashes=_rows(self._col_hashes, group.cols),
            r_hashes=_rows(self._row_hashes, group.rows),
            x_energy=np.repeat(self._energies, len(group.positions)),
        )


def _rows(stack: Array, rows: Indices) -> Array:
    """Return each draw's rows of each matrix, as one stack in order of matrix and then draw."""
    taken = stack.take(rows, axis=1)  # (batch, draws, rank, ...)
    return taken.reshape(-1, *taken.shape[2:])


def _submatrices(stack: Stack, rows: Indices, cols: Indices) -> Stack:
    """Return each draw's submatrix of each matrix, in the order of `_rows`."""
    batch, _, width = stack.shape
    flat_indices = rows[:, :, None] * width + cols[:, None, :]  # One index is faster than two.
    return _rows(stack.reshape(batch, -1), flat_indices)
