"""Tubal CUR in PyTorch, as someone who wants speed would write it.

It works in float64, in batches of Fourier slices. The real slices get their basis in real
arithmetic, TDEIM is an elimination with no solve, U comes from two QR factorisations, and the error
is a difference of energies. It checks neither its input nor its accuracy.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
import torch
from torch import Tensor


class Basis(NamedTuple):
    u: Tensor
    s: Tensor
    v: Tensor


class Interpolation(NamedTuple):
    picks: list[int]
    energies: list[Tensor]  # of the tubes of each step's residual


# Takes the (frequencies, m, n) slices and a rank, and returns their truncated SVDs.
Route: TypeAlias = Callable[[Tensor, int], Basis]


def by_svd(slices: Tensor, rank: int) -> Basis:
    u, s, vh = torch.linalg.svd(slices, full_matrices=False)
    return Basis(u[:, :, :rank], s[:, :rank], vh[:, :rank].mH)


def by_eigh(slices: Tensor, rank: int) -> Basis:
    if slices.shape[1] > slices.shape[2]:  # The other Gram matrix is the smaller.
        v, s, u = by_eigh(slices.mH, rank)
        return Basis(u, s, v)
    squares, vectors = torch.linalg.eigh(slices @ slices.mH)  # ascending
    u = vectors[:, :, -rank:].flip(-1)
    s = squares[:, -rank:].flip(-1).sqrt()
    return Basis(u, s, (u.mH @ slices).mH / s[:, None])


def by_svd_lowrank(slices: Tensor, rank: int, q: int, niter: int) -> Basis:
    torch.manual_seed(0)
    u, s, v = torch.svd_lowrank(slices, q=q, niter=niter)
    return Basis(u[:, :, :rank], s[:, :rank], v[:, :, :rank])


def svd_lowrank(q: int, niter: int) -> Route:
    """Return the randomized route with `q` columns and `niter` power iterations."""
    return partial(by_svd_lowrank, q=q, niter=niter)


def in_threads(route: Route) -> Route:
    """Return the route with a thread for each part of the slices, in place of PyTorch's own."""

    def threaded(slices: Tensor, rank: int) -> Basis:
        parts = slices.chunk(torch.get_num_threads())
        return joined(map_threads(partial(route, rank=rank), parts))

    return threaded


def map_threads(function: Callable, items: Sequence) -> list:
    """Return the function of every item, with one of PyTorch's threads for each at a time."""
    threads = torch.get_num_threads()
    with ThreadPoolExecutor(threads, initializer=torch.set_num_threads, initargs=[1]) as pool:
        results = list(pool.map(function, items))
    torch.set_num_threads(threads)
    return results


def joined(parts: list[Basis]) -> Basis:
    return Basis(*map(torch.cat, zip(*parts, strict=True)))


def tdeim(basis: Tensor, weights: Tensor) -> Interpolation:
    residuals = basis.mT.resolve_conj().clone(memory_format=torch.contiguous_format)
    picks = []
    energies = []
    for j in range(residuals.shape[1]):
        residual = residuals[:, j]  # (frequencies, n)
        energies.append(weights @ (residual.real**2 + residual.imag**2))
        pick = int(energies[-1].argmax())
        picks.append(pick)
        later = residuals[:, j + 1 :]
        multiples = later[:, :, pick] / residual[:, pick, None]
        later.addcmul_(multiples[:, :, None], residual[:, None], value=-1)
    return Interpolation(picks, energies)


def energy(stack: Tensor) -> Tensor:
    reals = torch.view_as_real(stack) if stack.is_complex() else stack
    return reals.flatten(1).norm(dim=1) ** 2


def transform(x: np.ndarray) -> tuple[Tensor, Tensor]:
    """Return the half spectrum, and Parseval's weight for each of its slices."""
    n3 = x.shape[2]
    slices = torch.fft.rfft(torch.from_numpy(x).double().permute(2, 0, 1), dim=0).contiguous()
    weights = torch.full((len(slices),), 2 / n3, dtype=torch.float64)
    weights[[0] if n3 % 2 else [0, -1]] = 1 / n3
    return slices, weights


def real_and_complex(slices: Tensor, n3: int) -> list[Tensor]:
    """Return a half spectrum as consecutive batches, of which the real ones have a real type."""
    first, complex_slices, last = slices.tensor_split([1, (n3 + 1) // 2])
    batches = [first.real.contiguous(), complex_slices, last.real.contiguous()]
    return [batch for batch in batches if len(batch)]


def cur(x: np.ndarray, rank: int, route: Route) -> tuple[list[int], list[int], float]:
    """Return the rows, the columns and the absolute error."""
    n3 = x.shape[2]
    slices, weights = transform(x)
    u, _, v = joined([route(batch, rank) for batch in real_and_complex(slices, n3)])
    rows = tdeim(u, weights).picks
    cols = tdeim(v, weights).picks

    q_c, c_triangle = torch.linalg.qr(slices[:, :, cols])
    q_r, r_triangle = torch.linalg.qr(slices[:, rows].mH)
    small_x = q_c.mH @ slices @ q_r
    middle = torch.linalg.solve_triangular(c_triangle, small_x, upper=True)
    middle = torch.linalg.solve_triangular(r_triangle.mH, middle, upper=False, left=False)
    torch.fft.irfft(middle, n3, dim=0)  # U itself, which a user wants, so its time counts
    error = (weights @ (energy(slices) - energy(small_x))).sqrt()
    return rows, cols, float(error)
