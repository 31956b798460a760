"""What choosing places gives: all that is needed to recover the others from new readings."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array, Indices, Stack, Tensor
from ..base.checks import TensorWithGaps
from ..core.tubal import fourier
from ..series.series_set import SeriesSet
from .drift import TrainingStatistics
from .expected import ValidationErrors
from .missing import with_estimates


@dataclass(frozen=True, eq=False)
class SensorModel:
    """The chosen places, and the estimate of all places from them, in the data's units."""

    rows: Indices  # the chosen places, in the order of their picking
    selector: str
    mean: Array  # (places, tubes), NaN where nothing was ever known. It is 0 for "tdeim".
    gains: Stack  # (frequencies, places, rows), which turn their anomalies into those of all
    covariance: Stack  # (frequencies, rows, rows), up to a factor
    errors: ValidationErrors
    never_negative: Array  # a boolean for each place
    statistics: (
        TrainingStatistics | None
    )  # None if the past was too short, or an earlier release saved the places
    series: (
        SeriesSet  # the training data without its values: the names, the locations and the times
    )

    @property
    def names(self) -> list[Any]:
        """The names of the sensors, in the order of `rows`."""
        return self.series.labels(self.rows.tolist())

    def predict(self, readings: TensorWithGaps) -> Tensor:
        """Return places × samples × tubes, from the chosen places in the order of `rows`.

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
            anomalies = with_estimates(departures, is_unknown, self.covariance) + shift

        tubes = self.mean.shape[1]
        result = fourier.inverse(self.gains @ fourier.forward(anomalies), tubes)
        result += self.mean[:, None]
        if not self._shows_first_negative(readings):
            np.maximum(result, 0, out=result, where=self.never_negative[:, None, None])
        result[self.rows] = np.where(gaps, result[self.rows], values)
        return result

    def _shows_first_negative(self, readings: TensorWithGaps) -> bool:
        """Return whether a chosen place that never was negative is so now.

        Then 0 is no bound of the quantity. Temperatures that were learnt in autumn do that.
        """
        is_negative = (readings.values < 0) & ~readings.gaps
        return bool(is_negative[self.never_negative[self.rows]].any())
