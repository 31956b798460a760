"""`td.fill` on plain arrays."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_limits

import tdeim_cli as td
from tdeim_cli.base import memory
from tdeim_cli.impute import estimate, models
from tests import reference
from tests.records import hidden, land_and_clouds, rel_error, rmse, sea, smooth, weather


def scattered(shape, share=0.2, tubes=False, seed=0):
    drawn = np.random.default_rng(seed).random((*shape[:2], 1) if tubes else shape)
    return np.broadcast_to(drawn < share, shape)


def outages(shape, length=8, seed=0):
    gaps = np.zeros((shape[0], shape[1] * shape[2]), bool)
    for row, starts in zip(
        gaps, np.random.default_rng(seed).integers(gaps.shape[1], size=(len(gaps), 8)), strict=True
    ):
        for start in starts:
            row[start : start + length] = True
    return gaps.reshape(shape)


def interpolated(x):
    """Return each series filled by linear interpolation."""
    series = x.reshape(len(x), -1).copy()
    times = np.arange(series.shape[1])
    for row in series:
        row[:] = np.interp(times, times[~np.isnan(row)], row[~np.isnan(row)])
    return series.reshape(x.shape)


def is_about(claimed, truth, factor=1.5):
    return 1 / factor < claimed / truth < factor


@pytest.mark.parametrize(
    ("shape", "rank", "tubes", "scale"),
    [
        ((40, 30, 5), 2, False, 1),
        ((40, 30, 5), 2, True, 1e200),
        ((40, 30, 3), 5, False, 1e-200),
        ((60, 50, 1), 3, False, 1),
        ((16, 200, 8), 2, True, 1),
    ],
)
def test_a_low_rank_tensor_is_recovered_as_accurately_as_is_claimed(rng, shape, rank, tubes, scale):
    x = reference.low_rank(rng, shape, rank)
    gaps = scattered(shape, tubes=tubes)
    filled = td.fill(hidden(x * scale, gaps))
    assert_array_equal(filled.tensor[~gaps], (x * scale)[~gaps])
    assert 0 < filled.rel_error < 1e-2
    assert rel_error(filled.tensor / scale, x, gaps) < max(3 * filled.rel_error, 1e-12)


@pytest.mark.parametrize(("is_low_rank", "fits"), [(True, [24, 60]), (False, [24])])
def test_a_crop_tells_whether_a_large_tensor_needs_shrinkage(rng, monkeypatch, is_low_rank, fits):
    monkeypatch.setattr(models, "LARGE_SIDE", 40)
    monkeypatch.setattr(models, "CROP_SIDE", 24)
    sides, fit = [], models.fit_low_rank
    monkeypatch.setattr(
        models, "fit_low_rank", lambda z, *rest: sides.append(len(z)) or fit(z, *rest)
    )
    shape = (60, 70, 3)
    x = reference.low_rank(rng, shape, 2) if is_low_rank else smooth(shape, (1.5, 1.5, 1)).round(1)
    gaps = scattered(shape, tubes=True)
    filled = td.fill(hidden(x, gaps))
    assert sides == fits
    assert rmse(filled.tensor, x, gaps) < (1e-6 if is_low_rank else 0.1)


@pytest.mark.parametrize("gaps_of", [scattered, outages])
def test_series_are_filled_better_than_by_linear_interpolation_and_as_well_as_is_claimed(gaps_of):
    x = weather()
    gaps = gaps_of(x.shape)
    filled = td.fill(hidden(x, gaps))
    assert rmse(filled.tensor, x, gaps) < 0.9 * rmse(interpolated(hidden(x, gaps)), x, gaps)
    assert is_about(filled.rel_error, rel_error(filled.tensor, x, gaps))


@pytest.mark.parametrize("seed", range(6))
def test_the_result_does_not_depend_on_the_units_of_a_series(seed):
    rng = np.random.default_rng(seed)
    x = weather(places=5, period=[24, 1][seed % 2], days=[10, 240][seed % 2], seed=seed)
    x = hidden(x, outages(x.shape, seed=seed))
    factors, shifts = 10 ** rng.uniform(-3, 3, (2, 5, 1, 1))
    converted = td.fill(factors * x + shifts).tensor
    assert_allclose((converted - shifts) / factors, td.fill(x).tensor, atol=1e-4)


def test_units_do_not_matter_for_series_that_are_0_for_most_of_the_day():
    daylight = np.maximum(np.sin((np.arange(24) - 7) * np.pi / 10), 0) * (np.arange(24) > 6)
    x = hidden(weather() * daylight, scattered((6, 20, 24)))
    factors = 3.0 ** np.arange(6)[:, None, None]
    assert_allclose(td.fill(factors * x).tensor / factors, td.fill(x).tensor, atol=1e-6)


def test_the_result_depends_on_the_number_of_threads_only_by_rounding():
    x = weather(places=30, days=30)
    x = hidden(x, outages(x.shape))
    with threadpool_limits(1):
        alone = td.fill(x)
    with threadpool_limits(3):
        shared = td.fill(x)
    assert_allclose(shared.tensor, alone.tensor, atol=1e-10)


def test_variables_along_another_axis_get_units_of_their_own():
    x = weather(places=4).reshape(4, -1).T * [1, 1000, 0.001, 5] + [0, 1e5, 0, -300]
    gaps = scattered(x.shape)
    errors = np.where(gaps, td.fill(hidden(x, gaps)).tensor - x, 0) / x.std(axis=0)
    assert abs(errors).max() < 0.4


def test_variables_along_the_tubes_get_units_of_their_own():
    x = weather(places=12).reshape(4, 3, -1).transpose(0, 2, 1) * [1, 1000, 0.001] + [0, 1e5, 0]
    gaps = scattered(x.shape)
    errors = np.where(gaps, td.fill(hidden(x, gaps)).tensor - x, 0) / x.std(axis=(0, 1))
    assert abs(errors).max() < 0.4


def test_a_series_of_noise_does_not_spoil_a_smooth_one(rng):
    x = weather(places=4).reshape(4, -1)
    x[2] = rng.normal(size=480)
    gaps = scattered(x.shape)
    filled = td.fill(hidden(x, gaps)).tensor
    assert rmse(filled[1], x[1], gaps[1]) < 1.2 * rmse(
        interpolated(hidden(x, gaps))[1], x[1], gaps[1]
    )


def test_a_gap_on_a_plateau_gets_its_value():
    step = np.repeat([[10.0, 90.0]], 50, axis=1)
    assert td.fill(hidden(step, np.arange(100) == 53)).tensor[0, 53] == pytest.approx(90)

    hours = np.arange(240).reshape(1, 10, 24)
    clouds = np.random.default_rng(0).uniform(0.3, 1, hours.shape)
    solar = (800 * clouds * np.maximum(np.sin((hours - 6) * np.pi / 12), 0)).round()
    gaps = np.isin(hours, [25, 49, 50, 98, 120]) | (hours // 24 == 7)
    filled = td.fill(hidden(solar, gaps)).tensor.ravel()
    assert_allclose(filled[[25, 49, 50, 98, 120]], 0, atol=1e-9)
    assert filled[7 * 24 + 12] > 200  # A missing day lies between zeros too.


def test_random_walks_are_filled_nearly_as_well_as_by_linear_interpolation_which_is_best():
    ratios = []
    for seed in range(8):
        x = np.random.default_rng(seed).normal(size=(2, 600, 1)).cumsum(axis=1)
        gaps = outages(x.shape, 12, seed)
        given = hidden(x, gaps)
        ratios.append(rmse(td.fill(given).tensor, x, gaps) / rmse(interpolated(given), x, gaps))
    assert np.mean(ratios) < 1.05


def test_a_short_smooth_series_is_not_claimed_to_be_unknown():
    x = 100 + 2.0 * np.arange(36)[None]
    assert td.fill(hidden(x, x == 134)).rel_error < 2 / 134


def test_a_series_that_is_never_negative_stays_so_beside_one_that_is():
    x = weather(places=3) - 20
    x[:2] = np.maximum(x[:2], 0)
    gaps = outages(x.shape)
    filled = td.fill(hidden(x, gaps)).tensor
    assert filled[:2].min() == 0
    assert filled[2][gaps[2]].min() < -1


@pytest.mark.parametrize("frames", [[9], [3, 4, 15], range(1, 19, 2)])
def test_missing_frames_are_filled_from_their_neighbours(frames):
    x = smooth((40, 36, 20), (2, 2, 2.5))
    gaps = np.broadcast_to(np.isin(np.arange(20), frames), x.shape)
    assert rmse(td.fill(hidden(x, gaps)).tensor, x, gaps) < 0.15


def test_missing_rows_and_columns_of_a_picture_are_filled():
    x = smooth((64, 64, 3), (3, 3, 1))
    gaps = np.zeros(x.shape, bool)
    gaps[[20, 41]] = gaps[:, 30] = True
    assert rmse(td.fill(hidden(x, gaps)).tensor, x, gaps) < 0.1


def test_a_harder_kind_of_gaps_gets_its_own_error_in_a_note(rng, caplog):
    x = reference.low_rank(rng, (20, 40, 6), 1)
    gaps = scattered(x.shape).copy()
    gaps[:, 5] = True
    filled = td.fill(hidden(x, gaps))
    claimed = float(caplog.text.split("120 cells in outages of all series it is ")[1].split()[0])
    assert is_about(claimed, rel_error(filled.tensor[:, 5], x[:, 5], ...), 2)
    assert filled.rel_error < 0.05


def test_a_series_without_values_stays_missing_and_a_constant_one_constant(caplog):
    x = weather()
    x[2], x[4] = np.nan, 7.25
    filled = td.fill(hidden(x, scattered(x.shape))).tensor
    assert_array_equal(np.isnan(filled), np.isnan(x))
    assert_allclose(filled[4], 7.25)
    assert "stay NaN: 480 cells" in caplog.text


def test_what_is_left_stays_missing_and_does_not_count_in_the_error():
    field = sea()
    land, clouds = land_and_clouds(field)
    x, clouds, land = field.values.transpose(1, 2, 0), clouds.transpose(1, 2, 0), land[:, :, None]
    filled = td.fill(hidden(x, clouds | land), leave=land)
    assert_array_equal(np.isnan(filled.tensor), np.broadcast_to(land, x.shape))
    assert is_about(filled.rel_error, rel_error(filled.tensor, x, clouds))


def test_a_known_cell_is_kept_where_gaps_are_left():
    x = hidden(weather(), scattered((6, 20, 24)))
    filled = td.fill(x, leave=True)
    assert_array_equal(filled.tensor, x)
    assert filled.rel_error == 0


@pytest.mark.parametrize("shape", [(1000, 3), (300, 20), (200, 12, 2), (20, 200)])
def test_noise_is_not_claimed_to_be_known(rng, shape):
    x = rng.normal(size=shape)
    assert td.fill(hidden(x, scattered(shape, 0.05))).rel_error > 0.75


def test_a_holdout_cell_does_not_leak_through_the_mean_of_its_series(rng):
    """No estimate of pure noise can have an error below its standard deviation."""
    x = rng.normal(size=(4, 600, 3, 6))
    errors = [td.fill(hidden(part, scattered(part.shape, 0.05))).rmse for part in x]
    assert np.mean(errors) > 0.93  # With the leak it would be 0.8.


@pytest.mark.parametrize("seed", [*range(40), 115, 395, 1044])
def test_any_small_tensor_keeps_its_known_cells_and_gets_finite_values(seed):
    rng = np.random.default_rng(seed)
    shape = rng.choice([1, 2, 3, 7, 40], 3)
    x = rng.integers(0, rng.choice([1, 2, 100]), shape).astype(float)
    gaps = rng.random(np.where(rng.random(3) < 0.25, 1, shape)) < rng.choice([0.05, 0.5, 0.9])
    gaps = np.broadcast_to(gaps, shape).copy()
    gaps.flat[0] = False
    filled = td.fill(np.ma.MaskedArray(x, gaps))
    assert_array_equal(filled.tensor[~gaps], x[~gaps])
    assert 0 <= np.nanmin(filled.tensor) <= np.nanmax(filled.tensor) <= 3 * x.max()
    assert 0 <= filled.rel_error <= 1


@pytest.mark.parametrize("x", [[[1, np.nan], [1, 1]], [[np.nan, 0], [0, np.nan]], [[1, 2]]])
def test_the_smallest_cases(x):
    assert np.isfinite(td.fill(x).tensor).all()


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        ([[1, np.inf], [np.nan, 1]], {}, "infinit"),
        (np.ones((4, 5, 6)), {"leave": np.ones((4, 5), bool)}, r"4×5, .* land\[:, :, None\]"),
        (np.ones((4, 5, 6)), {"leave": np.ones(6)}, "Give booleans"),
        (np.ones((4, 5)), {"period": 5}, "period= is for a DataFrame"),
    ],
)
def test_bad_arguments_are_refused(x, options, message):
    with pytest.raises(ValueError, match=message):
        td.fill(x, **options)


@pytest.mark.parametrize("shape", [(20, 50, 24), (1, 30_000, 1)])
def test_the_memory_that_is_asked_for_is_what_the_work_takes(monkeypatch, shape):
    x = hidden(weather(*shape), scattered(shape))
    td.fill(x[:, :5])  # The imports do not count.
    tracemalloc.start()
    td.fill(x)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    monkeypatch.setattr(memory, "available", lambda: 2 * peak)
    estimate.require_memory(shape, "x")

    monkeypatch.setattr(memory, "available", lambda: int(0.9 * peak))
    monkeypatch.setattr(estimate, "standardise", None)
    with pytest.raises(ValueError, match=r"needs .* of memory.*Fill a part"):
        td.fill(x)


@pytest.mark.parametrize(
    ("file", "missing", "tubes", "target"),
    [
        ("hangzhou_metro.mat", None, False, 0.115),
        ("hangzhou_metro.mat", None, True, 0.14),
        ("birmingham_parking.mat", 0, False, 0.015),
        ("birmingham_parking.mat", 0, True, 0.07),
        ("lena.bmp", None, False, 0.025),
        ("lena.bmp", None, True, 0.06),
    ],
)
def test_real_gaps_are_filled_about_as_well_as_predicted(real_file, file, missing, tubes, target):
    x = np.ma.array(td.read_tensor(real_file(file), missing=missing), float)
    gaps = scattered(x.shape, tubes=tubes) & ~np.ma.getmaskarray(x)
    filled = td.fill(np.ma.masked_where(gaps, x))
    error = rel_error(filled.tensor, x.data, gaps)
    assert error <= target
    assert is_about(filled.rel_error, error, 3 if tubes else 1.5)


def test_the_published_figure_for_the_metro_is_beaten(real_file):
    """Chen's transdim gives an RMSE of 24.9491 for LRTC-TNN, on this mask and without the zeros."""
    x = td.read_tensor(real_file("hangzhou_metro.mat")).astype(float)
    gaps = np.random.RandomState(1000).rand(80, 108, 25).transpose(0, 2, 1) < 0.3
    assert rmse(td.fill(hidden(x, gaps)).tensor, x, gaps & (x > 0)) < 24.9491
