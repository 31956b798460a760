import tracemalloc

import numpy as np
import pytest

import tdeim_cli as td
from tdeim_cli.core.factors.picks import Picks
from tdeim_cli.core.factors.scoring import fast_scorer
from tdeim_cli.core.tubal.spectrum import spectrum_of
from tdeim_cli.datasets.formulas import synthetic
from tests import reference

MIDDLES = ["optimal", "factored", "intersection"]
# Wide and tall, with one slice, a photograph's two, several to a batch, and several blocks of G.
SHAPES = [(26, 30, 1), (26, 30, 3), (30, 26, 4), (12, 15, 9), (200, 210, 2), (230, 110, 3)]


def evaluator(x, rank, middle="optimal"):
    return fast_scorer(spectrum_of(x), middle, rank, reference.optimal_error(x, rank))


def random_draws(rng, x, counts):
    m, n, _ = x.shape
    return [Picks(rng.permutation(m)[:rows], rng.permutation(n)[:cols]) for rows, cols in counts]


def error_by_definition(x, picks, middle):
    if middle != "intersection":
        return reference.cur_error(x, *picks)
    c, r = x[:, picks.cols], x[picks.rows]
    return np.linalg.norm(x - reference.product(c, reference.pseudoinverse(c[picks.rows]), r))


@pytest.mark.parametrize("middle", MIDDLES)
@pytest.mark.parametrize("shape", SHAPES)
def test_a_fast_evaluation_is_the_error_by_the_definition(rng, shape, middle):
    x = rng.normal(size=shape)
    draws = random_draws(rng, x, [(8, 8), (1, 1), (3, 3), (8, 8), (2, 5), (3, 3), (6, 4)] * 4)
    for picks, result in zip(draws, evaluator(x, 8, middle)(draws), strict=True):
        assert result.error == pytest.approx(error_by_definition(x, picks, middle), rel=1e-9)


@pytest.mark.parametrize("kind", ["smooth", "photograph"])
def test_a_fast_evaluation_is_the_error_of_the_fit(rng, kind):
    x = synthetic((130, 140, 4), 1) if kind == "smooth" else td.read_tensor("hopper")[::4, ::4]
    draws = random_draws(rng, x, [(1, 1), (3, 3), (8, 8)])
    for picks, (error, rounding) in zip(draws, evaluator(x, 8)(draws), strict=True):
        fit = td.cur(x, rows=picks.rows, cols=picks.cols)
        assert error == pytest.approx(fit.abs_error, rel=1e-7, abs=rounding)


@pytest.mark.parametrize("middle", ["optimal", "intersection"])
@pytest.mark.parametrize("shape", [*SHAPES, (20, 24, 1500)])
def test_an_error_is_the_same_to_the_last_digit_alone_and_among_others(rng, shape, middle):
    x = rng.normal(size=shape)
    evaluate = fast_scorer(spectrum_of(x), middle, 9, least_error=np.inf)
    draws = random_draws(rng, x, [(9, 9), (2, 2), (5, 5)] * 8)
    together = evaluate(draws)
    assert together == evaluate(draws[::-1])[::-1]
    assert together[:6] == [evaluate([picks])[0] for picks in draws[:6]]


@pytest.mark.parametrize("middle", MIDDLES)
@pytest.mark.parametrize("difference", [1e-10, 1e-8, 1e-6])
def test_only_the_nearly_dependent_picks_get_no_fast_evaluation(rng, difference, middle):
    x = rng.normal(size=(26, 30, 6))
    x[1] = x[0] + difference * x[1]
    dependent, sound = (Picks(np.arange(3) + first, np.arange(3)) for first in (0, 2))
    before, refused, after = evaluator(x, 3, middle)([sound, dependent, sound])
    assert refused is None
    assert before == after
    assert before.error == pytest.approx(error_by_definition(x, sound, middle))


@pytest.mark.parametrize("seed", range(8))
def test_an_error_that_is_returned_is_accurate_however_close_the_picks(seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(40, 44, 3)).cumsum(0).cumsum(1).cumsum(seed % 2).cumsum(0)
    draws = random_draws(rng, x, [(rank, rank) for rank in range(1, 25)])
    results = fast_scorer(spectrum_of(x), "optimal", 24, least_error=np.inf)(draws)
    assert results[0] is not None
    assert results[-1] is None
    for picks, result in zip(draws, results, strict=True):
        if result is not None:
            fit = td.cur(x, rows=picks.rows, cols=picks.cols)
            assert result.error == pytest.approx(np.linalg.norm(x - fit.reconstruct()), rel=1e-8)


@pytest.mark.parametrize("middle", MIDDLES)
@pytest.mark.parametrize("kind", ["black bars", "grey as colour", "zeros"])
def test_blank_and_repeated_slices_get_a_fast_evaluation(rng, kind, middle):
    x = rng.normal(size=(20, 24, 3))
    if kind == "black bars":
        x[:3] = x[:, :2] = 2
    elif kind == "zeros":
        x[:3] = x[:, :2] = 0
    else:
        x = x[:, :, [0, 0, 0]]
    picks = Picks(np.array([9, 0, 2, 12, 1]), np.array([1, 7, 0, 20, 15]))
    (result,) = evaluator(x, 5, middle)([picks])
    assert result.error == pytest.approx(error_by_definition(x, picks, middle))


@pytest.mark.parametrize("shape", [(20_000, 10, 4), (10, 20_000, 4)])
def test_a_long_tensor_needs_no_gram_matrix_of_its_long_side(rng, shape):
    x = rng.normal(size=shape)
    evaluate = fast_scorer(spectrum_of(x), "optimal", 3, least_error=np.inf)
    draws = random_draws(rng, x, [(3, 3)] * 200)
    tracemalloc.start()
    results = evaluate(draws)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert None not in results
    assert peak < 3 * x.nbytes


def test_a_crossing_that_is_only_rounding_in_some_fourier_slices_gets_no_fast_evaluation(rng):
    x = rng.normal(size=(10, 12, 7))
    x[2, 3] = 1 + np.finfo(float).eps * rng.integers(3, size=7)  # all but a static pixel
    assert evaluator(x, 1, "intersection")([Picks(np.array([2]), np.array([3]))]) == [None]


def test_a_smooth_tensor_gets_the_true_error_of_picks_in_its_blank_border():
    x = synthetic((170, 180, 4), 1)
    x[:5] = 0
    evaluate = evaluator(x, 4)
    blank, sound = evaluate([Picks(np.array([row]), np.array([60])) for row in (0, 9)])
    assert blank is None or blank.error == pytest.approx(np.linalg.norm(x))
    assert sound.error == pytest.approx(reference.cur_error(x, [9], [60]))
