"""The `stratified` selector: `refined`'s swaps on a few Fourier slices, which represent all."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...base.arrays import Array, Indices, Stack
from ...base.threads import map_threads
from ..factors.picks import Counts, Picks
from ..factors.workspace import Workspace
from ..matrix.partial_svd import Triplets
from ..tubal.bases import BASES
from ..tubal.deim import interpolation_of
from ..tubal.tsvd import Basis
from .refined import refine, sketch_rank

STRATA = 8
NEGLIGIBLE = 1e-8  # of the energy of a stratum's strongest slice


class Representatives(NamedTuple):
    """One Fourier slice from every stratum."""

    frequencies: Indices  # ascending
    weights: Array  # A slice's energy times its weight is what its stratum adds to the tensor's.


def stratified(workspace: Workspace, counts: Counts, rng: Generator) -> Picks:
    """Pick as `refined` does, but evaluate the swaps on a stratified sample of the Fourier slices.

    Only those get a basis, and the swaps start from TDEIM on that basis times its singular values.
    Choose it for a low error on a tensor with long tubes, in about the time of TDEIM. Unlike
    `refined`, it is not guaranteed to beat TDEIM.
    """
    spectrum = workspace.spectrum
    rank = max(counts)
    spectrum.reserve(rank)
    frequencies, weights = representatives(workspace.energies, spectrum.weights)
    is_wanted = np.isin(np.arange(len(spectrum.weights)), frequencies)
    width = min(sketch_rank(rank), workspace.full_rank)
    kernel = partial(_wanted_triplets, rank=width, method=workspace.method, seed=workspace.seed)
    u, s, v = spectrum.map(kernel, is_wanted, label="Finding the basis")
    return swapped_picks(Basis(u, s, v, weights), counts)


def swapped_picks(basis: Basis, counts: Counts) -> Picks:
    """Return the picks that swaps reach from TDEIM on a basis times its singular values."""
    rows, cols = _weighted_tdeim(basis, max(counts))
    return refine(basis, Picks(rows[: counts.rows], cols[: counts.cols]))


def representatives(energies: Array, weights: Array) -> Representatives:
    """Sort the Fourier slices by energy into strata, and return the median slice of every one.

    The strata grow geometrically, so the few strongest slices represent themselves.
    """
    contributions = weights * energies  # (frequencies,): they sum to the tensor's energy
    # In float32, so that rounding itself cannot order slices of equal energy.
    shares = (contributions / (contributions.max() or 1)).astype(np.float32)
    strongest_first = np.argsort(-shares, kind="stable")

    geometric_ends = np.geomspace(1, len(energies), STRATA).round()
    ends = np.maximum(geometric_ends, np.arange(1, STRATA + 1))  # at least one slice apart
    strata = [stratum for stratum in np.split(strongest_first, ends.astype(int)) if len(stratum)]
    strata = [_without_negligible(stratum, contributions) for stratum in strata]
    strata.sort(key=_median_slice)

    frequencies = np.array([_median_slice(stratum) for stratum in strata])
    totals = np.array([contributions[stratum].sum() for stratum in strata])
    new_weights = weights[frequencies]  # A slice of zeros keeps its weight.
    np.divide(totals, energies[frequencies], out=new_weights, where=energies[frequencies] > 0)
    return Representatives(frequencies, new_weights)


def _without_negligible(stratum: Indices, contributions: Array) -> Indices:
    """Return a stratum without the slices that add next to nothing to its energy.

    In band-limited data they are only rounding, and must not represent the stratum's signal.
    """
    own = contributions[stratum]
    kept: Indices = stratum[own >= NEGLIGIBLE * own.max()]
    return kept


def _median_slice(stratum: Indices) -> int:
    return int(stratum[len(stratum) // 2])


def _wanted_triplets(
    slices: Stack, is_wanted: Array, rank: int, method: str, seed: int
) -> Triplets:
    """Return the triplets of just the wanted slices of a batch, which may be none."""
    if not is_wanted.any():
        _, rows, cols = slices.shape
        return Triplets(np.empty((0, rows, rank)), np.empty((0, rank)), np.empty((0, cols, rank)))
    wanted = slices if is_wanted.all() else slices[is_wanted]  # The second is a copy.
    return BASES[method](wanted, rank, seed)


def _weighted_tdeim(basis: Basis, rank: int) -> Picks:
    """Return TDEIM's picks on the basis times its singular values, so strong slices count more."""
    s = basis.s[:, None, :rank]
    weighted_sides = [side[:, :, :rank] * s for side in basis.sides]
    tdeim = partial(interpolation_of, weights=basis.weights)
    rows, cols = map_threads(tdeim, weighted_sides, size=basis.u.size)
    return Picks(rows.picks, cols.picks)
