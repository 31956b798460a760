import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps

import tdeim_cli as td


@pytest.fixture
def rgb(rng):
    return rng.integers(0, 256, (5, 7, 3), np.uint8)


def write_png(path, values, colour_type, height=None):
    """16 bits to a sample, straight from the specification."""

    def chunk(name, data):
        return (
            struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))
        )

    header = struct.pack(
        ">IIBBBBB", values.shape[1], height or len(values), 16, colour_type, 0, 0, 0
    )
    data = zlib.compress(b"".join(b"\0" + row.astype(">u2").tobytes() for row in values))
    chunks = chunk(b"IHDR", header) + chunk(b"IDAT", data) + chunk(b"IEND", b"")
    Path(path).write_bytes(b"\x89PNG\r\n\x1a\n" + chunks)


@pytest.mark.parametrize("kind", ["PNG", "BMP", "TIFF", "WEBP", "GIF"])
def test_a_picture_is_known_by_its_content(rgb, kind):
    Image.fromarray(rgb).save("misnamed.JPG", kind, lossless=True)
    assert_array_equal(td.read_tensor("misnamed.JPG"), rgb, strict=True)


@pytest.mark.parametrize("suffix", ["png", "bmp", "tif"])
def test_grey_has_tube_length_1_and_bilevel_is_0_or_255(rgb, suffix):
    Image.fromarray(rgb[:, :, 0]).save(name := f"x.{suffix}")
    assert_array_equal(td.read_tensor(name), rgb[:, :, :1], strict=True)
    Image.fromarray(rgb[:, :, 0] > 99).save(name)
    assert_array_equal(td.read_tensor(name), 255 * (rgb[:, :, :1] > 99))


@pytest.mark.parametrize("suffix", ["png", "bmp", "tif", "gif"])
def test_a_palette_is_expanded(rgb, suffix):
    image = Image.fromarray(np.arange(35, dtype=np.uint8).reshape(5, 7))
    image.putpalette(rgb.tobytes())
    image.save(f"x.{suffix}")
    assert_array_equal(td.read_tensor(f"x.{suffix}"), rgb, strict=True)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", ["jpg", "png", "webp", "tif"])
def test_exif_orientation_is_applied(rgb, suffix, orientation):
    image = Image.fromarray(rgb)
    image.save(f"plain.{suffix}")
    image.getexif()[0x0112] = orientation
    image.save(f"turned.{suffix}", exif=image.getexif())
    expected = Image.open(f"plain.{suffix}").convert("RGB")
    expected.getexif()[0x0112] = orientation
    assert_array_equal(td.read_tensor(f"turned.{suffix}"), ImageOps.exif_transpose(expected))


@pytest.mark.parametrize("suffix", ["jpg", "tif"])
def test_cmyk_becomes_rgb(suffix):
    options = {"quality": 100} if suffix == "jpg" else {}
    Image.new("CMYK", (8, 8), (255, 0, 155, 51)).save(f"x.{suffix}", **options)
    assert td.read_tensor(f"x.{suffix}")[3, 3].tolist() == [0, 204, 80]


def test_a_cameras_second_jpeg_frame_is_not_a_stack(rgb):
    Image.fromarray(rgb).save(
        "x.jpg", "MPO", save_all=True, append_images=[Image.new("RGB", (2, 2))]
    )
    assert td.read_tensor("x.jpg").shape == rgb.shape


@pytest.mark.parametrize(("channels", "colour_type"), [(1, 0), (3, 2), (1, 4), (3, 6)])
def test_16_bit_png_keeps_its_depth_and_loses_opaque_alpha(rng, caplog, channels, colour_type):
    values = rng.integers(0, 2**16, (5, 7, channels), np.uint16)
    opaque = np.dstack([values, np.full((5, 7), 2**16 - 1)])
    write_png("x.png", opaque if colour_type >= 4 else values, colour_type)
    assert_array_equal(td.read_tensor("x.png"), values, strict=True)
    assert not caplog.text


