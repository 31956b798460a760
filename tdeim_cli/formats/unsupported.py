"""Formats that are recognised only to be refused, each by name and with a way to convert it."""

import re
from pathlib import Path
from typing import NamedTuple
from zipfile import ZipFile, is_zipfile

from ..base.errors import InputError
from .access.zipped import is_zipped, open_unzipped
from .registry import ZARR_METADATA_FILES

# The other formats have signatures, or a header beside them, that leave no doubt.
_DOUBTFUL_KINDS = (None, "npz", "mat", "csv")
_START_BYTES = 256  # enough for any signature


class _Unsupported(NamedTuple):
    """What a file is, as in "x is a Parquet file", and how to convert it."""

    description: str
    remedy: str

    def refusal(self, path: Path) -> InputError:
        """Return the error for a file in this format."""
        return InputError(f"{path} is {self.description}, which is not supported. {self.remedy}")


_SAVE_AGAIN = "Save the table as CSV or .xlsx."
_UNPACK = "Unpack it first."
_PYTORCH = _Unsupported(
    "a PyTorch file",
    "Load it with torch.load, and save the tensor with numpy.save('x.npy', x.numpy(force=True)).",
)
_FROSTT = _Unsupported(
    "a sparse tensor in FROSTT's .tns format",
    "Each line has indices from 1 and a value. Put those into a dense array, and save it as .npy.",
)
_MATLAB_TEXT = _Unsupported(
    "text from save -ascii", "In MATLAB or Octave, load it with load -ascii, and use save -v7."
)
_OCTAVE_SIGNATURES = (
    rb"[#%] Created by Octave",  # its default, which is text
    rb"# name: \w+\s+# type: ",  # the same without that optional line
    rb"Octave-1-[LB]",
)

# The first signature that matches is taken.
_BY_SIGNATURE = {
    rb"PAR1": _Unsupported("a Parquet file", _SAVE_AGAIN),
    rb"ARROW1|FEA1": _Unsupported("an Arrow or Feather file", _SAVE_AGAIN),
    rb"\xd0\xcf\x11\xe0": _Unsupported("an .xls workbook, or one with a password", _SAVE_AGAIN),
    rb"PK.{28}mimetypeapplication/vnd.oasis": _Unsupported(
        "an OpenDocument spreadsheet", _SAVE_AGAIN
    ),
    rb"BZh\d": _Unsupported("compressed with bzip2", _UNPACK),
    rb"\xfd7zXZ": _Unsupported("compressed with xz", _UNPACK),
    rb"\x28\xb5\x2f\xfd": _Unsupported("compressed with Zstandard", _UNPACK),
    rb"(?i)%%?MatrixMarket": _Unsupported(
        "in Matrix Market format",
        "Read it with scipy.io.mmread, use .toarray() if it is sparse, and call numpy.save.",
    ),
    # Three lines give the class, the number of axes and the shape.
    rb"((sp|k)?tensor|matrix)\s*\n\d+\s*\n\d+ \d": _Unsupported(
        "in the text format of Tensor Toolbox",
        "In MATLAB, run X = double(full(import_data(FILE))), and save X as .mat.",
    ),
    b"|".join(_OCTAVE_SIGNATURES): _Unsupported(
        "in Octave's own format", "In Octave, load it, and save it again with save -v7."
    ),
    rb"\x80\x02\x8a\x0a\x6c\xfc\x9c\x46": _PYTORCH,  # before version 1.6: a pickled magic number
    rb"\x80[\x02-\x05]": _Unsupported(
        "a Python pickle", "If you trust it, load it in Python, and save the array with numpy.save."
    ),
    rb'.{4}\0{4}\{"': _Unsupported(  # the length of a header, which is JSON
        "a safetensors file",
        "Read it with safetensors.numpy.load_file, and save the tensor with numpy.save.",
    ),
}


def refuse_unsupported(path: Path, kind: str | None) -> None:
    """Raise an InputError if a file is in a format that is known, but not supported.

    `kind` is what the registry takes it for. Any text with numbers passes for a table there, any
    zip archive for .npz, and any file named .mat for MATLAB's.
    """
    if kind not in _DOUBTFUL_KINDS:
        return
    found = _by_start_or_suffix(path)
    if found:
        raise found.refusal(path)
    if kind in (None, "mat") and is_zipped(path):
        raise InputError(f"{path} is compressed with gzip. {_UNPACK}")
    if kind in (None, "npz") and is_zipfile(path):
        _refuse_archive(path)


def _by_start_or_suffix(path: Path) -> _Unsupported | None:
    """Return the format that a file's first bytes show, perhaps inside gzip, or else its name."""
    with open_unzipped(path) as file:
        start = file.read(_START_BYTES)
    for signature, found in _BY_SIGNATURE.items():
        if re.match(signature, start, re.DOTALL):
            return found
    # These two are rows of numbers, which only the name can tell from a table.
    name = path.name.lower()
    if name.endswith((".tns", ".tns.gz")):
        return _FROSTT
    if name.endswith(".mat") and re.fullmatch(rb"[-+.\deE\s]+", start):
        return _MATLAB_TEXT
    return None


def _refuse_archive(path: Path) -> None:
    """Raise an InputError that says what a zip archive is, unless it is an .npz."""
    with ZipFile(path) as archive:
        names = archive.namelist()
    file_names = {Path(name).name for name in names}
    if "xl/workbook.bin" in names:
        raise _Unsupported("an .xlsb workbook", _SAVE_AGAIN).refusal(path)
    if "data.pkl" in file_names:
        raise _PYTORCH.refusal(path)
    if file_names.intersection(ZARR_METADATA_FILES):
        raise InputError(f"{path} is a zipped Zarr store. {_UNPACK}")
    if names and not any(name.endswith(".npy") for name in names):
        raise InputError(f"{path} is a zip archive, with {names[0]} in it. {_UNPACK}")
