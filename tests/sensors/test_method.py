"""Each step against its definition, with the covariance formed in full."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tdeim_cli as td
from tdeim_cli.base.checks import with_gaps
from tdeim_cli.core.tubal.transform import RealFourier
from tdeim_cli.sensors import by_regression
from tdeim_cli.sensors.cross_validation import Fold
from tdeim_cli.sensors.greedy import greedy_picks
from tdeim_cli.sensors.model import impute_anomalies
from tdeim_cli.sensors.options import Constraints
from tdeim_cli.sensors.regression import Covariance, Regression
from tdeim_cli.sensors.training import training_of
from tests import reference

NONE = np.array([], int)


def explained(covariances, weights, rows):
    among = covariances[:, rows][:, :, rows]
    told = covariances[:, :, rows] @ np.linalg.solve(among, covariances[:, rows])
    return weights @ np.trace(told, 0, 1, 2).real


def exact_picks(covariances, weights, count, keep=(), avoid=()):
    picks = list(keep)
    while len(picks) < count:
        free = sorted(set(range(covariances.shape[1])) - {*avoid, *picks})
        picks.append(max(free, key=lambda place: explained(covariances, weights, [*picks, place])))
    return picks


@pytest.mark.parametrize("shape", [(30, 7, 3), (8, 20, 4), (90, 12, 2), (20, 100, 1)])
def test_each_greedy_pick_lowers_the_unexplained_variance_most(rng, shape):
    fourier = RealFourier(shape[2:])
    factors, weights = fourier.forward(rng.normal(size=shape)), fourier.weights
    expected = exact_picks(factors @ factors.conj().mT, weights, 5, keep=[2], avoid=[0])
    request = Constraints(5, keep=np.array([2]), avoid=np.array([0]))
    assert greedy_picks(factors, weights, request).tolist() == expected


def test_picks_from_a_sketch_leave_about_as_little_as_exact_ones(rng):
    """There are more picks than one sketch has directions."""
    where = np.sort(rng.random(400))
    kernel = np.exp(-np.abs(where[:, None] - where) / 0.3)
    factor = np.linalg.cholesky(kernel)
    one = np.ones(1)
    picks = greedy_picks(factor[None], one, Constraints(120, NONE, NONE)).tolist()
    residual = kernel.copy()
    for _ in picks:
        place = np.argmax((residual**2).sum(axis=0) / np.maximum(residual.diagonal(), 1e-9))
        residual -= np.outer(residual[place], residual[place]) / residual[place, place]
    assert kernel.trace() - explained(kernel[None], one, picks) < 1.03 * residual.trace()


def test_once_all_is_explained_the_places_that_vary_most_come_next():
    factor = np.array([1.0, 2, 9, 3, 8, 7])[None, :, None]
    picks = greedy_picks(factor, np.ones(1), Constraints(4, np.array([0]), NONE))
    assert picks.tolist() == [0, 2, 4, 5]


def test_more_picks_than_the_samples_can_tell_apart_do_not_huddle():
    where = np.linspace(0, 1, 200)
    factor = np.stack([np.cos(np.pi * k * where) for k in range(6)], axis=1)
    picks = greedy_picks(factor[None], np.ones(1), Constraints(18, NONE, NONE))
    assert np.histogram(where[picks[6:]], bins=4, range=(0, 1))[0].min() >= 2


@pytest.mark.parametrize("shrinkage", [0, 0.3, 1])
def test_the_covariance_is_that_of_the_samples_that_are_not_held_out(rng, shrinkage):
    x = rng.uniform(0.5, 1, (7, 9, 4))  # Its power of two is 0.
    training = np.delete(x, [3, 4], axis=1)
    anomalies = np.fft.fft(training - training.mean(axis=1, keepdims=True)).transpose(2, 0, 1)
    own = anomalies @ anomalies.conj().mT
    pooled = own.mean(axis=0)
    powers = np.var(np.fft.fft(x), axis=1).sum(axis=0)  # These are taken from all samples.
    powers /= powers.mean()
    expected = (1 - shrinkage) * own + shrinkage * powers[:, None, None] * pooled

    columns = Covariance(training_of(with_gaps(x), False), slice(3, 5)).columns(np.array([5, 1]))
    assert_allclose(columns.shrunk(shrinkage), expected[:3][:, :, [5, 1]], atol=1e-12)


def test_the_residual_at_each_count_is_that_of_a_ridge_regression_on_so_many_rows(rng):
    fourier = RealFourier((3,))
    factors = fourier.forward(rng.normal(size=(8, 12, 3)))
    covariance, truth = factors @ factors.conj().mT, fourier.forward(rng.normal(size=(8, 2, 3)))
    rows = np.array([6, 0, 3])
    regression = Regression(covariance[:, :, rows], rows, ridge=0.1)
    residuals = [residual.copy() for residual in regression.residuals(truth)]
    for count, residual in enumerate(residuals, start=1):
        some = rows[:count]
        among = covariance[:, some][:, :, some] * (1 + 0.1 * np.eye(count))
        estimate = covariance[:, :, some] @ np.linalg.solve(among, truth[:, some])
        assert_allclose(residual, truth - estimate, atol=1e-12)
    assert len(residuals) == 3
    squares = np.sum(np.abs([truth, *residuals]) ** 2, axis=3).swapaxes(0, 1)
    assert_allclose(regression.squared_residuals(truth), squares)
    assert_allclose(regression.residual(truth), residuals[-1], atol=1e-12)


@pytest.mark.parametrize("share_missing", [0, 0.2])
def test_a_fold_counts_the_known_cells_of_the_unmeasured_places(rng, share_missing):
    x = np.ma.MaskedArray(rng.uniform(0.5, 0.8, (5, 8, 6)), rng.random((5, 8, 6)) < share_missing)
    past = training_of(with_gaps(x), False)
    filled = past.anomalies + past.mean[:, None]
    departures = x[:, 2:4] - np.delete(filled, [2, 3], axis=1).mean(axis=1, keepdims=True)
    fold = Fold(past, slice(2, 4))
    expected = (departures**2).sum(axis=(1, 2)) * [1, 0, 1, 1, 1]
    assert_allclose(fold.squared_errors(fold.truth, np.array([1])), expected)


def test_the_subset_stands_for_all_unmeasured_places(rng):
    x = rng.normal(size=(2000, 6, 2)) * rng.lognormal(0, 1.5, (2000, 1, 1))
    past = training_of(with_gaps(x), False)
    measured = np.argsort(past.variances)[-3:]
    places, weights = by_regression._subset(past, measured)
    assert len(places) <= 300
    assert not set(places) & set(measured)
    unmeasured = np.delete(past.variances, measured).sum()
    assert weights @ past.variances[places] == pytest.approx(unmeasured, rel=0.01)


def test_missing_readings_get_their_conditional_mean(rng):
    factor = rng.normal(size=(3, 9, 4))
    kernel = reference.product(factor, td.ttranspose(factor))
    y, gaps = rng.normal(size=(3, 1, 4)), np.array([[1, 1, 1, 1], [0, 1, 0, 0], [0, 0, 1, 1]], bool)
    k, flat, known = reference.circulant(kernel), y[:, 0].T.ravel(), ~gaps.T.ravel()
    expected = k[:, known] @ np.linalg.solve(k[known][:, known], flat[known])
    fourier = RealFourier(kernel.shape[2:])
    found = impute_anomalies(y * ~gaps[:, None], gaps[:, None], fourier.forward(kernel))
    assert_allclose(found[:, 0].T.ravel(), expected)
