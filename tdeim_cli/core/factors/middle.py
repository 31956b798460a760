"""The middle tensor U for chosen slices C and R, and the true error of C ∗ U ∗ R."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...base.arrays import EPS, Array, Stack, Tensor, adjoint, energy
from ...base.threads import map_threads, thread_count
from ..matrix import linalg
from ..matrix.linalg import upper_inverse
from ..tubal import fourier
from ..tubal.spectrum import Kernel, Spectrum, joined
from ..tubal.tsvd import residual_energy
from .fit import sides
from .projection import Picks, Projection

# Rounding is all but orthogonal to the error, so at this share it changes it by less than 1e-6.
NEGLIGIBLE = 3e-5
# Below this share of the largest, a singular vector of C or R is mostly rounding.
FACTORED_CUTOFF = 8 * EPS


@dataclass(frozen=True)
class Solution:
    """In the spectrum's scale. `rounding` estimates how far rounding moves C ∗ U ∗ R."""

    picks: Picks
    middle: Tensor
    error: float
    rounding: float
    factors: tuple[Stack, ...] = ()


def _in_threads(function: Callable[..., tuple[Array, ...]], *stacks: Stack) -> tuple[Array, ...]:
    count = min(thread_count(), len(stacks[0]))
    shares = list(zip(*(np.array_split(stack, count) for stack in stacks), strict=True))
    return joined(map_threads(lambda share: function(*share), shares, size=4 * stacks[0].size))


def _product_residual(slices: Stack, *middle: Stack, picks: Picks) -> tuple[Array]:
    left, right = sides(slices.take(picks.cols, axis=2), middle, slices.take(picks.rows, axis=1))
    if not np.iscomplexobj(slices):
        left, right = left.real, right.real
    return residual_energy(slices, left, right)


def _sketched_residual(slices: Stack, sketch: Stack, *middle: Stack, picks: Picks) -> tuple[Array]:
    left, right = sides(slices.take(picks.cols, axis=2), middle, sketch[:, picks.rows])
    return (energy(left @ right - sketch),)


def _true_error(spectrum: Spectrum, projection: Projection, *middle: Stack) -> float:
    kernel: Kernel = _product_residual
    if projection.sketch is not None:
        kernel, middle = _sketched_residual, (projection.sketch, *middle)
    return spectrum.norm_of(*spectrum.map(partial(kernel, picks=projection.picks), *middle))


def _measured(spectrum: Spectrum, projection: Projection, stack: Stack) -> Solution:
    """The error of the middle tensor as it is returned: real, and rounded to float64."""
    middle = fourier.inverse(stack, spectrum.shape[2])
    stack = fourier.forward(middle)
    (misfit,) = _in_threads(
        lambda left, u, right, inside: (energy(left @ u @ right - inside),),
        *(projection.left, stack, projection.right, projection.inside),
    )
    error = spectrum.norm_of(projection.outside + misfit)
    gains = energy(projection.left) * energy(projection.right)
    entry = float(np.linalg.norm(middle)) / math.sqrt(middle[:, :, 0].size)
    rounding = EPS * (entry * spectrum.norm_of(gains) + spectrum.norm)
    if rounding > NEGLIGIBLE * error:
        # The order of the multiplications now shows, so measure them as `reconstruct` does them.
        error = _true_error(spectrum, projection, stack)
    return Solution(projection.picks, middle, error, rounding)


def _by_inverses(left: Stack, inside: Stack, right: Stack) -> tuple[Array, ...]:
    with np.errstate(all="ignore"):
        left_inverse, right_inverse = upper_inverse(left), adjoint(upper_inverse(adjoint(right)))
        return left_inverse @ inside @ right_inverse, energy(left_inverse), energy(right_inverse)


def optimal(spectrum: Spectrum, projection: Projection) -> Solution:
    """U = C⁺ ∗ X ∗ R⁺, the least-squares middle tensor."""
    left, inside, right = projection.left, projection.inside, projection.right
    with suppress(np.linalg.LinAlgError):
        stack, *inverses = _in_threads(_by_inverses, left, inside, right)
        condition = math.prod(
            math.sqrt(float(energy(factor).max()) * float(inverse.max()))
            for factor, inverse in zip((left, right), inverses, strict=True)
        )
        if condition * EPS * spectrum.norm < NEGLIGIBLE * spectrum.norm_of(projection.outside):
            return _measured(spectrum, projection, stack)
    return _by_svd(spectrum, projection)


def _singular_form(spectrum: Spectrum, projection: Projection) -> tuple[Array, ...]:
    """Vc, Σc, Ucᴴ·X·Vr, Σr and Urᴴ, where C = Uc·Σc·Vcᴴ and R = Ur·Σr·Vrᴴ in each slice."""

    def decompose(c: Stack, inside: Stack, r: Stack) -> tuple[Array, ...]:
        (uc, sc, vch), (ur, sr, vrh) = linalg.svd(c), linalg.svd(r)
        return adjoint(vch), sc, adjoint(uc) @ inside @ adjoint(vrh), sr, adjoint(ur)

    return _in_threads(decompose, projection.left, projection.inside, projection.right)


def _by_svd(spectrum: Spectrum, projection: Projection) -> Solution:
    """For nearly dependent slices, in the singular vectors of C and R."""
    vc, sc, signal, sr, urh = _singular_form(spectrum, projection)
    gains = (
        linalg.reciprocal(sc, linalg.cutoff(sc.max(), spectrum.shape[0]))[:, :, None]
        * linalg.reciprocal(sr, linalg.cutoff(sr.max(), spectrum.shape[1]))[:, None, :]
    )

    def solution(kept: Array) -> Solution:
        return _measured(spectrum, projection, vc @ (signal * kept) @ urh)

    # An entry with so large a gain brings more rounding into C ∗ U ∗ R than it brings signal.
    harmful = gains * sc.max() * sr.max() * EPS > projection.picks.rank
    damped = solution(gains * ~harmful)
    if spectrum.norm_of(energy(signal * harmful)) <= 0.9 * damped.error:
        return damped
    # Where the gains come from badly scaled slices, and not from cancellation, they do no harm.
    return min(damped, solution(gains), key=lambda found: found.error)


def factored(spectrum: Spectrum, projection: Projection) -> Solution:
    """The optimal U as three factors. With the outer two multiplied into C and R first, no step
    is as large as U is, so nearly dependent slices cost no digits."""
    vc, sc, signal, sr, urh = _singular_form(spectrum, projection)
    over_c, over_r = (linalg.reciprocal(s, FACTORED_CUTOFF * s.max()) for s in (sc, sr))
    parts = (vc * over_c[:, None, :], signal, over_r[:, :, None] * urh)
    factors = tuple(part.astype(np.complex128) for part in parts)
    for factor in factors:
        factor.imag[fourier.real_frequencies(spectrum.shape[2])] = 0
    middle = fourier.inverse(factors[0] @ signal @ factors[2], spectrum.shape[2])
    error = _true_error(spectrum, projection, *factors)
    return Solution(projection.picks, middle, error, EPS * spectrum.norm, factors)


def intersection(spectrum: Spectrum, projection: Projection) -> Solution:
    """U = X[rows, cols]⁺, with which C ∗ U ∗ R interpolates the chosen slices."""
    return _measured(spectrum, projection, linalg.pseudoinverse(projection.crossing))


MIDDLES = {"optimal": optimal, "factored": factored, "intersection": intersection}
