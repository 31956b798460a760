"""Cross-validate linear classifiers of two digits, with each weight tensor replaced by its CUR.

An image's Gabor features x, flattened, are d = height · width · filters values. A classifier
predicts the first digit, the positive class, if

    ⟨w, x⟩ > ⟨w, m⟩,   with m = (μ₊ + μ₋) / 2.

Here μ₊ and μ₋ are the mean features of the two digits' training images, m is their `midpoint`, and
w is the `weights` that lda.py finds. With the features' shape, w is the paper's weight tensor.

An accuracy is the share of a pair's images that are classified correctly while they are held out.
A random selector has one accuracy for each of its draws, and the tables give their median.

The paper has two middle tensors U. The settings choose one, by default the optimal. The other, the
intersection, makes a much smaller model, so the main selectors are tried with that too.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, Shape, Tensor
from ...base.checks import check_finite, check_rank
from ...base.errors import InputError
from ...base.table import Row, Table, where
from ...base.threads import map_threads
from ...studies.settings import Settings
from ...studies.sweep import Sweep
from .features import features_by_digit
from .lda import Pair, train

UNCOMPRESSED = "uncompressed"  # stands in the column `selector` for the weight tensor itself
INTERSECTION = "intersection"  # the name of that middle tensor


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


class Digits:
    """The features of every digit in the settings, from which any pair's classifiers are trained.

    What the pairs have in common is computed once: each digit's features, and their Gram matrix.
    """

    def __init__(self, images: Array, labels: Array, settings: Settings) -> None:
        """Check the settings against (count, height, width) images, and compute their features."""
        self._settings = settings
        self.shape = weight_shape(images, settings)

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


def weight_shape(images: Array, settings: Settings) -> Shape:
    """Return the shape (height, width, filters) of an image's features, and so of the weights."""
    _, height, width = images.shape
    return height, width, settings.orientations * settings.scales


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
            f"images_per_digit is {count}. Choose a number between folds ({settings.folds}) and "
            f"the {len(indices)} available images of the digit {digit}."
        )
    rng = np.random.default_rng([settings.seed, digit])
    return rng.permutation(indices[:count])


class _Task(NamedTuple):
    """The cross-validation of one pair of digits, which is one thread's work."""

    pair: Sequence[int]  # ascending
    settings: Settings  # with the selectors to try
    ranks: list[int]  # ascending


class _Method(NamedTuple):
    """One way to compress a weight tensor."""

    selector: str
    middle: str


class _PairTables(NamedTuple):
    """The rows of one pair of digits, with a row for each selector and rank."""

    with_chosen_middle: Table  # the settings' own, after a row for the uncompressed classifier
    with_intersection: Table  # of the main selectors alone


def cross_validate(images: Array, labels: Array, settings: Settings) -> dict[str, Table]:
    """Return the four tables of Figure 11, from (count, height, width) images and their labels.

    "accuracy" has `settings.pair`, with every selector at every rank. "pairs" has all the pairs of
    `settings.digits` at the top rank, with the main selectors alone. "intersection_accuracy" and
    "intersection_pairs" have their rows of those two again, with that middle tensor.
    """
    digits = Digits(images, labels, settings)
    every_rank = list(range(1, settings.rank + 1))
    swept_pair = (min(settings.pair), max(settings.pair))
    tasks = [_Task(swept_pair, settings, every_rank)]

    with_main = replace(settings, selectors=_main_selectors(settings))
    pairs = list(combinations(sorted(settings.digits), 2))
    other_pairs = [pair for pair in pairs if pair != swept_pair]
    tasks += [_Task(pair, with_main, [settings.rank]) for pair in other_pairs]

    size = len(tasks) * settings.images_per_digit**2  # A task's work grows with its Gram matrix.
    swept, *others = map_threads(partial(_accuracies, digits), tasks, size=size, label="mnist")
    by_pair = dict(zip(other_pairs, others, strict=True))
    by_pair[swept_pair] = _at_top_rank(swept, settings)

    all_pairs = []
    intersection_pairs = []
    for first, second in pairs:
        tables = by_pair[first, second]
        pair_cells: Row = {"digit_a": first, "digit_b": second}
        all_pairs += [pair_cells | row for row in tables.with_chosen_middle]
        intersection_pairs += [pair_cells | row for row in tables.with_intersection]
    return {
        "accuracy": swept.with_chosen_middle,
        "pairs": all_pairs,
        "intersection_accuracy": swept.with_intersection,
        "intersection_pairs": intersection_pairs,
    }


