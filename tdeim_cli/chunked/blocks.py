"""A Dask tensor cut into blocks: chunks of consecutive whole rows, or of whole columns.

A block contains whole tubes, so it can be transformed without the others.
"""

import math
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from dask.delayed import Delayed, delayed

from ..base.arrays import Array, Indices, Tensor, double_type
from ..base.checks import NonFinite, find_non_finite, refuse_non_finite
from ..core.cur import PickedSlices
from ..core.factors.picks import Picks
from ..core.tubal.spectrum import check_range, extremes, scale_exponent
from ..formats.access.source import Source
from .spectrum import Compute

UNCUT = -1  # as a chunk's length, this means the whole axis to Dask


def chunk_share(x: da.Array, axis: int) -> float:
    """Return the share of an axis that the longest chunk of `x` covers."""
    return float(x.chunksize[axis] / x.shape[axis])


def block_axis(x: da.Array) -> int:
    """Return 0 for rows or 1 for columns, whichever `x` is already cut finer along."""
    return min((0, 1), key=lambda axis: chunk_share(x, axis))


def _block_chunks(x: Any, axis: int, chunk_bytes: int) -> tuple[int, ...]:
    """Return the chunk shape of blocks along `axis` that take `chunk_bytes` in double precision.

    `x` is a Dask array or a source.
    """
    tensor_bytes = np.dtype(double_type(x.dtype)).itemsize * math.prod(x.shape)
    chunks = [UNCUT] * x.ndim
    chunks[axis] = max(1, chunk_bytes * x.shape[axis] // tensor_bytes)
    return tuple(chunks)


def lazy_array(source: Source, chunk_bytes: int) -> da.Array:
    """Return a Dask array that reads a source in chunks of about `chunk_bytes`.

    It is cut along the file's own chunks, or else into blocks that the file stores in long runs.
    """
    if not source.is_chunked:
        outer_axis = 1 if source.axes[1] < source.axes[0] else 0
        chunks = _block_chunks(source, outer_axis, chunk_bytes)
    else:
        chunks = da.core.normalize_chunks(
            "auto",
            source.shape,
            limit=chunk_bytes,
            dtype=np.dtype(double_type(source.dtype)),
            previous_chunks=source.chunks,
        )
    # Without `meta`, Dask would read the source to find the chunks' type. `name=False` avoids
    # hashing the source, and `fancy=False` declares that it can be indexed only by slices.
    meta = np.empty((0,) * source.ndim, source.dtype)
    array: da.Array = da.from_array(source, chunks, name=False, fancy=False, meta=meta)
    return array


class LazyBlock(NamedTuple):
    """One block of a tensor, not yet read."""

    span: slice  # its rows or columns
    values: Delayed


class _Survey(NamedTuple):
    """A summary of the values in one block."""

    non_finite: NonFinite
    extremes: Array  # the least and the greatest of its real parts, and of any imaginary ones


def _survey(block: Tensor, corner: Array) -> _Survey:
    """Summarise the values of a block, whose first cell has the index `corner` in the tensor."""
    non_finite = find_non_finite(block, corner)
    return _Survey(non_finite, extremes(block))


def _take_from_block(block: Tensor, rows: Indices, cols: Indices) -> PickedSlices:
    """Copy out a block's part of C and R. The indices count within the block."""
    return PickedSlices(lateral=block.take(cols, axis=1), horizontal=block.take(rows, axis=0))


def _within(indices: Indices, span: slice) -> Indices:
    """Return the indices that lie in a span, in ascending order and counted from its start."""
    inside = (span.start <= indices) & (indices < span.stop)
    local_indices: Indices = np.sort(indices[inside]) - span.start
    return local_indices


def _in_picked_order(ascending_slices: Tensor, indices: Indices, axis: int) -> Tensor:
    """Reorder slices from the ascending order of their indices to the order of `indices`."""
    positions = np.searchsorted(np.sort(indices), indices)
    return ascending_slices.take(positions, axis)


@dataclass(frozen=True)
class Blocks:
    """A Dask tensor each of whose chunks is a block."""

    array: da.Array
    axis: int  # along which it is cut: 0 for blocks of rows, or 1 for blocks of columns

    @classmethod
    def of(cls, x: da.Array, chunk_bytes: int) -> "Blocks":
        """Return `x` cut into blocks of about `chunk_bytes`."""
        axis = block_axis(x)
        return cls(x.rechunk(_block_chunks(x, axis, chunk_bytes)), axis)

    def split(self) -> list[LazyBlock]:
        """Return the blocks one by one, in order."""
        edges = accumulate(self.array.chunks[self.axis], initial=0)
        spans = [slice(start, stop) for start, stop in pairwise(edges)]
        chunks = self.array.to_delayed(optimize_graph=False).ravel()
        return [LazyBlock(span, chunk) for span, chunk in zip(spans, chunks, strict=True)]

    def scale_exponent(self, compute: Compute, name: str) -> int:
        """Return the e for which the tensor over 2ᵉ has its largest magnitude near 1.

        The same pass refuses NaN and values beyond float64, in a message that names the tensor.
        """
        tasks = []
        for block in self.split():
            corner = np.zeros(self.array.ndim, int)
            corner[self.axis] = block.span.start
            tasks.append(delayed(_survey)(block.values, corner))
        surveys: list[_Survey] = compute(tasks, "Checking the values")
        refuse_non_finite([survey.non_finite for survey in surveys], name)
        all_extremes = np.concatenate([survey.extremes for survey in surveys])
        check_range(all_extremes, name)
        return scale_exponent(all_extremes)

    def take(self, compute: Compute, picks: Picks) -> PickedSlices:
        """Return the picked lateral and horizontal slices, exactly as they are stored.

        A block of rows contains some of the picked rows whole, and a part of every picked column.
        For a block of columns it is the other way round.
        """
        tasks = []
        for block in self.split():
            rows = _within(picks.rows, block.span) if self.axis == 0 else picks.rows
            cols = _within(picks.cols, block.span) if self.axis == 1 else picks.cols
            tasks.append(delayed(_take_from_block)(block.values, rows, cols))
        parts: list[PickedSlices] = compute(tasks, "Copying the slices")
        lateral = np.concatenate([part.lateral for part in parts], self.axis)
        horizontal = np.concatenate([part.horizontal for part in parts], self.axis)
        if self.axis == 0:
            horizontal = _in_picked_order(horizontal, picks.rows, axis=0)
        else:
            lateral = _in_picked_order(lateral, picks.cols, axis=1)
        return PickedSlices(lateral, horizontal)
