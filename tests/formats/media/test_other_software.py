"""Pictures and clips as other people's software writes them."""

import struct
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import av
import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

import tdeim_cli as td
from tests.clips import write_video

X = np.random.default_rng(0).integers(0, 256, (16, 18, 4), np.uint8)
SMOOTH = np.add.outer(np.add.outer(np.arange(32), np.arange(48)), 3 * np.arange(30) + 20).astype(
    "u1"
)


@pytest.mark.parametrize(
    "names",
    [
        "t0 t0.25 t0.5 t1 t10", "z-10 z-1.5 z-1 z0 z2", "a_-2 a_-1 a_1", "f-1 f-2 f-10",
        "s1.1 s1.2 s1.10 s2.1", "v1.2.3 v1.2.10 v1.10.1", "2024-01-09 2024-01-10 2024-02-01",
        "t5e-05 t0.001 t1",
    ],
)  # fmt: skip
def test_frames_follow_the_values_of_their_numbers(names):
    Path("d").mkdir()
    for value, name in enumerate(names.split()):
        Path("d", f"{name}.pgm").write_bytes(b"P5 # comment\n1 1\n100\n" + bytes([value]))
    Path("d/t0.pgm.bak").write_bytes(b"P5 1 1 100 c")
    assert td.read_tensor("d").ravel().tolist() == list(range(len(names.split())))


def test_netpbm_keeps_its_own_range():
    deep = X[:, :, :3].astype(np.uint16) * 4
    Path("x.ppm").write_bytes(b"P6 18 16 1023\n" + deep.astype(">u2").tobytes())
    assert_array_equal(td.read_tensor("x.ppm"), deep, strict=True)
    Path("x.pgm").write_text("P2\n2 1\n15\n3 15\n")
    assert td.read_tensor("x.pgm").ravel().tolist() == [3, 15]


NIR = (
    '<GDALMetadata><Item name="DESCRIPTION" sample="3" role="description">nir</Item></GDALMetadata>'
)


@pytest.mark.parametrize(
    ("values", "tags"),
    [(X.astype("f4"), []), (X.astype("u2"), []), (X.astype("i2"), []), (X, [(42112, "s", 0, NIR)])],
)
def test_a_fourth_band_that_is_no_opacity_is_data(values, tags):
    tifffile.imwrite("x.tif", values, photometric="rgb", extratags=tags)
    assert_array_equal(td.read_tensor("x.tif"), values, strict=True)


def test_geotiff_nodata_is_masked():
    tifffile.imwrite("x.tif", X[:, :, :3], extratags=[(42113, "s", 0, str(X[0, 0, 0]))])
    assert_array_equal(td.read_tensor("x.tif").mask, X[:, :, :3] == X[0, 0, 0])


def test_a_display_lut_is_not_applied():
    green = np.outer([0, 257, 0], range(256)).astype("u2")
    tifffile.imwrite("x.tif", X.transpose(2, 0, 1), imagej=True, colormap=green)
    assert_array_equal(td.read_tensor("x.tif"), X)


def test_a_split_ome_tiff_is_whole_or_refused():
    planes = "".join(
        f'<TiffData FirstZ="{z}" IFD="{z % 2}" PlaneCount="1"><UUID FileName="{z // 2}.ome.tif">'
        f"urn:uuid:{z // 2}</UUID></TiffData>"
        for z in range(4)
    )
    for n in range(2):
        xml = (
            f'<?xml version="1.0"?><OME UUID="urn:uuid:{n}"><Image><Pixels DimensionOrder="XYZCT" '
            'Type="uint8" SizeX="18" SizeY="16" SizeZ="4" SizeC="1" SizeT="1">'
            f"{planes}</Pixels></Image></OME>"
        )
        half = X.transpose(2, 0, 1)[2 * n : 2 * n + 2]
        tifffile.imwrite(f"{n}.ome.tif", half, description=xml, metadata=None)
    assert_array_equal(td.read_tensor("1.ome.tif"), X)
    Path("0.ome.tif").unlink()
    with pytest.raises(ValueError, match=r"0\.ome\.tif"):
        td.read_tensor("1.ome.tif")


def test_an_animated_png_keeps_its_depth_and_leaves_out_its_poster():
    deep = X.astype(np.uint16) * 251
    frames = np.repeat(deep.transpose(2, 0, 1)[..., None], 3, axis=3)
    Path("x.png").write_bytes(imagecodecs.apng_encode(frames))
    assert_array_equal(td.read_tensor("x.png"), deep, strict=True)
    poster, *rest = (Image.fromarray(X[:, :, k]) for k in range(4))
    poster.save("x.png", save_all=True, append_images=rest, default_image=True)
    assert_array_equal(td.read_tensor("x.png"), X[:, :, 1:])


def test_a_bmp_with_unusual_masks():
    info = struct.pack("<I2i2H2I16x3I", 40, 18, -16, 1, 32, 3, 0, 0xFF, 0xFF00, 0xFF0000)
    Path("x.bmp").write_bytes(b"BM" + struct.pack("<3I", 0, 0, 66) + info + X.tobytes())
    assert_array_equal(td.read_tensor("x.bmp"), X[:, :, :3], strict=True)


