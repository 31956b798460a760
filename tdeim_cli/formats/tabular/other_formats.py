"""Files that hold a table in a format that we do not read, so that a refusal can say which."""

import re
from pathlib import Path
from zipfile import ZipFile, is_zipfile

from ...base.errors import InputError
from ..registry import ZARR_METADATA_FILES

_SAVE_AGAIN = "Save the table as CSV or .xlsx."
_UNPACK = "Unpack it first."
# Each signature, with what such a file is and the remedy.
_SIGNATURES = {
    rb"PAR1": ("a Parquet file", _SAVE_AGAIN),
    rb"ARROW1|FEA1": ("an Arrow or Feather file", _SAVE_AGAIN),
    rb"\xd0\xcf\x11\xe0": ("an .xls workbook, or one with a password", _SAVE_AGAIN),
    rb"PK.{28}mimetypeapplication/vnd.oasis": ("an OpenDocument spreadsheet", _SAVE_AGAIN),
    rb"BZh\d": ("compressed with bzip2", _UNPACK),
    rb"\xfd7zXZ": ("compressed with xz", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("compressed with Zstandard", _UNPACK),
}
_START_BYTES = 80  # ample for those


def refuse_other_table_formats(path: Path) -> None:
    """Raise an InputError if a file is in such a format, or is a zip archive without arrays."""
    with path.open("rb") as file:
        start = file.read(_START_BYTES)
    for signature, (what, remedy) in _SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            raise InputError(f"{path} is {what}, which is not read. {remedy}")
    if not is_zipfile(path):
        return
    with ZipFile(path) as archive:
        names = archive.namelist()
    if "xl/workbook.bin" in names:
        raise InputError(f"{path} is an .xlsb workbook, which is not read. {_SAVE_AGAIN}")
    if any(Path(name).name in ZARR_METADATA_FILES for name in names):
        raise InputError(f"{path} is a zipped Zarr store. {_UNPACK}")
    if names and not any(name.endswith(".npy") for name in names):
        raise InputError(f"{path} is a zip archive, with {names[0]} in it. {_UNPACK}")
