"""Classify pairs of digits by LDA, with the weight tensor replaced by its CUR."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ...base import memory
from ...base.arrays import Array, Tensor
from ...base.checks import check_finite, check_rank
from ...base.errors import InputError
from ...base.table import Table
from ...base.threads import map_threads
from ...studies.settings import Settings
from ...studies.sweep import Sweep
from .gabor import gabor_features
from .lda import dual_coefficients

UNCOMPRESSED = "uncompressed"


@dataclass(frozen=True)
class Fold:
    """A model trained without this fold, and the images of the fold."""

    weights: Tensor
    midpoint: Array  # between the two class means of the training images
    positives: Array
    negatives: Array

    def correct(self, models: Sequence[Tensor]) -> Array:
        """How many of the fold's images each weight tensor gets right."""
        flat = np.reshape(models, (len(models), -1)).T
        threshold = self.midpoint @ flat
        hits = np.vstack([self.positives @ flat > threshold, self.negatives @ flat <= threshold])
        return np.asarray(hits.sum(axis=0))


class Digits:
    """Each digit's features and each block of the Gram matrix are computed once."""

    def __init__(self, images: Array, labels: Array, settings: Settings) -> None:
        self._settings, count = settings, settings.images_per_digit
        self.shape = (*images.shape[1:], settings.orientations * settings.scales)
        digits = sorted({*settings.digits, *settings.pair})
        chosen = [np.flatnonzero(labels == digit)[:count] for digit in digits]
        for digit, members in zip(digits, chosen, strict=True):
            if not settings.folds <= count == len(members):
                raise InputError(
                    f"images_per_digit is {count}. Choose it from folds ({settings.folds}) to the "
                    f"{np.sum(labels == digit)} images that there are of the digit {digit}."
                )
        check_rank(settings.rank, self.shape, "the weight tensor", "--rank")
        memory.require((len(digits) * count, *self.shape), np.uint8, "The Gabor features")
        check_finite(images, "The set of images")
        # Each digit is shuffled once, and a fold is then the same stretch of every digit.
        order = [
            np.random.default_rng([settings.seed, digit]).permutation(members)
            for digit, members in zip(digits, chosen, strict=True)
        ]
        features = gabor_features(images[np.concatenate(order)], settings)
        self._features = dict(zip(digits, features.reshape(len(digits), count, -1), strict=True))
        grams = map_threads(lambda own: own @ own.T, [*self._features.values()], size=features.size)
        self._grams = dict(zip(digits, grams, strict=True))

    def folds(self, first: int, second: int) -> Iterator[Fold]:
        settings, a, b = self._settings, self._features[first], self._features[second]
        across = a @ b.T
        gram = np.block([[self._grams[first], across], [across.T, self._grams[second]]])
        positive = np.arange(len(gram)) < len(a)
        fold_of = np.tile(np.arange(len(a)) * settings.folds // len(a), 2)

        used = fold_of != np.arange(settings.folds)[:, None]
        # The weights and the midpoint, as combinations of the training images. The classes are
        # the same size.
        duals = dual_coefficients(gram, positive, used, settings.shrinkage, a.shape[1])
        mixes = np.stack([duals, used / used.sum(axis=1)[:, None]], axis=1).reshape(-1, len(gram))
        models = mixes[:, positive] @ a + mixes[:, ~positive] @ b
        for fold, (weights, midpoint) in enumerate(models.reshape(settings.folds, 2, -1)):
            held = slice(*np.searchsorted(fold_of[positive], [fold, fold + 1]))
            yield Fold(weights.reshape(self.shape), midpoint, a[held], b[held])


def _accuracies(digits: Digits, pair: Sequence[int], settings: Settings, ranks: list[int]) -> Table:
    correct: dict[tuple[str, int | None], list[Array]] = defaultdict(list)
    for fold in digits.folds(*sorted(pair)):
        correct[UNCOMPRESSED, None].append(fold.correct([fold.weights]))
        sweep = Sweep(fold.weights, settings, ranks)
        for selector in settings.selectors:
            # From the top down, so that nested picks share the first projection.
            found = {rank: list(sweep.solutions(selector, rank)) for rank in ranks[::-1]}
            fits = (sweep.as_fit(each, selector) for rank in ranks for each in found[rank])
            counts = iter(fold.correct([fit.reconstruct() for fit in fits]))
            for rank in ranks:
                correct[selector, rank].append(np.array([next(counts) for _ in found[rank]]))
    height, width, tubes = digits.shape
    return [
        {
            "selector": selector,
            "rank": r,
            "accuracy": float(np.median(sum(hits))) / (2 * settings.images_per_digit),
            "parameters": tubes * ((height + width + r) * r if r else height * width),
        }
        for (selector, r), hits in correct.items()
    ]


def cross_validate(images: Array, labels: Array, settings: Settings) -> dict[str, Table]:
    """Return the tables "accuracy", of one pair at each rank, and "pairs", of all at the top."""
    digits = Digits(images, labels, settings)
    shown = "tdeim" if "tdeim" in settings.selectors else settings.selectors[0]
    pairs = list(combinations(sorted(settings.digits), 2))
    jobs = [(settings.pair, settings, [*range(1, settings.rank + 1)])]
    jobs += [(pair, replace(settings, selectors=(shown,)), [settings.rank]) for pair in pairs]
    size = len(jobs) * settings.images_per_digit**2
    swept, *each = map_threads(
        lambda job: _accuracies(digits, *job), jobs, size=size, label="mnist"
    )
    named = zip(pairs, each, strict=True)
    table = [{"digit_a": a, "digit_b": b} | row for (a, b), rows in named for row in rows]
    return {"accuracy": swept, "pairs": table}
