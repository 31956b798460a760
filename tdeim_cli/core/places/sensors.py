"""Choose the few places worth measuring, and recover all the others from them."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...base import progress
from ...base.arrays import Array, Indices, Shape, Stack, Tensor, energy
from ...base.checks import TensorWithGaps, check_choice, check_indices, check_integer, with_gaps
from ...base.errors import InputError
from ...base.gaps import occupied, share_text
from ...base.notes import note
from ...base.origin import Origin
from ...base.threads import map_threads
from ..matrix import linalg
from ..tubal import fourier
from ..tubal.spectrum import scale_exponent, scaled, transform
from ..tubal.tsvd import compute_basis
from .covariance import Covariance, Samples
from .recovery import Regression, with_estimates

PLACE_SELECTORS = ("greedy", "tdeim")
FOLDS = 5
SHARES = (0, 0.01, 0.3, 0.7, 1)  # of the pooled covariance
RIDGES = (1e-12, 1e-4, 1e-2, 1e-1)  # of each measured place's variance, taken as its noise


@dataclass(frozen=True, eq=False, repr=False)
class Sensors:
    """The places to measure, as `select` returns them, and how to recover the others.

    Attributes
    ----------
    rows : ndarray of shape (count,)
        The indices of the places, from 0 and in the order chosen.
    rel_errors : ndarray of shape (count + 1,)
        Entry k is the cross-validated error over all places with the first k measured, relative
        to the norm of the data. Entry 0 is the error of the mean.
    rel_error : float
        The last of those, with all the chosen places measured.
    selector : str
        What chose them: "greedy" or "tdeim".

    Examples
    --------
    >>> import numpy as np
    >>> import tdeim_cli as td
    >>> past = np.random.default_rng(0).normal(size=(6, 30, 24))
    >>> sensors = td.select(past, count=2, keep=[4])
    >>> int(sensors.rows[0]), sensors.rel_errors.shape
    (4, (3,))
    """

    rows: Indices
    rel_errors: Array
    selector: str
    _mean: Array  # (places, tubes), NaN where nothing was ever known
    _gains: Stack  # (frequencies, places, count)
    _covariance: Stack  # of the measured places
    _origin: Origin = field(default_factory=Origin)

    @property
    def rel_error(self) -> float:
        """The expected relative error with all the chosen places measured."""
        return float(self.rel_errors[-1])

    def __repr__(self) -> str:
        """Return a summary without the model's arrays."""
        facts = f"rows={self.rows.tolist()}, places={len(self._mean)}"
        return f"Sensors({facts}, rel_error={self.rel_error:.4g})"

    def recover(self, readings: ArrayLike) -> Tensor:
        """Estimate all the places from new readings of the chosen ones.

        Parameters
        ----------
        readings : array_like of shape (count, samples, tubes)
            The chosen places, in the order of `rows`. With one tube, a matrix will do. Readings
            that are masked or NaN are estimated from the others.

        Returns
        -------
        ndarray of shape (places, samples, tubes)
            In float64, or a matrix for a matrix. Measured values come back as measured. It is a
            masked array if some place was never known, as that stays missing.

        Raises
        ------
        ValueError
            If the shape does not match, a reading is infinite, or all of them are missing.

        Examples
        --------
        >>> import numpy as np
        >>> import tdeim_cli as td
        >>> x = np.random.default_rng(0).normal(size=(6, 30, 24))
        >>> sensors = td.select(x[:, :25], count=2)
        >>> sensors.recover(x[sensors.rows, 25:]).shape
        (6, 5, 24)
        """
        values, gaps = with_gaps(readings, nan_is_gap=True, name="the readings")
        count, tubes = len(self.rows), self._mean.shape[1]
        if values.shape[::2] != (count, tubes):
            raise InputError(
                f"The readings have {len(values)} places and {values.shape[2]} tubes. Give "
                f"{count} places × samples × {tubes} tubes, in the order of rows."
            )
        centred = values.astype(float) - self._mean[self.rows, None]
        if gaps.any():
            note(f"{100 * gaps.mean():.3g}% of the readings are missing, and are estimated.")
        if (unknown := np.isnan(centred) | gaps).any():
            centred = with_estimates(np.where(unknown, 0, centred), unknown, self._covariance)
        result = (
            fourier.inverse(self._gains @ fourier.forward(centred), tubes) + self._mean[:, None]
        )
        result[self.rows] = np.where(gaps, result[self.rows], values)
        result = result if np.ndim(readings) == 3 else result[:, :, 0]
        return np.ma.MaskedArray(result, np.isnan(result)) if np.isnan(self._mean).any() else result


@dataclass(frozen=True)
class _Fold:
    training: Array  # which samples
    mean: Stack
    held: Stack  # the other samples, less the mean
    known: Array | None  # which of their cells count


