"""Tubal CUR in plain NumPy, as the paper writes it."""

import numpy as np


def tdeim(basis: np.ndarray, n3: int) -> list[int]:
    picks: list[int] = []
    for j in range(basis.shape[2]):
        residual = basis[:, :, j : j + 1]
        if picks:
            coefficients = np.linalg.solve(basis[:, picks, :j], residual[:, picks])
            residual = residual - basis[:, :, :j] @ coefficients
        norms = np.linalg.norm(np.fft.irfft(residual[:, :, 0], n3, axis=0), axis=0)
        picks.append(int(norms.argmax()))
    return picks


def cur(x: np.ndarray, rank: int) -> tuple[list[int], list[int], float]:
    """The rows, the columns and the absolute error."""
    n3 = x.shape[2]
    slices = np.ascontiguousarray(np.fft.rfft(x.astype(float, copy=False)).transpose(2, 0, 1))
    left, right = [], []
    for matrix in slices:
        u, _, vh = np.linalg.svd(matrix, full_matrices=False)
        left.append(u[:, :rank])
        right.append(vh[:rank].conj().T)
    rows, cols = tdeim(np.array(left), n3), tdeim(np.array(right), n3)
    c, r = slices[:, :, cols], slices[:, rows]
    middle = np.linalg.pinv(c) @ slices @ np.linalg.pinv(r)
    approximation = np.fft.irfft((c @ middle @ r).transpose(1, 2, 0), n3)
    return rows, cols, float(np.linalg.norm(x - approximation))
