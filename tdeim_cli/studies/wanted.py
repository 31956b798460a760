"""Which tables a run is to compute, so that one figure does not cost a whole reproduction."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ..base.table import Table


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