class _Problem:
    """The samples are transformed once, for all the folds."""

    def __init__(self, x: Tensor, gaps: Array, count: int, keep: Indices, avoid: Indices) -> None:
        self.x, self.gaps, self.request = x, gaps, (count, keep, avoid)
        self.stack, self.weights = fourier.forward(x), fourier.weights(x.shape[2])

    def folds(self, label: str = "") -> Iterator[_Fold]:
        """Yield stretches of consecutive samples, as neighbours would flatter each other."""
        samples = self.x.shape[1]
        parts = np.array_split(np.arange(samples), min(FOLDS, samples))
        for part in progress.track(parts, label, len(parts)):
            training = ~np.isin(np.arange(samples), part)
            mean = self.stack[:, :, training].mean(axis=2, keepdims=True)
            known = ~self.gaps[:, part] if self.gaps[:, part].any() else None
            yield _Fold(training, mean, self.stack[:, :, part] - mean, known)

    def samples(self, training: Array | slice) -> Samples:
        part = self.stack[:, :, training]
        return Samples(part - part.mean(axis=2, keepdims=True), self.weights)

    def squared_error(self, fold: _Fold, estimate: Stack | float, measured: Indices) -> float:
        residual = fold.held - estimate
        residual[:, measured] = 0
        if fold.known is None:
            return float(self.weights @ energy(residual))
        return float(np.sum(fourier.inverse(residual, self.x.shape[2])[fold.known] ** 2))

    def _trials(self, fold: _Fold, shares: tuple[float, ...]) -> list[tuple[Indices, list[float]]]:
        """Return for each share its picks, and their squared error under each ridge."""
        samples = self.samples(fold.training)
        _ = samples.column_norms  # once, before the threads ask for it

        def trial(share: float) -> tuple[Indices, list[float]]:
            covariance = Covariance(samples, share)
            columns = covariance.columns(rows := covariance.greedy(*self.request))
            estimates = (
                Regression(columns, rows, ridge).estimate(fold.held[:, rows]) for ridge in RIDGES
            )
            return rows, [self.squared_error(fold, estimate, rows) for estimate in estimates]

        return map_threads(trial, shares, size=self.x.size)

    def by_regression(self) -> tuple[Indices, Array, Stack, Stack]:
        """Pick greedily, with the share and the ridge that do best on the held-out samples.

        Return the picks, the squared error with each number of them, the gains that recover all
        places from them, and their covariance.
        """
        shares = SHARES if self.x.shape[2] > 1 else SHARES[:1]
        trials = [self._trials(fold, shares) for fold in self.folds("Choosing places")]
        totals = np.sum([[errors for _, errors in each] for each in trials], axis=0)
        best, ridge = min(
            product(range(len(shares)), RIDGES), key=lambda o: totals[o[0], RIDGES.index(o[1])]
        )
        curve = np.zeros(self.request[0] + 1)
        for fold, each in zip(self.folds("Estimating the errors"), trials, strict=True):
            rows = each[best][0]
            columns = Covariance(self.samples(fold.training), shares[best]).columns(rows)
            steps = Regression(columns, rows, ridge).estimates(fold.held[:, rows])
            curve += [
                self.squared_error(fold, estimate, rows[:k]) for k, estimate in enumerate(steps)
            ]
        covariance = Covariance(self.samples(slice(None)), shares[best])
        rows = covariance.greedy(*self.request)
        final = Regression(covariance.columns(rows), rows, ridge)
        return rows, curve, final.gains(), final.inner

    def _interpolation(self, training: Array | slice) -> tuple[Indices, Stack]:
        part = self.x[:, training]
        basis = compute_basis(transform(part), min(self.request[0], part.shape[1]), "auto", 0)
        return basis.interpolations[0].picks, basis.sides[0].astype(complex)

    def by_interpolation(self) -> tuple[Indices, Array, Stack, Stack]:
        """Pick by TDEIM, and recover by the paper's u ∗ u[rows]⁻¹, which takes no mean out."""
        curve = np.zeros(self.request[0] + 1)
        for fold in self.folds("Choosing places"):
            rows, u = self._interpolation(fold.training)
            curve[0] += self.squared_error(fold, 0, rows[:0])
            for k in range(1, len(curve)):
                readings = (fold.held + fold.mean)[:, rows[:k]]
                estimate = u[:, :, :k] @ (linalg.pseudoinverse(u[:, rows[:k], :k]) @ readings)
                curve[k] += self.squared_error(fold, estimate - fold.mean, rows[:k])
        rows, u = self._interpolation(slice(None))
        inner = Regression(
            Covariance(self.samples(slice(None)), 0.3).columns(rows), rows, 1e-4
        ).inner
        return rows, curve, u @ linalg.pseudoinverse(u[:, rows]), inner


