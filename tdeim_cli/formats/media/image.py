"""PNG, JPEG, BMP, WebP, GIF and Netpbm.

They are read through Pillow and written through imageio, except where those would alter values.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from PIL import ExifTags, Image

from ...base import memory
from ...base.arrays import Array, shape_text
from ...base.errors import InputError
from ..access.export import Export
from ..access.refusals import damaged
from . import bmp, gif, netpbm, pixels
from .pixels import GREY_CHANNELS, RGB_CHANNELS, Page, Pages, require_max_side

_PILLOW_FORMATS = ("PNG", "JPEG", "BMP", "WEBP", "GIF", "PPM")
_SIGNATURE_BYTES = 16  # as many as Pillow itself reads to identify a format
# Words of Pillow's errors for a BMP whose bit masks it does not know.
_UNKNOWN_BMP_MASKS = ("bitfields", "compression (6)")
# The two ways in which a PNG carries EXIF, a camera's tags: as a chunk, or as ImageMagick's text.
_EXIF_IN_PNG = (b"eXIf", b"Raw profile type exif")

_SUFFIXES_WITH_16_BITS = (".png", ".pgm", ".ppm")
_MAX_SIDE_BY_SUFFIX = {
    ".webp": 16_383,  # its header has 14 bits for a side
    ".jpg": 65_500,  # the limit of libjpeg
    ".jpeg": 65_500,
    ".gif": 65_535,  # its header has 16 bits for a side
    ".png": 1_000_000,  # the limit of libpng, with which most programs read it
}
_JPEG_SETTINGS = {"quality": 95}  # the highest that Pillow advises; its default is 75
_SETTINGS_BY_SUFFIX: dict[str, dict[str, Any]] = {
    ".jpg": _JPEG_SETTINGS,
    ".jpeg": _JPEG_SETTINGS,
    ".webp": {"lossless": True},
}


@dataclass(frozen=True)
class _DecodedPages(Pages):
    """The pages of a file that was decoded all at once."""

    pages: list[Page]

    def __len__(self) -> int:
        """Return the number of pages."""
        return len(self.pages)

    def __getitem__(self, index: int) -> Page:
        """Return one page."""
        return self.pages[index]


@dataclass(frozen=True)
class _PillowPages(Pages):
    """The pages of a file that Pillow has open."""

    path: Path
    image: Image.Image

    def __len__(self) -> int:
        """Return the number of pages."""
        # MPO is a camera's JPEG with further frames, which are previews or depth maps.
        if self.image.format == "MPO":
            return 1
        return _frame_count(self.image)

    def __getitem__(self, index: int) -> Page:
        """Decode one page."""
        image = self.image
        image.seek(index)
        memory.require((image.height, image.width, len(image.getbands())), np.uint8, self.path)
        if image.format == "PNG":
            data = self.path.read_bytes()
            values = _decode_png(data)
            exif = _png_exif(image, data)
        else:
            values = _decode_with_pillow(image)
            exif = image.getexif()
        orientation = pixels.orientation_from_tag(exif.get(ExifTags.Base.Orientation, 1))
        page = pixels.as_page(values, orientation, alpha=pixels.has_alpha(values))
        return replace(page, milliseconds=image.info.get("duration") or 0)


@contextmanager
def image_pages(path: Path) -> Iterator[Pages]:
    """Open the pages of any image file other than a TIFF."""
    with path.open("rb") as file:
        signature = file.read(_SIGNATURE_BYTES)
    if netpbm.SIGNATURE.match(signature):
        yield _DecodedPages([pixels.as_page(values) for values in netpbm.read_netpbm(path)])
        return
    try:
        image = _open_with_pillow(path, signature)
    except OSError as error:
        if not any(words in str(error) for words in _UNKNOWN_BMP_MASKS):
            raise
        yield _DecodedPages([bmp.read_masked_bmp(path)])
        return
    with image:
        if image.format == "GIF":
            gif.require_trailer(path)
        if image.format == "PNG" and _frame_count(image) > 1:
            from .apng import read_apng

            yield _DecodedPages(read_apng(path))
        else:
            yield _PillowPages(path, image)


def _open_with_pillow(path: Path, signature: bytes) -> Image.Image:
    """Open a file with the Pillow plugin that accepts its first bytes.

    `Image.open` would apply a fixed, global limit on pixels. Ours depends on the free memory.
    """
    Image.preinit()  # It registers the plugins that we need, except for WebP.
    import_module("PIL.WebPImagePlugin")
    for name in _PILLOW_FORMATS:
        open_image, accepts = Image.OPEN[name]
        # A plugin that knows the format but lacks its library returns a string.
        if accepts and accepts(signature) is True:
            return open_image(path, None)  # type: ignore[arg-type]
    raise damaged(path, "it has no valid image signature")


def _frame_count(image: Image.Image) -> int:
    """Return the number of frames, which Pillow gives only for formats that can have several."""
    return getattr(image, "n_frames", 1)


def _decode_png(data: bytes) -> Array:
    """Return a still PNG as (height, width, channels).

    Pillow would cut 16-bit colour to 8 bits, and pad missing rows with black.
    """
    import imagecodecs

    return np.atleast_3d(imagecodecs.png_decode(data))


def _png_exif(image: Image.Image, data: bytes) -> Image.Exif:
    """Return a PNG's EXIF tags, without decoding the pixels again if `data` shows it has none."""
    if any(marker in data for marker in _EXIF_IN_PNG):
        image.getexif()  # They may follow the pixels, and this decodes those to reach them.
    return Image.Image.getexif(image)  # The base class only looks at what has been read.


