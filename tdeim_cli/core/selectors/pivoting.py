"""Two later rivals of TDEIM, which pivot on the rows of a basis."""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from ...base.arrays import Array, Indices, Stack, adjoint, energy, squared
from ...base.errors import InputError
from ...base.threads import single_threaded_blas
from ..factors.picks import Counts, Picks
from ..factors.workspace import Workspace
from ..matrix import linalg, ties

# Takes the squared norms of all rows and the picks so far, and returns the next pick.
PivotRule: TypeAlias = Callable[[Array, Indices], int]

# A basis has a norm of about 1, so a row with a squared norm below this is rounding.
VANISHED = 1e-24
# A squared norm that is updated by subtraction is rounding below this share of its first value.
SUBTRACTION_NOISE = 1e-13


def t_qdeim(workspace: Workspace, counts: Counts, rng: Generator) -> Picks:
    """Pick the pivots of a pivoted QR of the basis's zero-frequency slice.

    That is how we read t-Q-DEIM (Chellappa, Feng and Benner, arXiv:2410.14519). Choose it where
    the mean along the tubes has most of the energy: on smooth data and on clips it has a lower
    error than TDEIM, at the same cost.

    Under "fft" and "dct" that slice is the mean along all the tube axes, up to a factor. Under a
    matrix it is the first slice too, which combines each tube by the matrix's first row.
    """

    def largest_pivots(side: Stack, count: int) -> Indices:
        zero_frequency = side[:1, :, :count]
        if workspace.spectrum.transform.is_real[0]:  # It is stored with the complex slices.
            zero_frequency = zero_frequency.real
        return pivots(zero_frequency, np.ones(1), count, rule=ties.best)

    sides = workspace.basis(max(counts)).sides
    return Picks(largest_pivots(sides.rows, counts.rows), largest_pivots(sides.cols, counts.cols))


def t_arp(workspace: Workspace, counts: Counts, rng: Generator) -> Picks:
    """Pick by adaptive random pivoting: every pivot is drawn in proportion to its squared norm.

    The columns come from the basis v, and the rows from a basis of those columns. This is T-ARP
    (Akdodshoev, Leplat and Ahmadi-Asl, arXiv:2606.26688). Choose it as a published random rival.
    """
    if counts.rows > counts.cols:
        raise InputError(
            "t-arp takes its rows from a basis of its columns, so it cannot pick more rows than "
            "columns. Choose another selector."
        )

    def draw(row_energies: Array, taken: Indices) -> int:
        # The highest of these is a draw in proportion to the energies, as in `sampling.py`.
        inverse_times = row_energies / rng.exponential(size=len(row_energies))
        return ties.best(inverse_times, taken)

    spectrum = workspace.spectrum
    v = workspace.basis(counts.cols).sides.cols[:, :, : counts.cols]
    cols = pivots(v, spectrum.weights, counts.cols, draw)
    q, s = spectrum.map(partial(_basis_of_columns, cols=cols))  # q: (frequencies, m, cols)
    # Vectors past a slice's numerical rank are arbitrary, and must not affect the pivots.
    is_significant = s > linalg.cutoff(s.max(), *spectrum.shape[:2])
    q = q * is_significant[:, None, :]
    rows = pivots(q[:, :, : counts.rows], spectrum.weights, counts.rows, draw)
    return Picks(rows, cols)


def _basis_of_columns(slices: Stack, cols: Indices) -> tuple[Stack, Array]:
    """Return the left singular vectors and the singular values of these columns of every slice."""
    u, s, _ = linalg.svd(slices.take(cols, axis=2))
    return u, s


def pivots(basis: Stack, weights: Array, count: int, rule: PivotRule) -> Indices:
    """Choose rows one by one, by the squared norms of their parts outside the earlier picks' span.

    Those parts are never formed. Each pick adds one direction to the span in every slice, and each
    row's squared norm loses that of its component along it.
    """
    frequencies, _, rank = basis.shape
    basis = np.ascontiguousarray(basis)  # (frequencies, n, rank)
    row_energies = np.vecdot(basis, basis).real  # (frequencies, n)
    noise = np.maximum(SUBTRACTION_NOISE * row_energies, VANISHED)
    directions = np.zeros((frequencies, count, rank), basis.dtype)  # row j is that of pick j
    picks = np.empty(count, np.intp)
    with single_threaded_blas():
        for j in range(count):
            row_energies[row_energies < noise] = 0
            picks[j] = rule(weights @ row_energies, picks[:j])
            direction = _new_direction(basis[:, [picks[j]]], earlier=directions[:, :j])
            directions[:, [j]] = direction
            row_energies -= squared(basis @ adjoint(direction))[:, :, 0]
    return picks


def _new_direction(row: Stack, earlier: Stack) -> Stack:
    """Return the unit vector along the part of a row that is orthogonal to the earlier directions.

    The row and the result are (frequencies, 1, rank). In a slice where the row adds nothing to
    the earlier ones, the result is zero.
    """
    for _ in range(2):  # The second time takes out what rounding left of them.
        row = row - (row @ adjoint(earlier)) @ earlier
    over_norm = linalg.reciprocal(np.sqrt(energy(row)), floor=math.sqrt(VANISHED))
    direction: Stack = row * over_norm[:, None, None]
    return direction
