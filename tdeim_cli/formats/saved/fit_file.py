"""A fit as plain arrays. docs/saved.md describes the format."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Array, Stack, flat_shape
from ...base.checks import are_distinct_indices
from ...base.errors import InputError
from ...base.output import REPLACE, Policy
from ...core.factors.fit import Fit
from ...core.tubal.transform import Transform, transform_for
from ..access.metadata import Metadata
from ..access.refusals import damaged
from .archive import BOOLEAN, COMPLEX, FLOAT, INTEGER, REAL, TEXT, Saved, write_arrays

NEWEST_VERSION = 4
# From this version on a fit names its transform, and may be complex, be of higher order or have
# an estimated error.
_GENERAL_VERSION = 4
# The three stacks whose product is the transform of U. A fit has all of them or none.
_FACTOR_NAMES = ("U_left", "U_core", "U_right")


def write_fit(fit: Fit, path: Path, policy: Policy = REPLACE) -> None:
    """Save a fit, in the oldest version of the format that can store it."""
    arrays: dict[str, Any] = {
        "C": fit.C,
        "U": fit.U,
        "R": fit.R,
        "rows": fit.rows,
        "cols": fit.cols,
        "abs_error": float(fit.abs_error),
        "rel_error": float(fit.rel_error),
        "selector": fit.selector,
    }
    if fit._factors:
        arrays.update(zip(_FACTOR_NAMES, fit._factors, strict=True))
    if fit._gaps is not None:
        arrays["missing"] = fit._gaps
    if fit.error_is_estimate:
        arrays["error_is_estimate"] = True
    metadata = fit._metadata or Metadata()
    if fit.C.ndim > 3 and not metadata.tube_axes:  # It came from no file, so its tubes stay last.
        metadata = replace(metadata, tube_axes=tuple(range(2, fit.C.ndim)))
    version = _oldest_version(fit, metadata)
    if version >= _GENERAL_VERSION:
        arrays["transform"] = fit.transform
    arrays["format_version"] = version
    write_arrays(path, arrays, metadata, policy)


def _oldest_version(fit: Fit, metadata: Metadata) -> int:
    """Return the oldest version whose reader would get this fit right."""
    if fit._transform_name != "fft" or fit.C.ndim > 3 or np.iscomplexobj(fit.U):
        return _GENERAL_VERSION
    if fit.error_is_estimate:  # An older reader would give it as exact.
        return _GENERAL_VERSION
    if metadata.has_closed_hours or metadata.has_deep_grid:
        return 3
    if metadata.folding or (metadata.picture and metadata.picture.colour):
        return 2
    if fit._factors or fit._gaps is not None or len(fit.rows) != len(fit.cols):
        return 2
    return 1


def read_fit(saved: Saved) -> Fit:
    """Return the fit in a saved file, or raise an InputError if that is damaged or too new."""
    is_general = saved.require_version(NEWEST_VERSION) >= _GENERAL_VERSION
    axes = max(saved.axes_of("C"), 3) if is_general else 3
    kinds = REAL + COMPLEX if is_general else REAL
    fit = Fit(
        C=saved.get("C", axes, kinds),
        U=saved.get("U", axes, kinds),
        R=saved.get("R", axes, kinds),
        rows=saved.get("rows", axes=1, kinds=INTEGER),
        cols=saved.get("cols", axes=1, kinds=INTEGER),
        abs_error=saved.get("abs_error", axes=0, kinds=FLOAT),
        rel_error=saved.get("rel_error", axes=0, kinds=FLOAT),
        selector=saved.get("selector", axes=0, kinds=TEXT),
        _factors=_read_factors(saved),
        _gaps=saved.get("missing", axes=3, kinds=BOOLEAN) if "missing" in saved else None,
        transform=_read_transform(saved) if is_general else "fft",
        error_is_estimate=_read_error_is_estimate(saved),
    )
    _check_arrays(saved, fit)
    try:
        transform = transform_for(fit.transform, fit.C, fit.R)
    except InputError as error:
        raise damaged(saved.path, "its transform is invalid") from error
    saved.require(np.iscomplexobj(fit.U) == transform.has_complex_tubes)
    if fit._factors:
        _check_factors(saved, fit, transform)
    metadata = saved.metadata(*flat_shape(fit.shape))
    saved.require(len(metadata.tube_axes) == (axes - 2 if axes > 3 else 0))
    return replace(fit, _metadata=metadata)


def _read_error_is_estimate(saved: Saved) -> bool:
    """Return whether the errors are estimates. A file with exact ones does not say."""
    name = "error_is_estimate"
    return name in saved and bool(saved.get(name, axes=0, kinds=BOOLEAN))


def _read_transform(saved: Saved) -> str | Array:
    """Return the name of the transform, or its matrix."""
    is_matrix = saved.axes_of("transform") == 2
    transform: str | Array = (
        saved.get("transform", axes=2, kinds=FLOAT + COMPLEX)
        if is_matrix
        else saved.get("transform", axes=0, kinds=TEXT)
    )
    return transform


def _read_factors(saved: Saved) -> tuple[Stack, ...]:
    """Return the three factors of U, or () if the file has none. Having only some is damage."""
    if not any(name in saved for name in _FACTOR_NAMES):
        return ()
    return tuple(saved.get(name, axes=3, kinds=FLOAT + COMPLEX) for name in _FACTOR_NAMES)


def _check_arrays(saved: Saved, fit: Fit) -> None:
    """Raise an InputError unless C, U, R, the picks and the gaps belong to one m × n tensor."""
    m, n, *tube_shape = fit.shape
    row_count = len(fit.rows)
    col_count = len(fit.cols)
    saved.require(fit.C.shape == (m, col_count, *tube_shape))
    saved.require(fit.U.shape == (col_count, row_count, *tube_shape))
    saved.require(fit.R.shape == (row_count, n, *tube_shape))
    saved.require(fit.U.size > 0)
    saved.require(fit._gaps is None or fit._gaps.shape == fit.shape)
    saved.require(are_distinct_indices(fit.rows, m))
    saved.require(are_distinct_indices(fit.cols, n))


def _check_factors(saved: Saved, fit: Fit, transform: Transform) -> None:
    """Raise an InputError unless the factors' product has the shape and type of U's transform."""
    has_complex_slices = np.dtype(transform.stack_dtype).kind == "c"
    saved.require(all(np.iscomplexobj(factor) == has_complex_slices for factor in fit._factors))
    col_count, row_count = fit.U.shape[:2]
    frequencies = transform.frequencies
    left, core, right = fit._factors
    _, core_rows, core_cols = core.shape
    saved.require(left.shape == (frequencies, col_count, core_rows))
    saved.require(core.shape == (frequencies, core_rows, core_cols))
    saved.require(right.shape == (frequencies, core_cols, row_count))
