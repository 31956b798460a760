"""The text of a sheet, from a plain file, a gzipped one or a workbook."""

from pathlib import Path

from ...base import memory
from ...base.errors import InputError
from ..access.zipped import is_zipped, open_unzipped
from ..registry import kind_of
from ..text.decoding import text_of
from .workbook import workbook_text

MEMORY_PER_BYTE = 10  # Reading a sheet takes up to this many times the size of its text.
BYTES_PER_READ = 2**22


def read_data(path: Path, sheet_name: str | None) -> bytes:
    """Return the bytes of a text table, or one sheet of a workbook as those of a CSV file.

    An InputError is raised if they are too many for memory.
    """
    if kind_of(path) == "xlsx":
        return workbook_text(path, sheet_name).encode()
    return _read_bytes(path)


def content_of(data: bytes, path: Path) -> bytes:
    """Return a table's text in UTF-8 with a line feed for each line end, or refuse it."""
    # A logger that loses its power can leave zero bytes. At the end they have replaced nothing.
    # Elsewhere pandas would end a cell at one, and so read a part of a number as the whole.
    text = text_of(data, path, legacy=True).rstrip("\0")
    return text.replace("\0", "\N{REPLACEMENT CHARACTER}").encode()


def _read_bytes(path: Path) -> bytes:
    """Return a file's bytes, unzipped if need be. Unzipping stops as soon as they are too many."""
    free = memory.available()
    most_bytes = free // MEMORY_PER_BYTE
    if not is_zipped(path):
        size = path.stat().st_size
        if size > most_bytes:
            raise _too_large(f"{path} has {memory.size_text(size)}", free)
        return path.read_bytes()

    data = bytearray()
    with open_unzipped(path) as file:
        while len(data) <= most_bytes:
            piece = file.read(BYTES_PER_READ)
            if not piece:
                return bytes(data)
            data += piece
    raise _too_large(f"{path} unpacks to more than {memory.size_text(most_bytes)}", free)


def _too_large(finding: str, free: int) -> InputError:
    """Return the error for too much text. `finding` says how much there is."""
    return InputError(
        f"{finding} of text. Reading a table takes up to {MEMORY_PER_BYTE} times that in memory, "
        f"and {memory.size_text(free)} is available. Split the table."
    )
