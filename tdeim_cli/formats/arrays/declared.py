"""Open a variable of NetCDF, HDF5 or Zarr, with or without what its attributes declare."""

from collections.abc import Mapping
from pathlib import Path

from ...base.notes import note
from ..access.options import ReadOptions
from ..access.packing import CF_ATTRIBUTES, Meaning
from ..access.source import Source, Variable
from .axes import array_source
from .cf import NamedArray, field_of


def field_source(
    path: Path,
    name: str,
    arrays: Mapping[str, NamedArray],
    variables: Mapping[str, Variable],
    options: ReadOptions,
    follows_cf: bool,
) -> Source:
    """Open the variable `name`. Its packing and gaps are applied only if the file follows CF."""
    array = arrays[name]
    present = [
        f"{key} = {array.attributes[key]}" for key in CF_ATTRIBUTES if key in array.attributes
    ]
    if present and not follows_cf and not options.raw:
        note(
            f"{path} is read as stored, although {name or 'it'} has {', '.join(present)}. Only "
            "NetCDF and xarray's Zarr define those. --missing VALUE declares gaps."
        )
    meaning = Meaning.of(array.attributes) if follows_cf else Meaning()
    field = field_of(name, arrays)
    return array_source(
        path, array.stored, options, (), field, meaning=meaning, variables=variables
    )
