"""The local backend: Dask's threads, with the spectrum in scratch files. No port is opened.

The spectrum is written a block at a time, and read back a batch of whole Fourier slices at a time.
Each slice is stored with the blocks' axis first, so that a block's part of it is one run of bytes.
"""

import math
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.base import compute
from dask.callbacks import Callback
from dask.delayed import Delayed, delayed
from numpy.typing import DTypeLike

from ..base import output, progress
from ..base.arrays import Array, Stack, Tensor
from ..base.errors import Option
from ..base.threads import as_worker
from ..core.tubal.spectrum import Batch, allocate, batches, transform_into
from ..core.tubal.transform import Transform
from ..formats.access.raw import RawArray
from ..formats.access.source import Source
from .blocks import UNCUT, Blocks, block_axis, chunk_share, lazy_array
from .budget import Budget
from .spectrum import ChunkedSpectrum, LazyBatch

CHUNK_SLACK = 2  # One task may hold this many times the budget's chunk, if that saves work.


def _explaining_scratch_errors(folder: Path) -> AbstractContextManager[None]:
    """Return a context in which a disk error names the scratch folder and the remedy."""
    remedy = f"Free some space there, or choose another folder with {Option('scratch')} or TMPDIR."
    return output.explaining_disk_errors(f"the scratch folder {folder}", remedy)


def _write(file: RawArray, index: tuple[slice, ...], values: Array) -> None:
    """Write values into a part of a scratch file."""
    # A message names the folder that the user chose, and not our temporary one inside it.
    with _explaining_scratch_errors(file.path.parent.parent):
        file[index] = values


def _store_block(
    block: Tensor,
    transform: Transform,
    axis: int,
    span: slice,
    files: list[RawArray],
    exponent: int,
) -> float:
    """Write the spectrum of block / 2**exponent into the files, and return its squared norm.

    The block is the part of the tensor at `span` along `axis`.
    """
    transposed = block.swapaxes(0, axis)  # (the block's slices, the other side, *tube_shape)
    parts = allocate(transposed, transform)
    with as_worker():
        squared_norm = transform_into(transposed, transform, parts, exponent)
    for file, part in zip(files, parts, strict=True):
        _write(file, (slice(None), span), part.slices)
    return squared_norm


def _load_slices(file: RawArray, span: slice, axis: int) -> Stack:
    """Read a span of a file's Fourier slices, which were stored from blocks along `axis`."""
    stored = file[(span,)]  # (frequencies, the blocks' side, the other side)
    return stored.swapaxes(1, 1 + axis)


def _loading_task(batch: Batch, parts: list[Batch], files: list[RawArray], axis: int) -> Delayed:
    """Return a task that reads a batch, from the file of the part of the spectrum that has it."""
    holder = max(i for i, part in enumerate(parts) if part.span.start <= batch.span.start)
    start = batch.span.start - parts[holder].span.start
    task: Delayed = delayed(_load_slices)(files[holder], slice(start, start + batch.count), axis)
    return task


