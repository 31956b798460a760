"""A low-rank surrogate for a tensor, fitted to the slices that were read and to a sample of tubes.

In every Fourier slice, the surrogate is S = Qc·core·Qrᴴ, with the bases of the lateral and of the
horizontal slices that were read. It stands in for the tensor X wherever `cur` would make a pass
over that: to choose the slices, to find their middle tensor, and for most of its error.

Two samples of tubes are read. The core is fitted to the crossing of some rows and columns. The
probes are scattered tubes, drawn independently of those, from which errors are estimated.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...base.arrays import EPS, Array, Indices, Stack, adjoint, energy, flat_shape, squared
from ...base.threads import single_threaded_blas
from ..factors.middle import three_factors
from ..factors.picks import Counts, Picks
from ..factors.solution import Solution, in_threads, with_zero_middle
from ..matrix import linalg
from ..selectors.stratified import representatives, swapped_picks
from ..tubal.spectrum import Scaling, scale_exponent, scaled
from ..tubal.tsvd import Basis
from .slices import Cross

OVERSAMPLING = 3  # further rows and columns in the crossing, for each slice that was read
PROBES = 2000
CANDIDATES = 500  # rows and columns among which slices are chosen, beside those that were read
WORST_TUBES = 4  # how many of the sampled tubes that S fits worst are reported
# The sampled rows of a basis have singular values near 1. One below this was all but missed.
LEAST_SINGULAR_VALUE = 1e-6


class _Sample(NamedTuple):
    """Some rows, or some columns. Those whose slices were read come first."""

    indices: Indices
    weights: Array  # 1 / √(the probability of being in the sample)


class _Residuals(NamedTuple):
    """X − S in a sample of tubes."""

    tubes: Picks  # a row and a column for each tube
    values: Array  # (frequencies, tubes)
    weights: Array  # (tubes,): how many of the tensor's tubes each one stands for


@dataclass(frozen=True)
class Surrogate:
    """The surrogate S. Its core and its errors are in the scale of `scaling`.

    The cross may read more slices between `choose` and `solve`, but not before `choose`.
    """

    cross: Cross
    core: Stack  # (frequencies, lateral slices, horizontal slices)
    scaling: Scaling
    error: float  # an estimate of ‖X − S‖
    probes: _Residuals
    worst: Picks  # the rows and the columns of the sampled tubes that S fits worst
    candidates: Picks  # enough rows and columns to stand for all, when slices are chosen

    @property
    def rel_error(self) -> float:
        """An estimate of ‖X − S‖ / ‖X‖."""
        return self.scaling.relative(self.error)

    def choose(self, rank: int, among: Picks) -> Picks:
        """Return `rank` of these rows and columns, chosen on S as `stratified` would on X."""
        # A few frequencies stand for all.
        frequencies, weights = representatives(energy(self.core), self.cross.transform.weights)
        q_c = self.cross.lateral.basis[np.ix_(frequencies, among.rows)]
        q_r = self.cross.horizontal.basis[np.ix_(frequencies, among.cols)]
        with single_threaded_blas():
            u, s, vh = linalg.svd(self.core[frequencies])
            basis = Basis(q_c @ u, s, q_r @ adjoint(vh), weights)
            positions = swapped_picks(basis, Counts(rank, rank))
        return Picks(among.rows[positions.rows], among.cols[positions.cols])

    @np.errstate(over="ignore", invalid="ignore")  # The inverse of a tiny slice can overflow.
    def solve(self, picks: Picks) -> Solution:
        """Return U = C⁺ ∗ S ∗ R⁺ for slices that have been read, with an estimate of its error."""
        cross = self.cross
        exponent = self.scaling.exponent
        # C = Qc·small_c and R = small_r·Qrᴴ, so all the rest is done on small matrices.
        small_c = scaled(cross.lateral.coordinates_of(picks.cols), exponent)
        small_r = adjoint(scaled(cross.horizontal.coordinates_of(picks.rows), exponent))
        # Any slices that were read after the fit have extended the bases, and S is 0 along those.
        frequencies, height, width = self.core.shape
        core = np.zeros((frequencies, len(cross.lateral), len(cross.horizontal)), self.core.dtype)
        core[:, :height, :width] = self.core

        with single_threaded_blas():
            first, second, third = three_factors(small_c, core, small_r, cross.transform)  # of U
            left_out = core - (small_c @ first) @ second @ (third @ small_r)  # S − C·U·R
            middle = cross.transform.inverse(first @ second @ third)
        if not np.isfinite(middle).all():
            return with_zero_middle(self.scaling, picks)
        at_probes = cross.tubes_of(left_out, self.probes.tubes)
        error = _error_of_fit(left_out, at_probes, self.error, self.probes, cross.transform.weights)
        return Solution(picks, middle, error, EPS * self.scaling.norm, (first, second, third))


def sampled_tubes(width: int) -> int:
    """Return the most tubes that `fit_surrogate` reads, with so many slices on each side."""
    return (OVERSAMPLING * width) ** 2 + PROBES


def fit_surrogate(cross: Cross, rng: Generator) -> Surrogate:
    """Read a crossing and the probes, fit the core to the first, and estimate its error."""
    reader, transform = cross.reader, cross.transform
    rows_read, cols_read = cross.indices
    row_probabilities = cross.lateral.other_side_probabilities()
    col_probabilities = cross.horizontal.other_side_probabilities()

    rows = _sample(row_probabilities, rows_read, OVERSAMPLING * len(rows_read), rng)
    cols = _sample(col_probabilities, cols_read, OVERSAMPLING * len(cols_read), rng)
    new_tubes = reader.crossing(rows.indices[len(rows_read) :], cols.indices[len(cols_read) :])
    probes = Picks(_draws(row_probabilities, rng), _draws(col_probabilities, rng))
    probe_tubes = reader.tubes(probes.rows[:, None], probes.cols[:, None])

    seen = [cross.lateral.coordinates, cross.horizontal.coordinates, new_tubes, probe_tubes]
    exponent = max((scale_exponent(values) for values in seen if values.any()), default=0)
    new_crossing = transform.forward(scaled(new_tubes, exponent))
    core, in_crossing = _fit_core(cross, rows, cols, new_crossing, exponent)

    x_at_probes = transform.forward(scaled(probe_tubes, exponent))[:, :, 0]
    expected_draws = PROBES * row_probabilities[probes.rows] * col_probabilities[probes.cols]
    s_at_probes = cross.tubes_of(core, probes)
    at_probes = _Residuals(probes, x_at_probes - s_at_probes, 1 / expected_draws)
    error, worst = _error_and_worst_tubes([at_probes, in_crossing], transform.weights)

    # ‖X‖ is the error of a fit that leaves out all of S.
    norm = _error_of_fit(core, s_at_probes, error, at_probes, transform.weights)
    scaling = Scaling(flat_shape(reader.shape), transform, exponent, norm)
    candidates = Picks(
        _sample(row_probabilities, rows_read, CANDIDATES, rng).indices,
        _sample(col_probabilities, cols_read, CANDIDATES, rng).indices,
    )
    return Surrogate(cross, core, scaling, error, at_probes, worst, candidates)


def _fit_core(
    cross: Cross, rows: _Sample, cols: _Sample, new_crossing: Stack, exponent: int
) -> tuple[Stack, _Residuals]:
    """Fit the core to the crossing of these rows and columns, by weighted least squares.

    `new_crossing` is the part of it outside the slices that were read. The rest comes from those.
    """
    lateral, horizontal = cross.lateral, cross.horizontal

    def fit(
        q_c: Stack, c_coordinates: Stack, q_r: Stack, r_coordinates: Stack, new: Stack
    ) -> tuple[Stack, Stack]:
        top = adjoint(q_r @ r_coordinates)  # the rows that were read
        bottom_left = q_c[:, len(horizontal) :] @ c_coordinates  # the rest of the columns read
        crossing = np.block([[top], [bottom_left, new]])
        left = _weighted_pseudoinverse(q_c, rows.weights)
        right = _weighted_pseudoinverse(q_r, cols.weights)
        core = left @ crossing @ adjoint(right)
        return core, crossing - q_c @ core @ adjoint(q_r)

    core, residuals = in_threads(
        fit,
        lateral.basis[:, rows.indices],
        scaled(lateral.coordinates, exponent),
        horizontal.basis[:, cols.indices],
        scaled(horizontal.coordinates, exponent),
        new_crossing,
    )
    i, j = np.meshgrid(rows.indices, cols.indices, indexing="ij")
    weights = np.outer(rows.weights, cols.weights).ravel() ** 2
    return core, _Residuals(Picks(i.ravel(), j.ravel()), residuals.reshape(len(core), -1), weights)


def _weighted_pseudoinverse(q: Stack, weights: Array) -> Stack:
    """Return the matrices that take any b to the y with the least ‖weights · (q·y − b)‖."""
    inverse: Stack = linalg.pseudoinverse(q * weights[:, None], LEAST_SINGULAR_VALUE) * weights
    return inverse


def _error_and_worst_tubes(samples: list[_Residuals], parseval: Array) -> tuple[float, Picks]:
    """Return the largest of the samples' estimates of ‖X − S‖, and that sample's worst tubes.

    The crossing's estimate is too low, since the core was fitted to it. But it has more tubes than
    the probes, so it may touch a small feature that they miss.
    """
    terms = [parseval @ squared(sample.values) * sample.weights for sample in samples]
    largest = int(np.argmax([term.sum() for term in terms]))
    worst = np.argsort(terms[largest])[-WORST_TUBES:]
    rows, cols = samples[largest].tubes
    return math.sqrt(terms[largest].sum()), Picks(rows[worst], cols[worst])


def _error_of_fit(
    d_core: Stack, d_at_probes: Array, error: float, probes: _Residuals, parseval: Array
) -> float:
    """Estimate ‖X − F‖ for a fit F = S − D, where D = Qc·d_core·Qrᴴ and `error` is ‖X − S‖.

    Its square is ‖D‖² + ‖X − S‖² + 2·Re⟨X − S, D⟩. The first term is usually the largest, and it
    is exact. Only the other two rest on a sample. `parseval` has the weights of the frequencies.
    """
    energy_left_out = parseval @ energy(d_core)
    products = probes.values.conj() * d_at_probes
    inner_product = parseval @ products.real @ probes.weights
    total = energy_left_out + error**2 + 2 * inner_product
    # An unlucky sample must not cancel the error, so it is never less than either square.
    return math.sqrt(max(total, energy_left_out, error**2))


def _sample(probabilities: Array, certain: Indices, count: int, rng: Generator) -> _Sample:
    """Return the certain indices and at most `count` others, by systematic sampling.

    The others' inclusion probabilities are laid end to end from a random start, and an index is
    taken if a whole number falls in its interval. That is more even than independent draws are.
    """
    others = probabilities.copy()
    others[certain] = 0
    inclusion = np.minimum(1, count * others / others.sum())
    ends = np.floor(rng.random() + np.cumsum(inclusion))
    drawn = np.flatnonzero(np.diff(ends, prepend=0))
    weights = np.concatenate([np.ones(len(certain)), inclusion[drawn] ** -0.5])
    return _Sample(np.concatenate([certain, drawn]), weights)


def _draws(probabilities: Array, rng: Generator) -> Indices:
    """Return an index for every probe, at evenly spaced quantiles and in a random order."""
    cumulative = np.cumsum(probabilities)
    quantiles = (np.arange(PROBES) + rng.random()) / PROBES
    return rng.permutation(np.searchsorted(cumulative, quantiles * cumulative[-1]))
