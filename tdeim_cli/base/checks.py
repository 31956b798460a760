"""Validation of arguments, done once at the public surface.

Wherever a function takes a `name`, that is what its messages call the argument.
"""

from collections.abc import Collection, Iterable, Iterator, Set
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Indices, Tensor, shape_text
from .conversion import as_array
from .errors import InputError, Option

NUMBER_KINDS = "biufc"  # of dtypes: boolean, signed, unsigned, floating and complex
FOR_SERIES = "Filling gaps or choosing sensors"  # a purpose for `check_real_third_order`
LONGEST_REPR = 80  # characters of a wrong value to quote, so that the remedy stays visible


class TensorWithGaps(NamedTuple):
    """A tensor's values, and which of them are missing."""

    values: Tensor  # finite, except perhaps in the gaps
    gaps: Array  # boolean, of the same shape

    def with_nan(self) -> Tensor:
        """Return a copy of the values in float64, or in longer floats, with NaN in the gaps."""
        copy = self.values.astype(np.result_type(self.values, float))
        copy[self.gaps] = np.nan
        return copy


class NonFinite(NamedTuple):
    """The NaN and infinite values of an array."""

    cells: int  # how many there are
    first: tuple[int, ...]  # the index of the first, or () if there is none


def without_mask(x: ArrayLike) -> Array:
    """Return the values of `x` as a plain array, with whatever lies under its mask."""
    return np.asarray(as_array(x))


def as_tensor(x: ArrayLike, name: str = "the tensor") -> Tensor:
    """Return a view of `x` with at least three axes. A matrix gets tube length 1."""
    array = as_array(x, name)
    if np.ma.is_masked(array):
        raise InputError(f"{name} has missing (masked) entries. Fill them first, with `fill`.")
    check_layout(array.shape, array.dtype, name)
    return array[:, :, None] if array.ndim == 2 else array


def as_finite_tensor(x: ArrayLike, name: str) -> Tensor:
    """Return what `as_tensor` does, but refuse NaN and infinity too."""
    tensor = as_tensor(x, name)
    check_finite(tensor, name)
    return tensor


def with_gaps(
    x: ArrayLike, *, nan_is_gap: bool = False, name: str = "the tensor", purpose: str = FOR_SERIES
) -> TensorWithGaps:
    """Split `x` into its values and its gaps, which are the masked cells and perhaps the NaN.

    It must be real and of third order, and a refusal names the `purpose` that needs that. At least
    one cell must be known, and all the known ones must be finite.
    """
    array = as_array(x, name)
    values = as_tensor(without_mask(array), name)
    check_real_third_order(values, name, purpose)
    gaps = np.broadcast_to(np.ma.getmask(array), array.shape).reshape(values.shape)
    if nan_is_gap:
        gaps = gaps | np.isnan(values)
    check_finite(np.ma.MaskedArray(values, gaps), name)
    if gaps.all():
        raise InputError(f"Every cell of {name} is missing. Give some known values.")
    return TensorWithGaps(values, gaps)


def check_layout(shape: tuple[int, ...], dtype: np.dtype[Any], name: str) -> None:
    """Raise an InputError unless these describe a matrix or tensor of numbers that is not empty."""
    if dtype.kind not in NUMBER_KINDS:
        raise InputError(f"{name} contains {dtype} data, not real numbers. Convert it to floats.")
    if len(shape) < 2:
        axes = "1 axis" if len(shape) == 1 else f"{len(shape)} axes"
        raise InputError(
            f"Expected an array of at least 2 axes, but {name} has {axes}, with shape "
            f"{tuple(map(int, shape))}. Reshape it."
        )
    if 0 in shape:
        raise InputError(f"{name} is empty ({shape_text(shape)}). Give at least one value.")


def check_real_third_order(x: Any, name: object, purpose: str) -> None:
    """Raise an InputError if `x`, which has a shape and a dtype, is complex or of higher order.

    `purpose` is what cannot take such a tensor, and starts the message: "Filling gaps", say.
    """
    if x.dtype.kind == "c":
        raise InputError(
            f"{purpose} needs real values, but {name} contains complex numbers. "
            "Pass the real part, imaginary part or magnitude."
        )
    if len(x.shape) > 3:
        raise InputError(
            f"{purpose} needs at most three axes, but {name} has {len(x.shape)} axes "
            f"({shape_text(x.shape)}). Slice or reshape it."
        )


