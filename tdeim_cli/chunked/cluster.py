"""On a Dask cluster, whose workers hold the spectrum and make again what a lost one held."""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from distributed import Client, KilledWorker, futures_of

from ..base import progress
from ..base.arrays import Array, Stack, Tensor, energy
from ..base.errors import InputError, WorkError
from ..base.threads import as_worker
from ..core.tubal import fourier
from ..core.tubal.spectrum import scaled
from .bands import Bands
from .budget import Budget
from .spectrum import ChunkedSpectrum

CONNECT_SECONDS = 5
WORKER_SECONDS = 30


def _forward(band: Tensor, exponent: int) -> Array:
    with as_worker():
        return fourier.forward(scaled(band, exponent)).transpose(1, 2, 0)


def _energies(slices: Stack) -> tuple[Array]:
    with np.errstate(all="ignore"):
        return (energy(slices),)


@dataclass(frozen=True)
class Cluster:
    budget: Budget
    client: Any

    def _as_finished(self, futures: list[Any]) -> Iterator[Any]:
        """Dask itself waits for ever once the last worker is lost."""
        pending, seen = set(futures), time.monotonic()
        while pending:
            done = {future for future in pending if future.done()}
            yield from done
            pending -= done
            if done or self.client.nthreads():
                seen = time.monotonic()
            elif time.monotonic() > seen + WORKER_SECONDS:
                raise WorkError(
                    f"The cluster has had no worker for {WORKER_SECONDS:g} seconds. Start one with "
                    "`dask worker`, give it enough memory, and try again."
                )
            time.sleep(0 if done else 0.02)

    def compute(self, tasks: list[Any], label: str) -> list[Any]:
        futures = self.client.compute(tasks)
        try:
            for future in progress.track(self._as_finished(futures), label, len(futures)):
                if future.status == "error":
                    future.result()
            return list(self.client.gather(futures))
        except (KilledWorker, CancelledError, OSError, ImportError) as error:
            cause = str(error).partition("\n")[0][:200].rstrip(".")
            raise WorkError(
                f"The cluster could not finish ({type(error).__name__}: {cause}). Check "
                "that it is running, and that its workers have tdeim, memory and disk space."
            ) from error

    def bands(self, x: Any) -> Bands:
        return Bands.of(x, self.budget.chunk)

    def transform(self, bands: Bands, exponent: int) -> ChunkedSpectrum:
        x, batches = bands.array, self.budget.batches()
        stack = x.map_blocks(
            _forward,
            exponent,
            chunks=(*x.chunks[:2], (x.shape[2] // 2 + 1,)),
            meta=np.empty((0, 0, 0), np.complex128),
        ).transpose(2, 0, 1)
        stack = self.client.persist(stack.rechunk((tuple(b.count for b in batches), -1, -1)))
        # The workers keep a block for as long as we hold its future.
        futures = sorted(futures_of(stack), key=lambda future: future.key)
        blocks = list(zip(batches, futures, strict=True))
        spectrum = ChunkedSpectrum(x.shape, exponent, 0, blocks, self.compute, self.budget)
        with np.errstate(all="ignore"):
            spectrum.norm = spectrum.norm_of(*spectrum.map(_energies, label="Transforming"))
        return spectrum


@contextmanager
def connected(address: str) -> Iterator[Any]:
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(f"--scheduler {address} is no address. Write tcp://HOST:PORT.") from error
    except (OSError, RuntimeError) as error:
        raise WorkError(
            f"The Dask scheduler at {address} cannot be reached. Check the address and that it "
            "is running, or leave out --scheduler to work on this machine."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError as error:
            raise WorkError(
                f"The scheduler at {address} has no workers. Start one with `dask worker`."
            ) from error
        yield client
