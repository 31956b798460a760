"""What `recover` warns of, which times it writes, and what it makes of older places."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import tdeim_cli as td

PAST = 14 * 24  # hours
SAVED = Path(__file__).parents[2] / "formats" / "saved"


@pytest.fixture
def recover(cli):
    """Choose a and b from one table, and return the notes of recovering from another."""

    def run(past, new, out="all.csv", period="1d"):
        past.to_csv("past.csv")
        new.to_csv("new.csv")
        keep = ("--count", 2, "--keep", "a", "b")
        cli("select", "past.csv", "--period", period, *keep, "-o", "p.npz")
        return cli("recover", "p.npz", "new.csv", "-o", out).err.splitlines()

    return run


ORDINARY = {
    "whole days": lambda new: new[["b", "a"]],
    "capitals": lambda new: new.rename(columns=str.upper),
    "all columns": lambda new: new,
    "part of a day": lambda new: new[5:11],
    "one row": lambda new: new[3:4],
    "a skipped row and a gap": lambda new: new.drop(new.index[9]).mask(new.a == new.a.iloc[3]),
    "a silent place": lambda new: new.assign(a=np.nan),
}


@pytest.mark.parametrize("make", ORDINARY.values(), ids=list(ORDINARY))
def test_ordinary_readings_get_one_note_and_no_warning(recover, frame, make):
    (note,) = recover(frame[:PAST], make(frame[PAST:]))
    assert "learnt" not in note
    assert "incomplete" not in note


FAULTS = {
    "Fahrenheit": (lambda b: 1.8 * b + 32, "lie far outside"),
    "thousandths": (lambda b: b / 1000, "lie far outside"),
    "one wild value": (lambda b: b.mask(b == b.max(), 4000), "lie far outside"),
    "stuck": (lambda b: 0 * b + 20, "vary far less"),
    "stuck for half a day": (lambda b: b.mask(b.index >= b.index[-12]).ffill(), "vary far less"),
}


@pytest.mark.parametrize(("spoil", "finding"), FAULTS.values(), ids=list(FAULTS))
def test_a_sensor_that_is_unlike_its_past_is_named(recover, frame, spoil, finding):
    new = frame[PAST:]
    _, warning = recover(frame[:PAST], new.assign(b=spoil(new.b)))
    assert f"The readings of b {finding}" in warning
    assert Path("all.csv").is_file()


def test_smaller_units_are_seen_even_within_the_learnt_range(rng, caplog):
    x = rng.normal(size=(4, 30, 24))
    sensors = td.select(x[:, :20], 1, keep=[3])
    caplog.clear()
    sensors.recover(x[[3], 20:])
    assert not caplog.text
    sensors.recover(x[[3], 20:] / 1000)
    assert "The readings of 3 vary far less" in caplog.text


def test_one_high_reading_within_the_learnt_range_is_no_alarm(rng, caplog):
    x = rng.normal(size=(3, 400))
    x[:, 0] = 9
    td.select(x, 1).recover([[8]])
    assert not caplog.text


def test_without_cycles_the_zone_does_not_matter(frame, caplog):
    td.select(frame, 2).recover(frame.tz_localize("Asia/Tokyo"))
    assert "zone" not in caplog.text


def test_a_place_whose_name_differs_only_in_case_is_another(frame):
    frame = frame.rename(columns={"b": "A"})
    with pytest.raises(ValueError, match="no column for a"):
        td.select(frame, 1, keep="a").recover(frame[["A"]])


def test_a_rain_gauge_may_stay_dry(rng, caplog):
    rain = rng.exponential(size=(3, 40, 24)) * (rng.random((1, 40, 1)) < 0.4)
    sensors = td.select(rain, 1)
    caplog.clear()
    sensors.recover(np.zeros((1, 2, 24)))
    assert not caplog.text


def test_no_day_of_the_metro_raises_an_alarm(real_file, caplog):
    x = td.read_tensor(real_file("hangzhou_metro.mat"))
    sensors = td.select(x[:, :18], 20)
    caplog.clear()
    for day in range(18, x.shape[1]):
        assert sensors.recover(x[sensors.rows, day : day + 1]).min() >= 0
    assert not caplog.text


@pytest.mark.parametrize(
    ("learnt", "new", "warning"),
    [
        ("+01:00", "+01:00", None),
        (None, None, None),
        ("+01:00", "+02:00", "have the zone offset UTC+02:00, and those of the training data had"),
        (
            "-05:00",
            None,
            "no time zone, and those of the training data had the zone offset UTC-05",
        ),
        (None, "UTC", "UTC+00:00, and those of the training data had no time zone"),
    ],
)
def test_another_zone_is_warned_of(recover, frame, caplog, learnt, new, warning):
    past, readings = frame[:PAST].tz_localize(learnt), frame[PAST:].tz_localize(new)
    _, *warnings = recover(past, readings)
    caplog.clear()
    td.select(past, 2, period="1d").recover(readings)
    for text in (" ".join(warnings), caplog.text):
        assert warning in text if warning else "zone" not in text


def test_one_new_month_is_placed_in_the_year(recover, rng):
    months = pd.date_range("2000-01-01", periods=100, freq="MS", name="time")
    frame = pd.DataFrame(rng.normal(size=(100, 2)), months, ["a", "b"]).assign(c=months.month)
    frame["c"] = 1.5 * frame.c**2
    recover(frame[:96], frame[99:], period="1y")
    assert pd.read_csv("all.csv").c.item() == pytest.approx(24)


@pytest.mark.parametrize("period", [(), ("--period", 3)])
@pytest.mark.parametrize("kind", ["whole field", "cells", "table"])
def test_netcdf_gets_the_dates_of_the_readings(cli, field, kind, period):
    field["time"] = pd.date_range("2020-01-31", periods=24, freq="ME")
    field[:18].to_netcdf("past.nc", engine="h5netcdf")
    cli("select", "past.nc", *period, "--count", 2, "-o", "p.npz")
    sensors, new = td.load("p.npz"), field[19:]
    cells = pd.DataFrame(new.to_numpy().reshape(5, -1), new.indexes["time"])[sensors.rows]
    if kind == "table":
        cells.to_csv(name := "new.csv")
    else:
        some = xr.DataArray(cells.to_numpy(), {"time": new.time}, ("time", "cell"))
        (new if kind == "whole field" else some).to_netcdf(name := "new.nc", engine="h5netcdf")
    assert len(cli("recover", "p.npz", name, "-o", "all.nc").err.splitlines()) == 1
    xr.testing.assert_allclose(xr.load_dataarray("all.nc", engine="h5netcdf"), sensors.recover(new))


def test_places_from_a_plain_array_get_the_dates_of_a_table(cli, frame):
    np.save("past.npy", frame[:PAST].to_numpy())
    cli("select", "past.npy", "--period", 24, "--tube-axis", 0, "--count", 2, "-o", "p.npz")
    new = frame[PAST:].set_axis(range(6), axis=1)
    new.to_csv("new.csv")
    cli("recover", "p.npz", "new.csv", "-o", "all.nc")
    back = xr.load_dataarray("all.nc", engine="h5netcdf")
    assert back.shape == new.shape
    assert_array_equal(back.time, new.index)


def test_places_of_an_earlier_release_lack_an_rmse_and_are_not_clipped(cli, caplog):
    path = SAVED / "sensors_version_1.npz"
    sensors = td.load(path)
    assert np.isnan([sensors.rmse, *sensors.place_rmse]).all()
    assert "rmse=unknown" in repr(sensors)
    assert json.loads(cli("info", path, "--json").out)["rmse"] is None
    assert cli("info", path).out.splitlines()[-1].split() == ["rmse:", "not", "known"]

    with np.load(path) as saved:
        mean, gains = saved["mean"], saved["gains"]
    readings = np.full((len(sensors.rows), 1, mean.shape[1]), -1e6)
    spectrum = gains @ np.fft.rfft(readings - mean[sensors.rows, None]).transpose(2, 0, 1)
    expected = np.fft.irfft(spectrum.transpose(1, 2, 0), mean.shape[1]) + mean[:, None]
    td.save(sensors, "again.npz")
    for opened in (sensors, td.load("again.npz")):
        assert_allclose(opened.recover(readings), expected, rtol=1e-6)
        assert np.isnan(opened.rmse)
    assert not caplog.text


def test_new_places_are_of_version_1_and_every_array_is_checked(frame):
    td.save(td.select(frame.set_axis(range(6), axis=1), 2, period="1d", scale=True), "p.npz")
    with np.load("p.npz") as saved:
        arrays = dict(saved)
    assert arrays["format_version"] == 1
    for name in set(arrays) - {"utc_offsets"}:
        if arrays[name].ndim:
            np.savez("bad.npz", **arrays | {name: arrays[name][1:]})
            with pytest.raises(ValueError, match="damaged"):
                td.load("bad.npz")


@pytest.mark.parametrize(("header", "columns"), [(range(1, 7), slice(None)), ([2, 4], [2, 4])])
def test_a_table_may_name_numbered_stations_by_id_or_by_index(cli, frame, header, columns):
    stations = xr.DataArray(frame.set_axis(range(1, 7), axis=1), dims=("time", "station"))
    stations.to_netcdf("x.nc", engine="h5netcdf")
    done = cli("select", "x.nc", "--count", 2, "--keep", 2, 4, "-o", "p.npz")
    assert "2 at station 3" in done.out
    frame.iloc[:, columns].set_axis(header, axis=1).to_csv("new.csv")
    noted = cli("recover", "p.npz", "new.csv", "-o", "all.nc").err
    assert ("its column 2 is the station 3" in noted) == (header == [2, 4])
    back = xr.load_dataarray("all.nc", engine="h5netcdf")
    assert_array_equal(back.sel(station=[3, 5]), frame[["c", "e"]])


def test_station_numbers_that_are_no_indices_serve_as_names(cli, frame):
    frame = frame.set_axis(range(101, 107), axis=1)
    xr.DataArray(frame, dims=("time", "station")).to_netcdf("x.nc", engine="h5netcdf")
    done = cli("select", "x.nc", "--count", 2, "--keep", 104, 0, "-o", "p.npz", "--json")
    assert json.loads(done.out)["places"] == ["104", "101"]
    for header, columns in (([101, 104], frame.columns), ([0, 3], range(6))):
        frame[[101, 104]].set_axis(header, axis=1).to_csv("new.csv")
        cli("recover", "p.npz", "new.csv", "-o", "all.csv")
        back = pd.read_csv("all.csv", index_col=0)
        assert list(back) == list(map(str, columns))
        assert_array_equal(back.iloc[:, 3], frame[104])


def test_stored_places_with_every_optional_array_still_open(caplog):
    sensors = td.load(SAVED / "sensors_version_1_with_rmse.npz")
    assert sensors.places == (20, 30)
    assert sensors.rmse == pytest.approx(0.095919, abs=1e-6)
    hours = pd.date_range("2024-06-01", periods=8, freq="6h")
    recovered = sensors.recover(pd.DataFrame(0.0, hours, list(sensors.places)))
    assert recovered.min(axis=None) == 0
    assert "had the zone offset UTC+00:00" in caplog.text
    assert "lie far outside" in caplog.text


@pytest.fixture(params=["D", "6h"])
def years(rng, request, cli):
    """Four years of three series, of which c follows from the sensors a and b in p.npz."""
    times = pd.date_range("2021-01-01", "2024-12-31", freq=request.param, name="time")
    a, b = rng.normal(size=(2, len(times)))
    frame = pd.DataFrame({"a": a, "b": b, "c": 2 * a - b + np.cos(times.day_of_year / 58.1)}, times)
    frame[:"2023"].to_csv("past.csv")
    cli("select", "past.csv", "--period", "1y", "--count", 2, "--keep", "a", "b", "-o", "p.npz")
    return frame


@pytest.mark.parametrize(
    ("first", "last"), [("02-20", "03-09"), ("02-29", "02-29"), ("02-29", "03-02")]
)
def test_29_february_is_recovered_like_any_other_day(cli, years, first, last):
    truth = years[f"2024-{first}" : f"2024-{last}"]
    truth[["a", "b"]].to_csv("new.csv")
    cli("recover", "p.npz", "new.csv", "-o", "all.csv")
    cli("recover", "p.npz", "new.csv", "-o", "all.nc")
    written = pd.read_csv("all.csv", index_col=0, parse_dates=True)
    assert_array_equal(written.index, truth.index)
    assert_array_equal(xr.load_dataset("all.nc").time, truth.index)
    assert_allclose(written[["a", "b"]], truth[["a", "b"]], rtol=1e-12)
    assert_allclose(written, truth, atol=0.05)
    assert_allclose(td.load("p.npz").recover(truth[["a", "b"]]), truth, atol=0.05)


def test_cycles_without_times_say_that_they_lack_29_february(cli, years):
    years.loc["2024", ["a", "b"]].to_csv("new.csv")
    assert "no place for 29 February" in cli("recover", "p.npz", "new.csv", "-o", "all.npy").err
    assert np.load("all.npy").shape[:2] == (3, 1)


@pytest.mark.parametrize(("offset", "digits"), [(0, 6), (5e8, 13)])
def test_estimates_have_the_digits_that_matter_and_readings_keep_theirs(
    recover, rng, offset, digits
):
    times = pd.date_range("2024-05-06", periods=400, freq="h", name="time")
    frame = pd.DataFrame(rng.normal(size=(400, 3)) + offset, times, list("abc"))
    recover(frame[:PAST], frame[PAST:][["a", "b"]])
    given, written = (pd.read_csv(name, dtype=str) for name in ("new.csv", "all.csv"))
    assert_allclose(written.a.map(float), given.a.map(float), rtol=1e-12)
    assert (
        written.c.str.replace(r"e.*|\D", "", regex=True).str.lstrip("0").str.len().max() <= digits
    )
    exact = td.load("p.npz").recover(frame[PAST:][["a", "b"]]).c
    assert_allclose(written.c.map(float), exact, rtol=0, atol=0.005)
