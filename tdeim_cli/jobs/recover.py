"""From saved places and their new readings to all places."""

from dataclasses import replace
from pathlib import Path

from ..base.arrays import Tensor, shape_text
from ..base.clock import Clock
from ..base.errors import InputError
from ..base.notes import note
from ..base.origin import Columns, Fold, Origin
from ..core.places.sensors import Sensors
from ..datasets.inputs import locate
from ..formats.access.options import ReadOptions
from ..formats.access.refusals import refusing_damage, require_content
from ..formats.access.source import Source
from ..formats.readings.clock import JITTER, time_coordinate
from ..formats.readings.folding import fold
from ..formats.registry import kind_of
from ..formats.saved.parts import mean_cycle_of, origin_of
from ..formats.tensors import open_unfolded, write_tensor
from .files import check_tensor_name, export_of, load, wants_backup
from .select import names_of


def _lead(source: Source, old: Clock | None, period: int) -> int:
    """Return how far into a cycle the readings start, by the clock `old` that was learnt from."""
    name, new = source.path, source.origin.clock
    if period == 1:
        return 0
    if new is None or old is None or not old.step:
        if source.shape[1] % period:
            raise InputError(
                f"{name} has {source.shape[1]} times, which is no whole number of cycles of "
                f"{period}, and no times to place them by. Give whole cycles."
            )
        note(f"{name} is taken to start where a cycle starts, as no times tell.")
        return 0
    steps = (new.start - old.start) / old.step
    same_step = not new.step or abs(new.step / old.step - 1) < 0.01
    if old.unit != new.unit or not same_step or abs(steps - round(steps)) > JITTER:
        raise InputError(
            f"The times of {name} ({new.slot_text(0)}, {new.slot_text(1)}, …) do not continue "
            f"those that were learnt from ({old.slot_text(0)}, {old.slot_text(1)}, …). "
            "Give readings at the same steps, with dates like 2024-03-31."
        )
    return round(steps) % period


def _from_table(source: Source, sensors: Sensors, period: int) -> tuple[Tensor, Origin]:
    """Return the chosen places' readings, padded to whole cycles, and the folded table's origin."""
    given, wanted = source.origin.places, names_of(sensors)
    if lacking := [name for name in wanted if name not in given]:
        raise InputError(
            f"{source.path} has no column for {', '.join(lacking[:8])}. Add one, and leave its "
            "cells empty if the place was silent."
        )
    if len(given) > len(wanted):
        note(f"Only the {len(wanted)} chosen places of {source.path} are used.")
    folded = fold(source, period, True, _lead(source, origin_of(sensors).clock, period))
    return folded.values()[[given.index(name) for name in wanted]], folded.origin


def _from_array(source: Source, count: int, period: int) -> Tensor:
    x = source.values()
    if x.shape[::2] == (count, period):
        return x
    if x.shape[2] == 1 and count in x.shape[:2]:
        series = x[:, :, 0] if len(x) == count else x[:, :, 0].T
        if series.shape[1] % period == 0 and series.shape != (count, count):
            return series.reshape(count, -1, period)
    raise InputError(
        f"{source.path} is {shape_text(x.shape)}. Give the {count} chosen places × cycles × "
        f"{period}, in the order that `tdeim select` printed."
    )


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

    time = origin.time_dim
    if learnt.field is None or time is None:
        return origin
    coordinates = {
        name: coordinate
        for name, coordinate in learnt.field.coordinates.items()
        if time not in coordinate.dims
    }
    if columns.clock and learnt.fold:  # An axis of cycles cannot be labelled with times.
        coordinates[time] = time_coordinate(columns.clock, time, len(columns.times))
    return replace(origin, field=replace(learnt.field, coordinates=coordinates))


def recover(
    saved: Path, file: str, out: Path, options: ReadOptions, force: bool
) -> tuple[int, ...]:
    if not isinstance(sensors := load(saved), Sensors):
        raise InputError(f"{saved} holds a fit, not chosen places. Make those with `tdeim select`.")
    path, period = locate(file).path, mean_cycle_of(sensors).shape[1]
    check_tensor_name(out, saved, path)
    if options.period not in (None, period):
        raise InputError(f"--period is {options.period}, and {saved} has {period}. Leave it out.")
    with refusing_damage(path):
        require_content(path)
        is_table = kind_of(path) == "csv"
    source = open_unfolded(path, replace(options, period=period if is_table else None))
    new = Origin()  # An array says nothing about its times.
    if is_table:
        readings, new = _from_table(source, sensors, period)
    else:
        readings = _from_array(source, len(sensors.rows), period)
    result = sensors.recover(readings)
    origin = _origin_of_result(origin_of(sensors), new, period)
    export = replace(export_of(result, readings, origin, saved), only_given_times=True)
    write_tensor(export, out, wants_backup(out, force))
    return result.shape
