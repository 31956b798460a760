"""The three kinds of middle tensor U for chosen slices C and R."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...base.arrays import EPS, Array, Stack, adjoint, energy
from ..matrix import linalg
from ..tubal.spectrum import Spectrum
from ..tubal.transform import Transform
from .projection import Projection
from .solution import NEGLIGIBLE, Solution, in_threads, measured, true_error, with_zero_middle

# Below this share of the largest, a singular value of C or R is mostly rounding.
FACTORED_CUTOFF = 8 * EPS
# If pruning U causes more than this share of the error, the whole U is tried as well.
PRUNING_SUSPECT = 0.9

# The inverse of a tiny slice can overflow. Every kind of middle tensor looks for that afterwards.
_allowing_overflow = np.errstate(over="ignore", invalid="ignore")


class _ByInverses(NamedTuple):
    """The optimal U from the inverses of the two triangles, and how large those were."""

    middle: Stack
    c_inverse_energy: Array  # (frequencies,)
    r_inverse_energy: Array


class _SingularForm(NamedTuple):
    """X in the singular vectors of C = Uc·diag(sc)·Vcᴴ and R = Ur·diag(sr)·Vrᴴ.

    The optimal middle tensor is Vc·diag(1/sc)·signal·diag(1/sr)·Urᴴ.
    """

    vc: Stack
    sc: Array
    signal: Stack  # Ucᴴ·X·Vr
    sr: Array
    urh: Stack


@_allowing_overflow
def optimal(spectrum: Spectrum, projection: Projection) -> Solution:
    """Return U = C⁺ ∗ X ∗ R⁺, the least-squares middle tensor of the paper's theorem.

    Inverting two triangles is enough, unless the chosen slices are nearly dependent.
    """
    small_c = projection.small_c
    small_r = projection.small_r
    with suppress(np.linalg.LinAlgError):
        result = _ByInverses(*in_threads(_invert, small_c, projection.small_x, small_r))
        c_condition = _condition(small_c, result.c_inverse_energy)
        r_condition = _condition(small_r, result.r_inverse_energy)
        most_rounding = c_condition * r_condition * EPS * spectrum.norm
        least_error = spectrum.norm_of(projection.outside)
        if most_rounding < NEGLIGIBLE * least_error:
            return measured(spectrum, projection, result.middle)
    return _optimal_by_svd(spectrum, projection)


def _invert(small_c: Stack, small_x: Stack, small_r: Stack) -> _ByInverses:
    """Return small_c⁻¹·small_x·small_r⁻¹. An overflow shows in the energies."""
    with np.errstate(all="ignore"):
        c_inverse = linalg.upper_inverse(small_c)
        r_inverse = adjoint(linalg.upper_inverse(adjoint(small_r)))
        middle = c_inverse @ small_x @ r_inverse
        return _ByInverses(middle, energy(c_inverse), energy(r_inverse))


def _condition(triangles: Stack, inverse_energies: Array) -> float:
    """Return a bound on the condition number of all the Fourier slices together."""
    return math.sqrt(float(energy(triangles).max()) * float(inverse_energies.max()))


def _optimal_by_svd(spectrum: Spectrum, projection: Projection) -> Solution:
    """Return the optimal U for nearly dependent slices, without the parts that would do harm."""
    m, n, _ = spectrum.shape
    form = _singular_form(projection.small_c, projection.small_x, projection.small_r)
    vc, sc, signal, sr, urh = form
    over_sc = linalg.reciprocal(sc, linalg.cutoff(sc.max(), m))
    over_sr = linalg.reciprocal(sr, linalg.cutoff(sr.max(), n))
    gains = over_sc[:, :, None] * over_sr[:, None, :]  # one for every entry of the signal

    # An entry of the signal adds gain·signal to U. Rounding U turns eps of that into noise, spread
    # evenly over rank² directions, so that each gets 1 / rank of its norm. C and R magnify the
    # strongest direction by sc.max()·sr.max(). If the result exceeds the signal, the entry is
    # pruned: it is set to zero.
    is_harmful = gains * sc.max() * sr.max() * EPS > projection.picks.rank
    pruned_gains = gains * ~is_harmful
    pruned = measured(spectrum, projection, vc @ (signal * pruned_gains) @ urh)
    left_out = spectrum.norm_of(energy(signal * is_harmful))
    if left_out <= PRUNING_SUSPECT * pruned.error:
        return pruned

    # Where the gains come from badly scaled slices, and not from cancellation, they do no harm.
    whole = measured(spectrum, projection, vc @ (signal * gains) @ urh)
    return whole if whole.error < pruned.error else pruned


def _singular_form(small_c: Stack, small_x: Stack, small_r: Stack) -> _SingularForm:
    """Return X in the singular vectors of C and R, which are found from their small forms."""

    def decompose(small_c: Stack, small_x: Stack, small_r: Stack) -> _SingularForm:
        uc, sc, vch = linalg.svd(small_c)
        ur, sr, vrh = linalg.svd(small_r)
        signal = adjoint(uc) @ small_x @ adjoint(vrh)
        return _SingularForm(adjoint(vch), sc, signal, sr, adjoint(ur))

    return _SingularForm(*in_threads(decompose, small_c, small_x, small_r))


@_allowing_overflow
def factored(spectrum: Spectrum, projection: Projection) -> Solution:
    """Return the optimal U as three factors."""
    transform = spectrum.transform
    factors = three_factors(projection.small_c, projection.small_x, projection.small_r, transform)
    first, second, third = factors
    middle = transform.inverse(first @ second @ third)
    if not np.isfinite(middle).all():
        return with_zero_middle(spectrum, projection.picks)
    return Solution(
        picks=projection.picks,
        middle=middle,
        error=true_error(spectrum, projection, factors),
        rounding=EPS * spectrum.norm,
        factors=factors,
    )


def three_factors(
    small_c: Stack, small_x: Stack, small_r: Stack, transform: Transform
) -> tuple[Stack, Stack, Stack]:
    """Return three stacks whose product is C⁺·X·R⁺, from C, X and R in orthonormal bases.

    The outer two are multiplied into C and R first, which makes those orthonormal. No step is then
    as large as U is, so nearly dependent slices cost no digits.
    """
    vc, sc, signal, sr, urh = _singular_form(small_c, small_x, small_r)
    over_sc = linalg.reciprocal(sc, FACTORED_CUTOFF * sc.max())
    over_sr = linalg.reciprocal(sr, FACTORED_CUTOFF * sr.max())
    first = _as_transformed(vc * over_sc[:, None, :], transform)
    second = _as_transformed(signal, transform)
    third = _as_transformed(over_sr[:, :, None] * urh, transform)
    return first, second, third


def _as_transformed(stack: Stack, transform: Transform) -> Stack:
    """Return a copy in the type of the transform's stacks, whose real slices are exactly real."""
    result = stack.astype(transform.stack_dtype)
    result[transform.is_real] = stack[transform.is_real].real
    return result


@_allowing_overflow
def intersection(spectrum: Spectrum, projection: Projection) -> Solution:
    """Return U = X[rows, cols]⁺, the pseudoinverse of the tubes where the chosen slices cross.

    If those can be inverted, C ∗ U ∗ R reproduces the chosen slices exactly.
    """
    return measured(spectrum, projection, linalg.pseudoinverse(projection.crossing))


MIDDLES = {"optimal": optimal, "factored": factored, "intersection": intersection}
