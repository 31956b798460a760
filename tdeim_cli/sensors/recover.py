"""Recovery from end to end: from a `SeriesSet` of the sensors to one of all series."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Indices, Tensor
from ..base.checks import TensorWithGaps
from ..base.errors import InputError
from ..base.notes import listed, note
from ..series.cycles import by_time
from ..series.schedule import ClosedHours, Schedule
from ..series.series_set import Content, SeriesSet
from ..series.times import JITTER
from .drift import are_far, are_flat
from .matching import find_sensors
from .model import SensorModel

STEP_TOLERANCE = 0.01  # Two time steps count as the same if they differ by less than this share.


class Readings(NamedTuple):
    """New readings, aligned with a model."""

    data: SeriesSet  # just the sensors, in the order of the model's rows
    # Where each time lies, counted from the start of the first cycle. Cycles of years have no
    # 29 February, so its times get the positions of the day before.
    positions: Indices
    is_leap_day: Array


class Recovery(NamedTuple):
    """The estimates of all series, and what they were made from."""

    data: SeriesSet  # the training series, at the times of the readings
    cycles: Tensor  # the same as series × cycles × period, with the rest of incomplete cycles too
    readings: Readings
    rows: Indices  # where the sensors are among all series
    place_rmse: Array  # the expected error of each series, or NaN


def align(model: SensorModel, data: SeriesSet) -> Readings:
    """Find the sensors in new data, and the position of its times in the cycle."""
    period = model.series.period
    if data.content is Content.TIME_SERIES:
        rows = find_sensors(model, data)
        positions, is_leap_day = _positions(model, data)
        names = tuple(data.labels(rows))
        times = replace(data.times, period=period)
        data = SeriesSet(data.values[rows], times, data.source, names=names)
        data.check_values()
    elif (len(data), data.period) == (len(model.rows), period):
        positions, is_leap_day = np.arange(data.length), np.zeros(data.length, bool)
    else:
        raise InputError(
            f"The readings have {len(data)} series and the tube length {data.period}. Give an "
            f"array of shape ({len(model.rows)}, samples, {period}), in the order of rows."
        )

    # Closed hours have no mean, and readings are not expected there.
    is_expected = ~np.isnan(model.mean[model.rows])[:, positions % period]
    share = np.mean(np.isnan(data.values) & is_expected)
    if share:
        note(f"{100 * share:.3g}% of the readings are missing, and are estimated.")
    return Readings(data, positions, is_leap_day)


def recover(model: SensorModel, readings: Readings) -> Recovery:
    """Estimate all series, with a warning if the readings are unlike the training data."""
    data, positions, is_leap_day = readings
    values = _in_cycles(readings, ~is_leap_day)
    _warn_of_other_zone(model, data)
    _warn_of_drift(model, values)
    cycles = model.predict(TensorWithGaps(values, np.isnan(values)))
    series = by_time(cycles).take(positions, axis=1)
    if is_leap_day.any():  # It is estimated as if it had come in place of the day before.
        is_replaced = np.isin(positions, positions[is_leap_day]) & ~is_leap_day
        values = _in_cycles(readings, ~is_replaced)
        with_leap_days = model.predict(TensorWithGaps(values, np.isnan(values)))
        series[:, is_leap_day] = by_time(with_leap_days)[:, positions[is_leap_day]]
    result = replace(model.series, values=series, times=data.times)
    return Recovery(result, cycles, readings, model.rows, model.errors.place_rmse)


def _in_cycles(readings: Readings, is_used: Array) -> Tensor:
    """Return the readings of some times as sensors × cycles × period, with NaN elsewhere."""
    data, positions, _ = readings
    cycle_count = positions.max() // data.period + 1
    values = np.full((len(data), cycle_count * data.period), np.nan)
    values[:, positions[is_used]] = data.values[:, is_used]
    return values.reshape(len(data), cycle_count, data.period)


def _positions(model: SensorModel, data: SeriesSet) -> tuple[Indices, Array]:
    """Return each time's position in the model's cycles, and whether it lies on 29 February."""
    period = model.series.period
    positions = np.arange(data.length)
    is_leap_day = np.zeros(data.length, bool)
    if period == 1:
        return positions, is_leap_day
    new, old = data.times, model.series.times
    # Plain numbers cannot be compared if they count from different starts.
    has_same_units = new.units is None or new.units == (old.units or "")
    is_comparable = new.schedule and (new.schedule.unit or has_same_units)
    if not (is_comparable and new.schedule and old.schedule and old.schedule.step):
        _require_whole_cycles(data, period)
        return positions, is_leap_day

    first_step = _first_step(new.schedule, old.schedule, data.source)
    slots, is_leap_day = _training_slots(first_step, data.length, old.schedule.closed_hours)
    first_cycle = slots.min() // period
    return slots - first_cycle * period, is_leap_day


def _training_slots(first: int, length: int, closed: ClosedHours | None) -> tuple[Indices, Array]:
    """Return the slots of readings from a step of the training schedule on, and their leap days."""
    counts = np.arange(length)
    if closed and closed.steps_in_leap_day:
        steps = first + counts
        is_leap_day = closed.are_closed(steps)
        return closed.slots_of(steps - is_leap_day * closed.steps_in_leap_day), is_leap_day
    # The readings skip any other closed hours, as the training data did.
    first_slot = closed.slots_of(np.array(first)) if closed else first
    return first_slot + counts, np.zeros(length, bool)


def _require_whole_cycles(data: SeriesSet, period: int) -> None:
    """Note that readings without dates are taken as whole cycles, or else refuse them."""
    if data.length % period:
        raise InputError(
            f"{data.source} has {data.length} times, which is not a whole number of cycles of "
            f"{period}. It or the training data has no dates by which to place them. "
            "Give whole cycles."
        )
    note(f"{data.source} is taken to start where a cycle starts, as no dates show where it starts.")


def _first_step(new: Schedule, old: Schedule, source: str) -> int:
    """Return the step of the old schedule at which a new one starts, or refuse other steps."""
    if (old.unit, new.unit, new.step) == ("months", "seconds", 0):
        # A single date does not show that the readings are monthly.
        month = np.datetime64(int(new.start), "s").astype("M8[M]")
        new = Schedule("months", float(month.astype(int)), step=0)
    steps = (new.start - old.start) / old.step
    # A single time has the step 0, and so fits any schedule.
    has_same_step = not new.step or abs(new.step / old.step - 1) < STEP_TOLERANCE
    is_between_steps = abs(steps - round(steps)) > JITTER
    if old.unit != new.unit or not has_same_step or is_between_steps:
        raise InputError(
            f"The times of {source} ({new.slot_text(0)}, {new.slot_text(1)}, …) do not continue "
            f"those of the training data ({old.slot_text(0)}, {old.slot_text(1)}, …). "
            "Give readings at the same steps, with dates like 2024-03-31."
        )
    return round(steps)


def _warn_of_drift(model: SensorModel, values: Tensor) -> None:
    """Warn of the sensors whose readings are far from those in training, or too flat."""
    if model.statistics is None:
        return

    def sensors(are_meant: Array) -> str:
        return listed(model.series.describe(model.rows[are_meant].tolist()))

    is_far = are_far(model.statistics, values)
    is_flat = are_flat(model.statistics, values) & ~is_far
    findings = []
    if is_far.any():
        findings.append(f"The readings of {sensors(is_far)} lie far outside the training data.")
    if is_flat.any():
        findings.append(f"The readings of {sensors(is_flat)} vary far less than in training.")
    if findings:
        note(
            f"{' '.join(findings)} All estimates may be wrong. Check the units, and leave the "
            "readings of a stuck or broken sensor empty."
        )


def _warn_of_other_zone(model: SensorModel, data: SeriesSet) -> None:
    """Warn if the readings' times have a zone or an offset that the training data did not have."""
    new, old = data.times.utc_offsets, model.series.times.utc_offsets
    if new is None or old is None or data.period == 1:  # Without cycles, times play no part.
        return
    if set(new) <= set(old) and bool(new) == bool(old):
        return
    if new and old:
        effect = "Both are placed in the cycle by UTC, so whatever follows local time is shifted."
    else:
        effect = "Times without a zone are taken as UTC, so the cycle may be shifted."
    note(
        f"The times of {data.source} have {_zone_text(new)}, and those of the training data had "
        f"{_zone_text(old)}. {effect} To follow local time, give both without a zone."
    )


def _zone_text(utc_offsets: Sequence[float]) -> str:
    """Return offsets in seconds as text such as "the zone offset UTC+01:00 or UTC+02:00"."""
    if not utc_offsets:
        return "no time zone"
    texts = []
    for offset in utc_offsets:
        hours, minutes = divmod(round(abs(offset) / 60), 60)
        texts.append(f"UTC{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}")
    return f"the zone offset {' or '.join(texts)}"
