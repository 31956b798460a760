"""From past readings to a model: the whole of choosing places."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..base import memory
from ..base.arrays import Array
from ..base.checks import TensorWithGaps
from ..base.gaps import occupied, share_text
from ..base.notes import note
from .by_interpolation import learn_by_interpolation
from .by_regression import learn_by_regression
from .drift import statistics_of
from .expected import expected_errors
from .fewest import fewest_places
from .folds import Learnt, folds_of
from .model import Model
from .request import Arguments, checked_request
from .training import Training, training_of

COPIES = 7  # of the readings and of the covariance with the picks, that are held at one time


class Choice(NamedTuple):
    """A model, with what tells how far to trust it."""

    model: Model
    samples: int  # that had any reading
    variances: Array  # of each place's anomalies, as the picks weighed them; 0 without readings


def choose_places(readings: TensorWithGaps, arguments: Arguments) -> Choice:
    """Choose places from past readings of places × samples × tubes."""
    values, gaps = readings
    # Which places, samples and times of the cycle ever had a reading. The other times are closed.
    has_readings, is_sampled, is_open = occupied(~gaps)
    samples = int(is_sampled.sum())
    constraints = checked_request(arguments, has_readings, samples)
    if gaps.any():
        cells = np.ix_(has_readings, is_sampled)
        readings = TensorWithGaps(values[cells], gaps[cells])
        if readings.gaps[:, :, is_open].any():  # Land and closed times need no word.
            note(f"{share_text(gaps)} Gaps are filled first, and errors count known cells only.")

    _require_memory(readings, count=0)
    training = training_of(readings, arguments.scale)
    folds = folds_of(training)
    learn = learn_by_interpolation if arguments.selector == "tdeim" else learn_by_regression

    def model_with(count: int) -> Model:
        _require_memory(readings, count)
        learnt = learn(training, folds, replace(constraints, count=count))
        return _model_of(learnt, training, readings, arguments.selector)

    if arguments.rmse is None:
        model = model_with(constraints.count)
    else:
        model = fewest_places(model_with, float(arguments.rmse), constraints, len(training.scales))
    return Choice(
        model=_among_all(model, has_readings, is_open),
        samples=samples,
        variances=_spread_out(training.variances, has_readings, 0),
    )


def _require_memory(readings: TensorWithGaps, count: int) -> None:
    """Raise an InputError unless there is memory enough to choose this many places."""
    shape = readings.values.shape
    places, samples, tubes = shape
    # A complex Fourier slice takes as much as two tubes, and a single tube is held as one.
    bytes_per_column = places * (tubes // 2 + 1) * np.dtype(complex).itemsize
    size = COPIES * (samples + count) * bytes_per_column
    memory.require_bytes(size, shape, "The data", "Choose fewer places, or from less data.")


def _model_of(learnt: Learnt, training: Training, readings: TensorWithGaps, selector: str) -> Model:
    """Return what was learnt in the data's units, for the places that have readings."""
    rows, scales = learnt.rows, training.scales
    mean = np.ldexp(training.mean * scales[:, None], training.exponent)
    chosen = TensorWithGaps(readings.values[rows], readings.gaps[rows])
    is_negative = (readings.values < 0) & training.known
    return Model(
        rows=rows,
        selector=selector,
        mean=np.zeros_like(mean) if selector == "tdeim" else mean,
        gains=learnt.gains * (scales[:, None] / scales[rows]),
        covariance=learnt.covariance * np.outer(scales[rows], scales[rows]),
        expected=expected_errors(training, learnt),
        never_negative=np.asarray(~is_negative.any(axis=(1, 2))),
        statistics=statistics_of(chosen.with_nan().astype(float), mean[rows]),
    )


def _among_all(model: Model, has_readings: Array, is_open: Array) -> Model:
    """Return the model with NaN for the places, and the times of a cycle, that were never known."""
    mean = _spread_out(model.mean, has_readings, np.nan)
    mean[:, ~is_open] = np.nan
    gains = _spread_out(model.gains.swapaxes(0, 1), has_readings, 0).swapaxes(0, 1)
    expected = model.expected._replace(
        place_rmse=_spread_out(model.expected.place_rmse, has_readings, np.nan),
        place_rmse_of_mean=_spread_out(model.expected.place_rmse_of_mean, has_readings, np.nan),
    )
    return replace(
        model,
        rows=np.flatnonzero(has_readings)[model.rows],
        mean=mean,
        gains=np.ascontiguousarray(gains),
        expected=expected,
        never_negative=_spread_out(model.never_negative, has_readings, False),
    )


def _spread_out(values: Array, has_readings: Array, filler: float) -> Array:
    """Return values whose first axis is the places with readings as those of all places."""
    result = np.full((len(has_readings), *values.shape[1:]), filler, values.dtype)
    result[has_readings] = values
    return result
