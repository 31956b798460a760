"""The slot of each row in time, so that a skipped or misplaced row never shifts a cycle."""

from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Indices
from ...base.errors import InputError
from ...base.notes import note
from ...series.cycles import Cycle, closed_every_week, find_cycle
from ...series.duration import HOUR
from ...series.schedule import Schedule
from ...series.times import JITTER, Times, rising_distinct
from ..access.options import ReadOptions
from .sheet import Sheet
from .steps import NO_SLOT, refuse_mistyped_year, steps_from_start, timetable_step

# A sheet is refused if it has this many slots for each row, beyond a few that any may have.
MOST_SLOTS_PER_ROW = 5
SPARE_SLOTS = 100
# Times that are further off their steps follow some calendar, such as the 1st and the 15th.
MOST_JITTER = 2 * HOUR


@dataclass(frozen=True)
class Grid:
    """Where the rows of a sheet belong in time."""

    slots: Indices  # each row's, from 0, or NO_SLOT
    schedule: Schedule | None  # None without a time column
    cycle: Cycle
    # Without times, the number in the file of each slot's row, if some of those hold only gaps.
    row_numbers: Indices | None = None

    @property
    def count(self) -> int:
        """The number of slots."""
        if self.row_numbers is not None:
            return len(self.row_numbers)
        return int(self.slots.max()) + 1


def grid_of_times(sheet: Sheet, times: Times, keys: Indices, options: ReadOptions) -> Grid:
    """Return the grid of a sheet that has times. `keys` numbers the places of a long table.

    With a period, each step of the clock has a slot, but for those that the cycle leaves out.
    Without one, the slots only put the rows in order, unless regular times are to be filled.
    """
    step = times.step
    if keys.any():  # The places may be read moments apart, so the busiest alone shows the step.
        is_busiest = keys == np.bincount(keys).argmax()
        step = replace(times, values=times.values[is_busiest]).step
    refuse_mistyped_year(sheet, times, step)
    if options.period in (None, 1):
        regular = _regular_grid(sheet, times, step) if options.pad else None
        if regular:
            _note_skipped_times(sheet, regular)
            return regular
        _note_uneven_times(sheet, times, step)
        slots = np.searchsorted(times.distinct, times.values)
        return Grid(slots, times.schedule(times.distinct[0], step), Cycle(1))

    step = timetable_step(times) or step
    learnt = options.learnt.schedule if options.learnt else None
    if learnt and learnt.unit == times.unit and _is_step_hidden(times, step, learnt):
        step = learnt.step * times.ticks
    steps, start = steps_from_start(sheet, times, step, keys)
    schedule = times.schedule(start, step)
    if options.learnt and isinstance(options.period, int):
        cycle = _learnt_cycle(options.period, learnt, schedule)
    else:
        cycle = find_cycle(
            sheet.path, options.period, schedule, rising_distinct(steps[steps != NO_SLOT])
        )
    grid = _grid_of_steps(sheet, steps, schedule, cycle)
    _refuse_mostly_gaps(sheet, times, grid)
    _note_skipped_times(sheet, grid)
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


def grid_of_rows(sheet: Sheet, cycle: Cycle) -> Grid:
    """Return the grid of a sheet without times, where each row is the next time.

    A row of marks such as NA is a time with gaps. An empty row is none, unless only that gives
    whole cycles.
    """
    if len(sheet.rows) == sheet.body.line_count:
        return Grid(np.arange(len(sheet.rows)), None, cycle)
    is_time = sheet.body.cell_counts() > 0  # for each row of the body
    is_empty = ~is_time
    is_time[sheet.remark_rows - sheet.body.first_row] = False
    is_whole_without = np.count_nonzero(is_time) % cycle.size == 0
    is_whole_with = np.count_nonzero(is_time | is_empty) % cycle.size == 0
    if is_whole_with and not is_whole_without:
        note(f"{sheet.path} has whole cycles only with its empty rows, so those count as missing.")
        is_time |= is_empty
    elif is_empty.any():
        row = sheet.body.first_row + int(is_empty.argmax())
        note(f"Empty rows of {sheet.path}, such as row {row}, are left out. Write NA for a gap.")
    slots = (np.cumsum(is_time) - 1)[sheet.rows - sheet.body.first_row]
    row_numbers = sheet.body.first_row + np.flatnonzero(is_time)
    return Grid(slots, None, cycle, row_numbers)


