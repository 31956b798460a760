"""From saved places and their new readings to all places."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.arrays import Tensor, shape_text
from ..base.clock import Clock
from ..base.errors import InputError
from ..base.notes import note
from ..base.origin import Columns, Fold, Origin
from ..core.places.sensors import Sensors
from ..datasets.inputs import locate
from ..formats.access.options import ReadOptions
from ..formats.access.source import Source
from ..formats.readings.clock import JITTER, time_coordinate
from ..formats.readings.cycles import is_period_of
from ..formats.readings.folding import fold
from ..formats.saved.parts import mean_cycle_of, origin_of
from ..formats.tensors import is_sheet, open_unfolded, write_tensor
from .files import check_tensor_name, export_of, load, wants_backup
from .select import names_of

STEP_TOLERANCE = 0.01  # Two clocks' steps count as the same if they differ by less than this share.
MOST_NAMED = 8  # A message names no more of the places that a table lacks, to stay short.


class _NewReadings(NamedTuple):
    """The readings of the chosen places, from which the others are recovered."""

    values: Tensor  # (chosen places, cycles, period), in the order in which they were chosen
    origin: Origin  # has their times, if the file gave any


def _lead(source: Source, learnt: Clock | None, period: int) -> int:
    """Return how many times into a cycle the readings start.

    `learnt` is the clock of the readings that the places were chosen from, and starts a cycle.
    """
    if period == 1:
        return 0
    path = source.path
    new = source.origin.clock
    if new is None or learnt is None or not learnt.step:
        times = source.shape[1]
        if times % period:
            raise InputError(
                f"{path} has {times} times, which is no whole number of cycles of "
                f"{period}, and no times to place them by. Give whole cycles."
            )
        note(f"{path} is taken to start where a cycle starts, as no times tell.")
        return 0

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
    if learnt.closures:
        return int(learnt.closures.slots_of(np.array(round(steps)))) % period
    return round(steps) % period


def _bare(name: str) -> str:
    """Return a place's name without the # of a header that is a comment. Older places kept it."""
    return name.lstrip("# ") or name


def _from_sheet(source: Source, sensors: Sensors, period: int) -> _NewReadings:
    """Return the chosen places' columns of a CSV file, padded with gaps to whole cycles."""
    present = source.origin.places
    chosen = [name if name in present else _bare(name) for name in names_of(sensors)]
    lacking = [name for name in chosen if name not in present]
    if lacking:
        raise InputError(
            f"{source.path} has no column for {', '.join(lacking[:MOST_NAMED])}. Add one, and "
            "leave its cells empty if the place was silent."
        )
    if len(present) > len(chosen):
        note(f"Only the {len(chosen)} chosen places of {source.path} are used.")
    lead = _lead(source, origin_of(sensors).clock, period)
    folded = fold(source, period, pad=True, lead=lead)
    rows = [present.index(name) for name in chosen]
    return _NewReadings(folded.read_unchecked()[rows], folded.origin)


def _from_array(source: Source, count: int, period: int) -> Tensor:
    """Return an array of readings at `count` places as places × cycles × period.

    It may have that shape already, or be a matrix of places × times or of times × places.
    """
    x = source.read_unchecked()
    rows, cols, tubes = x.shape
    if rows == count and tubes == period:
        return x
    # A square matrix is refused, as nothing tells its places from its times.
    if tubes == 1 and count in (rows, cols) and rows != cols:
        series = x[:, :, 0] if rows == count else x[:, :, 0].T  # (places, times)
        if series.shape[1] % period == 0:
            return series.reshape(count, -1, period)
    raise InputError(
        f"{source.path} is {shape_text(x.shape)}. Give the {count} chosen places × cycles × "
        f"{period}, in the order that `tdeim select` printed."
    )


def _read(path: Path, options: ReadOptions, sensors: Sensors, period: int) -> _NewReadings:
    """Return the chosen places' readings from a CSV file or an array."""
    if is_sheet(path):
        chosen = names_of(sensors)
        learnt = Columns(places=(*chosen, *map(_bare, chosen)), clock=origin_of(sensors).clock)
        source = open_unfolded(path, replace(options, period=period, learnt=learnt))
        return _from_sheet(source, sensors, period)
    source = open_unfolded(path, replace(options, period=None))
    values = _from_array(source, len(sensors.rows), period)
    return _NewReadings(values, Origin())  # An array says nothing about its times.


def _origin_of_result(learnt: Origin, new: Origin, period: int) -> Origin:
    """Return the places as `learnt` has them, at the times of the `new` readings."""
    cycles = learnt.fold
    if cycles is None:
        # The file was places × cycles × period already. What the new readings replace is its axis
        # of cycles, the second that is not the tubes, so that axis stands for time.
        other_axes = [axis for axis in range(3) if axis != learnt.tube_axis]
        cycles = Fold(period, time_axis=other_axes[1])
    cycles = replace(cycles, span=new.fold.span if new.fold else None)
    columns = replace(new.columns or Columns(), places=learnt.places)
    origin = replace(learnt, columns=columns, fold=cycles)

    # Coordinates along time were those of the old readings, so the new clock replaces them.
    time = origin.time_dim
    if learnt.field is None or time is None:
        return origin
    coordinates = {
        name: coordinate
        for name, coordinate in learnt.field.coordinates.items()
        if time not in coordinate.dims
    }
    new_times = time_coordinate(columns, time, len(columns.times))
    if new_times and learnt.fold:  # An axis of cycles cannot be labelled with times.
        coordinates[time] = new_times
    return replace(origin, field=replace(learnt.field, coordinates=coordinates))


def recover(
    saved: Path, file: str, out: Path, options: ReadOptions, *, force: bool
) -> tuple[int, ...]:
    """Estimate all places from new readings, write them to `out`, and return their shape.

    `saved` is what `tdeim select` wrote, and `file` has the readings of the places that it chose.
    """
    sensors = load(saved)
    if not isinstance(sensors, Sensors):
        raise InputError(f"{saved} holds a fit, not chosen places. Make those with `tdeim select`.")
    path = locate(file).path
    check_tensor_name(out, saved, path)
    _, period = mean_cycle_of(sensors).shape
    if options.period and not is_period_of(options.period, origin_of(sensors).clock, period):
        raise InputError(f"--period is {options.period}, and {saved} has {period}. Leave it out.")

    readings = _read(path, options, sensors, period)
    recovered = sensors.recover(readings.values)  # (all places, cycles, period)
    origin = _origin_of_result(origin_of(sensors), readings.origin, period)
    export = export_of(recovered, readings.values, origin, saved)
    write_tensor(replace(export, only_given_times=True), out, wants_backup(out, force=force))
    return recovered.shape
