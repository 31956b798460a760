"""Read the tags that make a TIFF a map, and write them again for an approximation.

GeoTIFF's own tags give the location of the pixels. They are copied unchanged, so no projection has
to be interpreted. GDAL adds two text tags. One has the "nodata" value, which marks missing cells.
The other has XML items about the whole map or about one band, which it calls a sample:

    <Item name="DESCRIPTION" sample="3" role="description">nir</Item>
"""

import html
import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from tifffile import COMPRESSION, PHOTOMETRIC, TiffPage

from ...base.arrays import Array
from ...base.notes import note
from ..access.metadata import Georeference
from ..access.refusals import parsed_number
from .pixels import Packing

# A tag as tifffile writes it: its number, type, count and value, and if it is on one page only.
ExtraTag: TypeAlias = tuple[int, str, int, Any, bool]
Location: TypeAlias = dict[str, str | list[float]]  # by the names of _LOCATION_TAGS

# Each tag's number, and its type as the struct module spells it.
_LOCATION_TAGS = {
    "pixel_scale": (33550, "d"),
    "tie_points": (33922, "d"),
    "transformation": (34264, "d"),
    "keys": (34735, "H"),  # These name the projection, and point into the next two.
    "key_numbers": (34736, "d"),
    "key_texts": (34737, "s"),
    "rpc": (50844, "d"),  # a satellite's camera, as rational polynomial coefficients
}
_GRID_TAGS = ("pixel_scale", "tie_points", "transformation")
# The two keys that can hold a projection's EPSG code, and the code of a user-defined projection.
_GEOGRAPHIC_KEY = 2048
_PROJECTED_KEY = 3072
_NO_EPSG_CODE = 32767
_METADATA_TAG = 42112
_NODATA_TAG = 42113

_ITEM = re.compile(r"<Item (?P<attributes>[^>]*)>(?P<text>[^<]*)</Item>")
_ATTRIBUTE = re.compile(r'(\w+)="([^"]*)"')
# Items with such names describe the stored numbers, and do not apply to an approximation.
_STORAGE_NAME = re.compile(r"^STATISTICS_|(scale_factor|add_offset|valid_range|valid_m(in|ax))$")

_WORLD_FILE_SUFFIXES = (".tfw", ".TFW", ".tifw", ".wld")
_AUX_XML_OVERRIDES = re.compile(
    rb"<(NoDataValue|Scale|Offset|GeoTransform|SRS)\b"
)  # in NAME.aux.xml


class _Item(NamedTuple):
    """One of GDAL's items. Its attributes and its text are still escaped as XML."""

    band: int | None  # from 0, or None for the whole map
    attributes: dict[str, str]  # without `sample`
    text: str

    def __str__(self) -> str:
        """Return it as XML, without its band."""
        attributes = " ".join(f'{name}="{value}"' for name, value in self.attributes.items())
        return f"<Item {attributes}>{self.text}</Item>"

    @property
    def describes_storage(self) -> bool:
        """Whether it is about the stored numbers or their compression."""
        return (
            self.attributes.get("role") in ("scale", "offset")
            or self.attributes.get("domain") == "IMAGE_STRUCTURE"
            or bool(_STORAGE_NAME.search(self.attributes.get("name", "")))
        )


