import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tdeim_cli as td
from tdeim_cli.core.factors import workspace
from tdeim_cli.core.factors.picks import Picks
from tdeim_cli.core.selectors.registry import SELECTORS
from tdeim_cli.datasets.formulas import FUNCTIONS, function_tensor, synthetic
from tests import reference

each_selector = pytest.mark.parametrize("selector", SELECTORS)


def blocks(rng, count, n3, tallest=30):
    """A picture of count × count flat blocks, whose tubal rank is `count`."""
    rows, cols = (np.arange(count).repeat(rng.integers(2, tallest, count)) for _ in range(2))
    return rng.integers(0, 256, (count, count, n3))[rows][:, cols]


AWKWARD = {
    "noise": lambda rng: rng.normal(size=(30, 28, 5)),
    "low rank": lambda rng: reference.low_rank(rng, (30, 28, 4), 2),
    "constant": lambda rng: np.full((30, 28, 7), 3.0),
    "zero": lambda rng: np.zeros((80, 90, 2)),
    "one entry": lambda rng: np.pad(np.ones((1, 1, 1)), [(70, 9), (5, 80), (2, 0)]),
    "tube length 1": lambda rng: rng.normal(size=(30, 28, 1)),
    "still": lambda rng: np.repeat(rng.normal(size=(30, 28, 1)), 7, axis=2),
    "repeated rows": lambda rng: np.repeat(rng.normal(size=(10, 28, 3)), 3, axis=0),
    "blocks": lambda rng: blocks(rng, 4, n3=3, tallest=12),
    "static clip": lambda rng: np.repeat(rng.integers(0, 256, (30, 28, 1)), 16, axis=2),
    "full rank": lambda rng: rng.normal(size=(6, 9, 3)),
    "bytes": lambda rng: rng.integers(0, 256, (30, 28, 3), np.uint8),
    "booleans": lambda rng: rng.random((30, 28, 3)) < 0.05,
    "fortran float32": lambda rng: np.asfortranarray(rng.normal(size=(30, 28, 6)), np.float32),
}


@each_selector
@pytest.mark.parametrize("kind", AWKWARD)
def test_every_selector_keeps_the_contract(rng, selector, kind):
    x = AWKWARD[kind](rng)
    x.flags.writeable = False
    fit, norm = td.cur(x, 6, selector=selector), np.linalg.norm(x.astype(float))
    assert len(set(fit.rows)) == len(set(fit.cols)) == 6
    assert_array_equal(fit.C, x[:, fit.cols], strict=True)
    assert_array_equal(fit.R, x[fit.rows], strict=True)
    assert_allclose(fit.reconstruct(), reference.product(fit.C, fit.U, fit.R), atol=1e-11 * norm)
    for truth in (
        np.linalg.norm(x - fit.reconstruct()),
        reference.cur_error(x.astype(float), fit.rows, fit.cols),
    ):
        assert fit.abs_error == pytest.approx(truth, rel=1e-7, abs=1e-11 * norm)
    assert fit.rel_error * norm == pytest.approx(fit.abs_error)
    assert_array_equal(td.cur(x, 6, selector=selector).rows, fit.rows)


@each_selector
@pytest.mark.parametrize("scale", [1e-250, 1e-120, 1e-29, 1e28, 1e120, 1e250])
def test_scale_changes_nothing_but_the_scale(rng, selector, scale):
    x = rng.normal(size=(30, 28, 4))
    plain, fit = (td.cur(tensor, 5, selector=selector) for tensor in (x, x * scale))
    assert_array_equal(fit.rows, plain.rows)
    assert fit.abs_error / scale == pytest.approx(plain.abs_error)
    assert_allclose(fit.reconstruct() / scale, plain.reconstruct(), atol=1e-10)


@each_selector
@pytest.mark.parametrize("middle", ["optimal", "intersection"])
def test_recovery_is_exact_at_the_true_rank(rng, selector, middle):
    x = reference.low_rank(rng, (30, 40, 6), 4)
    assert_allclose(td.cur(x, 4, selector=selector, middle=middle).reconstruct(), x, atol=1e-8)


