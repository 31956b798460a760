"""PNG, JPEG, BMP, WebP, GIF and Netpbm: through Pillow, except where it would alter values."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from PIL import ExifTags, Image

from ...base import memory
from ...base.arrays import shape_text
from ...base.errors import InputError
from ..access.export import Export
from ..access.refusals import damaged
from . import bmp, gif, netpbm, pixels
from .pixels import Page

_JPEG = {"quality": 95}
_SAVING: dict[str, Any] = {".webp": {"lossless": True}, ".jpg": _JPEG, ".jpeg": _JPEG}


@dataclass(frozen=True)
class PillowPages:
    path: Path
    image: Image.Image

    def __len__(self) -> int:
        # A camera's JPEG may carry a preview or a depth map as a further frame.
        return 1 if self.image.format == "MPO" else getattr(self.image, "n_frames", 1)

    def __getitem__(self, index: int) -> Page:
        image = self.image
        image.seek(index)
        memory.require((image.height, image.width, len(image.getbands())), np.uint8, self.path)
        if image.format == "PNG":
            import imagecodecs

            # Pillow cuts 16-bit colour to 8 bits, and pads missing rows with black.
            data = self.path.read_bytes()
            values = np.atleast_3d(imagecodecs.png_decode(data))
            if b"eXIf" in data or b"Raw profile type exif" in data:
                image.getexif()  # It may stand after the pixels, and this decodes them to reach it.
            exif = Image.Image.getexif(image)
        else:
            grey = Image.getmodebase(image.mode) == "L"
            mode = ("L" if grey else "RGB") + "A" * image.has_transparency_data
            deep = image.mode.startswith(("I", "F"))
            values = np.atleast_3d(np.array(image if deep else image.convert(mode)))
            exif = image.getexif()
        orientation = exif.get(ExifTags.Base.Orientation, 1)
        shown = pixels.as_page(values, orientation, alpha=values.shape[2] in (2, 4))
        return replace(shown, milliseconds=image.info.get("duration") or 0)


def _opened(path: Path, start: bytes) -> Image.Image:
    """Image.open applies a fixed, global limit on pixels. Ours follows the memory at hand."""
    Image.preinit()
    import_module("PIL.WebPImagePlugin")
    for name in ("PNG", "JPEG", "BMP", "WEBP", "GIF", "PPM"):
        factory, accepts = Image.OPEN[name]
        if accepts and accepts(start) is True:
            return factory(path, None)  # type: ignore[arg-type]
    raise damaged(path, "it does not begin as an image does")


@contextmanager
def image_pages(path: Path) -> Iterator[Any]:
    """Yield the sequence of pictures in an image file that is no TIFF."""
    with path.open("rb") as file:
        start = file.read(16)
    if re.match(rb"P[2356]", start):
        yield list(map(pixels.as_page, netpbm.read_netpbm(path)))
        return
    try:
        image = _opened(path, start)
    except OSError as error:
        if "bitfields" not in str(error) and "compression (6)" not in str(error):
            raise
        yield [bmp.read_masked_bmp(path)]
        return
    with image:
        if image.format == "GIF":
            gif.require_trailer(path)
        if image.format == "PNG" and getattr(image, "is_animated", False):
            from .apng import read_apng

            yield read_apng(path)
        else:
            yield PillowPages(path, image)


def write_image(export: Export, path: Path) -> None:
    import imagecodecs

    suffix = path.suffix.lower()
    if export.shape[2] not in (1, 3) and suffix != ".gif":
        raise InputError(
            f"{path.name} holds one grey or RGB picture, and the tensor is "
            f"{shape_text(export.shape)}. Restore to .tif, .gif, .mp4, .y4m, .npy or .mat."
        )
    values = export.pixels(path, (8, 16) if suffix in (".png", ".pgm", ".ppm") else (8,))
    plain = np.ascontiguousarray(values[:, :, 0] if export.shape[2] == 1 else values)
    if suffix == ".png":
        path.write_bytes(imagecodecs.png_encode(plain))
    elif suffix in (".pgm", ".ppm"):
        path.write_bytes(netpbm.netpbm_bytes(values))
    elif suffix == ".gif" and not export.is_still:
        frames = export.as_frames(values)
        even = [float(1000 / export.frame_rate)] * len(frames)
        gif.write_animation(path, frames, export.picture.milliseconds or even)
    else:
        Image.fromarray(plain).save(path, **_SAVING.get(suffix, {}))