def _accuracies(digits: Digits, task: _Task) -> _PairTables:
    """Cross-validate one pair of digits, uncompressed and with each method at each rank."""
    pair, settings, ranks = task
    chosen_methods = [_Method(selector, settings.middle) for selector in settings.selectors]
    with_intersection = [_Method(selector, INTERSECTION) for selector in _main_selectors(settings)]
    methods = dict.fromkeys(chosen_methods + with_intersection)  # The two may overlap.

    # Each fold's (draws,) counts of the images that were classified correctly.
    correct_in_full = []
    correct: dict[tuple[_Method, int], list[Array]] = defaultdict(list)  # by method and rank
    for fold in digits.folds(*pair):
        correct_in_full.append(fold.count_correct([fold.weights]))
        sweep = Sweep(fold.weights, settings, ranks)
        for method in methods:
            for rank, counts in _count_correct_by_rank(fold, sweep, method, ranks).items():
                correct[method, rank].append(counts)

    def accuracy(counts_by_fold: list[Array]) -> float:
        totals = sum(counts_by_fold)  # (draws,)
        return float(np.median(totals)) / (2 * settings.images_per_digit)

    def row(method: _Method, rank: int) -> Row:
        return {
            "selector": method.selector,
            "rank": rank,
            "accuracy": accuracy(correct[method, rank]),
            "parameters": parameter_count(digits.shape, rank, method.middle),
        }

    in_full = {
        "selector": UNCOMPRESSED,
        "rank": None,
        "accuracy": accuracy(correct_in_full),
        "parameters": math.prod(digits.shape),
    }
    return _PairTables(
        with_chosen_middle=[
            in_full,
            *(row(method, rank) for method, rank in product(chosen_methods, ranks)),
        ],
        with_intersection=[row(method, rank) for method, rank in product(with_intersection, ranks)],
    )


def _count_correct_by_rank(
    fold: HeldOutFold, sweep: Sweep, method: _Method, ranks: list[int]
) -> dict[int, Array]:
    """Return for each rank how many of the fold's images the CUR of each draw gets right."""
    selector, middle = method
    draws = {rank: list(sweep.solutions(selector, rank, middle)) for rank in ranks}

    # All the CURs are tried at once, which takes one pass over the fold's features.
    approximations = []
    for rank in ranks:
        for solution in draws[rank]:
            approximations.append(sweep.as_fit(solution, selector).reconstruct())
    counts = fold.count_correct(approximations)  # (all ranks' draws,)

    ends = np.cumsum([len(draws[rank]) for rank in ranks])
    return dict(zip(ranks, np.split(counts, ends[:-1]), strict=True))


def _at_top_rank(swept: _PairTables, settings: Settings) -> _PairTables:
    """Return those rows of the swept pair that every other pair has."""
    in_full = where(swept.with_chosen_middle, selector=UNCOMPRESSED)
    at_top_rank = where(swept.with_chosen_middle, rank=settings.rank)
    main = [row for row in at_top_rank if row["selector"] in _main_selectors(settings)]
    return _PairTables(in_full + main, where(swept.with_intersection, rank=settings.rank))


def _main_selectors(settings: Settings) -> tuple[str, ...]:
    """Return the selectors to try on all pairs: TDEIM, or else the first, and the user's own."""
    usual = "tdeim" if "tdeim" in settings.selectors else settings.selectors[0]
    return tuple(name for name in settings.selectors if name == usual or name in settings.custom)


def parameter_count(shape: Shape, rank: int, middle: str) -> int:
    """Return how many values must be stored for the CUR of a weight tensor."""
    height, width, n3 = shape
    in_c_and_r = (height * rank + rank * width) * n3
    in_crossing = rank * rank * n3  # where C and R cross, which is also the size of U
    if middle == INTERSECTION:
        # U is the pseudoinverse of the crossing, so it need not be stored. The model is just the
        # sampled weights, and those in the crossing count once.
        return in_c_and_r - in_crossing
    return in_c_and_r + in_crossing
