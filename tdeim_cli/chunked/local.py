"""On this machine: Dask's threads, with the spectrum in scratch files. No port is opened.

The spectrum is written a band at a time, and read back a batch of whole Fourier slices at a time.
Each slice is stored with the bands' axis first, so that a band's part of it is one run of bytes.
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
from ..base.threads import as_worker
from ..core.tubal.spectrum import Batch, allocate, batches, transform_into
from ..formats.access.raw import RawArray
from ..formats.access.source import Source
from .bands import UNCUT, Bands, band_axis, chunk_share, lazy_array
from .budget import REAL_BYTES, Budget
from .spectrum import ChunkedSpectrum, LazyBatch

CHUNK_SLACK = 2  # One task may hold this many times the budget's chunk, if that saves work.
_REMEDY = "Free some space there, or name another folder with --scratch or TMPDIR."


def _explaining_scratch_errors(folder: Path) -> AbstractContextManager[None]:
    """Return a context in which a disk error names the scratch folder and the remedy."""
    return output.explaining_disk_errors(f"the scratch folder {folder}", _REMEDY)


def _write(file: RawArray, index: tuple[slice, ...], values: Array) -> None:
    """Write values into a part of a scratch file."""
    # A message names the folder that the user chose, and not our temporary one inside it.
    with _explaining_scratch_errors(file.path.parent.parent):
        file[index] = values


def _store_band(
    band: Tensor, axis: int, span: slice, files: list[RawArray], exponent: int
) -> float:
    """Write the spectrum of band / 2**exponent into the files, and return its squared norm.

    The band is the part of the tensor at `span` along `axis`.
    """
    turned = band.swapaxes(0, axis)  # (the band's slices, the other side, tubes)
    parts = allocate(turned.shape)
    with as_worker():
        squared_norm = transform_into(turned, parts, exponent)
    for file, part in zip(files, parts, strict=True):
        _write(file, (slice(None), span), part.slices)
    return squared_norm


def _load_slices(file: RawArray, span: slice, axis: int) -> Stack:
    """Read a span of a file's Fourier slices, which were stored from bands along `axis`."""
    stored = file[(span,)]  # (frequencies, the bands' side, the other side)
    return stored.swapaxes(1, 1 + axis)


def _loading_task(batch: Batch, parts: list[Batch], files: list[RawArray], axis: int) -> Delayed:
    """Return a task that reads a batch, from the file of the part of the spectrum that holds it."""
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

    def bands(self, x: da.Array) -> Bands:
        """Return `x` cut into bands, from a copy on the scratch disk if its chunks do not suit."""
        spectrum_bytes = REAL_BYTES * x.size  # Half as many complex values take the same space.
        self._require_space(spectrum_bytes)
        if self._needs_staging(x):
            self._require_space(spectrum_bytes + x.nbytes)
            x = self._staged(x)
        return Bands.of(x, self.budget.chunk_bytes)

    def transform(self, bands: Bands, exponent: int) -> ChunkedSpectrum:
        """Write the spectrum of the tensor over 2**exponent to scratch files, and return it."""
        shape = bands.array.shape
        tubes = shape[2]
        # A file has one dtype. So there is one for the real slice of frequency zero, one for all
        # complex slices, and for an even number of tubes one for the last slice, which is real.
        parts = batches(tubes, tubes)
        slice_shape = (shape[bands.axis], shape[1 - bands.axis])
        files = [
            self._scratch_file(f"spectrum{i}", (part.count, *slice_shape), part.dtype)
            for i, part in enumerate(parts)
        ]
        store_band = delayed(_store_band)
        tasks = [
            store_band(band.values, bands.axis, band.span, files, exponent)
            for band in bands.split()
        ]
        squared_norms = self.compute(tasks, "Transforming")
        norm = math.sqrt(sum(squared_norms))
        lazy_batches = [
            LazyBatch(batch, _loading_task(batch, parts, files, bands.axis))
            for batch in self.budget.batches()
        ]
        return ChunkedSpectrum(shape, exponent, norm, lazy_batches, self.compute, self.budget)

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
        """Return whether cutting one band out of `x` would hold, or read again, too much of it.

        That happens if its chunks are whole frames, say, as every band then needs every chunk.
        """
        axis = band_axis(x)
        if x.chunksize[axis] <= 1:
            return False  # No band can be thinner than these chunks.
        bytes_read_for_a_band = x.nbytes * chunk_share(x, axis)
        return bool(bytes_read_for_a_band > CHUNK_SLACK * self.budget.chunk_bytes)

    def _staged(self, x: da.Array) -> da.Array:
        """Return a plain copy of `x` on the scratch disk, from which any band can be read alone."""
        # With the most finely cut axis first, a chunk lies in few runs of the file.
        file_order = sorted(range(3), key=lambda axis: chunk_share(x, axis))
        turned = x.transpose(file_order)
        # Chunks that are joined along the last axis give still longer writes, if they fit.
        joined_bytes = math.prod(turned.chunksize[:2]) * turned.shape[2] * turned.itemsize
        if joined_bytes <= CHUNK_SLACK * self.budget.chunk_bytes:
            turned = turned.rechunk({2: UNCUT})

        file = self._scratch_file("tensor", turned.shape, turned.dtype)
        indices = da.core.slices_from_chunks(turned.chunks)
        chunks = turned.to_delayed().ravel()
        tasks = [
            delayed(_write)(file, index, chunk)
            for index, chunk in zip(indices, chunks, strict=True)
        ]
        self.compute(tasks, "Staging")

        # The inverse of `file_order`: where every axis of the tensor lies in the file.
        stored_axes = tuple(file_order.index(axis) for axis in range(3))
        return lazy_array(Source(file.path, file, stored_axes), self.budget.chunk_bytes)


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
