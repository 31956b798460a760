"""Every digit's features and their Gram matrix, in float32 if that is precise enough.

Most of the experiment's time goes to inner products of features, and most of its memory to the
features themselves. float32 halves both. lda.py can undo the rounding of the Gram matrix, as long
as that is small beside the ridge which it adds. With a small shrinkage, or with images that barely
differ, it is not, and the features are computed again in float64.
"""

import math
from typing import NamedTuple

import numpy as np

from ...base import memory
from ...base.arrays import Array
from ...base.threads import map_threads
from ...core.tubal.spectrum import scale_exponent, scaled
from ...studies.settings import Settings
from .gabor import gabor_features

# The most that rounding may add to a Gram matrix, as a share of the ridge. About this share of the
# weights' error is left by the last correction in lda.py.
MOST_ROUNDING = 0.003
# With a ridge between these, it and its reciprocal stay far from the ends of float32's range.
LEAST_RIDGE = 1e-15
GREATEST_RIDGE = 1e15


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
