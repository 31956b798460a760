"""How large the chunks may be under a memory limit, and what has to fit beside them."""

from dataclasses import dataclass

import numpy as np
import psutil

from ..base import memory
from ..base.arrays import Shape, flat_shape
from ..base.errors import InputError
from ..base.notes import note
from ..base.threads import thread_count
from ..core.tubal.spectrum import Batch, batches
from ..core.tubal.transform import Transform

SMALLEST_CHUNK = 2**20  # bytes; it guards against a flood of tiny tasks under a tight limit
LARGEST_CHUNK = 2**25  # bytes; larger ones only leave the cache
HEADROOM = 2**26  # bytes, for whatever the process allocates besides the arrays counted here
CHUNKS_PER_THREAD = 4  # a task's input, its output, and their copies in between
SLICES_PER_THREAD = 6  # the workspace of a full SVD
FACTOR_COPIES = 4  # of a basis or of C and R, while they are gathered and worked on
ROOM_PER_CHUNK = 4  # in chunks; so all chunks at work take a quarter of the room for arrays


def _resident_bytes() -> int:
    """Return the memory that this process uses now."""
    return psutil.Process().memory_info().rss


@dataclass
class Budget:
    """The memory that the work on one tensor may use, and how it is divided among threads."""

    shape: Shape  # with all the tube axes as one
    transform: Transform
    limit: int  # bytes, for the whole process
    overhead: int  # bytes of the limit that are taken before any work is done
    threads: int
    _warned: bool = False  # the note that the limit may be exceeded has been given

    @classmethod
    def within(cls, shape: tuple[int, ...], transform: Transform, limit: int | None) -> "Budget":
        """Return a budget with as many threads as the limit allows.

        Without a limit, the work may take half of the memory that is available.
        """
        overhead = _resident_bytes() + HEADROOM
        if not limit:
            limit = overhead + memory.available() // 2
        budget = cls(flat_shape(shape), transform, limit, overhead, thread_count())
        # The threads get half of the room, which leaves the other half for the factors.
        while budget.threads > 1 and budget.working_bytes > budget.room / 2:
            budget.threads -= 1
        return budget

    @property
    def room(self) -> int:
        """The bytes that the limit leaves for arrays. A very low limit makes this negative."""
        return self.limit - self.overhead

    @property
    def chunk_bytes(self) -> int:
        """The size to aim at for one chunk."""
        chunks_at_work = CHUNKS_PER_THREAD * self.threads
        affordable = self.room // (ROOM_PER_CHUNK * chunks_at_work)
        return min(max(affordable, SMALLEST_CHUNK), LARGEST_CHUNK)

    @property
    def value_bytes(self) -> int:
        """The size of a value of the tensor in double precision. Its spectrum takes as much."""
        return np.dtype(self.transform.dtype).itemsize

    @property
    def entry_bytes(self) -> int:
        """The size of an entry of a Fourier slice, or of a complex one if there are both kinds."""
        return np.dtype(self.transform.stack_dtype).itemsize

    @property
    def fourier_slice_bytes(self) -> int:
        """The size of one Fourier slice."""
        rows, cols, _ = self.shape
        return self.entry_bytes * rows * cols

    @property
    def working_bytes(self) -> int:
        """The memory that all threads need together, in the pass that needs most."""
        rows, cols, n3 = self.shape
        # However small the chunks should be, a block is a whole horizontal or lateral slice.
        thinnest_block = self.value_bytes * max(rows, cols) * n3
        transforming = CHUNKS_PER_THREAD * max(self.chunk_bytes, thinnest_block)
        finding_basis = SLICES_PER_THREAD * self.fourier_slice_bytes
        return self.threads * max(transforming, finding_basis)

    def batches(self) -> list[Batch]:
        """Return the spectrum in batches that fit in a chunk, or else are one slice each."""
        slices_per_batch = max(1, self.chunk_bytes // self.fourier_slice_bytes)
        return batches(self.transform, slices_per_batch)

    def _needed_bytes(self, rank: int) -> int:
        """Estimate the peak memory of the process at this rank."""
        rows, cols, _ = self.shape
        frequencies = self.transform.frequencies
        # Each Fourier slice has a C of rows × rank, an R of rank × cols and a U of rank × rank.
        factor_bytes = self.entry_bytes * (rows + cols + rank) * rank * frequencies
        return self.overhead + self.working_bytes + FACTOR_COPIES * factor_bytes

    def reserve(self, rank: int) -> None:
        """Raise an InputError unless the work at this rank fits in the machine's memory.

        If it exceeds only the limit, a note says so once, and the work goes on.
        """
        needed = self._needed_bytes(rank)
        demand = f"Rank {rank} needs about {memory.size_text(needed)} of memory"
        # The estimate is for the whole process, so the memory it already uses counts as available.
        available = _resident_bytes() + memory.available()
        if needed > available:
            raise InputError(
                f"{demand} even in chunks, and {memory.size_text(available)} is available. "
                "Choose a lower rank, a larger tolerance or fewer frames."
            )
        if needed > self.limit and not self._warned:
            self._warned = True
            note(f"{demand}, so the limit of {memory.size_text(self.limit)} may be exceeded.")