def _regular_grid(sheet: Sheet, times: Times, step: float) -> Grid | None:
    """Return the grid with a slot for each step that is not closed, if the times keep to steps.

    They do not if a row lies between two steps, or if there would be more gaps than rows.
    """
    step = timetable_step(times) or step
    if not step:
        return None
    exact = (times.distinct - times.distinct[0]) / step
    lateness = np.median(exact - np.round(exact))  # The first time may jitter too.
    steps = np.round(exact - lateness).astype(np.intp)
    jitter = min(JITTER, MOST_JITTER / step) if times.unit == "seconds" else JITTER
    if np.abs(exact - lateness - steps).max() > jitter or not np.diff(steps).all():
        return None
    schedule = times.schedule(times.distinct[0], step)
    cycle = Cycle(1, closed=closed_every_week(schedule, steps), skips_closed=True)
    grid = _grid_of_steps(
        sheet, steps[np.searchsorted(times.distinct, times.values)], schedule, cycle
    )
    return grid if grid.count <= 2 * len(steps) else None


def _learnt_cycle(period: int, learnt: Schedule | None, schedule: Schedule) -> Cycle:
    """Return the cycle that saved places have, with its closed times counted on a new clock."""
    if learnt is None or learnt.closed_hours is None or learnt.unit != schedule.unit:
        return Cycle(period)
    steps_later = round((schedule.start - learnt.start) / learnt.step)
    return Cycle(period, "", learnt.closed_hours.from_step(steps_later), skips_closed=True)


def _grid_of_steps(sheet: Sheet, steps: Indices, schedule: Schedule, cycle: Cycle) -> Grid:
    """Return the grid of rows at these steps. Each is a slot, unless the cycle skips it."""
    if cycle.closed is None or not cycle.skips_closed:
        return Grid(steps, schedule, cycle)
    is_closed = cycle.closed.are_closed(steps) & (steps != NO_SLOT)
    is_open = ~is_closed & (steps != NO_SLOT)
    if is_closed.any():
        index = int(is_closed.argmax())
        time = schedule.slot_text(steps[index])
        found = f"{sheet.where(index)} has the time {time}, which no cycle has"
        if not is_open.any():
            raise InputError(f"{found}. Give readings at the times that were learnt from.")
        note(f"{found}. Such rows are left out: {np.count_nonzero(is_closed):,} in all.")

    first = int(steps[is_open].min())
    closed_hours = cycle.closed.from_step(first)
    slots = np.where(is_open, closed_hours.slots_of(steps - first), NO_SLOT)
    return Grid(slots, replace(schedule.from_slot(first), closed_hours=closed_hours), cycle)


def _refuse_mostly_gaps(sheet: Sheet, times: Times, grid: Grid) -> None:
    """Raise an InputError if nearly all slots that are not closed would stay empty."""
    closed = None if grid.cycle.skips_closed else grid.cycle.closed
    open_share = closed.open_count / closed.length if closed else 1
    if grid.count * open_share <= MOST_SLOTS_PER_ROW * len(grid.slots) + SPARE_SLOTS:
        return
    before = int(np.diff(times.distinct).argmax())
    early, late = times.distinct[before : before + 2]
    raise InputError(
        f"{sheet.where(int(np.argmax(times.values == late)))} jumps from {times.text(early)} to "
        f"{times.text(late)}, and the cycles would be nearly all gaps. Correct the times, or split "
        "the table."
    )


def _note_uneven_times(sheet: Sheet, times: Times, step: float) -> None:
    """Note the first time that is skipped, where nothing is done about it."""
    jumps = np.flatnonzero(np.diff(times.distinct) > 1.5 * step)
    if len(jumps):
        note(_skips(sheet, times.text(times.distinct[jumps[0]] + step), len(jumps)))


def _note_skipped_times(sheet: Sheet, grid: Grid) -> None:
    """Note the first slot that has no row, unless its time is closed."""
    slots, schedule, cycle = grid.slots, grid.schedule, grid.cycle
    is_skipped = np.ones(slots.max() + 1, bool)
    is_skipped[slots[slots != NO_SLOT]] = False
    if cycle.closed and not cycle.skips_closed:
        is_skipped &= ~cycle.closed.are_closed(np.arange(len(is_skipped)))
    skipped = np.flatnonzero(is_skipped)
    if schedule and len(skipped):
        skips = _skips(sheet, schedule.slot_text(int(skipped[0])), len(skipped))
        note(f"{skips} Skipped times count as missing.")


def _skips(sheet: Sheet, first: str, count: int) -> str:
    """Return the sentence that a sheet skips some times."""
    return f"{sheet.path} skips {first}{', among other times' if count > 1 else ''}."