def test_threads_leave_pillows_limit_alone():
    Image.fromarray(X).save("x.png")
    before = Image.MAX_IMAGE_PIXELS
    with ThreadPoolExecutor(4) as pool:
        seen = set(
            pool.map(lambda _: td.read_tensor("x.png").size and Image.MAX_IMAGE_PIXELS, range(60))
        )
    assert seen == {before}


@pytest.mark.parametrize(
    ("matrix", "shown"),
    [
        ((-1, 0, 0, 1), np.fliplr), ((1, 0, 0, -1), np.flipud), ((0, -1, 1, 0), np.rot90),
        ((0, 1, 1, 0), lambda x: x.swapaxes(0, 1)),
    ],
)  # fmt: skip
def test_the_display_matrix_is_applied_and_a_trailing_tag_ignored(matrix, shown):
    write_video("x.mp4", X, "libx264")
    data, (a, b, c, d) = bytearray(Path("x.mp4").read_bytes()), np.multiply(matrix, 2**16)
    struct.pack_into(">5i", data, data.index(b"tkhd") + 44, a, b, 0, c, d)
    Path("x.mp4").write_bytes(data + b"TAGtitle".ljust(128))
    assert_array_equal(td.read_tensor("x.mp4"), shown(X))


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("x.mpg", "mpeg2video"),
        ("x.ts", "libx264"),
        ("x.flv", "libx264"),
        ("x.nut", "ffv1"),
        ("x.wmv", "wmv2"),
        ("x.h264", "libx264"),
    ],
)
def test_other_containers(name, codec):
    write_video(name, SMOOTH, codec)
    assert abs(td.read_tensor(name) - SMOOTH.astype(int)).mean() < 2.9  # Frames differ by 3.


@pytest.mark.parametrize("name", ["cut.mp4", "cut.mkv"])
def test_a_clip_cut_at_an_open_keyframe_is_not_damaged(name):
    with av.open("x.mp4", "w") as out:
        settings = {"x264-params": "open-gop=1:keyint=8:bframes=2:b-adapt=0:scenecut=0"}
        stream = out.add_stream("libx264", 25, settings)
        stream.codec_context.width, stream.codec_context.height = 48, 32
        for frame in SMOOTH.transpose(2, 0, 1):
            out.mux(stream.encode(av.VideoFrame.from_ndarray(frame.copy(), "gray")))
        out.mux(stream.encode())
    with av.open("x.mp4") as whole, av.open(name, "w") as out:
        stream, keys = out.add_stream_from_template(whole.streams[0]), 0
        for packet in whole.demux():
            if (keys := keys + packet.is_keyframe) > 1 and packet.size:
                packet.stream = stream
                out.mux(packet)
    assert_array_equal(td.read_tensor(name), td.read_tensor("x.mp4")[:, :, 8:])


@pytest.mark.parametrize(
    "text", ["ffconcat version 1.0\nfile x.mkv\n", "#EXTM3U\n#EXTINF:1,\nx.mkv\n"]
)
def test_a_playlist_is_not_followed(text):
    write_video("x.mkv", X, "ffv1")
    Path("list.mp4").write_text(text)
    with pytest.raises(ValueError, match="unknown format"):
        td.read_tensor("list.mp4")


def test_a_tiff_with_a_palette_and_alpha():
    image = Image.merge(
        "PA", [Image.fromarray(X[:, :, 0]).convert("P"), Image.new("L", (18, 16), 255)]
    )
    image.putpalette(colours := X.tobytes()[:768])
    image.save("x.tif")
    assert_array_equal(
        td.read_tensor("x.tif"), np.frombuffer(colours, "u1").reshape(-1, 3)[X[:, :, 0]]
    )


def test_a_title_in_latin_1():
    write_video("x.avi", X, "ffv1")
    Path("x.avi").write_bytes(Path("x.avi").read_bytes().replace(b"Lavf", b"Caf\xe9"))
    assert_array_equal(td.read_tensor("x.avi"), X)


@pytest.mark.parametrize("photometric", ["minisblack", "miniswhite", "palette"])
def test_a_nodata_tag_that_is_no_text_is_ignored(photometric):
    colormap = np.tile(np.arange(256, dtype="u2"), (3, 1)) if photometric == "palette" else None
    for name, tags in {"plain.tif": [], "tagged.tif": [(42113, "H", 1, 3)]}.items():
        tifffile.imwrite(
            name, X[:, :, 0], photometric=photometric, colormap=colormap, extratags=tags
        )
    assert_array_equal(td.read_tensor("tagged.tif"), td.read_tensor("plain.tif"), strict=True)


def test_a_10_bit_bmp_is_laid_over_10_bit_white():
    masks = (0x3FF, 0x3FF << 10, 0x3FF << 20, 3 << 30)
    info = struct.pack("<I2i2H2I16x4I", 56, 3, 1, 1, 32, 3, 0, *masks)
    red = struct.pack("<3I", *(300 | alpha << 30 for alpha in (3, 1, 0)))
    Path("x.bmp").write_bytes(b"BM" + struct.pack("<3I", 0, 0, 70) + info + red)
    assert td.read_tensor("x.bmp").tolist() == [[[300, 0, 0], [782, 682, 682], [1023] * 3]]