@dataclass(frozen=True)
class MapTags:
    """The GeoTIFF and GDAL tags of a page. A plain TIFF has none of them."""

    location: Location
    nodata_text: str
    items: list[_Item]

    @classmethod
    def read(cls, keyframe: TiffPage) -> "MapTags":
        """Read a page's tags."""
        return cls(
            _read_location(keyframe), _read_text_tag(keyframe, _NODATA_TAG), _read_items(keyframe)
        )

    def with_defaults(self, defaults: "MapTags") -> "MapTags":
        """Return these tags, with the defaults in place of any that are absent."""
        return MapTags(
            self.location or defaults.location,
            self.nodata_text or defaults.nodata_text,
            self.items or defaults.items,
        )

    @property
    def is_map(self) -> bool:
        """Whether the page holds measurements rather than a picture."""
        return bool(self.location or self.nodata_text)

    @property
    def nodata(self) -> float | None:
        """The number that marks a gap, if there is one."""
        if not self.nodata_text:
            return None
        if self.nodata_text.lstrip("-").isdecimal():  # A float cannot hold the largest integers.
            return int(self.nodata_text)
        # Some programs write a decimal comma, and old ones on Windows write NaN as "1.#QNAN".
        if "#QNAN" in self.nodata_text:
            return np.nan
        return parsed_number(self.nodata_text.replace(",", "."), float)

    def band_text(self, band: int, role: str) -> str:
        """Return a band's text for a role such as "description" or "scale", or ""."""
        return self._text_by_band_and_role.get((band, role), "")

    @cached_property
    def _text_by_band_and_role(self) -> dict[tuple[int | None, str | None], str]:
        """The first text of each. A stack of dates may have thousands of bands, each with items."""
        texts: dict[tuple[int | None, str | None], str] = {}
        for item in self.items:
            texts.setdefault((item.band, item.attributes.get("role")), item.text.strip())
        return texts

    def packing(self, band: int) -> Packing:
        """Return the scale and the offset of a band."""
        scale = parsed_number(self.band_text(band, "scale") or "1", float)
        offset = parsed_number(self.band_text(band, "offset") or "0", float)
        return Packing(scale or 1, offset)

    def georeference(self, keyframe: TiffPage, band_count: int, *, raw: bool) -> Georeference:
        """Return what `extra_tags` needs to write the page again, with `band_count` bands.

        Its header has the location's tags, the four entries below, and later from `maps.py` the
        "type" of the values. With `raw` those are stored numbers, without units or gaps.
        """
        items_by_band: dict[int | None, str] = {}
        for item in self.items:
            is_unit = item.attributes.get("role") == "unittype"
            if not item.describes_storage and not (raw and is_unit):
                items_by_band[item.band] = items_by_band.get(item.band, "") + str(item)

        is_grey = keyframe.photometric in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
        header = self.location | {
            "items": items_by_band.get(None, ""),
            "nodata": "" if raw or self.nodata is None else repr(self.nodata),
            "colours": "grey" if is_grey else "rgb",
            "compression": "none" if keyframe.compression == COMPRESSION.NONE else "deflate",
        }
        bands = {"items": [items_by_band.get(band, "") for band in range(band_count)]}
        return Georeference("tiff", bool(self.location), header, bands)


def read_file_tags(path: Path, first_page: TiffPage) -> MapTags:
    """Return the tags of a file's first page, located by a world file if they have no grid."""
    _note_ignored_aux_xml(path)
    tags = MapTags.read(first_page)
    if any(name in tags.location for name in _GRID_TAGS):
        return tags
    return replace(tags, location=tags.location | _read_world_file(path))


def _read_location(keyframe: TiffPage) -> Location:
    """Return the values of the tags that give a page's location."""
    location: Location = {}
    for name, (number, tag_type) in _LOCATION_TAGS.items():
        tag = keyframe.tags.get(number)
        if tag is None:
            continue
        if tag_type == "s":
            # The keys count its bytes, which Latin-1 keeps as they are.
            _, _, _, data, _ = tag.astuple()
            location[name] = bytes(data or b"").rstrip(b"\0").decode("latin-1")
        else:
            location[name] = np.ravel(tag.value).tolist()
    return location


def _read_text_tag(keyframe: TiffPage, number: int) -> str:
    """Return one of GDAL's tags, or "". GDAL writes text, so a numeric tag is ignored."""
    value = keyframe.tags.valueof(number, "")
    return value.strip() if isinstance(value, str) else ""


def _read_items(keyframe: TiffPage) -> list[_Item]:
    """Return GDAL's items on a page."""
    items = []
    for match in _ITEM.finditer(_read_text_tag(keyframe, _METADATA_TAG)):
        attributes = dict(_ATTRIBUTE.findall(match["attributes"]))
        sample = attributes.pop("sample", "")
        items.append(_Item(int(sample) if sample.isdecimal() else None, attributes, match["text"]))
    return items


