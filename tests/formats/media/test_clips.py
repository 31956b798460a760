from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import tdeim_cli as td
from tests.clips import planar_frames, write_video, write_y4m


@pytest.mark.parametrize(
    ("colour", "chroma_samples", "depth"),
    [
        ("", 24, 8),
        ("C420mpeg2 XYSCSS=420MPEG2", 24, 8),
        ("C422", 40, 8),
        ("C444", 70, 8),
        ("C444alpha", 105, 8),
        ("Cmono", 0, 8),
        ("C420p10", 24, 10),
        ("Cmono16", 0, 16),
    ],
)
def test_y4m_of_odd_size_gives_its_luma(rng, colour, chroma_samples, depth):
    luma = rng.integers(0, 2**depth, (5, 7, 4), np.uint8 if depth == 8 else np.uint16)
    write_y4m("x.y4m", luma, colour, chroma_samples, b"FRAME Ip\n")
    assert_array_equal(td.read_tensor("x.y4m"), luma, strict=True)
    assert_array_equal(td.read_tensor("x.y4m", frames=slice(2, None)), luma[:, :, 2:])


@pytest.mark.parametrize(
    ("name", "shape", "chroma_samples", "size"),
    [
        ("a_QCIF.YUV", (144, 176), 12672, None),
        ("a_cif.yuv", (288, 352), 50688, None),
        ("pacific_7x5_30fps.yuv", (5, 7), 24, None),
        ("a_7x5_yuv444p.yuv", (5, 7), 70, None),
        ("a_cif.yuv", (4, 6), 12, "6x4"),
    ],
)
def test_raw_yuv_takes_its_size_from_the_option_or_the_name(rng, name, shape, chroma_samples, size):
    luma = rng.integers(0, 256, (*shape, 2), np.uint8)
    Path(name).write_bytes(b"".join(planar_frames(luma, chroma_samples)))
    assert_array_equal(td.read_tensor(name, size=size), luma, strict=True)


@pytest.mark.parametrize(
    ("name", "message"), [("pacific.yuv", "size='WxH'"), ("a_4x4.yuv", "not a whole number")]
)
def test_raw_yuv_of_unknown_or_wrong_size_is_refused(name, message):
    Path(name).write_bytes(bytes(50))
    with pytest.raises(ValueError, match=message):
        td.read_tensor(name)


@pytest.mark.parametrize(
    ("name", "codec", "form", "options"),
    [
        ("x.mp4", "libx264", "yuv420p", {}),
        ("x.mp4", "libx264", "yuv420p", {"movflags": "faststart"}),
        ("x.avi", "ffv1", "yuv422p", {}),
        ("x.avi", "rawvideo", "uyvy422", {}),
        ("x.mkv", "ffv1", "yuv420p10le", {}),
    ],
)
def test_video_gives_the_stored_luma_and_a_cut_off_one_is_refused(rng, name, codec, form, options):
    deep = "10" in form
    luma = rng.integers(0, 1024 if deep else 256, (18, 22, 6), np.uint16 if deep else np.uint8)
    write_video(name, luma, codec, form, **options)
    assert_array_equal(td.read_tensor(name), luma, strict=True)
    assert_array_equal(td.read_tensor(name, frames=(1, 4)), luma[:, :, 1:4])
    with pytest.raises(ValueError, match="has 6 frames"):
        td.read_tensor(name, frames="2:9")
    whole = Path(name).read_bytes()
    for share in (0.3, 0.6, 0.9):
        Path(name).write_bytes(whole[: int(share * len(whole))])
        with pytest.raises(ValueError, match="truncated"):
            td.read_tensor(name)


@pytest.mark.parametrize("frames", ["3", "1-2", "2:2", "0:0", "0:9", "-1:", slice(0, 4, 2)])
def test_a_bad_range_of_frames_is_refused(frames):
    write_y4m("x.y4m", np.zeros((2, 2, 4), np.uint8))
    with pytest.raises(ValueError, match="frames="):
        td.read_tensor("x.y4m", frames=frames)


@pytest.mark.parametrize("frames", ["2:2", "3:1"])
@pytest.mark.parametrize("name", ["x.mkv", "x.y4m"])
def test_an_empty_range_of_decoded_frames_is_not_called_damage(name, frames):
    luma = np.zeros((4, 4, 5), np.uint8)
    write_video("x.mkv", luma, "ffv1")
    write_y4m("x.y4m", luma)
    with pytest.raises(ValueError, match="Choose frames= within 0:5"):
        td.read_tensor(name, frames=frames, colour=True)
