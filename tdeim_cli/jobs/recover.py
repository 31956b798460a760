"""From saved places and their new readings to all places."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ..base.arrays import Tensor, shape_text
from ..base.errors import InputError
from ..base.notes import note
from ..core.places.sensors import Sensors
from ..datasets.inputs import locate
from ..formats.access.options import ReadOptions
from ..formats.access.refusals import refusing_damage, require_content
from ..formats.access.source import Source
from ..formats.readings.clock import JITTER, Clock, time_coordinate
from ..formats.readings.folding import fold
from ..formats.registry import kind_of
from ..formats.tensors import open_unfolded, write_tensor
from .files import check_tensor_name, export_of, load, wants_backup
from .select import names_of


def _lead(source: Source, learnt: dict[str, Any], period: int) -> int:
    """How far into a cycle the readings start."""
    name, hints = source.path, source.origin.hints
    if period == 1:
        return 0
    if "clock" not in hints or "clock" not in learnt:
        if source.shape[1] % period:
            raise InputError(
                f"{name} has {source.shape[1]} times, which is no whole number of cycles of "
                f"{period}, and no times to place them by. Give whole cycles."
            )
        note(f"{name} is taken to start where a cycle starts, as no times tell.")
        return 0
    old, new = Clock(**learnt["clock"]), Clock(**hints["clock"])
    steps = (new.start - old.start) / old.step
    same_step = not new.step or abs(new.step / old.step - 1) < 0.01
    if old.unit != new.unit or not same_step or abs(steps - round(steps)) > JITTER:
        raise InputError(
            f"The times of {name} ({new.slot_text(0)}, {new.slot_text(1)}, …) do not continue "
            f"those that were learnt from ({old.slot_text(0)}, {old.slot_text(1)}, …). "
            "Give readings at the same steps, with dates like 2024-03-31."
        )
    return round(steps) % period


def _from_table(source: Source, sensors: Sensors, period: int) -> tuple[Tensor, dict[str, Any]]:
    given, wanted = source.origin.hints["places"], names_of(sensors)
    if lacking := [name for name in wanted if name not in given]:
        raise InputError(
            f"{source.path} has no column for {', '.join(lacking[:8])}. Add one, and leave its "
            "cells empty if the place was silent."
        )
    if len(given) > len(wanted):
        note(f"Only the {len(wanted)} chosen places of {source.path} are used.")
    folded = fold(source, period, True, _lead(source, sensors._origin.hints, period))
    kept = {
        key: value for key, value in folded.origin.hints.items() if key not in ("places", "grid")
    }
    return folded.values()[[given.index(name) for name in wanted]], kept | {
        "only_given_times": True
    }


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


def _hints(learnt: dict[str, Any], new: dict[str, Any], period: int) -> dict[str, Any]:
    """The places' names from what was learnt, and the times from the new readings."""
    hints = {key: value for key, value in learnt.items() if key not in ("clock", "time_name")}
    if dims := [d for a, d in enumerate(hints.get("dims", [])) if a not in hints.get("spare", ())]:
        time = dims[hints["time_axis"]]
        hints["coords"] = {
            n: c for n, c in hints.get("coords", {}).items() if time not in c["dims"]
        }
        if "clock" in new and "period" in learnt:
            hints["coords"][time] = time_coordinate(Clock(**new["clock"]), time, len(new["times"]))
    return hints | new | {"period": period}


def recover(
    saved: Path, file: str, out: Path, options: ReadOptions, force: bool
) -> tuple[int, ...]:
    if not isinstance(sensors := load(saved), Sensors):
        raise InputError(f"{saved} holds a fit, not chosen places. Make those with `tdeim select`.")
    path, period = locate(file).path, sensors._mean.shape[1]
    check_tensor_name(out, saved, path)
    if options.period not in (None, period):
        raise InputError(f"--period is {options.period}, and {saved} has {period}. Leave it out.")
    with refusing_damage(path):
        require_content(path)
        is_table = kind_of(path) == "csv"
    source = open_unfolded(path, replace(options, period=period if is_table else None))
    new: dict[str, Any] = {}
    if is_table:
        readings, new = _from_table(source, sensors, period)
    else:
        readings = _from_array(source, len(sensors.rows), period)
    result, origin = sensors.recover(readings), sensors._origin
    if "dims" in origin.hints and "time_axis" not in origin.hints:
        # Without a period, the samples were the second of the axes that are not the tubes.
        samples = [axis for axis in range(3) if axis != origin.tube_axis][1]
        origin = replace(origin, hints=origin.hints | {"time_axis": samples})
    origin = replace(origin, hints=_hints(origin.hints, new, period))
    write_tensor(export_of(result, readings, origin), out, wants_backup(out, force))
    return result.shape
