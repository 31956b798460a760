"""Validation of arguments, done once at the public surface."""

from collections.abc import Collection, Iterable, Iterator, Set
from contextlib import suppress
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Indices, Tensor, shape_text
from .errors import InputError


def has_gaps(x: ArrayLike) -> bool:
    """Return whether `x` is a masked array in which some cell is masked.

    NumPy takes any attribute named `_mask` for a mask, even a DataFrame's column of that name.
    """
    mask = np.ma.getmask(x)
    return isinstance(mask, np.ndarray) and mask.dtype == bool and bool(mask.any())


def without_mask(x: ArrayLike) -> Array:
    """Return the values of `x` as a plain array, with whatever lies under its mask.

    `np.ma.getdata` alone takes any attribute named `_data`, and a pandas 2 DataFrame has one.
    """
    return np.asarray(np.ma.getdata(x) if has_gaps(x) else x)


def as_tensor(x: ArrayLike, name: str = "the tensor") -> Tensor:
    """A real third-order view of `x`, in its own dtype. A matrix gets one tube."""
    if has_gaps(x):
        raise InputError(
            f"{name} has masked entries, which are missing. Fill them first, with `fill`."
        )
    array = np.asarray(x)
    check_layout(array.shape, array.dtype, name)
    return array if array.ndim == 3 else array[:, :, None]


def with_gaps(
    x: ArrayLike, nan_is_gap: bool = False, name: str = "the tensor"
) -> tuple[Tensor, Array]:
    """A tensor's values, and which of them are missing. The others are finite."""
    values = as_tensor(without_mask(x), name)
    mask = np.ma.getmask(x) if has_gaps(x) else False
    gaps = np.broadcast_to(mask, np.shape(x)).reshape(values.shape)
    if nan_is_gap:
        gaps = gaps | np.isnan(values)
    check_finite(np.ma.MaskedArray(values, gaps), name)
    if gaps.all():
        raise InputError(f"Every cell of {name} is missing. Give some known values.")
    return values, gaps


def as_finite_tensor(x: ArrayLike, name: str) -> Tensor:
    check_finite(tensor := as_tensor(x, name), name)
    return tensor


def check_layout(shape: tuple[int, ...], dtype: np.dtype[Any], name: str) -> None:
    if dtype.kind == "c":
        raise InputError(
            f"{name} holds complex numbers. Pass the real part, imaginary part or magnitude."
        )
    if dtype.kind not in "biuf":
        raise InputError(f"{name} holds {dtype} data, not real numbers. Convert it to floats.")
    if len(shape) not in (2, 3):
        raise InputError(
            f"{name} has {len(shape)} axes ({shape_text(shape) or 'a scalar'}). "
            "Slice or reshape it to three axes, or to two for a matrix."
        )
    if 0 in shape:
        raise InputError(f"{name} is empty ({shape_text(shape)}). Give at least one value.")


def find_non_finite(block: Array, origin: ArrayLike = 0) -> tuple[int, tuple[int, ...]]:
    """How many values are NaN or infinite, and the place of the first, counted from `origin`."""
    if block.dtype.kind != "f":
        return 0, ()
    finite = np.isfinite(np.ma.getdata(block))
    if np.ma.is_masked(block):
        finite |= np.ma.getmaskarray(block)
    count = finite.size - int(np.count_nonzero(finite))
    if not count:
        return 0, ()
    return count, tuple(np.add(np.unravel_index(finite.argmin(), block.shape), origin).tolist())


def refuse_non_finite(findings: Iterable[tuple[int, tuple[int, ...]]], name: str) -> None:
    found = [(count, place) for count, place in findings if count]
    if found:
        total = sum(count for count, _ in found)
        raise InputError(
            f"{name} has {total} NaN or infinite value{'s' * (total > 1)}, the first at "
            f"{min(place for _, place in found)}. If NaN marks gaps, declare that with "
            "--missing nan, or mask it with numpy.ma. Remove any infinity."
        )


def check_finite(x: Array, name: str) -> None:
    refuse_non_finite([find_non_finite(x)], name)


def check_integer(value: object, name: str, low: int, high: int | None = None) -> int:
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if whole and low <= (number := int(np.asarray(value))) and (high is None or number <= high):
        return number
    span = f"of at least {low}" if high is None else f"from {low} to {high}"
    raise InputError(f"{name} is {value!r}. Choose a whole number {span}.")


def check_rank(
    rank: object, shape: tuple[int, ...], subject: str = "the tensor", option: str = "rank"
) -> int:
    limit = min(shape[:2])
    if isinstance(rank, Integral) and not 1 <= int(rank) <= limit:
        raise InputError(
            f"{option} {rank} is too {'small' if int(rank) < 1 else 'large'} for {subject} "
            f"({shape_text(shape)}). Choose a rank from 1 to {limit}."
        )
    return check_integer(rank, option, 1, limit)


def check_choice(value: object, choices: Collection[str], name: str) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"Unknown {name} {value!r}. Choose from {', '.join(choices)}.")
    return value


def are_distinct_indices(indices: Indices, size: int) -> bool:
    in_range = indices.dtype.kind in "iu" and ((indices >= 0) & (indices < size)).all()
    return bool(in_range) and len(np.unique(indices)) == len(indices)


def check_indices(values: Any, size: int, name: str, first: int = 0) -> Indices:
    """Distinct whole numbers that count from `first`, as indices from 0."""
    indices = np.empty((0, 0))
    with suppress(TypeError, ValueError):
        lazy = isinstance(values, Iterator | Set)
        indices = np.atleast_1d(np.asarray(list(values) if lazy else values))
    if indices.ndim != 1 or (indices.size and indices.dtype.kind not in "iu"):
        raise InputError(f"{name} is not a flat list of whole numbers. Give integer indices.")
    if len(outside := indices[(indices < first) | (indices >= size + first)]):
        raise InputError(
            f"{name} has the index {outside[0]}, which is out of range. "
            f"Choose from {first} to {size + first - 1}."
        )
    unique, counts = np.unique(indices, return_counts=True)
    if len(repeated := unique[counts > 1]):
        raise InputError(f"{name} has the index {repeated[0]} repeated. Give each one once.")
    return indices.astype(np.intp) - first
