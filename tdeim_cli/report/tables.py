"""Looking things up in tables, and the folder of CSV files that holds them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..base.table import Row, Table
from ..formats.text.csv_file import read_table

EXTRA = "extra"  # the folder of optional runs, which the check does not ask for


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


@dataclass(frozen=True)
class Results:
    """CSV files by name, such as "image/lena/errors": fresh ones, or else earlier ones."""

    fresh: Path
    earlier: Path

    def _find(self, name: str) -> Path | None:
        paths = (folder / f"{name}.csv" for folder in (self.fresh, self.earlier))
        return next((path for path in paths if path.is_file()), None)

    def __contains__(self, name: str) -> bool:
        return self._find(name) is not None

    def __getitem__(self, name: str) -> Table:
        if (path := self._find(name)) is None:
            raise KeyError(name)
        return read_table(path)

    def is_fresh(self, name: str) -> bool:
        return (self.fresh / f"{name}.csv").is_file()


def failed_outright(row: Row) -> bool:
    """Whether a median near zero hides a draw that kept next to nothing."""
    return bool(row.get("rel_max", 0) > 0.5 and row["rel_error"] < 1e-3)
