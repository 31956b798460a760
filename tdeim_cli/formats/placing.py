"""Where files lie in the world: whether two lie alike, and what an output loses of that."""

from pathlib import Path
from pkgutil import resolve_name

from ..base.notes import note
from ..base.origin import Field, Origin
from .arrays.cf import lies_on_a_map
from .registry import FORMATS, output_files, written_as

# By format. They are named as in the registry, so that only one format's library is loaded.
_COMPARISONS = {
    "tiff": "media.geotiff:lie_alike",
    "envi": "arrays.envi_header:lie_alike",
    "nifti": "arrays.nifti_space:lie_alike",
}
# GDAL applies these to the file whose name they continue: a mask, overviews, and corrections.
_SIDECAR_ENDINGS = (".msk", ".ovr", ".aux.xml", ".hdr")


def lie_apart(first: Origin, second: Origin) -> bool:
    """Return whether two files of one format both have a georeference, and those differ."""
    ours, theirs = (
        origin.field.georeference if origin.field else None for origin in (first, second)
    )
    if not (ours and theirs and ours.is_located and theirs.is_located and ours.kind == theirs.kind):
        return False
    lie_alike = resolve_name(f"{__package__}.{_COMPARISONS[ours.kind]}")
    return not lie_alike(ours, theirs)


def note_lost_georeference(origin: Origin, path: Path) -> None:
    """Tell the user if the input had a georeference that the output at `path` has not."""
    kind = _kind_that_locates(origin.field or Field())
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
