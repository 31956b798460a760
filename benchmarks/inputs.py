"""The tensors that several benchmarks use."""

import numpy as np
from PIL import Image

import tdeim_cli as td

SHAPE, POWER, RANK = (300, 400, 300), 3, 15  # of the paper's synthetic tensor


def photograph(rows: int, cols: int) -> np.ndarray:
    """The sample at this size, with texture and noise so that enlarging does not ease it."""
    rng = np.random.default_rng(0)
    enlarged = np.array(Image.fromarray(td.read_tensor("hopper")).resize((cols, rows)))
    frequency = np.hypot(np.fft.fftfreq(rows)[:, None], np.fft.rfftfreq(cols)) + 1e-3
    texture = np.fft.irfft2(np.fft.rfft2(rng.normal(size=(3, rows, cols))) / frequency)
    detail = 15 * texture.transpose(1, 2, 0) / texture.std() + rng.normal(0, 3, enlarged.shape)
    return (enlarged + detail).clip(0, 255).astype(np.uint8)


def clip(rows: int, cols: int) -> np.ndarray:
    """The 100 frames of Foreman at this size, with noise."""
    rng = np.random.default_rng(0)
    frames = []
    for frame in td.read_tensor("foreman100").transpose(2, 0, 1):
        enlarged = np.array(Image.fromarray(frame).resize((cols, rows)))
        frames.append(rng.normal(enlarged, 3).clip(0, 255).astype(np.uint8))
    return np.dstack(frames)
