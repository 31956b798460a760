"""The models over time, each against its definition, and what they do for long gaps."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import signal

import tdeim_cli as td
from tdeim_cli.impute import autoregression, regression
from tdeim_cli.impute.holdout import AT_ENDS, split_holdout
from tests.records import hidden, rmse, smooth, weather, weather_frame


def conditional_mean(covariance, values):
    known = ~np.isnan(values)
    return covariance[:, known] @ np.linalg.solve(covariance[known][:, known], values[known])


def test_the_residual_in_a_gap_is_the_conditional_mean_of_an_ar1_process(rng, monkeypatch):
    correlations = np.array([0, 0.6, 0.99])
    monkeypatch.setattr(regression, "_correlations", lambda *_: correlations)
    times = np.cumsum(rng.uniform(0.5, 3, 30))
    residuals = hidden(rng.normal(size=(3, 30)), rng.random((3, 30)) < 0.5)
    residuals[:, [0, -1]] = np.nan
    lags = np.abs(times[:, None] - times)
    expected = np.array(
        [conditional_mean(c**lags, row) for c, row in zip(correlations, residuals, strict=True)]
    )
    found = regression._residuals_in_gaps(residuals, times)
    assert_allclose(found, expected[np.isnan(residuals)], atol=1e-12)


@pytest.mark.parametrize("every", [1, 3])
def test_the_correlation_is_that_of_one_step_however_sparse_the_values(rng, every):
    values = signal.lfilter([1], [1, -0.8], rng.normal(size=(1, 20_000)))
    given = hidden(values, np.arange(20_000) % every > 0)
    assert regression._correlations(given, np.arange(20_000)) == pytest.approx(0.8, abs=0.02)


@pytest.mark.parametrize("length", [7, 8, 25])
def test_the_banded_system_gives_the_conditional_mean_of_an_autoregression(rng, length):
    """A stationary VAR(1) has the covariance Aᵏ·Γ at the lag k."""
    transition = np.array([[0.7, 0.2], [-0.3, 0.8]])
    lag_0 = sum(
        (power := np.linalg.matrix_power(transition, k)) @ [[1, 0.5], [0.5, 2]] @ power.T
        for k in range(300)
    )

    def block(lag):
        return np.linalg.matrix_power(transition, lag) @ lag_0 if lag >= 0 else block(-lag).T

    covariance = np.block([[block(s - t) for t in range(length)] for s in range(length)])
    cells = hidden(rng.normal(size=2 * length), rng.random(2 * length) < 0.5)
    cells[[0, -1]] = np.nan
    gaps = np.flatnonzero(np.isnan(cells))
    form = autoregression._QuadraticForm(covariance[:8, :8], 2)
    right_side = -form.multiply(np.nan_to_num(cells))[gaps]
    found = autoregression.linalg.solveh_banded(form.band(gaps, length), right_side, lower=True)
    assert_allclose(found, conditional_mean(covariance, cells)[gaps], atol=1e-9)


@pytest.mark.parametrize("dead", [slice(380, None), slice(100)])
def test_a_dead_sensor_that_follows_from_the_others_is_recovered(dead):
    frame = weather_frame()
    frame["x"] = frame.a - 0.9 * frame.b + 0.5 * frame.c.shift(1).bfill()
    given = frame.copy()
    given.iloc[dead, -1] = np.nan
    assert (td.fill(given, period="1d").labelled - frame).x.abs().max() < 0.02 * frame.x.std()


def test_a_dead_sensor_does_not_jump_at_midnight(rng):
    frame = weather_frame(days=30)
    frame["x"] = frame.a.ewm(span=30).mean() + rng.normal(0, 0.01, 720)
    steps = td.fill(frame.assign(x=frame.x[:500]), period="1d").labelled.x.diff()[499:].abs()
    assert steps.max() < 1.5 * frame.x.diff().abs().max()


def test_a_dead_sensor_is_validated_on_as_many_times_just_before(rng):
    gaps = np.zeros((3, 50, 10), bool)
    gaps[1, 42:] = True
    (kind,) = split_holdout(gaps, ~gaps, True, rng).kinds
    assert kind.name == AT_ENDS
    assert np.flatnonzero(kind.holdout).tolist() == list(range(840, 920))


def test_the_expected_error_of_a_drifting_sensor_is_about_the_true_one():
    ratios = []
    for seed in range(10):
        x = weather(places=4, days=25, seed=seed)
        x[0] += np.random.default_rng(seed).normal(0, 0.1, 600).cumsum().reshape(25, 24)
        gaps = np.zeros(x.shape, bool)
        gaps[0, 20:] = True
        filled = td.fill(hidden(x, gaps))
        ratios.append(filled.rmse / rmse(filled.tensor, x, gaps))
    assert 0.6 < np.exp(np.mean(np.log(ratios))) < 1.6


def test_a_gap_that_is_too_long_to_validate_is_noted(caplog):
    frame = weather_frame(days=60)
    td.fill(frame.assign(b=frame.b[:1100]), period="1d")
    assert "held out" not in caplog.text
    td.fill(frame.assign(b=frame.b[:72]), period="1d")
    assert "Series b has a gap of 1,368 times, and only 72 known values" in caplog.text


def test_a_series_that_is_logged_less_often_is_validated_on_short_gaps():
    frame = weather_frame(places=8)
    given = frame.assign(a=frame.a[::3])
    filled = td.fill(given, period="1d")
    assert 0.5 < filled.place_rmse[0] / rmse(filled.labelled.a, frame.a, given.a.isna()) < 2


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_uneven_times_count_as_they_are(rng, zone):
    """The readings come in bursts, and the first of each burst is missing."""
    minutes = (400 * np.arange(12)[:, None] + rng.integers(1, 4, (12, 8)).cumsum(axis=1)).ravel()
    times = pd.Timestamp("2024-05-06", tz=zone) + pd.to_timedelta(minutes, "min")
    truth = pd.DataFrame({"a": np.sin(minutes / 300), "b": rng.normal(size=96)}, times)
    given = truth.copy()
    given.iloc[8::24, 0] = np.nan
    assert (td.fill(given).labelled - truth).a.abs().max() < 0.03


def test_the_first_reading_of_a_campaign_is_not_drawn_toward_the_campaign_before(rng):
    """Jumps are too rare here for the holdout to have one."""
    hours = (5000 * np.arange(3)[:, None] + np.arange(300)).ravel()
    truth = np.repeat([0, 30, 10], 300) + np.sin(hours / 20) + rng.normal(0, 0.5, 900)
    given = hidden(truth, np.isin(np.arange(900), [300, *range(7, 900, 11)]))
    filled = td.fill(pd.Series(given, pd.Timestamp("2024") + pd.to_timedelta(hours, "h")))
    assert filled.tensor[300] == pytest.approx(truth[300], abs=2)


def test_a_missing_frame_among_uneven_dates_is_nearer_to_its_nearer_neighbour():
    days = np.cumsum(np.tile([1, 1, 1, 9], 10))
    truth = smooth((10, 12, 130), (2, 2, 12))[:, :, days]
    gaps = np.broadcast_to(np.isin(np.arange(40), [7, 19, 30]), truth.shape)
    coords = {"time": pd.Timestamp("2020") + pd.to_timedelta(days, "D")}
    field = xr.DataArray(hidden(truth, gaps), coords, ("y", "x", "time"))
    in_order = td.fill(field.drop_vars("time")).tensor
    assert rmse(td.fill(field).tensor, truth, gaps) < 0.5 * rmse(in_order, truth, gaps)


def test_levels_with_units_of_their_own_may_have_uneven_dates(rng):
    truth = smooth((3, 20, 30), (0, 2, 2)) * np.array([1, 100, 10_000])[:, None, None]
    gaps = rng.random(truth.shape) < 0.1
    coords = {"time": pd.Timestamp("2020") + pd.to_timedelta(np.tile([1, 3], 15).cumsum(), "D")}
    filled = td.fill(xr.DataArray(hidden(truth, gaps), coords, ("z", "x", "time"))).tensor
    assert_allclose(filled, truth, rtol=0.05)


@pytest.mark.parametrize("shape", [(40, 60, 12), (24, 30, 8)])
def test_land_in_a_plain_array_does_not_spoil_the_scattered_gaps(rng, shape):
    truth = smooth(shape, (4, 4, 1)) + 8 * np.cos(np.linspace(-1.4, 1.4, shape[0]))[:, None, None]
    truth += rng.normal(0, 0.01, shape)
    land = smooth((*shape[:2], 1), 3, seed=1) > 14.9
    gaps = (rng.random(shape) < 0.2) & ~land
    given = hidden(truth, gaps | land)
    with_land_left = rmse(td.fill(given, leave=land).tensor, truth, gaps)
    assert rmse(td.fill(given).tensor, truth, gaps) < 1.3 * with_land_left
