"""The result of a tubal CUR."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...base import progress
from ...base.arrays import Array, Indices, Shape, Stack, Tensor
from ...base.origin import Origin
from ...base.threads import single_threaded_blas
from ..tubal import fourier
from ..tubal.spectrum import scale_exponent, scaled

BAND = 2**23  # values restored at a time


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """x ≈ C ∗ U ∗ R, where C = x[:, cols, :] and R = x[rows, :, :] keep the dtype of x.

    The errors are the Frobenius norm of x − reconstruct(), and that over the norm of x.
    If x has gaps, C and R hold filled values there, and both norms are over the known cells.
    """

    rows: Indices
    cols: Indices
    C: Tensor
    U: Tensor
    R: Tensor
    abs_error: float
    rel_error: float
    selector: str
    _origin: Origin = field(default_factory=Origin)
    _factors: tuple[Stack, ...] = ()  # whose product is U's half spectrum, if it is factored
    _gaps: Array | None = None  # the cells that were missing

    @property
    def rank(self) -> int:
        return max(len(self.rows), len(self.cols))

    @property
    def shape(self) -> Shape:
        return self.C.shape[0], self.R.shape[1], self.C.shape[2]

    def __repr__(self) -> str:
        facts = f"shape={self.shape}, rank={self.rank}, selector={self.selector!r}"
        return f"Fit({facts}, rel_error={self.rel_error:.4g})"

    def reconstruct(self) -> Tensor:
        """C ∗ U ∗ R, in float64."""
        result = np.empty(self.shape)
        for span, band in Product(self):
            result[span] = band
        return result


def sides(c: Stack, middle: Sequence[Stack], r: Stack) -> tuple[Stack, Stack]:
    """Two factors of C·U·R.

    Nearly all of its rounding arises here, and depends on the shapes and the order of the products.
    Whoever measures an error goes through this function, and so meets the same rounding.
    """
    c, r, *middle = (np.ascontiguousarray(each, np.complex128) for each in (c, r, *middle))
    with single_threaded_blas():
        return (c @ middle[0] @ middle[1], middle[2] @ r) if middle[1:] else (c @ middle[0], r)


class Product:
    """C ∗ U ∗ R, evaluated a band of horizontal slices at a time."""

    def __init__(self, fit: Fit) -> None:
        self.fit = fit
        self._exponent = scale_exponent(fit.R)
        c, r = fourier.forward(fit.C), fourier.forward(scaled(fit.R, self._exponent))
        middle = fit._factors or [fourier.forward(fit.U)]  # noqa: SLF001  Fit is this module's.
        self._left, self._right = sides(c, middle, r)

    def __iter__(self) -> Iterator[tuple[slice, Tensor]]:
        rows, cols, tubes = self.fit.shape
        height = max(1, BAND // (cols * tubes))
        for start in progress.track(range(0, rows, height), "Restoring", -(-rows // height)):
            span = slice(start, min(start + height, rows))
            with single_threaded_blas():
                stack = self._left[:, span] @ self._right
            yield span, scaled(fourier.inverse(stack, tubes), -self._exponent)
