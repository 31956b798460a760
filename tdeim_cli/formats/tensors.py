"""Open or write a tensor in any of the registry's formats."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..base import memory, output
from ..base.arrays import Array
from ..base.errors import InputError, Option
from ..base.notes import note
from ..series.cycles import length_to_keep, plain_cycle
from ..series.duration import Duration
from .access.encoding import Encoding
from .access.export import Export
from .access.metadata import Columns, Folding, Metadata
from .access.options import ReadOptions
from .access.refusals import refusing_damage, require_content
from .access.source import Source
from .arrays.axes import array_source
from .arrays.cf_time import period_in_steps, schedule_of_coordinate
from .georeference import note_lost_georeference, note_stale_sidecars
from .registry import (
    FORMATS,
    SHEET_KINDS,
    kind_of,
    load_function,
    output_files,
    written_as,
)
from .unsupported import refuse_unsupported

if TYPE_CHECKING:
    from .tabular.table import ParsedTable

_TUBES_LAST = (None, 2, -1)  # the values of `tube_axis` that leave a tensor's axes as they are
# If these options do not apply to a format, they get a note instead of an error.
_IGNORABLE_OPTIONS = ("size", "var", "time", "columns", "drop", "by")


def open_tensor(path: Path, options: ReadOptions) -> Source:
    """Open a file as a tensor. A table is folded into cycles, and so is any file with a period."""
    return _folded_if_needed(open_unfolded(path, options), options)


def open_array(name: Path, values: Array, options: ReadOptions) -> Source:
    """Open an array in memory as its .npy file would be opened. Messages call it `name`."""
    _check_options(name, "npy", options)
    source = _with_value_options(name, array_source(name, values, options), options)
    return _folded_if_needed(source, options)


def _folded_if_needed(source: Source, options: ReadOptions) -> Source:
    """Return a source in cycles if it is a table or there is a period, and otherwise as it is."""
    if options.period or source.table:
        return _folded(source, folded_metadata(source, options.period or 1))
    return source


def folded_metadata(source: Source, period: int | Duration) -> Metadata:
    """Return the metadata of a source whose last axis is time, after folding it into cycles.

    With a period above 1, an array's times must be regular. The table reader already ensures that.
    """
    size = source.table.period if source.table else 1
    folding = Folding(size, source.grid, time_axis=source.time_axis)
    metadata = replace(source.metadata, folding=folding)
    if source.table or period == 1:
        return metadata
    schedule = schedule_of_coordinate(source.path, metadata.times)
    period = period_in_steps(source.path, period, metadata.times, schedule)
    cycle = plain_cycle(source.path, period, schedule)
    if cycle.length:
        note(f"{source.path} is cut into cycles. {cycle}")
    columns = Columns(schedule=schedule) if schedule else None
    return replace(metadata, columns=columns, folding=replace(folding, period=cycle.size))


def _folded(source: Source, metadata: Metadata) -> Source:
    """Return a source as series × cycles × period, without an incomplete last cycle."""
    assert metadata.folding is not None
    path, period = source.path, metadata.folding.period
    series = source.read_unchecked().reshape(math.prod(source.grid), -1)
    closed_hours = source.table.closed_hours if source.table else None
    length = length_to_keep(path, series.shape[1], period, closed_hours)
    if length < series.shape[1]:
        series = series[:, :length]
        metadata = metadata.cut(range(length))
    elif length % period:  # The last cycle lacks only closed hours, which become gaps.
        shape = (len(series), length + -length % period)
        memory.require(shape, series.dtype, path)
        padded = np.ma.MaskedArray(np.zeros(shape, series.dtype), True)
        padded[:, :length] = series
        series = padded
    tensor = series.reshape(len(series), -1, period)
    metadata = metadata.with_span(range(length))
    return Source(path, tensor, (0, 1, 2), metadata, variables=source.variables, table=source.table)


def open_unfolded(path: Path, options: ReadOptions) -> Source:
    """Open a file without folding its times into cycles. A table is series × times × 1."""
    with refusing_damage(path):
        kind = _supported_kind(path)
        _check_options(path, kind, options)
        read = load_function(FORMATS[kind].reader)
        source: Source = read(path, options)
    picture = source.metadata.picture
    has_bands = source.metadata.georeference is not None  # They may well be dates.
    if options.period and picture and ((picture.still and not has_bands) or picture.colour):
        raise InputError(
            f"{Option('period')} does not apply to an image, or with {Option('colour', True)}. "
            "Leave it out."
        )
    return _with_value_options(path, source, options)


def open_for_rewriting(path: Path, options: ReadOptions) -> tuple["ParsedTable", bytes]:
    """Open a table for rewriting. Return it parsed and unfolded, and its original bytes."""
    from .tabular.table import content_of, parse_table, read_data, split_table

    with refusing_damage(path):
        _check_options(path, _supported_kind(path), options)
        data = read_data(path, options.var)
        parsed = parse_table(split_table(path, content_of(data, path), options), options)
    return replace(parsed, source=_with_value_options(path, parsed.source, options)), data


def is_table(path: Path) -> bool:
    """Return whether a file is a text table or a workbook. It must exist and not be empty."""
    with refusing_damage(path):
        require_content(path)
        return kind_of(path) in SHEET_KINDS


def write_tensor(export: Export, path: Path, policy: output.Policy = output.REPLACE) -> None:
    """Write a tensor atomically, in the format of the path's suffix."""
    write = load_function(writer_of(path))
    _check_format_takes_tensor(export, path)
    check_format_holds(export.metadata, path)
    if written_as(path) != "csv":  # A CSV is times × series, whatever the input was.
        export = export.unfolded()

    # If `path` is a link, the output goes to its target. The writer must see the name that the user
    # gave, since that decides the format.
    target = path.resolve()
    given_names = [file.name for file in output_files(path)]
    target_names = [target.name, *(target.stem + Path(name).suffix for name in given_names[1:])]
    with output.staged_folder(target.parent, policy) as stage:
        write(export, stage / path.name)
        for given_name, target_name in zip(given_names, target_names, strict=True):
            (stage / given_name).replace(stage / target_name)
    note_lost_georeference(export.metadata, path)
    note_stale_sidecars(path)


