"""Where files lie in the world: whether two lie alike, and what an output loses of that."""

from pathlib import Path

from ..base.notes import note
from .access.metadata import Field, Metadata
from .arrays.cf import lies_on_a_map
from .registry import FORMATS, load_function, output_files, written_as

# GDAL applies these to the file whose name they continue: a mask, overviews, corrections, a header.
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
    """Tell the user if the input had a georeference that the output at `path` has not."""
    kind = _kind_that_locates(metadata.field or Field())
    if kind and kind != written_as(path):
        note(
            f"{path.name} does not keep the input's georeference, which says where its cells lie. "
            f"Write {FORMATS[kind].suffixes[0]} to keep that."
        )


def _kind_that_locates(field: Field) -> str | None:
    """Return the format in whose terms a field says where it lies, or None if it does not say."""
    if field.georeference:
        return field.georeference.kind if field.georeference.is_located else None
    return "netcdf" if lies_on_a_map(field) else None


def note_stale_sidecars(path: Path) -> None:
    """Tell the user of files that described an older map of this name, and now mislead."""
    if written_as(path) not in ("tiff", "envi"):
        return
    raster = output_files(path)[-1]
    for ending in _SIDECAR_ENDINGS:
        sidecar = raster.with_name(raster.name + ending)
        if sidecar.exists():
            note(f"The old {sidecar.name} would be applied to the new {raster.name}. Remove it.")
