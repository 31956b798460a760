"""TIFF pages at their full depth."""

import html
import logging
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from ...base import memory
from ...base.arrays import Array, shape_text
from ...base.errors import InputError
from ...base.notes import note
from ..access.export import Export
from ..access.refusals import absent, damaged, require_bytes
from . import pixels
from .pixels import Page

_GDAL_METADATA, _GDAL_NODATA = 42112, 42113


def _can_be_opacity(band: Array) -> bool:
    if band.dtype.kind == "f":
        return bool(band.min() >= 0 and band.max() <= 1)
    # Measurements in a wide type seldom come near its top, which is what "opaque" is.
    return band.dtype.kind != "i" and (band.itemsize == 1 or band.max() > pixels.peak(band) / 2)


def _band_name(page: Any, sample: int) -> str:
    for tag, name in re.findall(r"<Item ([^>]*)>([^<]*)", page.tags.valueof(_GDAL_METADATA, "")):
        if 'role="description"' in tag and f'sample="{sample}"' in tag:
            return str(name).strip()
    return ""


@dataclass(frozen=True)
class TiffPages:
    path: Path
    pages: list[Any]
    raw: bool
    measured: bool  # from a microscope's software, whose colour tables are only for display

    @property
    def gaps(self) -> tuple[float, ...]:
        page = self.pages[0].keyframe
        mark = page.tags.valueof(_GDAL_NODATA)
        return (float(mark.replace(",", ".")),) if mark and mark.strip() else ()

    def __len__(self) -> int:
        return len(self.pages)

    def __getitem__(self, index: int) -> Page:
        frame = self.pages[index]
        page, file = frame.keyframe, frame.parent.filehandle
        ends = map(sum, zip(frame.dataoffsets, frame.databytecounts, strict=True))
        require_bytes(self.path, max(ends), file.size)
        memory.require(page.shape, page.dtype, self.path)
        if page.dtype.kind == "c" or page.imagedepth > 1:
            raise InputError(f"{self.path} holds complex or volume pages. Save it as real .npy.")
        with warnings.catch_warnings(action="ignore") if file.closed else nullcontext():
            values = frame.asarray()  # It opens the other files of a split stack again.
        values = np.moveaxis(values, 0, -1) if page.axes[0] == "S" else np.atleast_3d(values)
        extra = page.extrasamples[-1] if page.extrasamples else EXTRASAMPLE.UNSPECIFIED
        alpha = extra != EXTRASAMPLE.UNSPECIFIED and not self.raw and self._is_alpha(page, values)
        return pixels.as_page(
            values if self._is_stored(page) else self._grey_or_rgb(page, values),
            int(page.tags.valueof("Orientation", 1)),
            alpha=alpha,
            premultiplied=extra == EXTRASAMPLE.ASSOCALPHA,
        )

    def _is_alpha(self, page: Any, values: Array) -> bool:
        """tifffile and GDAL tag any fourth band as alpha, unless they are told otherwise."""
        name = _band_name(page, values.shape[2] - 1)
        if name and not re.search("alpha|opacity|transparen|mask", name, re.IGNORECASE):
            reason = f"is named {name!r}"
        elif not _can_be_opacity(values[:, :, -1]):
            reason = "cannot hold opacities"
        else:
            return True
        note(f"The last band of {self.path} is tagged as alpha, but {reason}. It is kept as data.")
        return False

    def _is_stored(self, page: Any) -> bool:
        shown = page.photometric in (PHOTOMETRIC.PALETTE, PHOTOMETRIC.MINISWHITE)
        # With a value for gaps, a colour table belongs to a map of classes.
        return shown and (self.raw or self.measured or bool(self.gaps))

    def _grey_or_rgb(self, page: Any, values: Array) -> Array:
        if page.photometric == PHOTOMETRIC.PALETTE:
            # The table has 16-bit entries, which are nearly always 8-bit colours scaled up.
            table = page.colormap.T
            if table.max() < 256 or not (table % 257).any() or not (table % 256).any():
                table = (table >> 8 if table.max() > 255 else table).astype(np.uint8)
            extras = values[:, :, 1:] * (pixels.peak(table) / (2**page.bitspersample - 1))
            colours = table[values[:, :, 0].astype(np.intp)]
            return np.dstack([colours, pixels.rounded_like(extras, table)])
        bilevel = values.dtype == bool
        values = values * np.uint8(255) if bilevel else values
        white = pixels.peak(values)
        if page.photometric == PHOTOMETRIC.MINISWHITE and values.dtype.kind == "u":
            values[:, :, 0] = (255 if bilevel else 2**page.bitspersample - 1) - values[:, :, 0]
        elif page.photometric == PHOTOMETRIC.SEPARATED:
            rgb = (white - values[:, :, :3]) * (white - values[:, :, 3:4]) / white
            return np.dstack([pixels.rounded_like(rgb, values), values[:, :, 4:]])
        elif page.photometric > PHOTOMETRIC.RGB and page.compression != COMPRESSION.JPEG:
            raise InputError(
                f"{self.path} uses the colour model {PHOTOMETRIC(page.photometric).name}. "
                "Save it as grey or RGB."
            )
        return values


