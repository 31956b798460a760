"""The slot of each row in time, so that a skipped or misplaced row never shifts a cycle."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...base.arrays import Array, Indices
from ...base.errors import InputError, Option
from ...base.notes import counted, note
from ...series.cycles import Cycle, find_cycle
from ...series.duration import DAY, MONTHS_IN_YEAR
from ...series.schedule import Schedule
from ...series.slots import NO_SLOT, Grid, grid_of_steps, regular_grid, sorted_grid, timetable_step
from ...series.times import JITTER, Times, rising_distinct
from ..access.options import ReadOptions
from .columns import Table, TextTable

# A sheet is refused if it has this many slots for each row, beyond a few that any may have.
MOST_SLOTS_PER_ROW = 5
SPARE_SLOTS = 100

# A time has a mistyped year if it lies most of a year from all others, which is many steps.
STRAY_YEARS = 0.8
STRAY_STEPS = 20
STRAY_SHARE = 0.02  # More rows than this share, that lie so far away together, are meant.


def grid_of_times(table: Table, times: Times, keys: Indices, options: ReadOptions) -> Grid:
    """Return the grid of a sheet that has times. `keys` numbers the places of a long table.

    With a period, each step of the clock has a slot, but for those that the cycle leaves out.
    Without one, the slots only put the rows in order, unless regular times are to be filled.
    """
    step = times.step
    if keys.any():  # The places may be read moments apart, so the busiest alone shows the step.
        is_busiest = keys == np.bincount(keys).argmax()
        step = replace(times, values=times.values[is_busiest]).step
    refuse_mistyped_year(table, times, step)
    if options.period in (None, 1):
        regular = regular_grid(times, step) if options.for_filling else None
        if regular:
            _note_skipped_times(table, regular)
            return regular
        _note_uneven_times(table, times, step)
        return sorted_grid(times, step)

    step = timetable_step(times) or step
    learnt = options.training.schedule if options.training else None
    if learnt and learnt.unit == times.unit and _is_step_hidden(times, step, learnt):
        step = learnt.step * times.ticks
    steps, start = steps_from_start(table, times, step, keys)
    schedule = times.schedule(start, step)
    if options.training and isinstance(options.period, int):
        cycle = _learnt_cycle(options.period, learnt, schedule)
    else:
        cycle = find_cycle(
            table.path, options.period, schedule, rising_distinct(steps[steps != NO_SLOT])
        )
    _check_closed_rows(table, steps, schedule, cycle)
    grid = grid_of_steps(steps, schedule, cycle)
    _refuse_mostly_gaps(table, times, grid)
    _note_skipped_times(table, grid)
    return grid


def _is_step_hidden(times: Times, step: float, learnt: Schedule) -> bool:
    """Return whether times keep to a learnt clock, but are too few or too scattered to show that.

    A Friday and a Monday are too few. `step` is the one that the times seem to have.
    """
    spans = np.diff(times.distinct)
    if len(spans) <= 1 and learnt.closed_hours:
        return True
    if not learnt.step or (spans % (learnt.step * times.ticks)).any():
        return False
    return len(spans) <= 1 or bool((spans % step).any())


def grid_of_rows(table: Table, cycle: Cycle) -> Grid:
    """Return the grid of a sheet without times, where each row is the next time.

    A row of marks such as NA is a time with gaps. An empty row is none, unless only that gives
    whole cycles.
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
        note(f"Empty rows of {table.path}, such as row {row}, are left out. Write NA for a gap.")
    slots = (np.cumsum(is_time) - 1)[table.rows - table.body.first_row]
    row_numbers = table.body.first_row + np.flatnonzero(is_time)
    return Grid(slots, None, cycle, row_numbers)


def _learnt_cycle(period: int, learnt: Schedule | None, schedule: Schedule) -> Cycle:
    """Return the cycle that saved places have, with its closed times counted on a new clock."""
    if learnt is None or learnt.closed_hours is None or learnt.unit != schedule.unit:
        return Cycle(period)
    steps_later = round((schedule.start - learnt.start) / learnt.step)
    return Cycle(period, "", learnt.closed_hours.from_step(steps_later), skips_closed=True)


def _check_closed_rows(table: Table, steps: Indices, schedule: Schedule, cycle: Cycle) -> None:
    """Note the rows that lie in closed hours which the cycle skips, or refuse if all rows do."""
    if cycle.closed is None or not cycle.skips_closed:
        return
    is_closed = cycle.closed.are_closed(steps) & (steps != NO_SLOT)
    if not is_closed.any():
        return
    index = int(is_closed.argmax())
    time = schedule.slot_text(steps[index])
    found = f"{table.where(index)} has the time {time}, which no cycle has"
    if is_closed[steps != NO_SLOT].all():
        raise InputError(f"{found}. Give readings at the times of the training data.")
    note(f"{found}. Such rows are left out: {np.count_nonzero(is_closed):,} in all.")


