"""The formats: how each is recognised, and which functions read and write it.

A format's kind is its key in `FORMATS`, such as "npy". Its signature is a regular expression that
matches the first bytes of its files, and in which "." stands for any byte.
"""

import re
from collections.abc import Callable
from pathlib import Path
from pkgutil import resolve_name
from typing import IO, Any, NamedTuple
from zipfile import BadZipFile, ZipFile

from .access import pairs
from .access.refusals import refusing_damage
from .access.zipped import is_zipped, open_unzipped

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_WORKBOOK_PART = "xl/workbook.xml"  # in the zip archive that a workbook is

_TEXT_START_BYTES = 2**16  # enough to get past a long preamble
_UTF16_BOMS = (b"\xff\xfe", b"\xfe\xff")
_CONTROL_CHARACTER = re.compile(rb"[\x00-\x08\x0e-\x19]")
_MARKUP = re.compile(rb"\s*(\{|\[\s*[\[{]|<[?!a-zA-Z])")  # the start of JSON, XML or HTML
_CELL_WITH_NUMBER = re.compile(rb"(^|[,;|\s\"])[-+.]?\d[\d.,:/eE+-]*($|[,;|\s\"])")
_WORD = re.compile(rb"[A-Za-z]+")
_MIN_ROWS = 2  # if they mix numbers and words; one row of numbers alone is enough


class Format(NamedTuple):
    """One file format.

    Its functions are named as "module:function" within this package, so that a module and its
    libraries load only when a file needs them.
    """

    reader: str  # (path, ReadOptions) -> Source
    writer: str | None = None  # (Export, path) -> None
    comparer: str | None = None  # (Georeference, Georeference) -> whether they are the same
    signature: bytes | None = None  # without one, it is recognised by a rule in `kind_of`
    options: tuple[str, ...] = ()  # the format-specific ReadOptions that it accepts
    suffixes: tuple[str, ...] = ()  # under which it is written
    holds_deep_grids: bool = False  # It can store a grid of more than two axes over time.
    holds_higher_order: bool = False  # It can store a tensor with several tube axes.
    holds_complex: bool = False


_ONE_ARRAY_OPTIONS = ("tube_axis", "at")
_NAMED_ARRAYS_OPTIONS = (*_ONE_ARRAY_OPTIONS, "var")
_TABLE_OPTIONS = ("time", "columns", "drop", "by", "missing_texts", "missing_by_column")

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"  # also compared as plain bytes
_MAT73_SIGNATURES = (
    rb"MATLAB.{506}\x89HDF",  # HDF5 at byte 512, whichever version the text names
    rb"MATLAB 7\.3",
)
_MAT_SIGNATURES = (
    rb"MATLAB",  # the text with which the header usually starts
    rb".{124}(\x00\x01IM|\x01\x00MI)",  # its version, 0x0100, and either byte order mark
)
# A NIfTI header starts with its length, in either byte order, and has a magic string like "n+1".
_NIFTI_SIGNATURES = (
    rb"(\x5c\x01\0\0|\0\0\x01\x5c).{340}n[+i]1\0",  # NIfTI-1, of 348 bytes
    rb"(\x1c\x02\0\0|\0\0\x02\x1c)n[+i]2\0",  # NIfTI-2, of 540 bytes
)
# These match ENVI's header, with or without a byte order mark. Its cube has no signature.
_ENVI_SIGNATURES = (
    rb"(\xef\xbb\xbf)?ENVI\s",
    rb"(\xff\xfe|\xfe\xff\0|\0)?E\0N\0V\0I\0\s",  # UTF-16
)
_IMAGE_SIGNATURES = (
    rb"\x89PNG",
    rb"\xff\xd8\xff",  # JPEG
    rb"GIF8[79]a",
    rb"RIFF....WEBP",
    rb"BM.{12}.\0\0\0",  # BMP, whose second header starts with a length below 256
    rb"P[1-6]\s+[#\d]",  # PBM, PGM and PPM, such as "P5 640 480"
)
_VIDEO_SIGNATURES = (
    rb"RIFF....AVI ",
    rb"\x1a\x45\xdf\xa3",  # MKV and WebM
    # MP4 and MOV start with a box's length and type. So do HEIF and AVIF, which are still images.
    rb"....(ftyp(?!hei|mif1|avif)|moov|mdat|wide|free|skip)",
    rb"FLV\x01",
    rb"OggS",
    rb"DKIF",  # IVF
    rb"\.RMF",  # RealMedia
    rb"nut/",
    rb"\x30\x26\xb2\x75",  # WMV
    rb"\x06\x0e\x2b\x34",  # MXF
    rb"\x1f\x07\x00",  # DV
    rb"\xb7\xd8\x00\x20",  # WTV
    rb"\0\0\0?\x01[^\0]",  # the start code of MPEG, and of raw H.264 and HEVC
    # A transport stream has packets of 188 bytes that start with "G", each perhaps after a time
    # stamp of four bytes. Asking for a zero byte keeps text from matching.
    rb"(?=.*\0)((G.{187}){3}|(....G.{187}){3})",
)

