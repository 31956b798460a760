"""A tensor, transformed once. All later work on it is a kernel mapped over its Fourier slices."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ...base.arrays import Array, Shape, Stack, Tensor
from ...base.checks import check_finite
from ...base.errors import InputError
from ...base.strays import note_strays
from ...base.threads import map_threads, thread_count
from . import fourier

# Takes a batch of slices and the same batch of each extra stack. Returns one row per slice.
Kernel: TypeAlias = Callable[..., tuple[Array, ...]]

# Values in a batch: enough to hide Python's overhead, and few enough to stay in cache.
BATCH = 2**16
# From this many values, one slice keeps several BLAS threads busy.
LARGE_SLICE = 2**18


@dataclass(frozen=True)
class Batch:
    """Consecutive Fourier slices. Real ones are kept real, so their singular vectors are too."""

    span: slice
    real: bool

    @property
    def count(self) -> int:
        return int(self.span.stop - self.span.start)

    @property
    def dtype(self) -> type[np.float64 | np.complex128]:
        return np.float64 if self.real else np.complex128

    def of(self, stack: Stack) -> Stack:
        return stack[self.span].real if self.real else stack[self.span]


def batches(tubes: int, length: int) -> list[Batch]:
    """The half spectrum in order, in batches of at most `length` slices."""
    stop = (tubes + 1) // 2
    first, *last = (Batch(slice(f, f + 1), True) for f in fourier.real_frequencies(tubes))
    middle = (Batch(slice(f, min(f + length, stop)), False) for f in range(1, stop, length))
    return [first, *middle, *last]


def cache_sized(batch: Batch, slices: Stack) -> list[tuple[Batch, Stack]]:
    """A batch and its slices, cut into the pieces that a kernel takes at once."""
    length, first = max(1, BATCH // slices[0].size), batch.span.start
    pieces = ((first + f, slices[f : f + length]) for f in range(0, len(slices), length))
    return [(Batch(slice(f, f + len(piece)), batch.real), piece) for f, piece in pieces]


def is_well_scaled(total_energy: float) -> bool:
    """Whether fourth powers of the norm, and of rounding errors beside it, fit in a float."""
    return 1e-60 < total_energy < 1e60


def scale_exponent(block: Tensor) -> int:
    """The e for which block / 2ᵉ, an exact division, has its largest magnitude near 1."""
    return int(np.frexp(max(abs(float(block.max())), abs(float(block.min()))))[1])


def scaled(block: Tensor, exponent: int) -> Tensor:
    return np.ldexp(block.astype(np.float64, copy=False), -exponent) if exponent else block


@dataclass
class Spectrum(ABC):
    """The half spectrum of x / 2**exponent, whose Frobenius norm is `norm`."""

    shape: Shape
    exponent: int
    norm: float

    @abstractmethod
    def _run(self, kernel: Kernel, extras: Sequence[Stack], label: str) -> list[tuple[Array, ...]]:
        """The kernel's results for each batch, in order."""

    def map(self, kernel: Kernel, *extras: Stack, label: str = "") -> tuple[Array, ...]:
        return joined(self._run(kernel, extras, label))

    def reserve(self, rank: int) -> None:  # noqa: B027
        """Called before factors of this rank are gathered, for a spectrum with a memory limit."""

    @property
    def weights(self) -> Array:
        return fourier.weights(self.shape[2])

    def norm_of(self, energies: Array) -> float:
        """The Frobenius norm of a tensor whose Fourier slices have these squared norms."""
        return math.sqrt(self.weights @ energies)

    def absolute(self, error: float) -> float:
        return float(np.ldexp(error, self.exponent))

    def relative(self, error: float) -> float:
        return error / self.norm if self.norm else 0.0


def joined(results: Sequence[tuple[Array, ...]]) -> tuple[Array, ...]:
    return tuple(np.concatenate(column) for column in zip(*results, strict=True))


@dataclass
class MemorySpectrum(Spectrum):
    parts: list[tuple[Batch, Stack]]

    def _run(self, kernel: Kernel, extras: Sequence[Stack], label: str) -> list[tuple[Array, ...]]:
        rows, cols, tubes = self.shape
        return map_threads(
            lambda part: kernel(part[1], *map(part[0].of, extras)),
            self.parts,
            size=rows * cols * tubes,
            label=label,
            blas_threads=rows * cols >= LARGE_SLICE and len(self.parts) < 2 * thread_count(),
        )


def transform_into(x: Tensor, parts: Sequence[tuple[Batch, Stack]], exponent: int) -> float:
    """Write the spectrum of x / 2**exponent into `parts`, and return its squared norm."""

    def fill(tile: tuple[slice, slice]) -> float:
        # NaN, infinity and overflow all show in the norm, which the caller checks.
        with np.errstate(all="ignore"):
            values = np.ascontiguousarray(scaled(x[tile], exponent), dtype=np.float64)
            stack = fourier.transform_tile(values)
            for batch, target in parts:
                target[:, *tile] = batch.of(stack)
            return float(np.vdot(values, values))

    return sum(map_threads(fill, fourier.tiles(x), size=x.size, label="Transforming"))


def allocate(shape: Shape) -> list[tuple[Batch, Stack]]:
    """Room for a spectrum, of exactly the tensor's size in float64."""
    rows, cols, tubes = shape
    return [(b, np.empty((b.count, rows, cols), b.dtype)) for b in batches(tubes, tubes)]


def transform(x: Tensor, name: str = "the tensor") -> MemorySpectrum:
    parts = allocate(x.shape)
    exponent, total = 0, transform_into(x, parts, 0)
    if not is_well_scaled(total):
        check_finite(x, name)
        if x.itemsize > 8 and np.abs(x).max() > np.finfo(np.float64).max:
            raise InputError(f"{name} has values beyond float64's range. Rescale it.")
        exponent = scale_exponent(x)
        total = transform_into(x, parts, exponent)
    note_strays(x, math.ldexp(math.sqrt(total / x.size), exponent), name)
    split = [piece for part in parts for piece in cache_sized(*part)]
    return MemorySpectrum(x.shape, exponent, math.sqrt(total), split)
