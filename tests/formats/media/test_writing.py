"""What we write, as a reader sees it that had no part in writing it."""

from pathlib import Path

import av
import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tdeim_cli as td
from tdeim_cli.formats.access.export import Export
from tdeim_cli.formats.access.metadata import Metadata, Picture
from tdeim_cli.formats.tensors import write_tensor


def write(name, values, picture=None, playable=False):
    blocks = [(slice(0, len(values)), values.astype(float))]
    metadata = Metadata(picture=picture)
    export = Export(blocks, values.shape, values.dtype, values.max(), metadata, Path("f"), playable)
    write_tensor(export, Path(name))


def read_with_ffmpeg(name, pixel_format):
    with av.open(name) as container:
        frame = next(container.decode(video=0))
        return np.atleast_3d(frame.to_ndarray(format=pixel_format))


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("size", [(5, 7), (1, 1), (4, 3)])
@pytest.mark.parametrize("suffix", ["png", "PNG", "bmp", "webp", "gif", "pgm", "ppm"])
def test_an_8_bit_still_keeps_its_pixels(rng, suffix, size, channels):
    values = rng.integers(0, 256, (*size, channels), np.uint8)
    write(f"x.{suffix}", values)
    expected = np.broadcast_to(values, (*size, 3))
    assert_array_equal(read_with_ffmpeg(f"x.{suffix}", "rgb24"), expected, strict=True)


@pytest.mark.parametrize(("channels", "pixel_format"), [(1, "gray16le"), (3, "rgb48le")])
@pytest.mark.parametrize("suffix", ["png", "ppm"])
def test_a_16_bit_still_keeps_its_depth(rng, suffix, channels, pixel_format):
    values = rng.integers(0, 2**16, (5, 7, channels), np.uint16)
    write(f"x.{suffix}", values)
    assert_array_equal(read_with_ffmpeg(f"x.{suffix}", pixel_format), values, strict=True)


@pytest.mark.parametrize("name", ["x.jpg", "x.JPEG"])
def test_a_jpeg_has_quality_95(rng, name):
    values = rng.integers(0, 256, (16, 24, 1), np.uint8)
    write(name, values)
    assert_allclose(read_with_ffmpeg(name, "gray").astype(int), values, atol=8)
    reference = imagecodecs.jpeg8_encode(values[:, :, 0], level=95)
    assert quantisation_steps(Path(name).read_bytes()) == quantisation_steps(reference)


def quantisation_steps(jpeg):
    start = jpeg.index(b"\xff\xdb") + 5  # after the marker, a length and the table's number
    return jpeg[start : start + 64]


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("x.png", np.ones((5, 7, 4), np.uint8), "one grey or RGB picture"),
        ("x.jpg", np.full((5, 7, 3), 256, np.uint16), "values up to 255"),
    ],
)
def test_what_a_still_cannot_hold_is_refused(name, values, message):
    with pytest.raises(ValueError, match=message):
        write(name, values)
    assert not list(Path().iterdir())


TINY_SIZES = [(1, 1), (2, 1), (1, 2), (2, 2), (6, 2), (5, 2), (2, 6), (3, 3), (400, 1), (400, 2)]


def test_a_fit_of_6_by_2_is_restored_as_a_clip(cli, rng):
    values = rng.integers(0, 256, (6, 2, 4), np.uint8)
    td.save(td.cur(values, 2), "fit.npz")
    cli("restore", "fit.npz", "-o", "x.mkv")
    assert_array_equal(td.read_tensor("x.mkv"), values, strict=True)


@pytest.mark.parametrize(("depth", "colour"), [(8, False), (10, False), (8, True)])
@pytest.mark.parametrize("name", ["x.mkv", "x.avi", "x.mp4"])
def test_tiny_and_odd_frames_are_written_without_loss(rng, name, depth, colour):
    for size in TINY_SIZES:
        values = rng.integers(0, 2**depth, (*size, 6), np.uint8 if depth == 8 else np.uint16)
        write(name, values, Picture(bit_depth=depth, colour=colour))
        assert_array_equal(td.read_tensor(name, colour=colour), values, strict=True)


@pytest.mark.parametrize("colour", [False, True])
@pytest.mark.parametrize("name", ["x.mkv", "x.avi", "x.mp4"])
def test_tiny_and_odd_frames_are_playable_with_even_sides(name, colour):
    for rows, columns in TINY_SIZES:
        values = np.full((rows, columns, 6), 100, np.uint8)
        write(name, values, Picture(colour=colour), playable=True)
        clip = td.read_tensor(name, colour=colour)
        assert clip.shape == (rows + rows % 2, columns + columns % 2, 6)
        assert_allclose(clip.astype(int), 100, atol=3)


@pytest.mark.parametrize("upright", [False, True])
@pytest.mark.parametrize(
    ("name", "playable", "longest"),
    [
        ("x.mp4", False, 16_384),
        ("x.mkv", True, 16_384),
        ("x.avi", False, 65_535),
        ("x.webp", False, 16_383),
        ("x.jpg", False, 65_500),
        ("x.gif", False, 65_535),
        ("x.png", False, 1_000_000),
    ],
)
def test_the_longest_side_is_written_and_a_longer_one_refused(name, playable, longest, upright):
    def line(length):
        return np.full((length, 1, 1) if upright else (1, length, 1), 100, np.uint8)

    write(name, line(longest), playable=playable)
    assert max(td.read_tensor(name).shape) == longest
    with pytest.raises(ValueError, match=f"at most {longest:,} rows and columns"):
        write(name, line(longest + 1), playable=playable)
