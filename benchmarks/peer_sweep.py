"""The table of errors of `td.compare` in PyTorch, for a tensor with no more rows than columns.

It builds on `peer.py`, and is given our way to score all draws from one Gram matrix for each
Fourier slice. It also scores nested picks at all ranks at once, which we do not. It checks neither
its input nor its accuracy. Its random numbers are NumPy's, so that its draws are ours.
"""

from collections import defaultdict
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
import torch
from torch import Tensor

from . import peer

TRIALS = 5
NESTED = ("tdeim", "top-leverage")

Case: TypeAlias = tuple[str, int]  # a selector and a rank
Draw: TypeAlias = tuple[list[int], list[int]]  # rows and columns


class Drawn(NamedTuple):
    """All that comes before the scoring."""

    batches: list[Tensor]  # of the half spectrum
    weights: Tensor
    energy: float  # the squared norm of the tensor
    floor: Tensor  # the t-SVD's absolute error at each rank
    draws: dict[Case, list[Draw]]


def drawn(x: np.ndarray, top_rank: int, route: peer.Route) -> Drawn:
    """Transform a tensor, find its basis by a route, and make the paper's five selectors' draws."""
    slices, weights = peer.transform(x)
    batches = peer.real_and_complex(slices, x.shape[2])
    u, s, v = peer.joined([route(batch, top_rank) for batch in batches])
    energy = float(weights @ peer.energy(slices))
    floor = (energy - (weights @ s**2).cumsum(0)).sqrt()

    interpolations = [peer.tdeim(side, weights) for side in (u, v)]
    leverage = [weights @ (side.abs() ** 2).sum(2) for side in (u, v)]
    highest = [scores.topk(top_rank).indices.tolist() for scores in leverage]
    draws = defaultdict(list)
    for rank in range(1, top_rank + 1):
        draws["tdeim", rank].append(tuple(side.picks[:rank] for side in interpolations))
        draws["htdeim", rank].append(tuple(hybrid(side, rank) for side in interpolations))
        draws["top-leverage", rank].append(tuple(side[:rank] for side in highest))
        for trial in range(TRIALS):
            rng = np.random.default_rng([0, rank, trial])
            sample = tuple(sampled(scores, rank, rng) for scores in leverage)
            draws["leverage-sampling", rank].append(sample)
            rng = np.random.default_rng([0, rank, trial])
            sample = tuple(rng.permutation(length)[:rank].tolist() for length in x.shape[:2])
            draws["uniform", rank].append(sample)
    return Drawn(batches, weights, energy, floor, draws)


def hybrid(interpolation: peer.Interpolation, rank: int) -> list[int]:
    """Return HTDEIM's picks of one side."""
    half = (rank + 1) // 2
    leverage = torch.stack(interpolation.energies[:half]).sum(0)
    leverage[interpolation.picks[:half]] = -1
    return interpolation.picks[:half] + leverage.topk(rank - half).indices.tolist()


def sampled(scores: Tensor, rank: int, rng: np.random.Generator) -> list[int]:
    """Draw indices without replacement, in proportion to their scores."""
    inverse_times = scores / torch.from_numpy(rng.exponential(size=len(scores)))
    return inverse_times.topk(rank).indices.tolist()


def projected(matrix: Tensor, stacks: list[tuple[Tensor, Tensor]]) -> list[Tensor]:
    """Return Qcᴴ·X·Qr for one Fourier slice X, for each stack of draws' rows and columns."""
    union = torch.cat([rows.flatten() for rows, _ in stacks]).unique()
    adjoint = matrix.mH.resolve_conj().contiguous()
    gram = matrix[union] @ adjoint
    results = []
    for rows, cols in stacks:
        ch = adjoint[cols]
        r_xh = gram[torch.searchsorted(union, rows)]
        r_gram = r_xh.gather(2, rows[:, None].expand(-1, rows.shape[1], -1))
        c_triangle = torch.linalg.cholesky(ch @ ch.mH)
        r_triangle = torch.linalg.cholesky(r_gram)
        half = torch.linalg.solve_triangular(c_triangle, ch @ r_xh.mH, upper=False)
        results.append(torch.linalg.solve_triangular(r_triangle.mH, half, upper=True, left=False))
    return results


def held_energies(matrix: Tensor, stacks: list[tuple[Tensor, Tensor]]) -> Tensor:
    """Return the energy that each draw holds of one slice, and the last stack's at every rank."""
    *others, nested = projected(matrix, stacks)
    at_every_rank = (nested.abs() ** 2).cumsum(1).cumsum(2).diagonal(dim1=1, dim2=2)
    return torch.cat([*map(peer.energy, others), at_every_rank.flatten()])


def table(x: np.ndarray, top_rank: int, route: peer.Route, threaded: bool) -> dict[Case, float]:
    """Return each selector's absolute error at each rank, as the median of its draws.

    If `threaded`, each Fourier slice is scored on one thread, and else on all of PyTorch's.
    """
    batches, weights, energy, floor, draws = drawn(x, top_rank, route)
    ranks = range(1, top_rank + 1)
    cases = [case for case in draws if case[0] not in NESTED]
    by_rank = defaultdict(list)
    for selector, rank in cases:
        by_rank[rank] += draws[selector, rank]
    nested = [draws[selector, top_rank][0] for selector in NESTED]
    stacks = [torch.tensor(some).unbind(1) for some in (*by_rank.values(), nested)]
    stacks = [(rows.contiguous(), cols) for rows, cols in stacks]

    matrices = [matrix for batch in batches for matrix in batch]
    score = partial(held_energies, stacks=stacks)
    held = peer.map_threads(score, matrices) if threaded else list(map(score, matrices))
    errors = iter((energy - weights @ torch.stack(held)).sqrt().tolist())

    # The errors come in the order of the stacks, which is that of `cases` and then the nested ones.
    cases += [(selector, rank) for selector in NESTED for rank in ranks]
    result = {case: float(np.median([next(errors) for _ in draws[case]])) for case in cases}
    return result | {("tsvd", rank): float(floor[rank - 1]) for rank in ranks}
