"""The slot of each row in time, so that a skipped or misplaced row never shifts a cycle."""

from dataclasses import replace

import numpy as np

from ...base.arrays import Indices
from ...base.errors import InputError
from ...base.notes import note
from ...series.cycles import Cycle, find_cycle
from ...series.schedule import Schedule
from ...series.slots import NO_SLOT, Grid, grid_of_steps, regular_grid, sorted_grid, timetable_step
from ...series.times import Times, rising_distinct
from ..access.options import ReadOptions
from .columns import Table, TextTable
from .steps import refuse_mistyped_year, steps_from_start

# A sheet is refused if it has this many slots for each row, beyond a few that any may have.
MOST_SLOTS_PER_ROW = 5
SPARE_SLOTS = 100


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
