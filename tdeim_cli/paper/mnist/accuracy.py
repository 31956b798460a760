"""Cross-validate the classifiers, with each weight tensor replaced by its tubal CUR.

An accuracy is the share of a pair's images that are classified rightly while they are held out. A
random selector has one accuracy for each of its draws, and the tables give their median.

The paper has two middle tensors U. The settings choose one, by default the optimal. The other, the
intersection, makes a much smaller model, so one selector is always tried with that as well.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, Shape
from ...base.table import Row, Table, where
from ...base.threads import map_threads
from ...studies.settings import Settings
from ...studies.sweep import Sweep
from .classifier import Digits, HeldOutFold

UNCOMPRESSED = "uncompressed"  # stands in the column `selector` for the weight tensor itself
INTERSECTION = "intersection"  # the name of that middle tensor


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
    with_intersection: Table  # of the main selector alone


def _main_selector(settings: Settings) -> str:
    """Return TDEIM, or the first selector if TDEIM is not run."""
    return "tdeim" if "tdeim" in settings.selectors else settings.selectors[0]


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


def parameter_count(shape: Shape, rank: int, middle: str) -> int:
    """Return how many values must be stored for the CUR of a weight tensor."""
    height, width, tubes = shape
    in_c_and_r = (height * rank + rank * width) * tubes
    in_crossing = rank * rank * tubes  # where C and R cross, which is also the size of U
    if middle == INTERSECTION:
        # U is the pseudoinverse of the crossing, so it need not be stored. The model is just the
        # sampled weights, and those in the crossing count once.
        return in_c_and_r - in_crossing
    return in_c_and_r + in_crossing


def _accuracies(digits: Digits, task: _Task) -> _PairTables:
    """Cross-validate one pair of digits, uncompressed and with each method at each rank."""
    pair, settings, ranks = task
    chosen_methods = [_Method(selector, settings.middle) for selector in settings.selectors]
    with_intersection = _Method(_main_selector(settings), INTERSECTION)
    methods = dict.fromkeys([*chosen_methods, with_intersection])  # The last may be a repeat.

    # Each fold's (draws,) counts of the images that were classified rightly.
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
        with_intersection=[row(with_intersection, rank) for rank in ranks],
    )


def _at_top_rank(swept: _PairTables, settings: Settings) -> _PairTables:
    """Return those rows of the swept pair that every other pair has."""
    in_full = where(swept.with_chosen_middle, selector=UNCOMPRESSED)
    main = where(swept.with_chosen_middle, selector=_main_selector(settings), rank=settings.rank)
    return _PairTables(in_full + main, where(swept.with_intersection, rank=settings.rank))


def cross_validate(images: Array, labels: Array, settings: Settings) -> dict[str, Table]:
    """Return the four tables of Figure 11, from (count, height, width) images and their labels.

    "accuracy" has `settings.pair`, with every selector at every rank. "pairs" has all the pairs of
    `settings.digits` at the top rank, with the main selector alone. "intersection_accuracy" and
    "intersection_pairs" have the main selector's rows of those two again, with that middle tensor.
    """
    digits = Digits(images, labels, settings)
    every_rank = list(range(1, settings.rank + 1))
    swept_pair = (min(settings.pair), max(settings.pair))
    tasks = [_Task(swept_pair, settings, every_rank)]

    with_one_selector = replace(settings, selectors=(_main_selector(settings),))
    pairs = list(combinations(sorted(settings.digits), 2))
    other_pairs = [pair for pair in pairs if pair != swept_pair]
    tasks += [_Task(pair, with_one_selector, [settings.rank]) for pair in other_pairs]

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
