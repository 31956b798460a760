"""The features of an image: the magnitudes of its responses to a bank of Gabor filters.

A Gabor filter is a plane wave under a Gaussian envelope, and responds to strokes of one width and
direction. With x along an image's rows and y down its columns, it is

    g(x, y) = exp(−(x² + y²) / 2σ²) · exp(2πi·f·(x·cos θ + y·sin θ)) / 2πσ²

The bank has one filter for each scale s and orientation o, which both count from 0:

    f = settings.frequency / 2^(s/2)   `frequency`, in cycles per pixel
    θ = π·o / settings.orientations    `angle`
    σ = settings.envelope / f          `sigma`, in pixels

As the envelope is round, g is a function of y times a function of x. So two small matrices apply it
exactly, one on each side of the image.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.threads import map_threads
from ...studies.settings import Settings

IMAGES_PER_TASK = 50  # A thread filters so many at once, which bounds its complex working arrays.


class _Filter(NamedTuple):
    """One Gabor filter. An image's response to it is `down @ image @ across`."""

    down: Array  # (height, height), the convolution in y
    across: Array  # (width, width), the convolution in x


def _convolution_matrix(size: int, frequency: float, sigma: float) -> Array:
    """Return the (size, size) matrix that convolves a vector with a one-dimensional Gabor filter.

    The vector is taken to be zero beyond its ends.
    """
    offsets = np.subtract.outer(np.arange(size), np.arange(size))  # i − j at (i, j)
    wave = np.exp(-0.5 * (offsets / sigma) ** 2 + 2j * np.pi * frequency * offsets)
    matrix: Array = wave / (np.sqrt(2 * np.pi) * sigma)
    return matrix


def _filter_bank(height: int, width: int, settings: Settings) -> list[_Filter]:
    """Return the filters for images of this size, with the orientations running fastest."""
    bank = []
    for scale, orientation in product(range(settings.scales), range(settings.orientations)):
        frequency = settings.frequency / 2 ** (scale / 2)
        angle = np.pi * orientation / settings.orientations
        sigma = settings.envelope / frequency
        down = _convolution_matrix(height, frequency * np.sin(angle), sigma)
        across = _convolution_matrix(width, frequency * np.cos(angle), sigma).T
        bank.append(_Filter(down, across))
    return bank


def _response(pixels: Array, gabor: _Filter) -> Array:
    """Return one filter's complex response to (height, images, width) pixels, in that shape.

    With the axes in this order, each convolution is one matrix product for all the images.
    """
    height, _, width = pixels.shape
    # The pixels are real, so this product can be. Viewed as float64, a complex matrix has the real
    # and the imaginary part of each column side by side, and so then has the product.
    across = np.ascontiguousarray(gabor.across).view(np.float64)  # (width, 2 · width)
    filtered_across = (pixels.reshape(-1, width) @ across).view(np.complex128)
    response: Array = gabor.down @ filtered_across.reshape(height, -1)
    return response.reshape(pixels.shape)


def gabor_features(
    images: Array, settings: Settings, dtype: type[np.floating] = np.float64
) -> Array:
    """Return the (count, height, width, filters) features of (count, height, width) images.

    They are computed in float64, and stored as `dtype`. One that is too large for it is infinite.
    """
    count, height, width = images.shape
    bank = _filter_bank(height, width, settings)
    features = np.empty((count, height, width, len(bank)), dtype)

    def filter_images_from(start: int) -> None:
        """Fill in the features of one task's images."""
        span = slice(start, start + IMAGES_PER_TASK)
        pixels = np.ascontiguousarray(images[span].swapaxes(0, 1), np.float64)
        magnitudes = np.empty((len(bank), *pixels.shape), dtype)  # (filters, height, images, width)
        with np.errstate(over="ignore"):
            for index, gabor in enumerate(bank):
                magnitudes[index] = np.abs(_response(pixels, gabor))
        features[span] = magnitudes.transpose(2, 1, 3, 0)

    starts = range(0, count, IMAGES_PER_TASK)
    map_threads(filter_images_from, starts, size=features.size, label="Gabor features")
    return features
