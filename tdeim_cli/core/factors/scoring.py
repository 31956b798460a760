"""The errors of many picks on one tensor, without a pass over it for each."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from ...base.arrays import EPS, Stack, adjoint, energy
from ..matrix import linalg
from ..tubal.spectrum import Spectrum
from ..tubal.tsvd import Basis, compute_basis, residual_energy
from .middle import NEGLIGIBLE, optimal
from .projection import Picks, Projection

ACCURACY = 1e-8  # the relative error that a score's own estimate must stay below
GRAM_MEMORY = 2.7  # times the tensor in float64
SMOOTH = 2e-3  # With a relative error below this, a difference of squares has too few digits.
LARGEST_NUMERICAL_RANK = 80


class Score(NamedTuple):
    error: float
    rounding: float


# None means that this way cannot vouch for these picks.
Scorer = Callable[[Picks], Score | None]


def _fill_grams(slices: Stack, grams: Stack, triple: Stack) -> tuple[()]:
    """X·Xᴴ and Xᴴ·X are Hermitian, so one takes the upper triangle and the other the lower."""
    (_, m, n), turned = slices.shape, adjoint(slices)
    of_rows = slices @ turned
    triple[:] = turned @ of_rows
    np.copyto(grams[:, :m, 1 : m + 1], of_rows, where=np.tri(m, dtype=bool).T)
    np.copyto(grams[:, :n, :n], turned @ slices, where=np.tri(n, dtype=bool))
    return ()


class _ByGrams:
    """With CᴴC = L·Lᴴ and R·Rᴴ = Tᴴ·T, the part of X that C and R keep is L⁻¹·CᴴXRᴴ·T⁻¹."""

    def __init__(self, spectrum: Spectrum, energies: Stack) -> None:
        (m, n, _), count = spectrum.shape, len(energies)
        self._spectrum, self._energies = spectrum, energies
        self._grams = np.zeros((count, max(m, n), max(m, n) + 1), complex)
        self._triple = np.zeros((count, n, m), complex)
        spectrum.map(_fill_grams, self._grams, self._triple, label="Preparing the scores")

    def __call__(self, picks: Picks) -> Score | None:
        rows, cols = map(np.sort, picks)
        spectrum, weights = self._spectrum, self._spectrum.weights
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            left = adjoint(np.linalg.cholesky(self._grams[:, cols[:, None], cols]))
            right = np.linalg.cholesky(self._grams[:, rows[:, None], rows + 1], upper=True)
            to_qc, to_qr = linalg.upper_inverse(left), linalg.upper_inverse(right)
            inside = adjoint(to_qc) @ self._triple[:, cols[:, None], rows] @ to_qr
            squared = weights @ (self._energies - energy(inside))
            c, r = energy(left), energy(right)
            by_cols, by_rows = to_qc @ inside, inside @ adjoint(to_qr)
            middle = energy(by_cols @ adjoint(to_qr))
            rounding = EPS * (
                spectrum.norm_of(middle) / np.sqrt(inside[0].size) * spectrum.norm_of(c * r)
                + spectrum.norm
            )
            # To first order, what the rounding of each of the three Gram matrices does to it.
            doubt = (
                c * energy(by_cols) + r * energy(by_rows) + np.sqrt(c * r * middle * self._energies)
            )
            first_order = EPS * (c * energy(to_qc) + r * energy(to_qr)).max() < 1e-3
            precise = (
                first_order and EPS * (weights @ (doubt + self._energies)) < ACCURACY * squared
            )
            if precise and rounding < NEGLIGIBLE * np.sqrt(squared):
                return Score(float(np.sqrt(squared)), float(rounding))
        return None


def _in_small_space(spectrum: Spectrum, basis: Basis, sketch: Stack, picks: Picks) -> Score:
    """X is u·diag(s)·vᴴ to rounding, so C and R are known in the coordinates of u and v."""
    s = basis.s[:, :, None]
    qc, left = linalg.qr(s * adjoint(basis.v[:, picks.cols]))
    qr, right = linalg.qr(s * adjoint(basis.u[:, picks.rows]))
    inside = adjoint(qc) @ (s * qr)
    kept = qc @ inside @ adjoint(qr)
    kept[:, *np.diag_indices(basis.rank)] -= basis.s
    projection = Projection(
        picks, left, inside, adjoint(right), inside[:, :0], energy(kept), sketch
    )
    solution = optimal(spectrum, projection)  # This takes the true residual if rounding shows.
    return Score(solution.error, solution.rounding)


def fast_scorer(
    spectrum: Spectrum, energies: Stack, rank: int, least_error: float
) -> Scorer | None:
    """For the optimal middle tensor and an in-memory spectrum, up to this rank."""
    m, n, tubes = spectrum.shape
    if least_error > SMOOTH * spectrum.norm:
        # Complex values, with a few slices more while they are formed.
        size = 2 * (len(energies) + 1) * (max(m, n) ** 2 + m * n)
        return _ByGrams(spectrum, energies) if size <= GRAM_MEMORY * m * n * tubes else None
    if (width := min(LARGEST_NUMERICAL_RANK, min(m, n) // 4)) < 2 * rank:
        return None
    wide = compute_basis(spectrum, width, "randomized", 0)
    kept = max(
        rank, int(np.count_nonzero(np.sqrt(spectrum.weights @ wide.s**2) > 4 * EPS * spectrum.norm))
    )
    basis = Basis(wide.u[..., :kept], wide.s[:, :kept], wide.v[..., :kept], wide.weights)
    sketch = basis.u * basis.s[:, None, :]
    beyond = spectrum.norm_of(*spectrum.map(residual_energy, sketch, adjoint(basis.v)))
    return (
        partial(_in_small_space, spectrum, basis, sketch)
        if beyond <= 20 * EPS * spectrum.norm
        else None
    )
