"""Compare the georeferences of two files, and warn when an output loses or contradicts one."""

from pathlib import Path

from ..base.notes import note
from .access.metadata import Field, Metadata
from .arrays.cf import has_map_coordinates
from .registry import FORMATS, load_function, output_files, written_as

# GDAL applies these to the file whose name they extend: a mask, overviews, corrections, a header.
_SIDECAR_ENDINGS = (".msk", ".ovr", ".aux.xml", ".hdr")


def lie_apart(first: Metadata, second: Metadata) -> bool:
    """Return whether two files of one format both have a georeference, and those differ."""
    ours = first.georeference
    theirs = second.georeference
    if ours is None or theirs is None or ours.kind != theirs.kind:
        return False
    comparer = FORMATS[ours.kind].comparer
    if comparer is None or not (ours.is_located and theirs.is_located):
        return False
    return not load_function(comparer)(ours, theirs)


def note_lost_georeference(metadata: Metadata, path: Path) -> None:
    """Note it if the output at `path` cannot keep the input's georeference."""
    kind = _georeference_format(metadata.field or Field())
    if kind and kind != written_as(path):
        note(
            f"{path.name} does not keep the input's georeference. "
            f"Write {FORMATS[kind].suffixes[0]} to keep it."
        )


def _georeference_format(field: Field) -> str | None:
    """Return the format of a field's georeference, or None if it has none."""
    if field.georeference:
        return field.georeference.kind if field.georeference.is_located else None
    return "netcdf" if has_map_coordinates(field) else None


def note_stale_sidecars(path: Path) -> None:
    """Note any sidecar files that are left over from an older raster of this name."""
    if written_as(path) not in ("tiff", "envi"):
        return
    raster = output_files(path)[-1]
    for ending in _SIDECAR_ENDINGS:
        sidecar = raster.with_name(raster.name + ending)
        if sidecar.exists():
            note(f"The old {sidecar.name} would be applied to the new {raster.name}. Remove it.")
