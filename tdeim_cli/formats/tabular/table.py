"""Open a sheet of readings as places × times. The package's docstring lists the steps."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...base import memory
from ...base.arrays import Array, Indices
from ...base.errors import InputError
from ...base.notes import counted, listed, note
from ...series.cycles import plain_cycle
from ...series.schedule import TimeGrid, length_text
from ...series.slots import Grid, time_grid_of, true_times
from ..access.encoding import Encoding
from ..access.metadata import NO_TUBES, Columns, Metadata
from ..access.options import ReadOptions
from ..access.source import Source, TableFacts, frame_range
from ..access.zipped import is_zipped, open_unzipped
from ..registry import kind_of
from ..text.decoding import text_of
from .cell_kinds import Kind, kind_of_cell
from .columns import Table, TextTable, read_table
from .duplicates import rows_that_count
from .grid import grid_of_rows, grid_of_times
from .layout import find_layout
from .missing_codes import blank_missing_codes
from .roles import Roles, assign_roles
from .splitting import NO_DELIMITER
from .times import Timing
from .workbook import workbook_text

MEMORY_PER_BYTE = 10  # Reading a sheet takes up to this many times the size of its text.
BYTES_PER_READ = 2**22


@dataclass(frozen=True)
class ParsedTable:
    """A sheet as places × times, with all that tells where in the sheet each of those lies."""

    source: Source
    table: Table
    roles: Roles
    grid: Grid
    rows: Indices  # the indices of the sheet's rows that count: one for each slot and key at most
    part: range  # the slots that the source has, which are all unless `--frames` chose some

    def time_grid(self) -> TimeGrid:
        """Return what is known of the times of the source."""
        timing = self.roles.timing
        if timing is None:
            return TimeGrid(period=self.grid.cycle.size)
        return time_grid_of(timing.times, timing.offsets, self.grid, self.rows, self.part)


def open_table(path: Path, options: ReadOptions) -> Source:
    """Open a text table or a workbook as places × times, which `--period` then folds."""
    table = split_table(path, content_of(read_data(path, options.var), path), options)
    return parse_table(table, options).source


def parse_table(table: Table, options: ReadOptions) -> ParsedTable:
    """Give each column of a sheet its role and each row its slot, and note what came of it."""
    return parse_with_roles(table, assign_roles(table, options), options)


def parse_with_roles(table: Table, roles: Roles, options: ReadOptions) -> ParsedTable:
    """Give each row of a sheet its slot, and note what came of it. The roles are known."""
    path = table.path
    timing = roles.timing
    if timing:
        grid = grid_of_times(table, timing.times, roles.keys, options)
        rows = rows_that_count(table, roles, timing.times, grid.slots)
        _note_disorder(table, roles, timing, rows)
    else:
        grid = grid_of_rows(table, plain_cycle(path, options.period or 1, schedule=None))
        rows = np.arange(len(table.rows))

    values = _places_by_times(path, roles, grid, rows)
    if not options.raw:
        blank_missing_codes(path, zip(roles.series_names, values, strict=True), options.missing)
    columns = Columns(tuple(roles.series_names), schedule=grid.schedule)
    if timing and isinstance(table, TextTable):  # Its times may be written back as they are.
        columns = _with_times(columns, table, timing, grid, rows)

    part = frame_range(options.frames or slice(None), grid.count, path)
    facts = _facts(roles, grid, part)
    note(_summary(path, roles, grid, facts, len(part)))
    source = Source(
        path,
        values[:, part.start : part.stop],
        axes=(0, 1),
        metadata=Metadata(tube_axis=NO_TUBES, columns=columns).cut(part),
        encoding=Encoding(missing_codes=(np.nan,)),
        table=facts,
    )
    return ParsedTable(source, table, roles, grid, rows, part)


def split_table(path: Path, content: bytes, options: ReadOptions) -> TextTable:
    """Return the columns of a file's content: find its layout, and split it."""
    layout = find_layout(path, content, options.missing_texts)
    if layout.delimiter == NO_DELIMITER and b'\n""' in content:
        # In a single column, pandas writes a gap like this, to tell it from an empty line.
        content = re.sub(rb'(?m)^""$', b"NA", content)
        layout = find_layout(path, content, options.missing_texts)
    return read_table(path, content, layout, options.missing_texts)


def _note_disorder(table: Table, roles: Roles, timing: Timing, rows: Indices) -> None:
    """Note the first of the rows that count which is earlier than the one before it."""
    if roles.is_long:  # A long table may as well go place by place.
        return
    values = timing.times.values[rows]
    falls = np.flatnonzero(np.diff(values) < 0)
    if len(falls):
        time = timing.times.text(values[falls[0] + 1])
        note(f"{table.path} is out of order at {time}, and is sorted.")


