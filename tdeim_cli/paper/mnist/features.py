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
from ...studies.settings import Settings
from .gabor import gabor_features

# The most that rounding may add to a Gram matrix, as a share of the ridge. After lda.py has refined
# the weights, they are off by less than its square.
MOST_ROUNDING = 0.003


class DigitFeatures(NamedTuple):
    """The images of one digit, with d features each."""

    samples: Array  # (images, d)
    gram: Array  # (images, images): the inner products of all pairs of samples


def features_by_digit(images: Array, settings: Settings) -> list[DigitFeatures]:
    """Return the features of (digits, images_per_digit, height, width) images."""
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
    with np.errstate(all="ignore"):  # `_is_precise_enough` finds an overflow.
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

    # The ridge is shrinkage · trace(S) / d. That trace sums ‖x − μ‖² over the pair's 2 · count
    # samples, and ‖x − μ‖² is on average half of ‖xᵢ − xⱼ‖². The median stands in for the average,
    # as a huge sample raises the ridge only in the folds that train on it.
    squared_distances = energies[:, None] + energies - 2 * gram  # (count, count)
    ridge = shrinkage * count * np.median(squared_distances) / d

    # An inner product is off by about eps of the largest energy, or by what its d terms lose to
    # underflow. A matrix of such independent errors has a norm of about √count times as much.
    limits = np.finfo(digit.gram.dtype)
    entry_error = max(limits.eps * energies.max(), d * limits.smallest_normal)
    rounding = math.sqrt(count) * entry_error
    return bool(rounding < MOST_ROUNDING * ridge)
