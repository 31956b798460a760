import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import tdeim_cli as td
from tdeim_cli.core.factors import fit as fit_module
from tdeim_cli.formats.arrays import mat
from tests.clips import write_video, write_y4m


@pytest.fixture(autouse=True)
def several_blocks(monkeypatch):
    monkeypatch.setattr(fit_module, "BLOCK_VALUES", 200)


@pytest.mark.parametrize("name", ["hangzhou_metro.mat", "astronaut.png", "suzie_qcif.mat"])
def test_real_data_goes_through_run_compress_and_restore(cli, real_file, name):
    x = td.read_tensor(path := real_file(name))
    if name.startswith("suzie"):
        write_video(path := "suzie.mp4", x.astype(np.uint8), "libx264")
    cli("run", "tensor", path, "--rank", 3, "--trials", 1)
    facts = json.loads(cli("compress", path, "--tol", 0.15, "-o", "fit.npz", "--json").out)
    cli("restore", "fit.npz", "-o", "back.npy")
    assert np.linalg.norm(x - np.load("back.npy")) == pytest.approx(facts["abs_error"], rel=1e-9)
    assert facts["rel_error"] <= 0.15 < td.cur(x, facts["rank"] - 1).rel_error


@pytest.mark.parametrize("suffix", ["npy", "mat", "large.mat"])
@pytest.mark.parametrize(("shape", "axis"), [((9, 8, 7), 0), ((9, 8, 7), 1), ((9, 8), 2)])
def test_an_array_comes_back_unrounded_in_its_own_layout(
    cli, rng, monkeypatch, suffix, shape, axis
):
    if "large" in suffix:
        monkeypatch.setattr(mat, "MAT_V5_BYTES", 0)
    np.save("x.npy", x := rng.normal(size=shape))
    out = cli("compress", "x.npy", "--rank", 3, "--tube-axis", axis, "-o", "f.npz", "--json").out
    cli("restore", "f.npz", "-o", f"back.{suffix}")
    residual = np.atleast_3d(x) - td.read_tensor(f"back.{suffix}")
    assert np.linalg.norm(residual) == pytest.approx(json.loads(out)["abs_error"])


@pytest.mark.parametrize(
    ("name", "shape", "depth"),
    [
        *((f"x.{suffix}", (10, 12, 3), 8) for suffix in ("png", "BMP", "tif", "webp")),
        *((f"x.{suffix}", (10, 12, n3), 16) for suffix in ("png", "tif") for n3 in (1, 3)),
        *((f"x.{suffix}", (10, 12, 5), 8) for suffix in ("gif", "tif", "y4m", "mp4", "avi")),
        *((f"x.{suffix}", (9, 11, 5), 8) for suffix in ("y4m", "mp4", "mkv")),
        *((f"x.{suffix}", (10, 12, 5), 16) for suffix in ("y4m", "mkv")),
        ("x_11x9.yuv", (9, 11, 5), 8),
    ],
)
def test_pictures_and_clips_are_only_rounded_and_clipped(cli, rng, name, shape, depth):
    x = rng.integers(0, 2**depth, shape, f"uint{depth}")
    td.save(fit := td.cur(x, 8), "fit.npz")
    cli("restore", "fit.npz", "-o", name)
    expected = np.rint(fit.reconstruct()).clip(0, 2**depth - 1).astype(x.dtype)
    assert_array_equal(td.read_tensor(name), expected, strict=True)
    assert sorted(path.name for path in Path().iterdir()) == ["fit.npz", name]
    cli("compress", name, "--rank", 2, "-o", "again.npz")
    assert td.load("again.npz").shape == shape


def test_jpeg_is_close_and_float_tiff_is_exact(cli):
    td.save(fit := td.cur(np.add.outer(np.arange(16.0), np.arange(16)) * 7.3, 2), "fit.npz")
    for name, tolerance in (("x.jpg", 3), ("x.tif", 0)):
        cli("restore", "fit.npz", "-o", name)
        assert_allclose(td.read_tensor(name), fit.reconstruct(), rtol=0, atol=tolerance)


