"""`cross` on tensors that are small enough to form, so that the true error is known."""

import logging
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tdeim_cli as td
from tdeim_cli.base import memory, progress
from tdeim_cli.core.cross import approximation
from tests import reference
from tests.kinds import SOME_KINDS, Kind

SHAPE = M, N, N3 = (330, 400, 6)
ROW, COL, TUBE = np.ogrid[1.0 : M + 1, 1.0 : N + 1, 1.0 : N3 + 1]
X, Y, Z = ROW / M, COL / N, TUBE / N3
SMOOTH = {
    "corner": (ROW**4 + COL**4 + TUBE**4) ** (-1 / 4),
    "wave": np.sin(20 * X * Y + 3 * X * Z) + Y * Z,
    "kernel": 1 / (1 + ((X - Y**2) / (0.4 + 0.3 * Z)) ** 2),
}
# Pivots alone walk along this ridge, and leave the rest of it unseen.
RIDGE = np.exp(-abs(X - Y) * (2 + 8 * Z))


class Recorded:
    """An array as a function, which remembers what it was asked for."""

    def __init__(self, x):
        self.x = x
        self.calls = []

    def __call__(self, i, j, *along_tubes):
        assert [k.ravel().tolist() for k in along_tubes] == [
            list(range(side)) for side in self.x.shape[2:]
        ]
        self.calls.append((i.ravel(), j.ravel(), np.broadcast(i, j).size))
        return self.x[i, j, *along_tubes]

    def cross(self, *args, **options):
        return td.cross(self, *args, shape=self.x.shape, **options)

    @property
    def tubes(self):
        return sum(count for *_, count in self.calls)

    def assert_no_slice_twice(self):
        m, n = self.x.shape[:2]
        crossings = [(i, j) for i, j, count in self.calls if count == len(i) * len(j)]
        rows = [row for i, j in crossings if len(j) == n for row in i]
        cols = [col for i, j in crossings if len(i) == m for col in j]
        assert len(set(rows)) == len(rows) > 0
        assert len(set(cols)) == len(cols) > 0


def true_error(x, fit):
    return np.linalg.norm(x - fit.reconstruct()) / np.linalg.norm(x)


def assert_has_true_slices(x, fit):
    assert_array_equal(fit.C, x[:, fit.cols], strict=True)
    assert_array_equal(fit.R, x[fit.rows], strict=True)
    assert len(set(fit.rows)) == len(set(fit.cols)) == fit.rank


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("rank", [3, 10])
@pytest.mark.parametrize("x", [*SMOOTH.values(), RIDGE], ids=[*SMOOTH, "ridge"])
def test_a_few_slices_do_as_well_as_tdeim_on_the_whole_tensor(x, rank, seed):
    source = Recorded(x)
    fit = source.cross(rank, seed=seed)
    error = true_error(x, fit)
    assert_has_true_slices(x, fit)
    assert reference.optimal_error(x, rank) <= error * np.linalg.norm(x)
    assert error < 1.1 * td.cur(x, rank, middle="factored").rel_error
    assert fit.rel_error == pytest.approx(error, rel=0.2)
    assert fit.abs_error == pytest.approx(error * np.linalg.norm(x), rel=0.2)
    assert source.tubes <= (3 * rank + 10) * (M + N) + (6 * rank + 30) ** 2 + 2001
    assert len(source.calls) < 30
    source.assert_no_slice_twice()


def test_the_estimate_is_unbiased_on_noisy_data(rng):
    x = SMOOTH["wave"] + 0.1 * rng.normal(size=SHAPE)
    fit = td.cross(x, 10)
    assert fit.rel_error == pytest.approx(true_error(x, fit), rel=0.04)
    noise = rng.normal(size=SHAPE)
    fit = td.cross(noise, 3)
    assert fit.rel_error == pytest.approx(true_error(noise, fit), rel=0.04)


@pytest.mark.parametrize("kind", [*SOME_KINDS, Kind((1,), False, "fft")], ids=str)
def test_every_kind_comes_close_to_the_optimal_middle_tensor(kind):
    x = kind.smooth(110, 120)
    source = Recorded(x)
    fit = source.cross(3, transform=kind.transform)
    assert source.tubes < 110 * 120
    assert_has_true_slices(x, fit)
    assert fit.U.dtype == kind.result_dtype
    algebra = kind.algebra
    inverses = algebra.pseudoinverse(fit.C), algebra.pseudoinverse(fit.R)
    optimal = algebra.product(fit.C, inverses[0], x, inverses[1], fit.R)
    assert_allclose(fit.reconstruct(), optimal, atol=1e-6)
    assert_allclose(algebra.product(fit.C, fit.U, fit.R), optimal, atol=1e-6)
    assert fit.abs_error == pytest.approx(np.linalg.norm(x - optimal), rel=1e-3)


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-9, 1e-12])
@pytest.mark.parametrize("name", SMOOTH)
def test_a_tolerance_is_met_at_about_the_rank_of_cur(name, tol):
    x = SMOOTH[name]
    source = Recorded(x)
    fit = source.cross(tol=tol)
    assert fit.rel_error <= tol
    assert true_error(x, fit) < 1.1 * tol
    assert fit.rank <= td.cur(x, tol=tol, middle="factored").rank + 2
    assert source.tubes < M * N
    assert_has_true_slices(x, fit)
    source.assert_no_slice_twice()