@each_selector
@pytest.mark.parametrize("n3", [1, 3])
@pytest.mark.parametrize("noise", [0, 1e-8])
def test_what_is_exact_at_the_true_rank_stays_so_above_it(rng, selector, n3, noise):
    exact_count = 0
    for _ in range(4):
        x = blocks(rng, 12, n3)
        x = x + noise * rng.normal(size=x.shape)
        errors = [
            td.cur(x, rank, selector=selector, middle="factored").rel_error
            for rank in (12, 13, 20, 30)
        ]
        if errors[0] < 1e-8:
            exact_count += 1
            assert max(errors) < 1e-8
    # These pick some slices without regard to the others, and so may take a block twice.
    may_repeat = ("htdeim", "top-leverage", "leverage-sampling", "uniform")
    assert exact_count == 4 or selector in may_repeat


@each_selector
@pytest.mark.parametrize("frames", [7, 16])  # The other frequencies hold rounding, or exactly 0.
def test_a_static_clip_gets_the_picks_of_its_frame(rng, selector, frames):
    frame = rng.random((50, 45, 1))
    alone, clip = (td.cur(x, 8, selector=selector) for x in (frame, frame.repeat(frames, axis=2)))
    assert_array_equal(clip.rows, alone.rows)
    assert_array_equal(clip.cols, alone.cols)


@pytest.mark.parametrize("selector", ["refined", "stratified"])
def test_swaps_keep_a_strong_slice_of_low_rank_beside_weak_ones_of_full_rank(rng, selector):
    grey = blocks(rng, 12, n3=1)
    colour = rng.normal(size=(*grey.shape[:2], 3))
    colour -= colour.mean(axis=2, keepdims=True)  # so that it lies in the other Fourier slices
    assert td.cur(grey + colour, 20, selector=selector).abs_error < np.linalg.norm(colour)


@pytest.mark.parametrize("rank", [20, 25, 30, 35])
def test_rounding_passes_no_bad_swap_among_smooth_and_repeated_slices(rank):
    x = synthetic((12, 12, 10), 3).repeat(6, axis=0).repeat(6, axis=1)
    assert td.cur(x, rank, selector="stratified", middle="factored").rel_error < 1e-11


def test_the_intersection_core_interpolates(rng):
    x = rng.normal(size=(15, 12, 5))
    fit = td.cur(x, 4, middle="intersection")
    residual = x - fit.reconstruct()
    assert max(abs(residual[fit.rows]).max(), abs(residual[:, fit.cols]).max()) < 1e-11
    assert fit.abs_error == pytest.approx(np.linalg.norm(residual))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_function_tensors_are_recovered_to_rounding(name):
    x = function_tensor(name, (100, 100, 100))
    assert np.linalg.norm(x - td.cur(x, 10).reconstruct()) < 1e-11 * np.linalg.norm(x)


@each_selector
@pytest.mark.parametrize("rank", [8, 16, 40])
def test_nearly_dependent_slices_get_a_truthful_error_that_does_not_blow_up(selector, rank):
    x = synthetic((60, 70, 10), 3)
    fit = td.cur(x, rank, selector=selector)
    assert fit.abs_error == pytest.approx(np.linalg.norm(x - fit.reconstruct()), rel=1e-6)
    assert fit.rel_error < (1e-7 if (selector, rank) == ("tdeim", 40) else 0.2)


def test_badly_scaled_slices_are_not_mistaken_for_dependent_ones():
    assert td.cur(np.diag([1, 1e-10, 0]), 2).abs_error < 1e-20


def test_grey_stored_as_rgb_gets_the_picks_of_grey(rng):
    grey = rng.integers(0, 256, (40, 50, 1))
    assert_array_equal(td.cur(np.repeat(grey, 3, axis=2), 8).rows, td.cur(grey, 8).rows)