# The first format whose signature matches is taken.
FORMATS = {
    "npy": Format(
        reader="arrays.npy:open_npy",
        writer="arrays.npy:write_npy",
        signature=rb"\x93NUMPY",
        options=_ONE_ARRAY_OPTIONS,
        suffixes=(".npy",),
        holds_deep_grids=True,
        holds_higher_order=True,
        holds_complex=True,
    ),
    "npz": Format(
        reader="arrays.npy:open_npz",
        signature=rb"PK\x03\x04|PK\x05\x06",  # a zip archive, with entries or empty
        options=_NAMED_ARRAYS_OPTIONS,
    ),
    "mat73": Format(
        reader="arrays.mat73:open_mat73",
        signature=b"|".join(_MAT73_SIGNATURES),
        options=_NAMED_ARRAYS_OPTIONS,
    ),
    "mat": Format(
        reader="arrays.mat:open_mat",
        writer="arrays.mat:write_mat",
        signature=b"|".join(_MAT_SIGNATURES),
        options=_NAMED_ARRAYS_OPTIONS,
        suffixes=(".mat",),
        holds_deep_grids=True,
        holds_higher_order=True,
        holds_complex=True,
    ),
    "hdf5": Format(
        reader="arrays.hdf5:open_hdf5",
        signature=_HDF5_SIGNATURE,
        options=_NAMED_ARRAYS_OPTIONS,
    ),
    "netcdf": Format(
        reader="arrays.netcdf_classic:open_netcdf",
        writer="arrays.netcdf_writing:write_netcdf",
        signature=rb"CDF[\x01\x02\x05]",  # the classic variants; NetCDF-4 is read as "hdf5"
        options=_NAMED_ARRAYS_OPTIONS,
        suffixes=(".nc",),
        holds_deep_grids=True,
        holds_higher_order=True,
    ),
    "nifti": Format(
        reader="arrays.nifti:open_nifti",
        writer="arrays.nifti:write_nifti",
        comparer="arrays.nifti:same_georeference",
        signature=b"|".join(_NIFTI_SIGNATURES),
        options=_ONE_ARRAY_OPTIONS,
        suffixes=(".nii", ".nii.gz"),
        holds_deep_grids=True,
        holds_higher_order=True,
    ),
    "envi": Format(
        reader="arrays.envi:open_envi",
        writer="arrays.envi:write_envi",
        comparer="arrays.envi:same_georeference",
        signature=b"|".join(_ENVI_SIGNATURES),
        options=_ONE_ARRAY_OPTIONS,
        suffixes=(".hdr",),
    ),
    "zarr": Format(
        reader="arrays.zarr_store:open_zarr",
        options=_NAMED_ARRAYS_OPTIONS,
    ),
    "image": Format(
        reader="media.pages:open_pages",
        writer="media.image:write_image",
        signature=b"|".join(_IMAGE_SIGNATURES),
        suffixes=(".png", ".jpg", ".jpeg", ".bmp", ".webp", ".gif", ".pgm", ".ppm"),
    ),
    "tiff": Format(
        reader="media.pages:open_pages",
        writer="media.tiff_writing:write_tiff",
        comparer="media.geotiff:lie_alike",
        signature=rb"II[*+]\x00|MM\x00[*+]",  # either byte order; "*" is TIFF and "+" is BigTIFF
        suffixes=(".tif", ".tiff"),
    ),
    "folder": Format(
        reader="media.folder:open_folder",
    ),
    "y4m": Format(
        reader="media.yuv:open_y4m",
        writer="media.yuv:write_y4m",
        signature=rb"YUV4MPEG2",
        suffixes=(".y4m",),
    ),
    "yuv": Format(
        reader="media.yuv:open_yuv",
        writer="media.yuv:write_yuv",
        options=("size",),
        suffixes=(".yuv",),
    ),
    "video": Format(
        reader="media.video:open_video",
        writer="media.video:write_video",
        signature=b"|".join(_VIDEO_SIGNATURES),
        suffixes=(".mp4", ".mkv", ".avi"),
    ),
    "csv": Format(
        reader="tabular.table:open_table",
        writer="tabular.writing:write_csv",
        options=_TABLE_OPTIONS,
        suffixes=(".csv", ".tsv"),
        holds_deep_grids=True,
    ),
    "xlsx": Format(
        reader="tabular.table:open_table",
        options=(*_TABLE_OPTIONS, "var"),
    ),
    "idx": Format(
        reader="arrays.idx:open_idx",
        signature=rb"\x00\x00[\x08\x09\x0b-\x0e][^\x00]",  # two zeros, a type, the number of axes
        options=_ONE_ARRAY_OPTIONS,
    ),
}

