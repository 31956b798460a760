"""New readings of the chosen places: over time, or as a plain array that has no times."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ...base.arrays import Array, Tensor, shape_text
from ...base.errors import InputError
from ...formats.access.metadata import Columns, Coordinate
from ...formats.access.source import Source
from ...formats.saved.sensors_file import ChosenPlaces


@dataclass(frozen=True)
class Series:
    """Readings of the chosen places over time, with what their input says of that time."""

    path: Path  # for messages
    values: Array  # (chosen places, times), in the order of their picking; gaps are masked or NaN
    columns: Columns  # the clock; a table's times and names too
    utc_offsets: tuple[float, ...] | None = None  # as `ChosenPlaces` has them
    times: Coordinate | None = None  # a field's own coordinate of time
    time_bounds: Mapping[str, Coordinate] = field(default_factory=dict)  # those that it names


def tensor_of_array(source: Source, chosen: ChosenPlaces) -> Tensor:
    """Return an array that says nothing of its times as chosen places × cycles × period.

    It may have that shape already, or be a matrix of places × times or of times × places.
    """
    if len(source.grid) > 2:
        raise InputError(
            f"The grid of {source.path} is {shape_text(source.grid)}, which is not the learnt one. "
            "Give that, with the same --at as for `tdeim select`."
        )
    count, period = len(chosen.model.rows), chosen.period
    x = source.read_unchecked()
    rows, cols, tubes = x.shape
    if rows == count and tubes == period:
        return x
    # A square matrix is refused, as nothing tells its places from its times.
    if tubes == 1 and count in (rows, cols) and rows != cols:
        series = x[:, :, 0] if rows == count else x[:, :, 0].T  # (places, times)
        if series.shape[1] % period == 0:
            return series.reshape(count, -1, period)
    raise InputError(
        f"{source.path} is {shape_text(x.shape)}. Give the {count} chosen places × cycles × "
        f"{period}, in the order that `tdeim select` printed."
    )
