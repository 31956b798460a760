"""The transform along the tubes, which turns a t-product into one matrix product in every slice.

A transform multiplies every tube by one matrix M, for which Mᴴ·M = gain·I. The paper's M is the
Fourier matrix, whose gain is the tube length n3. Any other defines an M-product (Kernfeld, Kilmer
and Aeron, Linear Algebra Appl. 485, 2015). A tube with several axes is transformed along each
(Martin, Shafer and LaRue, SIAM J. Sci. Comput. 35, 2013), and n3 then counts all its values.

A tensor has the shape (rows, columns, *tube_shape). Its transform is always a three-way stack
(frequencies, rows, columns), with the frequency first so that `@` multiplies every matrix. So the
rest of the core is the same for every kind of tensor, and says "Fourier slice" and "frequency"
whichever the transform is.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Array, Indices, Stack, Tensor, adjoint, double_type, shape_text
from ...base.checks import NUMBER_KINDS, check_choice
from ...base.conversion import as_array
from ...base.errors import InputError
from ...base.threads import map_threads
from .tiles import Tile, tiles

TRANSFORMS = ("fft", "dct")  # those that have a name
# How far an entry of Mᴴ·M / gain may be from the identity's. Rounding M to float32 stays within it.
UNITARY_TOLERANCE = 1e-6
# Within this factor of 1, a gain cannot take the spectrum's squares out of float64's range.
GREATEST_GAIN = 1e12
# The transform costs less per value than most work, so a job counts as this many times
# smaller when `map_threads` decides whether to start threads.
LIGHTNESS = 4


@dataclass(frozen=True, eq=False)
class Transform(ABC):
    """A transform of tubes of one shape. `transform_for` chooses the subclass."""

    tube_shape: tuple[int, ...]
    # The tensors that it gives back are complex if the data is, or if a user's matrix is.
    has_complex_tubes: bool = False

    @property
    @abstractmethod
    def argument(self) -> str | Array:
        """The value of the public keyword `transform` that stands for this one."""

    @property
    @abstractmethod
    def gain(self) -> float:
        """The factor by which M multiplies the squared norm of every tube."""

    @abstractmethod
    def _forward(self, tubes: Tensor) -> Stack:
        """Transform a C-ordered tensor that has the type `dtype`."""

    @abstractmethod
    def _inverse(self, stack: Stack, out: Tensor) -> None:
        """Write into `out` the tensor that has this transform."""

    @property
    def n3(self) -> int:
        """The number of values in a tube."""
        return math.prod(self.tube_shape)

    @property
    def dtype(self) -> type[np.float64 | np.complex128]:
        """The type of the tensors that `inverse` returns."""
        return np.complex128 if self.has_complex_tubes else np.float64

    @property
    def stack_dtype(self) -> type[np.float64 | np.complex128]:
        """The type of the stacks that `forward` returns."""
        return self.dtype

    @property
    def is_real(self) -> Array:
        """For every slice of a stack, whether it is real."""
        return np.full(self.n3, not self.has_complex_tubes)

    @property
    def weights(self) -> Array:
        """The weights with which the slices' squared norms sum to the tensor's (Parseval)."""
        return np.full(self.n3, 1 / self.gain)

    @property
    def frequencies(self) -> int:
        """The number of slices in a stack."""
        return len(self.is_real)

    @property
    def rms_entry(self) -> float:
        """The root mean square of M's entries, which is 1 for the Fourier matrix.

        A tube's norm times this is the typical size of an entry of its transform.
        """
        return math.sqrt(self.gain / self.n3)

    def forward_tile(self, x: Tensor) -> Stack:
        """Return the transform of a tensor that is small enough to be transformed at once."""
        with np.errstate(all="ignore"):  # Callers find NaN and overflow in the result.
            return self._forward(np.ascontiguousarray(x, self.dtype))

    def forward(self, x: Tensor) -> Stack:
        """Return the transform of a tensor."""
        rows, cols = x.shape[:2]
        stack = np.empty((self.frequencies, rows, cols), self.stack_dtype)

        def transform(tile: Tile) -> None:
            stack[:, tile.rows, tile.cols] = self.forward_tile(x[tile])

        map_threads(transform, tiles(x), size=x.size // LIGHTNESS)
        return stack

    def inverse(self, stack: Stack) -> Tensor:
        """Return the tensor that has this transform."""
        _, rows, cols = stack.shape
        x = np.empty((rows, cols, *self.tube_shape), self.dtype)

        def transform_back(tile: Tile) -> None:
            self._inverse(stack[:, tile.rows, tile.cols], out=x[tile])

        map_threads(transform_back, tiles(x), size=x.size // LIGHTNESS)
        return x

    def identity_tube(self) -> Array:
        """Return the tube whose transform is all ones, which is the 1 of the t-product."""
        ones = np.ones((self.frequencies, 1, 1), self.stack_dtype)
        tube: Array = self.inverse(ones)[0, 0]
        return tube

    def conjugate(self, x: Tensor) -> Tensor:
        """Return a new tensor whose transform is the complex conjugate of that of `x`."""
        conjugated: Tensor = x.conj().copy()  # A real M commutes with conjugation.
        return conjugated

    @property
    def _tube_axes(self) -> tuple[int, ...]:
        """The axes of a tensor along which its tubes run."""
        return tuple(range(2, 2 + len(self.tube_shape)))


class Fourier(Transform):
    """The discrete Fourier transform with all n3 frequencies, as complex tubes need them.

    Its subclasses, for real tubes, keep about half.
    """

    @property
    def argument(self) -> str:
        """The name "fft"."""
        return "fft"

    @property
    def gain(self) -> float:
        """The tube length, by Parseval's identity."""
        return self.n3

    @property
    def stack_dtype(self) -> type[np.complex128]:
        """The complex type, even for real tubes."""
        return np.complex128

    def identity_tube(self) -> Array:
        """Return a 1 followed by zeros, without any rounding."""
        return np.eye(1, self.n3, dtype=self.dtype).reshape(self.tube_shape)

    def conjugate(self, x: Tensor) -> Tensor:
        """Return `x` conjugated, and reversed along every tube axis except for the index 0."""
        for axis in self._tube_axes:
            x = x.take(-np.arange(x.shape[axis]), axis)
        return x.conj() if np.iscomplexobj(x) else x

    def _forward(self, tubes: Tensor) -> Stack:
        return _as_stack(_scipy_fft().fftn(tubes, axes=self._tube_axes))

    def _inverse(self, stack: Stack, out: Tensor) -> None:
        out[...] = _scipy_fft().ifftn(_as_tubes(stack, out.shape), axes=self._tube_axes)


