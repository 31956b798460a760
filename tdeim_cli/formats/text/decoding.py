"""Text files as editors and spreadsheets save them."""

import codecs
from pathlib import Path

from ...base.errors import InputError
from ...base.notes import note

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path, legacy: bool = False) -> str:
    """UTF-8, or the Unicode encoding that the file marks, with plain line ends.

    With `legacy`, other text is taken as Windows-1252, which spreadsheets still write.
    """
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from error
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if not legacy or encoding != "utf-8" or b"\0" in data:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{path}, line {line}, is not Unicode text. Save it as UTF-8."
            ) from error
        note(f"{path} is not UTF-8, and is read as Windows-1252. Check any accented names.")
        text = data.decode("cp1252", errors="replace")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
