"""A spectrum whose batches of Fourier slices are Dask tasks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from dask.delayed import Delayed, delayed

from ..base.arrays import Array, Stack
from ..base.threads import as_worker
from ..core.tubal.spectrum import Batch, Kernel, Spectrum, cache_sized, joined
from .budget import Budget

if TYPE_CHECKING:
    from distributed import Future

# Runs delayed tasks under a progress label, and returns their results in order.
Compute: TypeAlias = Callable[[list[Delayed], str], list[Any]]


class LazyBatch(NamedTuple):
    """A batch of Fourier slices that lies in a scratch file or on a worker."""

    batch: Batch
    slices: "Delayed | Future[Stack]"  # a task that is given this receives the stack itself


def _apply_kernel(kernel: Kernel, real: bool, slices: Stack, *extras: Stack) -> tuple[Array, ...]:
    """Run a kernel on one batch, in the cache-sized pieces that it would get in memory.

    `real` says whether the batch is real, and the `extras` are already cut to its frequencies.
    """
    whole = Batch(slice(0, len(slices)), real)
    with as_worker():
        # A cluster stores the real slices as complex ones, whose real part is not contiguous.
        contiguous = np.ascontiguousarray(whole.of(slices))
        results = []
        for batch, piece in cache_sized(whole, contiguous):
            piece_extras = [batch.of(extra) for extra in extras]
            results.append(kernel(piece, *piece_extras))
        return joined(results)


@dataclass
class ChunkedSpectrum(Spectrum):
    """A spectrum that stays where it is stored. Only a kernel's results are gathered."""

    lazy_batches: list[LazyBatch]  # in the order of their frequencies
    compute: Compute
    budget: Budget

    def reserve(self, rank: int) -> None:
        """Raise an InputError unless factors of this rank fit in the machine's memory."""
        self.budget.reserve(rank)

    def _run(self, kernel: Kernel, extras: Sequence[Stack], label: str) -> list[tuple[Array, ...]]:
        """Return the kernel's results for each batch, from a task for each."""
        tasks = []
        for batch, slices in self.lazy_batches:
            batch_extras = [extra[batch.span] for extra in extras]
            tasks.append(delayed(_apply_kernel)(kernel, batch.real, slices, *batch_extras))
        return self.compute(tasks, label)
