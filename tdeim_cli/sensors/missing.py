"""The likeliest values of readings that are missing, given the others and their covariance."""

import numpy as np

from ..base.arrays import Array, Stack, Tensor
from ..base.errors import InputError
from ..core.tubal import fourier

MOST_UNKNOWNS = 8000  # scattered missing readings in one cycle


def with_estimates(anomalies: Tensor, gaps: Array, covariance: Stack) -> Tensor:
    """Return measured anomalies with their conditional means in the gaps, where they have 0.

    The first two are measured places × samples × tubes, and `covariance` is that of those places
    in each Fourier slice. Samples that have the same gaps are solved together.
    """
    result = anomalies.copy()
    patterns, pattern_of_sample = np.unique(gaps.swapaxes(0, 1), axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns):  # (measured places, tubes)
        if pattern.any() and not pattern.all():
            samples = pattern_of_sample.ravel() == number
            result[:, samples] = _estimates(anomalies[:, samples], pattern, covariance)
    return np.where(gaps, result, anomalies)


def _estimates(anomalies: Tensor, pattern: Array, covariance: Stack) -> Tensor:
    """Return the estimates of all cells, for samples whose gaps all have this pattern."""
    is_heard = ~pattern.all(axis=1)  # The other places are silent for the whole cycle.
    heard = anomalies[is_heard]
    among_heard = covariance[:, is_heard][:, :, is_heard]
    if pattern[is_heard].any():
        _fill_within_cycles(heard, pattern[is_heard], among_heard)
    spectrum = covariance[:, :, is_heard] @ np.linalg.solve(among_heard, fourier.forward(heard))
    return fourier.inverse(spectrum, anomalies.shape[2])


def _fill_within_cycles(anomalies: Tensor, pattern: Array, covariance: Stack) -> None:
    """Put into the gaps g the values that minimise yᵀ·K⁻¹·y, for each sample y.

    Here K is the covariance of all cells of a cycle. As y is 0 in the gaps, those values are
    −(K⁻¹[g, g])⁻¹·(K⁻¹·y)[g]. K⁻¹ is block circulant: its entry for two cells depends only on
    their places and on the lag between their times.
    """
    tubes = anomalies.shape[2]
    places, times = np.nonzero(pattern)  # of each gap
    if len(places) > MOST_UNKNOWNS:
        raise InputError("A cycle of the readings has too many gaps. Fill them first, with `fill`.")
    precision = np.linalg.inv(covariance)  # K⁻¹ in each Fourier slice
    weighted = fourier.inverse(precision @ fourier.forward(anomalies), tubes)  # K⁻¹·y
    by_lag = fourier.inverse(precision, tubes)  # (places, places, lags)
    lags = (times[:, None] - times) % tubes  # (gaps, gaps)
    among_gaps = by_lag[places[:, None], places, lags]
    anomalies[places, :, times] = -np.linalg.solve(among_gaps, weighted[places, :, times])
