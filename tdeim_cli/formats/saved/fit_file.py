"""A fit as plain arrays. docs/saved.md describes the format."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ...base.checks import are_distinct_indices
from ...core.factors.fit import Fit
from .archive import Saved, write_arrays

NEWEST_VERSION = 2
_FACTORS = ("U_left", "U_core", "U_right")
# The number of axes and the kinds of dtype of each array.
_ARRAYS = {
    **dict.fromkeys(("C", "U", "R"), (3, "biuf")),
    **dict.fromkeys(("rows", "cols"), (1, "iu")),
    **dict.fromkeys(("abs_error", "rel_error"), (0, "f")),
    "selector": (0, "U"),
}


def _oldest_version(fit: Fit) -> int:
    """Return 1, or 2 if a reader of version 1 would get this fit wrong."""
    origin = fit._origin
    if origin.fold or (origin.picture and origin.picture.colour):
        return 2
    if fit._factors or fit._gaps is not None or len(fit.rows) != len(fit.cols):
        return 2
    return 1


def write_fit(fit: Fit, path: Path, backup: bool = False) -> None:
    arrays: dict[str, Any] = {name: getattr(fit, name) for name in _ARRAYS}
    arrays |= {name: float(arrays[name]) for name in ("abs_error", "rel_error")}
    arrays |= dict(zip(_FACTORS, fit._factors, strict=False))
    if fit._gaps is not None:
        arrays["missing"] = fit._gaps
    write_arrays(path, arrays | {"format_version": _oldest_version(fit)}, fit._origin, backup)


def read_fit(saved: Saved) -> Fit:
    saved.require_version(NEWEST_VERSION)
    values = {name: saved.get(name, *form) for name, form in _ARRAYS.items()}
    factors = tuple(
        saved.get(name, 3, "c") for name in _FACTORS if any(n in saved for n in _FACTORS)
    )
    gaps = saved.get("missing", 3, "b") if "missing" in saved else None
    fit = Fit(**values, _factors=factors, _gaps=gaps)
    (m, n, tubes), rows, cols = fit.shape, len(fit.rows), len(fit.cols)
    saved.require(
        [fit.C.shape, fit.U.shape, fit.R.shape]
        == [(m, cols, tubes), (cols, rows, tubes), (rows, n, tubes)]
        and fit.U.size
        and (gaps is None or gaps.shape == fit.shape)
        and are_distinct_indices(fit.rows, m)
        and are_distinct_indices(fit.cols, n)
    )
    if factors:
        half, (a, b) = tubes // 2 + 1, factors[1].shape[1:]
        saved.require(
            [f.shape for f in factors] == [(half, cols, a), (half, a, b), (half, b, rows)]
        )
    return replace(fit, _origin=saved.origin(*fit.shape))