def test_spare_picks_go_to_fourier_slices_that_the_shared_pivots_missed():
    x = np.zeros((9, 9, 2))
    x[5, 5], x[7, 7] = (2, 2), (1, -1)
    assert td.cur(x, 2).abs_error < 1e-14


def test_top_leverage_and_htdeim_follow_their_definitions(rng):
    x = rng.normal(size=(20, 18, 4))
    u = td.tsvd(x, 7)[0]
    top = np.argsort(-(u**2).sum(axis=(1, 2)))[:7]
    assert_array_equal(td.cur(x, 7, selector="top-leverage").rows, top)
    assert_array_equal(td.cur(x, 7, selector="htdeim").rows, td.htdeim(u[:, :4], 7))
    assert_array_equal(td.cur(x, 7, selector="htdeim", deim_rank=2).rows, td.htdeim(u[:, :2], 7))


def test_leverage_sampling_draws_in_proportion_to_the_scores():
    shares = np.array([0.6, 0.3, 0.1, 0])
    x = np.sqrt(shares)[:, None]
    draws = [td.cur(x, 1, selector="leverage-sampling", seed=seed).rows[0] for seed in range(400)]
    assert_allclose(np.bincount(draws, minlength=4) / 400, shares, atol=0.07)


@each_selector
@pytest.mark.parametrize("tol", [0.9, 0.3, 0.01])
def test_a_tolerance_gets_the_smallest_rank(rng, selector, tol):
    x = reference.with_singular_values(rng, (50, 45, 3), 0.88 ** np.arange(45))
    smallest = next(r for r in range(1, 46) if td.cur(x, r, selector=selector).rel_error <= tol)
    fit = td.cur(x, tol=tol, selector=selector)
    assert fit.rank == smallest or selector == "t-arp"  # Its draws at each rank are unrelated.
    assert np.linalg.norm(x - fit.reconstruct()) <= tol * np.linalg.norm(x)


def test_a_tolerance_costs_one_basis_and_one_projection(rng, monkeypatch):
    calls = []
    for name in ("compute_basis", "project"):
        real = getattr(workspace, name)
        monkeypatch.setattr(workspace, name, lambda *a, real=real: calls.append(real) or real(*a))
    assert td.cur(reference.low_rank(rng, (50, 60, 3), 21), tol=1e-9).rank == 21
    assert len(calls) == 2


def with_bad_values():
    x = np.ones((4, 5, 6))
    x[1, 2, 3], x[3, 0, 0] = np.inf, np.nan
    return x


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (with_bad_values(), {"rank": 2}, r"2 NaN or infinite values, the first at \(1, 2, 3\)"),
        (np.ma.masked_equal(np.eye(3) * 1j, 0), {"rank": 1}, "missing cells needs real values"),
        (np.ones((3, 3, 3), object), {"rank": 2}, "object"),
        (np.ma.masked_all((3, 3)), {"rank": 2}, "Every cell"),
        (np.ma.masked_equal(np.diag([1, 0, 0]), 0), {"rank": 2}, "wholly missing"),
        (np.eye(3), {"rows": [0, 0], "cols": [1]}, "rows repeats the index 0"),
        (np.eye(3), {"rows": [0], "cols": [-1]}, "cols has the index -1"),
        (np.eye(3), {"rows": [0.5], "cols": [1]}, "whole numbers"),
        (np.eye(3), {"rows": [0]}, "both rows and cols"),
        (np.eye(3), {"rank": 1, "selector": lambda x, rank, rng: None}, "NoneType, not a pair"),
        (np.eye(3), {"rank": 2, "selector": lambda x, rank, rng: ([0], [1])}, "Return 2 of each"),
        (np.eye(3), {"rank": 1, "selector": lambda x, rank, rng: x.fill(0)}, "read-only"),
        (np.ma.masked_equal(np.eye(4).reshape(2, 2, 2, 2), 0), {"rank": 1}, "three axes.*4 axes"),
        (np.ones(240), {"rank": 1}, r"at least 2 axes.* 1 axis, with shape \(240,\)"),
        (np.ones((2, 0, 2)), {"rank": 1}, "empty"),
        (np.eye(3) * 1e-320, {"rank": 1}, "Rescale"),
        (np.eye(3), {"rank": 4}, "too large.*from 1 to 3"),
        (np.eye(3), {"rank": 0}, "too small"),
        (np.eye(3), {"rank": 1.5}, "whole number"),
        (np.eye(3), {"rank": True}, "whole number"),
        (np.eye(3), {}, "either"),
        (np.eye(3), {"rank": 1, "tol": 0.1}, "either"),
        (np.eye(3), {"tol": float("nan")}, "between 0 and 1"),
        (synthetic((9, 9, 3), 3), {"tol": 1e-30}, "No rank reaches"),
        (np.eye(3), {"rank": 1, "selector": "best"}, "Choose from tdeim"),
        (np.eye(3), {"rank": 1, "seed": -1}, "seed"),
    ],
)
def test_bad_arguments_are_named(x, options, message):
    with pytest.raises(ValueError, match=message):
        td.cur(x, **options)


