"""Open or write a tensor in any of the registry's formats."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..base import output
from ..base.errors import InputError
from ..base.notes import note
from .access.encoding import Encoding
from .access.export import Export
from .access.metadata import Metadata
from .access.options import ReadOptions
from .access.refusals import refusing_damage, require_content
from .access.source import Source
from .folding import fold_by_period
from .georeference import note_lost_georeference, note_stale_sidecars
from .registry import FORMATS, SHEET_KINDS, kind_of, load_function, output_files, written_as
from .tabular.other_formats import refuse_other_table_formats

if TYPE_CHECKING:
    from .tabular.table import PlacedSheet

_TUBES_LAST = (None, 2, -1)  # the values of --tube-axis that leave a tensor's axes as they are
# Where these do not apply, a note is enough.
_IGNORABLE_OPTIONS = ("colour", "size", "var", "time", "drop", "by")


def open_tensor(path: Path, options: ReadOptions) -> Source:
    """Open a file as a tensor. A sheet is always folded, and anything else if its time is known."""
    source = open_unfolded(path, options)
    if not options.period and not source.sheet and source.time_axis is None:
        return source
    picture = source.metadata.picture
    has_bands = source.metadata.georeference is not None  # They may well be dates.
    if picture and ((picture.still and not has_bands) or picture.colour):
        raise InputError("--period does not apply to a picture, or with --colour. Leave it out.")
    return fold_by_period(source, options.period or 1, options.pad)


def open_unfolded(path: Path, options: ReadOptions) -> Source:
    """Open a file without folding its times into cycles. A sheet is places × times × 1."""
    with refusing_damage(path):
        require_content(path)
        kind = kind_of(path)
        if kind in (None, "npz"):
            refuse_other_table_formats(path)
        if kind is None:
            raise InputError(
                f"{path} is in an unknown format. Convert it to PNG, JPEG, BMP, TIFF, WebP, GIF, "
                "PGM, CSV, .xlsx, video, .y4m, .yuv, .npy, .npz, .mat, HDF5, NetCDF, Zarr, "
                "NIfTI or ENVI."
            )
        _check_options(path, kind, options)
        read = load_function(FORMATS[kind].reader)
        source: Source = read(path, options)
    return _with_requested_encoding(path, source, options)


def open_whole_table(path: Path, options: ReadOptions) -> tuple["PlacedSheet", bytes]:
    """Open a sheet so that it can be written back: as an unfolded table, and its text as it is."""
    from .tabular.content import content_of, read_data
    from .tabular.table import placed_sheet, sheet_of

    with refusing_damage(path):
        _check_options(path, kind_of(path) or "csv", options)
        data = read_data(path, options.var)
        table = placed_sheet(sheet_of(path, content_of(data, path), options), options)
    return replace(table, source=_with_requested_encoding(path, table.source, options)), data


def is_sheet(path: Path) -> bool:
    """Return whether a file is a text table or a workbook. Refuse one that is absent or empty."""
    with refusing_damage(path):
        require_content(path)
        return kind_of(path) in SHEET_KINDS


def write_tensor(export: Export, path: Path, policy: output.Policy = output.REPLACE) -> None:
    """Write a tensor in the format of the path's suffix, whole or not at all."""
    write = load_function(writer_of(path))
    check_format_holds(export.metadata, path)
    if written_as(path) != "csv":  # A CSV is times × places, whatever the input was.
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


def writer_of(path: Path) -> str:
    """Return the name of the function that writes this suffix, or refuse the suffix."""
    kind = written_as(path)
    writer = FORMATS[kind].writer if kind else None
    if writer is None:
        suffixes: list[str] = []
        for entry in FORMATS.values():
            suffixes += entry.suffixes
        raise InputError(f"{path} has no known file type. End it in {', '.join(suffixes)}.")
    return writer


def _check_options(path: Path, kind: str, options: ReadOptions) -> None:
    """Refuse or note the options that do not apply to this format."""
    applicable = FORMATS[kind].options
    if options.tube_axis not in _TUBES_LAST and "tube_axis" not in applicable:
        raise InputError(
            f"--tube-axis is for arrays. The tubes of {path} are its channels or frames, "
            "so leave it out."
        )
    if options.at and "at" not in applicable:
        raise InputError(
            f"--at is for arrays, and {path} is a picture, a clip or a table. Leave it out."
        )
    if options.missing_texts and "missing_texts" not in applicable:
        raise InputError(
            f"--missing {options.missing_texts[0]} marks nothing in {path}, which holds no text. "
            "Give a finite number, or nan."
        )
    for name in _IGNORABLE_OPTIONS:
        if getattr(options, name) and name not in applicable:
            note(f"--{name} does not apply to {path}, and is ignored for it.")


def _with_requested_encoding(path: Path, source: Source, options: ReadOptions) -> Source:
    """Return the source with --raw and --missing applied, and note any unpacking that remains."""
    # An empty cell of a sheet has no stored number that --raw could give.
    encoding = Encoding() if options.raw and not source.sheet else source.encoding
    native_dtype = source.stored.dtype.newbyteorder("=")
    steps = encoding.steps(native_dtype)
    if steps:
        note(f"As {path} declares, its values are {' and '.join(steps)}. --raw skips that.")
    return replace(source, encoding=replace(encoding, missing=options.missing))
