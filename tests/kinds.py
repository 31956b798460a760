"""Every kind of tensor: real or complex, with one tube axis or several, under each transform."""

from itertools import product
from typing import NamedTuple

import numpy as np

from tests import reference

TUBE_SHAPES = [(1,), (2,), (5,), (6,), (3, 2), (4, 4), (2, 5), (3, 3), (1, 4), (2, 3, 2)]
TRANSFORM_NAMES = ["fft", "dct", "orthogonal", "unitary"]


def noise(rng, shape, is_complex):
    return rng.normal(size=shape) + (1j * rng.normal(size=shape) if is_complex else 0)


class Kind(NamedTuple):
    tube_shape: tuple
    is_complex: bool
    name: str

    def __str__(self):
        field = "complex" if self.is_complex else "real"
        return f"{field}-{'x'.join(map(str, self.tube_shape))}-{self.name}"

    @property
    def transform(self):
        """The keyword's value. The two matrices are far from a gain of 1, on either side."""
        if self.name in ("fft", "dct"):
            return self.name
        n3 = np.prod(self.tube_shape)
        is_unitary = self.name == "unitary"
        q = np.linalg.qr(noise(np.random.default_rng(n3), (n3, n3), is_unitary)).Q
        return q * (300 if is_unitary else 0.002)

    @property
    def algebra(self):
        return reference.Algebra(self.tube_shape, self.transform)

    @property
    def result_dtype(self):
        return np.complex128 if self.is_complex or self.name == "unitary" else np.float64

    def noise(self, rng, rows, cols):
        return noise(rng, (rows, cols, *self.tube_shape), self.is_complex)

    def smooth(self, rows, cols):
        """Its singular values fall to rounding, so chosen slices are nearly dependent."""
        i, j, k = np.ogrid[1 : rows + 1, 1 : cols + 1, 1 : np.prod(self.tube_shape) + 1]
        x = 1 / (i + j + k + (0.5j * k if self.is_complex else 0))
        return x.reshape(rows, cols, *self.tube_shape)


KINDS = [Kind(*parts) for parts in product(TUBE_SHAPES, (False, True), TRANSFORM_NAMES)]
# One of each sort, for slower tests.
SOME_KINDS = [
    Kind((5,), True, "fft"),
    Kind((4, 3), False, "fft"),
    Kind((6,), False, "dct"),
    Kind((2, 3), True, "dct"),
    Kind((3, 2), False, "orthogonal"),
    Kind((4,), False, "unitary"),
]