def test_numpy_integers_mean_what_pythons_do(rng):
    x = rng.normal(size=(60, 70, 3))
    a, b = (td.cur(x, kind(20), selector="htdeim", deim_rank=kind(10)) for kind in (int, np.uint8))
    assert a.rel_error == b.rel_error


def test_a_tolerance_beyond_one_dense_u_goes_on_in_factors(cli):
    np.save("x.npy", x := synthetic((60, 80, 40), 1))
    td.save(td.cur(x, tol=1e-12), "a.npz")
    cli("compress", "x.npy", "--rank", 16, "--middle", "factored", "-o", "b.npz")
    for name in ("a.npz", "b.npz"):
        assert np.load(name)["format_version"] == 2
        assert np.linalg.norm(x - td.load(name).reconstruct()) <= 1e-12 * np.linalg.norm(x)
    assert_allclose(td.cur(x, 3, middle="factored").U, td.cur(x, 3).U, atol=1e-6)


@pytest.mark.parametrize("middle", ["optimal", "factored", "intersection"])
def test_a_tolerance_that_some_rank_meets_is_not_refused(middle):
    x = synthetic((24, 30, 8), 1)
    least = min(td.cur(x, rank, middle=middle).rel_error for rank in range(1, 25))
    assert td.cur(x, tol=1.5 * least, middle=middle).rel_error <= 1.5 * least


def test_the_search_looks_below_a_rank_that_misses(monkeypatch):
    def erratic(workspace, counts, rng):
        rank = counts.rows
        picks = np.arange(rank) + (rank not in (9, 13) and rank < 17)
        return Picks(picks, picks)

    monkeypatch.setitem(SELECTORS, "erratic", erratic)
    assert td.cur(np.diag([50.0] + [1] * 39), tol=0.5, selector="erratic").rank == 9


def test_every_rank_is_tried_before_a_near_miss_is_refused(monkeypatch):
    def lucky_once(workspace, counts, rng):
        rank = counts.rows
        picks = np.arange(min(rank, 39)) + (rank != 11)
        return Picks(picks, picks)

    monkeypatch.setitem(SELECTORS, "lucky", lucky_once)
    assert td.cur(np.diag([50.0] + [1] * 39), tol=0.5, selector="lucky").rank == 11


@pytest.mark.parametrize("scale", [2.0**-60, 2.0**60])
@pytest.mark.parametrize("rank", [8, 10, 12, 16])
def test_nearly_dependent_slices_are_handled_alike_in_any_unit(rank, scale):
    x = synthetic((24, 30, 8), 1)
    assert td.cur(scale * x, rank).rel_error == pytest.approx(td.cur(x, rank).rel_error, rel=0.01)


@pytest.mark.parametrize("noise", [1e-3, 1e-5, 1e-6, 1e-7])
def test_a_small_error_keeps_its_digits(rng, noise):
    x = reference.low_rank(rng, (30, 28, 3), 3) + noise * rng.normal(size=(30, 28, 3))
    fit = td.cur(x, 3)
    assert fit.abs_error == pytest.approx(np.linalg.norm(x - fit.reconstruct()), rel=3e-8, abs=0)


