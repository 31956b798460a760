"""Past readings as the methods take them: without gaps, and split into a mean and anomalies."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Array, Indices, Stack, Tensor, energy
from ..base.checks import TensorWithGaps
from ..core.tubal import fourier
from ..core.tubal.spectrum import scale_exponent, scaled
from ..series.closed_hours import closed_in_every_cycle

ROUNDING = 1e-13  # Anomalies below this share of a place's readings are those of a constant.


@dataclass(frozen=True)
class Training:
    """The readings 2**exponent · scales · (mean + anomalies), of places that all have some.

    The methods see only `mean` and `anomalies`, which are said to be in *working units*.
    """

    mean: Array  # the mean cycle, as (places, tubes)
    anomalies: Tensor  # (places, samples, tubes)
    known: Array  # which of those cells were read, and not filled in
    scales: Array  # (places,). All are 1, unless every place is to count alike.
    exponent: int  # With this power of two taken out, no square overflows or vanishes.

    @cached_property
    def spectrum(self) -> Stack:
        """The Fourier slices of the anomalies, as (frequencies, places, samples)."""
        return fourier.forward(self.anomalies)

    @cached_property
    def weights(self) -> Array:
        """The weight of each Fourier slice in a sum of squares."""
        return fourier.weights(self.anomalies.shape[2])

    @cached_property
    def powers(self) -> Array:
        """The pᶠ: the variance in each Fourier slice, over the pooled one. Folds share these."""
        traces = energy(self.spectrum)
        return np.asarray(traces / (self.weights @ traces or 1))

    @cached_property
    def variances(self) -> Array:
        """The mean square of each place's anomalies."""
        return np.asarray(energy(self.anomalies) / self.anomalies[0].size)

    @cached_property
    def norm(self) -> float:
        """The norm of the known readings, over 2**exponent."""
        readings = self.anomalies + self.mean[:, None]
        readings *= self.known
        return float(np.sqrt(self.scales**2 @ energy(readings)))

    def of_places(self, places: Indices) -> "Training":
        """Return the past of just these places."""
        return Training(
            self.mean[places],
            self.anomalies[places],
            self.known[places],
            self.scales[places],
            self.exponent,
        )


def training_of(readings: TensorWithGaps, scale: bool) -> Training:
    """Return the past of readings in which every place and every sample has a known cell.

    With `scale`, each place's scale is the root mean square of its anomalies.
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
    """Return readings with their gaps filled, and 0 at times of the cycle that no place has."""
    from ..impute.estimate import fill_gaps
    from ..impute.standardise import SERIES

    is_open = ~closed_in_every_cycle(readings.gaps)
    with_nan = readings.with_nan().astype(float, copy=False)
    return np.nan_to_num(fill_gaps(with_nan, readings.gaps & is_open, SERIES).values)


def _spreads(mean: Array, anomalies: Tensor) -> Array:
    """Return the root mean square of each place's anomalies.

    A place whose anomalies are only rounding gets its own size, so that they stay that small.
    """
    spreads = np.sqrt(energy(anomalies) / anomalies[0].size)
    sizes = np.abs(mean).max(axis=1)
    spreads = np.where(spreads > ROUNDING * sizes, spreads, sizes)
    return np.where(spreads > 0, spreads, 1)
