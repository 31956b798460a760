"""Assign each row a time slot, so that a skipped or misplaced row never shifts a cycle."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...base.arrays import Array, Indices
from ...base.errors import InputError, Option
from ...base.notes import counted, note
from ...series.cycles import Cycle, find_cycle
from ...series.duration import DAY, MONTHS_IN_YEAR
from ...series.schedule import Schedule, length_text, steps_per_day
from ...series.slots import NO_SLOT, Grid, grid_of_steps, regular_grid, sorted_grid, timetable_step
from ...series.times import JITTER, Times, rising_distinct
from ..access.options import ReadOptions
from .columns import DataTable, TextTable
from .value_columns import ValueColumn

# A table may have this many slots for each row, plus a fixed allowance.
MOST_SLOTS_PER_ROW = 5
SPARE_SLOTS = 100
# Times are scattered if a greater share of them is followed by a gap. With two loggers, half are.
SCATTERED_SHARE = 0.25
_SEPARATE_LOGGERS = "Give each logger a table of its own, or resample them to the same times."

# A time is an outlier, with a mistyped year, if it is both this many years and this many steps from
# all others.
OUTLIER_YEARS = 0.8
OUTLIER_STEPS = 20
OUTLIER_SHARE = 0.02  # A distant group with more than this share of the rows is genuine.


def grid_of_times(table: DataTable, times: Times, keys: Indices, options: ReadOptions) -> Grid:
    """Return the grid of a table that has times. `keys` numbers the series of a long table.

    With a period, each time step has a slot, except those that the cycle skips. Without one, the
    slots only sort the rows, unless regular times are to be filled.
    """
    step = times.step
    if keys.any():  # Series may be sampled slightly apart, so take the step of the longest.
        is_busiest = keys == np.bincount(keys).argmax()
        step = replace(times, values=times.values[is_busiest]).step
    _refuse_mistyped_year(table, times, step)
    if options.period in (None, 1):
        regular = regular_grid(times, step) if options.for_filling else None
        if regular:
            _note_skipped_times(table, regular)
            return regular
        _note_uneven_times(table, times, step)
        return sorted_grid(times, step)

    step = timetable_step(times) or step
    training = options.training.schedule if options.training else None
    if training and training.unit == times.unit and _is_step_hidden(times, step, training):
        step = training.step * times.ticks
    steps, start = _steps_from_start(table, times, step, keys)
    schedule = times.schedule(start, step)
    if options.training and isinstance(options.period, int):
        cycle = _training_cycle(options.period, training, schedule)
    else:
        cycle = find_cycle(
            table.path, options.period, schedule, rising_distinct(steps[steps != NO_SLOT])
        )
    _check_closed_rows(table, steps, schedule, cycle)
    grid = grid_of_steps(steps, schedule, cycle)
    if not options.training:  # New readings of sensors may be as sparse as the user likes.
        _refuse_interleaved_times(table, times, grid)
    _refuse_mostly_gaps(table, times, grid)
    _note_skipped_times(table, grid)
    return grid


def _is_step_hidden(times: Times, step: float, training: Schedule) -> bool:
    """Return whether times fit the training schedule, but are too sparse to show its step.

    An example is just a Friday and a Monday. `step` is the step that the times seem to have.
    """
    spans = np.diff(times.distinct)
    if len(spans) <= 1 and training.closed_hours:
        return True
    if not training.step or (spans % (training.step * times.ticks)).any():
        return False
    return len(spans) <= 1 or bool((spans % step).any())


def grid_of_rows(table: DataTable, cycle: Cycle) -> Grid:
    """Return the grid of a table without times, where each row is the next time.

    A row of missing-value codes such as NA is a time with gaps. Empty rows are skipped, unless the
    cycles are complete only with them.
    """
    if not isinstance(table, TextTable) or len(table.rows) == table.body.line_count:
        return Grid(np.arange(len(table.rows)), None, cycle)
    is_time = table.body.cell_counts() > 0  # for each row of the body
    is_empty = ~is_time
    is_time[table.remark_rows - table.body.first_row] = False
    is_whole_without = np.count_nonzero(is_time) % cycle.size == 0
    is_whole_with = np.count_nonzero(is_time | is_empty) % cycle.size == 0
    if is_whole_with and not is_whole_without:
        note(f"{table.path} has whole cycles only with its empty rows, so those count as missing.")
        is_time |= is_empty
    elif is_empty.any():
        row = table.body.first_row + int(is_empty.argmax())
        note(f"Empty rows of {table.path}, such as row {row}, are skipped. Write NA for a gap.")
    slots = (np.cumsum(is_time) - 1)[table.rows - table.body.first_row]
    row_numbers = table.body.first_row + np.flatnonzero(is_time)
    return Grid(slots, None, cycle, row_numbers)


def _training_cycle(period: int, training: Schedule | None, schedule: Schedule) -> Cycle:
    """Return the training data's cycle, with its closed hours shifted to a new schedule."""
    if training is None or training.closed_hours is None or training.unit != schedule.unit:
        return Cycle(period)
    steps_later = round((schedule.start - training.start) / training.step)
    return Cycle(period, "", training.closed_hours.from_step(steps_later), skips_closed=True)


