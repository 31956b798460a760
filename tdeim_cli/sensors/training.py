"""The training data as the methods take it: without gaps, and split into a mean and anomalies."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Array, Indices, Stack, Tensor, energy
from ..base.checks import TensorWithGaps
from ..core.tubal.spectrum import scale_exponent, scaled
from ..core.tubal.transform import RealFourier
from ..series.closed_hours import closed_in_every_cycle

ROUNDING = 1e-13  # Anomalies below this share of a series' readings are those of a constant.


@dataclass(frozen=True)
class Training:
    """The readings 2**exponent · scales · (mean + anomalies), of series that all have some.

    The methods see only `mean` and `anomalies`, which are said to be in *working units*.
    """

    mean: Array  # the mean cycle, as (series, period)
    anomalies: Tensor  # (series, samples, period)
    known: Array  # which of those cells were read, and not filled in
    scales: Array  # (series,). All are 1, unless every series is to be weighted equally.
    exponent: int  # With this power of two taken out, no square overflows or vanishes.

    @cached_property
    def fourier(self) -> RealFourier:
        """The transform along the cycles."""
        return RealFourier(self.anomalies.shape[2:])

    @cached_property
    def spectrum(self) -> Stack:
        """The Fourier slices of the anomalies, as (frequencies, series, samples)."""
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

    @cached_property
    def norm(self) -> float:
        """The norm of the known readings, over 2**exponent."""
        readings = self.anomalies + self.mean[:, None]
        readings *= self.known
        return float(np.sqrt(self.scales**2 @ energy(readings)))

    def of_series(self, rows: Indices) -> "Training":
        """Return the training data of just these series."""
        return Training(
            self.mean[rows],
            self.anomalies[rows],
            self.known[rows],
            self.scales[rows],
            self.exponent,
        )


def training_of(readings: TensorWithGaps, scale: bool) -> Training:
    """Return the training data for readings in which each series and sample has a known cell.

    With `scale`, each series' scale is the root mean square of its anomalies.
    """
    values = _filled(readings) if readings.gaps.any() else readings.values
    values = np.ascontiguousarray(values, dtype=float)
    exponent = scale_exponent(values)
    values = scaled(values, exponent)
    mean = values.mean(axis=1)
    anomalies = values - mean[:, None]

    scales = np.ones(len(values))
    if scale:
        scales = _spreads(mean, anomalies)
        mean /= scales[:, None]
        anomalies /= scales[:, None, None]
    return Training(mean, anomalies, ~readings.gaps, scales, exponent)


def _filled(readings: TensorWithGaps) -> Tensor:
    """Return readings with their gaps filled, and 0 at times of the cycle that no series has."""
    from ..impute.estimate import fill_gaps
    from ..impute.standardise import SERIES

    is_open = ~closed_in_every_cycle(readings.gaps)
    with_nan = readings.with_nan().astype(float, copy=False)
    return np.nan_to_num(fill_gaps(with_nan, readings.gaps & is_open, SERIES).values)


def _spreads(mean: Array, anomalies: Tensor) -> Array:
    """Return the root mean square of each series' anomalies.

    A series whose anomalies are only rounding gets its own size, so that they stay that small.
    """
    spreads = np.sqrt(energy(anomalies) / anomalies[0].size)
    sizes = np.abs(mean).max(axis=1)
    spreads = np.where(spreads > ROUNDING * sizes, spreads, sizes)
    return np.where(spreads > 0, spreads, 1)