def _places_by_times(path: Path, roles: Roles, grid: Grid, rows: Indices) -> Array:
    """Return the readings of these rows, each in its place and slot, with NaN in the gaps."""
    shape = (len(roles.series_names), grid.count)
    memory.require(shape, float, path)
    values = np.full(shape, np.nan)
    by_column = values.reshape(len(roles.value_columns), -1)  # (columns of readings, keys × slots)
    cells = roles.keys[rows] * grid.count + grid.slots[rows]
    for target, reading in zip(by_column, roles.value_columns, strict=True):
        target[cells] = reading.values[rows]
    return values


def _with_times(
    columns: Columns, table: Table, timing: Timing, grid: Grid, rows: Indices
) -> Columns:
    """Return the columns with each slot's time as text, which is None where no row has it."""
    name, texts = _times_as_written(table, timing)
    times = np.full(grid.count, None)
    times[grid.slots[rows]] = texts[rows]
    return replace(
        columns, time_name=name, times=tuple(times), true_times=true_times(timing.times, grid, rows)
    )


def _times_as_written(table: Table, timing: Timing) -> tuple[str, Array]:
    """Return a name for one column of times, and each row's text in it.

    That is the user's own, or a date and a time of day joined. Other parts would not read back as
    a time when joined, so they become ISO text.
    """
    first, *others = timing.parts.values()
    if not others:
        return first.name, table.written(first)
    if list(timing.parts) == ["date", "clock"] and first.kind == Kind.TIME:
        dates = table.written(first)
        clocks = table.written(others[0])
        joined = dates + " " + clocks
        # A spreadsheet may have put a date and a time in each, or left out a date that repeats.
        if kind_of_cell(joined[0]) == Kind.TIME and all(dates):
            return f"{first.name} {others[0].name}", joined
    return "time", timing.times.texts()


def _facts(roles: Roles, grid: Grid, part: range) -> TableFacts:
    """Return what `tdeim info` and the folding need to know, of the slots in `part`."""
    facts = TableFacts(
        time_columns=[column.label for column in roles.timing.columns] if roles.timing else [],
        passed_over=[column.label for column in roles.passed_over],
        period=grid.cycle.size,
        closed_hours=grid.closed_hours_from(part.start),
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
    )


def _summary(path: Path, roles: Roles, grid: Grid, facts: TableFacts, count: int) -> str:
    """Return one line that says how the sheet was understood. It has `count` times."""
    places = f"{counted(len(roles.series_names), 'place')} ({listed(roles.series_names)})"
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


def read_data(path: Path, sheet_name: str | None) -> bytes:
    """Return the bytes of a text table, or one sheet of a workbook as those of a CSV file.

    An InputError is raised if they are too many for memory.
    """
    if kind_of(path) == "xlsx":
        return workbook_text(path, sheet_name).encode()
    return _read_bytes(path)


def content_of(data: bytes, path: Path) -> bytes:
    """Return a table's text in UTF-8 with a line feed for each line end, or refuse it."""
    # A logger that loses its power can leave zero bytes. At the end they have replaced nothing.
    # Elsewhere pandas would end a cell at one, and so read a part of a number as the whole.
    text = text_of(data, path, legacy=True).rstrip("\0")
    return text.replace("\0", "\N{REPLACEMENT CHARACTER}").encode()


def _read_bytes(path: Path) -> bytes:
    """Return a file's bytes, unzipped if need be. Unzipping stops as soon as they are too many."""
    free = memory.available()
    most_bytes = free // MEMORY_PER_BYTE
    if not is_zipped(path):
        size = path.stat().st_size
        if size > most_bytes:
            raise _too_large(f"{path} has {memory.size_text(size)}", free)
        return path.read_bytes()

    data = bytearray()
    with open_unzipped(path) as file:
        while len(data) <= most_bytes:
            piece = file.read(BYTES_PER_READ)
            if not piece:
                return bytes(data)
            data += piece
    raise _too_large(f"{path} unpacks to more than {memory.size_text(most_bytes)}", free)


def _too_large(finding: str, free: int) -> InputError:
    """Return the error for too much text. `finding` says how much there is."""
    return InputError(
        f"{finding} of text. Reading a table takes up to {MEMORY_PER_BYTE} times that in memory, "
        f"and {memory.size_text(free)} is available. Split the table."
    )
