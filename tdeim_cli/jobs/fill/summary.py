"""What came of filling a file, as `tdeim fill` prints it."""

from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array, Shape
from ...impute.estimate import Estimate


class WorstColumn(NamedTuple):
    """The place of a table whose expected error is the greatest beside its own spread."""

    name: str
    rmse: float
    spread: float  # the standard deviation of its readings


class Summary(NamedTuple):
    """How many cells were filled, and the error to expect in the commonest kind of them."""

    shape: Shape
    missing: int
    filled: int
    rel_error: float
    rmse: float
    unit: str = ""  # of the data, if its file names one
    worst_column: WorstColumn | None = None

    @classmethod
    def of(cls, shape: Shape, gaps: Array, estimate: Estimate) -> "Summary":
        """Return the summary of an estimate, whose values have the shape of `gaps`."""
        return cls(
            shape=shape,
            missing=int(np.count_nonzero(gaps)),
            filled=int(np.count_nonzero(gaps & ~np.isnan(estimate.values))),
            rel_error=estimate.rel_error,
            rmse=estimate.errors[0].rmse if estimate.errors else 0.0,
        )

    def as_json(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        facts = self._asdict()
        del facts["unit"]
        facts["worst_column"] = self.worst_column._asdict() if self.worst_column else None
        return facts


def worst_column(places: tuple[str, ...], series: Array, estimate: Estimate) -> WorstColumn | None:
    """Return the place whose filled values are the least sure, or None if none has an error."""
    columns = []
    for name, rmse, readings in zip(places, estimate.row_rmse.tolist(), series, strict=True):
        if rmse:
            spread = rmse * float(np.nanstd(readings / rmse))  # Their own squares could overflow.
            columns.append(WorstColumn(name, rmse, spread))
    return max(columns, key=lambda column: column.rmse / column.spread, default=None)
