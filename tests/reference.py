"""The definitions, written out plainly and without any of the package's code."""

from functools import reduce

import numpy as np


def circulant(a):
    n3 = a.shape[2]
    return np.block([[a[:, :, (i - j) % n3] for j in range(n3)] for i in range(n3)])


def from_circulant(matrix, n3):
    return np.stack(np.split(matrix[:, : matrix.shape[1] // n3], n3), axis=2)


def product(*tensors):
    matrices = [circulant(np.asarray(tensor, float)) for tensor in tensors]
    return from_circulant(np.linalg.multi_dot(matrices), tensors[0].shape[2])


def pseudoinverse(a):
    return from_circulant(np.linalg.pinv(circulant(a), rcond=1e-11), a.shape[2])


def tdeim(u):
    """Algorithm 5: the picks, and the residual of each basis slice."""
    picks, residuals = [], []
    for j in range(u.shape[1]):
        residual = u[:, [j]]
        if picks:
            residual = residual - product(u[:, :j], pseudoinverse(u[picks, :j]), residual[picks])
        picks.append(int(np.linalg.norm(residual[:, 0], axis=1).argmax()))
        residuals.append(residual)
    return picks, np.hstack(residuals)


def cur_error(x, rows, cols):
    c, r = x[:, cols], x[rows]
    return np.linalg.norm(x - product(c, pseudoinverse(c), x, pseudoinverse(r), r))


def optimal_error(x, rank):
    values = np.linalg.svd(np.fft.fft(x).transpose(2, 0, 1), compute_uv=False)
    return np.sqrt((values[:, rank:] ** 2).sum() / x.shape[2])


def low_rank(rng, shape, rank):
    rows, cols, n3 = shape
    return product(rng.normal(size=(rows, rank, n3)), rng.normal(size=(rank, cols, n3)))


def with_singular_values(rng, shape, values):
    rows, cols, n3 = shape
    slices = []
    for f in range(n3 // 2 + 1):
        imaginary = 0 if 2 * f % n3 == 0 else 1j
        u, v = (
            np.linalg.qr(rng.normal(size=size) + imaginary * rng.normal(size=size)).Q
            for size in ((rows, len(values)), (cols, len(values)))
        )
        slices.append(u * values @ v.conj().T)
    return np.fft.irfft(np.stack(slices, axis=2), n3)


def cosine_matrix(n):
    """The orthonormal DCT of type II."""
    k, j = np.ogrid[:n, :n]
    return np.sqrt((2 - (k == 0)) / n) * np.cos(np.pi * k * (2 * j + 1) / (2 * n))


class Algebra:
    """Tensors of any order as explicit block matrices, which multiply as the tensors do.

    For "fft" those are block circulant at every level, and no Fourier transform is used. For a
    matrix M they are (M⁻¹ ⊗ I) · blockdiag(the transformed slices) · (M ⊗ I).
    """

    def __init__(self, tube_shape, transform):
        self.tube_shape = tube_shape
        n3 = int(np.prod(tube_shape))
        if isinstance(transform, str) and transform == "fft":
            shifts = [[np.roll(np.eye(n), k, axis=0) for k in range(n)] for n in tube_shape]
            self.units = [
                reduce(np.kron, [of_axis[k] for of_axis, k in zip(shifts, index, strict=True)])
                for index in np.ndindex(tube_shape)
            ]
            self.one, self.gain = np.eye(n3)[0], n3
            return
        is_dct = isinstance(transform, str)
        m = reduce(np.kron, map(cosine_matrix, tube_shape)) if is_dct else transform
        self.units = [np.linalg.solve(m, column[:, None] * m) for column in m.T]
        self.one, self.gain = np.linalg.solve(m, np.ones(n3)), np.linalg.norm(m, 2) ** 2

    def matrix(self, a):
        frontal = np.moveaxis(a.reshape(*a.shape[:2], -1), 2, 0)
        return sum(map(np.kron, self.units, frontal))

    def tensor(self, matrix):
        n3 = len(self.one)
        blocks = matrix.reshape(n3, len(matrix) // n3, n3, -1)
        flat = np.einsum("kilj,l->ijk", blocks, self.one)
        return flat.reshape(*flat.shape[:2], *self.tube_shape)

    def product(self, *tensors):
        return self.tensor(reduce(np.matmul, map(self.matrix, tensors)))

    def transpose(self, a):
        return self.tensor(self.matrix(a).conj().T)

    def pseudoinverse(self, a):
        return self.tensor(np.linalg.pinv(self.matrix(a), rcond=1e-11))

    def identity(self, n):
        return self.tensor(np.eye(n * len(self.one)))

    def tdeim(self, u):
        """Algorithm 5."""
        picks = []
        for j in range(u.shape[1]):
            residual = u[:, [j]]
            if picks:
                inverse = self.pseudoinverse(u[picks, :j])
                residual = residual - self.product(u[:, :j], inverse, residual[picks])
            picks.append(int(np.linalg.norm(residual.reshape(len(u), -1), axis=1).argmax()))
        return picks


STEPS = np.arange(260)
REGIMES = {
    "steep": 0.4**STEPS,
    "geometric": 0.75**STEPS,
    "slow": 1 / (1 + STEPS),
    "flat": 1 - STEPS / 300,
    "low rank": np.array([3.0, 2, 1]),
    "repeated": np.r_[[2.0] * 20, 0.5 ** STEPS[:50]],
    "one huge value": np.r_[1e7, 1 / (1 + STEPS[:-1])],
}
