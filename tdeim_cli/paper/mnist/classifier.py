"""Linear classifiers that tell two digits apart, one for each fold of a cross-validation.

An image's Gabor features x, flattened, are d = height · width · filters values. A classifier says
that the image shows the first digit, the positive class, if

    ⟨w, x⟩ > ⟨w, m⟩,   with m = (μ₊ + μ₋) / 2.

Here μ₊ and μ₋ are the mean features of the two digits' training images, m is their `midpoint`, and
w is the `weights` that lda.py finds. With the features' shape, w is the paper's weight tensor.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array, Tensor
from ...base.checks import check_finite, check_rank
from ...base.errors import InputError
from ...studies.settings import Settings
from .features import features_by_digit
from .lda import Pair, train


@dataclass(frozen=True)
class HeldOutFold:
    """The images of one fold, and the classifier that was trained on all the other folds."""

    weights: Tensor  # w, as (height, width, filters)
    midpoint: Array  # m, (d,)
    positives: Array  # the features of the fold's images of the first digit, (images, d)
    negatives: Array  # those of the second digit, (images, d)

    def count_correct(self, weight_tensors: Sequence[Tensor]) -> Array:
        """Return how many of the fold's images each tensor gets right, when it is used as w."""
        # With w in another type than theirs, the products would copy the features.
        tensors = np.array(weight_tensors, self.positives.dtype)
        w = tensors.reshape(len(tensors), -1).T  # (d, tensors)
        thresholds = self.midpoint @ w  # (tensors,)
        true_positives = self.positives @ w > thresholds  # (images, tensors)
        true_negatives = self.negatives @ w <= thresholds
        counts: Array = true_positives.sum(axis=0) + true_negatives.sum(axis=0)
        return counts


def _choose_images(labels: Array, digit: int, settings: Settings) -> Array:
    """Return the indices of a digit's first `images_per_digit` images, shuffled.

    After this one shuffle, a fold can be the same span of every digit's images.
    """
    count = settings.images_per_digit
    indices = np.flatnonzero(labels == digit)
    if len(indices) < settings.folds:
        raise InputError(
            f"There are {len(indices)} images of the digit {digit}, which is fewer than the "
            f"{settings.folds} folds. Leave it out of digits, or give more images."
        )
    if not settings.folds <= count <= len(indices):
        raise InputError(
            f"images_per_digit is {count}. Choose it from folds ({settings.folds}) to the "
            f"{len(indices)} images that there are of the digit {digit}."
        )
    rng = np.random.default_rng([settings.seed, digit])
    return rng.permutation(indices[:count])


class Digits:
    """The features of every digit in the settings, from which any pair's classifiers are trained.

    What the pairs have in common is computed once: each digit's features, and their Gram matrix.
    """

    def __init__(self, images: Array, labels: Array, settings: Settings) -> None:
        """Check the settings against (count, height, width) images, and compute their features."""
        self._settings = settings
        _, height, width = images.shape
        filters = settings.orientations * settings.scales
        self.shape = (height, width, filters)  # of an image's features, and so of a weight tensor

        digits = sorted({*settings.digits, *settings.pair})
        chosen = np.array([_choose_images(labels, digit, settings) for digit in digits])
        check_rank(settings.rank, self.shape, "the weight tensor")
        check_finite(images, "The set of images")
        features = features_by_digit(images[chosen], settings)
        self._features = dict(zip(digits, features, strict=True))

    def folds(self, first: int, second: int) -> Iterator[HeldOutFold]:
        """Yield the folds of two digits, whose images together are the n samples.

        Each fold has equally many images of both digits.
        """
        fold_count = self._settings.folds
        image_count = self._settings.images_per_digit
        # Which fold each of a digit's images belongs to, such as 0, 0, 1, 1, 2, 2.
        fold_of_image = np.arange(image_count) * fold_count // image_count
        fold_of_sample = np.tile(fold_of_image, 2)  # (n,)
        training = fold_of_sample != np.arange(fold_count)[:, None]  # (folds, n)

        pair = Pair(self._features[first], self._features[second])
        classifiers = train(pair, training, self._settings.shrinkage)
        for fold, (weights, midpoint) in enumerate(classifiers):
            start, stop = np.searchsorted(fold_of_image, [fold, fold + 1])
            yield HeldOutFold(
                weights=weights.reshape(self.shape),
                midpoint=midpoint,
                positives=self._features[first].samples[start:stop],
                negatives=self._features[second].samples[start:stop],
            )
