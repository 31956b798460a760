import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

import tdeim_cli as td
from tdeim_cli.core.matrix import ties
from tdeim_cli.core.selectors.pivoting import pivots
from tdeim_cli.core.selectors.stratified import representatives
from tdeim_cli.datasets.formulas import synthetic
from tests import reference


def test_t_qdeim_is_a_pivoted_qr_of_the_zero_frequency_basis(rng):
    x = rng.normal(size=(30, 25, 4))
    u, _, vh = np.linalg.svd(x.sum(axis=2))
    rows, cols = (scipy.linalg.qr(side[:6], pivoting=True)[2][:6].tolist() for side in (u.T, vh))
    fit = td.cur(x, 6, selector="t-qdeim")
    assert (fit.rows.tolist(), fit.cols.tolist()) == (rows, cols)


def test_t_arp_draws_by_squared_volume_on_a_matrix():
    x = np.array([[1.0, 0, 1], [0, 1, 2]])
    volumes = np.array([4, 1, 1]) / 6  # of the pairs without column 1, 0 and 2 in turn
    draws = [3 - td.cur(x, 2, selector="t-arp", seed=seed).cols.sum() for seed in range(400)]
    assert_allclose(np.bincount(draws)[[1, 0, 2]] / 400, volumes, atol=0.07)


@pytest.mark.parametrize(
    ("file", "rank", "pivoted", "random"),
    [
        ("lena.bmp", 20, 0.1389, 0.160),
        ("suzie_qcif.mat", 10, 0.1098, 0.126),
        ("suzie_qcif.mat", 40, 0.0413, 0.045),
    ],
)
def test_the_rivals_give_the_errors_of_plain_numpy(real_file, file, rank, pivoted, random):
    x = td.read_tensor(real_file(file))
    assert td.cur(x, rank, selector="t-qdeim").rel_error == pytest.approx(pivoted, abs=6e-5)
    errors = [td.cur(x, rank, selector="t-arp", seed=seed).rel_error for seed in range(3)]
    assert np.median(errors) == pytest.approx(random, rel=0.1)


@pytest.mark.parametrize("count", [1, 2, 8, 9, 200])
def test_the_strata_keep_all_the_energy(rng, count):
    energies, weights = rng.exponential(size=count) ** 4, rng.random(count)
    chosen, own = representatives(energies, weights)
    assert len(chosen) == min(count, 8)
    assert (np.diff(chosen) > 0).all()  # the order in which their slices are gathered
    assert (energies * weights).argmax() in chosen
    assert own @ energies[chosen] == pytest.approx(weights @ energies)


@pytest.mark.parametrize("rounding", [0, 1e-31, 1e-14])
@pytest.mark.parametrize("with_signal", [6, 11, 20])
def test_rounding_never_stands_for_the_signal_of_band_limited_data(rng, with_signal, rounding):
    energies = rng.uniform(1, 2, 51) * np.where(np.arange(51) < with_signal, 1, rounding)
    chosen, own = representatives(energies, np.ones(51))
    is_signal = chosen < with_signal
    assert own[is_signal] @ energies[chosen[is_signal]] == pytest.approx(energies.sum())


@pytest.mark.parametrize(
    ("file", "rank"), [(None, 8), ("suzie_qcif.mat", 10), ("foreman_176x144.yuv", 40)]
)
def test_stratified_is_near_refined(real_file, file, rank):
    x = td.read_tensor(real_file(file)) if file else synthetic((80, 90, 100), 3)
    quick, best = (td.cur(x, rank, selector=name).rel_error for name in ("stratified", "refined"))
    assert quick < 1.03 * best


@pytest.mark.parametrize("middle", ["optimal", "factored"])
@pytest.mark.parametrize(
    ("rows", "cols"), [([3, 1], [0, 5, 9]), ([0, 1, 2], [4]), ([2], range(20))]
)
def test_any_picks_get_the_best_middle_tensor(rng, rows, cols, middle):
    x = rng.normal(size=(6, 24, 4))
    td.save(td.cur(x, rows=rows, cols=cols, middle=middle), "fit.npz")
    fit = td.load("fit.npz")
    assert (fit.rank, np.load("fit.npz")["format_version"]) == (max(len(rows), len(cols)), 2)
    for truth in (reference.cur_error(x, rows, list(cols)), np.linalg.norm(x - fit.reconstruct())):
        assert fit.abs_error == pytest.approx(truth)


@pytest.mark.parametrize("ranks", [(6, 6, 6), (6, 2, 0), (3, 3, 1)])
def test_each_pivot_is_chosen_by_what_the_earlier_ones_leave_of_the_rows(rng, ranks):
    basis = np.linalg.qr(rng.normal(size=(3, 30, 6)) + 1j * rng.normal(size=(3, 30, 6))).Q
    basis *= np.arange(6) < np.array(ranks)[:, None, None]  # as beyond a slice's numerical rank
    basis = basis @ np.linalg.qr(rng.normal(size=(6, 6))).Q  # so that rounding is not exactly 0
    basis[1, 4:] = 0.1 * basis[1, 0]  # Most picks add nothing to this slice.
    weights = np.array([0.2, 0.4, 0.4])

    def checked_rule(scores, taken):
        picked = basis[:, taken]
        remainder = basis - basis @ np.linalg.pinv(picked, rtol=1e-10) @ picked
        expected = weights @ (abs(remainder) ** 2).sum(axis=2)
        assert_allclose(scores, expected, atol=1e-13)
        assert (scores[expected < 1e-20] == 0).all()  # so that rounding decides no pick
        return ties.best(scores, taken)

    assert len(set(pivots(basis, weights, 6, checked_rule))) == 6
