"""Write a tensor as a CSV table of times × places."""

import csv
from pathlib import Path

from ...base.errors import InputError
from ...base.origin import Columns
from ..access.export import Export
from ..text.cells import as_text
from .spelling import is_number


def write_csv(export: Export, path: Path) -> None:
    """Write a folded tensor as times × places, or a matrix as it is."""
    is_folded = export.origin.fold is not None
    if export.shape[2] > 1 and not is_folded:
        raise InputError(f"{path.name} cannot hold three axes. Write .npy, .nc or .mat.")
    series = export.series() if is_folded else export.series().T  # (columns, rows) of the file
    columns = export.origin.columns or Columns()
    names = columns.places or [str(number) for number in range(len(series))]
    times = columns.times
    if columns.clock and None in times and not export.only_given_times:
        times = tuple(map(columns.clock.text, columns.clock.slot_times(len(times)).tolist()))
    # Without the mark, spreadsheets misread names that are not ASCII.
    encoding = "utf-8" if "".join(names).isascii() else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(as_text, [columns.time_name or "", *names] if times else names))
        for index, row in enumerate(series.T):
            cells = [
                "" if value != value else repr(value).removesuffix(".0") for value in row.tolist()
            ]
            if not times:
                writer.writerow(cells)
            elif (time := times[index]) is not None:
                writer.writerow([time if is_number(time) else as_text(time), *cells])
