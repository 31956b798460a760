"""The choice among no cycle, a smooth one and the full model, and what is learnt from."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tdeim_cli as td
from tdeim_cli.base.checks import with_gaps
from tdeim_cli.sensors.cross_validation import Fold
from tdeim_cli.sensors.training import training_of
from tdeim_cli.series.harmonics import harmonics

PERIOD = 60
PHASES = 2 * np.pi * np.arange(PERIOD) / PERIOD


def readings(rng, cycle, places=12, cycles=24):
    """Return mixtures of two signals with noise, each place with a multiple of the cycle."""
    x = rng.normal(size=(places, 2)) @ rng.normal(size=(2, cycles * PERIOD))
    x += rng.normal(0, 0.5, x.shape)
    return x.reshape(places, cycles, PERIOD) + cycle


def as_frame(x):
    series = x.reshape(len(x), -1).T
    return pd.DataFrame(series, pd.date_range("2024", periods=len(series), freq="min"))


@pytest.mark.parametrize("places", [12, 200])
@pytest.mark.parametrize("chosen", ["no cycle", "a smooth mean cycle", "the full model"])
def test_the_model_that_made_the_data_is_chosen(rng, caplog, chosen, places):
    cycle = {
        "no cycle": 5,
        "a smooth mean cycle": np.cos(
            np.outer(rng.integers(1, 3, places), PHASES) + rng.random((places, 1)) * 6
        )[:, None],
        "the full model": rng.normal(size=(places, 1, PERIOD)),
    }[chosen]
    x = readings(rng, cycle, places)
    td.save(td.select(x[:, :4], 3), "s.npz")
    sensors = td.load("s.npz")
    errors = np.delete(sensors.recover(x[sensors.rows, 4:]) - x[:, 4:], sensors.rows, axis=0)
    assert f"Cross-validation chose {chosen}" in caplog.text
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(sensors.rmse, rel=0.12)


def test_a_period_that_means_nothing_does_no_harm(rng):
    x = readings(rng, 0)
    flat = x.reshape(len(x), -1)
    with_period, without = td.select(x[:, :5], 3), td.select(flat[:, : 5 * PERIOD], 3)
    expected = without.recover(flat[without.rows, 5 * PERIOD :])
    assert_allclose(with_period.recover(x[with_period.rows, 5:]).reshape(len(x), -1), expected)


def test_a_fold_is_about_the_smooth_cycle_of_the_other_times(rng):
    x = rng.uniform(0.5, 1, (3, 4, 10))
    basis = harmonics(40, 10, 2)
    by_time = training_of(with_gaps(x), False).by_time(np.ones((4, 10), bool), basis)
    series, others = x.reshape(3, -1), np.r_[:13, 22:40]
    mean = np.linalg.lstsq(basis[:, others].T, series[:, others].T)[0].T @ basis
    assert_allclose(Fold(by_time, slice(13, 22)).truth[0], (series - mean)[:, 13:22], atol=1e-12)


@pytest.mark.parametrize("selector", ["greedy", "tdeim"])
@pytest.mark.parametrize("has_cycle", [False, True])
def test_an_incomplete_last_cycle_is_learnt_from(rng, caplog, selector, has_cycle):
    """One series is quiet, except in the incomplete cycle."""
    x = readings(rng, has_cycle * rng.normal(0, 3, (12, 1, PERIOD)), cycles=6)
    x[7, 5] += rng.normal(0, 200, PERIOD)
    sensors = td.select(as_frame(x)[:-20], 2, period=PERIOD, selector=selector)
    assert 7 in sensors.rows
    assert "missing" not in caplog.text


@pytest.mark.parametrize("scale", [False, True])
def test_a_cycle_and_a_half_are_enough(rng, caplog, scale):
    frame = as_frame(readings(rng, 3 * np.sin(PHASES)))
    sensors = td.select(frame[:90], 4, period=PERIOD, scale=scale)
    errors = sensors.recover(frame[90:][list(sensors.places)]) - frame[90:]
    assert np.sqrt((errors**2).mean(axis=None)) < 0.7
    assert "Only one cycle is complete" in caplog.text


@pytest.mark.parametrize("count", [3, 5, 8])
def test_the_two_errors_of_tdeim_agree_on_a_smooth_tensor(count):
    i, j, k = np.ogrid[1:61, 1:81, 1:41]
    x = (i**3 + j**3 + k**3) ** (-1 / 3)
    sensors = td.select(x, count, selector="tdeim")
    assert sensors.rmse < 1.5 * sensors.rel_error * np.sqrt(np.mean(x**2))