class _Complaints(logging.Handler):
    """tifffile only logs a broken chain of pages, and then returns fewer of them."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.complaints: list[str] = []
        self._thread = threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        if threading.get_ident() == self._thread:
            self.complaints.append(record.getMessage().rpartition("> ")[2])


def _require_other_files(path: Path, description: str) -> None:
    names = set(
        map(html.unescape, re.findall(r'<(?:\w+:)?UUID [^>]*FileName="([^"]+)"', description))
    )
    for name in sorted(names) if len(names) > 1 else ():
        if not (path.parent / name).is_file():
            raise absent(path, f"the other file {name} of its OME-TIFF")
    if companion := re.search(r'BinaryOnly[^>]*MetadataFile="([^"]+)"', description):
        note(
            f"{path} is one part of the OME-TIFF that {companion[1]} describes, and is read alone."
        )


@contextmanager
def tiff_pages(path: Path, raw: bool, alone: bool) -> Iterator[TiffPages]:
    logger, handler = logging.getLogger("tifffile"), _Complaints()
    logger.addHandler(handler)
    layout: dict[str, Any] = {"is_ome": False} if alone else {}
    try:
        with tifffile.TiffFile(path, **layout) as file:
            every: list[Any] = list(file.pages)
            pages = [page for page in every if not page.is_reduced and not page.is_mask] or every
            if file.is_ome and not alone:
                _require_other_files(path, file.ome_metadata or "")
            series = file.series[0]
            if sum(side > 1 for side in series.shape) - ("S" in series.axes) > 3:
                raise InputError(
                    f"{path} has more than three axes ({shape_text(series.shape)}). "
                    "Export one channel or time point."
                )
            if series.is_truncated:
                raise InputError(f"{path} describes only its first page. Save it as BigTIFF.")
            if series.kind == "ome" and (series.is_multifile or len(series) == len(pages)):
                pages = list(series)
                if any(page is None for page in pages):
                    raise absent(path, "another file of its OME-TIFF")
            yield TiffPages(path, pages, raw, bool(file.is_imagej or every[0].is_ome))
        if handler.complaints:
            raise damaged(path, handler.complaints[0])
    finally:
        logger.removeHandler(handler)


def write_tiff(export: Export, path: Path) -> None:
    is_picture = export.dtype.name in ("uint8", "uint16")
    values = export.pixels(path, (8, 16)) if is_picture else export.whole()
    rgb = export.picture.colour or (export.shape[2] == 3 and export.is_still)
    pages = values if export.shape[2] == 3 and rgb else export.as_frames(values)
    tifffile.imwrite(path, pages, photometric="rgb" if rgb else "minisblack", metadata=None)
