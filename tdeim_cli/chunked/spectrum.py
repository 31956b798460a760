"""A spectrum whose batches of Fourier slices are Dask tasks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from dask.delayed import delayed

from ..base.arrays import Array, Stack
from ..base.threads import as_worker
from ..core.tubal.spectrum import Batch, Kernel, Spectrum, cache_sized, joined
from .budget import Budget

# Runs delayed tasks under a progress label, and returns their results in order.
Compute: TypeAlias = Callable[[list[Any], str], list[Any]]


def _apply(kernel: Kernel, real: bool, slices: Stack, *extras: Stack) -> tuple[Array, ...]:
    whole = Batch(slice(0, len(slices)), real)
    with as_worker():
        pieces = cache_sized(whole, np.ascontiguousarray(whole.of(slices)))
        return joined([kernel(piece, *map(batch.of, extras)) for batch, piece in pieces])


@dataclass
class ChunkedSpectrum(Spectrum):
    blocks: list[tuple[Batch, Any]]
    compute: Compute
    budget: Budget

    def reserve(self, rank: int) -> None:
        self.budget.reserve(rank)

    def _run(self, kernel: Kernel, extras: Sequence[Stack], label: str) -> list[tuple[Array, ...]]:
        tasks = [
            delayed(_apply)(kernel, batch.real, block, *(e[batch.span] for e in extras))
            for batch, block in self.blocks
        ]
        return self.compute(tasks, label)
