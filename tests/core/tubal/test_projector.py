import numpy as np
import pytest

import tdeim_cli as td
from tests import reference


def random_case(seed):
    """A basis that is not orthonormal, and as many picks as it has slices or up to two more."""
    rng, n3, rank = np.random.default_rng(seed), 1 + seed % 6, 1 + seed % 4
    return rng, rng.normal(size=(11, rank, n3)), rng.permutation(11)[: rank + seed % 3]


@pytest.mark.parametrize("seed", range(12))
def test_the_projector_and_the_constant_follow_their_block_circulant_definitions(seed):
    rng, u, picks = random_case(seed)
    n3 = u.shape[2]
    samples = rng.normal(size=(len(picks), 5, n3))
    expected = reference.product(u, reference.pseudoinverse(u[picks]), samples)
    assert td.interpolate(u, picks, samples) == pytest.approx(expected)
    inverse = np.linalg.pinv(reference.circulant(u[picks]))
    assert td.error_constant(u, picks) == pytest.approx(np.linalg.norm(inverse, 2) ** 2 / n3)


@pytest.mark.parametrize("seed", range(40))
def test_the_lemma_holds_for_any_tensor_orthonormal_basis_and_picks(seed):
    rng, spanning, picks = random_case(seed)
    u, n3 = td.tsvd(spanning)[0], spanning.shape[2]
    x = rng.normal(size=(11, 7, n3))
    best = reference.product(u, reference.pseudoinverse(u), x)
    optimal, error = (np.linalg.norm(x - y) for y in (best, td.interpolate(u, picks, x[picks])))
    assert optimal <= error * (1 + 1e-12)
    assert error <= np.sqrt(n3 * td.error_constant(u, picks)) * optimal


@pytest.mark.parametrize("n3", [1, 4, 5])
def test_the_projector_keeps_the_samples_and_is_idempotent(rng, n3):
    x = rng.normal(size=(10, 6, n3))
    u = td.tsvd(x, 3)[0]
    picks = td.tdeim(u)
    once = td.interpolate(u, picks, x[picks])
    assert once[picks] == pytest.approx(x[picks])
    assert td.interpolate(u, picks, once[picks]) == pytest.approx(once)


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_a_new_tensor_in_the_span_is_recovered_whatever_the_scale_of_the_basis(rng, scale):
    u = rng.normal(size=(20, 3, 4))
    new = reference.product(u, rng.normal(size=(3, 8, 4)))
    assert td.interpolate(scale * u, [4, 0, 9], new[[4, 0, 9]]) == pytest.approx(new)


def test_dependent_picks_have_an_infinite_constant_and_a_least_squares_estimate(rng):
    u = rng.normal(size=(6, 2, 3))
    u[1] = u[0]
    samples = rng.normal(size=(2, 4, 3))
    assert td.error_constant(u, [0, 1]) == np.inf
    expected = reference.product(u, reference.pseudoinverse(u[:2]), samples)
    assert td.interpolate(u, [0, 1], samples) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("picks", "samples", "message"),
    [
        ([0], np.ones((1, 4, 3)), "picks has only 1"),
        ([0, 0], np.ones((2, 4, 3)), "picks"),
        ([0, 6], np.ones((2, 4, 3)), "picks"),
        ([0, 1], np.ones((6, 4, 3)), "one horizontal slice for each pick"),
        ([0, 1], np.ones((2, 4, 2)), "2×n×3"),
        ([0, 1], np.full((2, 4, 3), np.nan), "samples"),
    ],
)
def test_wrong_arguments_get_a_message(rng, picks, samples, message):
    with pytest.raises(ValueError, match=message):
        td.interpolate(rng.normal(size=(6, 2, 3)), picks, samples)
