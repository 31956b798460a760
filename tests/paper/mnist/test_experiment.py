from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import tdeim_cli as td
from tdeim_cli.base.table import column, where
from tdeim_cli.paper.mnist import inference
from tdeim_cli.paper.mnist.cross_validation import Digits, cross_validate, parameter_count
from tdeim_cli.paper.mnist.experiment import FIGURE_11, LIGHTER_MODEL
from tdeim_cli.studies.results import Results
from tdeim_cli.studies.settings import load_settings
from tests import reference

RESULTS = Path(__file__).parents[3] / "results"
COMMITTED = Results(RESULTS, RESULTS)


@pytest.mark.parametrize(("shape", "rank"), [((28, 28, 32), 15), ((5, 9, 2), 5), ((4, 3, 1), 1)])
def test_with_the_intersection_the_model_is_just_the_sampled_weights(shape, rank):
    is_sampled = np.zeros(shape, bool)
    is_sampled[:rank] = is_sampled[:, :rank] = True
    assert parameter_count(shape, rank, "intersection") == is_sampled.sum()


def approximations_by_definition(weights, rank):
    """The CUR with the optimal middle tensor, and the one with the intersection."""
    fit = td.cur(weights, rank)
    c, r = fit.C, fit.R
    optimal = reference.product(reference.pseudoinverse(c), weights, reference.pseudoinverse(r))
    intersection = reference.pseudoinverse(c[fit.rows])
    return [reference.product(c, middle, r) for middle in (optimal, intersection)]


def test_each_middle_tensor_gets_the_accuracy_of_its_definition(rng):
    settings = replace(
        load_settings("mnist"), images_per_digit=30, folds=3, scales=1, digits=(1, 7), rank=4
    )
    images, labels = rng.random((60, 6, 6)), np.tile([1, 7], 30)
    correct = np.zeros((4, 2))  # by rank and middle tensor
    for fold in Digits(images, labels, settings).folds(1, 7):
        for rank in range(1, 5):
            correct[rank - 1] += fold.count_correct(
                approximations_by_definition(fold.weights, rank)
            )
    optimal, intersection = (correct.T / 60).tolist()
    assert optimal != intersection  # Otherwise a mix-up of the two would pass.

    tables = cross_validate(images, labels, settings)
    assert column(where(tables["accuracy"], selector="tdeim"), "accuracy") == optimal
    assert column(tables["intersection_accuracy"], "accuracy") == intersection


def test_the_verdict_on_the_lighter_model_has_both_middle_tensors():
    finding = LIGHTER_MODEL.finding(COMMITTED)
    assert finding.verdict == "differs in part"
    assert all(count in finding.ours for count in ("25,088", "34,080", "19,680"))


@pytest.mark.parametrize("name", ["pairs", "intersection_pairs"])
def test_figure_11_needs_every_pair_with_each_middle_tensor(name):
    tables = FIGURE_11.tables(COMMITTED)
    assert FIGURE_11.judge(tables).verdict == "reproduced"
    where(tables[name], selector="tdeim")[7]["accuracy"] = 0.9795
    assert FIGURE_11.judge(tables).verdict == "differs in part"


@pytest.mark.parametrize("shape", [(5, 4, 6), (3, 4, 5), (4, 4, 1)])
def test_the_multiplications_are_those_of_a_scoring_that_gives_the_right_score(rng, shape):
    height, width, n3 = shape
    left, right = rng.normal(size=(height, 2, n3)), rng.normal(size=(2, width, n3))
    features = rng.normal(size=shape)
    score = count = 0
    for f in range(n3 // 2 + 1):
        is_real = 2 * f % n3 == 0
        a, r, x = (np.fft.fft(tensor)[:, :, f] for tensor in (left, right, features))
        projected = x @ r.conj().T
        score += (1 if is_real else 2) * np.vdot(a, projected).real / n3
        count += x.size * len(r) * (1 if is_real else 4) + a.size * (1 if is_real else 2)
    assert score == pytest.approx(np.vdot(reference.product(left, right), features))
    assert inference.multiplications(shape, 2) == count


@pytest.mark.parametrize(("count", "verdict"), [(99, "reproduced"), (100, "differs")])
def test_inference_is_faster_only_with_fewer_multiplications(count, verdict):
    table = [{"rank": None, "multiplications": 100}, {"rank": 1, "multiplications": count}]
    assert inference.judge({"operations": table}).verdict == verdict