def _check_closed_rows(table: DataTable, steps: Indices, schedule: Schedule, cycle: Cycle) -> None:
    """Note the rows in closed hours that the cycle skips. Raise an InputError if all are."""
    if cycle.closed is None or not cycle.skips_closed:
        return
    is_closed = cycle.closed.are_closed(steps) & (steps != NO_SLOT)
    if not is_closed.any():
        return
    index = int(is_closed.argmax())
    time = schedule.slot_text(steps[index])
    found = f"{table.where(index)} has the time {time}, which is outside the cycles"
    if is_closed[steps != NO_SLOT].all():
        raise InputError(f"{found}. Give values at the times of the training data.")
    note(f"{found}. Such rows are ignored: {np.count_nonzero(is_closed):,} in all.")


def _refuse_interleaved_times(table: DataTable, times: Times, grid: Grid) -> None:
    """Raise an InputError if a repeating pattern of uneven times would fill the cycles with gaps.

    Two loggers whose rows alternate have such times, which only a tiny step meets. A cycle of whole
    days is exempt, as it suits a timetable such as 7, 14 and 21 h.
    """
    schedule, cycle = grid.schedule, grid.cycle
    assert schedule is not None
    per_day = steps_per_day(schedule)  # 0 if a day is not a whole number of them
    if cycle.skips_closed or (per_day and cycle.size % per_day == 0):
        return
    slots = rising_distinct(grid.slots[grid.slots != NO_SLOT])
    if grid.count <= 2 * len(slots):
        return
    steps = np.diff(slots)
    is_scattered = np.mean(steps > 1) > SCATTERED_SHARE
    if is_scattered and (cycle.closed or _alternate(steps)):
        example = ", ".join(times.text(time) for time in times.distinct[:3])
        raise InputError(
            f"{table.path} has interleaved times, as from two loggers that are out of step: "
            f"{example}. Only a step of {length_text(schedule)} meets them all, and the cycles "
            f"would be {1 - len(slots) / grid.count:.0%} gaps. {_SEPARATE_LOGGERS}"
        )


def _alternate(steps: Indices) -> bool:
    """Return whether two lengths of step take turns in most of a record."""
    takes_turn = (steps[2:] == steps[:-2]) & (steps[2:] != steps[1:-1])
    return bool(2 * np.count_nonzero(takes_turn) > len(steps))


def refuse_lost_series(table: DataTable, value_columns: list[ValueColumn], grid: Grid) -> None:
    """Raise an InputError if all of a column's values are in rows that have no slot."""
    is_placed = grid.slots != NO_SLOT
    if is_placed.all():
        return
    for column, values, _ in value_columns:
        is_known = ~np.isnan(values)
        if is_known.any() and not is_known[is_placed].any():
            raise InputError(
                f"{table.path} has values under {column.label} only between the regular times, as "
                f"from a second logger that is out of step. {_SEPARATE_LOGGERS} Or ignore the "
                f"column with {Option('drop', column.label)}."
            )


def _refuse_mostly_gaps(table: DataTable, times: Times, grid: Grid) -> None:
    """Raise an InputError if nearly all slots that are not closed would stay empty."""
    closed = None if grid.cycle.skips_closed else grid.cycle.closed
    open_share = closed.open_count / closed.length if closed else 1
    if grid.count * open_share <= MOST_SLOTS_PER_ROW * len(grid.slots) + SPARE_SLOTS:
        return
    before = int(np.diff(times.distinct).argmax())
    early, late = times.distinct[before : before + 2]
    raise InputError(
        f"{table.where(int(np.argmax(times.values == late)))} jumps from {times.text(early)} to "
        f"{times.text(late)}, and the cycles would be nearly all gaps. Correct the times, or split "
        "the table."
    )


def _note_uneven_times(table: DataTable, times: Times, step: float) -> None:
    """Note the first skipped time, in a grid that has no slots for skipped times."""
    jumps = np.flatnonzero(np.diff(times.distinct) > 1.5 * step)
    if len(jumps):
        note(_skips(table, times.text(times.distinct[jumps[0]] + step), len(jumps)))


def _note_skipped_times(table: DataTable, grid: Grid) -> None:
    """Note the first slot that has no row, unless its time is closed."""
    slots, schedule, cycle = grid.slots, grid.schedule, grid.cycle
    is_skipped = np.ones(slots.max() + 1, bool)
    is_skipped[slots[slots != NO_SLOT]] = False
    if cycle.closed and not cycle.skips_closed:
        is_skipped &= ~cycle.closed.are_closed(np.arange(len(is_skipped)))
    skipped = np.flatnonzero(is_skipped)
    if schedule and len(skipped):
        skips = _skips(table, schedule.slot_text(int(skipped[0])), len(skipped))
        note(f"{skips} Skipped times count as missing.")


