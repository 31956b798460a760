"""Find the chosen places among the columns of a table of new readings."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...base.errors import InputError
from ...base.notes import note
from ...formats.access.metadata import Columns
from ...formats.access.options import ReadOptions
from ...formats.access.source import Source
from ...formats.saved.sensors_file import ChosenPlaces
from .names import (
    given_names,
    indices_as_text,
    names_of,
    short_list,
    station_ids,
)
from .readings import Series


def sheet_options(chosen: ChosenPlaces, options: ReadOptions) -> ReadOptions:
    """Return the options with which to read a table of new readings."""
    # A column with any of these names is a place, even if it looks like a time or a counter.
    names = {name for naming in _namings(chosen, present=()) for name in naming}
    learnt = Columns(places=(*names, *map(_bare, names)), schedule=chosen.metadata.schedule)
    return replace(options, period=chosen.period, learnt=learnt)


def find_columns(chosen: ChosenPlaces, present: Sequence[str], path: Path) -> list[int]:
    """Return where each chosen place is among a table's columns, or refuse those that it lacks."""
    lacking_by_naming = []
    for naming in _namings(chosen, present):
        positions = {name: _position_of(name, present, chosen) for name in naming}
        lacking = [_bare(name) for name, position in positions.items() if position is None]
        if not lacking:
            return [position for position in positions.values() if position is not None]
        lacking_by_naming.append(lacking)
    raise InputError(
        f"{path} has no column for {short_list(min(lacking_by_naming, key=len))}. Add one, and "
        "leave its cells empty if the place was silent."
    )


def _position_of(name: str, present: Sequence[str], chosen: ChosenPlaces) -> int | None:
    """Return the column of this name, or else the only one in another case that is no place."""
    for spelling in (name, _bare(name)):
        if spelling in present:
            return present.index(spelling)
    alike = [column for column in present if column.casefold() == name.casefold()]
    if len(alike) == 1 and alike[0] not in given_names(chosen.metadata):
        return present.index(alike[0])
    return None


def _namings(chosen: ChosenPlaces, present: Sequence[str]) -> list[list[str]]:
    """Return the ways to name the chosen places, with the likeliest for these columns first."""
    rows = chosen.model.rows.tolist()
    metadata = chosen.metadata
    ids = list(map(str, chosen.labels or station_ids(metadata)))
    by_name = names_of(metadata, rows)
    by_index = list(map(str, rows))
    by_id = [ids[row] for row in rows] if ids else by_name
    if metadata.places:
        return [by_id, by_name]  # A DataFrame's labels may have spaces that its names have lost.
    if given_names(metadata):
        return [by_name, by_index]
    # An id such as 3 could be an index. `tdeim select` prints indices, so those come first, unless
    # the user chose by ids in Python, or some column can only be an id.
    only_ids = set(ids) - indices_as_text(len(ids))
    if chosen.labels or only_ids.intersection(present):
        return [by_id]
    return [by_index, by_id]


def _bare(name: str) -> str:
    """Return a name without the # of a header that is a comment, which an earlier release saved."""
    return name.lstrip("# ") or name


def series_of_sheet(source: Source, rows: Sequence[int], chosen: ChosenPlaces) -> Series:
    """Return the chosen places' readings, which are these rows of a table's source."""
    assert source.sheet is not None
    values = source.read_unchecked()[rows, :, 0]
    names = tuple(source.metadata.places[row] for row in rows)
    _note_ambiguous_header(source, names, chosen)
    columns = replace(source.metadata.columns or Columns(), places=names)
    return Series(source.path, values, columns, source.sheet.utc_offsets)


def _note_ambiguous_header(source: Source, names: Sequence[str], chosen: ChosenPlaces) -> None:
    """Note if the columns with these names were taken by index, and could be other stations."""
    ids = list(map(str, station_ids(chosen.metadata)))
    if not ids or not set(source.metadata.places) <= set(ids):
        return
    for name, row in zip(names, chosen.model.rows, strict=True):
        if name.isdecimal() and name != ids[row]:
            note(
                f"The header of {source.path} is taken as indices from 0, so its column {name} is "
                f"the station {ids[row]}. If it has the stations' own numbers, give all stations."
            )
            return
