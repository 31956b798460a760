"""From a saved fit to an image, a clip, a table or an array."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..base.arrays import Tensor
from ..base.errors import InputError
from ..base.gaps import occupied
from ..base.notes import note
from ..core.factors.fit import Fit, Product
from ..formats.access.export import Export
from ..formats.registry import written_as
from ..formats.saved.parts import gaps_of, origin_of
from ..formats.tensors import write_tensor
from .files import check_tensor_name, load, wants_backup


def _bands(fit: Fit, filled: bool) -> Iterator[tuple[slice, Tensor]]:
    blank = gaps_of(fit)
    if blank is not None and filled:
        rows, cols, tubes = np.ix_(*(np.arange(side) for side in fit.shape))
        present = occupied(~blank)
        blank = ~(present[0][rows] & present[1][cols] & present[2][tubes])
    elif blank is not None:
        note(f"{blank.sum():,} cells were missing, and stay so. --filled writes the fit there.")
    for span, band in Product(fit):
        yield span, band if blank is None else np.where(blank[span], np.nan, band)


def _largest_known_value(fit: Fit) -> float:
    """Return the maximum of C and R outside the gaps, as what was filled in may overshoot."""
    gaps = gaps_of(fit)
    if gaps is None:
        return float(max(fit.C.max(), fit.R.max()))
    in_c = np.where(gaps[:, fit.cols], 0, fit.C).max()
    in_r = np.where(gaps[fit.rows], 0, fit.R).max()
    return float(max(in_c, in_r))


def restore(file: Path, out: Path, playable: bool, filled: bool, force: bool) -> Fit:
    if not isinstance(fit := load(file), Fit):
        raise InputError(f"{file} holds chosen places, not a fit. Use `tdeim recover`.")
    check_tensor_name(out, file)
    if playable and written_as(out) != "video":
        note("--playable is for .mp4, .mkv and .avi, and is ignored.")
    bands, largest = _bands(fit, filled), _largest_known_value(fit)
    export = Export(bands, fit.shape, fit.C.dtype, largest, origin_of(fit), file, playable)
    write_tensor(export, out, wants_backup(out, force))
    return fit
