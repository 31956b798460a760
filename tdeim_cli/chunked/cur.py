"""Tubal CUR in chunks, of a Dask array or of a file.

Only `cluster.py` imports `distributed`, so it is itself imported only when there is a cluster.
"""

from __future__ import annotations

import math
import sys
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, cast

import dask.array as da
import numpy as np
from dask.delayed import Delayed

from ..base.arrays import Tensor
from ..base.checks import check_layout
from ..base.errors import InputError
from ..base.outliers import search_for_outliers
from ..core.cur import Request, cur_of_spectrum
from ..core.factors.fit import Fit
from ..core.tubal.spectrum import is_well_scaled
from ..core.tubal.transform import transform_for
from ..formats.access.source import Source
from .blocks import Blocks, lazy_array
from .budget import Budget
from .local import on_this_machine
from .spectrum import ChunkedSpectrum

if TYPE_CHECKING:
    from distributed import Client


class Backend(Protocol):
    """Where the tasks run and the spectrum is stored: `local.Local` or `cluster.Cluster`."""

    def compute(self, tasks: list[Delayed], label: str) -> list[Any]:
        """Run tasks under a progress label, and return their results in order."""

    def blocks(self, x: da.Array) -> Blocks:
        """Return `x` cut into blocks that fit the budget."""

    def transform(self, blocks: Blocks, exponent: int) -> ChunkedSpectrum:
        """Store the spectrum of the tensor over 2**exponent, and return it."""


def cur_of_array(x: Any, request: Request) -> Fit:
    """Decompose a Dask array, on the active client's cluster or else on this machine."""
    # Dask gives NaN for a length that it cannot know without computing.
    if any(math.isnan(side) for side in x.shape):
        raise InputError("The Dask array's shape is unknown. Call compute_chunk_sizes() first.")
    check_layout(x.shape, x.dtype, "the tensor")
    if x.ndim == 2:
        x = x[:, :, None]
    request = request.checked(x.shape)
    budget = Budget.within(x.shape, transform_for(request.transform, x), limit=None)
    return _cur(x, request, "the tensor", budget, client=_active_client())


def cur_of_source(
    source: Source, request: Request, limit: int | None, scheduler: str | None, scratch: Path | None
) -> Fit:
    """Decompose the tensor in a file, for a request that is already checked.

    `limit` is the memory to keep within, in bytes. The work runs on the cluster whose address is
    `scheduler`, or without one on this machine, with the spectrum in the folder `scratch`.
    """
    budget = Budget.within(source.shape, transform_for(request.transform, source), limit)
    name = str(source.path)
    if scheduler is None:
        x = lazy_array(source, budget.chunk_bytes)
        return _cur(x, request, name, budget, scratch=scratch)

    from .cluster import connected

    with connected(scheduler) as client:
        x = lazy_array(_with_absolute_path(source), budget.chunk_bytes)
        return _cur(x, request, name, budget, client=client)


def _cur(
    x: da.Array,
    request: Request,
    name: str,
    budget: Budget,
    *,
    client: Client | None = None,
    scratch: Path | None = None,
) -> Fit:
    """Transform a tensor block by block, and let the core decompose it. Messages call it `name`."""
    # A rank that cannot fit is refused before any work. Under a tolerance it is not yet known.
    budget.reserve(max(request.counts) if request.counts else 1)
    with _open_backend(budget, client, scratch) as backend:
        gapless = x.map_blocks(_without_gaps, name, meta=np.empty((0,) * x.ndim, x.dtype))
        blocks = backend.blocks(gapless)
        spectrum = _well_scaled_spectrum(backend, blocks, name)
        take_slices = partial(blocks.take, backend.compute)
        # The core only uses the tensor for a custom selector, which therefore gets the Dask array.
        fit = cur_of_spectrum(cast(Tensor, x), spectrum, take_slices, request)
    # Searching the whole tensor would cost a pass, and the picks tend to include any outliers.
    search_for_outliers(fit.R, fit.rows, f"the chosen rows of {name}")
    return fit


def _open_backend(
    budget: Budget, client: Client | None, scratch: Path | None
) -> AbstractContextManager[Backend]:
    """Return a context that gives the client's cluster, or without a client this machine."""
    if client is None:
        return on_this_machine(budget, scratch)

    from .cluster import Cluster

    return nullcontext(Cluster(budget, client))


def _without_gaps(chunk: Tensor, name: str) -> Tensor:
    """Return a chunk as a plain array, or raise an InputError if a cell of it is masked."""
    if np.ma.is_masked(chunk):
        raise InputError(
            f"{name} has missing (masked) cells, which cannot be filled in chunks. "
            "Work on a part that fits in memory, or fill them first."
        )
    return np.asarray(chunk)


def _well_scaled_spectrum(backend: Backend, blocks: Blocks, name: str) -> ChunkedSpectrum:
    """Transform the tensor, and once more with a scale if its norm is very large or small.

    NaN and infinity show in the norm too, so only such a tensor is searched for them.
    """
    spectrum = backend.transform(blocks, exponent=0)
    if is_well_scaled(spectrum.norm * spectrum.norm):
        return spectrum
    exponent = blocks.scale_exponent(backend.compute, name)
    return backend.transform(blocks, exponent)


def _active_client() -> Client | None:
    """Return the Dask client that the calling program has started, if there is one."""
    # A program that has not imported `distributed` has no client.
    distributed = sys.modules.get("distributed")
    if distributed is None:
        return None
    try:
        client: Client = distributed.get_client()
    except ValueError:
        return None
    return client


def _with_absolute_path(source: Source) -> Source:
    """Return a source that workers can read, although they have working folders of their own."""
    stored: Any = source.stored  # Those that open their file for each read have a `path`.
    path = getattr(stored, "path", None)
    if not isinstance(path, Path):
        return source
    return replace(source, stored=replace(stored, path=path.absolute()))