class RealFourier(Fourier):
    """The Fourier transform of real tubes along one axis, which is the paper's.

    The slice of the frequency −k is the conjugate of that of k, so only one of the two is kept:
    here the first ⌊n3/2⌋ + 1, as in Algorithms 1 to 3. We call that the half spectrum.
    """

    @cached_property
    def is_real(self) -> Array:
        """For every slice of the half spectrum, whether it is its own conjugate."""
        frequencies = np.arange(self.n3 // 2 + 1)
        result: Array = 2 * frequencies % self.n3 == 0
        return result

    @cached_property
    def weights(self) -> Array:
        """Parseval's weights. A complex slice stands for its conjugate too, and so counts twice."""
        return np.where(self.is_real, 1 / self.n3, 2 / self.n3)

    def _forward(self, tubes: Tensor) -> Stack:
        return _as_stack(np.fft.rfft(tubes))

    def _inverse(self, stack: Stack, out: Tensor) -> None:
        np.fft.irfft(stack.transpose(1, 2, 0), self.n3, out=out)


class _ConjugatePairs(NamedTuple):
    """Pairs of a frequency and its negative, by their flat indices in C order."""

    kept: Indices  # the lower index of each pair, ascending
    negatives: Indices  # the other, which is the same if the slice is real


class RealFourierND(RealFourier):
    """The Fourier transform of real tubes along several axes.

    SciPy's real FFT halves one axis, and is fastest if that is the longest. So we move that axis to
    the front of the tube, where halving it cuts off the end of the flattened spectrum. That still
    leaves both slices of a conjugate pair wherever this axis has the frequency 0, or the highest of
    an even length. A real result needs their singular vectors to be conjugate too, which separate
    SVDs do not ensure. So we drop one of them, and put it back for the inverse.

    The slices come in the C order of the moved shape, and not in that of the tube's own.
    """

    @cached_property
    def is_real(self) -> Array:
        """For every slice of the half spectrum, whether it is its own conjugate."""
        result: Array = self._pairs.kept == self._pairs.negatives
        return result

    def _forward(self, tubes: Tensor) -> Stack:
        moved = np.moveaxis(tubes, self._longest_axis, 2)
        halved = _scipy_fft().rfftn(moved, axes=self._tube_axes[::-1])  # It halves the last listed.
        # The lower index of a pair always lies in the half that is left.
        stack: Stack = _as_stack(halved)[self._pairs.kept]
        return stack

    def _inverse(self, stack: Stack, out: Tensor) -> None:
        whole = np.empty((self.n3, *stack.shape[1:]), np.complex128)
        whole[self._pairs.negatives] = stack.conj()
        whole[self._pairs.kept] = stack
        moved = np.moveaxis(out, self._longest_axis, 2)  # a view
        spectra = _as_tubes(whole, moved.shape)
        # Given the lengths, the inverse reads only the half that it needs.
        moved[...] = _scipy_fft().irfftn(spectra, self._moved_shape[::-1], self._tube_axes[::-1])

    @property
    def _longest_axis(self) -> int:
        """The tensor's axis that is the longest of its tube axes, or the first such."""
        return 2 + int(np.argmax(self.tube_shape))

    @property
    def _moved_shape(self) -> tuple[int, ...]:
        """The shape of a tube with that axis in front."""
        lengths = list(self.tube_shape)
        longest = lengths.pop(self._longest_axis - 2)
        return longest, *lengths

    @cached_property
    def _pairs(self) -> _ConjugatePairs:
        """The frequencies of a tube of the moved shape, in pairs."""
        flat = np.arange(self.n3)
        by_axis = np.unravel_index(flat, self._moved_shape)
        negatives = np.ravel_multi_index([-k for k in by_axis], self._moved_shape, mode="wrap")
        is_kept = flat <= negatives
        return _ConjugatePairs(flat[is_kept], negatives[is_kept])


class Cosine(Transform):
    """The orthonormal discrete cosine transform of type II, which keeps real tubes real."""

    @property
    def argument(self) -> str:
        """The name "dct"."""
        return "dct"

    @property
    def gain(self) -> float:
        """1, as the transform is orthonormal."""
        return 1

    def _forward(self, tubes: Tensor) -> Stack:
        return _as_stack(_scipy_fft().dctn(tubes, axes=self._tube_axes, norm="ortho"))

    def _inverse(self, stack: Stack, out: Tensor) -> None:
        spectra = _as_tubes(stack, out.shape)
        out[...] = _scipy_fft().idctn(spectra, axes=self._tube_axes, norm="ortho")


@dataclass(frozen=True, eq=False, kw_only=True)
class ByMatrix(Transform):
    """A user's matrix M, which multiplies the n3 values of a tube in C order."""

    matrix: Array  # (n3, n3), as `checked_transform` returns it

    @property
    def argument(self) -> Array:
        """The matrix."""
        return self.matrix

    @cached_property
    def gain(self) -> float:
        """The mean of the diagonal of Mᴴ·M."""
        return _gain_of(self.matrix)

    @cached_property
    def _inverse_matrix(self) -> Array:
        # Mᴴ / gain would undo M only as closely as M is unitary, which may be to six digits.
        return np.linalg.inv(self.matrix)

    def conjugate(self, x: Tensor) -> Tensor:
        """Return a new tensor whose transform is the complex conjugate of that of `x`."""
        if np.iscomplexobj(self.matrix):
            return self.inverse(self.forward(x).conj())
        return super().conjugate(x)

    def _forward(self, tubes: Tensor) -> Stack:
        rows, cols = tubes.shape[:2]
        spectra: Array = self.matrix @ tubes.reshape(rows * cols, self.n3).T
        return spectra.reshape(self.n3, rows, cols)

    def _inverse(self, stack: Stack, out: Tensor) -> None:
        tubes = stack.reshape(self.n3, -1).T @ self._inverse_matrix.T  # (rows · columns, n3)
        out[...] = tubes.reshape(out.shape)


def _as_stack(spectra: Array) -> Stack:
    """Return (rows, columns, ...) transformed tubes as (frequencies, rows, columns)."""
    rows, cols = spectra.shape[:2]
    return spectra.reshape(rows, cols, -1).transpose(2, 0, 1)


def _as_tubes(stack: Stack, shape: tuple[int, ...]) -> Array:
    """Return a stack of n3 slices in the shape of a tensor. This undoes `_as_stack`."""
    return stack.transpose(1, 2, 0).reshape(shape)


def _scipy_fft() -> Any:
    """Return `scipy.fft`, which is slow to import and which `RealFourier` does not need."""
    import scipy.fft

    return scipy.fft


def transform_for(argument: str | ArrayLike, x: Any, *others: Tensor) -> Transform:
    """Check the keyword `transform`, and return the transform of the tubes of `x`.

    `x` is anything with a shape and a dtype. The transform also takes the other tensors, whose
    tubes must have the same shape.
    """
    has_complex_tubes = any(tensor.dtype.kind == "c" for tensor in (x, *others))
    return transform_of_tubes(argument, tuple(x.shape[2:]), has_complex_tubes=has_complex_tubes)


def transform_of_tubes(
    argument: str | ArrayLike, tube_shape: tuple[int, ...], *, has_complex_tubes: bool = False
) -> Transform:
    """Check the keyword `transform`, and return the transform of tubes of this shape and kind."""
    checked = checked_transform(argument, tube_shape)
    if not isinstance(checked, str):
        # A complex matrix makes the t-product of real tensors complex.
        return ByMatrix(tube_shape, has_complex_tubes or np.iscomplexobj(checked), matrix=checked)
    if checked == "dct":
        return Cosine(tube_shape, has_complex_tubes)
    if has_complex_tubes:
        return Fourier(tube_shape, has_complex_tubes)
    return RealFourier(tube_shape) if len(tube_shape) == 1 else RealFourierND(tube_shape)


def checked_transform(argument: str | ArrayLike, tube_shape: tuple[int, ...]) -> str | Array:
    """Return a transform's name, or a copy of its matrix, if it suits tubes of this shape."""
    if isinstance(argument, str):
        return check_choice(argument, TRANSFORMS, "transform")
    given = as_array(argument, "transform")
    n3 = math.prod(tube_shape)
    if given.dtype.kind not in NUMBER_KINDS or given.shape != (n3, n3):
        found = f"shape {given.shape} of {given.dtype}" if given.ndim else type(argument).__name__
        hint = " Join a matrix for each tube axis with numpy.kron." if len(tube_shape) > 1 else ""
        raise InputError(
            f"transform must be 'fft', 'dct' or a {n3}×{n3} matrix of numbers for tubes of "
            f"{shape_text(tube_shape)} values, but got {found}.{hint}"
        )
    matrix = np.array(given, double_type(given.dtype))
    if np.ma.is_masked(given) or not np.isfinite(matrix).all():
        raise InputError("The transform has missing or infinite values. Give a finite matrix.")
    _check_unitary(matrix)
    return matrix


@np.errstate(all="ignore")  # A gain that overflows fails the first test.
def _check_unitary(matrix: Array) -> None:
    """Raise an InputError unless a square matrix is a multiple of a unitary one."""
    gain = _gain_of(matrix)
    if not 1 / GREATEST_GAIN < gain < GREATEST_GAIN:
        raise InputError(
            f"The columns of the transform's matrix have a norm of about {math.sqrt(gain):.2g}. "
            "Scale it so that their norm is near 1."
        )
    departure = np.abs(adjoint(matrix) @ matrix / gain - np.eye(len(matrix))).max()
    if departure > UNITARY_TOLERANCE:
        raise InputError(
            "The transform's matrix M is not a multiple of a unitary one: MᴴM differs from a "
            f"multiple of the identity by {departure:.2g}. Every reported error rests on "
            "Parseval's identity, which needs that. Orthonormalise M, as with numpy.linalg.qr."
        )


def _gain_of(matrix: Array) -> float:
    """Return the mean squared norm of a matrix's columns."""
    return float(np.vdot(matrix, matrix).real) / len(matrix)
