"""The result of a tubal CUR, and multiplying it out."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ...base import progress
from ...base.arrays import Array, Indices, Stack, Tensor, flat_shape
from ...base.threads import single_threaded_blas
from ..tubal.spectrum import scale_exponent, scaled
from ..tubal.transform import transform_for

BLOCK_VALUES = 2**23  # values restored at a time, which is 64 MiB of float64


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A tubal CUR approximation x ≈ C ∗ U ∗ R of an (m, n, n3) tensor, as `cur` returns it.

    If x has several tube axes, C, U and R have them too, in place of n3. If x has gaps, C and R
    contain filled values there, and both errors count the known cells only.

    Attributes
    ----------
    rows : ndarray of shape (rank,)
        The indices of the chosen horizontal slices, from 0 and in the order chosen.
    cols : ndarray of shape (rank,)
        The indices of the chosen lateral slices. There may be more or fewer than of the rows.
    C : ndarray of shape (m, len(cols), n3)
        The lateral slices x[:, cols, :], in the dtype of x.
    U : ndarray of shape (len(cols), len(rows), n3)
        The middle tensor, in float64, or in complex128 if x or the transform's matrix is complex.
        A factored fit also keeps its three factors, from which `reconstruct` is more accurate than
        a product with U itself.
    R : ndarray of shape (len(rows), n, n3)
        The horizontal slices x[rows, :, :], in the dtype of x.
    abs_error : float
        The Frobenius norm of x − reconstruct().
    rel_error : float
        `abs_error` divided by the Frobenius norm of x, or 0 if x is zero.
    selector : str
        The name of the selector, or "given" for picks of your own.
    transform : str or ndarray
        The transform that defines ∗, as `tprod` takes it: "fft", "dct" or a matrix.
    rank : int
        The larger of len(rows) and len(cols).
    shape : tuple of int
        The shape of x.

    Examples
    --------
    >>> import numpy as np
    >>> import tdeim_cli as td
    >>> x = np.random.default_rng(0).normal(size=(8, 6, 4))
    >>> fit = td.cur(x, rank=3)
    >>> fit.C.shape, fit.U.shape, fit.R.shape
    ((8, 3, 4), (3, 3, 4), (3, 6, 4))
    >>> np.array_equal(fit.R, x[fit.rows])
    True
    """

    rows: Indices
    cols: Indices
    C: Tensor
    U: Tensor
    R: Tensor
    abs_error: float
    rel_error: float
    selector: str
    _metadata: Any = None  # how x was stored, if it came from a file. Only formats/ looks inside.
    _factors: tuple[Stack, ...] = ()  # three, whose product is U's transform, if it is factored
    _gaps: Array | None = None  # the cells of x that were missing
    transform: str | Array = "fft"

    @property
    def rank(self) -> int:
        """The number of slices chosen, on the side that has more."""
        return max(len(self.rows), len(self.cols))

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the tensor that is approximated."""
        return len(self.C), *self.R.shape[1:]

    @property
    def _transform_name(self) -> str:
        """The name of the transform, or "matrix"."""
        return self.transform if isinstance(self.transform, str) else "matrix"

    def __repr__(self) -> str:
        """Return a summary without the arrays."""
        name = self._transform_name
        transform = "" if name == "fft" else f"transform={name!r}, "
        return (
            f"Fit(shape={self.shape}, rank={self.rank}, selector={self.selector!r}, {transform}"
            f"rel_error={self.rel_error:.4g})"
        )

    def reconstruct(self) -> Tensor:
        """Multiply out the approximation C ∗ U ∗ R.

        Returns
        -------
        ndarray of shape (m, n, n3)
            A new array, in float64, or in complex128 if U is complex.

        Examples
        --------
        >>> import numpy as np
        >>> import tdeim_cli as td
        >>> x = np.random.default_rng(0).normal(size=(8, 6, 4))
        >>> fit = td.cur(x, rank=3)
        >>> bool(np.isclose(np.linalg.norm(x - fit.reconstruct()), fit.abs_error))
        True
        """
        product = Product(self)
        result = np.empty(self.shape, product.transform.dtype)
        for span, block in product:
            result[span] = block
        return result


class Halves(NamedTuple):
    """C·U·R as the product of just two stacks."""

    left: Stack  # (frequencies, m, k)
    right: Stack  # (frequencies, k, n)


def halves(c: Stack, middle: Sequence[Stack], r: Stack, dtype: DTypeLike) -> Halves:
    """Multiply the middle tensor into C and R. `middle` is U alone, or its three factors.

    Nearly all the rounding of C·U·R arises here, and depends on the shapes and the order of the
    products. Every measured error goes through this function, and so has the same rounding. For
    that, even real slices are multiplied in `dtype`, the type of the whole stack.
    """
    c = np.ascontiguousarray(c, dtype)
    r = np.ascontiguousarray(r, dtype)
    factors = [np.ascontiguousarray(factor, dtype) for factor in middle]
    with single_threaded_blas():
        if len(factors) == 1:
            return Halves(c @ factors[0], r)
        first, second, third = factors
        return Halves(c @ first @ second, third @ r)


class Block(NamedTuple):
    """Consecutive horizontal slices of a tensor."""

    span: slice  # which rows
    values: Tensor


class Product:
    """A fit's C ∗ U ∗ R, evaluated a block at a time, so that it need not fit in memory."""

    def __init__(self, fit: Fit) -> None:
        self.fit = fit
        transform = transform_for(fit.transform, fit.C, fit.U, fit.R)
        self.transform = transform
        # C ∗ U is about 1 whatever the units of the data, so only R needs scaling.
        self._exponent = scale_exponent(fit.R)
        c = transform.forward(fit.C)
        r = transform.forward(scaled(fit.R, self._exponent))
        middle = fit._factors or [transform.forward(fit.U)]  # noqa: SLF001  It is this module's.
        self._halves = halves(c, middle, r, transform.stack_dtype)

    def __iter__(self) -> Iterator[Block]:
        """Yield the blocks from the top down."""
        rows, cols, n3 = flat_shape(self.fit.shape)
        left, right = self._halves
        height = max(1, BLOCK_VALUES // (cols * n3))
        for start in progress.track(range(0, rows, height), "Restoring", math.ceil(rows / height)):
            span = slice(start, min(start + height, rows))
            with single_threaded_blas():
                stack = left[:, span] @ right  # (frequencies, height, cols)
            yield Block(span, scaled(self.transform.inverse(stack), -self._exponent))

    def frontal_slice(self, index: int) -> Array:
        """Return [:, :, index] of a real third-order product, without forming its other slices."""
        left, right = self._halves
        # An entry of a tube is its inner product with a unit tube. By Parseval's identity, that is
        # the weighted inner product of their transforms.
        unit_tube = np.eye(1, self.transform.n3, index)[None]
        waves = self.transform.weights * self.transform.forward(unit_tube).ravel().conj()
        with single_threaded_blas():
            summed = np.tensordot(left * waves[:, None, None], right, axes=([0, 2], [0, 1]))
        return scaled(summed.real, -self._exponent)
