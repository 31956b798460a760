"""Detect the character set of a text file, and read it with normalised line endings."""

import codecs
from pathlib import Path

from ...base.errors import InputError
from ...base.notes import note

# A file may begin with the character U+FEFF, the byte order mark, whose bytes give its encoding.
# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_ENCODING_BY_BOM = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BYTE_ORDER_MARK = "\ufeff"
_DOS_END_OF_FILE = "\x1a"  # Ctrl-Z, which some programs still append


def read_text(path: Path, legacy: bool = False) -> str:
    """Return the text of a UTF-8, UTF-16 or UTF-32 file, with a line feed for each line end.

    With `legacy`, other text is taken as Windows-1252, which spreadsheets still write.
    """
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from error
    return text_of(data, path, legacy=legacy)


def text_of(data: bytes, path: Path, *, legacy: bool) -> str:
    """Decode like `read_text`, given the bytes that have already been read from `path`."""
    text = _decode(data, path, legacy=legacy)
    text = text.lstrip(_BYTE_ORDER_MARK).rstrip(_DOS_END_OF_FILE)
    if "\r" not in text:  # This is much quicker to find than a pair.
        return text
    return text.replace("\r\n", "\n").replace("\r", "\n")


def exact_encoding(data: bytes) -> str:
    """Return the encoding with which `text_of` has read a legacy file, with its byte order.

    Decoding by it keeps any byte order mark as a character, so that encoding gives the same bytes.
    """
    encoding = _unicode_encoding(data)
    if encoding in ("utf-16", "utf-32"):
        return encoding + ("-le" if data.startswith(codecs.BOM_UTF16_LE) else "-be")
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return "cp1252"
    return encoding


def _decode(data: bytes, path: Path, *, legacy: bool) -> str:
    """Return a file's bytes as text, or raise an InputError that names the first bad line."""
    encoding = _unicode_encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        # Any bytes decode as Windows-1252, but real text has no zero byte.
        if legacy and encoding == "utf-8" and b"\0" not in data:
            note(f"{path} is not UTF-8, and is read as Windows-1252. Check any accented names.")
            return data.decode("cp1252", errors="replace")
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}, is not Unicode text. Save it as UTF-8.") from error


def _unicode_encoding(data: bytes) -> str:
    """Return the encoding that the first bytes indicate, which by default is UTF-8."""
    for bom, encoding in _ENCODING_BY_BOM.items():
        if data.startswith(bom):
            return encoding
    # Without a byte order mark, UTF-16 is recognised by the zero byte of a Latin character.
    if data[:1] == b"\0":
        return "utf-16-be"
    if data[1:2] == b"\0":
        return "utf-16-le"
    return "utf-8"
