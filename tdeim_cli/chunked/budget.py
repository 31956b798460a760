"""How large the chunks may be under a memory limit, and what has to fit beside them."""

from dataclasses import dataclass

import psutil

from ..base import memory
from ..base.arrays import Shape
from ..base.errors import InputError
from ..base.notes import note
from ..base.threads import thread_count
from ..core.tubal.spectrum import Batch, batches

LARGEST_CHUNK = 2**25  # bytes; larger ones only leave the cache
CHUNKS_PER_THREAD = 4  # a task's input, its output, and their copies in between
SLICES_PER_THREAD = 6  # the workspace of a full SVD
FACTOR_COPIES = 4  # of a basis or of C and R, while they are gathered and worked on


@dataclass
class Budget:
    shape: Shape
    limit: int
    overhead: int
    threads: int
    _warned: bool = False

    @classmethod
    def within(cls, shape: Shape, limit: int | None) -> "Budget":
        overhead = psutil.Process().memory_info().rss + 2**26
        budget = cls(shape, limit or overhead + memory.available() // 2, overhead, thread_count())
        while budget.threads > 1 and budget.working > (budget.limit - overhead) / 2:
            budget.threads -= 1
        return budget

    @property
    def chunk(self) -> int:
        share = (self.limit - self.overhead) // (4 * CHUNKS_PER_THREAD * self.threads)
        return min(max(share, 2**20), LARGEST_CHUNK)

    @property
    def fourier_slice(self) -> int:
        return 16 * self.shape[0] * self.shape[1]

    @property
    def working(self) -> int:
        one_band = 8 * max(self.shape[:2]) * self.shape[2]
        transforming = CHUNKS_PER_THREAD * max(self.chunk, one_band)
        return self.threads * max(transforming, SLICES_PER_THREAD * self.fourier_slice)

    def batches(self) -> list[Batch]:
        return batches(self.shape[2], max(1, self.chunk // self.fourier_slice))

    def reserve(self, rank: int) -> None:
        rows, cols, tubes = self.shape
        factors = 16 * (rows + cols + rank) * rank * (tubes // 2 + 1)
        needed = self.overhead + self.working + FACTOR_COPIES * factors
        text = f"Rank {rank} needs about {memory.size_text(needed)} of memory"
        if needed > (free := psutil.Process().memory_info().rss + memory.available()):
            raise InputError(
                f"{text} even in chunks, and {memory.size_text(free)} is available. "
                "Choose a lower rank, a larger tolerance or fewer frames."
            )
        if needed > self.limit and not self._warned:
            self._warned = True
            note(f"{text}, so the limit of {memory.size_text(self.limit)} may be exceeded.")
