"""The CSV files of a reproduction, of which some may be left from an earlier one."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from ..base.table import Table
from ..formats.text.csv_file import read_table
from ..report.record import record_of_table
from .wanted import EVERYTHING, Wanted


class NamedTables(Protocol):
    """Tables by their paths within the results, such as "image/lena/errors". A dict will do."""

    def __contains__(self, name: str, /) -> bool:
        """Return whether the table exists."""

    def __getitem__(self, name: str, /) -> Table:
        """Return the table."""


def present(tables: NamedTables, names: Mapping[str, str]) -> dict[str, Table]:
    """Return those of the named tables that exist, under the same keys."""
    return {key: tables[name] for key, name in names.items() if name in tables}


@dataclass(frozen=True)
class Results:
    """CSV files by name, such as "image/lena/errors": fresh ones, or else earlier ones."""

    fresh: Path  # the folder that this run has written
    earlier: Path  # the output folder, which still holds what earlier runs wrote
    wanted: Wanted = EVERYTHING  # what this run set out to compute
    set_aside: frozenset[str] = frozenset()  # earlier tables that count as absent

    def _find(self, name: str) -> Path | None:
        """Return the path of the newest file with this name, or None if there is none."""
        if self.is_fresh(name):
            return self.fresh / f"{name}.csv"
        path = self.earlier / f"{name}.csv"
        return path if path.is_file() and name not in self.set_aside else None

    def __contains__(self, name: str) -> bool:
        """Return whether either folder has the table."""
        return self._find(name) is not None

    def __getitem__(self, name: str) -> Table:
        """Read the table from its file."""
        path = self._find(name)
        if path is None:
            raise KeyError(name)
        return read_table(path)

    def record(self, name: str) -> dict[str, Any] | None:
        """Return what run.json says of how a table was made, or None if it says nothing."""
        path = self._find(name)
        return None if path is None else record_of_table(path)

    def is_fresh(self, name: str) -> bool:
        """Return whether this run wrote the table."""
        return (self.fresh / f"{name}.csv").is_file()

    def has_file(self, file: str) -> bool:
        """Return whether either folder has a file, such as "figure03.png"."""
        return (self.fresh / file).is_file() or (self.earlier / file).is_file()
