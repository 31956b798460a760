import tracemalloc

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal

import tdeim_cli as td
from tests import reference
from tests.records import smooth, weather


def true_errors(sensors, new):
    """Return the RMSE of every place on new samples, and that over the unmeasured ones."""
    of_place = np.sqrt(np.mean((sensors.recover(new[sensors.rows]) - new) ** 2, axis=(1, 2)))
    return of_place, np.sqrt(np.mean(np.delete(of_place, sensors.rows) ** 2))


def noisy_mixtures(rng, places=30, samples=40, tubes=8):
    """Return mixtures of four signals, with noise from 0.1 at the first place to 1 at the last."""
    signals = np.tensordot(rng.normal(size=(places, 4)), rng.normal(size=(4, samples, tubes)), 1)
    return signals + np.linspace(0.1, 1, places)[:, None, None] * rng.normal(size=signals.shape)


@pytest.mark.parametrize("selector", ["greedy", "tdeim"])
@pytest.mark.parametrize(("tubes", "scale"), [(1, 1), (4, 1e-200), (5, 1e200)])
def test_a_low_rank_field_is_recovered_also_after_saving(rng, tubes, scale, selector):
    x = reference.low_rank(rng, (20, 16, tubes), 3) * scale
    td.save(td.select(x[:, :12], 3, selector=selector), "s.npz")
    sensors = td.load("s.npz")
    found = sensors.recover(x[sensors.rows, 12:])
    assert_allclose(found / scale, x[:, 12:] / scale, atol=1e-6)
    assert_array_equal(found[sensors.rows], x[sensors.rows, 12:])
    assert sensors.rel_error < 1e-6 < sensors.rel_errors[2]


def test_noise_is_not_taken_for_signal_with_more_places_than_samples(rng):
    x = rng.normal(size=(60, 6, 1))
    sensors = td.select(x, 10)
    assert len(set(sensors.rows)) == len(sensors.rel_errors) - 1 == 10
    assert sensors.rel_error > 0.85


@pytest.mark.parametrize("x", [np.zeros((5, 4, 3)), np.ones((5, 2, 1))])
def test_constant_readings(x):
    sensors = td.select(x, 3)
    assert_allclose(sensors.recover(x[:3]), x)


def test_a_note_gives_the_share_of_missing_readings(rng, caplog):
    sensors, readings = td.select(rng.normal(size=(9, 12, 2)), 4), rng.normal(size=(4, 3, 2))
    caplog.clear()
    sensors.recover(readings)
    assert not caplog.text
    readings[1] = np.nan
    sensors.recover(readings)
    assert "25% of the readings are missing" in caplog.text


