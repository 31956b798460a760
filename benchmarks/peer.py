"""Tubal CUR in PyTorch, as someone who wants speed would write it.

It works in float64, in batches of Fourier slices. The real slices get their basis in real
arithmetic, TDEIM is an elimination with no solve, U comes from two QR factorisations, and the error
is a difference of energies. It checks neither its input nor its accuracy.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeAlias

import numpy as np
import torch
from torch import Tensor

# Takes the (frequencies, m, n) slices and a rank, and returns their leading u and v.
Route: TypeAlias = Callable[[Tensor, int], tuple[Tensor, Tensor]]


def by_svd(slices: Tensor, rank: int) -> tuple[Tensor, Tensor]:
    u, _, vh = torch.linalg.svd(slices, full_matrices=False)
    return u[:, :, :rank], vh[:, :rank].mH


def by_eigh(slices: Tensor, rank: int) -> tuple[Tensor, Tensor]:
    if slices.shape[1] > slices.shape[2]:  # The other Gram matrix is the smaller.
        v, u = by_eigh(slices.mH, rank)
        return u, v
    squares, vectors = torch.linalg.eigh(slices @ slices.mH)  # ascending
    u = vectors[:, :, -rank:].flip(-1)
    s = squares[:, None, -rank:].flip(-1).sqrt()
    return u, (u.mH @ slices).mH / s


def by_svd_lowrank(slices: Tensor, rank: int, q: int, niter: int) -> tuple[Tensor, Tensor]:
    torch.manual_seed(0)
    u, _, v = torch.svd_lowrank(slices, q=q, niter=niter)
    return u[:, :, :rank], v[:, :, :rank]


def svd_lowrank(q: int, niter: int) -> Route:
    """Return the randomized route with `q` columns and `niter` power iterations."""
    return partial(by_svd_lowrank, q=q, niter=niter)


def in_threads(route: Route) -> Route:
    """Return the route with a thread for each part of the slices, in place of PyTorch's own."""

    def threaded(slices: Tensor, rank: int) -> tuple[Tensor, Tensor]:
        threads = torch.get_num_threads()
        with ThreadPoolExecutor(threads, initializer=torch.set_num_threads, initargs=[1]) as pool:
            parts = list(pool.map(partial(route, rank=rank), slices.chunk(threads)))
        torch.set_num_threads(threads)
        return joined(parts)

    return threaded


def joined(parts: list[tuple[Tensor, Tensor]]) -> tuple[Tensor, Tensor]:
    us, vs = zip(*parts, strict=True)
    return torch.cat(us), torch.cat(vs)


def tdeim(basis: Tensor, weights: Tensor) -> list[int]:
    residuals = basis.mT.resolve_conj().clone(memory_format=torch.contiguous_format)
    picks = []
    for j in range(residuals.shape[1]):
        residual = residuals[:, j]  # (frequencies, n)
        pick = int((weights @ (residual.real**2 + residual.imag**2)).argmax())
        picks.append(pick)
        later = residuals[:, j + 1 :]
        multiples = later[:, :, pick] / residual[:, pick, None]
        later.addcmul_(multiples[:, :, None], residual[:, None], value=-1)
    return picks


def energy(stack: Tensor) -> Tensor:
    return torch.view_as_real(stack).flatten(1).norm(dim=1) ** 2


def cur(x: np.ndarray, rank: int, route: Route) -> tuple[list[int], list[int], float]:
    """Return the rows, the columns and the absolute error."""
    tubes = x.shape[2]
    slices = torch.fft.rfft(torch.from_numpy(x).double().permute(2, 0, 1), dim=0).contiguous()
    weights = torch.full((len(slices),), 2 / tubes, dtype=torch.float64)
    weights[[0] if tubes % 2 else [0, -1]] = 1 / tubes

    first, complex_slices, last = slices.tensor_split([1, (tubes + 1) // 2])
    batches = [first.real.contiguous(), complex_slices, last.real.contiguous()]
    u, v = joined([route(batch, rank) for batch in batches if len(batch)])
    rows = tdeim(u, weights)
    cols = tdeim(v, weights)

    q_c, c_triangle = torch.linalg.qr(slices[:, :, cols])
    q_r, r_triangle = torch.linalg.qr(slices[:, rows].mH)
    small_x = q_c.mH @ slices @ q_r
    middle = torch.linalg.solve_triangular(c_triangle, small_x, upper=True)
    middle = torch.linalg.solve_triangular(r_triangle.mH, middle, upper=False, left=False)
    torch.fft.irfft(middle, tubes, dim=0)  # U itself, which a user wants, so its time counts
    error = (weights @ (energy(slices) - energy(small_x))).sqrt()
    return rows, cols, float(error)