_WEAK_SIGNATURES = ("idx", "video")  # so short that raw values may start with one by chance
_SIDECAR_SUFFIXES = (".hdr", ".bak", ".xml", ".sta", ".prj", ".enp")  # never an ENVI cube
SHEET_KINDS = ("csv", "xlsx")
# A table has no signature, but its first words may match one of these, as "day,free" does.
_TEXTUAL_SIGNATURES = ("envi", "mat", "video")
ZARR_METADATA_FILES = ("zarr.json", ".zarray", ".zgroup")

_START_BYTES = 2056  # how much of a file is matched, which is ample for the longest signature
_GZIPPED_KINDS = ("idx", "nifti")  # the formats that are also read gzipped
_GZIPPED_START_BYTES = 544  # ample for their signatures
# HDF5 may follow a user block of this many bytes or any doubling of that.
_SMALLEST_USER_BLOCK = 512
# A file that starts like this is a .mat, .npz or .npy, even if HDF5's signature comes later.
_NOT_A_USER_BLOCK = (b"MATLAB", b"PK\x03", b"\x93NUMPY")


def load_function(name: str) -> Callable[..., Any]:
    """Import a function that a `Format` names."""
    function: Callable[..., Any] = resolve_name(f"{__package__}.{name}")
    return function


def kind_of(path: Path) -> str | None:
    """Return the format of an existing file or folder.

    It checks for a header beside the file, then the file's content, and finally its name.
    """
    if path.is_dir():
        is_zarr = any((path / name).exists() for name in ZARR_METADATA_FILES)
        return "zarr" if is_zarr else "folder"
    if envi_header_of(path):
        return "envi"
    if nifti_header_of(path):
        return "nifti"

    by_content = kind_by_content(path)
    by_name = written_as(path)
    if by_content == "npz" and _is_workbook(path):
        return "xlsx"
    # Raw video can begin with any bytes.
    if by_name == "yuv" and by_content != "y4m":
        return "yuv"
    # MATLAB v4 has no signature, and its first bytes can look like those of IDX or MPEG.
    if by_name == "mat" and by_content in (None, "idx", "video"):
        return "mat"
    return "csv" if _is_text_table(path, by_content) else by_content


def _is_text_table(path: Path, by_content: str | None) -> bool:
    """Return whether a file is a text table, given the format that its signature suggests."""
    if not _has_table_suffix(path):
        return by_content in (None, "video") and _looks_like_a_table(path)
    return by_content is None or (by_content in _TEXTUAL_SIGNATURES and _is_text(path))


def written_as(path: Path) -> str | None:
    """Return the format in which a file with this suffix is written, if any is."""
    for kind, entry in FORMATS.items():
        if path.name.lower().endswith(entry.suffixes):
            return kind
    return None


def output_files(path: Path) -> list[Path]:
    """Return the files that make up an output of this name: itself, and for ENVI its cube."""
    if written_as(path) != "envi":
        return [path]
    return [path, path.with_suffix(".IMG" if path.suffix.isupper() else ".img")]


def input_files(path: Path) -> list[Path]:
    """Return the files that may make up an input of this name: itself, and the other of a pair."""
    kind = kind_of(path) if path.is_file() else None
    if kind == "envi":
        header = envi_header_of(path)
        return [path, header] if header else [path, *envi_cubes_of(path)]
    if kind == "nifti":
        header = nifti_header_of(path)
        return [path, header] if header else [path, *pairs.named_as_nifti_image(path)]
    return [path]


