"""Write a tensor as a CSV or TSV table of times × series."""

import csv
import math
from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ...series.duration import SECOND
from ...series.times import Times
from ..access.export import Export
from ..access.metadata import Columns
from ..text.cells import as_users_text
from .cell_kinds import is_number


def write_csv(export: Export, path: Path) -> None:
    """Write a folded tensor as times × series, or a matrix as it is."""
    is_folded = export.metadata.folding is not None
    if export.shape[2] > 1 and not is_folded:
        raise InputError(f"{path.name} cannot hold three axes. Write .npy, .nc or .mat.")
    export.require_space(path, "u1")  # Even an empty cell takes a byte, for its delimiter.
    series = export.series() if is_folded else export.series().T  # (columns, rows) of the file
    columns = export.metadata.columns or Columns()
    names = columns.names or [str(number) for number in range(len(series))]
    times = _times_to_write(columns, export.only_given_times)
    # Without a byte order mark, spreadsheets misread names that are not ASCII.
    encoding = "utf-8" if "".join(names).isascii() else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, delimiter="\t" if is_tsv(path) else ",", lineterminator="\n")
        writer.writerow(map(as_users_text, [columns.time_name or "", *names] if times else names))
        rows = (map(_number_text, row.tolist()) for row in series.T)
        if not times:
            writer.writerows(rows)
            return
        for time, cells in zip(times, rows, strict=True):
            if time is not None:
                writer.writerow([time if is_number(time) else as_users_text(time), *cells])


def is_tsv(path: Path) -> bool:
    """Return whether a file's name says that tabs separate its cells."""
    return path.suffix.lower() == ".tsv"


def _times_to_write(columns: Columns, only_given: bool) -> tuple[str | None, ...]:
    """Return each row's time, or None for a row that is not to be written.

    A skipped time has no original text. If it gets a row, all times are written in ISO 8601.
    """
    if only_given or columns.schedule is None or None not in columns.times:
        return columns.times
    if columns.schedule.unit == "months" and columns.true_times is not None:
        # The schedule has only the first day of each month.
        return tuple(Times("seconds", np.round(columns.true_times * SECOND).astype(int)).texts())
    return tuple(
        map(columns.schedule.text, columns.schedule.slot_times(len(columns.times)).tolist())
    )


def _number_text(value: float) -> str:
    """Return the shortest text that gives a number back exactly, or "" for NaN."""
    return "" if math.isnan(value) else repr(value).removesuffix(".0")
