"""The definitions, written out plainly and without any of the package's code."""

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
