"""The parts of a result that are saved with it, and that its public class keeps private.

The jobs get them here, so that only this package depends on how a result holds them.
"""

from dataclasses import replace
from typing import TypeVar

from ...base.arrays import Array
from ...base.origin import Origin
from ...core.factors.fit import Fit
from ...core.places.sensors import Sensors

Result = TypeVar("Result", Fit, Sensors)


def origin_of(result: Fit | Sensors) -> Origin:
    """Return how the result's tensor lay in its file."""
    return result._origin


def with_origin(result: Result, origin: Origin) -> Result:
    """Return a copy of the result that is saved with this origin."""
    return replace(result, _origin=origin)


def gaps_of(fit: Fit) -> Array | None:
    """Return which cells of the fitted tensor were missing, or None if none was."""
    return fit._gaps


def factor_bytes(fit: Fit) -> int:
    """Return the size of C, U and R, with the three factors of U if it is factored."""
    return sum(part.nbytes for part in (fit.C, fit.U, fit.R, *fit._factors))


def mean_cycle_of(sensors: Sensors) -> Array:
    """Return the learnt (places, period) mean, which is NaN where nothing was ever known."""
    return sensors._mean
