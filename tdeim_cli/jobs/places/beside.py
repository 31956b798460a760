"""Names for the chart and for the table of errors, which go beside the file of places.

The user names only that file. So that the others never replace a stranger's, each is recognised by
its content: the chart by a signature, as report/ownership.py describes, the table by its header.
"""

import itertools
import os
from collections.abc import Callable
from pathlib import Path

from ...base.errors import InputError
from ...base.notes import note
from ...formats.saved.archive import Saved, is_saved
from ...report.ownership import is_signed, looks_like_our_figure
from ...report.sensor_errors import is_table_of_errors


def chart_path(out: Path, suffix: str) -> Path:
    """Return where the chart goes: beside `out`, with a number if another file has that name."""
    usual = out.with_suffix(suffix)
    # Many file systems take P.PDF and P.pdf for the same file.
    if usual.name.casefold() == out.name.casefold():
        raise InputError(f"{out} would hold both the places and their chart. End it in .npz.")
    free = _first_free(out, suffix, is_ours=is_signed)
    # If a numbered chart exists, an earlier run has already found `usual` to be someone else's.
    if free == usual or (not free.exists() and _is_unsigned_chart(usual, out)):
        return usual
    note(f"{usual} is no chart of tdeim's, and is left alone. The chart is {free}.")
    return free


def errors_path(out: Path) -> Path:
    """Return where the table of errors goes, by the same rule."""
    return _first_free(out, ".csv", is_ours=is_table_of_errors)


def _first_free(out: Path, suffix: str, is_ours: Callable[[Path], bool]) -> Path:
    """Return the first of NAME, NAME-2 and so on that is free, or has a file of ours."""

    def is_free(path: Path) -> bool:
        if path.resolve() == out.resolve():  # by way of a link
            return False
        return not os.path.lexists(path) or (path.is_file() and is_ours(path))

    numbered = (out.with_name(f"{out.stem}-{number}{suffix}") for number in itertools.count(2))
    return next(filter(is_free, itertools.chain([out.with_suffix(suffix)], numbered)))


def _is_unsigned_chart(figure: Path, out: Path) -> bool:
    """Return whether `figure` seems to be the chart of `out` from a release that signed none."""
    return (
        figure.is_file()
        and looks_like_our_figure(figure)
        and is_saved(out)
        and Saved(out).holds_places
    )
