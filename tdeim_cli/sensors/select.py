"""Sensor placement from end to end: from a `SeriesSet` of training data to a `SensorModel`."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from ..base import memory
from ..base.arrays import Array
from ..base.checks import TensorWithGaps
from ..base.errors import InputError, Option
from ..base.gaps import occupied, share_text
from ..base.notes import listed, note
from ..series.closed_hours import closed_in_every_cycle
from ..series.cycles import check_period
from ..series.series_set import SeriesSet
from .cycle_choice import FULL, NONE, SMOOTH, CycleFit, History, fit_sensors
from .drift import statistics_of
from .model import SensorModel
from .options import Constraints, SelectOptions, checked_constraints
from .training import Training, training_of

COPIES = 7  # of the readings and of the covariance with the picks, that are held at one time

FEW_SAMPLES = 5  # With no more, the expected error was off twofold in a fifth of our trials.
# A series is dominant if it has this many times the median variance. Among the stations of a metro,
# or the routes of taxis, such series held under 40% of all variance.
DOMINANT = 30
# With less than these shares of the largest variance, a series is not worth naming, or is constant.
SLIGHT = 1e-4
CONSTANT = 1e-26

# The search for the fewest sensors starts with this count.
FIRST_COUNT = 8
# The time grows with the cube of a large count, and an RMSE that was mistyped would never be
# reached. So the search ends here, and a user who wants more sensors gives their count.
GREATEST_COUNT = 256
# A count up to this is quick to fit, and is tried even if its guide is this much too high.
QUICK_COUNT = 32
SLACK = 1.25

_CYCLES = {
    NONE: "no cycle: the period does not help to recover these series",
    SMOOTH: "a smooth mean cycle, with one regression for all times",
    FULL: "the full model of the cycle, with a regression for each frequency",
}


def select_sensors(data: SeriesSet, options: SelectOptions) -> SensorModel:
    """Choose the series to keep measuring, and fit the model that estimates all others."""
    _check_names(data)
    check_period(data.source, data.length, data.period, pad=False)
    data.check_values()

    values = data.in_cycles()  # (series, samples, period)
    readings = TensorWithGaps(values, np.isnan(values))
    has_readings, is_sampled, _ = occupied(~readings.gaps)
    is_open = ~closed_in_every_cycle(readings.gaps)
    in_data = np.arange(values[0].size).reshape(-1, data.period) < data.length  # and not padding
    is_time = (in_data & is_open)[is_sampled]
    complete = int(np.count_nonzero((is_time == is_open).all(axis=1)))
    samples = complete if options.selector == "tdeim" else len(is_time)
    constraints = checked_constraints(options, data, has_readings, samples)
    if readings.gaps.any():
        cells = np.ix_(has_readings, is_sampled)
        readings = TensorWithGaps(values[cells], readings.gaps[cells])
        if readings.gaps[:, is_time].any():  # Land and closed hours need no note.
            missing_share = share_text(np.isnan(data.values))
            note(f"{missing_share} Gaps are filled first, and errors count known cells only.")

    _require_memory(readings, count=0)
    training = training_of(readings, options.scale, is_time)
    history = History(training, is_time, complete)
    series = data.with_values(np.empty((len(data), 0)))

    def model_with(count: int) -> SensorModel:
        _require_memory(readings, count)
        fit = fit_sensors(history, replace(constraints, count=count), options.selector)
        return _model_of(fit, training, readings, options.selector, series)

    if options.rmse is None:
        model = model_with(constraints.count)
    else:
        model = _fewest_sensors(model_with, float(options.rmse), constraints, len(training.scales))

    if data.period > 1 and options.selector != "tdeim":
        note(f"Cross-validation chose {_CYCLES[model.cycle]}.")
    _note_few_samples(complete, data.period)
    if not options.scale and not data.grid_shape:  # The cells of a map share their units.
        _note_dominant_series(_spread_out(training.variances, has_readings, 0), data)
    return _among_all(model, has_readings, is_open)


def _check_names(data: SeriesSet) -> None:
    """Raise an InputError if two series have one name, as new readings are matched by name."""
    for name, count in Counter(map(str, data.names)).items():
        if count > 1:
            raise InputError(f"{data.source} has two columns named {name}. Rename one.")


def _require_memory(readings: TensorWithGaps, count: int) -> None:
    """Raise an InputError unless there is memory enough to choose this many sensors."""
    shape = readings.values.shape
    n_series, samples, period = shape
    # A complex Fourier slice takes as much memory as two frontal slices.
    bytes_per_column = n_series * (period // 2 + 1) * np.dtype(complex).itemsize
    size = COPIES * (samples + count) * bytes_per_column
    memory.require_bytes(size, shape, "The data", "Choose fewer sensors, or use less data.")


def _model_of(
    chosen: CycleFit, training: Training, readings: TensorWithGaps, selector: str, series: SeriesSet
) -> SensorModel:
    """Return a fit in the data's units, for the series that have readings."""
    fit = chosen.fit
    rows, scales = fit.rows, training.scales
    mean = np.ldexp(chosen.mean * scales[:, None], training.exponent)
    measured = TensorWithGaps(readings.values[rows], readings.gaps[rows])
    is_negative = (readings.values < 0) & training.known
    return SensorModel(
        rows=rows,
        selector=selector,
        mean=np.zeros_like(mean) if selector == "tdeim" else mean,
        gains=fit.gains * (scales[:, None] / scales[rows]),
        covariance=fit.covariance * np.outer(scales[rows], scales[rows]),
        errors=chosen.errors,
        never_negative=np.asarray(~is_negative.any(axis=(1, 2))),
        statistics=statistics_of(measured.with_nan().astype(float), mean[rows]),
        series=series,
        cycle=chosen.cycle,
    )


