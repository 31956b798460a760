"""What `tdeim select` prints and writes."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import tdeim_cli as td

SELECT = ("select", "x.csv", "--period", "1d", "-o", "p.npz")


def test_the_headline_and_the_csv_agree_with_the_saved_places(cli, frame):
    frame.rename(columns={"f": "=f"}).to_csv("x.csv")
    out = cli(*SELECT, "--count", 2, "--avoid", "=f").out
    sensors, table = td.load("p.npz"), pd.read_csv("p.csv")
    assert table.place.tolist() == [*"abcde", "'=f"]
    assert_allclose(table.rmse, sensors.place_rmse, rtol=1e-10)
    assert table.pick[sensors.rows].tolist() == [1, 2]

    # The mean cycle of four fifths of the days, on the other fifth.
    stretches = frame.to_numpy().reshape(5, 4, 24, 6)
    errors = [stretches[i] - np.delete(stretches, i, 0).mean(axis=(0, 1)) for i in range(5)]
    of_mean = np.sqrt(np.mean(np.square(errors), axis=(0, 1, 2)))
    assert_allclose(table.rmse_of_mean, of_mean, rtol=1e-10)
    unmeasured = np.sqrt(np.mean(np.delete(of_mean, sensors.rows) ** 2))
    first, second, *_ = out.splitlines()
    assert first == (
        f"Expected RMSE of the 4 unmeasured series: {sensors.rmse:#.3g}, against "
        f"{unmeasured:#.3g} with the mean cycle alone."
    )
    worst = sensors.place_rmse.argmax()
    assert second == f"The worst series is {[*'abcde', '=f'][worst]}, with {table.rmse.max():#.3g}."


def test_an_rmse_takes_the_place_of_a_count(cli, frame):
    frame.to_csv("x.csv")
    three = json.loads(cli(*SELECT, "--count", 3, "--json").out)
    assert json.loads(cli(*SELECT, "--rmse", three["rmse"], "--json").out) == three
    assert "either --count" in cli(*SELECT, status=2).err
    assert "either --count" in cli(*SELECT, "--count", 2, "--rmse", 1, status=2).err
    assert "Raise --rmse" in cli(*SELECT, "--rmse", 1e-6, status=2).err


def test_measuring_every_place_leaves_no_error_to_tell(cli, frame):
    frame.to_csv("x.csv")
    assert "nothing is left to recover" in cli(*SELECT, "--count", 6).out


def test_places_in_larger_units_are_named_unless_all_count_alike(cli, frame):
    frame.to_csv("x.csv")
    assert "variance" not in cli(*SELECT, "--count", 2).err
    picks = td.select(frame, 2, period="1d", scale=True).places
    (frame * [1, 1000, 1, 1, 900, 1]).to_csv("x.csv")
    noted = cli(*SELECT, "--count", 2).err
    assert re.search(r"in 2 of the 6 series, .*: (b, e|e, b)\. .* give --scale", noted)
    scaled = cli(*SELECT, "--count", 2, "--scale")
    assert "variance" not in scaled.err
    assert "Relative to its spread" in scaled.out
    assert td.load("p.npz").places == picks


def test_the_errors_replace_only_earlier_errors(cli, frame):
    frame.to_csv("x.csv")
    Path("p.csv").write_text("place,rmse\nmine,1\n")
    for _ in range(2):
        assert "p.png, p-2.csv" in cli(*SELECT, "--count", 2).out
    assert Path("p.csv").read_text() == "place,rmse\nmine,1\n"
    assert "x-2.csv" in cli("select", "x.csv", "--count", 2, "-o", "x.npz").out
    assert {path.name for path in Path().glob("*.csv*")} == {"p.csv", "p-2.csv", "x.csv", "x-2.csv"}


@pytest.mark.parametrize("dims", [("time", "lat", "lon"), ("lon", "lat", "time")])
def test_the_cells_of_a_field_are_its_places_and_have_coordinates(cli, field, dims):
    field = field.transpose(*dims)
    field.to_netcdf("x.nc", engine="h5netcdf")
    command = ("select", "x.nc", "--count", 3, "-o", "p.npz")
    facts = json.loads(cli(*command, "--json").out)
    cells = field.isel(time=0, drop=True).to_dataframe().reset_index()
    assert [rmse is None for rmse in facts["place_rmse"]] == cells.sst.isna().tolist()
    assert_allclose(pd.read_csv("p.csv")[["lat", "lon"]], cells[["lat", "lon"]])

    out = cli(*command).out
    assert f"{facts['rmse']:#.3g} degC" in out
    for row in facts["rows"]:
        assert re.search(rf"{row} at .*lat {cells.lat[row]:g}\b", out)
        assert re.search(rf"{row} at .*lon {cells.lon[row]:g}\b", out)


def test_stations_of_a_file_go_by_their_names(cli, frame):
    stations = xr.DataArray(frame, dims=("time", "station"), name="t")
    stations.to_netcdf("x.nc", engine="h5netcdf")
    done = cli("select", "x.nc", "--count", 2, "--keep", "d", "-o", "p.npz", "--json")
    assert json.loads(done.out)["places"] == list(td.select(frame, 2, keep=["d"]).places)


def test_a_file_that_is_cut_into_cycles_already_keeps_its_first_axis_as_the_places(cli, frame):
    cycles = frame.to_numpy().T.reshape(6, 20, 24)
    xr.DataArray(cycles, dims=("station", "day", "time")).to_netcdf("x.nc", engine="h5netcdf")
    cli("select", "x.nc", "--count", 2, "-o", "p.npz")
    assert td.load("p.npz").rmse == pytest.approx(td.select(cycles, 2).rmse)
