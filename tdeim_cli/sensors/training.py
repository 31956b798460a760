"""The training data as the methods take it: without gaps, and split into a mean and anomalies."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.arrays import Array, Indices, Stack, Tensor, energy
from ..base.checks import TensorWithGaps
from ..core.tubal.spectrum import scale_exponent, scaled
from ..core.tubal.transform import RealFourier

ROUNDING = 1e-13  # Anomalies below this share of a series' readings are those of a constant.


@dataclass(frozen=True)
class Training:
    """The readings 2**exponent · scales · (mean + anomalies), of series that all have some.

    The methods see only the mean and the anomalies, which are said to be in *working units*. The
    mean is a least-squares fit of some functions of the sample. If the samples are cycles, there is
    just the constant 1. If they are single times, there may be harmonics too.
    """

    basis: Array  # those functions, as (functions, samples). The first is the constant.
    coefficients: Array  # of the fit, as (series, functions, period)
    anomalies: Tensor  # (series, samples, period)
    known: Array  # which of those cells were read, and not filled in
    scales: Array  # (series,). All are 1, unless every series is to be weighted equally.
    exponent: int  # With this power of two taken out, no square overflows or vanishes.

    @classmethod
    def of(
        cls, readings: Tensor, basis: Array, known: Array, scales: Array, exponent: int
    ) -> "Training":
        """Return the training data of readings in working units."""
        coefficients = along_samples(np.linalg.pinv(basis.T), readings)
        return cls(
            basis, coefficients, less_mean(readings, basis, coefficients), known, scales, exponent
        )

    @property
    def mean(self) -> Array:
        """The mean cycle, as (series, period), if the samples are cycles."""
        return self.coefficients[:, 0]

    @property
    def readings(self) -> Tensor:
        """The readings in working units, as a new array."""
        return less_mean(self.anomalies, self.basis, -self.coefficients)

    @cached_property
    def fourier(self) -> RealFourier:
        """The transform along the cycles."""
        return RealFourier(self.anomalies.shape[2:])

    @cached_property
    def spectrum(self) -> Stack:
        """The Fourier slices of the anomalies, as (frequencies, series, samples)."""
        if self.anomalies.shape[2] == 1:  # A matrix is its own Fourier slice, and can stay real.
            return self.anomalies.transpose(2, 0, 1)
        return self.fourier.forward(self.anomalies)

    @cached_property
    def weights(self) -> Array:
        """The weight of each Fourier slice in a sum of squares."""
        return self.fourier.weights

    @cached_property
    def powers(self) -> Array:
        """The pᶠ: the variance in each Fourier slice, over the pooled one. Folds share these."""
        traces = energy(self.spectrum)
        return np.asarray(traces / (self.weights @ traces or 1))

    @cached_property
    def variances(self) -> Array:
        """The mean square of each series' anomalies."""
        return np.asarray(energy(self.anomalies) / self.anomalies[0].size)

    def of_series(self, rows: Indices) -> "Training":
        """Return the training data of just these series."""
        return replace(
            self,
            coefficients=self.coefficients[rows],
            anomalies=self.anomalies[rows],
            known=self.known[rows],
            scales=self.scales[rows],
        )

    def of_first(self, samples: int) -> "Training":
        """Return the training data of just the first samples, about their own mean."""
        if samples == self.anomalies.shape[1]:
            return self
        readings, known = self.readings[:, :samples], self.known[:, :samples]
        return Training.of(readings, self.basis[:, :samples], known, self.scales, self.exponent)

    def by_time(self, is_time: Array, basis: Array) -> "Training":
        """Return the training data with a sample for each time in a (samples, period) mask."""

        def at_times(cells: Array) -> Array:
            by_time = cells.reshape(len(cells), -1, 1)
            return by_time if is_time.all() else by_time.compress(is_time.ravel(), axis=1)

        readings, known = at_times(self.readings), at_times(self.known)
        return Training.of(readings, basis, known, self.scales, self.exponent)


def along_samples(matrix: Array, values: Tensor) -> Tensor:
    """Return `matrix @ values`, for values whose middle axis is that of the samples."""
    if values.shape[2] == 1:  # One product of matrices is much faster than many with vectors.
        return np.asarray(values[:, :, 0] @ matrix.T)[:, :, None]
    return np.asarray(matrix @ values)


def less_mean(values: Tensor, basis: Array, coefficients: Array) -> Tensor:
    """Return series × samples × period, less the mean that has these coefficients in a basis."""
    # The constant alone is left to broadcasting, which saves forming the mean.
    mean = coefficients if len(basis) == 1 else along_samples(basis.T, coefficients)
    return np.asarray(values - mean)


def training_of(readings: TensorWithGaps, scale: bool, is_time: Array | None = None) -> Training:
    """Return the training data for cycles in which each series and sample has a known cell.

    With `scale`, each series' scale is the root mean square of its anomalies. `is_time` is False
    for closed hours and for the padding of an incomplete last cycle, as (samples, period).
    """
    if is_time is None:
        is_time = np.ones(readings.gaps.shape[1:], bool)
    values = _filled(readings, is_time) if readings.gaps.any() else readings.values
    values = np.ascontiguousarray(values, dtype=float)
    exponent = scale_exponent(values)
    values = scaled(values, exponent)
    mean = values.mean(axis=1)
    anomalies = values - mean[:, None]

    scales = np.ones(len(values))
    if scale:
        is_repeated = is_time.sum() >= 2 * is_time.any(axis=0).sum()
        # With fewer than two cycles, most readings are their own mean.
        level = values.mean(axis=(1, 2), keepdims=True, where=is_time)
        scales = _spreads(mean, anomalies if is_repeated else (values - level) * is_time)
        mean /= scales[:, None]
        anomalies /= scales[:, None, None]
    constant = np.ones((1, values.shape[1]))
    return Training(constant, mean[:, None], anomalies, ~readings.gaps, scales, exponent)


def _filled(readings: TensorWithGaps, is_time: Array) -> Tensor:
    """Return readings with their gaps filled, with the mean cycle as padding, and 0 if closed."""
    from ..impute.estimate import fill_gaps
    from ..impute.known_cells import known_mean
    from ..impute.standardise import SERIES

    values = readings.with_nan().astype(float, copy=False)
    wanted = readings.gaps & is_time
    if wanted.any():
        values = fill_gaps(values, wanted, SERIES).values
    return np.where(np.isnan(values), np.nan_to_num(known_mean(values, axes=(1,))), values)


def _spreads(mean: Array, anomalies: Tensor) -> Array:
    """Return the root mean square of each series' anomalies.

    A series whose anomalies are only rounding gets its own size, so that they stay that small.
    """
    spreads = np.sqrt(energy(anomalies) / anomalies[0].size)
    sizes = np.abs(mean).max(axis=1)
    spreads = np.where(spreads > ROUNDING * sizes, spreads, sizes)
    return np.where(spreads > 0, spreads, 1)
