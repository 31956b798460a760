"""Impute a `SeriesSet`: decide which gaps to fill, fill them, and note what stays missing."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.errors import Option
from ..base.notes import counted, listed, note
from ..series.closed_hours import find_closed_hours, known_closed_hours
from ..series.cycles import check_period, padded_to_cycles
from ..series.series_set import Content, SeriesSet
from .estimate import ExpectedError, ImputedTensor, fill_gaps
from .standardise import FRAMES, IMAGE, SERIES, UNKNOWN

LEAVE_NOTHING = Option("leave", False)
MUCH_HARDER = 1.5  # times the error of the commonest kind of gap
MIN_VALUES = 10  # Fewer give no reliable mean and standard deviation of a series.

_ROLES = {
    Content.TIME_SERIES: SERIES,
    Content.VIDEO: FRAMES,
    Content.IMAGE: IMAGE,
    Content.ARRAY: UNKNOWN,
}


@dataclass(frozen=True)
class FillOptions:
    """The options of imputation, from `tdeim fill` or `td.fill`."""

    # The gaps that are to stay missing, as booleans that broadcast to (series, times). By default
    # they are closed hours and land.
    leave: ArrayLike | None = None


class Imputation(NamedTuple):
    """A `SeriesSet` with its gaps filled, and the errors to expect in them."""

    data: SeriesSet  # with NaN in the gaps that were left
    gaps: Array  # the cells that were missing. Closed hours that had no row do not count.
    errors: list[ExpectedError]  # for each kind of gap that was filled, the commonest first
    series_rmse: Array  # in each series' filled cells; 0 without any, or if filled as maps

    @property
    def rel_error(self) -> float:
        """The expected relative error in the commonest kind of gap, or 0 if none was filled."""
        return self.errors[0].rel_error if self.errors else 0.0

    @property
    def rmse(self) -> float:
        """The expected root mean square error there, in the data's units."""
        return self.errors[0].rmse if self.errors else 0.0


def impute(data: SeriesSet, options: FillOptions) -> Imputation:
    """Fill the gaps of a `SeriesSet`. Its known values stay as they are."""
    data.check_values()
    check_period(data.source, data.length, data.period, pad=True)
    gaps = np.isnan(data.values)
    leave = np.asarray(False if options.leave is None else options.leave)
    if data.content is Content.TIME_SERIES:
        closed = find_closed_hours(data.times, has_value=np.asarray(~gaps.all(axis=0)))
        absent = _closed_without_row(data, closed)
        gaps &= ~absent
        if options.leave is None:
            leave = _closed_hours_and_land(data, closed & ~absent)
    wanted = gaps & ~leave

    imputed = _impute_as_tensor(data, wanted)
    filled = imputed.values.reshape(len(data), -1)[:, : data.length]
    # Known cells keep any digits that they have beyond float64's.
    result = data.with_values(np.where(wanted, filled, data.values))

    _note_unfilled(data, wanted & np.isnan(filled))
    _note_harder_gaps(imputed.errors)
    is_by_series = len(imputed.values) == len(data)
    series_rmse = imputed.row_rmse if is_by_series else np.zeros(len(data))
    return Imputation(result, gaps, imputed.errors, series_rmse)


def _closed_without_row(data: SeriesSet, closed: Array) -> Array:
    """Return the closed hours that the input has no row for. These are never filled."""
    times = data.times
    if times.has_row is None or times.schedule is None:
        return np.zeros(data.length, bool)
    absent: Array = closed & ~times.has_row
    # The table's reader has reported these times as missing, so correct that.
    slots = np.flatnonzero(absent & ~known_closed_hours(times, data.length))
    if len(slots):
        note(
            f"{times.schedule.slot_text(int(slots[0]))} is taken as closed, or as skipped by the "
            f"change to summer time. Such times are not gaps, and get no rows: {len(slots):,} in "
            "all."
        )
    return absent


def _closed_hours_and_land(data: SeriesSet, closed: Array) -> Array:
    """Return the gaps that stay missing by default, and note them."""
    if closed.any():
        first = int(closed.argmax())
        schedule = data.times.schedule
        example = schedule.slot_text(first) if schedule else f"time index {first}"
        note(
            f"Some recurring times have no values at all, such as {example}. They are taken as "
            f"closed, and stay missing: {int(closed.sum()):,} in all. "
            f"{LEAVE_NOTHING} fills them too."
        )
    land = _land(data)
    if land.any():
        note(
            "Cells that are missing at every time are taken as land, and stay missing: "
            f"{counted(int(land.sum()), 'cell')} of the grid. {LEAVE_NOTHING} fills land too."
        )
    return np.asarray(land[:, None] | closed)


def _land(data: SeriesSet) -> Array:
    """Return which series are cells of a map that are missing at every time."""
    if not data.grid_shape:
        return np.zeros(len(data), bool)
    return np.asarray(np.isnan(data.values).all(axis=1))


def _impute_as_tensor(data: SeriesSet, wanted: Array) -> ImputedTensor:
    """Arrange the data as the tensor that suits it, and impute the `wanted` cells."""
    # Cutting a map into cycles loses each cell's neighbours, and only those can fill land.
    if data.grid_shape and (data.times.period is None or wanted[_land(data)].any()):
        frames = (-1, data.grid_shape[-1], data.length)  # The maps of a 3-D grid are stacked.
        values = data.values.astype(float, copy=False)
        return fill_gaps(values.reshape(frames), wanted.reshape(frames), FRAMES)

    if data.content is Content.TIME_SERIES:
        _note_sparse_series(data, wanted)
    cycles = data.in_cycles().astype(float, copy=False)
    return fill_gaps(cycles, padded_to_cycles(wanted, data.period, False), _ROLES[data.content])


def _note_sparse_series(data: SeriesSet, wanted: Array) -> None:
    """Note the series that are filled from very few values, if there are any."""
    known = np.count_nonzero(~np.isnan(data.values), axis=1)
    count = np.count_nonzero(wanted.any(axis=1) & (known > 0) & (known < MIN_VALUES))
    if count:
        note(
            f"There are fewer than {MIN_VALUES} values in {count:,} series. "
            "Their actual error may be far above the expected error."
        )


def _note_unfilled(data: SeriesSet, is_unfilled: Array) -> None:
    """Note the cells that were to be filled and are not, if there are any."""
    if not is_unfilled.any():
        return
    if data.names:
        names = data.describe(np.flatnonzero(is_unfilled.any(axis=1)))
        note(f"There are no values at all in {listed(names)}, so those series stay missing.")
    else:
        note(
            "Series or variables with no known cell cannot be filled, and stay NaN: "
            f"{counted(int(is_unfilled.sum()), 'cell')} in all."
        )


def _note_harder_gaps(errors: list[ExpectedError]) -> None:
    """Note the error in each rarer kind of gap that is much harder than the commonest."""
    for rarer in errors[1:]:
        commonest = errors[0]
        if rarer.rmse > MUCH_HARDER * commonest.rmse:
            note(
                f"The expected error is for the {commonest.cells:,} cells in {commonest.kind}. For "
                f"the {rarer.cells:,} cells in {rarer.kind} it is {rarer.rel_error:.2g} relative, "
                f"or {rarer.rmse:.3g} in the data's units."
            )
