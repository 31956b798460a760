"""Compute every digit's Gabor features, and their Gram matrix.

The features of an image are the magnitudes of its responses to a bank of Gabor filters.
A Gabor filter is a plane wave under a Gaussian envelope, and responds to strokes of one width and
direction. With x along an image's rows and y down its columns, it is

    g(x, y) = exp(−(x² + y²) / 2σ²) · exp(2πi·f·(x·cos θ + y·sin θ)) / 2πσ²

The bank has one filter for each scale s and orientation o, which both count from 0:

    f = settings.frequency / 2^(s/2)   `frequency`, in cycles per pixel
    θ = π·o / settings.orientations    `angle`
    σ = settings.envelope / f          `sigma`, in pixels

As the envelope is round, g is a function of y times a function of x. So two small matrices apply it
exactly, one on each side of the image.

Most of the experiment's time goes to inner products of features, and most of its memory to the
features themselves. float32 halves both. lda.py can undo the rounding of the Gram matrix, as long
as that is small beside the ridge which it adds. With a small shrinkage, or with images that barely
differ, it is not, and the features are computed again in float64.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from ...base import memory
from ...base.arrays import Array
from ...base.threads import map_threads
from ...core.tubal.spectrum import scale_exponent, scaled
from ...studies.settings import Settings

# The most that rounding may add to a Gram matrix, as a share of the ridge. About this share of the
# weights' error is left by the last correction in lda.py.
MOST_ROUNDING = 0.003
# With a ridge between these, it and its reciprocal stay far from the ends of float32's range.
LEAST_RIDGE = 1e-15
GREATEST_RIDGE = 1e15

IMAGES_PER_TASK = 50  # A thread filters so many at once, which bounds its complex working arrays.


class DigitFeatures(NamedTuple):
    """The images of one digit, with d features each."""

    samples: Array  # (images, d)
    gram: Array  # (images, images): the inner products of all pairs of samples


def features_by_digit(images: Array, settings: Settings) -> list[DigitFeatures]:
    """Return the features of (digits, images_per_digit, height, width) images.

    The images are first scaled by a power of two to at most 1, so that no product overflows or
    underflows. That changes no classifier's decision.
    """
    images = scaled(images, scale_exponent(images))
    digits = _computed_in(np.float32, images, settings)
    if all(_is_precise_enough(digit, settings.shrinkage) for digit in digits):
        return digits
    del digits  # This makes room for the larger ones.
    return _computed_in(np.float64, images, settings)


def _computed_in(
    dtype: type[np.floating], images: Array, settings: Settings
) -> list[DigitFeatures]:
    """Return the features in this type, or raise an InputError if they would not fit in memory."""
    digit_count, images_per_digit, height, width = images.shape
    all_images = images.reshape(-1, height, width)
    shape = (*all_images.shape, settings.orientations * settings.scales)
    size = math.prod(shape) * np.dtype(dtype).itemsize
    remedy = "Choose fewer digits, or a lower images_per_digit."
    memory.require_bytes(size, shape, "The set of Gabor features", remedy)

    features = gabor_features(all_images, settings, dtype)
    by_digit = list(features.reshape(digit_count, images_per_digit, -1))
    return map_threads(_with_gram_matrix, by_digit, size=features.size)


def _with_gram_matrix(samples: Array) -> DigitFeatures:
    with np.errstate(all="ignore"):  # Extreme filters may overflow float32, which is then not used.
        return DigitFeatures(samples, gram=samples @ samples.T)


def _is_precise_enough(digit: DigitFeatures, shrinkage: float) -> bool:
    """Return whether the rounding of a digit's Gram matrix is small beside the ridge.

    Both are rough estimates, for a pair of digits that are both like this one.
    """
    if not np.isfinite(digit.gram).all():
        return False
    count, d = digit.samples.shape
    gram = digit.gram.astype(np.float64)
    energies = gram.diagonal()  # ‖xᵢ‖²

    # The median stands in for the mean, as a huge sample raises the ridge only in the folds that
    # train on it.
    squared_distances = energies[:, None] + energies - 2 * gram  # ‖xᵢ − xⱼ‖², (count, count)
    scatter_per_sample = np.median(squared_distances) / 2  # ‖x − μ‖² is on average half of those.
    trace = 2 * count * scatter_per_sample  # of S in lda.py, which sums over both digits
    ridge = shrinkage * trace / d

    # An inner product is off by about eps of the largest energy. A matrix of such independent
    # errors has a norm of about √count times as much.
    rounding = math.sqrt(count) * np.finfo(digit.gram.dtype).eps * energies.max()
    return bool(LEAST_RIDGE < ridge < GREATEST_RIDGE and rounding < MOST_ROUNDING * ridge)


# The Gabor filters.


class _Filter(NamedTuple):
    """One Gabor filter. An image's response to it is `down @ image @ across`."""

    down: Array  # (height, height), the convolution in y
    across: Array  # (width, width), the convolution in x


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


def _convolution_matrix(size: int, frequency: float, sigma: float) -> Array:
    """Return the (size, size) matrix that convolves a vector with a one-dimensional Gabor filter.

    The vector is taken to be zero beyond its ends.
    """
    offsets = np.subtract.outer(np.arange(size), np.arange(size))  # i − j at (i, j)
    wave = np.exp(-0.5 * (offsets / sigma) ** 2 + 2j * np.pi * frequency * offsets)
    matrix: Array = wave / (np.sqrt(2 * np.pi) * sigma)
    return matrix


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