def test_a_clip_keeps_its_frame_rate_and_depth(cli, rng):
    write_y4m("x.y4m", rng.integers(0, 200, (6, 6, 3), np.uint16), "Cmono10")
    cli("compress", "x.y4m", "--rank", 6, "-o", "fit.npz")
    cli("restore", "fit.npz", "-o", "back.y4m")
    assert Path("back.y4m").read_bytes().startswith(b"YUV4MPEG2 W6 H6 F30000:1001 Ip C420p10\n")
    cli("restore", "fit.npz", "-o", "back.mp4")
    assert_array_equal(td.read_tensor("back.mp4"), td.read_tensor("x.y4m"), strict=True)


@pytest.mark.parametrize("rank", [2, 20])
def test_the_size_ratio_counts_bytes_and_warns_above_one(cli, rng, rank):
    np.save("x.npy", rng.integers(0, 256, (50, 40, 3), np.uint8))
    done = cli("compress", "x.npy", "--rank", rank, "-o", "fit.npz", "--json")
    ratio = (90 * rank + 8 * rank**2) / 2000
    assert json.loads(done.out)["size_ratio"] == pytest.approx(ratio)
    assert ("factors are larger" in done.err) == (ratio > 1)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("compress none.png --rank 1 -o o.npz", "none.png does not exist"),
        ("compress empty.png --rank 1 -o o.npz", "empty.png is empty"),
        ("compress text.png --rank 1 -o o.npz", "text.png is in an unknown format"),
        (
            "compress nan.npy --rank 1 -o o.npz",
            "nan.npy has 1 NaN or infinite value, the first at (1, 0, 1)",
        ),
        ("compress four.npy --rank 1 -o o.npz", "four.npy has 4 axes"),
        (
            "compress x.png --rank 9 -o o.npz",
            "--rank 9 is too large for x.png (4×5×3). Choose a rank from 1 to 4.",
        ),
        ("compress x.png -o o.npz", "either --rank"),
        ("compress x.png --tol 5 -o o.npz", "between 0 and 1"),
        ("compress x.png --rank 1 --tube-axis 0 -o o.npz", "--tube-axis is for arrays"),
        ("compress x.png --rank 1 --memory 2 -o o.npz", "like 2GB"),
        ("compress x.png --rank 1 -o y.png", "End a saved result in .npz"),
        ("compress x.png --rank 1 -o x.png/o.npz", "cannot be written"),
        ("compress fit.npz --var C --rank 1 -o link.npz", "is the input"),
        ("restore fit.npz -o fit.npz", "is the input"),
        ("restore fit.npz -o o.doc", "no known file type"),
        ("restore fit.npz -o o.png", "one grey or RGB picture"),
        ("restore fit.npz -o o.mp4", "values up to 1023"),
        ("restore x.png -o o.npy", "not a saved fit"),
        ("run image x.png", "--rank 20 is too large for x.png"),
        ("run image x.png none.png --rank 1", "none.png does not exist"),
        ("run image x.png --rank 1 --out x.png/runs", "cannot be written"),
        ("run image x.png --selector best", "--selector 'best'"),
        ("run tensor", "No input"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(cli, command, message):
    Image.new("RGB", (5, 4)).save("x.png")
    Path("empty.png").touch()
    Path("text.png").write_text("hello")
    np.save("nan.npy", np.where(np.arange(8) == 5, np.nan, 1).reshape(2, 2, 2))
    np.save("four.npy", np.ones((2, 2, 2, 2)))
    td.save(td.cur(np.full((3, 3, 5), 5000), 1), "fit.npz")
    Path("link.npz").symlink_to("fit.npz")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    (line,) = cli(*command.split(), status=2).err.splitlines()
    assert message in line
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send these signals to a process")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_leaves_no_output_and_no_scratch_files(rng, number):
    np.save("x.npy", rng.integers(0, 256, (600, 600, 60), np.uint8))
    Path("scratch").mkdir()
    words = "compress x.npy --rank 9 --basis exact --memory 1GB --scratch scratch -o o.npz"
    with subprocess.Popen(
        [sys.executable, "-m", "tdeim_cli", *words.split()],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not any(files for _, _, files in os.walk("scratch")):
            time.sleep(0.01)
        process.send_signal(number)
        assert process.communicate()[1].strip().endswith(b"Interrupted.")
    assert process.returncode == 128 + number
    assert sorted(path.name for path in Path().rglob("*")) == ["scratch", "x.npy"]
