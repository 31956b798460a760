"""Write a TIFF: an image, a stack of frames, or a map with its bands and gaps."""

import io
import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tifffile

from ...base.arrays import Array
from ..access.export import Export, with_gaps_marked
from ..access.metadata import Georeference
from ..access.refusals import refusing_bad_georeference
from .geotiff import extra_tags, nodata_tag
from .pixels import GREY_CHANNELS, RGB_CHANNELS

_PIXEL_TYPES = ("uint8", "uint16")  # Data of any other type is written in float64.
_DEPTHS = (8, 16)
_LARGEST_CLASSIC_TIFF = 2**32 - 2**27  # bytes of values, with room for the tags and a mask


class _StoredValues(NamedTuple):
    """A map's values as they are to be stored, with a nodata value or a mask for its gaps."""

    values: Array  # (height, width, bands)
    nodata: float | None = None
    mask: Array | None = None  # (height, width), and False in the gaps


class _CheckedFile(io.BufferedWriter):
    """A new file that can be written only through Python, which reports every failure.

    Given a file's descriptor, tifffile has NumPy write to that. NumPy does not notice if a full
    disk rejects the last few kilobytes.
    """

    def __init__(self, path: Path) -> None:
        """Create the file."""
        super().__init__(io.FileIO(path, "w"))

    def fileno(self) -> int:
        """Raise, as a file without a descriptor does."""
        raise io.UnsupportedOperation


def write_tiff(export: Export, path: Path) -> None:
    """Write a map as one page of bands, and anything else as one RGB page or a page per frame."""
    georeference = export.georeference_as("tiff")
    if georeference and georeference.header.get("type") in _PIXEL_TYPES:
        export = replace(export, dtype=np.dtype(str(georeference.header["type"])))
    if not _is_compressed(georeference):
        export.require_space(path, export.dtype if export.dtype.name in _PIXEL_TYPES else float)
    if georeference and (georeference.is_located or export.picture.still):
        _write_map(export, georeference, path)
    else:
        _write_images(export, georeference, path)


def _is_compressed(georeference: Georeference | None) -> bool:
    """Return whether the input was a compressed map, as the output then is."""
    return georeference is not None and georeference.header.get("compression") == "deflate"


def _write_images(export: Export, georeference: Georeference | None, path: Path) -> None:
    """Write one RGB image, or a page for each frame."""
    nodata = None
    if georeference:
        values, nodata, _ = _encode_gaps(export, georeference, path, may_mask=False)
    elif export.dtype.name in _PIXEL_TYPES:
        values = export.pixels(path, _DEPTHS)
    else:
        values, nodata, _ = _as_floats(export.whole(), nodata=None)
    is_one_rgb_page = export.shape[2] == RGB_CHANNELS and (export.picture.colour or export.is_still)
    pages = values if is_one_rgb_page else export.as_frames(values)
    photometric = "rgb" if is_one_rgb_page or export.picture.colour else "minisblack"
    tags = [] if nodata is None else [nodata_tag(nodata)]
    with _CheckedFile(path) as file:
        tifffile.imwrite(
            file,
            pages if is_one_rgb_page else iter(pages),  # It would copy a whole array twice.
            shape=pages.shape,
            dtype=pages.dtype,
            photometric=photometric,
            metadata=None,
            extratags=tags,
        )


def _write_map(export: Export, georeference: Georeference, path: Path) -> None:
    """Write the frontal slices as the bands of one page, with the input's tags."""
    _, _, band_count = export.shape
    with refusing_bad_georeference(export.metadata_path):
        tags = extra_tags(georeference, band_count)
    values, nodata, mask = _encode_gaps(export, georeference, path, may_mask=True)
    if nodata is not None:
        tags.append(nodata_tag(nodata))
    is_rgb = georeference.header.get("colours") == "rgb" and band_count >= RGB_CHANNELS
    # Unless it is told that they are unspecified, tifffile calls a fourth band alpha.
    extra_bands = ["unspecified"] * (band_count - (RGB_CHANNELS if is_rgb else GREY_CHANNELS))

    is_big = values.nbytes > _LARGEST_CLASSIC_TIFF
    with _CheckedFile(path) as output, tifffile.TiffWriter(output, bigtiff=is_big) as file:
        file.write(
            values if band_count > 1 else values[:, :, 0],
            photometric="rgb" if is_rgb else "minisblack",
            planarconfig="contig" if band_count > 1 else None,
            extrasamples=extra_bands,
            compression="zlib" if _is_compressed(georeference) else None,
            metadata=None,
            extratags=tags,
        )
        if mask is not None:
            file.write(mask, photometric="mask", subfiletype=tifffile.FILETYPE.MASK, metadata=None)


def _encode_gaps(
    export: Export, georeference: Georeference, path: Path, *, may_mask: bool
) -> _StoredValues:
    """Return a map's values with the input's nodata value in the gaps, or else with a mask or NaN.

    Integer pixels stay integers where possible. A mask needs all bands to have the same gaps.
    """
    with refusing_bad_georeference(export.metadata_path):
        nodata_text = str(georeference.header.get("nodata", ""))
        nodata = float(nodata_text) if nodata_text else None
    values = export.whole()
    if export.dtype.name not in _PIXEL_TYPES:
        return _as_floats(values, nodata)

    gaps = np.isnan(values)
    has_usable_nodata = nodata is not None and _is_pixel_value(nodata, export.dtype)
    gaps_of_any_band = np.asarray(gaps.any(axis=2))
    fits_a_mask = may_mask and np.array_equal(gaps_of_any_band, gaps.all(axis=2))
    if gaps.any() and not has_usable_nodata and not fits_a_mask:
        return _as_floats(values, nodata)

    all_rows = slice(0, len(values))
    pixels = replace(export, blocks=[(all_rows, np.where(gaps, 0, values))]).pixels(path, _DEPTHS)
    if nodata is None or not has_usable_nodata:
        return _StoredValues(pixels, mask=~gaps_of_any_band if gaps.any() else None)
    # An estimate that was rounded or clipped to the nodata value would be read as a gap.
    pixels[pixels == nodata] = nodata - 1 if nodata else 1
    pixels[gaps] = nodata
    return _StoredValues(pixels, nodata)


def _is_pixel_value(number: float, dtype: np.dtype[np.generic]) -> bool:
    """Return whether an unsigned type can hold a number."""
    return number.is_integer() and 0 <= number < 256**dtype.itemsize


def _as_floats(values: Array, nodata: float | None) -> _StoredValues:
    """Return floats with this nodata value in their gaps. Without one, the nodata value is NaN."""
    if nodata is None:
        return _StoredValues(values, math.nan if np.isnan(values).any() else None)
    return _StoredValues(with_gaps_marked(values, nodata), nodata)
