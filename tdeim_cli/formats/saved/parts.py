"""The parts of a fit that are saved with it, and that its public class keeps private.

The jobs get them here, so that only this package depends on how a fit holds them.
"""

from dataclasses import replace

from ...base.arrays import Array
from ...base.origin import Origin
from ...core.factors.fit import Fit


def origin_of(fit: Fit) -> Origin:
    """Return how the fitted tensor lay in its file."""
    return fit._origin


def with_origin(fit: Fit, origin: Origin) -> Fit:
    """Return a copy of the fit that is saved with this origin."""
    return replace(fit, _origin=origin)


def gaps_of(fit: Fit) -> Array | None:
    """Return which cells of the fitted tensor were missing, or None if none was."""
    return fit._gaps


def factor_bytes(fit: Fit) -> int:
    """Return the size of C, U and R, with the three factors of U if it is factored."""
    return sum(part.nbytes for part in (fit.C, fit.U, fit.R, *fit._factors))