def _skips(table: DataTable, first: str, count: int) -> str:
    """Return the sentence that a table skips some times."""
    return f"{table.path} skips {first}{', among other times' if count > 1 else ''}."


def _refuse_mistyped_year(table: DataTable, times: Times, step: float) -> None:
    """Raise an InputError if a few times lie most of a year or more from their neighbours."""
    if times.unit not in ("seconds", "months") or len(times.values) < 4:
        return
    year = MONTHS_IN_YEAR if times.unit == "months" else 365 * DAY
    outliers = _far_from_all(times, step, year) + _years_from_their_rows(times.values, step, year)
    if outliers:
        raise InputError(
            f"{table.where(int(np.argmax(times.values == outliers[0])))} has the time "
            f"{times.text(outliers[0])}, far from its neighbours. Correct its year, or remove it."
        )


def _far_from_all(times: Times, step: float, year: int) -> list[int]:
    """Return the first time of each small group that lies far from all other times."""
    is_break = np.diff(times.distinct) > max(OUTLIER_YEARS * year, OUTLIER_STEPS * step)
    if not is_break.any():
        return []
    groups = np.split(times.distinct, np.flatnonzero(is_break) + 1)
    return [group[0] for group in groups if len(group) <= max(1, OUTLIER_SHARE * len(times.values))]


def _years_from_their_rows(values: Array, step: float, year: int) -> list[int]:
    """Return the times that differ by whole years from what the adjacent rows imply.

    In a record of several years, a mistyped year lands among other times, and only this finds it.
    """
    if year <= OUTLIER_STEPS * step:
        return []
    are_two_steps_apart = np.abs(np.abs(values[2:] - values[:-2]) - 2 * step) <= JITTER * step
    middles = 1 + np.flatnonzero(are_two_steps_apart)
    years_off = np.abs(values[middles] - (values[middles - 1] + values[middles + 1]) / 2) / year
    is_whole_years = np.abs(years_off - years_off.round()) < 1.5 / 365  # but for a leap day or so
    return list(values[middles[is_whole_years & (years_off > 0.5)]])


def _steps_from_start(
    table: DataTable, times: Times, step: float, keys: Indices
) -> tuple[Indices, float]:
    """Return each row's number of steps from the start, and the time of the start.

    A row between two steps that both have rows gets NO_SLOT, as when a logger speeds up for a
    while. An InputError is raised if rows off the steps leave those steps without rows.
    """
    if not step or len(times.distinct) == 1:
        return np.zeros(len(times.values), np.intp), times.distinct[0]
    # The first row may be off the steps, so count from one that a regular step follows.
    anchor = times.distinct[np.argmax(np.abs(np.diff(times.distinct) / step - 1) <= JITTER)]
    exact = (times.values - anchor) / step
    lateness = float(np.median(exact - np.round(exact)))  # The anchor may jitter too.
    exact -= lateness
    steps = np.round(exact).astype(np.intp)
    distances = np.abs(exact - steps)
    is_on = distances <= JITTER
    if distances.any():  # Of several rows near one step, the nearest has it.
        is_on &= (
            distances == pd.Series(distances).groupby([steps, keys]).transform("min").to_numpy()
        )
    if not is_on.all():
        _accept_rows_between(table, times, exact, is_on)
    first = steps[is_on].min()
    return np.where(is_on, steps - first, NO_SLOT), anchor + (first + lateness) * step


def _accept_rows_between(table: DataTable, times: Times, exact: Array, is_on: Array) -> None:
    """Note that the rows off the steps are ignored, or raise an InputError.

    Most of them must lie between two steps that have rows, so that ignoring them leaves no gap.
    """
    filled = np.round(exact[is_on])
    off = np.flatnonzero(~is_on)
    is_between = np.ones(len(off), bool)
    for neighbours in (np.floor(exact[off]), np.ceil(exact[off])):
        is_beyond = (neighbours < filled.min()) | (neighbours > filled.max())
        is_between &= np.isin(neighbours, filled) | is_beyond
    # Rows that continue beyond the regular ones are not between any steps.
    is_between &= (exact[off] > filled.min() - 1) & (exact[off] < filled.max() + 1)
    if is_between.mean() <= 0.5 or len(off) >= len(filled):
        index = int(off[is_between.argmin()])
        raise InputError(
            f"{table.where(index)} has the time {times.text(times.values[index])}, which is off "
            f"the regular steps of the others. Resample the table, or omit {Option('period')}."
        )
    note(
        f"{table.path} has {counted(len(off), 'row')} between its regular steps, the first at "
        f"{times.text(times.values[off].min())}. Such rows are ignored in the cycles."
    )
