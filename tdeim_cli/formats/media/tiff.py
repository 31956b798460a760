"""TIFF pages at their full depth, through tifffile.

A TIFF file is a chain of pages, each with numbered tags that describe it. Three dialects matter:

- GeoTIFF holds maps. `geotiff.py` explains its tags, and `tiff_masks.py` its masks.
- ImageJ's files hold a microscope's measurements.
- OME-TIFF does too. An XML text in it describes the pages, which may be split over several files.

tifffile groups the pages that form one array into a "series". For some pages it reads only the
data offsets, and takes the other tags from an earlier page, the "keyframe".
"""

import html
import logging
import re
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import reduce
from numbers import Integral
from pathlib import Path
from typing import Any, TypeAlias, cast

import numpy as np
from tifffile import (
    COMPRESSION,
    EXTRASAMPLE,
    PHOTOMETRIC,
    TiffFile,
    TiffFrame,
    TiffPage,
    TiffPageSeries,
)

from ...base import memory
from ...base.arrays import Array, shape_text
from ...base.errors import InputError
from ...base.notes import note
from ..access.encoding import near_nodata
from ..access.refusals import absent, damaged, refusing_damage, require_bytes, unsupported
from . import geotiff, pixels, tiff_colours, tiff_masks
from .geotiff import MapTags
from .pixels import GREY_CHANNELS, RGB_CHANNELS, MapMetadata, Packing, Page, Pages

_StoredPage: TypeAlias = TiffPage | TiffFrame  # a TiffFrame is a page without tags

_TIFFFILE_LOGGER = logging.getLogger("tifffile")

_CHANNEL_AXIS = "S"  # tifffile's letter for the axis of a pixel's samples
_TENSOR_AXES = 3
# In OME's XML, a file that holds some of the pages: <UUID FileName="z1.ome.tif">
_OME_PART = re.compile(r'<(?:\w+:)?UUID [^>]*FileName="([^"]+)"')
# And a file that holds the XML in this one's place: <BinaryOnly MetadataFile="all.companion.ome">
_OME_COMPANION = re.compile(r'BinaryOnly[^>]*MetadataFile="([^"]+)"')


@dataclass(frozen=True)
class TiffPages(Pages):
    """The pages of an open TIFF file."""

    path: Path
    pages: list[_StoredPage]
    raw: bool  # return the stored numbers of all channels
    from_microscope: bool  # so a palette is only for display
    first_tags: MapTags  # They also apply to later pages that have none of their own.
    masks: dict[int, TiffPage]  # by the file offset of their image
    mask_path: Path | None  # of a file with the mask of a single image

    def __len__(self) -> int:
        """Return the number of pages."""
        return len(self.pages)

    def __getitem__(self, index: int) -> Page:
        """Decode one page."""
        page = self.pages[index]
        keyframe = _keyframe(page)
        tags = (
            self.first_tags if index == 0 else MapTags.read(keyframe).with_defaults(self.first_tags)
        )
        values = _read_samples(self.path, page)
        if tags.is_map and values.dtype == bool:  # Its bits are 0 and 1, and not black and white.
            values = values.astype(np.uint8)
        gaps = None if self.raw else self._gaps_of(page, tags, values)

        last_channel = tiff_colours.last_channel_kind(keyframe)
        is_tagged_alpha = last_channel != EXTRASAMPLE.UNSPECIFIED and not self.raw
        alpha = is_tagged_alpha and tiff_colours.confirm_alpha(self.path, tags, values)
        if alpha:
            gaps = _gaps_without_alpha(gaps, values, tags)
        if alpha and tags.is_map:  # Its alpha has become gaps, so it is not composited.
            values = values[:, :, :-1]
            alpha = False
        if not self._wants_stored_values(keyframe, tags):
            values = tiff_colours.to_grey_or_rgb(self.path, keyframe, values)

        # A georeference refers to the pixels as they are stored.
        orientation_tag = 1 if tags.location else int(keyframe.tags.valueof("Orientation", 1))
        orientation = pixels.orientation_from_tag(orientation_tag)
        premultiplied = last_channel == EXTRASAMPLE.ASSOCALPHA
        picture = pixels.as_page(values, orientation, alpha=alpha, premultiplied=premultiplied)
        if gaps is not None:
            gaps = pixels.apply_orientation(gaps, orientation)
        return replace(picture, map_metadata=self._map_metadata(keyframe, tags, picture, gaps))

    def _gaps_of(self, page: _StoredPage, tags: MapTags, samples: Array) -> Array | None:
        """Return the samples that a mask or the nodata value marks, or None if there is neither."""
        gap_masks = []  # Each of these broadcasts to the samples.
        if tags.nodata is not None:
            gap_masks.append(near_nodata(samples, tags.nodata))
            if 0 in page.databytecounts:
                gap_masks.append(tiff_masks.unwritten_segments(page))
        if _keyframe(page).compression == COMPRESSION.LERC and samples.dtype.kind == "f":
            gap_masks.append(np.isnan(samples))  # LERC has a mask of its own for these.
        if page.offset in self.masks:
            mask = _read_samples(self.path, self.masks[page.offset])
            gap_masks.append(tiff_masks.gaps_in_mask(self.path, mask, samples))
        elif self.mask_path:
            with refusing_damage(self.mask_path), TiffFile(self.mask_path) as file:
                mask = _read_samples(self.mask_path, file.pages.first)
            gap_masks.append(tiff_masks.gaps_in_mask(self.mask_path, mask, samples))
        if not gap_masks:
            return None
        return reduce(np.logical_or, gap_masks, np.zeros(samples.shape, bool))

    def _wants_stored_values(self, keyframe: TiffPage, tags: MapTags) -> bool:
        """Return whether the page's palette or inverted grey is only for display."""
        if keyframe.photometric not in (PHOTOMETRIC.PALETTE, PHOTOMETRIC.MINISWHITE):
            return False
        if self.raw or self.from_microscope:
            return True
        if tags.is_map and keyframe.photometric == PHOTOMETRIC.MINISWHITE:
            return True
        # With a nodata value, a scale or an offset, the numbers are classes or measurements.
        return tags.nodata is not None or tags.packing(0) != Packing()

    def _map_metadata(
        self, keyframe: TiffPage, tags: MapTags, picture: Page, gaps: Array | None
    ) -> MapMetadata | None:
        """Return the map metadata of a decoded page, or None for a plain grey or RGB image."""
        channels = picture.values.shape[2]
        is_plain = not tags.is_map and not tags.items and gaps is None
        if is_plain and channels in (GREY_CHANNELS, RGB_CHANNELS):
            return None
        if gaps is not None and gaps.shape[2] != channels:  # Its colours were converted.
            gaps = np.asarray(gaps.all(axis=2, keepdims=True))
        packings = [Packing() if self.raw else tags.packing(band) for band in range(channels)]
        return MapMetadata(gaps, packings, tags.georeference(keyframe, channels, raw=self.raw))


