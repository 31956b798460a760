"""How each format is recognised, read and written. Its module loads only when it is needed."""

import re
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from ..base import output
from ..base.errors import InputError
from ..base.notes import note
from .access.export import Export
from .access.options import ReadOptions
from .access.packing import Meaning
from .access.refusals import refusing_damage
from .access.source import Source
from .access.zipped import is_zipped, open_unzipped
from .readings.folding import fold


class Format(NamedTuple):
    """`name` has its reader `open_{name}` and its writer `write_{name}` in `module`."""

    module: str
    signature: bytes = rb"(?!)"  # a pattern for its first bytes
    options: tuple[str, ...] = ()  # those that apply, besides `frames`
    suffixes: str = ""  # under which it is written


_ARRAY, _NAMED, _CLIP = ("tube_axis",), ("tube_axis", "var"), ("colour",)
_IMAGE = rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF....WEBP|BM.{12}.\0\0\0|P[1-6]\s+[#\d]"
_VIDEO = (
    rb"RIFF....AVI |\x1a\x45\xdf\xa3|....(ftyp(?!hei|mif1|avif)|moov|mdat|wide|free|skip)|FLV\x01|"
    rb"OggS|DKIF|\.RMF|nut/|\x30\x26\xb2\x75|\x06\x0e\x2b\x34|\x1f\x07\x00|\xb7\xd8\x00\x20|"
    rb"\0\0\0?\x01[^\0]|(?=.*\0)((G.{187}){3}|(....G.{187}){3})"
)
_NIFTI = rb"(\x5c\x01\0\0|\0\0\x01\x5c).{340}n[+i]1\0|(\x1c\x02\0\0|\0\0\x02\x1c)n[+i]2\0"
_HDF5 = b"\x89HDF\r\n\x1a\n"
FORMATS = {
    "npy": Format("arrays.npy", rb"\x93NUMPY", _ARRAY, ".npy"),
    "npz": Format("arrays.npy", rb"PK\x03\x04|PK\x05\x06", _NAMED),
    "mat73": Format("arrays.hdf5", rb"MATLAB.{506}\x89HDF|MATLAB 7\.3", _NAMED),
    "mat": Format("arrays.mat", rb"MATLAB|.{124}(\x00\x01IM|\x01\x00MI)", _NAMED, ".mat"),
    "hdf5": Format("arrays.hdf5", _HDF5, _NAMED),
    "netcdf": Format("arrays.netcdf", rb"CDF[\x01\x02\x05]", _NAMED, ".nc"),
    "nifti": Format("arrays.nifti", _NIFTI, _ARRAY),
    "envi": Format("arrays.envi", rb"ENVI\s", _ARRAY),
    "zarr": Format("arrays.zarr_store", options=_NAMED),
    "image": Format("media.image", _IMAGE, _CLIP, ".png .jpg .jpeg .bmp .webp .gif .pgm .ppm"),
    "tiff": Format("media.tiff", rb"II[*+]\x00|MM\x00[*+]", _CLIP, ".tif .tiff"),
    "folder": Format("media.folder", options=_CLIP),
    "y4m": Format("media.yuv", rb"YUV4MPEG2", _CLIP, ".y4m"),
    "yuv": Format("media.yuv", options=("size", "colour"), suffixes=".yuv"),
    "video": Format("media.video", _VIDEO, _CLIP, ".mp4 .mkv .avi"),
    "csv": Format("readings.csv_table", suffixes=".csv"),
    "idx": Format("arrays.idx", rb"\x00\x00[\x08\x09\x0b-\x0e][^\x00]", _ARRAY),
}
ENVI_SUFFIXES = ("", ".img", ".dat", ".raw", ".bsq", ".bil", ".bip", ".bin", ".hyspex")


def _function(verb: str, kind: str) -> Any:
    return getattr(import_module(f".{FORMATS[kind].module}", __package__), f"{verb}_{kind}")


def envi_header_of(cube: Path) -> Path | None:
    if cube.suffix.lower() in ENVI_SUFFIXES:
        for name in (stem + end for stem in (cube.name, cube.stem) for end in (".hdr", ".HDR")):
            if (header := cube.with_name(name)).is_file() and _by_signature(header) == "envi":
                return header
    return None


def _by_signature(path: Path) -> str | None:
    with path.open("rb") as file:
        start = file.read(2056)
        # HDF5 may follow a block of its user's, of 512 bytes or any doubling of that.
        offsets = (2**n for n in range(9, path.stat().st_size.bit_length()))
        if not start.startswith((b"MATLAB", b"PK\x03", b"\x93NUMPY")) and any(
            file.seek(offset) and file.read(8) == _HDF5 for offset in offsets
        ):
            return "hdf5"
    if not is_zipped(path) or written_as(path) == "yuv":
        return _matching(start)
    with refusing_damage(path), open_unzipped(path) as unzipped:
        return kind if (kind := _matching(unzipped.read(544))) in ("idx", "nifti") else None


def _matching(start: bytes) -> str | None:
    return next((k for k, f in FORMATS.items() if re.match(f.signature, start, re.DOTALL)), None)


def kind_of(path: Path) -> str | None:
    if path.is_dir():
        is_zarr = any((path / name).exists() for name in ("zarr.json", ".zarray", ".zgroup"))
        return "zarr" if is_zarr else "folder"
    if envi_header_of(path):
        return "envi"
    kind = _by_signature(path)
    if kind in (None, "envi") and path.suffix.lower() in (".csv", ".tsv", ".txt"):
        return "csv"
    # Raw video can begin with any bytes, and MATLAB v4 has no signature.
    if (named := written_as(path)) == "yuv" and kind != "y4m":
        return named
    return named if named == "mat" and kind in (None, "idx", "video") else kind


def written_as(path: Path) -> str | None:
    return next((k for k, f in FORMATS.items() if path.suffix.lower() in f.suffixes.split()), None)


def require_content(path: Path) -> None:
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    if not path.is_dir() and not path.is_file():
        raise InputError(f"{path} is a pipe or a device. Save the data to a file first.")
    if path.is_file() and not path.stat().st_size:
        raise InputError(f"{path} is empty. Copy or export it again.")


def open_unfolded(path: Path, options: ReadOptions) -> Source:
    with refusing_damage(path):
        require_content(path)
        if (kind := kind_of(path)) is None:
            raise InputError(
                f"{path} is in an unknown format. Convert it to PNG, JPEG, BMP, TIFF, WebP, GIF, "
                "PGM, CSV, video, .y4m, .yuv, .npy, .npz, .mat, HDF5, NetCDF, Zarr, "
                "NIfTI or ENVI."
            )
        applicable = set(FORMATS[kind].options)
        if options.tube_axis not in (None, 2, -1) and "tube_axis" not in applicable:
            raise InputError(
                f"--tube-axis is for arrays. The tubes of {path} are its channels or frames, "
                "so leave it out."
            )
        for name in sorted({"var", "size", "colour"} - applicable):
            if getattr(options, name):
                note(f"--{name} does not apply to {path}, and is ignored for it.")
        source: Source = _function("open", kind)(path, options)
    meaning = Meaning() if options.raw else source.meaning
    if steps := meaning.steps(source.stored.dtype.newbyteorder("=")):
        note(f"As {path} declares, its values are {' and '.join(steps)}. --raw skips that.")
    return replace(source, meaning=replace(meaning, missing=options.missing))


def open_tensor(path: Path, options: ReadOptions) -> Source:
    source = open_unfolded(path, options)
    if not options.period and "places" not in source.origin.hints:
        return source
    if source.origin.hints.get("still") or source.origin.colour:
        raise InputError("--period does not apply to a picture, or with --colour. Leave it out.")
    return fold(source, options.period or 1, options.pad)


def writer_of(path: Path) -> str:
    if (kind := written_as(path)) is None:
        known = ", ".join(suffix for f in FORMATS.values() for suffix in f.suffixes.split())
        raise InputError(f"{path} has no known file type. End it in {known}.")
    return kind


def write_tensor(export: Export, path: Path, backup: bool = False) -> None:
    if (kind := writer_of(path)) != "csv":
        export = export.unfolded()
    with output.staged_file(path, backup) as staged:
        # The format follows the name given, also where that is a link to another name.
        _function("write", kind)(export, named := staged.with_name(path.name))
        named.replace(staged)
