"""Fill places × times, by way of places × cycles × period."""

import numpy as np

from ...base.arrays import Array, Tensor
from ...core.gaps.filling import Estimate, fill_gaps
from ...core.gaps.scales import PLACES
from .notes import note_thin_places


def fill_series(series: Array, period: int, leave: Array) -> Estimate:
    """Fill places × times, but for the gaps that `leave` marks. That broadcasts to them."""
    places, times = series.shape
    wanted = np.broadcast_to(~leave, series.shape)
    estimate = fill_gaps(in_cycles(series, period), in_cycles(wanted, period, False), PLACES)
    filled = estimate.values.reshape(places, -1)[:, :times]
    note_thin_places(series, filled)
    return estimate._replace(values=filled)


def in_cycles(series: Array, period: int, padding: float = np.nan) -> Tensor:
    """Return places × times as places × cycles × period, with the last cycle padded."""
    places, times = series.shape
    padded = np.pad(series, ((0, 0), (0, -times % period)), constant_values=padding)
    return padded.reshape(places, -1, period)
