import csv
import json
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal

import tdeim_cli as td
from tests import reference
from tests.clips import write_y4m

NAMES = ["=A1", "2", "North, gate", "d", "e", "f"]


@pytest.fixture
def table(rng):
    x = reference.low_rank(rng, (6, 16, 4), 2) + rng.normal(size=(6, 1, 4))
    times = pd.date_range("2024-03-01", periods=64, freq="6h", name="when")
    return pd.DataFrame(x.reshape(6, -1).T, times, NAMES)


@pytest.fixture
def field(rng):
    sst = (rng.normal(size=(24, 2)) @ rng.normal(size=(2, 56)) + 15).reshape(24, 1, 7, 8)
    sst[:, :, :3, :2] = sst[:, :, 6] = np.nan
    coords = {"time": pd.date_range("2020-01-01", periods=24), "lat": np.arange(7.0), "z": [5]}
    data = xr.DataArray(sst, coords, ("time", "z", "lat", "lon"), "sst", {"units": "degC"})
    data.to_netcdf("sst.nc", engine="h5netcdf", encoding={"sst": {"_FillValue": -999.0}})
    return data


def opened(name, like):
    back = xr.load_dataset(name, engine="h5netcdf").sst
    assert (back.dims, back.units, back.encoding["_FillValue"]) == (like.dims, "degC", -999)
    assert back.coords.equals(like.coords)
    return back


def test_from_a_table_to_recovered_readings_that_start_in_mid_cycle(cli, table):
    table[:48].to_csv("past.csv")
    done = cli(
        "select",
        "past.csv",
        "--period",
        4,
        "--count",
        3,
        "--keep",
        "2",
        "--avoid",
        "d",
        "4",
        "-o",
        "s.npz",
        "--json",
    )
    facts = json.loads(done.out)
    assert facts["rows"][0] == 1
    assert not {3, 4} & set(facts["rows"])
    assert Path("s.png").is_file()
    new = table[50:][facts["places"][::-1]]
    new.to_csv("new.csv")
    cli("recover", "s.npz", "new.csv", "-o", "all.csv")
    header, first, *_ = csv.reader(Path("all.csv").read_text().splitlines())
    assert (header, first[0]) == (["when", "'=A1", *NAMES[1:]], "2024-03-13 12:00:00")
    assert_allclose(pd.read_csv("all.csv", index_col=0)[2:], table[52:], atol=1e-4)
    new.assign(**{"2": np.nan}).to_csv("new.csv")
    cli("recover", "s.npz", "new.csv", "-o", "all.csv")
    assert_allclose(pd.read_csv("all.csv", index_col=0)[2:], table[52:], atol=1e-4)
    for wrong, message in ((new.drop(columns="2"), "no column for 2"), (new[::2], "same steps")):
        wrong.to_csv("new.csv")
        assert message in cli("recover", "s.npz", "new.csv", "-o", "o.csv", status=2).err


def test_a_table_is_filled_and_keeps_its_names_and_times(cli, table):
    gappy = table[:62].copy()
    gappy.iloc[7, 2] = np.nan
    gappy.to_csv("x.csv")
    assert (
        json.loads(cli("fill", "x.csv", "--period", 4, "-o", "y.csv", "--json").out)["filled"] == 1
    )
    exactly = dict.fromkeys(range(1, 7), float)
    back = pd.read_csv("y.csv", index_col=0, parse_dates=True, converters=exactly)
    assert list(back.index) == list(gappy.index)
    assert_array_equal(back.to_numpy()[gappy.notna()], gappy.to_numpy()[gappy.notna()])
    assert back.iloc[7, 2] == pytest.approx(table.iloc[7, 2], abs=0.5)


@pytest.mark.parametrize("flags", [(), ("--tube-axis", "time"), ("--period", 4)])
def test_a_field_with_land_goes_through_compress_and_restore(cli, field, flags):
    facts = json.loads(cli("compress", "sst.nc", "--rank", 2, *flags, "-o", "f.npz", "--json").out)
    cli("restore", "f.npz", "-o", "back.nc")
    back, sea = opened("back.nc", field), field.notnull().values
    assert_array_equal(back.notnull(), sea)
    assert facts["rel_error"] == pytest.approx(
        norm((back - field).values[sea]) / norm(field.values[sea])
    )
    cli("restore", "f.npz", "-o", "full.nc", "--filled")
    assert np.isfinite(opened("full.nc", field)[0, 0, 0, 0]) == ("--period" not in flags)


def test_a_field_is_filled_and_its_land_never_chosen(cli, field):
    cli("fill", "sst.nc", "-o", "full.nc")
    assert opened("full.nc", field).isnull().sum() == 24 * (8 + 6)
    cli("select", "sst.nc", "--period", 1, "--count", 2, "-o", "s.npz")
    np.save("new.npy", field.values.reshape(24, -1).T[td.load("s.npz").rows])
    cli("recover", "s.npz", "new.npy", "-o", "all.nc")
    assert_allclose(opened("all.nc", field.drop_vars("time")), field, atol=1e-6)


def test_time_must_be_named_and_nan_declared(cli):
    np.save("x.npy", x := np.where(np.arange(24) == 5, np.nan, 1).reshape(4, 2, 3))
    assert "--tube-axis" in cli("info", "x.npy", "--period", 2, status=2).err
    assert "--missing nan" in cli("compress", "x.npy", "--rank", 1, "-o", "f.npz", status=2).err
    folded = td.read_tensor("x.npy", period=2, tube_axis=0, missing=np.nan)
    assert_array_equal(folded.filled(np.nan), x.reshape(2, 2, 6).transpose(2, 0, 1))
    assert "4.17% of the cells" in cli("run", "image", "x.npy", "--missing", "nan", "--rank", 1).err


@pytest.mark.parametrize("shape", [(12, 5), (12, 2, 3)])
def test_plain_hdf5_is_folded_along_the_axis_given(cli, rng, shape):
    with h5py.File("x.h5", "w") as file:
        file["x"] = x = rng.normal(size=shape)
    cli("fill", "x.h5", "--period", 5, "--tube-axis", 0, "-o", "back.npy")
    assert_array_equal(np.load("back.npy"), x, strict=True)


def test_a_clip_is_recovered_from_a_table_of_cells(cli):
    clip = (np.arange(1, 7).reshape(2, 3, 1) * np.arange(8) ** 2 // 2).astype(np.uint8)
    write_y4m("x.y4m", clip)
    cli("select", "x.y4m", "--period", 2, "--count", 6, "-o", "s.npz")
    pd.DataFrame(clip.reshape(6, -1).T).to_csv("new.csv", index=False)
    cli("recover", "s.npz", "new.csv", "-o", "back.y4m")
    assert_array_equal(td.read_tensor("back.y4m"), clip, strict=True)
