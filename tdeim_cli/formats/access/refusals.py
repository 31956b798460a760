"""Why a file cannot be read. "Damaged" is kept for what is cut short or fails a checksum."""

import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from zipfile import BadZipFile

from ...base import memory
from ...base.errors import InputError, WorkError

_DAMAGE = re.compile(
    r"truncat|checksum|\bcrc\b|corrupt|\beof\b|end of (file|data)|ends early|not enough|"
    r"could not read bytes|read error|too short|filter returned failure|broken",
    re.IGNORECASE,
)


@contextmanager
def refusing_damage(path: Path) -> Iterator[None]:
    """Decoders raise nearly anything on a file that they cannot read. Make it one clean refusal."""
    try:
        yield
    except (InputError, WorkError, MemoryError):
        raise
    except (PermissionError, FileNotFoundError) as error:
        raise InputError(
            f"{path} cannot be opened: {error.strerror}. Check its path and permissions."
        ) from error
    except Exception as error:
        cause = str(error).strip().rstrip(".")[:200] or type(error).__name__
        kinds = EOFError | zlib.error | struct.error | BadZipFile
        if isinstance(error, kinds) or _DAMAGE.search(cause.replace(path.name, "")):
            raise damaged(path, cause) from error
        raise unsupported(path, cause) from error


def damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path} is damaged or truncated ({cause}). Copy or export it again.")


def unsupported(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path} holds something that is not supported ({cause}). "
        "Export it with other settings, or in another format."
    )


def absent(path: Path, part: str) -> InputError:
    return InputError(f"{path} keeps data in {part}, which is absent. Put that back beside it.")


def require_content(path: Path) -> None:
    """Refuse a path that is neither a folder nor a file with something in it."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    if not path.is_dir() and not path.is_file():
        raise InputError(f"{path} is a pipe or a device. Save the data to a file first.")
    if path.is_file() and not path.stat().st_size:
        raise InputError(f"{path} is empty. Copy or export it again.")


def require_bytes(path: Path, promised: int, held: int) -> None:
    if promised > held:
        sizes = f"{memory.size_text(promised)}, {promised - held:,} bytes more than it holds"
        raise damaged(path, f"its header promises {sizes}")
