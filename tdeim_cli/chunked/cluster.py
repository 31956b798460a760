"""The cluster backend: Dask workers store the spectrum, and recompute the parts of a lost one.

A client is our connection to the cluster's scheduler. For each task that it sends there it gets a
future, which stands for a result that a worker holds or has yet to compute.
"""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
from dask.delayed import Delayed
from distributed import Client, Future, KilledWorker, futures_of

from ..base import progress
from ..base.arrays import Array, Stack, Tensor, energy
from ..base.errors import InputError, Option, WorkError
from ..base.threads import as_worker
from ..core.tubal.spectrum import scaled
from ..core.tubal.transform import Transform
from .blocks import UNCUT, Blocks
from .budget import Budget
from .spectrum import ChunkedSpectrum, LazyBatch

CONNECT_SECONDS = 5  # We wait this long for the scheduler,
WORKER_SECONDS = 30  # and this long for a worker, whenever there is none.
POLL_SECONDS = 0.02  # between polls of unfinished tasks, so that waiting takes no core
LONGEST_CAUSE = 200  # characters of Dask's message that ours quotes


def _transform_block(block: Tensor, transform: Transform, exponent: int) -> Array:
    """Return the spectrum of block / 2**exponent, as (rows, columns, frequencies)."""
    with as_worker():
        stack = transform.forward(scaled(block, exponent))
        return stack.transpose(1, 2, 0)


def _energies(slices: Stack) -> tuple[Array]:
    """Return the squared norm of each Fourier slice, as a kernel's only result."""
    with np.errstate(all="ignore"):
        return (energy(slices),)


@dataclass(frozen=True)
class Cluster:
    """The backend that works on the workers of a Dask cluster."""

    budget: Budget
    client: Client

    def compute(self, tasks: list[Delayed], label: str) -> list[Any]:
        """Run tasks on the workers, and return their results in order."""
        futures = self.client.compute(tasks)
        try:
            for future in progress.track(self._as_finished(futures), label, len(futures)):
                if future.status == "error":
                    future.result()  # This raises the task's error, without waiting for the others.
            return list(self.client.gather(futures))
        except (KilledWorker, CancelledError, OSError, ImportError) as error:
            first_line, _, _ = str(error).partition("\n")
            cause = first_line[:LONGEST_CAUSE].rstrip(".")
            raise WorkError(
                f"The cluster could not finish ({type(error).__name__}: {cause}). Check "
                "that it is running, and that its workers have tdeim, memory and disk space."
            ) from error

    def blocks(self, x: da.Array) -> Blocks:
        """Return `x` cut into blocks."""
        return Blocks.of(x, self.budget.chunk_bytes)

    def transform(self, blocks: Blocks, exponent: int) -> ChunkedSpectrum:
        """Leave the spectrum of the tensor over 2**exponent on the workers, and return it."""
        lazy_batches = self._start_transform(blocks.array, exponent)
        unknown_norm = 0
        spectrum = ChunkedSpectrum(
            self.budget.shape,
            self.budget.transform,
            exponent,
            unknown_norm,
            lazy_batches,
            self.compute,
            self.budget,
        )
        # This pass is the one that waits for the transform, so it has that label.
        # NaN, infinity and overflow all show in the norm, which the caller checks.
        with np.errstate(all="ignore"):
            (energies,) = spectrum.map(_energies, label="Transforming")
            spectrum.norm = spectrum.norm_of(energies)
        return spectrum

    def _start_transform(self, x: da.Array, exponent: int) -> list[LazyBatch]:
        """Submit the tasks that transform the blocks of `x`, and regroup them into batches."""
        batches = self.budget.batches()
        transform = self.budget.transform
        row_chunks, col_chunks = x.chunks[:2]
        transformed = x.map_blocks(
            _transform_block,
            transform,
            exponent,
            drop_axis=list(range(3, x.ndim)),  # All the tube axes become one, of the frequencies.
            chunks=(row_chunks, col_chunks, (transform.frequencies,)),
            meta=np.empty((0, 0, 0), transform.stack_dtype),
        )
        stack = transformed.transpose(2, 0, 1)  # (frequencies, rows, columns), still in blocks
        batch_lengths = tuple(batch.count for batch in batches)
        regrouped = stack.rechunk((batch_lengths, UNCUT, UNCUT))
        # Later passes send the blocks' tasks again, as they are. Optimising would fuse them here,
        # and a scheduler that gets two different tasks under one key can deadlock.
        persisted = self.client.persist(regrouped, optimize_graph=False)
        # The workers keep a chunk for as long as we hold its future. Its key has its position.
        futures = sorted(futures_of(persisted), key=lambda future: future.key)
        return [LazyBatch(batch, future) for batch, future in zip(batches, futures, strict=True)]

    def _as_finished(self, futures: "list[Future[Any]]") -> "Iterator[Future[Any]]":
        """Yield the futures as they finish, or raise a WorkError if no worker is left.

        Dask itself waits for ever once the last worker is lost.
        """
        pending = set(futures)
        last_sign_of_life = time.monotonic()
        while pending:
            finished = {future for future in pending if future.done()}
            yield from finished
            pending -= finished
            if finished or self._has_workers():
                last_sign_of_life = time.monotonic()
            elif time.monotonic() > last_sign_of_life + WORKER_SECONDS:
                raise WorkError(
                    f"The cluster has had no worker for {WORKER_SECONDS:g} seconds. Start one with "
                    "`dask worker`, give it enough memory, and try again."
                )
            time.sleep(0 if finished else POLL_SECONDS)

    def _has_workers(self) -> bool:
        """Return whether the scheduler knows of any worker."""
        threads_by_worker = self.client.nthreads()
        return bool(threads_by_worker)


def _connect(address: str) -> Client:
    """Return a client of the scheduler at this address."""
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(f"Invalid scheduler address {address!r}. Use tcp://HOST:PORT.") from error
    except (OSError, RuntimeError) as error:
        raise WorkError(
            f"The Dask scheduler at {address} cannot be reached. Check the address and that it "
            f"is running, or leave out {Option('scheduler')} to work on this machine."
        ) from error


@contextmanager
def connected(address: str) -> Iterator[Client]:
    """Yield a client of the scheduler at this address once it has a worker, and then close it."""
    # Our messages explain a failure, and Dask's log would bury them.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    client = _connect(address)
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError as error:
            raise WorkError(
                f"The scheduler at {address} has no workers. Start one with `dask worker`."
            ) from error
        yield client