def check_format_holds(metadata: Metadata, path: Path) -> None:
    """Raise an InputError if a grid over time has more axes than the format of `path` holds."""
    kind = written_as(path)
    if metadata.has_deep_grid and kind and not FORMATS[kind].holds_deep_grids:
        raise InputError(
            f"{path.name} cannot hold more than three axes. Write .nc, .nii, .npy, .mat or .csv."
        )


def _check_format_takes_tensor(export: Export, path: Path) -> None:
    """Raise an InputError if a tensor is complex or of higher order, and its format cannot be."""
    entry = FORMATS[str(written_as(path))]
    if export.dtype.kind == "c" and not entry.holds_complex:
        raise InputError(f"{path.name} cannot hold complex numbers. Write .npy or .mat.")
    if len(export.shape) > 3 and not entry.holds_higher_order:
        raise InputError(
            f"{path.name} cannot hold more than three axes. Write .npy, .mat, .nc or .nii."
        )


def writer_of(path: Path) -> str:
    """Return the name of the function that writes this suffix, or raise an InputError."""
    kind = written_as(path)
    writer = FORMATS[kind].writer if kind else None
    if writer is None:
        suffixes: list[str] = []
        for entry in FORMATS.values():
            suffixes += entry.suffixes
        raise InputError(f"{path} has no known file type. End it in {', '.join(suffixes)}.")
    return writer


def _supported_kind(path: Path) -> str:
    """Return the format of a file or folder, or raise an InputError if it cannot be read."""
    require_content(path)
    kind = kind_of(path)
    refuse_unsupported(path, kind)
    if kind is None:
        raise InputError(
            f"{path} is in an unknown format. Convert it to PNG, JPEG, BMP, TIFF, WebP, GIF, "
            "PGM, CSV, .xlsx, video, .y4m, .yuv, .npy, .npz, .mat, HDF5, NetCDF, Zarr, "
            "NIfTI or ENVI."
        )
    return kind


def _check_options(path: Path, kind: str, options: ReadOptions) -> None:
    """Raise an InputError, or give a note, for options that do not apply to this format."""
    applicable = FORMATS[kind].options
    if options.tube_axis not in _TUBES_LAST and "tube_axis" not in applicable:
        raise InputError(
            f"{Option('tube_axis')} is for arrays. The tubes of {path} are its channels or frames, "
            "so leave it out."
        )
    if options.at and "at" not in applicable:
        raise InputError(
            f"{Option('at')} is for arrays, and {path} is an image, video or table. Leave it out."
        )
    if options.missing_texts and "missing_texts" not in applicable:
        raise InputError(
            f"{Option('missing', options.missing_texts[0])} matches nothing in {path}, which holds "
            "no text. Give a finite number, or nan."
        )
    if options.missing_by_column and "missing_by_column" not in applicable:
        raise InputError(
            f"{Option('missing', dict(options.missing_by_column))} names a column, and {path} is "
            "not a table. Give just the value."
        )
    for name in _IGNORABLE_OPTIONS:
        if getattr(options, name) and name not in applicable:
            note(_ignored(name, path))


def _ignored(option: str, path: Path) -> str:
    """Return the note that an option has no effect on a file."""
    return f"{Option(option)} does not apply to {path}, and is ignored for it."


def _with_value_options(path: Path, source: Source, options: ReadOptions) -> Source:
    """Apply the options `raw` and `missing`, and note any decoding that the file declares."""
    # The format does not tell whether `colour` applies, as a MAT file may hold a movie.
    if options.colour and source.metadata.picture is None:
        note(_ignored("colour", path))
    # A table's empty cells stay gaps, since they have no raw value.
    encoding = Encoding() if options.raw and not source.table else source.encoding
    native_dtype = source.stored.dtype.newbyteorder("=")
    steps = encoding.steps(native_dtype)
    if steps:
        decoding = " and ".join(steps)
        note(f"As {path} declares, its values are {decoding}. {Option('raw', True)} skips that.")
    return replace(source, encoding=replace(encoding, missing=options.missing))