def _refuse_mostly_gaps(table: Table, times: Times, grid: Grid) -> None:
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


def _note_uneven_times(table: Table, times: Times, step: float) -> None:
    """Note the first time that is skipped, where nothing is done about it."""
    jumps = np.flatnonzero(np.diff(times.distinct) > 1.5 * step)
    if len(jumps):
        note(_skips(table, times.text(times.distinct[jumps[0]] + step), len(jumps)))


def _note_skipped_times(table: Table, grid: Grid) -> None:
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


def _skips(table: Table, first: str, count: int) -> str:
    """Return the sentence that a sheet skips some times."""
    return f"{table.path} skips {first}{', among other times' if count > 1 else ''}."


def refuse_mistyped_year(table: Table, times: Times, step: float) -> None:
    """Raise an InputError if a few times lie most of a year or more from their neighbours."""
    if times.unit not in ("seconds", "months") or len(times.values) < 4:
        return
    year = MONTHS_IN_YEAR if times.unit == "months" else 365 * DAY
    strays = _far_from_all(times, step, year) + _years_from_their_rows(times.values, step, year)
    if strays:
        raise InputError(
            f"{table.where(int(np.argmax(times.values == strays[0])))} has the time "
            f"{times.text(strays[0])}, far from its neighbours. Correct its year, or remove it."
        )


def _far_from_all(times: Times, step: float, year: int) -> list[int]:
    """Return the first time of each small group that lies far from all other times."""
    is_break = np.diff(times.distinct) > max(STRAY_YEARS * year, STRAY_STEPS * step)
    if not is_break.any():
        return []
    groups = np.split(times.distinct, np.flatnonzero(is_break) + 1)
    return [group[0] for group in groups if len(group) <= max(1, STRAY_SHARE * len(times.values))]


def _years_from_their_rows(values: Array, step: float, year: int) -> list[int]:
    """Return the times that are whole years from where the rows before and after put them.

    In a record of several years, a mistyped one lands among other times, and shows only so.
    """
    if year <= STRAY_STEPS * step:
        return []
    are_two_steps_apart = np.abs(np.abs(values[2:] - values[:-2]) - 2 * step) <= JITTER * step
    middles = 1 + np.flatnonzero(are_two_steps_apart)
    years_off = np.abs(values[middles] - (values[middles - 1] + values[middles + 1]) / 2) / year
    is_whole_years = np.abs(years_off - years_off.round()) < 1.5 / 365  # but for a leap day or so
    return list(values[middles[is_whole_years & (years_off > 0.5)]])


def steps_from_start(
    table: Table, times: Times, step: float, keys: Indices
) -> tuple[Indices, float]:
    """Return how many steps after the start each row lies, and the time of that start.

    A row between two steps that both have their own rows gets NO_SLOT, as when a logger speeds up
    for a while. An InputError is raised if rows lie off the steps in place of others.
    """
    if not step or len(times.distinct) == 1:
        return np.zeros(len(times.values), np.intp), times.distinct[0]
    # The first row may be the odd one, so count from one that a usual step follows.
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


def _accept_rows_between(table: Table, times: Times, exact: Array, is_on: Array) -> None:
    """Note that the rows off the steps are left out, or refuse them.

    Most of them must lie between two steps that have rows, so that no gap is left in their place.
    """
    filled = np.round(exact[is_on])
    off = np.flatnonzero(~is_on)
    is_spare = np.ones(len(off), bool)
    for neighbours in (np.floor(exact[off]), np.ceil(exact[off])):
        is_beyond = (neighbours < filled.min()) | (neighbours > filled.max())
        is_spare &= np.isin(neighbours, filled) | is_beyond
    # Rows that go on beyond the others are a stretch of their own, and not between anything.
    is_spare &= (exact[off] > filled.min() - 1) & (exact[off] < filled.max() + 1)
    if is_spare.mean() <= 0.5 or len(off) >= len(filled):
        index = int(off[is_spare.argmin()])
        raise InputError(
            f"{table.where(index)} has the time {times.text(times.values[index])}, which is off "
            f"the regular steps of the others. Resample the table, or omit {Option('period')}."
        )
    note(
        f"{table.path} has {counted(len(off), 'row')} between its regular steps, the first at "
        f"{times.text(times.values[off].min())}. Such rows are left out of the cycles."
    )
