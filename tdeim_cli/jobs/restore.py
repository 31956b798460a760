"""From a saved fit to an image, a clip, a table or an array."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..base.arrays import Array, Tensor
from ..base.errors import InputError, Option
from ..base.gaps import occupied
from ..base.notes import note
from ..core.factors.fit import Fit, Product
from ..formats.access.export import Export
from ..formats.registry import written_as
from ..formats.tensors import write_tensor
from .files import check_tensor_name, load, overwrite_policy


def restore(file: Path, out: Path, *, playable: bool, filled: bool, force: bool) -> Fit:
    """Write the fit that is saved in `file` in the format of `out`'s suffix, and return the fit.

    With `playable` a clip is encoded for common players, at some loss. With `filled` the cells that
    were missing get the fit's values, and otherwise they stay missing.
    """
    fit = load(file)
    if not isinstance(fit, Fit):
        raise InputError(f"{file} contains chosen sensors, not a fit. Use `tdeim recover`.")
    check_tensor_name(out, file)
    if playable and written_as(out) != "video":
        note(f"{Option('playable', True)} is ignored, as it applies only to .mp4, .mkv and .avi.")
    export = Export(
        blocks=_blocks(fit, filled=filled),
        shape=fit.shape,
        dtype=fit.U.dtype if np.iscomplexobj(fit.U) else fit.C.dtype,
        largest=_largest_known_value(fit),
        metadata=fit._metadata,
        metadata_path=file,
        playable=playable,
    )
    write_tensor(export, out, overwrite_policy(force=force))
    return fit


def _blocks(fit: Fit, *, filled: bool) -> Iterator[tuple[slice, Tensor]]:
    """Yield C∗U∗R as blocks of rows, each with its span, so that it need not fit in memory."""
    missing = _cells_to_leave_missing(fit, filled=filled)
    for span, block in Product(fit):
        if missing is None:
            yield span, block
        else:
            yield span, np.where(missing[span], np.nan, block)


def _cells_to_leave_missing(fit: Fit, *, filled: bool) -> Array | None:
    """Return a mask of the cells to write as NaN, or None if the tensor had no gaps."""
    gaps = fit._gaps
    if gaps is None:
        return None
    if filled:  # The fit has no estimate for a slice that was entirely missing.
        return _cells_of_empty_slices(gaps)
    note(f"{gaps.sum():,} cells stay missing. Use {Option('filled', True)} to write the fit there.")
    return gaps


def _cells_of_empty_slices(gaps: Array) -> Array:
    """Return a mask of the cells in a slice, along any axis, that has no known cell at all."""
    rows, cols, frontal = occupied(~gaps)  # For each axis, which slices have a known cell.
    cells: Array = ~(rows[:, None, None] & cols[None, :, None] & frontal[None, None, :])
    return cells


def _largest_known_value(fit: Fit) -> float:
    """Return the largest value of C and R that was not filled in.

    It sets the output's bit depth, which filled values may overshoot.
    """
    gaps = fit._gaps
    if gaps is None:
        return float(max(fit.C.real.max(), fit.R.real.max()))
    in_c = np.where(gaps[:, fit.cols], 0, fit.C).max()
    in_r = np.where(gaps[fit.rows], 0, fit.R).max()
    return float(max(in_c, in_r))
