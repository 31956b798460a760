"""A tensor, transformed once. All later work on it is a kernel mapped over its Fourier slices.

A kernel never sees the whole spectrum. So the same kernels serve a tensor in memory, where batches
of slices go to threads, and one in chunks, where they are Dask tasks.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Array, Shape, Stack, Tensor, double_type, flat_shape, real_parts
from ...base.checks import check_finite
from ...base.errors import InputError
from ...base.outliers import note_outliers
from ...base.threads import map_threads, thread_count
from .tiles import Tile, tiles
from .transform import Transform, transform_for

# kernel(slices, *extras) takes a batch of Fourier slices, and the same batch of every extra stack.
# With a real batch, it gets only the real part of the extras. It returns a tuple of arrays, which
# are joined to the other batches' along the first axis: usually an entry for every slice.
# In memory the extras are views, so a kernel that never runs in chunks may write into them.
Kernel: TypeAlias = Callable[..., tuple[Array, ...]]

# Values in a batch: enough to hide Python's overhead, and few enough to stay in cache.
BATCH = 2**17
# From this many values, one slice keeps several BLAS threads busy.
LARGE_SLICE = 2**18
# With a squared norm between these, fourth powers of the norm, and of the rounding errors beside
# it, are far from underflow and overflow.
LEAST_ENERGY = 1e-60
GREATEST_ENERGY = 1e60
# float64 spans about 2^±1022. U scales as 1 / X, and its entries range widely, so it loses digits
# if the data's exponent is beyond this.
GREATEST_EXPONENT = 990


@dataclass(frozen=True)
class Batch:
    """Consecutive Fourier slices. Real ones are kept real, so their singular vectors are too."""

    span: slice  # of the frequencies
    real: bool

    @property
    def count(self) -> int:
        """The number of slices."""
        return int(self.span.stop - self.span.start)

    @property
    def dtype(self) -> type[np.float64 | np.complex128]:
        """The type in which the slices are stored."""
        return np.float64 if self.real else np.complex128

    def of(self, stack: Stack) -> Stack:
        """Return this batch's slices of a stack that has all the frequencies."""
        return stack[self.span].real if self.real else stack[self.span]


class StoredBatch(NamedTuple):
    """A batch, with its Fourier slices in memory."""

    batch: Batch
    slices: Stack  # (batch.count, rows, columns)


@dataclass
class Scaling:
    """How a tensor x was scaled and transformed: what is needed to give results in its own units.

    Very large or small data is first divided by 2**exponent, which is exact. Everything computed
    from its transform is in that scale, until `absolute` undoes it.
    """

    shape: Shape  # of x, with all its tube axes as one
    transform: Transform
    exponent: int
    norm: float  # the Frobenius norm of x / 2**exponent, or of its known cells if it had gaps

    def absolute(self, error: float) -> float:
        """Return an error that is in this scale in the units of x."""
        return float(np.ldexp(error, self.exponent))

    def relative(self, error: float) -> float:
        """Return an error that is in this scale as a share of the norm."""
        return error / self.norm if self.norm else 0.0


@dataclass
class Spectrum(Scaling, ABC):
    """The Fourier slices of a tensor, wherever it is stored."""

    @abstractmethod
    def _run(self, kernel: Kernel, extras: Sequence[Stack], label: str) -> list[tuple[Array, ...]]:
        """Return the kernel's results for every batch, in order."""

    def map(self, kernel: Kernel, *extras: Stack, label: str = "") -> tuple[Array, ...]:
        """Run a kernel on all the Fourier slices, and return its results for all frequencies.

        `extras` are further arrays with an entry for every frequency. `label` names the progress.
        """
        return joined(self._run(kernel, extras, label))

    def reserve(self, rank: int) -> None:
        """Check that factors of this rank fit, if the spectrum has a memory limit."""

    @property
    def weights(self) -> Array:
        """The Parseval weight of every Fourier slice."""
        return self.transform.weights

    def norm_of(self, energies: Array) -> float:
        """Return the Frobenius norm of a tensor whose Fourier slices have these squared norms."""
        return math.sqrt(self.weights @ energies)


@dataclass
class MemorySpectrum(Spectrum):
    """A spectrum in memory, whose batches are worked on by threads."""

    stored: list[StoredBatch]

    def _run(self, kernel: Kernel, extras: Sequence[Stack], label: str) -> list[tuple[Array, ...]]:
        def run_on(stored: StoredBatch) -> tuple[Array, ...]:
            batch_extras = [stored.batch.of(extra) for extra in extras]
            return kernel(stored.slices, *batch_extras)

        rows, cols, n3 = self.shape
        # A few large slices, as a photograph has, would leave threads idle. BLAS shares those out.
        are_few = len(self.stored) < 2 * thread_count()
        return map_threads(
            run_on,
            self.stored,
            size=rows * cols * n3,
            label=label,
            blas_threads=are_few and rows * cols >= LARGE_SLICE,
        )


