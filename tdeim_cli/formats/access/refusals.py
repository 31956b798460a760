"""The errors that say why a file cannot be read, shared by all formats.

"Damaged" is only for a file that is cut short, fails a checksum or contradicts itself. A valid
file that we cannot read is "unsupported", since another copy of it would not help. And an error
that did not come from decoding is a bug in tdeim, for which the file is never blamed.
"""

import errno
import os
import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from traceback import walk_tb
from typing import TypeVar
from zipfile import BadZipFile

from ...base import memory
from ...base.checks import short_repr
from ...base.errors import InputError, WorkError
from ...version import __version__

_Number = TypeVar("_Number", int, float)

LONGEST_CAUSE = 200  # characters of a library's message, which would otherwise bury the remedy

_DAMAGE_ERRORS = (EOFError, zlib.error, struct.error, BadZipFile)
# How libraries report damage in errors of other types, as in "image file is truncated".
_DAMAGE_WORDS = re.compile(
    r"truncat|checksum|\bcrc\b|corrupt|\beof\b|end of (file|data)|ends early|not enough|"
    r"could not read bytes|read error|too short|filter returned failure|broken",
    re.IGNORECASE,
)
# The modules that parse files for us, and raise nearly anything on one that they cannot read.
_DECODERS = re.compile(
    r"(av|PIL|imagecodecs|tifffile|h5py|nibabel|zarr|numcodecs|python_calamine|scipy\.io"
    r"|numpy\.lib\._?format(_impl)?|pandas\.io|zipfile|gzip|json|xml|_csv|binascii)\b"
)
# No file causes these, wherever they are raised. A warning is raised only under `-W error`.
_NEVER_THE_FILE = (ImportError, NameError, DeprecationWarning, FutureWarning)
_SYSTEM_FAULTS = (errno.EIO, errno.EMFILE, errno.ENFILE, errno.ENOMEM)
_OUR_PACKAGE, _, _ = __name__.partition(".")


class ContentError(Exception):
    """Raised by code that has no path at hand. `refusing_damage` adds that to the message."""


@contextmanager
def refusing_damage(path: Path) -> Iterator[None]:
    """Turn a failure to read or decode `path` into an InputError that names the file.

    Any other exception is a bug, and becomes a WorkError that says so. Our errors pass unchanged,
    and so does a MemoryError, which is not the file's fault.
    """
    try:
        yield
    except (InputError, WorkError, MemoryError):
        raise
    except (PermissionError, FileNotFoundError) as error:
        cause = error.strerror or error
        raise InputError(
            f"{path} cannot be opened: {cause}. Check its path and permissions."
        ) from error
    except Exception as error:
        # PyAV gives the same numbers for damage, but in classes of its own.
        if type(error) is OSError and error.errno in _SYSTEM_FAULTS:
            raise WorkError(
                f"Could not read {path}: {os.strerror(error.errno)}. Try again."
            ) from error
        if _comes_from_the_file(error):
            raise _damaged_or_unsupported(path, error) from error
        raise _internal_error(path, error) from error


@contextmanager
def refusing_bad_georeference(path: Path) -> Iterator[None]:
    """Report `path` as damaged if the block finds a bad entry in its georeference.

    The block must do nothing else. The entries of a saved result are not checked on loading, as
    only their format's writer understands them.
    """
    with refusing_damage(path):
        try:
            yield
        except (LookupError, OverflowError, ValueError) as error:
            raise damaged(path, "its georeference has a missing or invalid entry") from error


def _comes_from_the_file(error: Exception) -> bool:
    """Return whether an error arose in reading bytes, or in a decoder that was called correctly."""
    if isinstance(error, (ContentError, OSError, UnicodeDecodeError, *_DAMAGE_ERRORS)):
        return True
    if isinstance(error, _NEVER_THE_FILE):
        return False
    _, called_modules = _where_raised(error)
    decoder_frames = sum(bool(_DECODERS.match(module)) for module in called_modules)
    if isinstance(error, TypeError):
        # In the decoder's outermost frame, it means that we passed wrong arguments.
        return decoder_frames > 1
    # Compiled code may leave no frame in the traceback, but its errors have classes of their own.
    return decoder_frames > 0 or bool(_DECODERS.match(type(error).__module__))


def _where_raised(error: Exception) -> tuple[str, list[str]]:
    """Return the last line of ours that an error passed through, and each later frame's module."""
    our_line = ""
    called_modules: list[str] = []
    for frame, line_number in walk_tb(error.__traceback__):
        # Cython's frames may have no module, but their function's name then starts with it.
        module = frame.f_globals.get("__name__", frame.f_code.co_name)
        if module.startswith(f"{_OUR_PACKAGE}."):
            our_line = f"{module}, line {line_number}"
            called_modules = []
        else:
            called_modules.append(module)
    return our_line, called_modules


def _internal_error(path: Path, error: Exception) -> WorkError:
    """Return the error for a bug in tdeim that occurred while `path` was read."""
    our_line, _ = _where_raised(error)
    cause = f"{type(error).__name__}: {str(error)[:LONGEST_CAUSE]}"
    return WorkError(
        f"An internal error stopped tdeim {__version__} from reading {path} ({cause}; in "
        f"{our_line}). Please report this bug, with the output of `pip freeze`."
    )


def _damaged_or_unsupported(path: Path, error: Exception) -> InputError:
    """Classify a decoder's error by its type and its message, and return our error for it."""
    message = str(error).strip().rstrip(".")
    cause = message[:LONGEST_CAUSE] or type(error).__name__
    # The message may quote the file's path, and a file named broken.png need not be damaged.
    without_name = cause.replace(str(path), "").replace(path.name, "")
    if isinstance(error, _DAMAGE_ERRORS) or _DAMAGE_WORDS.search(without_name):
        return damaged(path, cause)
    return unsupported(path, cause)


def parsed_number(text: str, kind: type[_Number]) -> _Number:
    """Return a file's text as an int or a float, or raise a ContentError."""
    try:
        return kind(text)
    except ValueError:
        raise ContentError(f"{short_repr(text)} in place of a number") from None


def damaged(path: Path, cause: str) -> InputError:
    """Return the error for a damaged file. `cause` is a phrase such as "it ends early"."""
    return InputError(f"{path} is damaged or truncated ({cause}). Copy or export it again.")


def unsupported(path: Path, cause: str) -> InputError:
    """Return the error for a file that may be valid, but uses what `cause` names."""
    return InputError(
        f"{path} contains something that is not supported ({cause}). "
        "Export it with other settings, or in another format."
    )


def absent(path: Path, part: str) -> InputError:
    """Return the error for a file whose data is in another file, `part`, that does not exist."""
    return InputError(f"{path} stores data in {part}, which is absent. Put it in the same folder.")


def require_content(path: Path) -> None:
    """Raise an InputError unless `path` is a folder, or a file with something in it."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    if not path.is_dir() and not path.is_file():
        raise InputError(f"{path} is a pipe or a device. Save the data to a file first.")
    if path.is_file() and not path.stat().st_size:
        raise InputError(f"{path} is empty. Copy or export it again.")


def require_bytes(path: Path, promised: int, actual: int) -> None:
    """Raise an InputError if a file's header promises more bytes than the file has."""
    if promised > actual:
        sizes = f"{memory.size_text(promised)}, {promised - actual:,} bytes more than it has"
        raise damaged(path, f"its header promises {sizes}")
