"""The result of a tubal CUR, and multiplying it out."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ...base import memory, progress
from ...base.arrays import Array, Indices, Stack, Tensor, double_type, flat_shape
from ...base.indexing import select
from ...base.threads import single_threaded_blas
from ..tubal.spectrum import scale_exponent, scaled
from ..tubal.transform import transform_for

BLOCK_VALUES = 2**23  # values restored at a time, which is 64 MiB of float64


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A tubal CUR approximation x ≈ C ∗ U ∗ R of an (m, n, n3) tensor, from `cur` or `cross`.

    If x has several tube axes, C, U and R have them too, in place of n3. If x has gaps, C and R
    contain filled values there, and both errors count the known cells only.

    Index a fit as you would an array, to get a part of the approximation without forming the rest.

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
        A factored fit, as `cross` always returns, also keeps U as three factors. Indexing the fit
        and `reconstruct` use those, and have the reported error. Your own product of C, U and R can
        have a far larger one.
    R : ndarray of shape (len(rows), n, n3)
        The horizontal slices x[rows, :, :], in the dtype of x.
    abs_error : float
        The Frobenius norm of x − reconstruct().
    rel_error : float
        `abs_error` divided by the Frobenius norm of x, or 0 if x is zero.
    error_is_estimate : bool
        Whether both errors may rest on a sample of x. It is True for every fit of `cross`.
    selector : str
        The name of the selector, "given" for picks of your own, or "cross".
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
    >>> fit[3, 4].shape, fit[:, 5, 2].shape
    ((4,), (8,))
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
    error_is_estimate: bool = False

    __iter__ = None  # Otherwise `C, U, R = fit` would index it, and give rows of the approximation.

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
        estimate = ", error_is_estimate=True" if self.error_is_estimate else ""
        return (
            f"Fit(shape={self.shape}, rank={self.rank}, selector={self.selector!r}, {transform}"
            f"rel_error={self.rel_error:.4g}{estimate})"
        )

    def __getitem__(self, key: Any) -> Any:
        """Return reconstruct()[key], computing only the tubes that the key asks for.

        The key may have integers, slices, integer arrays and masks of one axis.
        """
        selection = select(key, self.shape)
        rows, cols, *along_tubes = selection.indices
        shape = tuple(map(len, selection.indices))
        if selection.is_paired:
            shape = (shape[0], 1, *shape[2:])
        part = self._empty(shape, "That part of the fit", "Ask for a smaller one.")
        if not part.size:
            return part[selection.key]

        within_tubes: Any = (..., *np.ix_(*along_tubes))
        if selection.is_paired:
            blocks = _paired_blocks(self, rows, cols)
        else:
            blocks = iter(Product(replace(self, C=self.C[rows], R=self.R[:, cols])))
        takes_whole_tubes = shape[2:] == self.shape[2:]  # The indices ascend, and none repeats.
        for span, block in blocks:
            part[span] = block if takes_whole_tubes else block[within_tubes]
        return part[selection.key]

    def _empty(self, shape: tuple[int, ...], name: str, remedy: str) -> Tensor:
        """Return a new array for values of the approximation, if there is memory for it."""
        dtype = np.dtype(double_type(self.U.dtype))
        if math.prod(shape) > BLOCK_VALUES:  # Asking for the free memory takes longer than a tube.
            memory.require_bytes(math.prod(shape) * dtype.itemsize, shape, name, remedy)
        return np.empty(shape, dtype)

    def reconstruct(self) -> Tensor:
        """Multiply out the approximation C ∗ U ∗ R.

        Returns
        -------
        ndarray of shape (m, n, n3)
            A new array, in float64, or in complex128 if U is complex.

        Raises
        ------
        ValueError
            If that array would not fit in memory. Index the fit to get a part of it.

        Examples
        --------
        >>> import numpy as np
        >>> import tdeim_cli as td
        >>> x = np.random.default_rng(0).normal(size=(8, 6, 4))
        >>> fit = td.cur(x, rank=3)
        >>> bool(np.isclose(np.linalg.norm(x - fit.reconstruct()), fit.abs_error))
        True
        """
        remedy = "Index the fit to get a part of it, as in fit[:100]."
        result = self._empty(self.shape, "The whole approximation", remedy)
        for span, block in Product(self):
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

    def diagonal(self) -> Tensor:
        """Return the tubes [i, i] of a square product, as a tensor with one column."""
        left, right = self._halves
        stack = np.einsum("fik,fki->fi", left, right)[:, :, None]
        return scaled(self.transform.inverse(stack), -self._exponent)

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


def _paired_blocks(fit: Fit, rows: Indices, cols: Indices) -> Iterator[Block]:
    """Yield a fit's tubes at pairs of a row and a column, as blocks of a tensor with one column."""
    height = max(1, BLOCK_VALUES // fit.C[0].size)
    for start in range(0, len(rows), height):
        span = slice(start, start + height)
        paired = replace(fit, C=fit.C[rows[span]], R=fit.R[:, cols[span]])
        yield Block(span, Product(paired).diagonal())
