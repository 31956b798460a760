import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageSequence

import tdeim_cli as td
from tdeim_cli.cli.app import execute
from tests.formats.saved.inputs import CLIP, FIELD, MILLISECONDS, TABLE, write_inputs

INPUTS = {"clip": "clip.gif", "field": "field.nc", "table": "table.csv"}
ABSENT = object()


def sample(name):
    """Return a file that commit 8272819 saved, with --period 3."""
    version = "sensors_version_1" if name.endswith(" places") else "fit_version_2"
    return Path(__file__).with_name(f"{version}_{name.split()[0]}.npz")


def hints_in(path):
    with np.load(path) as file:
        return json.loads(file["hints"].item())


def save_with_hints(name, hints):
    with np.load(sample(name)) as file:
        np.savez("bad.npz", **dict(file) | {"hints": hints})


@pytest.fixture(params=["saved by 8272819", "saved now"])
def saved(request, cli):
    def make(name):
        if request.param != "saved now":
            return shutil.copy(sample(name), "saved.npz")
        write_inputs()
        command = ("select", "--count", 6) if name.endswith("places") else ("compress", "--rank", 1)
        cli(*command, INPUTS[name.split()[0]], "--period", 3, "-o", "saved.npz")
        return "saved.npz"

    return make


def test_a_gif_loses_the_timing_of_the_frames_that_an_incomplete_cycle_loses(cli, saved):
    cli("restore", saved("clip"), "-o", "back.gif")
    with Image.open("back.gif") as back:
        assert [f.info["duration"] for f in ImageSequence.Iterator(back)] == MILLISECONDS[:6]
    assert_array_equal(td.read_tensor("back.gif"), CLIP[:, :, :6])


def test_a_field_comes_back_with_the_coordinates_of_its_whole_cycles(cli, saved):
    cli("restore", saved("field"), "-o", "back.nc")
    back = xr.load_dataset("back.nc", engine="h5netcdf").sst
    xr.testing.assert_allclose(back, FIELD[:6])
    assert (back.units, back.site) == ("degC", "north")


def test_a_table_comes_back_with_the_times_of_its_whole_cycles(cli, saved):
    cli("restore", saved("table"), "-o", "back.csv")
    back = pd.read_csv("back.csv", index_col="time", parse_dates=True)
    assert (list(back.index), list(back)) == (list(TABLE.index[:6]), list(TABLE))
    assert_allclose(back, TABLE[:6])


@pytest.mark.parametrize("name", ["table", "field"])
def test_places_recover_new_readings_under_their_own_times(cli, saved, name):
    new = TABLE[1:5] if name == "table" else TABLE[1:5].set_axis(range(6), axis=1)
    new.to_csv("new.csv")
    cli("recover", saved(f"{name} places"), "new.csv", "-o", "all.nc")
    (back,) = xr.load_dataset("all.nc", engine="h5netcdf").values()
    assert list(back.indexes["time"]) == list(new.index)
    assert_allclose(back.values.reshape(4, 6), new)


@pytest.mark.parametrize("name", ["clip", "field", "table", "field places", "table places"])
def test_hints_are_saved_as_the_last_release_saved_them(saved, name):
    td.save(td.load(saved(name)), "again.npz")
    expected, found = hints_in(sample(name)), hints_in("again.npz")
    for hints in (expected, found):  # That release also kept the seventh time.
        del hints.get("milliseconds", [])[6:]
        if "coords" in hints:
            del hints["coords"]["time"]["values"][6:]
    assert json.dumps(found) == json.dumps(expected)


