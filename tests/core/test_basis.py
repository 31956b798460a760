import numpy as np
import pytest
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_info, threadpool_limits

import tdeim_cli as td
from tdeim_cli.core import shortcuts
from tests import reference

STEPS = np.arange(260)
REGIMES = {
    "steep": 0.4**STEPS,
    "geometric": 0.75**STEPS,
    "slow": 1 / (1 + STEPS),
    "flat": 1 - STEPS / 300,
    "low rank": np.array([3.0, 2, 1]),
    "repeated": np.r_[[2.0] * 20, 0.5 ** STEPS[:50]],
    "one huge value": np.r_[1e7, 1 / (1 + STEPS[:-1])],
}


@pytest.mark.parametrize("regime", REGIMES)
@pytest.mark.parametrize("shape", [(260, 280, 3), (90, 60, 4)])
def test_auto_picks_what_exact_picks(rng, regime, shape):
    x = reference.with_singular_values(rng, shape, REGIMES[regime][: min(shape[:2])])
    auto, exact = (td.cur(x, 10, basis=basis) for basis in ("auto", "exact"))
    assert (auto.rows.tolist(), auto.cols.tolist()) == (exact.rows.tolist(), exact.cols.tolist())


ROUTES = {
    "subspace": shortcuts.subspace,
    "krylov": lambda a, rank: shortcuts.krylov(a, rank, 128),
    "gram": shortcuts.gram,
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
def test_each_shortcut_finds_the_singular_vectors_in_its_regime(rng, route, regime, frequency):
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
def test_each_shortcut_gives_up_outside_its_regime(rng, route, regime):
    assert ROUTES[route](fourier_slice(rng, regime), 14) is None


def test_randomized_basis_is_seeded_and_exact_at_the_true_rank(rng):
    assert td.cur(reference.low_rank(rng, (40, 50, 4), 5), 5, basis="randomized").rel_error < 1e-12
    x = rng.normal(size=(40, 50, 4))
    a, b, c = (td.cur(x, 5, basis="randomized", seed=seed).rows.tolist() for seed in (1, 1, 2))
    assert a == b != c


def test_the_slower_svd_driver_takes_over(rng, monkeypatch):
    x = rng.normal(size=(12, 10, 4))
    expected = td.cur(x, 4, basis="exact")

    def fail(*arguments, **options):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(np.linalg, "svd", fail)
    assert td.cur(x, 4, basis="exact").rows.tolist() == expected.rows.tolist()


def test_threads_do_not_change_the_result_and_are_given_back(rng):
    x, before = rng.normal(size=(60, 70, 40)), td.cur(np.eye(2), 1) and threadpool_info()
    fit = td.cur(x, 8)
    assert threadpool_info() == before
    with threadpool_limits(1):
        assert_allclose(td.cur(x, 8).U, fit.U, atol=1e-14)
