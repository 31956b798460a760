"""Kriging and its parts, against the formulas of a Gaussian written with whole matrices."""

from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import fft, optimize, stats

from tdeim_cli.impute.blend import best_weights
from tdeim_cli.impute.kriging import FULL, ROUGH, GapPattern, fit_prior, krige
from tdeim_cli.impute.prior import (
    COSINES,
    Prior,
    estimate_variances,
    smoothness_prior,
    to_cells,
    to_coefficients,
)

SHAPE = (3, 4, 5)


@pytest.fixture
def prior(rng):
    bases = tuple(stats.ortho_group.rvs(side, random_state=rng).astype("f4") for side in SHAPE)
    return Prior(bases, rng.uniform(0.1, 3, SHAPE).astype("f4"))


def conditional(prior, x, gaps):
    """Return the mean and the covariance of the gaps, given the other cells."""
    transform = reduce(np.kron, prior.bases).astype(float)
    covariance = transform.T @ np.diag(prior.variances.ravel()) @ transform
    g, k = gaps.ravel(), ~gaps.ravel()
    gains = covariance[g][:, k] @ np.linalg.inv(covariance[k][:, k])
    return gains @ x.ravel()[k], covariance[g][:, g] - gains @ covariance[k][:, g]


@pytest.mark.parametrize("scattered_axes", [(), (0, 1, 2)])
def test_kriging_gives_the_conditional_mean(rng, prior, scattered_axes):
    x, gaps = rng.normal(size=SHAPE), rng.random(SHAPE) < 0.3
    kriged = krige(x, GapPattern(gaps, scattered_axes), prior, FULL)
    assert_allclose(kriged[gaps], conditional(prior, x, gaps)[0], atol=0.02)
    assert_allclose(kriged[~gaps], x[~gaps], rtol=1e-6)


def test_draws_have_the_conditional_covariance(rng, prior):
    x, gaps = rng.normal(size=SHAPE), rng.random(SHAPE) < 0.1
    noises = rng.standard_normal((1500, *SHAPE), np.float32)
    draws = [krige(x, GapPattern(gaps, ()), prior, FULL, noise)[gaps] for noise in noises]
    assert_allclose(np.cov(draws, rowvar=False), conditional(prior, x, gaps)[1], atol=0.12)


def test_a_draw_does_not_depend_on_the_signs_of_the_bases(rng, prior):
    x, pattern = rng.normal(size=SHAPE), GapPattern(rng.random(SHAPE) < 0.3, ())
    noise = rng.standard_normal(SHAPE, np.float32)
    flipped = tuple(
        basis * rng.choice([-1, 1], (len(basis), 1)).astype("f4") for basis in prior.bases
    )
    other = prior._replace(bases=flipped)
    assert_allclose(
        krige(x, pattern, other, ROUGH, noise), krige(x, pattern, prior, ROUGH, noise), atol=1e-5
    )


@pytest.mark.parametrize("shape", [(1, 7, 9), (2, 3, 200), (2, 131, 400)])
def test_the_cosines_are_scipys_and_their_input_is_untouched(rng, shape):
    x = rng.standard_normal(shape, np.float32)
    given = x.copy()
    coefficients = to_coefficients(x, COSINES)
    assert_allclose(coefficients, fft.dctn(given, norm="ortho"), atol=1e-4)
    assert_allclose(to_cells(coefficients, COSINES), x, atol=1e-4)


def test_the_smoothness_prior_sums_the_squared_differences_of_neighbours(rng):
    z = np.cumsum(rng.normal(size=(4, 6, 30)), axis=2)
    x = rng.standard_normal(z.shape, np.float32)
    by_axis = [np.sum(np.diff(x, axis=a) ** 2) / np.mean(np.diff(z, axis=a) ** 2) for a in range(3)]
    energy = np.sum(to_coefficients(x, COSINES) ** 2 / smoothness_prior(z).variances)
    assert energy == pytest.approx(sum(by_axis) + 0.01 * np.sum(x**2), rel=1e-4)


def test_variances_are_found_from_one_draw(rng):
    i, j, k = np.ogrid[1:9, 1:41, 1:201]
    truth = (10 / i**2 / (1 + (j**2 + k**2 / 25) / 20)).astype("f4")
    found = estimate_variances(np.sqrt(truth) * rng.standard_normal(truth.shape, np.float32))
    assert np.median(abs(np.log(found / truth))) < 0.15


def test_a_fitted_basis_begins_with_the_pattern_that_the_series_share(rng):
    pattern = stats.ortho_group.rvs(8, random_state=rng)[0]
    x = 5 * pattern[:, None] * rng.normal(size=2000) + rng.normal(size=(8, 2000))
    no_gaps = GapPattern(np.zeros((1, 8, 2000), bool), ())
    _, basis, _ = fit_prior(x[None].astype("f4"), no_gaps, [1], rng).bases
    assert abs(basis[0] @ pattern) > 0.99
    assert_allclose(basis @ basis.T, np.eye(8), atol=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_the_blend_is_the_best_that_a_general_solver_finds(seed):
    rng = np.random.default_rng(seed)
    truth = rng.normal(size=(1, 1, 200))
    errors = rng.normal(size=(3, 4)) @ rng.normal(size=(4, 200))
    weights = best_weights(list(truth + errors[:, None, None]), truth, np.ones(truth.shape, bool))
    best = optimize.minimize(
        lambda w: np.mean((w @ errors) ** 2),
        np.full(3, 1 / 3),
        bounds=[(0, 1)] * 3,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-12,
    )
    assert_allclose(weights, best.x, atol=1e-4)