def spectrum_of(x: Tensor, transform: str | ArrayLike = "fft") -> MemorySpectrum:
    """Return the spectrum of `x`, or raise an InputError if a value is not finite.

    Ordinary data is read only once. NaN, infinity and an extreme scale all show in the norm.
    """
    name = "the tensor"
    along_tubes = transform_for(transform, x)
    stored = allocate(x, along_tubes)
    exponent = 0
    total_energy = transform_into(x, along_tubes, stored, exponent)
    if not is_well_scaled(total_energy):
        check_finite(x, name)
        check_range(x, name)
        exponent = scale_exponent(x)
        total_energy = transform_into(x, along_tubes, stored, exponent)

    root_mean_square = math.ldexp(math.sqrt(total_energy / x.size), exponent)
    note_outliers(x, root_mean_square, name)
    small_batches = []
    for batch, slices in stored:
        small_batches += cache_sized(batch, slices)
    norm = math.sqrt(total_energy)
    return MemorySpectrum(flat_shape(x.shape), along_tubes, exponent, norm, small_batches)


def check_range(x: Tensor, name: str) -> None:
    """Raise an InputError if the largest long double of `x` would be infinite or 0 in float64."""
    limits = np.finfo(np.float64)
    if x.real.itemsize <= limits.dtype.itemsize:
        return
    largest = max(np.abs(part).max() for part in real_parts(x))
    if largest > limits.max or 0 < largest < limits.smallest_subnormal:
        raise InputError(f"{name} has values beyond float64's range. Rescale it.")


def out_of_range() -> InputError:
    """Return the error for data whose middle tensor float64 cannot hold."""
    return InputError(
        "The values are too close to the limits of float64's range. Rescale the tensor."
    )


def allocate(x: Tensor, transform: Transform) -> list[StoredBatch]:
    """Return empty arrays for the spectrum of `x`, as large as `x` in double precision."""
    rows, cols = x.shape[:2]
    return [
        StoredBatch(batch, np.empty((batch.count, rows, cols), batch.dtype))
        for batch in batches(transform, length=transform.frequencies)
    ]


def transform_into(
    x: Tensor, transform: Transform, stored: Sequence[StoredBatch], exponent: int
) -> float:
    """Write the spectrum of x / 2**exponent into `stored`, and return ‖x / 2**exponent‖²."""

    def transform_tile(tile: Tile) -> float:
        # NaN, infinity and overflow all show in the norm, which the caller checks.
        with np.errstate(all="ignore"):
            values = np.ascontiguousarray(scaled(x[tile], exponent), transform.dtype)
            stack = transform.forward_tile(values)
            for batch, slices in stored:
                slices[:, tile.rows, tile.cols] = batch.of(stack)
            return float(np.vdot(values, values).real)

    energies = map_threads(transform_tile, tiles(x), size=x.size, label="Transforming")
    return sum(energies)


def batches(transform: Transform, length: int) -> list[Batch]:
    """Cut a spectrum into batches of at most `length` slices, each all real or all complex.

    The first slice stands alone. It often has most of the energy, and a kernel may choose one route
    for a whole batch.
    """
    is_real = transform.is_real
    changes = np.flatnonzero(is_real[1:] != is_real[:-1]) + 1
    edges = sorted({0, 1, *changes.tolist(), len(is_real)})
    result = []
    for run_start, run_stop in pairwise(edges):
        for start in range(run_start, run_stop, length):
            stop = min(start + length, run_stop)
            result.append(Batch(slice(start, stop), real=bool(is_real[start])))
    return result


def cache_sized(batch: Batch, slices: Stack) -> list[StoredBatch]:
    """Cut a batch and its slices into the smaller batches that a kernel takes at once."""
    length = max(1, BATCH // slices[0].size)
    result = []
    for offset in range(0, len(slices), length):
        some_slices = slices[offset : offset + length]
        start = batch.span.start + offset
        span = slice(start, start + len(some_slices))
        result.append(StoredBatch(Batch(span, batch.real), some_slices))
    return result


def joined(results: Sequence[tuple[Array, ...]]) -> tuple[Array, ...]:
    """Join a kernel's results for consecutive batches along the frequencies."""
    return tuple(np.concatenate(parts) for parts in zip(*results, strict=True))


def is_well_scaled(total_energy: float) -> bool:
    """Return whether a tensor of this squared norm can be worked on as it is. NaN cannot."""
    return LEAST_ENERGY < total_energy < GREATEST_ENERGY


def extremes(block: Tensor) -> Array:
    """Return the least and the greatest of the real parts, and of any imaginary parts."""
    return np.array([(part.min(), part.max()) for part in real_parts(block)]).ravel()


def scale_exponent(block: Tensor) -> int:
    """Return the e for which the largest real or imaginary part of block / 2ᵉ is from 1/2 to 1."""
    largest = np.abs(extremes(block).astype(float)).max()
    _, exponent = np.frexp(largest)
    return int(exponent)


def scaled(block: Tensor, exponent: int) -> Tensor:
    """Return block / 2**exponent, which is exact. For an exponent of 0 that is `block` itself."""
    if not exponent:
        return block
    values = block.astype(double_type(block.dtype), copy=False)
    if abs(exponent) < np.finfo(np.float64).maxexp:  # 2**-exponent is then a float64 itself.
        return values * math.ldexp(1, -exponent)  # This is faster than `np.ldexp`.
    result = values.copy()
    for part in real_parts(result):  # `np.ldexp` takes no complex numbers.
        np.ldexp(part, -exponent, out=part)
    return result