def _checked(
    shape: Shape, alive: Array, count: Any, keep: Any, avoid: Any, selector: str
) -> tuple[int, Indices, Indices]:
    """Return `count`, `keep` and `avoid` as numbers, or refuse them if they cannot all be met.

    `alive` marks the places that have any reading.
    """
    check_choice(selector, PLACE_SELECTORS, "selector")
    keep = check_indices([] if keep is None else keep, len(alive), "keep")
    avoid = check_indices([] if avoid is None else avoid, len(alive), "avoid")
    both = np.intersect1d(keep, avoid)
    if len(both):
        raise InputError(f"Place {both[0]} is in both keep and avoid. Remove it from one.")
    dead = keep[~alive[keep]]
    if len(dead):
        raise InputError(f"keep has place {dead[0]}, which has no readings. Leave it out.")
    if shape[1] < 2:
        raise InputError("There is only one sample. Give at least two, such as two whole cycles.")
    most = int(alive.sum() - alive[avoid].sum())
    if most < 1:
        raise InputError("avoid leaves no place to choose. Avoid fewer.")
    if selector == "tdeim":
        if len(keep) or len(avoid):
            raise InputError("tdeim cannot keep or avoid places. Use the default selector.")
        most = min(most, shape[1])
    count = check_integer(count, "count", 1, most)
    if count < len(keep):
        raise InputError(f"keep has {len(keep)} places, and count is {count}. Raise the count.")
    return count, keep, avoid


def _filled(values: Tensor, gaps: Array) -> Tensor:
    """Return readings with their gaps filled, but for times of the cycle that no place ever has."""
    from ..gaps.filling import fill_gaps
    from ..gaps.scales import PLACES

    is_open = occupied(~gaps).tubes
    with_nan = TensorWithGaps(values, gaps).with_nan().astype(float, copy=False)
    return fill_gaps(with_nan, gaps & is_open, PLACES).values


def select(
    x: ArrayLike,
    count: int,
    *,
    keep: ArrayLike | None = None,
    avoid: ArrayLike | None = None,
    selector: str = "greedy",
) -> Sensors:
    """Choose a few places to keep measuring, from which to recover all the others.

    Parameters
    ----------
    x : array_like of shape (places, samples, tubes)
        Past readings, such as stations × days × hours. A matrix counts as a tensor with one tube.
        Masked cells are filled first, and errors count the known ones only.
    count : int
        How many places to choose.
    keep : sequence of int, optional
        Places that are measured in any case. They count toward `count`.
    avoid : sequence of int, optional
        Places that cannot be measured.
    selector : {"greedy", "tdeim"}, default "greedy"
        "greedy" picks for a regression. "tdeim" gives the paper's picks and interpolation, for
        comparison, and takes no `keep` or `avoid`.

    Returns
    -------
    Sensors
        The chosen `rows`, their expected errors, and `recover` for new readings.

    Raises
    ------
    ValueError
        If there are fewer than two samples, a value is NaN or infinite without being masked, or
        `count`, `keep` and `avoid` cannot all be met.

    Examples
    --------
    Twelve places are mixtures of two hidden signals, so two places tell all the others.

    >>> import numpy as np
    >>> import tdeim_cli as td
    >>> rng = np.random.default_rng(0)
    >>> past = np.tensordot(rng.normal(size=(12, 2)), rng.normal(size=(2, 30, 24)), axes=1)
    >>> td.select(past, count=2).rel_error < 1e-6
    True
    """
    values, gaps = with_gaps(x)
    alive, sampled, _ = occupied(~gaps)
    shape = (int(alive.sum()), int(sampled.sum()), values.shape[2])
    count, keep, avoid = _checked(shape, alive, count, keep, avoid, selector)
    if gaps.any():
        note(f"{share_text(gaps)} Gaps are filled first, and errors count known cells only.")
        values, gaps = (each[np.ix_(alive, sampled)] for each in (values, gaps))
        values = _filled(values, gaps)
    mean = np.full((len(alive), shape[2]), np.nan)
    mean[alive] = values.mean(axis=1, dtype=float)
    values = np.nan_to_num(values.astype(float), copy=False)
    values = scaled(values, scale_exponent(values))
    position = np.cumsum(alive) - 1
    problem = _Problem(values, gaps, count, position[keep], position[avoid[alive[avoid]]])
    rows, curve, gains, inner = (
        problem.by_interpolation() if selector == "tdeim" else problem.by_regression()
    )
    errors = np.sqrt(curve) / (np.linalg.norm(values[~gaps]) or 1)
    spread = np.zeros((len(gains), len(alive), count), complex)
    spread[:, alive] = gains
    sensors = Sensors(np.flatnonzero(alive)[rows], errors, selector, mean, spread, inner)
    return replace(sensors, _mean=mean * 0) if selector == "tdeim" else sensors
