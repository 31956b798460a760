import json

import h5py
import numpy as np
import pytest
import zarr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import tdeim_cli as td
from tdeim_cli.formats.access.source import Source

X = 1 / (1.0 + np.indices((200, 240, 5)).sum(axis=0))


def write_hdf5(path, x, **options):
    with h5py.File(path, "w") as file:
        file.create_dataset("x", data=x, **options)


def compress(cli, path, *flags):
    result = cli("compress", path, "--cross", "-o", "fit.npz", "--json", *flags)
    return json.loads(result.out), result.err


@pytest.mark.parametrize(("path", "write"), [("x.npy", np.save), ("x.h5", write_hdf5)])
def test_only_the_printed_share_of_a_file_is_read(cli, monkeypatch, path, write):
    write(path, X)
    sizes = []
    stored_part = Source.stored_part
    monkeypatch.setattr(
        Source, "stored_part", lambda *args: sizes.append(X[args[1]].size) or stored_part(*args)
    )
    facts, notes = compress(cli, path, "--rank", 3, "--seed", 4, "--transform", "dct")
    assert facts["share_read"] == pytest.approx(sum(sizes) / X.size, rel=0.05)
    assert facts["share_read"] < 0.3
    assert "anyway" not in notes
    assert_array_equal(td.load("fit.npz").U, td.cross(X, 3, seed=4, transform="dct").U)


def test_every_output_says_that_the_error_is_an_estimate(cli):
    np.save("x.npy", X)
    text = cli("compress", "x.npy", "--cross", "--tol", "1e-9", "-o", "fit.npz").out
    assert "both estimated" in text
    assert "% of the values" in text
    assert "estimated from a sample" in cli("info", "fit.npz").out
    assert json.loads(cli("info", "fit.npz", "--json").out)["error_is_estimate"] is True
    assert np.load("fit.npz")["error_is_estimate"]
    assert td.load("fit.npz").error_is_estimate is True
    cli("restore", "fit.npz", "-o", "back.npy")
    assert np.linalg.norm(X - np.load("back.npy")) < 1.1e-9 * np.linalg.norm(X)
    assert compress(cli, "x.npy", "--rank", 2)[0]["error_is_estimate"] is True

    exact = json.loads(cli("compress", "x.npy", "--rank", 2, "-o", "fit.npz", "--json").out)
    assert (exact["error_is_estimate"], exact["share_read"]) == (False, 1)
    assert td.load("fit.npz").error_is_estimate is False
    assert "estimate" not in cli("info", "fit.npz").out + repr(td.load("fit.npz"))


@pytest.mark.parametrize("path", ["frames.npy", "frames.h5", "blocks.zarr"])
def test_a_layout_that_must_be_read_anyway_gets_a_note(cli, path):
    frames = np.ascontiguousarray(X.transpose(2, 0, 1))
    np.save("frames.npy", frames)
    write_hdf5("frames.h5", frames, chunks=(1, 200, 240))
    zarr.create_array("blocks.zarr", data=frames, chunks=(5, 50, 60))
    _, notes = compress(cli, path, "--rank", 3, "--tube-axis", 0)
    assert notes.count("most of it must be read anyway") == 1
    cli("restore", "fit.npz", "-o", "back.npy")
    assert_allclose(np.load("back.npy"), td.cross(X, 3).reconstruct().transpose(2, 0, 1))


def test_a_format_that_is_read_whole_gets_a_note(cli):
    savemat("x.mat", {"x": X})
    facts, notes = compress(cli, "x.mat", "--rank", 3)
    assert facts["share_read"] == 1
    assert "cannot be read in pieces" in notes


@pytest.mark.parametrize(
    "flags",
    [
        "--selector refined",
        "--basis exact",
        "--middle intersection",
        "--memory 2GB",
        "--scratch here",
    ],
)
def test_an_option_of_the_whole_fit_is_refused(cli, flags):
    np.save("x.npy", X)
    result = cli(*f"compress x.npy --cross --rank 3 -o fit.npz {flags}".split(), status=2)
    assert f"{flags.split()[0]} does not apply with --cross" in result.err


def test_a_missing_value_is_refused(cli):
    np.save("x.npy", np.where(np.arange(200)[:, None, None] == 9, -9999, X))
    words = "compress x.npy --cross --rank 3 --missing -9999 -o fit.npz"
    assert "x.npy has a missing (masked) value at (9, " in cli(*words.split(), status=2).err
