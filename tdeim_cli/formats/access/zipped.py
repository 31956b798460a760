"""Files that may be gzipped."""

import gzip
from io import BufferedIOBase
from pathlib import Path

_GZIP_SIGNATURE = b"\x1f\x8b\x08"  # gzip's two identifying bytes, and 8 for the deflate method


def is_zipped(path: Path) -> bool:
    """Return whether a file is gzipped, judging by its content and not its name."""
    with path.open("rb") as file:
        return file.read(len(_GZIP_SIGNATURE)) == _GZIP_SIGNATURE


def open_unzipped(path: Path) -> BufferedIOBase:
    """Open a file to read its bytes, which are unzipped on the way if it is gzipped."""
    return gzip.open(path) if is_zipped(path) else path.open("rb")
