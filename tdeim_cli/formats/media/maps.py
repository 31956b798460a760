"""Apply the map metadata of TIFF pages to their tensor: gaps, packing and georeference."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...base import memory
from ...base.arrays import Array
from ...base.errors import Option
from ...base.notes import note
from ..access.encoding import Encoding
from ..access.metadata import Field, Georeference
from ..access.source import Source
from .pixels import MapMetadata, Packing


def apply_map_metadata(source: Source, pages: Mapping[str, MapMetadata | None]) -> Source:
    """Return `source` with its pages' map metadata applied, or unchanged if they have none.

    `pages` is in order, and keyed by name. Each page fills the same number of frontal slices.
    """
    if not any(pages.values()):
        return source
    values = source.stored_part((slice(None),) * 3)  # (height, width, n3)
    slices_per_page = values.shape[2] // len(pages)
    gaps = np.zeros(values.shape, bool)
    packings = [Packing()] * values.shape[2]
    for number, page in enumerate(pages.values()):
        if page is None:
            continue
        span = slice(number * slices_per_page, (number + 1) * slices_per_page)
        if page.gaps is not None:
            gaps[:, :, span] = _gaps_per_slice(page.gaps, slices_per_page, values)
        one_per_slice = len(page.packings) == slices_per_page
        packings[span] = page.packings if one_per_slice else page.packings[:1] * slices_per_page

    encoding = Encoding(*packings[0])
    if len(set(packings)) > 1:
        values = _unpacked(source.path, values, packings)
        encoding = Encoding()
    stored = np.ma.MaskedArray(values, gaps) if gaps.any() else values
    georeference = _georeference(source.path, pages)
    # The fit of a tensor with gaps is in floats. This lets `write_tiff` restore integers.
    header = {**georeference.header, "type": encoding.dtype(values.dtype).name}
    metadata = replace(
        source.metadata, field=Field(georeference=replace(georeference, header=header))
    )
    return Source(source.path, stored, (0, 1, 2), metadata, encoding=encoding)


def _gaps_per_slice(gaps: Array, slice_count: int, values: Array) -> Array:
    """Return a page's gaps per frontal slice, merging its channels if they became luma."""
    if gaps.shape[2] <= slice_count:
        return gaps
    # In a photograph, one channel of a dark pixel often equals a nodata value of 0 by chance.
    if values.dtype == np.uint8:
        return np.asarray(gaps.all(axis=2, keepdims=True))
    return np.asarray(gaps.any(axis=2, keepdims=True))


def _unpacked(path: Path, values: Array, packings: list[Packing]) -> Array:
    """Apply each frontal slice's own scale and offset, which an `Encoding` cannot express."""
    memory.require(values.shape, np.float64, path)
    note(f"Applied each band's scale and offset in {path}. {Option('raw', True)} skips them.")
    scales, offsets = np.array(packings, float).T
    with np.errstate(over="ignore"):  # A gap may hold the largest float.
        return np.asarray(values * scales + offsets)


def _georeference(path: Path, pages: Mapping[str, MapMetadata | None]) -> Georeference:
    """Return the georeference of one page, or the one that several share, with a band for each."""
    from . import geotiff

    by_name = {name: page.georeference for name, page in pages.items() if page}
    first_name, first = next(iter(by_name.items()))
    if len(pages) == 1:
        return first

    header = dict(first.header) | {"colours": "grey"}
    for key in ("nodata", "items"):  # One page's nodata may be a true value in another.
        if any(other.header[key] != first.header[key] for other in by_name.values()):
            header[key] = ""
    are_files = path.is_dir()  # Then each band is named after its file.
    band_items = []
    for name, page in pages.items():
        items = page.georeference.bands["items"][0] if page else ""
        if are_files:
            items = geotiff.with_description(items, Path(name).stem)
        band_items.append(items)
    shared = replace(first, header=header, bands={"items": band_items})

    for name, other in by_name.items():
        if not geotiff.lie_alike(first, other):
            note(
                f"In {path}, {name} and {first_name} have different georeferences. They are "
                "stacked cell by cell, and the result has none. Warp them to one grid first."
            )
            return geotiff.without_location(shared)
    return shared
