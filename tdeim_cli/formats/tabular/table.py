"""Open a sheet of readings as places × times. The package's docstring lists the steps."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...base import memory
from ...base.arrays import Array, Indices
from ...base.notes import counted, listed, note
from ...series.cycles import plain_cycle
from ...series.duration import SECOND
from ...series.times import length_text
from ..access.encoding import Encoding
from ..access.metadata import NO_TUBES, Columns, Metadata
from ..access.options import ReadOptions
from ..access.source import SheetFacts, Source, frame_range
from .content import content_of, read_data
from .grid import Grid, grid_of_rows, grid_of_times
from .layout import find_layout
from .missing_codes import blank_missing_codes
from .repeats import rows_that_count
from .roles import Roles, assign_roles
from .sheet import Sheet, read_sheet
from .slot_times import true_times
from .spelling import Kind, kind_of_cell
from .splitting import NO_DELIMITER
from .times import Timing


@dataclass(frozen=True)
class PlacedSheet:
    """A sheet as places × times, with all that tells where in the sheet each of those lies."""

    source: Source
    sheet: Sheet
    roles: Roles
    grid: Grid
    rows: Indices  # the indices of the sheet's rows that count: one for each slot and key at most
    part: range  # the slots that the source has, which are all unless `--frames` chose some


def open_table(path: Path, options: ReadOptions) -> Source:
    """Open a text table or a workbook as places × times, which `--period` then folds."""
    sheet = sheet_of(path, content_of(read_data(path, options.var), path), options)
    return placed_sheet(sheet, options).source


def placed_sheet(sheet: Sheet, options: ReadOptions) -> PlacedSheet:
    """Give each column of a sheet its role and each row its slot, and note what came of it."""
    return placed_with_roles(sheet, assign_roles(sheet, options), options)


def placed_with_roles(sheet: Sheet, roles: Roles, options: ReadOptions) -> PlacedSheet:
    """Give each row of a sheet its slot, and note what came of it. The roles are known."""
    path = sheet.path
    timing = roles.timing
    if timing:
        grid = grid_of_times(sheet, timing.times, roles.keys, options)
        rows = rows_that_count(sheet, roles, timing.times, grid.slots)
        _note_disorder(sheet, roles, timing, rows)
    else:
        grid = grid_of_rows(sheet, plain_cycle(path, options.period or 1, schedule=None))
        rows = np.arange(len(sheet.rows))

    values = _places_by_times(path, roles, grid, rows)
    if not options.raw:
        blank_missing_codes(path, dict(zip(roles.places, values, strict=True)), options.missing)
    columns = Columns(tuple(roles.places), schedule=grid.schedule)
    if timing:
        columns = _with_times(columns, sheet, timing, grid, rows)

    part = frame_range(options.frames or slice(None), grid.count, path)
    facts = _facts(roles, grid, part)
    note(_summary(path, roles, grid, facts, len(part)))
    source = Source(
        path,
        values[:, part.start : part.stop],
        axes=(0, 1),
        metadata=Metadata(tube_axis=NO_TUBES, columns=columns).cut(part),
        encoding=Encoding(missing_codes=(np.nan,)),
        sheet=facts,
    )
    return PlacedSheet(source, sheet, roles, grid, rows, part)


def sheet_of(path: Path, content: bytes, options: ReadOptions) -> Sheet:
    """Return the columns of a file's content: find its layout, and split it."""
    layout = find_layout(path, content, options.missing_texts)
    if layout.delimiter == NO_DELIMITER and b'\n""' in content:
        # In a single column, pandas writes a gap like this, to tell it from an empty line.
        content = re.sub(rb'(?m)^""$', b"NA", content)
        layout = find_layout(path, content, options.missing_texts)
    return read_sheet(path, content, layout, options.missing_texts)


def _note_disorder(sheet: Sheet, roles: Roles, timing: Timing, rows: Indices) -> None:
    """Note the first of the rows that count which is earlier than the one before it."""
    if roles.is_long:  # A long table may as well go place by place.
        return
    values = timing.times.values[rows]
    falls = np.flatnonzero(np.diff(values) < 0)
    if len(falls):
        time = timing.times.text(values[falls[0] + 1])
        note(f"{sheet.path} is out of order at {time}, and is sorted.")


