"""Open a table as series × times. The package's docstring lists the steps."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...base import memory
from ...base.arrays import Array, Indices
from ...base.errors import InputError, Option
from ...base.notes import counted, listed, note
from ...series.cycles import plain_cycle
from ...series.schedule import TimeGrid, length_text
from ...series.slots import Grid, time_grid_of, true_times
from ..access.encoding import Encoding
from ..access.metadata import NO_TUBES, Columns, Metadata
from ..access.options import ReadOptions
from ..access.source import Source, TableFacts, frame_range, read_advice
from ..access.zipped import is_zipped, open_unzipped
from ..registry import kind_of
from ..text.decoding import text_of
from .cell_kinds import CellKind, kind_of_cell
from .columns import DataTable, TextTable, read_table
from .duplicates import drop_duplicates
from .grid import grid_of_rows, grid_of_times, refuse_lost_series
from .layout import find_layout
from .missing_codes import blank_missing_codes
from .roles import Roles, assign_roles
from .splitting import NO_DELIMITER
from .times import TimeIndex
from .workbook import workbook_text

MEMORY_PER_BYTE = 10  # Reading a table takes up to this many times the size of its text.
BYTES_PER_READ = 2**22


@dataclass(frozen=True)
class ParsedTable:
    """A table as series × times, with the mapping back to its rows and columns."""

    source: Source
    table: DataTable
    roles: Roles
    grid: Grid
    rows: Indices  # the indices of the rows that are used: at most one for each slot and key
    part: range  # the slots in the source: all, unless the option `frames` selects some

    def time_grid(self) -> TimeGrid:
        """Return the time grid of the source."""
        time_index = self.roles.time_index
        if time_index is None:
            return TimeGrid(period=self.grid.cycle.size)
        return time_grid_of(time_index.times, time_index.offsets, self.grid, self.rows, self.part)


def open_table(path: Path, options: ReadOptions) -> Source:
    """Open a text table or a workbook as series × times, not yet folded into cycles."""
    table = split_table(path, content_of(read_data(path, options.var), path), options)
    return parse_table(table, options).source


def parse_table(table: DataTable, options: ReadOptions) -> ParsedTable:
    """Assign each column a role and each row a time slot, and note the result."""
    return parse_with_roles(table, assign_roles(table, options), options)


def parse_with_roles(table: DataTable, roles: Roles, options: ReadOptions) -> ParsedTable:
    """Assign each row a time slot, given the columns' roles, and note the result."""
    path = table.path
    time_index = roles.time_index
    if time_index:
        grid = grid_of_times(table, time_index.times, roles.keys, options)
        refuse_lost_series(table, roles.value_columns, grid)
        rows = drop_duplicates(table, roles, time_index.times, grid.slots)
        _note_disorder(table, roles, time_index, rows)
    else:
        grid = grid_of_rows(table, plain_cycle(path, options.period or 1, schedule=None))
        rows = np.arange(len(table.rows))

    values = _series_by_times(path, roles, grid, rows)
    if not options.raw:
        keys = roles.key_names
        labels = [series.column.label for series in roles.value_columns for _ in keys]
        blank_missing_codes(path, zip(labels, values, strict=True), options.missing)
    columns = Columns(tuple(roles.series_names), schedule=grid.schedule)
    if time_index and isinstance(table, TextTable):  # Its times may be written back as they are.
        columns = _with_times(columns, table, time_index, grid, rows)

    part = frame_range(options.frames or slice(None), grid.count, path)
    is_chosen = (grid.slots[rows] >= part.start) & (grid.slots[rows] < part.stop)
    _refuse_infinity(table, roles, rows[is_chosen])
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
    """Find the layout of a file's content, and split it into columns."""
    layout = find_layout(path, content, options.missing_texts)
    if layout.delimiter == NO_DELIMITER and b'\n""' in content:
        # In a single column, pandas writes a gap like this, to tell it from an empty line.
        content = re.sub(rb'(?m)^""$', b"NA", content)
        layout = find_layout(path, content, options.missing_texts)
    return read_table(path, content, layout, options.missing_texts)


def _note_disorder(table: DataTable, roles: Roles, time_index: TimeIndex, rows: Indices) -> None:
    """Note the first used row whose time is earlier than the previous row's."""
    if roles.is_long:  # A long table may be sorted by series instead.
        return
    values = time_index.times.values[rows]
    falls = np.flatnonzero(np.diff(values) < 0)
    if len(falls):
        time = time_index.times.text(values[falls[0] + 1])
        note(f"{table.path} is out of order at {time}, and is sorted.")


def _refuse_infinity(table: DataTable, roles: Roles, rows: Indices) -> None:
    """Raise an InputError that names the cell, if a series is infinite in one of these rows."""
    for column, values, _ in roles.value_columns:
        infinite_rows = rows[np.isinf(values)[rows]]
        if len(infinite_rows):
            index = int(infinite_rows[0])
            code = Option("missing", table.cell_texts(column)[index])
            advice = read_advice(table.path, f"If that marks a gap, give {code}.")
            raise InputError(
                f"{table.where(index)} has an infinite value under {column.label}. Give finite "
                f"values, or leave such cells empty.{advice}"
            )