def test_a_tolerance_just_above_the_noise_needs_few_slices(rng):
    x = reference.low_rank(rng, SHAPE, 2)
    source = Recorded(x + 0.01 * x.std() * rng.normal(size=SHAPE))
    fit = source.cross(tol=0.025)
    assert true_error(source.x, fit) < 0.026
    assert source.tubes < 0.3 * M * N


def test_a_block_that_either_sample_touches_is_found(rng):
    i, j, k = np.ogrid[:1000, :1000, :2]
    x = np.cos(i / 300 + j / 200 + k)
    x[600:608, 300:308] += rng.normal(size=(8, 8, 2))
    touched = []
    for seed in range(12):
        is_in_block = []

        def f(i, j, k, is_in_block=is_in_block):
            is_in_block.append(((i // 8 == 75) & ((j - 4) // 8 == 37)).any())
            return x[i, j, k]

        fit = td.cross(f, tol=1e-6, shape=x.shape, seed=seed)
        touched.append(any(is_in_block))
        assert (true_error(x, fit) < 1e-6) == touched[-1]
    assert 3 <= sum(touched) < 12


@pytest.mark.parametrize("rank", [1, 4, 20])
def test_an_exact_tubal_rank_is_found(rng, rank):
    x = reference.low_rank(rng, SHAPE, rank)
    fit = td.cross(x, tol=1e-10)
    assert fit.rank == rank
    for each in (fit, td.cross(x, rank), td.cross(x, rank + 3)):
        assert max(true_error(x, each), each.rel_error) < 1e-12


@pytest.mark.parametrize("request_", [{"rank": 3}, {"tol": 1e-6}])
def test_zeros_give_a_zero_fit_and_a_note(caplog, request_):
    fit = td.cross(np.zeros(SHAPE), **request_)
    assert not fit.reconstruct().any()
    assert (fit.abs_error, fit.rel_error, fit.rank) == (0, 0, request_.get("rank", 1))
    assert "Every value that was read is 0" in caplog.text


def test_an_outlier_in_the_chosen_slices_gets_a_note(caplog):
    x = SMOOTH["wave"].copy()
    x[77, :, 0] = -999999
    td.cross(x, 3)
    assert "nearly all the energy" in caplog.text


@pytest.mark.parametrize("exponent", [-900, 900])
def test_the_units_change_nothing(exponent):
    x = SMOOTH["corner"]
    fit, scaled = td.cross(x, 4), td.cross(np.ldexp(x, exponent), 4)
    assert_array_equal(scaled.rows, fit.rows)
    assert scaled.rel_error == pytest.approx(fit.rel_error)
    assert_allclose(np.ldexp(scaled[:9], -exponent), fit[:9])


@pytest.mark.parametrize("scale", [1e-305, 1e307])
def test_values_at_the_limits_of_float64_are_refused(scale):
    with pytest.raises(ValueError, match="Rescale"):
        td.cross(scale * SMOOTH["kernel"], 4)


def test_a_peak_is_found_from_its_faintest_tail():
    x = np.exp(-((X - 0.3) ** 2 + (Y - 0.6) ** 2 + (X - 0.3) * (Y - 0.6) * Z) / 1e-4)
    assert true_error(x, td.cross(x, 12)) < 1e-6


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.float32, np.complex64])
def test_the_slices_keep_their_type(dtype):
    x = (100 * (SMOOTH["kernel"] - 0.5).clip(0)).astype(dtype)
    fit = td.cross(x, 5)
    assert_has_true_slices(x, fit)
    assert fit.rel_error == pytest.approx(true_error(x.astype(complex), fit), rel=0.2)


def test_a_seed_fixes_the_result():
    first, again, other = (td.cross(RIDGE, 5, seed=seed) for seed in (1, 1, 2))
    assert_array_equal(first.U, again.U)
    assert first.rel_error != other.rel_error


@pytest.mark.parametrize(
    ("shape", "rank"), [((1, 1, 1), 1), ((9, 7, 4), 7), ((70, 90, 2), 69), ((2, 500, 3), 1)]
)
def test_a_rank_near_the_side_reads_the_tensor_once(rng, shape, rank):
    source = Recorded(rng.normal(size=shape))
    fit = source.cross(rank)
    assert source.tubes == shape[0] * shape[1] + 1
    assert (fit.rank, fit.selector, fit.error_is_estimate) == (rank, "cross", True)
    assert fit.abs_error == pytest.approx(reference.cur_error(source.x, fit.rows, fit.cols))


def test_a_tolerance_that_needs_the_whole_tensor_reads_it_less_than_twice(rng):
    source = Recorded(rng.normal(size=(120, 130, 3)))
    fit = source.cross(tol=1e-6)
    assert fit.rank == 120
    assert true_error(source.x, fit) < 1e-12
    assert 120 * 130 < source.tubes < 2 * 120 * 130
    source.assert_no_slice_twice()


@pytest.mark.parametrize(("dtype", "tol"), [(np.float64, 1e-17), (np.float32, 1e-10)])
def test_a_tolerance_below_rounding_is_refused_early(dtype, tol):
    source = Recorded(SMOOTH["wave"].astype(dtype))
    with pytest.raises(ValueError, match=r"out of reach.*only rounding is left"):
        source.cross(tol=tol)
    assert source.tubes < 0.4 * M * N


def test_single_precision_reaches_a_tolerance_near_its_own():
    x = (1 / (1 + np.indices((900, 900, 3)).sum(axis=0))).astype(np.float32)
    assert true_error(x.astype(float), td.cross(x, tol=1e-7)) < 1.1e-7


def test_a_tolerance_below_the_noise_is_refused_within_the_limit(rng):
    source = Recorded(1 + 0.01 * rng.normal(size=(1200, 1200, 1)))
    with pytest.raises(ValueError, match=r"Rank 120 gives about 0\.01\d?, and the error has stop"):
        source.cross(tol=1e-4)
    assert source.tubes < 0.4 * 1200**2


def test_the_last_width_and_the_memory_limit_the_search(monkeypatch):
    monkeypatch.setattr(approximation, "WIDTHS", (16, 24, 36))
    with pytest.raises(ValueError, match=r"Rank 36 .* no higher rank is tried"):
        td.cross(RIDGE, tol=1e-6)
    monkeypatch.setattr(memory, "available", lambda: 10_000_000)
    with pytest.raises(ValueError, match=r"Rank 24 .* would not fit in memory"):
        td.cross(RIDGE, tol=1e-6)


@pytest.mark.parametrize("request_", [{"rank": 5}, {"tol": 0.1}, {"rank": 10**9}])
def test_slices_that_cannot_fit_in_memory_are_refused_before_any_is_read(request_):
    with pytest.raises(ValueError, match="of memory"):
        td.cross(lambda i, j, k: i + j + k, shape=(10**12, 10**9, 10), **request_)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either a rank or a tolerance"),
        ({"rank": 2, "tol": 0.1}, "either a rank or a tolerance"),
        ({"rank": 331}, "from 1 to 330"),
        ({"rank": (2, 3)}, "not a pair"),
        ({"tol": 2}, "Invalid tolerance"),
        ({"rank": 2, "seed": -1}, "seed"),
        ({"rank": 2, "transform": "haar"}, "Unknown transform"),
    ],
)
def test_wrong_arguments_are_refused_before_any_call(arguments, message):
    source = Recorded(RIDGE)
    with pytest.raises(ValueError, match=message):
        source.cross(**arguments)
    assert not source.calls


def test_a_tensor_of_640_gb_is_fitted():
    def f(i, j, k):
        return np.cos(1e-5 * (i + 2 * j) + k)

    fit = td.cross(f, 2, shape=(200_000, 200_000, 2))
    i, j = np.random.default_rng(0).integers(200_000, size=(2, 1000))
    assert_allclose(fit[i, j], f(i[:, None], j[:, None], np.arange(2)), atol=1e-11)
    assert "error_is_estimate=True" in repr(fit)
    with pytest.raises(ValueError, match=r"needs 640\.0 GB of memory.*Index the fit"):
        fit.reconstruct()


def test_long_work_reports_its_progress_and_short_work_does_not(caplog, monkeypatch):
    caplog.set_level(logging.WARNING)
    monkeypatch.setattr(progress, "LOG_EVERY_SECONDS", 1000)
    td.cross(RIDGE, 5)
    assert not caplog.messages
    monkeypatch.setattr(progress, "LOG_EVERY_SECONDS", -1)
    td.cross(RIDGE, 5)
    shares = [int(re.fullmatch(r"Reading slices: (\d+)%", text)[1]) for text in caplog.messages]
    assert shares == sorted(shares)
    assert shares[0] < 20
    assert shares[-1] > 80
