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
from ..series.duration import Duration
from ..series.runs import Runs, are_longer, find_runs
from ..series.series_set import Content, SeriesSet
from .estimate import ExpectedError, ImputedTensor, fill_gaps
from .holdout import can_mimic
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
    max_gap: int | Duration | None = None  # Longer gaps stay missing. A number counts times.


class Imputation(NamedTuple):
    """A `SeriesSet` with its gaps filled, and the errors to expect in them."""

    data: SeriesSet  # with NaN in the gaps that were left
    # Three masks of its cells, and their expected errors.
    is_known: Array
    missing: Array  # all others, but for closed hours that had no row
    gaps: Array  # those of them that are not land, closed hours or in `leave`
    cell_rmse: Array  # 0 where nothing was filled
    errors: list[ExpectedError]  # for each kind of gap that was filled, the commonest first
    has_series: bool  # whether its rows were filled as series, and not as parts of maps

    @property
    def is_filled(self) -> Array:
        """Which cells were missing, and have a value now."""
        return np.asarray(self.gaps & ~np.isnan(self.data.values))

    @property
    def rel_error(self) -> float:
        """The expected relative error in the commonest kind of gap, or 0 if none was filled."""
        return self.errors[0].rel_error if self.errors else 0.0

    @property
    def rmse(self) -> float:
        """The expected root mean square error there, in the data's units."""
        return self.errors[0].rmse if self.errors else 0.0

    @property
    def series_rmse(self) -> Array:
        """The error in each series' filled cells: 0 without any, and NaN without any values."""
        largest = self.cell_rmse.max(axis=1)
        scaled = self.cell_rmse / np.where(largest, largest, 1)[:, None]  # Squares could overflow.
        counts = np.maximum(np.count_nonzero(self.is_filled, axis=1), 1)
        rmse = largest * np.sqrt(np.vecdot(scaled, scaled) / counts)
        return np.where(np.isnan(self.data.values).all(axis=1), np.nan, rmse)

    def with_data(self, data: SeriesSet) -> "Imputation":
        """Return the result for the same cells, which `data` has in another shape."""
        arrays = (self.is_known, self.missing, self.gaps, self.cell_rmse)
        is_known, missing, gaps, cell_rmse = (x.reshape(data.values.shape) for x in arrays)
        return Imputation(data, is_known, missing, gaps, cell_rmse, self.errors, self.has_series)

    def are_validated(self, runs: Runs) -> Array:
        """Return for each gap whether one as long could be held out, to measure its error."""
        known_cells = np.count_nonzero(self.is_known, axis=1)[runs.series]
        return can_mimic(runs.cells, known_cells) | (not self.has_series)


def impute(data: SeriesSet, options: FillOptions) -> Imputation:
    """Fill the gaps of a `SeriesSet`. Its known values stay as they are."""
    data.check_values()
    check_period(data.source, data.length, data.period, pad=True)
    is_known = ~np.isnan(data.values)
    missing = ~is_known
    leave = np.asarray(False if options.leave is None else options.leave)
    if data.content is Content.TIME_SERIES:
        closed = find_closed_hours(data.times, has_value=np.asarray(is_known.any(axis=0)))
        absent = _closed_without_row(data, closed)
        missing &= ~absent
        if options.leave is None:
            leave = _closed_hours_and_land(data, closed & ~absent)
    gaps = missing & ~leave
    wanted = gaps if options.max_gap is None else _short_gaps(data, gaps, options.max_gap)

    imputed = _impute_as_tensor(data, wanted)
    values = imputed.values.reshape(len(data), -1)[:, : data.length]
    rmse = imputed.rmse.reshape(len(data), -1)[:, : data.length]
    # Known cells keep any digits that they have beyond float64's.
    filled = data.with_values(np.where(wanted, values, data.values))
    has_series = imputed.groups.are_series and len(imputed.values) == len(data)
    result = Imputation(filled, is_known, missing, gaps, rmse, imputed.errors, has_series)

    _note_unfilled(data, wanted & np.isnan(values))
    _note_rules(result, imputed)
    _note_harder_gaps(imputed.errors)
    _note_unvalidated(result)
    return result


