"""On this machine: Dask's threads, with the spectrum in scratch files. Nothing listens."""

import math
import shutil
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
from dask.delayed import delayed
from numpy.typing import DTypeLike

from ..base import memory, output, progress
from ..base.arrays import Stack, Tensor
from ..base.errors import WorkError
from ..base.threads import as_worker
from ..core.tubal.spectrum import Batch, allocate, batches, transform_into
from ..formats.access.raw import RawArray
from ..formats.access.source import Source
from .bands import Bands, band_axis, lazy_array
from .budget import Budget
from .spectrum import ChunkedSpectrum

_REMEDY = "Free some space there, or name another folder with --scratch or TMPDIR."


def _on_scratch(folder: Path) -> AbstractContextManager[None]:
    return output.explaining_disk_errors(f"the scratch folder {folder}", _REMEDY)


def _write(file: RawArray, index: tuple[slice, ...], values: Tensor) -> None:
    with _on_scratch(file.path.parents[1]):
        file[index] = values


def _store_band(
    band: Tensor, axis: int, span: slice, files: list[RawArray], exponent: int
) -> float:
    band = band.swapaxes(0, axis)
    parts = allocate(band.shape)
    with as_worker():
        total = transform_into(band, parts, exponent)
    for file, (_, slices) in zip(files, parts, strict=True):
        _write(file, (slice(None), span), slices)
    return total


def _load(file: RawArray, start: int, count: int, axis: int) -> Stack:
    return file[(slice(start, start + count),)].swapaxes(1, 1 + axis)


@dataclass(frozen=True)
class Local:
    budget: Budget
    folder: Path

    def compute(self, tasks: list[Any], label: str) -> list[Any]:
        keys = {task.key for task in tasks}
        with (
            progress.task(label, len(tasks)) as advance,
            Callback(posttask=lambda key, *_: advance() if key in keys else None),
        ):
            return list(compute(*tasks, scheduler="threads", num_workers=self.budget.threads))

    def _require_space(self, size: int) -> None:
        if size > (free := shutil.disk_usage(self.folder).free):
            raise WorkError(
                f"The scratch disk is too full: {memory.size_text(size)} is needed in "
                f"{self.folder.parent}, and {memory.size_text(free)} is free. {_REMEDY}"
            )

    def _file(self, name: str, shape: tuple[int, ...], dtype: DTypeLike) -> RawArray:
        (path := self.folder / name).touch()
        return RawArray(path, shape, np.dtype(dtype))

    def bands(self, x: Any) -> Bands:
        self._require_space(8 * x.size)
        axis = band_axis(x)
        # Cutting one band out of such chunks would hold, or read again, a large part of the tensor.
        share = x.chunksize[axis] / x.shape[axis]
        if x.chunksize[axis] > 1 and x.nbytes * share > 2 * self.budget.chunk:
            x = self._staged(x)
        return Bands.of(x, self.budget.chunk)

    def _staged(self, x: Any) -> Any:
        """A plain copy on the scratch disk, from which any band can be read by itself."""
        self._require_space(8 * x.size + x.nbytes)
        order = sorted(range(3), key=lambda axis: x.chunksize[axis] / x.shape[axis])
        x = x.transpose(order)
        if math.prod(x.chunksize[:2]) * x.shape[2] * x.itemsize <= 2 * self.budget.chunk:
            x = x.rechunk({2: -1})  # for longer writes
        file = self._file("tensor", x.shape, x.dtype)
        places = da.core.slices_from_chunks(x.chunks)
        blocks = zip(places, x.to_delayed().ravel(), strict=True)
        self.compute([delayed(_write)(file, *block) for block in blocks], "Staging")
        return lazy_array(
            Source(file.path, file, tuple(map(order.index, range(3)))), self.budget.chunk
        )

    def transform(self, bands: Bands, exponent: int) -> ChunkedSpectrum:
        shape, axis = bands.array.shape, bands.axis
        parts = batches(shape[2], shape[2])
        sides = (shape[axis], shape[1 - axis])
        files = [
            self._file(f"spectrum{i}", (p.count, *sides), p.dtype) for i, p in enumerate(parts)
        ]
        store = delayed(_store_band)
        tasks = [store(block, axis, span, files, exponent) for span, block in bands.blocks()]
        norm = math.sqrt(sum(self.compute(tasks, "Transforming")))

        def load(batch: Batch) -> Any:
            part = sum(batch.span.start >= later.span.start for later in parts[1:])
            start = batch.span.start - parts[part].span.start
            return delayed(_load)(files[part], start, batch.count, axis)

        blocks = [(batch, load(batch)) for batch in self.budget.batches()]
        return ChunkedSpectrum(shape, exponent, norm, blocks, self.compute, self.budget)


@contextmanager
def on_this_machine(budget: Budget, scratch: Path | None) -> Iterator[Local]:
    parent = Path(scratch or dask.config.get("temporary-directory", None) or tempfile.gettempdir())
    with _on_scratch(parent):
        parent.mkdir(parents=True, exist_ok=True)
        own = tempfile.TemporaryDirectory(prefix="tdeim-", dir=parent)
    with own as folder:
        yield Local(budget, Path(folder))