@pytest.mark.parametrize(
    ("rest", "outlier", "noted"), [(1, 1e20, True), (1, 30, False), (0, 1e20, False)]
)
def test_an_outlier_gets_a_note(rng, caplog, rest, outlier, noted):
    x = rest * rng.normal(size=(20, 20, 5)).astype(np.float32)
    x[3, 4, 1] = outlier
    td.cur(x, 2)
    assert ("1e+20 at (3, 4, 1)" in caplog.text) == ("missing=" in caplog.text) == noted


@pytest.mark.parametrize(
    ("large", "rest", "noted"),
    [
        (np.full(300, 1e9), 1, True),  # a fill value, however common
        (np.linspace(1e9, 2e9, 300), 1, False),  # readings in another unit
        (np.array([1e3]), 9, False),  # the rest still hold 7% of the energy
    ],
)
def test_outliers_are_few_or_equal_and_have_nearly_all_the_energy(caplog, large, rest, noted):
    x = np.zeros(2000)
    x[: len(large)], x[-900:] = large, rest
    td.cur(x.reshape(20, 20, 5)[:, ::-1], 2)
    assert ("missing=" in caplog.text) == noted


def with_tiny_first_slices(rng, size):
    x = rng.random((6, 7, 3))
    x[0] *= size
    x[1:, 0] *= size
    return x


@pytest.mark.parametrize("middle", ["optimal", "factored", "intersection"])
@pytest.mark.parametrize("size", [1e-100, 1e-160, 1e-200, 1e-320])
def test_tiny_picks_in_an_ordinary_tensor_have_their_true_error(rng, size, middle):
    x = with_tiny_first_slices(rng, size)
    fit = td.cur(x, rows=[0], cols=[0], middle=middle)
    assert fit.abs_error == pytest.approx(np.linalg.norm(x - fit.reconstruct()))

    study = td.compare(x, 1, selectors=[lambda x, rank, rng: ([0], [0])], middle=middle)
    assert study.errors[0]["rel_error"] == pytest.approx(fit.rel_error)
    assert study.errors[0]["rel_rounding"] < 1e-12


@pytest.mark.parametrize(("tol", "is_noted"), [(1e-4, False), (1e-12, True)])
def test_a_tolerance_that_needs_the_factored_middle_says_so(caplog, tol, is_noted):
    x = 1 / (1.0 + np.indices((30, 40, 20)).sum(axis=0))
    fit = td.cur(x, tol=tol)
    by_hand = td.tprod(td.tprod(fit.C, fit.U), fit.R)
    assert (np.linalg.norm(x - by_hand) > tol * np.linalg.norm(x)) == is_noted
    assert ("three factors" in caplog.text) == is_noted


@each_selector
def test_a_rank_beyond_the_slices_with_a_known_cell_is_refused(rng, selector):
    x = np.ma.masked_array(rng.normal(size=(6, 8, 4)))
    x[:3] = np.ma.masked
    with pytest.raises(ValueError, match=r"Rank 5 is too large.*from 1 to 3"):
        td.cur(x, 5, selector=selector)


@pytest.mark.parametrize("axes", [(0, 1, 2), (1, 0, 2)])
def test_the_error_keeps_its_digits_when_just_one_sides_picks_are_nearly_dependent(rng, axes):
    x = rng.normal(size=(30, 2)) @ np.linalg.qr(rng.normal(size=(30, 2))).Q.T
    x[:, :2] = np.linalg.qr(x[:, 2:4]).Q  # The first two columns are orthonormal,
    x[1] = x[0] + 3e-3 * x[1]  # and the first two rows all but parallel.
    x = (x + 1e-6 * rng.normal(size=x.shape))[:, :, None].transpose(axes)
    fit = td.cur(x, rows=[0, 1], cols=[0, 1])
    assert fit.abs_error == pytest.approx(np.linalg.norm(x - fit.reconstruct()), rel=3e-9)
