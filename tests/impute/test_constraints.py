"""Filled values keep to what all the known values of their series show."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import tdeim_cli as td
from tests.records import hidden, rmse, smooth, weather, weather_frame

HOURS = np.arange(480)
DAYLIGHT = np.maximum(np.sin((HOURS - 6) * np.pi / 12), 0).round(9)


def beside_weather(values, gaps, period="1d"):
    """Fill a series as one more column of a table. Return it, and its expected error."""
    filled = td.fill(weather_frame().assign(x=hidden(values, gaps)), period=period)
    return filled.labelled.x.to_numpy(), filled.place_rmse[-1]


def runs(rng, length, count):
    gaps = np.zeros(480, bool)
    gaps[rng.integers(1, 479 - length, (count, 1)) + np.arange(length)] = True
    return gaps


def off_by(estimate, truth, turn):
    return (estimate - truth + turn / 2) % turn - turn / 2


@pytest.mark.parametrize(
    ("start", "turn"), [(0, 360), (-180, 360), (0, 2 * np.pi), (-np.pi, 2 * np.pi)]
)
def test_an_angle_is_filled_the_short_way_round(rng, caplog, start, turn):
    truth = start + turn * ((0.1 * np.sin(HOURS / 7) + rng.normal(0, 0.01, 480)) % 1)
    gaps = runs(rng, 2, 40)
    filled, expected = beside_weather(truth, gaps)
    errors = off_by(filled, truth, turn)[gaps]
    assert np.abs(errors).max() < 0.05 * turn
    assert start <= filled.min() <= filled.max() <= start + turn
    assert 0.6 < expected / np.sqrt(np.mean(errors**2)) < 1.6
    assert "x go round a circle" in caplog.text


def test_eight_points_of_a_compass_are_angles(rng):
    truth = 45 * np.round(1.4 * np.sin(HOURS / 9) + rng.normal(0, 0.2, 480)) % 360
    filled, _ = beside_weather(truth, runs(rng, 1, 80))
    assert np.abs(off_by(filled, truth, 360)).max() < 60


def test_a_field_of_directions_is_filled_as_angles(rng):
    truth = 20 * (smooth((12, 14, 30), (2, 2, 2)) - 15) % 360
    gaps = rng.random(truth.shape) < 0.1
    filled = td.fill(xr.DataArray(hidden(truth, gaps), dims=("y", "x", "time"))).tensor
    assert np.abs(off_by(filled, truth, 360)).max() < 10


@pytest.mark.parametrize("seed", range(4))
def test_values_that_merely_span_0_to_360_are_not_angles(caplog, seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=480) if seed % 2 else weather(1, seed=seed).ravel()
    beside_weather(360 * (values - values.min()) / np.ptp(values), runs(rng, 1, 20))
    assert "circle" not in caplog.text


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("period", ["1d", None])
def test_a_meter_never_turns_back_and_follows_its_cycle(rng, caplog, sign, period):
    truth = 9000 + sign * np.cumsum(DAYLIGHT * rng.gamma(20, 0.5, 480))
    gaps = runs(rng, 14, 6) | runs(rng, 1, 20)
    filled, _ = beside_weather(truth, gaps, period)
    linear = np.interp(HOURS, HOURS[~gaps], truth[~gaps])
    assert (sign * np.diff(filled)).min() >= 0
    assert rmse(filled, truth, gaps) < 0.5 * rmse(linear, truth, gaps)
    assert f"x never {'fall' if sign > 0 else 'rise'}" in caplog.text


def test_a_dead_meter_runs_on(rng):
    truth = np.cumsum(DAYLIGHT * rng.gamma(20, 0.5, 480))
    filled, expected = beside_weather(truth, HOURS >= 400)
    assert filled[-1] - filled[399] == pytest.approx(truth[-1] - truth[399], rel=0.15)
    assert expected > 0.3 * rmse(filled, truth, HOURS >= 400)


def test_a_meter_that_is_read_every_other_time_runs_on_at_its_mean_rate():
    truth = 10.0 * np.arange(60)[None]
    filled = td.fill(hidden(truth, (truth % 20 > 0) | (truth >= 500)))
    assert_allclose(filled.tensor, truth)
    assert filled.place_rmse[0] > 0  # No single rate was seen, so nothing promises that.


def test_the_rows_of_a_formula_are_no_meters_and_are_recovered_exactly(rng):
    i, j = np.ogrid[1:31, 1:201]
    x = np.sin(i / 9 + j / 150)
    assert_allclose(td.fill(hidden(x, rng.random(x.shape) < 0.15)).tensor, x, atol=1e-9)


def test_two_states_stay_two_and_their_error_is_that_of_the_states(rng, caplog):
    truth = np.where(np.sin(HOURS * np.pi / 12) + rng.normal(0, 0.6, 480) > 0, 24.0, -3.0)
    gaps = rng.random(480) < 0.25
    filled, expected = beside_weather(truth, gaps)
    assert set(filled) == {-3, 24}
    assert np.mean(filled[gaps] == truth[gaps]) > 0.75
    assert 0.75 < expected / rmse(filled, truth, gaps) < 1.33
    assert "x have just two states" in caplog.text


@pytest.mark.parametrize(("sign", "end"), [(1, "maximum"), (-1, "minimum")])
def test_a_bound_at_which_values_pile_up_is_not_passed(rng, caplog, sign, end):
    truth = sign * np.minimum(73, 66 + 20 * np.sin(HOURS * np.pi / 12) + rng.normal(0, 2, 480))
    filled, _ = beside_weather(truth, runs(rng, 9, 10))
    assert (sign * filled).max() == 73
    assert f"x pile up at their {end}" in caplog.text


def test_an_extreme_is_no_bound_if_values_do_not_return_to_it(caplog):
    frame = weather_frame()
    frame.iloc[400:] += 6
    truth = frame.a.to_numpy().copy()
    truth[:12] = truth[:400].max()  # a sensor that was stuck once
    filled = td.fill(frame.assign(x=hidden(truth, HOURS >= 400))).labelled.x
    assert "pile up" not in caplog.text
    assert filled.max() > truth[0]


def test_a_solar_plant_makes_nothing_at_night_even_on_a_missing_day(rng):
    clouds = rng.uniform(0.2, 1, 120).repeat(4)
    truth = np.where(DAYLIGHT > 0, 5000 * DAYLIGHT * clouds, rng.normal(-3, 1, 480))
    gaps = runs(rng, 7, 12) | (HOURS // 24 == 11)
    filled, _ = beside_weather(truth, gaps)
    assert np.abs(filled - truth)[DAYLIGHT == 0].max() < 7
    assert filled[11 * 24 + 12] > 1000


def test_rain_at_the_other_gauges_overrules_a_dry_spell(rng):
    rain = rng.exponential(5, 480) * (rng.random(480) < 0.3) * (np.abs(HOURS - 240) > 150)
    rain[245] = 12
    frame = pd.DataFrame(rain[:, None] * [1, 1.2, 0.9], weather_frame().index, list("abc"))
    frame.iloc[228:258, 0] = np.nan
    assert td.fill(frame, period="1d").labelled.a.iloc[245] == pytest.approx(12, rel=0.1)


def test_a_floor_at_0_that_may_be_wrong_is_noted_and_counts_in_the_error(caplog):
    frame = weather_frame()
    truth = frame.a.to_numpy() - frame.a[:400].min()
    frame.iloc[400:] -= 5
    truth[400:] -= 5
    filled = td.fill(frame.assign(x=hidden(truth, HOURS >= 400)))
    assert filled.labelled.x.min() == 0
    assert "x are never negative" in caplog.text
    assert filled.place_rmse[-1] > 0.5 * rmse(filled.labelled.x, truth, HOURS >= 400)


@pytest.mark.parametrize("seed", range(12))
def test_any_mix_of_columns_keeps_its_known_values_and_its_rules(seed):
    rng = np.random.default_rng(seed)
    length = int(rng.choice([60, 200]))
    truth = np.array(
        [
            rng.normal(0, 20, length) % 360,
            rng.exponential(size=length).cumsum(),
            rng.integers(0, 2, length),
            np.minimum(rng.normal(100, 9, length), 100),
        ]
    )
    gaps = (rng.random((4, length // 4)) < 0.1).repeat(4, axis=1) | (rng.random(length) < 0.1)
    filled = td.fill(pd.DataFrame(hidden(truth, gaps).T, columns=list("abcd")))
    vane, meter, pump, humidity = filled.tensor.T
    assert_array_equal(filled.tensor.T[~gaps], truth[~gaps])
    assert 0 <= vane.min() <= vane.max() <= 360
    assert np.diff(meter).min() >= 0
    assert set(pump) == {0, 1}
    assert humidity.max() == 100
    assert np.isfinite(filled.place_rmse).all()
