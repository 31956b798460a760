"""A fitted model: the sensors, and how to estimate all series from their readings."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array, Indices, Stack, Tensor
from ..base.checks import TensorWithGaps
from ..base.errors import InputError
from ..core.tubal.transform import RealFourier
from ..series.series_set import SeriesSet
from .cross_validation import ValidationErrors
from .drift import TrainingStatistics

MOST_UNKNOWNS = 8000  # scattered gaps in one cycle, which make one dense linear system
LEAST_SHARE = 1e-13  # of a sensor's greatest variance, that it is given in any slice
TINY_VARIANCE = 1e-100  # The data had a size of about 1, so this is the variance of a constant.


@dataclass(frozen=True, eq=False)
class SensorModel:
    """The sensors, and the estimate of all series from them, in the data's units."""

    rows: Indices  # the sensors, in the order chosen
    selector: str
    mean: Array  # (series, period), NaN where nothing was ever known. It is 0 for "tdeim".
    gains: Stack  # (frequencies, series, rows), which turn their anomalies into those of all
    covariance: Stack  # (frequencies, rows, rows), up to a factor
    errors: ValidationErrors
    never_negative: Array  # a boolean for each series
    # None if there was too little training data, or if an earlier release saved the model.
    statistics: TrainingStatistics | None
    series: SeriesSet  # the training data's names, locations and times, without its values
    cycle: str = "full"  # how much of the cycle it models. That is not saved, as nothing needs it.

    @property
    def names(self) -> list[Any]:
        """The names of the sensors, in the order of `rows`."""
        return self.series.labels(self.rows.tolist())

    def predict(self, readings: TensorWithGaps) -> Tensor:
        """Return series × samples × period, from the sensors in the order of `rows`.

        Known readings come back as they are, and what was never known as NaN.
        """
        values, gaps = readings
        mean = self.mean[self.rows, None]
        anomalies = values.astype(float) - mean
        is_unknown = gaps | np.isnan(anomalies)
        if is_unknown.any():
            # Gaps are estimated about the mean cycle, even by "tdeim", whose `mean` is 0.
            shift = np.nan_to_num(self.statistics.cycle[:, None] - mean) if self.statistics else 0
            departures = np.where(is_unknown, 0, anomalies - shift)
            anomalies = impute_anomalies(departures, is_unknown, self.covariance) + shift

        fourier = RealFourier(anomalies.shape[2:])
        result = fourier.inverse(self.gains @ fourier.forward(anomalies))
        result += self.mean[:, None]
        if not self._shows_first_negative(readings):
            np.maximum(result, 0, out=result, where=self.never_negative[:, None, None])
        result[self.rows] = np.where(gaps, result[self.rows], values)
        return result

    def _shows_first_negative(self, readings: TensorWithGaps) -> bool:
        """Return whether a sensor that was never negative in training is so now.

        Then 0 is not a lower bound, as for temperatures whose training data is from autumn.
        """
        is_negative = (readings.values < 0) & ~readings.gaps
        return bool(is_negative[self.never_negative[self.rows]].any())


def impute_anomalies(anomalies: Tensor, gaps: Array, covariance: Stack) -> Tensor:
    """Return measured anomalies with their conditional means in the gaps, where they have 0.

    The first two are sensors × samples × period, and `covariance` is that of the sensors
    in each Fourier slice. Samples that have the same gaps are solved together.
    """
    covariance = _invertible(covariance)
    result = anomalies.copy()
    patterns, pattern_of_sample = np.unique(gaps.swapaxes(0, 1), axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns):  # (sensors, period)
        if pattern.any() and not pattern.all():
            samples = pattern_of_sample.ravel() == number
            result[:, samples] = _estimates(anomalies[:, samples], pattern, covariance)
    return np.where(gaps, result, anomalies)


def _invertible(covariance: Stack) -> Stack:
    """Return a covariance in which even a constant sensor has some variance in every slice."""
    sensors = np.arange(covariance.shape[1])
    variances = covariance[:, sensors, sensors].real  # (frequencies, sensors)
    greatest = variances.max(axis=0)
    floors = np.where(greatest > TINY_VARIANCE, LEAST_SHARE * greatest, 1)
    result = covariance.copy()
    result[:, sensors, sensors] = np.maximum(variances, floors)
    return result


def _estimates(anomalies: Tensor, pattern: Array, covariance: Stack) -> Tensor:
    """Return the estimates of all cells, for samples whose gaps all have this pattern."""
    has_readings = ~pattern.all(axis=1)  # The other sensors have no reading in the whole cycle.
    known = anomalies[has_readings]
    among_known = covariance[:, has_readings][:, :, has_readings]
    if pattern[has_readings].any():
        _fill_within_cycles(known, pattern[has_readings], among_known)
    fourier = RealFourier(anomalies.shape[2:])
    weights = np.linalg.solve(among_known, fourier.forward(known))
    return fourier.inverse(covariance[:, :, has_readings] @ weights)


def _fill_within_cycles(anomalies: Tensor, pattern: Array, covariance: Stack) -> None:
    """Put into the gaps g the values that minimise yᵀ·K⁻¹·y, for each sample y.

    Here K is the covariance of all cells of a cycle. As y is 0 in the gaps, those values are
    −(K⁻¹[g, g])⁻¹·(K⁻¹·y)[g]. K⁻¹ is block circulant: its entry for two cells depends only on
    their sensors and on the lag between their times.
    """
    period = anomalies.shape[2]
    sensors, times = np.nonzero(pattern)  # of each gap
    if len(sensors) > MOST_UNKNOWNS:
        raise InputError("A cycle of the readings has too many gaps. Fill them first, with `fill`.")
    fourier = RealFourier((period,))
    precision = np.linalg.inv(covariance)  # K⁻¹ in each Fourier slice
    weighted = fourier.inverse(precision @ fourier.forward(anomalies))  # K⁻¹·y
    by_lag = fourier.inverse(precision)  # (sensors, sensors, lags)
    lags = (times[:, None] - times) % period  # (gaps, gaps)
    among_gaps = by_lag[sensors[:, None], sensors, lags]
    anomalies[sensors, :, times] = -np.linalg.solve(among_gaps, weighted[sensors, :, times])
