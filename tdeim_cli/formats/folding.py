"""Readings over time, folded into places × cycles × the times of a cycle."""

import math
from dataclasses import replace

import numpy as np

from ..base import memory
from ..base.arrays import Array, Tensor
from ..base.errors import InputError
from ..base.notes import counted, note
from ..series.cycles import plain_cycle
from ..series.duration import Duration
from .access.metadata import Columns, Folding
from .access.source import Source
from .arrays.cf_time import schedule_of_coordinate

# A series that is shorter than one cycle is padded to it, and the work grows with the padding. So
# a cycle is refused if it exceeds both of these.
MOST_PADDING_FACTOR = 100  # as a multiple of the series' length
ALWAYS_PADDED_TO = 10_000  # as a number of times


def fold_by_period(source: Source, period: int | Duration, pad: bool) -> Source:
    """Fold a source by `--period`. The reader of a sheet has already found what that comes to."""
    if source.sheet:
        return fold(source, source.sheet.period, pad)
    if period == 1:
        return fold(source, 1, pad)

    # `time_dim` asks the fold which axis is time.
    metadata = replace(source.metadata, folding=Folding(period=1, time_axis=source.time_axis))
    schedule = None
    if metadata.field and metadata.time_dim:
        schedule = schedule_of_coordinate(
            source.path, metadata.field.coordinates.get(metadata.time_dim)
        )
    cycle = plain_cycle(source.path, period, schedule)
    if cycle.length:
        note(f"{source.path} is cut into cycles. {cycle}")
    if schedule:
        source = replace(
            source, metadata=replace(source.metadata, columns=Columns(schedule=schedule))
        )
    return fold(source, cycle.size, pad)


def fold(source: Source, period: int, pad: bool) -> Source:
    """Fold a source, whose last axis is time, into places × cycles × period.

    An incomplete cycle is left out, or with `pad` filled up with gaps. A sheet's last cycle that
    lacks only closed times is always filled up.
    """
    path, values = source.path, source.read_unchecked()
    grid = source.grid
    series = values.reshape(math.prod(grid), -1)  # (places, times)
    times = series.shape[1]
    rest = times % period  # the times of an incomplete last cycle
    ends_whole = source.sheet is not None and source.sheet.ends_whole
    keeps_rest = pad or ends_whole
    count = times if keeps_rest else times - rest  # the times that stay

    metadata = replace(
        source.metadata, folding=Folding(period, grid, range(count), source.time_axis)
    )
    check_period(path, times, period, pad=keeps_rest)
    if count < times:
        note(f"An incomplete cycle is left out: the last {counted(rest, 'time')} of {path}.")
        series = series[:, :count]
        metadata = metadata.cut(range(count))
    elif rest:
        if not ends_whole:
            note(f"{path} has an incomplete cycle, whose other times count as missing.")
        shape = (len(series), count + period - rest)
        memory.require(shape, series.dtype, path)
        padded = np.ma.MaskedArray(np.zeros(shape, series.dtype), True)
        padded[:, :count] = series
        series = padded
    tensor = series.reshape(len(series), -1, period)
    return Source(path, tensor, (0, 1, 2), metadata, variables=source.variables, sheet=source.sheet)


def check_period(name: object, times: int, period: int, *, pad: bool) -> None:
    """Raise an InputError if a series is shorter than a cycle, or with `pad` far shorter."""
    longest = max(MOST_PADDING_FACTOR * times, ALWAYS_PADDED_TO) if pad else times
    if period > longest:
        raise InputError(
            f"{name} has {times} times, fewer than the {period} of a cycle. Lower --period."
        )


def padded_to_cycles(series: Array, period: int, padding: float, lead: int = 0) -> Tensor:
    """Return places × times as places × cycles × period, with `padding` where a cycle lacks times.

    The series starts `lead` times into its first cycle.
    """
    places, times = series.shape
    trail = -(lead + times) % period
    padded = np.pad(series, ((0, 0), (lead, trail)), constant_values=padding)
    return padded.reshape(places, -1, period)