def test_many_places_need_no_square_matrix(rng):
    tracemalloc.start()
    td.select(rng.normal(size=(6000, 5, 2)), 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6000**2


@pytest.mark.parametrize(("count", "target"), [(5, 0.115), (10, 0.098)])
def test_the_metro_is_recovered_about_as_predicted(real_file, count, target):
    x = td.read_tensor(real_file("hangzhou_metro.mat")).astype(float)
    sensors, new = td.select(x[:, :18], count), x[:, 18:]
    error = norm(sensors.recover(new[sensors.rows]) - new) / norm(new)
    assert error <= target
    assert sensors.rel_error == pytest.approx(error, rel=0.2)
    assert sensors.rmse == pytest.approx(true_errors(sensors, new)[1], rel=0.25)
    assert td.select(x[:, :18] + 1e5, count).rmse == pytest.approx(sensors.rmse, rel=1e-9)


def test_each_place_is_told_about_the_error_that_it_will_have(rng):
    past, new = np.split(noisy_mixtures(rng, samples=200), [100], axis=1)
    sensors = td.select(past, 6)
    of_place, overall = true_errors(sensors, new)
    assert_allclose(sensors.place_rmse, of_place, rtol=0.15)
    assert sensors.rmse == pytest.approx(overall, rel=0.05)
    assert sensors.rmse**2 == pytest.approx(
        np.mean(np.delete(sensors.place_rmse, sensors.rows) ** 2)
    )


def test_picks_that_were_lucky_on_few_samples_do_not_flatter_the_error():
    ratios = []
    for seed in range(12):
        field = smooth((30, 30, 116), (3, 3, 0), seed).reshape(900, -1, 1)
        sensors = td.select(field[:, :16], 6)
        ratios.append(sensors.rmse / true_errors(sensors, field[:, 16:])[1])
    assert 0.97 < np.mean(ratios) < 1.15


def test_an_offset_or_a_steady_barometer_does_not_change_the_rmse(rng):
    x = noisy_mixtures(rng)
    plain = td.select(x, 5)
    in_kelvin = td.select(x + 273.15, 5)
    assert_allclose(in_kelvin.place_rmse, plain.place_rmse)
    assert in_kelvin.rel_error < plain.rel_error / 100

    barometer = 101_325 + 0.5 * rng.normal(size=(1, 40, 8))
    beside = td.select(np.concatenate([x, barometer]), 5)
    assert_array_equal(beside.rows, plain.rows)
    assert beside.rmse == pytest.approx(plain.rmse, rel=0.03)


@pytest.mark.parametrize("selector", ["greedy", "tdeim"])
def test_with_scale_the_units_of_a_place_change_only_its_own_numbers(rng, selector):
    x = noisy_mixtures(rng)
    x[7] = 0.1  # A constant must not count as much as the others for its rounding.
    units = 10.0 ** rng.uniform(-6, 6, (30, 1, 1))
    plain, mixed = (td.select(y, 5, scale=True, selector=selector) for y in (x, x * units))
    assert_array_equal(mixed.rows, plain.rows)
    assert 7 not in plain.rows or selector == "tdeim"  # That one takes no mean out.
    assert_allclose(mixed.place_rmse / units.ravel(), plain.place_rmse, atol=1e-8)
    readings = x[plain.rows]
    readings[0, :, 2:5] = np.nan
    recovered = mixed.recover(readings * units[plain.rows]) / units
    assert_allclose(recovered, plain.recover(readings), atol=1e-6)


def test_with_scale_the_relative_error_is_still_that_of_the_data(rng):
    x = noisy_mixtures(rng) * 10.0 ** rng.uniform(-2, 2, (30, 1, 1))
    assert td.select(x, 2, scale=True).rel_errors[0] == pytest.approx(td.select(x, 2).rel_errors[0])


@pytest.mark.parametrize("options", [{}, {"scale": True}, {"keep": [29, 28, 27], "avoid": [0]}])
def test_an_rmse_gets_the_fewest_places_that_reach_it(rng, options):
    x = noisy_mixtures(rng, samples=20)
    counts = range(max(len(options.get("keep", ())), 1), 20)
    rmses = {count: td.select(x, count, **options).rmse for count in counts}
    for goal in (100, rmses[3], 1.01 * rmses[5], rmses[11]):
        sensors = td.select(x, rmse=goal, **options)
        fewest = min(count for count in counts if rmses[count] <= goal)
        assert (len(sensors.rows), sensors.rmse) == (fewest, rmses[fewest])


@pytest.mark.parametrize("seed", [3, 7])
def test_the_fewest_places_are_found_where_the_error_does_not_fall_steadily(seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(14, 4)) @ rng.normal(size=(4, 48)) + 0.7 * rng.normal(size=(14, 48))
    x = x.reshape(14, 8, 6)
    rmses = np.array([td.select(x, count).rmse for count in range(1, 14)])
    for goal in rmses[7:]:
        assert len(td.select(x, rmse=goal).rows) == 1 + np.argmax(rmses <= goal)


def test_an_rmse_below_the_noise_is_refused_with_the_least_that_there_is(rng):
    with pytest.raises(
        ValueError, match=r"up to 5 reaches an RMSE of 0.1\. With \d it is (0.9|1.0)"
    ):
        td.select(rng.normal(size=(6, 40, 8)), rmse=0.1)


@pytest.mark.parametrize("cycles", [2, 3])
def test_few_cycles_get_sensible_picks_and_a_note(caplog, cycles):
    x = weather(places=20, days=20)
    x[:6] = 20 + 0.05 * np.random.default_rng(1).normal(size=(6, 20, 24))  # These tell nothing.
    sensors, new = td.select(x[:, :cycles], 3), x[:, cycles:]
    assert f"only {cycles} cycles, so the estimate of the error is weak" in caplog.text
    assert sensors.rows.min() >= 6
    of_mean = np.sqrt(np.mean((new - x[:, :cycles].mean(axis=1, keepdims=True)) ** 2))
    assert true_errors(sensors, new)[1] < 0.3 * of_mean
    assert sensors.rmse < 0.5 * of_mean


def test_two_cycles_are_not_trusted_to_choose_the_settings(rng):
    """The mean cycle has an exact pattern, which a fold of one cycle would take for the rule."""
    ratios = []
    for _ in range(10):
        course = np.tensordot(rng.normal(size=(40, 3)), rng.normal(size=(3, 1, 8)), 1)
        x = 1000 * course + noisy_mixtures(rng, places=40, samples=22)
        of_mean = np.sqrt(np.mean((x[:, 2:] - x[:, :2].mean(axis=1, keepdims=True)) ** 2))
        ratios.append(true_errors(td.select(x[:, :2], 8), x[:, 2:])[1] / of_mean)
    assert max(ratios) < 1  # The places never do worse than the mean cycle alone.


@pytest.mark.parametrize("size", [1e6, 1e9, 1e12])
def test_one_huge_sample_does_not_break_the_other_folds(rng, size):
    x = reference.low_rank(rng, (12, 6, 4), 2)
    x[:, 0] += size
    assert np.isfinite(td.select(x, 8).place_rmse).all()


def test_signals_that_differ_by_frequency_are_picked_for_each(rng):
    """Each frequency has two patterns of its own. Places 0 to 3 are loud, but in only a few."""
    patterns = rng.normal(size=(9, 40, 2)) + 1j * rng.normal(size=(9, 40, 2))
    patterns[:4, :4] *= 3
    patterns[4:, :4] = 0
    x = np.fft.irfft((patterns @ rng.normal(size=(9, 2, 30))).transpose(1, 2, 0), 17)
    sensors = td.select(x[:, :24], 2)
    assert true_errors(sensors, x[:, 24:])[1] < 1e-6 * x.std()


def test_a_place_that_never_was_negative_is_not_recovered_so(rng):
    demand = rng.uniform(1, 9, (1, 30, 4))
    x = np.concatenate([demand + 10, demand - 1, demand - 5])
    sensors = td.select(x, 1, keep=[0])
    assert_allclose(sensors.recover(np.full((1, 1, 4), 10))[:, 0, 0], [10, 0, -5], atol=1e-6)
    # A reading below 0 shows that this is no bound.
    assert_allclose(sensors.recover(np.full((1, 1, 4), -1))[:, 0, 0], [-1, -12, -16], atol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 6}, "from 1 to 5"),
        ({"count": 1, "keep": [0, 1]}, "Raise the count"),
        ({"count": 1, "keep": [1], "avoid": [1]}, "both"),
        ({"count": 1, "avoid": [5]}, "out of range"),
        ({}, "Give either count=, .* or rmse="),
        ({"count": 1, "rmse": 1}, "Give either count=, .* or rmse="),
        ({"rmse": 0}, "^Invalid rmse=0"),
        ({"rmse": float("nan")}, "^Invalid rmse=nan"),
        ({"rmse": "1"}, "^Invalid rmse='1'"),
        ({"count": 1, "period": 2}, "period= is for a DataFrame"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        td.select(np.ones((5, 4, 2)), **options)


@pytest.mark.parametrize("scale", [False, True])
def test_missing_readings_are_estimated_beside_a_constant_sensor(rng, scale):
    x = noisy_mixtures(rng, places=6)
    x[0] = 0
    sensors = td.select(x[:, :30], 3, keep=[0], scale=scale)
    readings = x[sensors.rows, 30:]
    readings[1, :, 2] = readings[0, 4, 5] = np.nan
    recovered = sensors.recover(readings)
    assert np.isfinite(recovered).all()
    assert_allclose(recovered[0], 0, atol=1e-9)
