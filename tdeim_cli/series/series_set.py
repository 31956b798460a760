"""`SeriesSet`, the one form in which `fill`, `select` and `recover` see their data."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array, Tensor
from ..base.checks import with_gaps
from ..base.errors import InputError, Option
from ..base.notes import counted
from .cycles import padded_to_cycles
from .schedule import TimeGrid

SHORT_ROW = 16  # Fewer cells give no reliable mean and standard deviation.
TALL = 4  # times as many rows as each has cells


class Content(Enum):
    """What the data is known to be.

    Only time series have an axis of time. Any other tensor of shape (m, n, n3) is held as m series
    of n cycles with the period n3, so that `SeriesSet.in_cycles` gives it back.
    """

    TIME_SERIES = auto()
    VIDEO = auto()  # height × width × frames
    IMAGE = auto()  # height × width × channels
    ARRAY = auto()  # Nothing is known of its axes.


@dataclass(frozen=True, eq=False)
class SeriesSet:
    """Several series over the same times: a table's columns, stations, or the cells of a map."""

    values: Array  # floats of shape (series, times), with NaN where missing. Never change them.
    times: TimeGrid
    source: str  # what messages call the data, such as its file's name
    content: Content = Content.TIME_SERIES
    names: tuple[Any, ...] = ()  # one label for each series, or () if they go by index
    grid_shape: tuple[int, ...] = ()  # of the map whose cells they are, row by row, or else ()
    dims: tuple[str, ...] = ()  # the names of an array's axes other than time
    # Values that locate each series, such as latitudes, in `grid_shape` or else as vectors.
    coordinates: Mapping[str, Array] = field(default_factory=dict)
    units: str = ""  # of the values
    metadata: Any = None  # how the data was stored. Only formats/ looks inside.

    @classmethod
    def from_tensor(cls, x: ArrayLike, source: str, *, nan_is_gap: bool) -> "SeriesSet":
        """Return a real matrix or tensor, whose masked cells are missing, or refuse it."""
        checked = with_gaps(x, nan_is_gap=nan_is_gap, name=source)
        is_ready = checked.values.dtype == float and not checked.gaps.any()
        tensor = checked.values if is_ready else checked.with_nan()
        m, _, n3 = tensor.shape
        return cls(tensor.reshape(m, -1), TimeGrid(period=n3), source, Content.ARRAY)

    def __len__(self) -> int:
        """Return the number of series."""
        return len(self.values)

    @property
    def length(self) -> int:
        """The number of times."""
        return int(self.values.shape[1])

    @property
    def period(self) -> int:
        """The number of times in a cycle, which is 1 if the data has no cycles."""
        return self.times.period or 1

    def with_values(self, values: Array) -> "SeriesSet":
        """Return the same series with other values."""
        return replace(self, values=values)

    def in_cycles(self) -> Tensor:
        """Return the values as series × cycles × period, padded with NaN."""
        return padded_to_cycles(self.values, self.period, np.nan)

    def over_time(self, what: Option) -> "SeriesSet":
        """Return a clip as a series for each pixel, and other data as it is. Refuse an image.

        `what` is the option that needs an axis of time.
        """
        if self.content is Content.IMAGE:
            raise InputError(f"{what} needs an axis of time, and {self.source} is an image.")
        if self.content is not Content.VIDEO:
            return self
        grid_shape = self.in_cycles().shape[:2]
        values = self.values.reshape(-1, self.period)
        return SeriesSet(values, TimeGrid(), self.source, grid_shape=grid_shape)

    def check_values(self) -> None:
        """Raise an InputError if a value is infinite, or if all are missing."""
        is_infinite = np.isinf(self.values)
        if is_infinite.any():
            series, slot = map(int, np.unravel_index(is_infinite.argmax(), is_infinite.shape))
            raise InputError(
                f"{self.source} has {counted(int(is_infinite.sum()), 'infinite value')}, the first "
                f"in series {self.describe([series])[0]} at time index {slot}. "
                "Give finite values, or leave those cells empty."
            )
        if np.isnan(self.values).all():
            raise InputError(f"Every cell of {self.source} is missing. Give some known values.")

    @property
    def station_labels(self) -> list[Any]:
        """The coordinate of an array's only axis besides time, or [] if it has none."""
        labels = self.coordinates.get(self.dims[0]) if len(self.dims) == 1 else None
        return [] if labels is None else labels.tolist()

    @property
    def station_ids(self) -> list[Any]:
        """`station_labels` if those are all different, or else []."""
        labels = self.station_labels
        return labels if len(set(labels)) == len(labels) else []

    def labels(self, indices: Iterable[int]) -> list[Any]:
        """Return the names of some series. Without names, those are their indices as text."""
        return [self.names[index] if self.names else str(index) for index in indices]

    def index_of(self, series: object, option: Option) -> int:
        """Return the index of the series with this name or index. A name takes precedence."""
        if isinstance(series, bool | np.bool_):
            raise InputError(f"{option} got booleans. Give the names or indices of series.")
        if series in self.names:
            return self.names.index(series)
        if isinstance(series, Integral) or (isinstance(series, str) and series.isdecimal()):
            return int(series)
        raise InputError(
            f"Unknown series {series!r} in {option}. Give the name of one, or its index from 0."
        )

    def describe(self, indices: Iterable[int]) -> list[str]:
        """Return some series for a message: by name, or like "57 at lat 41.5, lon -9"."""
        if self.names:
            return list(map(str, self.labels(indices)))
        return [f"{index} at {self._location(index)}".removesuffix(" at ") for index in indices]

    def _location(self, index: int) -> str:
        """Return a series' coordinates as text, or its indices on a map that has none, or ""."""
        if self.grid_shape and not self.coordinates:
            return str(tuple(map(int, np.unravel_index(index, self.grid_shape))))
        parts = []
        for name, coordinate in self.coordinates.items():
            value = coordinate.flat[index]
            text = f"{value:.7g}" if isinstance(value, np.floating) else value
            parts.append(f"{name} {text}")
        return ", ".join(parts)


def is_tall(shape: tuple[int, ...]) -> bool:
    """Return whether an array has many rows with very few cells, so that they are not series."""
    row_cells = math.prod(shape[1:])
    return row_cells < SHORT_ROW and shape[0] >= TALL * row_cells


def could_be_indices(labels: Iterable[object], count: int) -> bool:
    """Return whether any of these labels is written like the index of one of so many series."""
    return not set(map(str, labels)).isdisjoint(map(str, range(count)))