@pytest.mark.parametrize(
    ("name", "key", "value", "message"),
    [
        ("clip", "milliseconds", [50] * 5, "5 durations for 6 frames"),
        ("clip", "milliseconds", [50] * 9, "9 durations for 6 frames"),
        ("clip", "milliseconds", [-1] * 6, "malformed milliseconds"),
        ("clip", "range", "wide", "malformed range"),
        ("clip", "grid", [2, 2], "a grid of [2, 2] for 6 series"),
        ("clip", "grid", [-2, -3], "a grid of [-2, -3] for 6 series"),
        ("clip", "grid", [6], "a grid of [6] for this kind of file"),
        ("clip", "span", [0, 7], "a span of 0:7 in 6 times"),
        ("clip", "span", [3], "malformed span"),
        ("clip", "period", 2, "a period of 2 for tube length 3"),
        ("clip", "period", ABSENT, "lack the period"),
        ("field", "dims", ["time", "lat", "lon"], "3 names for 4 axes"),
        ("field", "spare", [4], "the spare axes are [4]"),
        ("field", "time_axis", 1, "the time axis is 1"),
        ("field", "coords", {"lat": {"dims": ["lat"]}}, "malformed coordinate lat"),
        ("field places", "time_axis", ABSENT, "the time axis is None"),
        ("field places", "grid", [3, 3], "a grid of [3, 3] for 6 series"),
        ("table", "places", list("abc"), "3 names for 6 series"),
        ("table", "times", ["2024-03-01"], "1 times for 6 rows"),
        ("table", "clock", ABSENT, "no name or no schedule"),
        ("table", "clock", {"unit": "seconds", "start": 1e30, "step": 1}, "malformed clock"),
        ("table places", "places", list("abcdefg"), "7 names for 6 series"),
    ],
)
def test_hints_that_do_not_fit_are_refused_by_name(cli, name, key, value, message):
    hints = hints_in(sample(name)) | {key: value}
    save_with_hints(name, json.dumps({k: v for k, v in hints.items() if v is not ABSENT}).encode())
    (line,) = cli("info", "bad.npz", status=2).err.splitlines()
    assert line.startswith("Error: bad.npz is damaged")
    assert message in line


@pytest.mark.parametrize("text", [b"[1]", b"{", b"\xff"])
def test_hints_that_are_not_a_json_object_are_refused_by_name(text):
    save_with_hints("clip", text)
    with pytest.raises(ValueError, match=r"bad\.npz is damaged.*its hints are not (a )?JSON"):
        td.load("bad.npz")


@pytest.mark.parametrize("name", ["clip", "field", "table", "field places", "table places"])
def test_no_hint_of_the_wrong_kind_gives_a_traceback(capsys, name):
    np.save("new.npy", np.ones((6, 2, 3)))
    command = ["recover", "bad.npz", "new.npy"] if "places" in name else ["restore", "bad.npz"]
    hints = hints_in(sample(name))
    for key in hints:
        for value in (None, -1, "x", [], [0], ["x"], [None] * 6, {}, {"x": 1}):
            save_with_hints(name, json.dumps(hints | {key: value}).encode())
            status = execute([*command, "-o", INPUTS[name.split()[0]], "--force"])
            assert status == 0 or "bad.npz" in capsys.readouterr().err, (key, value)


@pytest.mark.parametrize("labels", [2, 5])
def test_hdf5_labels_of_another_length_still_open(cli, rng, labels):
    with h5py.File("x.h5", "w") as file:
        file["x"] = rng.normal(size=(4, 3))
        file["depth"] = np.arange(float(labels))
        file["depth"].make_scale()
        file["x"].dims[0].attach_scale(file["depth"])
        file["x"].dims[1].label = "site"
    cli("compress", "x.h5", "--rank", 2, "-o", "fit.npz")
    cli("restore", "fit.npz", "-o", "back.npy")
    if labels < 4:
        refusal = cli("restore", "fit.npz", "-o", "back.nc", status=2).err
        assert "fit.npz has only 2 values of the coordinate depth for the 4" in refusal
    else:
        cli("restore", "fit.npz", "-o", "back.nc")
        assert list(xr.load_dataset("back.nc", engine="h5netcdf").depth) == [0, 1, 2, 3]