def _decode_with_pillow(image: Image.Image) -> Array:
    """Return the current frame as (height, width, channels): grey or RGB, and perhaps alpha."""
    # Pillow's modes I and F are grey of more than 8 bits, which converting would clip.
    if image.mode.startswith(("I", "F")):
        return np.atleast_3d(np.array(image))
    mode = "L" if Image.getmodebase(image.mode) == "L" else "RGB"  # L is 8-bit grey
    if image.has_transparency_data:
        mode += "A"
    return np.atleast_3d(np.array(image.convert(mode)))


def write_image(export: Export, path: Path) -> None:
    """Write a grey or RGB image, or an animated GIF, in the format of the path's suffix."""
    suffix = path.suffix.lower()
    if export.shape[2] not in (GREY_CHANNELS, RGB_CHANNELS) and suffix != ".gif":
        raise InputError(
            f"{path.name} can store only one grey or RGB picture, but the tensor is "
            f"{shape_text(export.shape)}. Restore to .tif, .gif, .mp4, .y4m, .npy or .mat."
        )
    if suffix in _MAX_SIDE_BY_SUFFIX:
        require_max_side(export, path, _MAX_SIDE_BY_SUFFIX[suffix])
    depths = (8, 16) if suffix in _SUFFIXES_WITH_16_BITS else (8,)
    values = export.pixels(path, depths)  # (height, width, n3)
    if suffix == ".gif" and not export.is_still:
        _write_animated_gif(export, path, values)
    elif values.dtype == np.uint8:
        _write_8_bit_still(path, values)
    else:
        _write_16_bit_still(path, values)


def _write_animated_gif(export: Export, path: Path, values: Array) -> None:
    """Write a clip with the durations that its frames had, or else at its frame rate."""
    frames = export.as_frames(values)
    evenly_spaced = [float(1000 / export.frame_rate)] * len(frames)
    gif.write_animation(path, frames, export.picture.milliseconds or evenly_spaced)


def _write_8_bit_still(path: Path, values: Array) -> None:
    """Write one image of (height, width, channels) through imageio."""
    import imageio.v3 as imageio

    suffix = path.suffix.lower()
    settings = _SETTINGS_BY_SUFFIX.get(suffix, {})
    # Given a file, Pillow would not notice that a full disk took only a part of its last write.
    picture = _for_encoder(values)
    data = imageio.imwrite("<bytes>", picture, plugin="pillow", extension=suffix, **settings)
    path.write_bytes(data)


def _write_16_bit_still(path: Path, values: Array) -> None:
    """Write one image as PNG or Netpbm. imageio cannot write 16-bit colour in those."""
    if path.suffix.lower() == ".png":
        import imagecodecs

        path.write_bytes(imagecodecs.png_encode(_for_encoder(values)))
    else:
        path.write_bytes(netpbm.netpbm_bytes(values))


def _for_encoder(values: Array) -> Array:
    """Return an image as the libraries take it: contiguous, and as a matrix if it is grey."""
    if values.shape[2] == GREY_CHANNELS:
        values = values[:, :, 0]
    return np.ascontiguousarray(values)