def find_non_finite(block: Array, offset: ArrayLike = 0) -> NonFinite:
    """Count the NaN and infinite values that are not masked, and locate the first.

    If `block` is a part of a larger tensor, `offset` is the index of its first cell there.
    """
    if block.dtype.kind not in "fc":
        return NonFinite(0, ())
    finite = np.isfinite(np.ma.getdata(block))
    if np.ma.is_masked(block):
        finite |= np.ma.getmaskarray(block)
    count = finite.size - int(np.count_nonzero(finite))
    if not count:
        return NonFinite(0, ())
    index_in_block = np.unravel_index(finite.argmin(), block.shape)
    index = np.add(index_in_block, offset)
    return NonFinite(count, tuple(index.tolist()))


def refuse_non_finite(blocks: Iterable[NonFinite], name: str) -> None:
    """Raise an InputError if `find_non_finite` found anything in some block of a tensor."""
    faulty = [block for block in blocks if block.cells]
    if not faulty:
        return
    total = sum(block.cells for block in faulty)
    first = min(block.first for block in faulty)
    values = "value" if total == 1 else "values"
    raise InputError(
        f"{name} has {total} NaN or infinite {values}, the first at {first}. Remove any infinity. "
        f"If NaN marks gaps, read the file with {Option('missing', 'nan')}, or mask the array with "
        "numpy.ma.masked_invalid."
    )


def check_finite(x: Array, name: str) -> None:
    """Raise an InputError if a cell that is not masked is NaN or infinite."""
    refuse_non_finite([find_non_finite(x)], name)


def short_repr(value: object) -> str:
    """Return a value as a message quotes it, cut short if it is long."""
    text = repr(value)
    return text if len(text) <= LONGEST_REPR else text[:LONGEST_REPR] + "…"


def check_integer(value: object, name: str | Option, low: int, high: int | None = None) -> int:
    """Return `value` as a Python int, if it is a whole number from `low` to `high` inclusive."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if low <= number and (high is None or number <= high):
            return number
    allowed = f"of at least {low}" if high is None else f"from {low} to {high}"
    raise InputError(f"{name} is {short_repr(value)}. Choose a whole number {allowed}.")


def check_seed(seed: object) -> int:
    """Return a seed as a whole number from 0. A NumPy generator gives one by a single draw."""
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    return check_integer(seed, "seed", 0)


def check_rank(
    rank: object, shape: tuple[int, ...], name: str = "the tensor", option: str = "rank"
) -> int:
    """Return `rank` as a Python int, if a tensor of this shape has that many slices on each side.

    A message calls the tensor `name`. `option` is the name of the option that gave the rank.
    """
    limit = min(shape[:2])
    if isinstance(rank, Integral) and not 1 <= int(rank) <= limit:
        fault = "too small" if int(rank) < 1 else "too large"
        raise InputError(
            f"{Option(option, int(rank))} is {fault} for {name} ({shape_text(shape)}). "
            f"Choose a rank from 1 to {limit}."
        )
    return check_integer(rank, Option(option), 1, limit)


def check_choice(value: object, choices: Collection[str], name: str) -> str:
    """Return `value`, if it is one of the choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"Unknown {name} {short_repr(value)}. Choose from {', '.join(choices)}.")
    return value


def are_distinct_indices(indices: Indices, size: int) -> bool:
    """Return whether these are integers from 0 to size − 1, with none repeated."""
    if indices.dtype.kind not in "iu":
        return False
    in_range = (indices >= 0) & (indices < size)
    return bool(in_range.all()) and len(np.unique(indices)) == len(indices)


def check_indices(values: Any, size: int, name: str, first: int = 0) -> Indices:
    """Return distinct positions along an axis of this size as indices from 0.

    `values` count from `first`.
    """
    indices = _as_flat_integers(values)
    if indices is None:
        raise InputError(f"{name} is not a flat list of whole numbers. Give integer indices.")
    outside = indices[(indices < first) | (indices >= size + first)]
    if len(outside):
        raise InputError(
            f"{name} has the index {outside[0]}, which is out of range. "
            f"Choose from {first} to {size + first - 1}."
        )
    unique, counts = np.unique(indices, return_counts=True)
    repeated = unique[counts > 1]
    if len(repeated):
        raise InputError(f"{name} repeats the index {repeated[0]}. Give each one once.")
    return indices.astype(np.intp) - first


def _as_flat_integers(values: Any) -> Array | None:
    """Return one whole number or a flat collection of them as a vector, or else None."""
    try:
        if isinstance(values, Iterator | Set):  # NumPy would take these for a single object.
            values = list(values)
        vector = np.atleast_1d(np.asarray(values))
    except (TypeError, ValueError):
        return None
    is_integer = vector.dtype.kind in "iu" or vector.size == 0  # An empty list becomes floats.
    return vector if vector.ndim == 1 and is_integer else None
