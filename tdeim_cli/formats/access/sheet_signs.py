"""The signs by which the registry tells a table of readings, which has no signature."""

import re
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from .refusals import refusing_damage
from .zipped import open_unzipped

_SHEET_SUFFIXES = (".csv", ".tsv", ".txt")
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_WORKBOOK_PART = "xl/workbook.xml"  # in the zip archive that a workbook is

_START_BYTES = 2**16  # enough to get past a long preamble
_UTF16_MARKS = (b"\xff\xfe", b"\xfe\xff")
_CONTROL_CHARACTER = re.compile(rb"[\x00-\x08\x0e-\x19]")
_MARKUP = re.compile(rb"\s*(\{|\[\s*[\[{]|<[?!a-zA-Z])")  # the start of JSON, XML or HTML
_CELL_WITH_NUMBER = re.compile(rb"(^|[,;|\s\"])[-+.]?\d[\d.,:/eE+-]*($|[,;|\s\"])")
_WORD = re.compile(rb"[A-Za-z]+")
FEWEST_ROWS = 2  # that have numbers among words. One row of numbers alone is enough.


def is_workbook(path: Path) -> bool:
    """Return whether a zip archive is an Excel workbook. One that is damaged goes by its name."""
    try:
        with ZipFile(path) as archive:
            return _WORKBOOK_PART in archive.namelist()
    except (BadZipFile, NotImplementedError, ValueError):
        return path.suffix.lower() in _WORKBOOK_SUFFIXES


def has_sheet_suffix(path: Path) -> bool:
    """Return whether a file is named like a text table, perhaps a gzipped one."""
    return path.name.lower().removesuffix(".gz").endswith(_SHEET_SUFFIXES)


def is_text(path: Path) -> bool:
    """Return whether a file, perhaps gzipped, begins with text."""
    return not _CONTROL_CHARACTER.search(_start_of(path))


def looks_like_a_table(path: Path) -> bool:
    """Return whether a file is text that has rows with numbers under its first line."""
    start = _start_of(path)
    if _CONTROL_CHARACTER.search(start) or _MARKUP.match(start):
        return False
    lines = [line for line in start.splitlines()[1:] if not line.startswith(b"#")]
    rows = [line for line in lines if _CELL_WITH_NUMBER.search(line)]
    return len(rows) >= FEWEST_ROWS or any(not _WORD.search(row) for row in rows)


def _start_of(path: Path) -> bytes:
    """Return a file's first bytes, unzipped, and without the zero bytes that a text may have."""
    with refusing_damage(path), open_unzipped(path) as file:
        start = file.read(_START_BYTES)
    return start.replace(b"\0", b"") if start.startswith(_UTF16_MARKS) else start.rstrip(b"\0")
