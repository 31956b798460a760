import numpy as np
import pytest
from numpy.testing import assert_allclose

from tdeim_cli.core.matrix import lapack, partial_svd
from tests import reference
from tests.reference import REGIMES

ROUTES = {
    "subspace": partial_svd.by_subspace_iteration,
    "krylov": lambda a, rank: partial_svd.by_krylov_iteration(a, rank, 128),
    "gram": partial_svd.by_gram,
}


def fourier_slice(rng, regime, frequency=1):
    x = reference.with_singular_values(rng, (280, 260, 3), REGIMES[regime])
    a = np.fft.rfft(x)[:, :, frequency]
    return np.ascontiguousarray(a if frequency else a.real)


@pytest.mark.parametrize("frequency", [0, 1])
@pytest.mark.parametrize(
    ("route", "regime"),
    [("subspace", "steep"), ("subspace", "geometric"), ("krylov", "slow"), ("gram", "flat")],
)
def test_each_route_finds_the_singular_vectors_in_its_regime(rng, route, regime, frequency):
    a = fourier_slice(rng, regime, frequency)
    u, s, v = ROUTES[route](a, 14)
    true_u, true_s, true_vh = np.linalg.svd(a)
    phases = np.vecdot(true_u[:, :14], u, axis=0)
    assert u.dtype == v.dtype == a.dtype
    assert_allclose(s, true_s[:14], rtol=1e-9)
    assert np.linalg.norm(u - true_u[:, :14] * phases, axis=0).max() < 3e-8
    assert np.linalg.norm(v - true_vh[:14].conj().T * phases, axis=0).max() < 3e-8


@pytest.mark.parametrize(
    ("route", "regime"),
    [("subspace", "slow"), ("krylov", "flat"), ("krylov", "repeated"), ("gram", "steep")],
)
def test_each_route_gives_up_outside_its_regime(rng, route, regime):
    assert ROUTES[route](fourier_slice(rng, regime), 14) is None


def test_iteration_leaves_repeated_singular_values_to_the_full_svd(rng):
    a = reference.with_singular_values(rng, (280, 260, 1), np.array([3.0, 2, 2, 1]))[:, :, 0].copy()
    assert partial_svd.by_subspace_iteration(a, 4) is None
    assert partial_svd.by_krylov_iteration(a, 4, 128) is None
    assert partial_svd.by_subspace_iteration(a, 1) is not None


@pytest.mark.parametrize("tilt", [1e-2, 1e-6, 1e-9])
def test_ritz_vectors_are_accurate_or_withheld(rng, tilt):
    a = reference.with_singular_values(rng, (60, 50, 1), np.r_[3, 2, 1, [1e-4] * 40])[:, :, 0]
    true = np.linalg.svd(a).Vh[:8].T
    right = np.linalg.qr(true + tilt * rng.normal(size=true.shape)).Q
    found = partial_svd._converged_ritz_triplets(a, *np.linalg.qr(a @ right), right, 3)
    assert (found is None) == (tilt == 1e-2)
    if found:
        assert_allclose(
            found[2] * np.sign(np.vecdot(found[2], true[:, :3], axis=0)), true[:, :3], atol=1e-8
        )


@pytest.mark.parametrize("novelty", [0, 1e-16, 1e-12, 1e-7])
def test_a_space_stays_orthonormal_when_a_block_is_nearly_inside_it(rng, novelty):
    space, block = (
        partial_svd._Space(40, 8, np.dtype(float), rng),
        np.eye(40, 4) @ rng.normal(size=(4, 4)),
    )
    columns = np.hstack(
        [space.extend(block), space.extend(block + novelty * rng.normal(size=(40, 1)))]
    )
    assert_allclose(columns.T @ columns, np.eye(8), atol=1e-13)


@pytest.mark.parametrize("value", [np.int64(3), np.float32(1), 2**31, True])
def test_lapack_is_not_passed_what_it_would_misread(value):
    with pytest.raises(TypeError):
        lapack._by_reference(value)