def _read_world_file(path: Path) -> Location:
    """Return the location that a "world file" beside a TIFF gives, or {} without a valid one.

    Its six numbers are the steps in x and y from column to column, those from row to row, and the
    x and y of the first pixel's centre.
    """
    for suffix in _WORLD_FILE_SUFFIXES:
        try:
            words = path.with_suffix(suffix).read_text("ascii").replace(",", ".").split()
            column_step, row_step, centre = np.array(words, float).reshape(3, 2)
        except (OSError, ValueError):
            continue
        matrix = np.diag([0.0, 0, 0, 1])  # It takes (column, row, 0, 1) to (x, y, 0, 1).
        matrix[:2, 0] = column_step
        matrix[:2, 1] = row_step
        matrix[:2, 3] = centre - (column_step + row_step) / 2
        return {"transformation": matrix.ravel().tolist()}
    return {}


def _note_ignored_aux_xml(path: Path) -> None:
    """Tell the user if GDAL's .aux.xml sidecar file overrides the TIFF's tags."""
    aux_xml = path.with_name(f"{path.name}.aux.xml")
    if aux_xml.is_file() and _AUX_XML_OVERRIDES.search(aux_xml.read_bytes()):
        note(
            f"{aux_xml} gives a georeference, a scale or a nodata value, but is not read. "
            "`gdal_translate` copies those into a new TIFF."
        )


def lie_alike(first: Georeference, second: Georeference) -> bool:
    """Return whether two maps have the same grid and projection, though their texts may differ."""
    ours, theirs = _grid_and_projection(first), _grid_and_projection(second)
    return len(ours) == len(theirs) and np.allclose(ours, theirs, rtol=1e-9, atol=0)


def _grid_and_projection(georeference: Georeference) -> Array:
    """Return a map's grid, and its EPSG code or else all the numbers that define its projection."""
    tags = {name: georeference.header.get(name, []) for name in _LOCATION_TAGS}
    keys = np.array(tags["keys"], float)
    # After a header of four numbers, each key has its id, the tag that holds its value or else 0,
    # a count, and its value or else its offset in that tag.
    value_by_key = {
        key: value
        for key, tag, value in zip(keys[4::4], keys[5::4], keys[7::4], strict=False)
        if not tag
    }
    code = value_by_key.get(_PROJECTED_KEY, value_by_key.get(_GEOGRAPHIC_KEY, _NO_EPSG_CODE))
    projection = [code] if code != _NO_EPSG_CODE else [*value_by_key.values(), *tags["key_numbers"]]
    return np.hstack([*(tags[name] for name in _GRID_TAGS), np.array(projection, float)])


def without_location(georeference: Georeference) -> Georeference:
    """Return a georeference without its location tags."""
    header = {key: value for key, value in georeference.header.items() if key not in _LOCATION_TAGS}
    return Georeference("tiff", False, header, georeference.bands)


def with_description(band_items: str, name: str) -> str:
    """Return the items of a band with this name for it, in place of any other."""
    others = [item[0] for item in _ITEM.finditer(band_items) if 'role="description"' not in item[0]]
    text = html.escape(html.escape(name, quote=False), quote=False)  # GDAL escapes it twice.
    return "".join(others) + str(_Item(None, {"name": "DESCRIPTION", "role": "description"}, text))


def extra_tags(georeference: Georeference, band_count: int) -> list[ExtraTag]:
    """Return the tags with a map's location and items, for a page with `band_count` bands."""
    tags: list[ExtraTag] = []
    for name, (number, tag_type) in _LOCATION_TAGS.items():
        value = georeference.header.get(name)
        if value and tag_type == "s":
            tags.append((number, tag_type, 0, str(value).encode("latin-1"), False))
        elif value:
            numbers = np.array(value, tag_type).tolist()
            tags.append((number, tag_type, len(numbers), numbers, False))

    items = str(georeference.header.get("items", ""))
    items_by_band = georeference.bands.get("items", [])
    if len(items_by_band) == band_count:
        for band, band_items in enumerate(items_by_band):
            items += band_items.replace("<Item ", f'<Item sample="{band}" ')
    if items:
        xml = f"<GDALMetadata>{items}</GDALMetadata>"
        tags.append((_METADATA_TAG, "s", 0, xml.encode(errors="replace"), False))
    return tags


def nodata_tag(nodata: float) -> ExtraTag:
    """Return the tag that declares this number as the nodata value."""
    return (_NODATA_TAG, "s", 0, repr(nodata).removesuffix(".0"), False)