@dataclass(frozen=True)
class Local:
    """The backend that works on this machine's threads and scratch disk."""

    budget: Budget
    folder: Path  # a temporary one, inside the scratch folder

    def compute(self, tasks: list[Delayed], label: str) -> list[Any]:
        """Run tasks on the budget's threads, and return their results in order."""
        keys = {task.key for task in tasks}
        with progress.task(label, len(tasks)) as advance:

            def count_if_ours(key: object, *_: object) -> None:
                """Advance the progress, but not for the tasks on which ours only depend."""
                if key in keys:
                    advance()

            with Callback(posttask=count_if_ours):
                return list(compute(*tasks, scheduler="threads", num_workers=self.budget.threads))

    def blocks(self, x: da.Array) -> Blocks:
        """Return `x` cut into blocks, from a scratch copy if its own chunks make that costly."""
        spectrum_bytes = self.budget.value_bytes * x.size
        self._require_space(spectrum_bytes)
        if self._needs_staging(x):
            self._require_space(spectrum_bytes + x.nbytes)
            x = self._staged(x)
        return Blocks.of(x, self.budget.chunk_bytes)

    def transform(self, blocks: Blocks, exponent: int) -> ChunkedSpectrum:
        """Write the spectrum of the tensor over 2**exponent to scratch files, and return it."""
        shape = self.budget.shape
        transform = self.budget.transform
        # A file has one dtype, so there is one for each run of real slices or of complex ones.
        parts = batches(transform, length=transform.frequencies)
        slice_shape = (shape[blocks.axis], shape[1 - blocks.axis])
        files = [
            self._scratch_file(f"spectrum{i}", (part.count, *slice_shape), part.dtype)
            for i, part in enumerate(parts)
        ]
        store_block = delayed(_store_block)
        tasks = [
            store_block(block.values, transform, blocks.axis, block.span, files, exponent)
            for block in blocks.split()
        ]
        squared_norms = self.compute(tasks, "Transforming")
        norm = math.sqrt(sum(squared_norms))
        lazy_batches = [
            LazyBatch(batch, _loading_task(batch, parts, files, blocks.axis))
            for batch in self.budget.batches()
        ]
        return ChunkedSpectrum(
            shape, transform, exponent, norm, lazy_batches, self.compute, self.budget
        )

    def _require_space(self, size: int) -> None:
        """Raise a WorkError unless the scratch disk has `size` bytes free."""
        with _explaining_scratch_errors(self.folder.parent):
            output.require_space(self.folder, size)

    def _scratch_file(self, name: str, shape: tuple[int, ...], dtype: DTypeLike) -> RawArray:
        """Return an array in a scratch file, which is created if it does not exist."""
        path = self.folder / name
        path.touch()
        return RawArray(path, shape, np.dtype(dtype))

    def _needs_staging(self, x: da.Array) -> bool:
        """Return whether cutting one block out of `x` would hold, or read again, too much of it.

        That happens if its chunks are whole frames, say, as every block then needs every chunk.
        """
        axis = block_axis(x)
        if x.chunksize[axis] <= 1:
            return False  # No block can be thinner than these chunks.
        bytes_read_for_a_block = x.nbytes * chunk_share(x, axis)
        return bool(bytes_read_for_a_block > CHUNK_SLACK * self.budget.chunk_bytes)

    def _staged(self, x: da.Array) -> da.Array:
        """Return a copy of `x` on the scratch disk, from which any block can be read alone."""
        # With the most finely cut axis first, a chunk lies in few runs of the file.
        file_order = sorted(range(x.ndim), key=lambda axis: chunk_share(x, axis))
        transposed = x.transpose(file_order)
        # Chunks that are joined along the last axis give still longer writes, if they fit.
        joined_bytes = (
            math.prod(transposed.chunksize[:-1]) * transposed.shape[-1] * transposed.itemsize
        )
        if joined_bytes <= CHUNK_SLACK * self.budget.chunk_bytes:
            transposed = transposed.rechunk({x.ndim - 1: UNCUT})

        file = self._scratch_file("tensor", transposed.shape, transposed.dtype)
        indices = da.core.slices_from_chunks(transposed.chunks)
        chunks = transposed.to_delayed().ravel()
        tasks = [
            delayed(_write)(file, index, chunk)
            for index, chunk in zip(indices, chunks, strict=True)
        ]
        self.compute(tasks, "Staging")

        # The inverse of `file_order`: where every axis of the tensor lies in the file.
        stored_axes = tuple(file_order.index(axis) for axis in range(x.ndim))
        source = Source(file.path, file, stored_axes, is_higher_order=x.ndim > 3)
        return lazy_array(source, self.budget.chunk_bytes)


def _default_scratch() -> Path:
    """Return Dask's temporary folder if one is configured, and otherwise the system's."""
    configured = dask.config.get("temporary-directory", None)
    return Path(configured or tempfile.gettempdir())


@contextmanager
def on_this_machine(budget: Budget, scratch: Path | None) -> Iterator[Local]:
    """Yield a backend with a temporary folder inside `scratch`, and then remove that folder."""
    parent = Path(scratch or _default_scratch())
    with _explaining_scratch_errors(parent):
        parent.mkdir(parents=True, exist_ok=True)
        temporary = tempfile.TemporaryDirectory(prefix="tdeim-", dir=parent)
    # The work runs outside the block above, so a fault of the input is not blamed on this disk.
    with temporary as folder:
        yield Local(budget, Path(folder))