def _short_gaps(data: SeriesSet, gaps: Array, max_gap: int | Duration) -> Array:
    """Return the gaps that are no longer than the limit, and note the others."""
    series = data.over_time(Option("max_gap"))
    runs = find_runs(gaps.reshape(series.values.shape), ~np.isnan(series.values))
    is_long = are_longer(runs, max_gap, series.times, data.source)
    if is_long.any():
        limit = counted(max_gap, "time") if isinstance(max_gap, int) else max_gap
        note(
            f"Gaps longer than {limit} stay missing: {counted(int(is_long.sum()), 'gap')} with "
            f"{counted(int(runs.cells[is_long].sum()), 'cell')} in all."
        )
    short = gaps.copy()
    short[gaps] = np.repeat(~is_long, runs.cells)
    return short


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
    times = data.times.uneven.steps if data.times.uneven else None
    # Cutting a map into cycles loses each cell's neighbours, and only those can fill land.
    if data.grid_shape and (data.times.period is None or wanted[_land(data)].any()):
        frames = (-1, data.grid_shape[-1], data.length)  # The maps of a 3-D grid are stacked.
        values = data.values.astype(float, copy=False)
        return fill_gaps(
            values.reshape(frames), wanted.reshape(frames), FRAMES._replace(times=times)
        )

    if data.content is Content.TIME_SERIES:
        _note_sparse_series(data, wanted)
    cycles = data.in_cycles().astype(float, copy=False)
    roles = _ROLES[data.content]._replace(times=times)
    return fill_gaps(cycles, padded_to_cycles(wanted, data.period, False), roles)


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
        # Among mixed units, a larger RMSE may only show that a series has larger numbers.
        if rarer.rmse > MUCH_HARDER * commonest.rmse and rarer.rel_error > commonest.rel_error:
            note(
                f"The expected error is for the {commonest.cells:,} cells in {commonest.kind}. For "
                f"the {rarer.cells:,} cells in {rarer.kind} it is {rarer.rel_error:.2g} relative, "
                f"or {rarer.rmse:.3g} in the data's units."
            )


def _note_rules(result: Imputation, imputed: ImputedTensor) -> None:
    """Note what the filled values of any series keep to."""
    has_gaps = result.is_filled.any(axis=1) if result.has_series else np.array(bool(result.errors))
    sentences = []
    for rule, is_meant in imputed.rules.items():
        rows = np.flatnonzero(is_meant & has_gaps)
        if not len(rows):
            continue
        subject = "the data" if not imputed.groups.unit_axes else "some variables"
        if result.has_series:
            names = listed(result.data.describe(rows))
            subject = names if result.data.names else f"series {names}"
        sentences.append(f"The values of {subject} {rule}.")
    if sentences:
        note(" ".join(sentences))


def _note_unvalidated(result: Imputation) -> None:
    """Note the filled gaps that are too long to be held out, if there are any."""
    if not result.has_series:
        return
    runs = find_runs(result.is_filled, result.is_known)
    unvalidated = np.flatnonzero(~result.are_validated(runs))
    if not len(unvalidated):
        return
    data = result.data
    longest = unvalidated[runs.cells[unvalidated].argmax()]
    series = int(runs.series[longest])
    others = f", as for {counted(len(unvalidated) - 1, 'more gap')}" if len(unvalidated) > 1 else ""
    note(
        f"Series {data.describe([series])[0]} has a gap of {runs.cells[longest]:,} times, and only "
        f"{counted(int(result.is_known[series].sum()), 'known value')}. No gap so long can be held "
        f"out, so its expected error is extrapolated and may be far too low{others}. "
        f"{Option('max_gap')} leaves long gaps missing."
    )