def _series_by_times(path: Path, roles: Roles, grid: Grid, rows: Indices) -> Array:
    """Return the values of these rows as series × times, with NaN in the gaps."""
    shape = (len(roles.series_names), grid.count)
    memory.require(shape, float, path)
    values = np.full(shape, np.nan)
    by_column = values.reshape(len(roles.value_columns), -1)  # (value columns, keys × slots)
    cells = roles.keys[rows] * grid.count + grid.slots[rows]
    for target, series in zip(by_column, roles.value_columns, strict=True):
        target[cells] = series.values[rows]
    return values


def _with_times(
    columns: Columns, table: DataTable, time_index: TimeIndex, grid: Grid, rows: Indices
) -> Columns:
    """Return the columns with each slot's time as text, which is None where no row has it."""
    name, texts = _times_as_written(table, time_index)
    times = np.full(grid.count, None)
    times[grid.slots[rows]] = texts[rows]
    return replace(
        columns,
        time_name=name,
        times=tuple(times),
        true_times=true_times(time_index.times, grid, rows),
    )


def _times_as_written(table: DataTable, time_index: TimeIndex) -> tuple[str, Array]:
    """Return a name for a single time column, and each row's text in it.

    The text is that of the user's column, or of a date and a time of day joined. Other parts would
    not parse as a time when joined, so they become ISO 8601.
    """
    first, *others = time_index.parts.values()
    if not others:
        return first.name, table.cell_texts(first)
    if list(time_index.parts) == ["date", "time of day"] and first.kind == CellKind.TIME:
        dates = table.cell_texts(first)
        times_of_day = table.cell_texts(others[0])
        joined = dates + " " + times_of_day
        # A spreadsheet may have put a date and a time in each, or left out a date that repeats.
        if kind_of_cell(joined[0]) == CellKind.TIME and all(dates):
            return f"{first.name} {others[0].name}", joined
    return "time", time_index.times.texts()


def _facts(roles: Roles, grid: Grid, part: range) -> TableFacts:
    """Return what `tdeim info` and the folding need to know, of the slots in `part`."""
    time_columns = roles.time_index.columns if roles.time_index else []
    facts = TableFacts(
        time_columns=[column.label for column in time_columns],
        ignored=[column.label for column in roles.ignored],
        period=grid.cycle.size,
        closed_hours=grid.closed_hours_from(part.start),
    )
    if roles.time_index is None or grid.schedule is None:
        return facts
    times = roles.time_index.times
    chosen = times.values[(grid.slots >= part.start) & (grid.slots < part.stop)]
    if len(chosen):
        span = (times.text(chosen.min()), times.text(chosen.max()))
    else:  # Only skipped times are selected.
        span = (grid.schedule.slot_text(part[0]), grid.schedule.slot_text(part[-1]))
    return replace(
        facts,
        step=length_text(grid.schedule) if grid.schedule.step else None,
        span=span,
    )


def _summary(path: Path, roles: Roles, grid: Grid, facts: TableFacts, count: int) -> str:
    """Return a one-line summary of how the table was read. It has `count` times."""
    series = f"{len(roles.series_names):,} series ({listed(roles.series_names)})"
    if facts.span is None:
        times = f"of {counted(count, 'row')}, with no time column"
    else:
        every = f" in steps of {facts.step}" if facts.step else ""
        zone = " UTC" if roles.time_index and roles.time_index.times.is_utc else ""
        first, last = facts.span
        times = f"indexed by {', '.join(facts.time_columns)}, from {first} to {last}{zone}{every}"
    sentences = [f"{path} has {series} {times}."]
    if grid.cycle.size > 1:
        sentences.append(str(grid.cycle))
    if roles.ignored:
        sentences.append(f"Ignored columns: {roles.list_ignored()}.")
    return " ".join(sentences)


def read_data(path: Path, sheet_name: str | None) -> bytes:
    """Return the bytes of a text table, or one worksheet of a workbook as CSV.

    An InputError is raised if the text is too large for memory.
    """
    if kind_of(path) == "xlsx":
        return workbook_text(path, sheet_name).encode()
    return _read_bytes(path)


def content_of(data: bytes, path: Path) -> bytes:
    """Convert a table's bytes to UTF-8 with line feeds, or raise an InputError."""
    # A logger that loses its power can leave zero bytes. At the end they have replaced nothing.
    # Elsewhere pandas would end a cell at one, and so read a part of a number as the whole.
    text = text_of(data, path, legacy=True).rstrip("\0")
    return text.replace("\0", "\N{REPLACEMENT CHARACTER}").encode()


def _read_bytes(path: Path) -> bytes:
    """Return a file's bytes, unzipped if needed. Unzipping stops at the memory limit."""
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
