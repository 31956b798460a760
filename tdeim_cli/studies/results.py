"""The tables in a folder of results, by name: which ones to compute, and where to read each.

A run may compute only some tables, so that one figure does not cost a whole reproduction. The
others are then read from an earlier run.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from ..base.table import Table
from ..formats.text.csv_file import read_table
from ..report.record import record_of_table


@dataclass(frozen=True)
class Wanted:
    """Some of the tables in a folder of results, or by default all of them.

    A table is named by its path within that folder, without ".csv". The path of a subfolder stands
    for all the tables in it. With the paths "image/lena/errors" and "mnist", for example:

        has("image/lena/errors")    True
        has("image/lena/scores")    False
        has("mnist/pairs")          True
        within("image")             wants "lena/errors"
        within("video")             wants nothing, and so is false
    """

    paths: frozenset[str] | None = None  # None wants everything.

    def __bool__(self) -> bool:
        """Return whether anything is wanted."""
        return self.paths is None or len(self.paths) > 0

    def has(self, name: str) -> bool:
        """Return whether a table, or the whole of a subfolder, is wanted."""
        if self.paths is None:
            return True
        return any(name == path or name.startswith(f"{path}/") for path in self.paths)

    def within(self, folder: str) -> "Wanted":
        """Return what is wanted of a subfolder, with paths that start from there."""
        if self.paths is None or self.has(folder):
            return EVERYTHING
        prefix = f"{folder}/"
        inside = [path.removeprefix(prefix) for path in self.paths if path.startswith(prefix)]
        return Wanted(frozenset(inside))

    def computed(self, makers: Mapping[str, Callable[[], Table]]) -> dict[str, Table]:
        """Return the wanted tables by name, given a function that makes each table."""
        return {name: make() for name, make in makers.items() if self.has(name)}


EVERYTHING = Wanted()


@dataclass(frozen=True)
class Results:
    """CSV files by name, such as "image/lena/errors": fresh ones, or else earlier ones."""

    fresh: Path  # the folder that this run has written
    earlier: Path  # the output folder, which still contains what earlier runs wrote
    wanted: Wanted = EVERYTHING  # what this run set out to compute
    excluded: frozenset[str] = frozenset()  # earlier tables that are treated as missing

    def _find(self, name: str) -> Path | None:
        """Return the path of the newest file with this name, or None if there is none."""
        if self.is_fresh(name):
            return self.fresh / f"{name}.csv"
        path = self.earlier / f"{name}.csv"
        return path if path.is_file() and name not in self.excluded else None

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


class NamedTables(Protocol):
    """Tables by their paths within the results, such as "image/lena/errors". A dict will do."""

    def __contains__(self, name: str, /) -> bool:
        """Return whether the table exists."""

    def __getitem__(self, name: str, /) -> Table:
        """Return the table."""


def present(tables: NamedTables, names: Mapping[str, str]) -> dict[str, Table]:
    """Return those of the named tables that exist, under the same keys."""
    return {key: tables[name] for key, name in names.items() if name in tables}
