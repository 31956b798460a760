"""The magnitudes of a bank of Gabor filters."""

from itertools import product

import numpy as np

from ...base.arrays import Array
from ...base.threads import map_threads
from ...studies.settings import Settings

BATCH = 50  # images


def _convolution(size: int, frequency: float, sigma: float) -> Array:
    """The matrix that convolves with a Gaussian-windowed wave, zero beyond the edges."""
    offsets = np.subtract.outer(np.arange(size), np.arange(size))
    wave = np.exp(-0.5 * (offsets / sigma) ** 2 + 2j * np.pi * frequency * offsets)
    result: Array = wave / (np.sqrt(2 * np.pi) * sigma)
    return result


def gabor_features(images: Array, settings: Settings) -> Array:
    """(count, height, width) to (count, height, width, channels), orientations running fastest.

    A filter with a round envelope is separable, so it is applied exactly by two small matrices.
    """
    count, height, width = images.shape
    filters = []
    for scale, turn in product(range(settings.scales), range(settings.orientations)):
        frequency = settings.frequency / 2 ** (scale / 2)
        angle, sigma = np.pi * turn / settings.orientations, settings.envelope / frequency
        down = _convolution(height, frequency * np.sin(angle), sigma)
        filters.append((down, _convolution(width, frequency * np.cos(angle), sigma).T))
    features = np.empty((count, height, width, len(filters)))

    def fill(start: int) -> None:
        batch = images[start : start + BATCH].astype(np.complex128)
        channels = [np.abs(down @ batch @ across) for down, across in filters]
        features[start : start + BATCH] = np.moveaxis(np.array(channels), 0, -1)

    map_threads(fill, range(0, count, BATCH), size=features.size, label="Gabor features")
    return features