@contextmanager
def tiff_pages(path: Path, *, raw: bool, alone: bool) -> Iterator[TiffPages]:
    """Open the pages of a TIFF file.

    `raw` asks for the stored numbers. `alone` leaves out the other files of a split OME-TIFF.
    """
    dialect: dict[str, Any] = {"is_ome": False} if alone else {}
    with _refusing_logged_errors(path), TiffFile(path, **dialect) as file:
        all_pages = list(file.pages)
        if not all_pages:
            raise damaged(path, "it has no pages")
        # A program that silences tifffile hides a broken chain from `_refusing_logged_errors`.
        if not _TIFFFILE_LOGGER.isEnabledFor(logging.ERROR):
            _require_whole_chain(path, file)
        pages = _without_previews_and_masks(all_pages)
        if file.is_ome and not alone:
            _check_other_ome_files(path, file.ome_metadata or "")
        series = file.series[0]
        _require_readable_series(path, series)
        if series.kind == "ome" and (series.is_multifile or len(series) == len(pages)):
            pages = _pages_in_ome_order(path, series)
        # With `alone`, `file.is_ome` is false, so ask the first page.
        from_microscope = bool(file.is_imagej or _keyframe(all_pages[0]).is_ome)
        yield TiffPages(
            path,
            pages,
            raw=raw,
            from_microscope=from_microscope,
            first_tags=geotiff.read_file_tags(path, _keyframe(pages[0])),
            masks=tiff_masks.masks_by_page(all_pages),
            mask_path=tiff_masks.find_mask_file(path) if len(pages) == 1 else None,
        )


def _require_whole_chain(path: Path, file: TiffFile) -> None:
    """Raise an InputError if the last page links to another. A link of 0 ends the chain."""
    link_position = file.pages.next_page_offset
    if link_position is None or file.is_scanimage:  # tifffile does not follow ScanImage's chain.
        return
    file.filehandle.seek(link_position)
    if any(file.filehandle.read(file.tiff.offsetsize)):
        raise damaged(path, "its chain of pages is broken")


def _without_previews_and_masks(pages: list[Any]) -> list[_StoredPage]:
    """Return the pages that are full-size images, or all pages if none is."""
    pictures = [page for page in pages if not page.is_reduced and not page.is_mask]
    return pictures or pages


def _check_other_ome_files(path: Path, xml: str) -> None:
    """Raise an InputError if a file of an OME-TIFF is missing, and note if only a part is read."""
    names = {html.unescape(name) for name in _OME_PART.findall(xml)}
    # A single name is that of this very file, which may have been renamed since.
    if len(names) > 1:
        for name in sorted(names):
            if not (path.parent / name).is_file():
                raise absent(path, f"the other file {name} of its OME-TIFF")
    companion = _OME_COMPANION.search(xml)
    if companion:
        note(
            f"{path} is one part of the OME-TIFF that {companion[1]} describes, and is read alone."
        )