def _among_all(model: SensorModel, has_readings: Array, is_open: Array) -> SensorModel:
    """Return the model with NaN for the series, and the times of a cycle, that were never known."""
    mean = _spread_out(model.mean, has_readings, np.nan)
    mean[:, ~is_open] = np.nan
    gains = _spread_out(model.gains.swapaxes(0, 1), has_readings, 0).swapaxes(0, 1)
    errors = model.errors._replace(
        place_rmse=_spread_out(model.errors.place_rmse, has_readings, np.nan),
        place_rmse_of_mean=_spread_out(model.errors.place_rmse_of_mean, has_readings, np.nan),
    )
    return replace(
        model,
        rows=np.flatnonzero(has_readings)[model.rows],
        mean=mean,
        gains=np.ascontiguousarray(gains),
        errors=errors,
        never_negative=_spread_out(model.never_negative, has_readings, False),
    )


def _spread_out(values: Array, has_readings: Array, filler: float) -> Array:
    """Return values whose first axis is the series with readings as those of all series."""
    result = np.full((len(has_readings), *values.shape[1:]), filler, values.dtype)
    result[has_readings] = values
    return result


def _fewest_sensors(
    model_with: Callable[[int], SensorModel], rmse: float, constraints: Constraints, total: int
) -> SensorModel:
    """Return the model with the least count that is found whose expected RMSE is at most `rmse`.

    The error need not fall with every sensor, and not every count is tried. So a smaller count may
    do by luck, but the one just below does not.

    `model_with` fits the model for a count. The constraints have the greatest possible count, and
    `total` is the number of series.
    """
    model_with = cache(model_with)
    least = max(len(constraints.keep), 1)
    # Measuring every series leaves nothing to estimate, and so reaches any RMSE to no purpose.
    most = max(min(constraints.count, total - 1, GREATEST_COUNT), least)

    def reaches(count: int) -> bool:
        return model_with(count).errors.rmse <= rmse

    count = min(max(FIRST_COUNT, least), most)
    while count < most and not reaches(count):
        count = min(2 * count, most)

    # The last model also has the RMSE of every smaller count. That is only a guide, as each count
    # gets settings of its own, so the counts that look promising are fitted to check.
    counts = np.arange(least, count + 1)
    guide = model_with(count).errors.rmses[counts]
    is_promising = guide <= rmse * np.where(counts <= QUICK_COUNT, SLACK, 1)
    closest = int(counts[guide.argmin()])
    count = next(filter(reaches, counts[is_promising].tolist()), closest)
    if not reaches(count):
        raise _out_of_reach(rmse, model_with(closest), most)
    while count > least and reaches(count - 1):
        count -= 1
    return model_with(count)


def _out_of_reach(rmse: float, closest: SensorModel, most: int) -> InputError:
    """Return the error for an RMSE that no count up to `most` reaches."""
    return InputError(
        f"No count of sensors up to {most} reaches an RMSE of {rmse:g}. With {len(closest.rows)} "
        f"it is {closest.errors.rmse:.3g}. Raise {Option('rmse')}, or give {Option('count')} "
        "instead."
    )


def _note_few_samples(samples: int, period: int) -> None:
    """Note if there are too few samples for a reliable estimate of the error."""
    if samples <= FEW_SAMPLES:
        kind = "cycles" if period > 1 else "samples"
        opening = (
            f"There are only {samples} {kind}" if samples > 1 else "Only one cycle is complete"
        )
        note(
            f"{opening}, so the estimate of the error is weak, and the picks "
            f"may change with more. Give at least {FEW_SAMPLES + 1} {kind} if you can."
        )


def _note_dominant_series(variances: Array, data: SeriesSet) -> None:
    """Note the series that vary far more than the others, if they hold most of the variance."""
    varying = variances[variances > CONSTANT * variances.max()]
    if not len(varying):
        return
    median = np.quantile(varying, 0.5, method="lower")
    dominant = np.flatnonzero(variances > max(DOMINANT * median, SLIGHT * variances.max()))
    share = variances[dominant].sum() / variances.sum()
    if share <= 0.5:
        return
    largest_first = dominant[np.argsort(-variances[dominant])].tolist()
    percent = min(100 * share, 99.9)  # Rounding must not claim that the others hold nothing.
    note(
        f"{percent:.3g}% of the variance lies in {len(dominant)} of the {len(varying):,} series, "
        f"which draws the picks there: {listed(data.describe(largest_first))}. If that is due to "
        f"their units, give {Option('scale', True)} to weight all series equally."
    )
