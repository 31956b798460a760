"""Land and closed times are no gaps, and the command says what to expect of the rest."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import tdeim_cli as td
from tdeim_cli.base import memory
from tests.records import hidden, land_and_clouds, rmse, sea, weather, weather_frame


def load(name):
    return xr.load_dataarray(name, engine="h5netcdf")


def read(name):
    return pd.read_csv(name, index_col=0)


@pytest.fixture
def field():
    """The true field, which is in sst.nc under land and clouds, and without its tenth frame."""
    truth = sea()
    land, clouds = land_and_clouds(truth)
    clouds[9] = ~land
    truth.where(~land & ~clouds).to_netcdf("sst.nc", engine="h5netcdf")
    return truth, np.broadcast_to(land, truth.shape), clouds


@pytest.mark.parametrize(
    "flags", [(), ("--tube-axis", "time"), ("--tube-axis", "lat"), ("--period", 5)]
)
def test_land_stays_missing_unless_everywhere_is_given(cli, field, flags):
    truth, land, clouds = field
    done = cli("fill", "sst.nc", *flags, "-o", "out.nc", "--json")
    facts, filled = json.loads(done.out), load("out.nc")
    assert_array_equal(filled.isnull(), land)
    assert (facts["missing"], facts["filled"]) == ((land | clouds).sum(), clouds.sum())
    assert "136 cells of the grid. --everywhere" in done.err
    clouds[9] = False
    assert 1 / 1.6 < facts["rmse"] / rmse(filled, truth, clouds) < 1.6
    assert rmse(filled[9], truth[9], ~land[9]) < 0.2

    cli("fill", "sst.nc", *flags, "--everywhere", "-o", "all.nc")
    assert rmse(load("all.nc"), truth, land) < 1.3


def test_the_error_of_a_field_is_printed_in_its_unit(cli, field):
    assert " degC (root mean square)" in cli("fill", "sst.nc", "-o", "out.nc").out


def test_a_station_without_readings_stays_missing_in_a_matrix(cli):
    truth = weather_frame().rename_axis(columns="station")
    gappy = truth.assign(b=np.nan)
    gappy.iloc[100:103] = np.nan
    xr.DataArray(gappy, name="t").to_netcdf("x.nc", engine="h5netcdf")
    cli("fill", "x.nc", "--everywhere", "-o", "y.nc")
    assert_allclose(load("y.nc"), truth.assign(b=np.nan), atol=0.3)


def test_a_pixel_that_is_dead_in_a_clip_or_a_plain_array_is_filled(cli):
    x = sea().values.transpose(1, 2, 0).copy()
    x[5, 6] = np.nan
    np.save("x.npy", x)
    cli("fill", "x.npy", "-o", "y.npy")
    assert_allclose(np.load("y.npy")[5, 6], sea()[:, 5, 6], atol=0.2)


def metro(zone=None, start="2024-05-06", open_night=None):
    """Return hourly readings, and which of their rows are open: those from 6:00 on."""
    frame = weather_frame(start=start, tz=zone)
    return frame, (frame.index.hour >= 6) | (frame.index.day == open_night)


@pytest.mark.parametrize("flags", [(), ("--period", 24), ("--period", "1d"), ("--everywhere",)])
@pytest.mark.parametrize(
    "options", [{}, {"open_night": 15}, {"zone": "Europe/Paris", "start": "2024-03-20"}]
)
def test_closed_hours_gain_no_rows_but_a_skipped_one_does(cli, flags, options):
    frame, is_open = metro(**options)
    frame[is_open].to_csv("whole.csv")
    frame[is_open].drop(frame.index[14]).to_csv("x.csv")
    assert "Filled 4 of 4 " in cli("fill", "x.csv", *flags, "-o", "y.csv").out
    pd.testing.assert_frame_equal(read("y.csv"), read("whole.csv"), atol=0.3)


@pytest.mark.parametrize("flags", [(), ("--period", "1d"), ("--period", 24, "--drop", "time")])
def test_closed_hours_that_have_empty_rows_stay_empty(cli, flags):
    frame, is_open = metro()
    frame.loc[~is_open] = np.nan
    frame.to_csv("whole.csv")
    frame.iloc[14] = np.nan
    frame.to_csv("x.csv", na_rep="NA")
    done = cli("fill", "x.csv", *flags, "-o", "y.csv")
    pd.testing.assert_frame_equal(read("y.csv"), read("whole.csv"), atol=0.3)
    assert "closed, and stay missing: 120 in all" in done.err
    cli("fill", "x.csv", *flags, "--everywhere", "-o", "z.csv")
    assert read("z.csv").notna().all(axis=None)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("days", [3, 14, 20])
def test_blackouts_at_random_are_not_taken_as_closed(seed, days):
    frame = weather_frame(places=2, days=days)
    for start in np.random.default_rng(seed).integers(1, len(frame) - 5, days + 2):
        frame.iloc[start : start + 4] = np.nan
    frame.iloc[200:260] = np.nan
    assert td.fill(frame, period="1d").labelled.notna().all(axis=None)


@pytest.mark.parametrize("start", ["2024-03-11", "2024-10-07"])
@pytest.mark.parametrize("flags", [(), ("--period", "1d")])
def test_office_hours_with_a_zone_gain_no_rows_when_the_clocks_change(cli, start, flags):
    frame = weather_frame(days=42, start=start, tz="Europe/Berlin")
    frame.between_time("8:00", "18:00").query("time.dt.day_of_week < 5").to_csv("x.csv")
    cli("fill", "x.csv", *flags, "-o", "y.csv")
    assert Path("y.csv").read_text() == Path("x.csv").read_text()


@pytest.mark.parametrize(("step", "count"), [("D", 1300), ("MS", 120)])
def test_a_closed_season_gains_no_rows(cli, step, count):
    times = pd.date_range("2019-04-01", periods=count, freq=step, name="time")
    frame = pd.DataFrame({"a": weather(1, count, 1).ravel().round(2)}, times)
    frame = frame[times.month.isin(range(4, 11))]
    frame.drop(frame.index[9]).to_csv("x.csv")
    cli("fill", "x.csv", "-o", "y.csv")
    assert list(pd.to_datetime(read("y.csv").index)) == list(frame.index)


@pytest.mark.parametrize("flags", [(), ("--period", "1d")])
@pytest.mark.parametrize(
    ("zone", "start"), [("Europe/Paris", "2024-03-25"), ("America/Chicago", "2024-03-04")]
)
def test_the_hour_that_spring_skips_gains_no_row(cli, flags, zone, start):
    weather_frame(start=start, tz=zone).tz_localize(None).to_csv("x.csv")
    assert "by the change to summer time" in cli("fill", "x.csv", *flags, "-o", "y.csv").err
    assert Path("y.csv").read_text() == Path("x.csv").read_text()


@pytest.mark.parametrize("hour", ["2024-04-07 02:00", "2024-03-30 02:00", "2024-03-31 05:00"])
def test_any_other_night_hour_gains_its_row(cli, hour):
    weather_frame(start="2024-03-25").drop(pd.Timestamp(hour)).to_csv("x.csv")
    cli("fill", "x.csv", "-o", "y.csv")
    assert len(read("y.csv")) == 480


def test_select_leaves_closed_hours_and_fills_mixed_units_alike():
    x = weather() * np.array([1, 1, 1, 1, 1000, 0.001])[:, None, None]
    gaps = np.random.default_rng(0).random(x.shape) < 0.2
    gaps[:, :, :5] = True
    sensors = td.select(np.ma.MaskedArray(x, gaps), 3)
    recovered = sensors.recover(x[sensors.rows])
    unmeasured = np.setdiff1d(range(6), sensors.rows)
    assert recovered.mask[unmeasured, :, :5].all()
    assert_allclose(recovered[:, :, 5:], x[:, :, 5:], rtol=0.03)


def test_the_worst_column_is_named_with_its_error_in_its_own_units(cli, rng):
    truth = weather_frame().set_axis(["temp", "pressure", "gust", "dew"], axis=1)
    truth["pressure"] = (1000 + 40 * truth.pressure).round(1)
    truth["gust"] = rng.normal(0, 0.5, len(truth)).round(2)
    gaps = rng.random(truth.shape) < 0.2
    truth.mask(gaps).to_csv("x.csv")
    assert "Worst column: gust, with an error of 0." in cli("fill", "x.csv", "-o", "y.csv").out
    facts = json.loads(cli("fill", "x.csv", "-o", "y.csv", "--json").out)
    assert facts["worst_column"]["rmse"] == pytest.approx(0.5, rel=0.25)
    assert facts["rmse"] == pytest.approx(rmse(read("y.csv"), truth, gaps), rel=0.4)
    assert abs(read("y.csv").to_numpy() - truth).pressure.max() < 20


def test_an_empty_column_stays_empty_and_a_thin_one_is_doubted(cli):
    frame = weather_frame().assign(b=np.nan)
    frame.iloc[3:, 2] = np.nan
    frame.to_csv("x.csv")
    done = cli("fill", "x.csv", "-o", "y.csv")
    assert read("y.csv").isna().sum().tolist() == [0, 480, 0, 0]
    assert "no values at all in b" in done.err
    assert "fewer than 10 values in 1 series" in done.err


def test_a_table_as_an_array_has_whole_cycles(cli):
    frame = weather_frame()[:470]
    pd.DataFrame(hidden(frame, np.eye(470, 4, -9, bool)), frame.index, frame.columns).to_csv(
        "x.csv"
    )
    cli("fill", "x.csv", "--period", 24, "-o", "y.npy")
    cycles = np.load("y.npy")
    assert cycles.shape == (4, 20, 24)
    assert np.isfinite(cycles).all()
    assert_allclose(cycles.reshape(4, -1)[:, :470], frame.T, atol=0.3)


@pytest.mark.parametrize("name", ["x.npy", "x.csv"])
def test_too_little_memory_is_found_before_the_work(cli, monkeypatch, name):
    np.save("x.npy", weather(4))
    weather_frame().to_csv("x.csv")
    monkeypatch.setattr(memory, "available", lambda: 300_000)
    assert "Fill a part at a time" in cli("fill", name, "-o", "y.npy", status=2).err
    assert not Path("y.npy").exists()