def _require_readable_series(path: Path, series: TiffPageSeries) -> None:
    """Raise an InputError unless the series fits three axes and has a page for every image."""
    axis_count = sum(side > 1 for side in series.shape)
    if _CHANNEL_AXIS in series.axes:
        axis_count -= 1  # Colour becomes luma, or joins the frames along the third axis.
    if axis_count > _TENSOR_AXES:
        raise InputError(
            f"{path} has more than three axes ({shape_text(series.shape)}). "
            "Export one channel or time point."
        )
    # In files over 4 GB, ImageJ writes all the pixels, but the tags of only one page.
    if series.is_truncated:
        raise InputError(f"{path} describes only its first page. Save it as BigTIFF.")


def _pages_in_ome_order(path: Path, series: TiffPageSeries) -> list[_StoredPage]:
    """Return the pages that an OME-TIFF's XML lists, from all of its files."""
    pages = []
    for page in series:
        if page is None:
            raise absent(path, "another file of its OME-TIFF")
        pages.append(page)
    return pages


def _gaps_without_alpha(gaps: Array | None, samples: Array, tags: MapTags) -> Array | None:
    """Return the gaps without the alpha channel. In a map, transparent cells are gaps too."""
    if gaps is not None:
        gaps = gaps[:, :, :-1]
    if not tags.is_map:
        return gaps
    is_transparent: Array = samples[:, :, -1:] == 0
    return is_transparent if gaps is None else gaps | is_transparent


def _keyframe(page: _StoredPage) -> TiffPage:
    """Return the page whose tags describe this one, which may be itself."""
    # It is None only for a TiffFrame that belongs to no series.
    return cast(TiffPage, page.keyframe)


def _require_valid_tags(path: Path, page: _StoredPage) -> None:
    """Raise an InputError unless a page's tags give the offsets and the type of its samples."""
    keyframe = _keyframe(page)
    if not page.dataoffsets or len(page.dataoffsets) != len(page.databytecounts):
        raise damaged(path, "a page has no valid data offsets")
    if keyframe.dtype is None:
        raise unsupported(path, "an unknown sample type")
    numbers = (keyframe.photometric, *keyframe.shape, *page.dataoffsets, *page.databytecounts)
    if not all(isinstance(number, Integral) for number in numbers):
        raise damaged(path, "a tag has another value in place of a number")


def _read_samples(path: Path, page: _StoredPage) -> Array:
    """Return a page's stored numbers as (height, width, channels), or raise an InputError."""
    keyframe = _keyframe(page)
    file = page.parent.filehandle
    _require_valid_tags(path, page)
    segments = zip(page.dataoffsets, page.databytecounts, strict=True)
    require_bytes(path, max(start + length for start, length in segments), file.size)
    dtype: Any = keyframe.dtype
    memory.require(keyframe.shape, dtype, path)
    if dtype.kind == "c" or keyframe.imagedepth > 1:
        raise InputError(f"{path} has complex or volume pages. Save it as a real-valued .npy file.")
    if keyframe.compression == COMPRESSION.LERC and not file.closed:
        return tiff_masks.read_lerc(page)
    if file.closed:
        # This is another file of a split OME-TIFF. tifffile would warn if it had to open it again.
        file.open()
        with closing(file):
            values = page.asarray()
    else:
        values = page.asarray()
    if keyframe.axes[0] == _CHANNEL_AXIS:
        return np.moveaxis(values, 0, -1)
    return np.atleast_3d(values)


class _LoggedErrors(logging.Handler):
    """A collector of the errors that are logged in the thread that made it."""

    def __init__(self) -> None:
        """Start with no messages."""
        super().__init__(logging.ERROR)
        self.messages: list[str] = []
        self._thread = threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        """Record a message, unless it comes from another thread, which reads another file."""
        if threading.get_ident() == self._thread:
            # It begins with the object that logged it, as in "<tifffile.TiffPages @8> invalid ...".
            _, _, message = record.getMessage().rpartition("> ")
            self.messages.append(message)


@contextmanager
def _refusing_logged_errors(path: Path) -> Iterator[None]:
    """Raise an InputError after the block if tifffile logged an error within it.

    tifffile only logs a broken chain of pages, and then returns fewer of them.
    """
    errors = _LoggedErrors()
    _TIFFFILE_LOGGER.addHandler(errors)
    try:
        yield
    finally:
        _TIFFFILE_LOGGER.removeHandler(errors)
    if errors.messages:
        raise damaged(path, errors.messages[0])
