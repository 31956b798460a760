"""Place new readings in the cycle, recover all places, and warn of readings that look wrong."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, Tensor
from ...base.checks import TensorWithGaps, with_gaps
from ...base.errors import InputError
from ...base.notes import note
from ...formats.folding import padded_to_cycles
from ...formats.saved.sensors_file import ChosenPlaces
from ...sensors.drift import are_far, are_flat
from ...series.schedule import Schedule
from ...series.times import JITTER
from .names import descriptions, short_list
from .readings import Series

STEP_TOLERANCE = 0.01  # Two clocks' steps count as the same if they differ by less than this share.
NAME = "the readings"  # for messages


class Cycles(NamedTuple):
    """New readings as chosen places × cycles × period."""

    readings: TensorWithGaps
    span: range  # which of all the cycles' times were given. The others are padding, and gaps.


def whole_cycles(x: Tensor, chosen: ChosenPlaces) -> Cycles:
    """Return readings that are in cycles already, or refuse them if their shape is wrong."""
    readings = with_gaps(x, nan_is_gap=True, name=NAME)
    places, cycles, tubes = readings.values.shape
    count = len(chosen.model.rows)
    if (places, tubes) != (count, chosen.period):
        raise InputError(
            f"The readings have {places} places and {tubes} tubes. Give {count} places × samples × "
            f"{chosen.period} tubes, in the order of rows."
        )
    return _with_gaps_noted(Cycles(readings, range(cycles * tubes)), chosen)


def in_cycles(series: Series, chosen: ChosenPlaces) -> Cycles:
    """Return readings over time at their places in the learnt cycle, padded to whole cycles."""
    values, gaps = with_gaps(series.values, nan_is_gap=True, name=NAME)  # (places, times, 1)
    times = values.shape[1]
    lead = _lead(series, chosen)
    readings = TensorWithGaps(
        values=padded_to_cycles(values[:, :, 0], chosen.period, 0, lead),
        gaps=padded_to_cycles(gaps[:, :, 0], chosen.period, True, lead),
    )
    return _with_gaps_noted(Cycles(readings, range(lead, lead + times)), chosen)


def _with_gaps_noted(cycles: Cycles, chosen: ChosenPlaces) -> Cycles:
    """Note what share of the given times is missing, but for those that no cycle ever had."""
    model, gaps = chosen.model, cycles.readings.gaps
    is_missing = gaps & ~np.isnan(model.mean[model.rows, None])
    share = is_missing.reshape(len(gaps), -1)[:, cycles.span].mean()
    if share:
        note(f"{100 * share:.3g}% of the readings are missing, and are estimated.")
    return cycles


def _lead(series: Series, chosen: ChosenPlaces) -> int:
    """Return how many times into a cycle the readings start. The learnt clock starts a cycle."""
    period = chosen.period
    if period == 1:
        return 0
    new = series.columns.schedule
    learnt = chosen.metadata.schedule
    if new and learnt and learnt.step:
        return _learnt_slot_of_start(new, learnt, series.path) % period

    times = series.values.shape[1]
    if times % period:
        raise InputError(
            f"{series.path} has {times} times, which is no whole number of cycles of "
            f"{period}, and no times to place them by. Give whole cycles."
        )
    note(f"{series.path} is taken to start where a cycle starts, as no times tell.")
    return 0


def _learnt_slot_of_start(new: Schedule, learnt: Schedule, path: Path) -> int:
    """Return the learnt clock's slot at which a new one starts, or refuse one with other steps."""
    if (learnt.unit, new.unit, new.step) == ("months", "seconds", 0):
        # A single date does not show that the readings are monthly.
        month = np.datetime64(int(new.start), "s").astype("M8[M]")
        new = Schedule("months", float(month.astype(int)), step=0)
    steps = (new.start - learnt.start) / learnt.step
    # A single time has the step 0, and so fits any clock.
    same_step = not new.step or abs(new.step / learnt.step - 1) < STEP_TOLERANCE
    between_steps = abs(steps - round(steps)) > JITTER
    if learnt.unit != new.unit or not same_step or between_steps:
        raise InputError(
            f"The times of {path} ({new.slot_text(0)}, {new.slot_text(1)}, …) do not continue "
            f"those that were learnt from ({learnt.slot_text(0)}, {learnt.slot_text(1)}, …). "
            "Give readings at the same steps, with dates like 2024-03-31."
        )
    if learnt.closed_hours:
        return int(learnt.closed_hours.slots_of(np.array(round(steps))))
    return round(steps)


def recover_cycles(cycles: Cycles, chosen: ChosenPlaces) -> Tensor:
    """Return all places × cycles × period, with a warning if the readings are unlike the past."""
    model = chosen.model
    if model.statistics:
        readings = cycles.readings.with_nan().astype(float)
        is_far = are_far(model.statistics, readings)
        is_flat = are_flat(model.statistics, readings) & ~is_far
        _warn_of_places(is_far, is_flat, chosen)
    return model.recover(cycles.readings)


def _warn_of_places(is_far: Array, is_flat: Array, chosen: ChosenPlaces) -> None:
    """Warn of the chosen places whose readings are far from the past ones, or too flat."""

    def listed(is_meant: Array) -> str:
        return short_list(descriptions(chosen.metadata, chosen.model.rows[is_meant].tolist()))

    findings = []
    if is_far.any():
        findings.append(f"The readings of {listed(is_far)} lie far outside what was learnt.")
    if is_flat.any():
        findings.append(f"The readings of {listed(is_flat)} vary far less than was ever learnt.")
    if findings:
        note(
            f"{' '.join(findings)} All estimates may be wrong. Check the units, and leave the "
            "readings of a stuck or broken sensor empty."
        )


def warn_of_other_zone(series: Series, chosen: ChosenPlaces) -> None:
    """Warn if the readings' times have a zone or an offset that the learnt ones did not have."""
    new, learnt = series.utc_offsets, chosen.utc_offsets
    if new is None or learnt is None or chosen.period == 1:  # Without cycles, times play no part.
        return
    if set(new) <= set(learnt) and bool(new) == bool(learnt):
        return
    if new and learnt:
        effect = "Both are placed in the cycle by UTC, so whatever keeps to local time is shifted."
    else:
        effect = "Times without a zone are taken as UTC, so the cycle may be shifted."
    note(
        f"The times of {series.path} have {_zone_text(new)}, and those that were learnt from had "
        f"{_zone_text(learnt)}. {effect} To follow the local clock, give both without a zone."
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