def _places_by_times(path: Path, roles: Roles, grid: Grid, rows: Indices) -> Array:
    """Return the readings of these rows, each in its place and slot, with NaN in the gaps."""
    shape = (len(roles.places), grid.count)
    memory.require(shape, float, path)
    values = np.full(shape, np.nan)
    by_column = values.reshape(len(roles.readings), -1)  # (columns of readings, keys × slots)
    cells = roles.keys[rows] * grid.count + grid.slots[rows]
    for target, reading in zip(by_column, roles.readings, strict=True):
        target[cells] = reading.values[rows]
    return values


def _with_times(
    columns: Columns, sheet: Sheet, timing: Timing, grid: Grid, rows: Indices
) -> Columns:
    """Return the columns with each slot's time as text, which is None where no row has it."""
    name, texts = _times_as_written(sheet, timing)
    times = np.full(grid.count, None)
    times[grid.slots[rows]] = texts[rows]
    return replace(
        columns, time_name=name, times=tuple(times), true_times=true_times(timing.times, grid, rows)
    )


def _times_as_written(sheet: Sheet, timing: Timing) -> tuple[str, Array]:
    """Return a name for one column of times, and each row's text in it.

    That is the user's own, or a date and a time of day joined. Other parts would not read back as
    a time when joined, so they become ISO text.
    """
    first, *others = timing.parts.values()
    if not others:
        return first.name, sheet.written(first)
    if list(timing.parts) == ["date", "clock"] and first.kind == Kind.TIME:
        dates = sheet.written(first)
        clocks = sheet.written(others[0])
        joined = dates + " " + clocks
        # A spreadsheet may have put a date and a time in each, or left out a date that repeats.
        if kind_of_cell(joined[0]) == Kind.TIME and all(dates):
            return f"{first.name} {others[0].name}", joined
    return "time", timing.times.texts()


def _facts(roles: Roles, grid: Grid, part: range) -> SheetFacts:
    """Return what `tdeim info` and the folding need to know, of the slots in `part`."""
    cycle = grid.cycle
    lacking = part.stop + np.arange(min(-len(part) % cycle.size, grid.count))
    facts = SheetFacts(
        time_columns=[column.label for column in roles.timing.columns] if roles.timing else [],
        passed_over=[column.label for column in roles.passed_over],
        period=cycle.size,
        ends_whole=bool(
            cycle.closed and not cycle.skips_closed and cycle.closed.are_closed(lacking).all()
        ),
    )
    if roles.timing is None or grid.schedule is None:
        return facts
    times = roles.timing.times
    chosen = times.values[(grid.slots >= part.start) & (grid.slots < part.stop)]
    if len(chosen):
        span = (times.text(chosen.min()), times.text(chosen.max()))
    else:  # --frames has chosen only skipped times.
        span = (grid.schedule.slot_text(part[0]), grid.schedule.slot_text(part[-1]))
    return replace(
        facts,
        step=length_text(grid.schedule) if grid.schedule.step else None,
        span=span,
        utc_offsets=_utc_offsets(roles.timing),
    )


def _utc_offsets(timing: Timing) -> tuple[float, ...]:
    """Return the different offsets from UTC of a sheet's times, in seconds."""
    return () if timing.offsets is None else tuple((np.unique(timing.offsets) / SECOND).tolist())


def _summary(path: Path, roles: Roles, grid: Grid, facts: SheetFacts, count: int) -> str:
    """Return one line that says how the sheet was understood. It has `count` times."""
    places = f"{counted(len(roles.places), 'place')} ({listed(roles.places)})"
    if facts.span is None:
        times = f"{counted(count, 'row')}, and no time column"
    else:
        every = f" in steps of {facts.step}" if facts.step else ""
        zone = " UTC" if roles.timing and roles.timing.times.is_utc else ""
        first, last = facts.span
        times = f"times by {', '.join(facts.time_columns)}, from {first} to {last}{zone}{every}"
    sentences = [f"{path} has {places} and {times}."]
    if grid.cycle.size > 1:
        sentences.append(str(grid.cycle))
    if roles.passed_over:
        passed = [f"{column.label} ({reason})" for column, reason in roles.passed_over.items()]
        sentences.append(f"Passed over: {listed(passed)}.")
    return " ".join(sentences)
