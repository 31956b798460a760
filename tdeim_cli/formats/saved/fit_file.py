"""A fit as plain arrays. docs/saved.md describes the format."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ...base.arrays import Stack
from ...base.checks import are_distinct_indices
from ...base.output import REPLACE, Policy
from ...core.factors.fit import Fit
from ..access.metadata import Metadata
from .archive import BOOLEAN, COMPLEX, FLOAT, INTEGER, REAL, TEXT, Saved, write_arrays

NEWEST_VERSION = 3
# The three stacks whose product is the half spectrum of U. A fit has all of them or none.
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
    metadata = fit._metadata or Metadata()
    arrays["format_version"] = _oldest_version(fit, metadata)
    write_arrays(path, arrays, metadata, policy)


def _oldest_version(fit: Fit, metadata: Metadata) -> int:
    """Return the oldest version whose reader would get this fit right."""
    if metadata.has_closed_hours or metadata.has_deep_grid:
        return 3
    if metadata.folding or (metadata.picture and metadata.picture.colour):
        return 2
    if fit._factors or fit._gaps is not None or len(fit.rows) != len(fit.cols):
        return 2
    return 1


def read_fit(saved: Saved) -> Fit:
    """Return the fit in a saved file, or raise an InputError if that is damaged or too new."""
    saved.require_version(NEWEST_VERSION)
    fit = Fit(
        C=saved.get("C", axes=3, kinds=REAL),
        U=saved.get("U", axes=3, kinds=REAL),
        R=saved.get("R", axes=3, kinds=REAL),
        rows=saved.get("rows", axes=1, kinds=INTEGER),
        cols=saved.get("cols", axes=1, kinds=INTEGER),
        abs_error=saved.get("abs_error", axes=0, kinds=FLOAT),
        rel_error=saved.get("rel_error", axes=0, kinds=FLOAT),
        selector=saved.get("selector", axes=0, kinds=TEXT),
        _factors=_read_factors(saved),
        _gaps=saved.get("missing", axes=3, kinds=BOOLEAN) if "missing" in saved else None,
    )
    _check_arrays(saved, fit)
    if fit._factors:
        _check_factors(saved, fit)
    return replace(fit, _metadata=saved.metadata(*fit.shape))


def _read_factors(saved: Saved) -> tuple[Stack, ...]:
    """Return the three factors of U, or () if the file has none. Having only some is damage."""
    if not any(name in saved for name in _FACTOR_NAMES):
        return ()
    return tuple(saved.get(name, axes=3, kinds=COMPLEX) for name in _FACTOR_NAMES)


def _check_arrays(saved: Saved, fit: Fit) -> None:
    """Raise an InputError unless C, U, R, the picks and the gaps belong to one m × n tensor."""
    m, n, n3 = fit.shape
    row_count = len(fit.rows)
    col_count = len(fit.cols)
    saved.require(fit.C.shape == (m, col_count, n3))
    saved.require(fit.U.shape == (col_count, row_count, n3))
    saved.require(fit.R.shape == (row_count, n, n3))
    saved.require(fit.U.size > 0)
    saved.require(fit._gaps is None or fit._gaps.shape == fit.shape)
    saved.require(are_distinct_indices(fit.rows, m))
    saved.require(are_distinct_indices(fit.cols, n))


def _check_factors(saved: Saved, fit: Fit) -> None:
    """Raise an InputError unless the factors' product has the shape of U's half spectrum."""
    col_count, row_count, n3 = fit.U.shape
    frequencies = n3 // 2 + 1
    left, core, right = fit._factors
    _, core_rows, core_cols = core.shape
    saved.require(left.shape == (frequencies, col_count, core_rows))
    saved.require(core.shape == (frequencies, core_rows, core_cols))
    saved.require(right.shape == (frequencies, core_cols, row_count))
