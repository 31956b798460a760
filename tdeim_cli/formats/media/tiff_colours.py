"""Interpret the samples of a TIFF page as colour and opacity.

A page's "photometric" tag names its colour model:

    MINISBLACK  grey, with 0 as black
    MINISWHITE  grey, with 0 as white
    RGB         red, green and blue
    PALETTE     an index into a list of colours
    SEPARATED   printing inks: cyan, magenta, yellow and black (CMYK)

Any further channels are "extra samples", which another tag may declare to be alpha. Messages call
a channel a band, as GDAL does.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, TiffPage

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.notes import note
from ..access.refusals import ContentError
from . import pixels
from .geotiff import MapTags

_NAME_OF_ALPHA = re.compile("alpha|opacity|transparen|mask", re.IGNORECASE)

# What GDAL gives an opaque pixel, by the type of the other bands. In floats it is 255.
_OPAQUE_IN_MAPS = (255, 32_767, 65_535)

_WHITE_AT_8_BITS = 255
# Programs widen a palette's 8-bit colours by one of these, so that 255 becomes 65535 or 65280.
_WIDENING_FACTORS = (257, 256)


def last_channel_kind(keyframe: TiffPage) -> int:
    """Return what the tags declare the last channel to be, as one of EXTRASAMPLE.

    That is UNSPECIFIED unless it is alpha, and ASSOCALPHA if the colours are premultiplied by it.
    """
    return keyframe.extrasamples[-1] if keyframe.extrasamples else EXTRASAMPLE.UNSPECIFIED


def confirm_alpha(path: Path, tags: MapTags, values: Array) -> bool:
    """Return whether a last channel tagged as alpha really is alpha, with a note if it is not.

    tifffile and GDAL tag any fourth channel as alpha, unless they are told otherwise.
    """
    name = tags.band_text(values.shape[2] - 1, "description")
    if name and not _NAME_OF_ALPHA.search(name):
        reason = f"is named {name!r}"
    elif tags.is_map and not _is_map_alpha(values[:, :, -1]):
        reason = "is mostly neither transparent nor opaque"
    elif not tags.is_map and not _can_be_opacity(values[:, :, -1]):
        reason = "its values do not look like opacities"
    else:
        return True
    note(f"The last band of {path} is tagged as alpha, but {reason}. It is kept as data.")
    return False


def _is_map_alpha(channel: Array) -> bool:
    """Return whether a channel is opaque in most of the cells that are not transparent."""
    visible = channel[channel != 0]
    is_opaque = np.isin(visible, (*_OPAQUE_IN_MAPS, pixels.peak(channel)))
    return bool(2 * np.count_nonzero(is_opaque) >= len(visible))


def _can_be_opacity(channel: Array) -> bool:
    """Return whether a channel's type and values are plausible for opacity."""
    if channel.dtype.kind == "f":
        return bool(channel.min() >= 0 and channel.max() <= 1)
    if channel.dtype.kind == "i":
        return False
    if channel.itemsize == 1:
        return True
    # Measurements in a wide type seldom come near its top, which is what "opaque" is.
    return bool(channel.max() > pixels.peak(channel) / 2)


def to_grey_or_rgb(path: Path, keyframe: TiffPage, values: Array) -> Array:
    """Return a page's samples as RGB or as grey with 0 as black, and then any extra samples.

    `values` is (height, width, channels), and may be overwritten.
    """
    model = keyframe.photometric
    if model == PHOTOMETRIC.PALETTE:
        return _look_up_palette(keyframe, values)
    is_black_and_white = values.dtype == bool
    if is_black_and_white:
        values = values * np.uint8(_WHITE_AT_8_BITS)
    if model == PHOTOMETRIC.MINISWHITE and values.dtype.kind == "u":
        white = _WHITE_AT_8_BITS if is_black_and_white else _largest_sample(keyframe)
        values[:, :, 0] = white - values[:, :, 0]
        return values
    if model == PHOTOMETRIC.SEPARATED:
        return _cmyk_to_rgb(values)
    # The other models are numbered above RGB. JPEG has one, YCbCr, but its decoder returns RGB.
    if model > PHOTOMETRIC.RGB and keyframe.compression != COMPRESSION.JPEG:
        name = getattr(model, "name", model)  # One that tifffile does not know is a plain number.
        raise InputError(
            f"{path} uses the unsupported colour model {name}. Save it as grey or RGB."
        )
    return values


def _largest_sample(keyframe: TiffPage) -> int:
    """Return the largest number that the page's depth can hold, which may be less than a byte."""
    return int(2**keyframe.bitspersample - 1)


def _look_up_palette(keyframe: TiffPage, values: Array) -> Array:
    """Return RGB in place of the first channel, with the others stretched to the same depth."""
    colormap: Any = keyframe.colormap
    if np.ndim(colormap) != 2 or values[:, :, 0].max(initial=0) >= len(colormap.T):
        raise ContentError("a palette that lacks colours")
    palette = _narrow_palette(colormap.T)  # (colours, 3)
    extra_samples = values[:, :, 1:] * (pixels.peak(palette) / _largest_sample(keyframe))
    rgb = palette[values[:, :, 0].astype(np.intp)]  # (height, width, 3)
    return np.dstack([rgb, pixels.rounded_like(extra_samples, palette)])


def _narrow_palette(palette: Array) -> Array:
    """Return a palette's 16-bit entries at 8 bits if that loses nothing, as is usual."""
    if palette.max() <= _WHITE_AT_8_BITS:
        return palette.astype(np.uint8)
    for factor in _WIDENING_FACTORS:
        if not (palette % factor).any():
            return (palette >> 8).astype(np.uint8)
    return palette


def _cmyk_to_rgb(values: Array) -> Array:
    """Convert CMYK to RGB. Each channel is the light that its own ink and black let through."""
    white = pixels.peak(values)
    coloured_inks = values[:, :, :3]
    black_ink = values[:, :, 3:4]
    extra_samples = values[:, :, 4:]
    rgb = (white - coloured_inks) * (white - black_ink) / white
    return np.dstack([pixels.rounded_like(rgb, values), extra_samples])
