"""Open a variable of NetCDF, HDF5 or Zarr, with or without what its attributes declare."""

from collections.abc import Mapping
from pathlib import Path

from ...base.notes import note
from ..access.options import ReadOptions
from ..access.packing import CF_ATTRIBUTES, Meaning
from ..access.source import Source, Variable
from .axes import array_source
from .cf import Field, hints_of


def field_source(
    path: Path,
    name: str,
    fields: Mapping[str, Field],
    variables: Mapping[str, Variable],
    options: ReadOptions,
    follows_cf: bool,
) -> Source:
    field = fields[name]
    present = [
        f"{key} = {field.attributes[key]}" for key in CF_ATTRIBUTES if key in field.attributes
    ]
    if present and not follows_cf and not options.raw:
        note(
            f"{path} is read as stored, although {name or 'it'} has {', '.join(present)}. Only "
            "NetCDF and xarray's Zarr define those. --missing VALUE declares gaps."
        )
    hints = hints_of(name, fields)
    if not name:
        del hints["variable"]
    meaning = Meaning.of(field.attributes) if follows_cf else Meaning()
    return array_source(
        path, field.stored, options, (), hints, meaning=meaning, variables=variables
    )
