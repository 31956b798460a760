"""`tdeim select`: from a file of past readings to saved places, a chart and a table of errors."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...base import output
from ...base.errors import InputError
from ...base.notes import note
from ...datasets.inputs import locate
from ...formats.access.metadata import Metadata
from ...formats.access.options import ReadOptions
from ...formats.saved.sensors_file import ChosenPlaces, write_sensors
from ...report.ownership import is_signed
from ...report.sensor_errors import write_place_errors
from ...sensors.request import Arguments, check_goal
from ..files import check_saved_name, overwrite_policy
from .beside import chart_path, errors_path
from .choosing import choose_from_source
from .names import given_names, grid_of, names_of, place_coordinates, units_of


class Selection(NamedTuple):
    """What `select` chose, and wrote beside the places."""

    chosen: ChosenPlaces
    figures: list[Path]  # the chart, in each format
    errors: Path  # the table of each place's error


def select(
    file: str,
    out: Path,
    arguments: Arguments,
    options: ReadOptions,
    *,
    formats: Sequence[str],
    force: bool,
) -> Selection:
    """Choose places from a file's readings, and save them to `out`.

    The `keep` and `avoid` of the arguments are words that name or number places.
    """
    from ...report.figures import checked_formats

    check_goal(arguments)
    located = locate(file)
    check_saved_name(out, located.path)
    figures = [chart_path(out, f".{kind}") for kind in checked_formats(formats)]
    errors = errors_path(out)
    for path in [*figures, errors]:
        output.check_file(path, [located.path])

    source = located.open(replace(options, seeks_time=True))
    metadata = source.metadata
    if metadata.folding is None and _looks_like_a_grid(metadata):
        note(f"The places are the first axis of {file}. --period N takes a grid's cells.")
    names = given_names(metadata)
    keep = _place_indices(arguments.keep, names, "--keep")
    avoid = _place_indices(arguments.avoid, names, "--avoid")
    chosen = choose_from_source(source, replace(arguments, keep=keep, avoid=avoid))

    selection = Selection(chosen, figures, errors)
    _write(selection, out, force=force)
    return selection


def _looks_like_a_grid(metadata: Metadata) -> bool:
    """Return whether an input is a clip, a map or a field, whose places may well be its cells."""
    if metadata.georeference or (metadata.picture and metadata.picture.frame_rate):
        return True
    return bool(metadata.field and metadata.field.coordinates)


def _place_indices(words: Sequence[str], names: Sequence[str], flag: str) -> list[int]:
    """Return the distinct places that the values of a flag stand for, in their order.

    A value may list several places between commas, unless it is a place's name as a whole.
    """
    indices = []
    for word in words:
        parts = [word] if word in names else word.split(",")
        indices += [_place_index(part.strip(), names, flag) for part in parts]
    return list(dict.fromkeys(indices))


def _place_index(word: str, names: Sequence[str], flag: str) -> int:
    """Return the index of the place that a word names or numbers. A name wins over a number."""
    if word in names:
        return names.index(word)
    if word.isdecimal():
        return int(word)
    raise InputError(f"{flag} {word} is no place. Give a column's name, or an index from 0.")


def _write(selection: Selection, out: Path, *, force: bool) -> None:
    """Write the places, their chart and their errors: all of them, or none."""
    from ...report import sensor_chart as places

    chosen, figures, errors = selection
    model, metadata = chosen.model, chosen.metadata
    coordinates = place_coordinates(metadata)
    policies = {out: overwrite_policy(force=force), errors: output.REPLACE}
    policies |= dict.fromkeys(figures, output.REPLACE if force else output.BackUpOnce(is_signed))
    with output.staged_files(policies) as staged:
        staged_out, staged_errors, *staged_figures = staged
        places.draw(staged_figures, model, units_of(metadata), grid_of(metadata), coordinates)
        names = names_of(metadata, range(len(model.mean)))
        write_place_errors(staged_errors, model, names, coordinates)
        write_sensors(chosen, staged_out)
