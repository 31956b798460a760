import os
import subprocess
import sys
from pathlib import Path

import av
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageSequence

import tdeim_cli as td
from tests.clips import write_video, write_y4m

RAMP = np.add.outer(np.add.outer(np.arange(15), np.arange(17)), [40, 90, 160, 60, 150, 100])


def test_a_replaced_file_is_kept_once_and_keeps_its_mode(cli):
    td.save(td.cur(RAMP[:, :, :3], 2), "fit.npz")
    (photo := Path("photo.png")).write_text("original")
    photo.chmod(0o640)
    mode = photo.stat().st_mode  # Windows keeps only a part of it.
    cli("restore", "fit.npz", "-o", "photo.png", "--force")
    assert not Path("photo.png.bak").exists()
    photo.write_text("original")
    assert "photo.png.bak" in cli("restore", "fit.npz", "--out", "photo.png").err
    cli("restore", "fit.npz", "-o", "photo.png")
    assert (Path("photo.png.bak").read_text(), photo.stat().st_mode) == ("original", mode)
    cli("compress", "photo.png", "--tol", "5%", "--selector", "TDEIM", "-o", "fit.npz")
    assert not Path("fit.npz.bak").exists()


@pytest.mark.parametrize("depth", [8, 10])
@pytest.mark.parametrize(
    ("name", "loss"),
    [("x.mkv", 0), ("x.mp4", 4), ("x.y4m", 4), ("x_17x15_444.yuv", 4), ("x.tif", 0), ("x.gif", 0)],
)
def test_a_colour_clip_comes_back_in_colour(cli, name, loss, depth):
    x = RAMP.astype(np.uint8) if depth == 8 else RAMP.astype(np.uint16) * 4
    if depth > 8 and name.endswith(("gif", "yuv")):
        name = "x.avi"
    Path("d").mkdir()
    for k in range(2):
        header = f"P6 17 15 {2**depth - 1} ".encode()
        data = x[:, :, 3 * k : 3 * k + 3].astype(x.dtype.newbyteorder(">")).tobytes()
        Path("d", f"{k}.ppm").write_bytes(header + data)
    assert "--colour" in cli("compress", "d", "--rank", 2, "-o", "f.npz").err
    cli("compress", "d", "--color", "--rank", 2, "-o", "f.npz")
    assert np.load("f.npz")["format_version"] == 2
    cli("restore", "f.npz", "-o", name)
    assert_allclose(td.read_tensor(name, colour=True), x * 1.0, atol=loss)
    assert td.read_tensor(name, colour=True, frames="1:2").shape == (15, 17, 3)


def test_yuv_colour_gets_a_note_and_the_range_tag_is_kept(cli):
    write_y4m("x.y4m", RAMP.astype(np.uint8), "C444 XCOLORRANGE=FULL", 510)
    write_video("x.mkv", RAMP.astype(np.uint8), "ffv1")
    for name in ("x.mkv", "x.y4m"):
        assert "--colour" in cli("compress", name, "--rank", 2, "-o", "f.npz").err
    assert np.load("f.npz")["format_version"] == 1
    assert "--playable" in cli("restore", "f.npz", "-o", "lossless.mp4").err
    cli("restore", "f.npz", "-o", "x.mp4", "--playable")
    with av.open("x.mp4") as clip:
        frame = next(clip.decode(video=0))
        assert (clip.streams[0].profile, frame.color_range, frame.width) == ("High", 2, 18)
    assert_allclose(td.read_tensor("x.mp4")[:15, :17], RAMP, atol=8)


def test_a_gif_keeps_identical_frames_and_their_timing(cli):
    first, *rest = (Image.new("L", (4, 4), value) for value in (10, 20, 30))
    first.save("x.gif", save_all=True, append_images=rest, duration=[50, 400, 50])
    cli("compress", "x.gif", "--rank", 1, "-o", "f.npz")
    cli("restore", "f.npz", "-o", "back.gif")
    with Image.open("back.gif") as back:
        assert [f.info["duration"] for f in ImageSequence.Iterator(back)] == [50, 400, 50]
    td.save(td.cur(still := np.full((4, 4, 5), 9), 1), "f.npz")
    cli("restore", "f.npz", "-o", "still.gif")
    assert_array_equal(td.read_tensor("still.gif"), still)


def test_a_photograph_as_a_clip_gets_a_note(cli):
    cli("compress", "hopper", "--rank", 1, "-o", "f.npz", "--memory", "9GB", "--scratch", "new/dir")
    assert "three grey frames" in cli("restore", "f.npz", "-o", "x.y4m").err


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "tdeim_cli", "info", "hopper"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
