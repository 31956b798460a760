"""From past readings to saved places, and a figure of what they give."""

import itertools
import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..base import output
from ..base.errors import InputError
from ..base.notes import note
from ..core.places.sensors import Sensors
from ..core.places.sensors import select as select_places
from ..datasets.inputs import locate
from ..formats.access.options import ReadOptions
from ..formats.saved.archive import Saved, is_saved
from ..formats.saved.parts import mean_cycle_of, origin_of, with_origin
from ..formats.saved.sensors_file import write_sensors
from ..report.ownership import is_signed, looks_like_our_figure
from .files import check_saved_name, wants_backup


class Selection(NamedTuple):
    """What `select` saved and drew."""

    sensors: Sensors
    grid: tuple[int, ...]  # the shape of the places, if they were folded
    figures: list[Path]


def names_of(sensors: Sensors) -> list[str]:
    """Of the chosen places. Those without a name go by their number."""
    names = origin_of(sensors).places
    return [names[row] if names else str(row) for row in sensors.rows]


def _indices(words: Sequence[str], names: Sequence[str], flag: str) -> list[int]:
    """A name wins over an index, and over a list joined by commas."""
    found = []
    for word in (p.strip() for w in words for p in ([w] if w in names else w.split(","))):
        if word not in names and not word.isdecimal():
            raise InputError(
                f"{flag} {word} is no place. Give a column's name, or an index from 0."
            )
        found.append(names.index(word) if word in names else int(word))
    return list(dict.fromkeys(found))


def _is_free_for_chart(path: Path, out: Path) -> bool:
    """Return whether nothing has this name, or only an earlier chart."""
    if path.resolve() == out.resolve():  # by way of a link
        return False
    return not os.path.lexists(path) or (path.is_file() and is_signed(path))


def _is_unsigned_chart(figure: Path, out: Path) -> bool:
    """Return whether `figure` seems to be the chart of `out` from a release that signed none."""
    return (
        figure.is_file()
        and looks_like_our_figure(figure)
        and is_saved(out)
        and Saved(out).holds_places
    )


def _chart_path(out: Path, suffix: str) -> Path:
    """Return where the chart goes: beside `out`, with a number if another file has that name."""
    usual = out.with_suffix(suffix)
    # Many file systems take P.PDF and P.pdf for the same file.
    if usual.name.casefold() == out.name.casefold():
        raise InputError(f"{out} would hold both the places and their chart. End it in .npz.")
    if _is_free_for_chart(usual, out):
        return usual
    names = (out.with_name(f"{out.stem}-{number}{suffix}") for number in itertools.count(2))
    numbered = next(path for path in names if _is_free_for_chart(path, out))
    # If the numbered chart exists, an earlier run has already found `usual` to be someone else's.
    if not numbered.exists() and _is_unsigned_chart(usual, out):
        return usual
    note(f"{usual} is no chart of tdeim's, and is left alone. The chart is {numbered}.")
    return numbered


def select(
    file: str,
    out: Path,
    count: int,
    keep: Sequence[str],
    avoid: Sequence[str],
    selector: str,
    options: ReadOptions,
    formats: Sequence[str],
    force: bool,
) -> Selection:
    """Choose places from a file's readings, save them to `out`, and draw a chart beside that."""
    from ..report import places
    from ..report.style import checked_formats

    found = locate(file)
    check_saved_name(out, found.path)
    figures = [_chart_path(out, f".{kind}") for kind in checked_formats(formats)]
    for figure in figures:
        output.check_file(figure, [found.path])
    source = found.open(options)
    origin = source.origin
    is_clip = origin.picture and origin.picture.frame_rate
    has_coordinates = origin.field and origin.field.coordinates
    if origin.fold is None and (is_clip or has_coordinates):
        note(f"The places are the first axis of {file}. --period N takes a grid's cells.")
    names = origin.places
    kept, avoided = _indices(keep, names, "--keep"), _indices(avoid, names, "--avoid")
    sensors = select_places(source.read(), count, keep=kept, avoid=avoided, selector=selector)
    sensors = with_origin(sensors, origin.for_other_times())
    grid = origin.fold.grid if origin.fold else ()
    # Only a signature proves that a chart is ours, so one without it is kept as .bak.
    backups = [] if force else [figure.name for figure in figures if not is_signed(figure)]
    with output.staged_folder(out.absolute().parent, backups) as stage:
        mean = mean_cycle_of(sensors).reshape(*grid, -1) if len(grid) > 1 else None
        places.draw([stage / f.name for f in figures], sensors.rel_errors, sensors.rows, mean)
        write_sensors(sensors, out, wants_backup(out, force))
    return Selection(sensors, grid, figures)
