"""Fill places × times, by way of places × cycles × period."""

import numpy as np

from ...base.arrays import Array
from ...formats.folding import check_period, padded_to_cycles
from ...impute.estimate import Estimate, fill_gaps
from ...impute.standardise import PLACES
from .notes import note_thin_places


def fill_series(series: Array, period: int, leave: Array) -> Estimate:
    """Fill places × times, but for the gaps that `leave` marks. That broadcasts to them."""
    places, times = series.shape
    check_period("The data", times, period, pad=True)
    wanted = np.broadcast_to(~leave, series.shape)
    cycles = padded_to_cycles(series, period, np.nan)
    estimate = fill_gaps(cycles, padded_to_cycles(wanted, period, False), PLACES)
    filled = estimate.values.reshape(places, -1)[:, :times]
    note_thin_places(series, filled)
    return estimate._replace(values=filled)
