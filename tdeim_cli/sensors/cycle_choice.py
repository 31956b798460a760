"""Choose by cross-validation how much of the cycle to model: none, a smooth one, or all of it.

The full model has a mean for each time of the cycle, and a regression for each frequency. With few
or long cycles, those are mostly noise. The two simpler models take each time as a sample, and have
one regression for all. Their mean is a constant, or a few harmonics of the period.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Indices
from ..series.harmonics import harmonics
from .by_interpolation import fit_by_interpolation
from .by_regression import Candidate, best_candidate, fit_by_regression
from .cross_validation import Fold, SensorFit, ValidationErrors, expected_errors, folds_of
from .options import Constraints
from .training import Training

NONE, SMOOTH, FULL = "none", "smooth", "full"
HARMONICS = {NONE: 0, SMOOTH: 2}
# Of many series, the models are compared on an even sample: so many, or so many for each sensor.
SAMPLED_SERIES, SERIES_PER_SENSOR = 80, 4
TIMES_PER_SENSOR = 4  # With fewer, only the full model is tried. It has cautious settings.


class History(NamedTuple):
    """All the training data, in cycles. The last may be incomplete, and is then padded."""

    training: Training
    is_time: Array  # as (samples, period). It is False in closed hours and in the padding.
    complete: int  # the number of complete cycles


class CycleFit(NamedTuple):
    """Sensors with one of the three models, which is always stated for each time and frequency."""

    cycle: str  # which of them
    fit: SensorFit
    mean: Array  # (series, period), in working units
    errors: ValidationErrors


class _Design(NamedTuple):
    """The training data as one of the models takes it."""

    training: Training  # for the final fit
    folds: list[Fold]


class _Trial(NamedTuple):
    """One of the models, with its best picks and settings."""

    cycle: str
    design: _Design
    candidate: Candidate


def fit_sensors(history: History, constraints: Constraints, selector: str) -> CycleFit:
    """Pick the sensors, and fit the model of the cycle that does best on the folds."""
    if selector == "tdeim":
        cycle, design = FULL, _design(history, FULL)
        fit = fit_by_interpolation(*design, constraints)
    else:
        cycle, design, candidate = _best_trial(history, constraints)
        fit = fit_by_regression(*design, candidate)
    errors = expected_errors(design.folds, fit)

    period = history.is_time.shape[1]
    mean = design.training.mean
    if cycle != FULL:
        mean = design.training.coefficients[:, :, 0] @ harmonics(period, period, HARMONICS[cycle])
    # A regression that is the same at all times is also the same at all frequencies.
    gains, covariance = (
        np.broadcast_to(matrix, (period // 2 + 1, *matrix.shape[1:])).astype(complex, order="C")
        for matrix in (fit.gains, fit.covariance)
    )
    return CycleFit(cycle, fit._replace(gains=gains, covariance=covariance), mean, errors)


def _best_trial(history: History, constraints: Constraints) -> _Trial:
    """Return the model that has the least error on the folds, or the simplest of equal ones."""
    cycles = _possible_cycles(history, constraints.count)
    sample = _sample_of_series(history.training, constraints.count)
    if len(cycles) > 1 and len(sample) < len(history.training.scales):
        of_sample = history._replace(training=history.training.of_series(sample))
        # The sample may lack the series to keep or avoid, and those hardly affect this choice.
        only_count = replace(constraints, keep=sample[:0], avoid=sample[:0])
        cycles = [_best_trial(of_sample, only_count).cycle]

    def trial(cycle: str) -> _Trial:
        design = _design(history, cycle)
        return _Trial(cycle, design, best_candidate(*design, constraints))

    return min(map(trial, cycles), key=lambda tried: tried.candidate.squared_error)


def _possible_cycles(history: History, count: int) -> list[str]:
    """Return the models that differ for this data and can be validated on it, simplest first."""
    is_short = history.is_time.sum() < TIMES_PER_SENSOR * count
    if history.is_time.shape[1] == 1 or (is_short and history.complete >= 2):
        return [FULL]
    cycles = [NONE]
    open_times = np.count_nonzero(history.is_time.any(axis=0))
    if open_times > 2 * HARMONICS[SMOOTH] + 1:  # It has fewer coefficients than the full mean.
        cycles.append(SMOOTH)
    if history.complete >= 2:
        cycles.append(FULL)
    return cycles


def _sample_of_series(training: Training, count: int) -> Indices:
    """Return all series, or of many a sample that has both those which vary much and little."""
    by_variance = np.argsort(-training.variances, kind="stable")
    size = min(max(SAMPLED_SERIES, SERIES_PER_SENSOR * count), len(by_variance))
    return np.sort(by_variance[np.linspace(0, len(by_variance) - 1, size).round().astype(int)])


def _design(history: History, cycle: str) -> _Design:
    """Return the training data and the folds of one model.

    All models hold out the same blocks of complete cycles, so that their errors can be compared.
    """
    training, is_time, complete = history
    if cycle == FULL:
        return _Design(training, folds_of(training.of_first(complete), np.arange(complete + 1)))

    basis = harmonics(is_time.size, is_time.shape[1], HARMONICS[cycle])
    by_time = training.by_time(is_time, basis[:, is_time.ravel()])
    if complete < 2:  # There is no full model to compare with, so a fold may end at any time.
        return _Design(by_time, folds_of(by_time, np.arange(is_time.sum() + 1)))
    return _Design(
        by_time, folds_of(by_time, np.append(0, is_time[:complete].sum(axis=1).cumsum()))
    )
