"""Fill a plain array for `td.fill`, and check the arguments that labelled data has too."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Array, shape_text
from ...base.checks import with_gaps
from ...base.errors import InputError
from ...impute.estimate import Estimate, fill_gaps
from ...impute.standardise import UNKNOWN
from .notes import note_unfilled

EVERYWHERE = "leave=False"


def with_nan(x: ArrayLike) -> Array:
    """Return a checked copy of a real matrix or tensor in floats, with NaN in its gaps."""
    return with_gaps(x, nan_is_gap=True).with_nan().reshape(np.shape(x))


def checked_mask(leave: Any, shape: tuple[int, ...]) -> Array | None:
    """Return the argument `leave` in this shape, or refuse it."""
    if leave is None:
        return None
    mask = np.asarray(leave)
    if mask.dtype != bool:
        raise InputError(f"leave holds {mask.dtype} data. Give booleans, as numpy.isnan returns.")
    try:
        return np.broadcast_to(mask, shape)
    except ValueError:
        raise InputError(
            f"leave is {shape_text(mask.shape)}, which does not broadcast to {shape_text(shape)}. "
            "Give it an axis of length 1 for each that it lacks, as in land[:, :, None]."
        ) from None


def require_same_labels(labels: Any, wanted: Any) -> None:
    """Raise an InputError unless the index of an axis of `leave` is that of the data's axis."""
    if not labels.equals(wanted):
        raise InputError(
            "leave has other labels than the data, or another order. Align it by reindex_like."
        )


def fill_plain(values: Array, leave: Array | None) -> Estimate:
    """Fill a matrix or a tensor of which nothing is known but its values."""
    wanted = np.isnan(values) if leave is None else np.isnan(values) & ~leave
    x = np.atleast_3d(values.astype(float, copy=False))
    estimate = fill_gaps(x, np.atleast_3d(wanted), UNKNOWN)
    filled = estimate.values.reshape(values.shape)
    note_unfilled(np.isnan(filled) & wanted)
    # Known cells keep any digits that they have beyond float64's.
    return estimate._replace(values=np.where(wanted, filled, values))