@pytest.mark.parametrize("options", [{}, {"compression": "lzw"}, {"byteorder": ">"}])
def test_16_bit_tiff_keeps_its_depth(rng, options):
    values = rng.integers(0, 2**16, (5, 7, 3), np.uint16)
    tifffile.imwrite("x.tif", values, photometric="rgb", **options)
    assert_array_equal(td.read_tensor("x.tif"), values, strict=True)
    planes = values.transpose(2, 0, 1)
    tifffile.imwrite("x.tif", planes, photometric="rgb", planarconfig="separate", **options)
    assert_array_equal(td.read_tensor("x.tif"), values, strict=True)


@pytest.mark.parametrize("suffix", ["png", "tif", "webp"])
def test_transparency_is_laid_over_white_with_a_note(suffix, caplog):
    rgba = np.array([[[10, 20, 30, 255], [10, 20, 30, 0], [5, 55, 105, 51]]], np.uint8)
    Image.fromarray(rgba).save(f"x.{suffix}", lossless=True)
    assert td.read_tensor(f"x.{suffix}").tolist() == [[[10, 20, 30], [255] * 3, [205, 215, 225]]]
    assert "over white" in caplog.text


@pytest.mark.parametrize("suffix", ["tif", "gif", "png", "webp"])
@pytest.mark.parametrize("count", [3, 4])
def test_pages_and_animations_are_stacks(rng, suffix, count):
    clip = rng.integers(0, 256, (5, 7, count), np.uint8)
    first, *rest = (Image.fromarray(clip[:, :, k]) for k in range(count))
    first.save(name := f"x.{suffix}", save_all=True, append_images=rest, lossless=True)
    assert_array_equal(td.read_tensor(name), clip, strict=True)
    assert_array_equal(td.read_tensor(name, frames="1:3"), clip[:, :, 1:3])


def test_a_folder_is_read_in_natural_order_without_hidden_files(rgb, caplog):
    Path("clip").mkdir()
    for name, value in {"f10.png": 10, "F2.PNG": 2, "f1.bmp": 1, ".f0.png": 0}.items():
        Image.new("L", (7, 5), value).save(Path("clip", name))
    Image.fromarray(rgb).save("clip/f11.png")
    Path("clip/notes.txt").write_text("hello")
    x = td.read_tensor("clip")
    assert x[0, 0, :3].tolist() == [1, 2, 10]
    assert_allclose(x[:, :, 3], Image.fromarray(rgb).convert("L"))
    assert "notes.txt" in caplog.text
    assert "luma" in caplog.text
    Image.new("L", (5, 5)).save("clip/f12.png")
    with pytest.raises(ValueError, match=r"different sizes.*f12\.png is 5×5"):
        td.read_tensor("clip")
    Path("clip/f12.png").write_bytes(b"")
    with pytest.raises(ValueError, match=r"f12\.png is damaged"):
        td.read_tensor("clip")


@pytest.mark.parametrize("suffix", ["png", "jpg", "bmp", "tif", "webp", "gif"])
def test_a_truncated_image_is_refused_or_whole(rng, suffix):
    first, *rest = (Image.fromarray(f) for f in rng.integers(0, 256, (3, 12, 12), np.uint8))
    several = {"save_all": True, "append_images": rest} if suffix in ("tif", "gif") else {}
    first.save(path := Path(f"x.{suffix}"), **several)
    whole, expected = path.read_bytes(), td.read_tensor(path)
    for length in range(1, len(whole), 3):
        path.write_bytes(whole[:length])
        try:
            found = td.read_tensor(path)
        except ValueError:
            continue
        assert_array_equal(found, expected, strict=True)


@pytest.mark.parametrize(("height", "message"), [(9, "damaged"), (2**31 - 1, r"needs \d.* TB")])
def test_a_png_that_promises_more_rows_is_refused(height, message):
    write_png("x.png", np.ones((4, 700, 3)), 2, height)
    with pytest.raises(ValueError, match=message):
        td.read_tensor("x.png")


def test_pillows_fixed_limit_on_pixels_does_not_apply(rgb, monkeypatch):
    Image.fromarray(rgb).save("x.bmp")
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 4)
    assert_array_equal(td.read_tensor("x.bmp"), rgb)