def envi_header_of(cube: Path) -> Path | None:
    """Return the ENVI header beside a raw cube, if there is one."""
    if not _may_be_envi_cube(cube):
        return None
    return _first_of_kind(pairs.named_as_envi_header(cube), "envi")


def envi_cubes_of(header: Path) -> list[Path]:
    """Return the files beside an ENVI header that could be its cube, best match first."""
    return [file for file in pairs.named_as_envi_cube(header) if _may_be_envi_cube(file)]


def nifti_header_of(image: Path) -> Path | None:
    """Return the header beside the image of a NIfTI pair, if it is one."""
    return _first_of_kind(pairs.named_as_nifti_header(image), "nifti")


def _first_of_kind(files: list[Path], kind: str) -> Path | None:
    """Return the first of the files that has this format's signature."""
    return next((file for file in files if kind_by_content(file) == kind), None)


def _may_be_envi_cube(path: Path) -> bool:
    """Return whether a file has the usual suffix of a cube, or nothing says what else it is."""
    suffix = path.suffix.lower()
    if suffix in pairs.CUBE_SUFFIXES:
        return True
    if suffix in _SIDECAR_SUFFIXES or written_as(path) or _has_table_suffix(path):
        return False
    return kind_by_content(path) in (None, *_WEAK_SIGNATURES)


def kind_by_content(path: Path) -> str | None:
    """Return the format whose signature a file has, looking inside gzip where that applies."""
    with path.open("rb") as file:
        start = file.read(_START_BYTES)
        may_be_user_block = not start.startswith(_NOT_A_USER_BLOCK)
        if may_be_user_block and _has_hdf5_after_user_block(file, path.stat().st_size):
            return "hdf5"
    # Raw video may begin like gzip by chance.
    if not is_zipped(path) or written_as(path) == "yuv":
        return _kind_matching(start)

    with refusing_damage(path), open_unzipped(path) as unzipped:
        kind = _kind_matching(unzipped.read(_GZIPPED_START_BYTES))
    return kind if kind in _GZIPPED_KINDS else None


def _has_hdf5_after_user_block(file: IO[bytes], file_bytes: int) -> bool:
    """Return whether HDF5's signature lies at any of the offsets where a user block can end."""
    offset = _SMALLEST_USER_BLOCK
    while offset < file_bytes:
        file.seek(offset)
        if file.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE:
            return True
        offset *= 2
    return False


def _kind_matching(start: bytes) -> str | None:
    """Return the first format whose signature matches the start of a file."""
    for kind, entry in FORMATS.items():
        if entry.signature and re.match(entry.signature, start, re.DOTALL):
            return kind
    return None


def _is_workbook(path: Path) -> bool:
    """Return whether a zip archive is an Excel workbook. If it is damaged, its suffix decides."""
    try:
        with ZipFile(path) as archive:
            return _WORKBOOK_PART in archive.namelist()
    except (BadZipFile, NotImplementedError, ValueError):
        return path.suffix.lower() in _WORKBOOK_SUFFIXES


def _has_table_suffix(path: Path) -> bool:
    """Return whether a file is named like a text table, perhaps a gzipped one."""
    return path.name.lower().removesuffix(".gz").endswith(_TABLE_SUFFIXES)


def _is_text(path: Path) -> bool:
    """Return whether a file, perhaps gzipped, begins with text."""
    return not _CONTROL_CHARACTER.search(_text_start(path))


def _looks_like_a_table(path: Path) -> bool:
    """Return whether a file is text that has rows with numbers under its first line."""
    start = _text_start(path)
    if _CONTROL_CHARACTER.search(start) or _MARKUP.match(start):
        return False
    lines = [line for line in start.splitlines()[1:] if not line.startswith(b"#")]
    rows = [line for line in lines if _CELL_WITH_NUMBER.search(line)]
    return len(rows) >= _MIN_ROWS or any(not _WORD.search(row) for row in rows)


def _text_start(path: Path) -> bytes:
    """Return a file's first bytes, unzipped, and without the zero bytes that a text may have."""
    with refusing_damage(path), open_unzipped(path) as file:
        start = file.read(_TEXT_START_BYTES)
    return start.replace(b"\0", b"") if start.startswith(_UTF16_BOMS) else start.rstrip(b"\0")
