"""Find the other file of a pair: a header, and beside it the raw values.

ENVI calls the second a cube, and NIfTI an image. Names are matched in any letter case, and each
list has the best match first. The registry checks the files' content.
"""

import os
import re
from contextlib import suppress
from pathlib import Path

# The usual suffixes of an ENVI cube, though it may have any.
CUBE_SUFFIXES = ("", ".img", ".dat", ".raw", ".bsq", ".bil", ".bip", ".bin", ".hyspex", ".envi")
# The name of either file of a NIfTI pair, such as "scan.hdr" or "SCAN.IMG.gz".
_NIFTI_NAME = re.compile(r"(?P<stem>.*)(?P<suffix>\.hdr|\.img)(?P<ending>.*)", re.IGNORECASE)


def named_as_envi_header(cube: Path) -> list[Path]:
    """Return the files named as this cube's header would be: x.img.hdr or x.hdr for x.img."""
    return _siblings_ending(cube, cube.name, ".hdr") + _siblings_ending(cube, cube.stem, ".hdr")


def named_as_envi_cube(header: Path) -> list[Path]:
    """Return the files named as this header's cube could be: x, or x with any suffix, for x.hdr."""
    stem = header.stem.casefold()
    files = [
        file
        for file in _siblings(header, header.stem)
        if stem in (file.name.casefold(), file.stem.casefold())
    ]
    usual = [file for suffix in CUBE_SUFFIXES for file in files if file.suffix.lower() == suffix]
    return list(dict.fromkeys(usual + files))


def named_as_nifti_header(image: Path) -> list[Path]:
    """Return the files named as this image's header would be, such as x.hdr for x.img."""
    return _with_other_suffix(image, ".img", ".hdr")


def named_as_nifti_image(header: Path) -> list[Path]:
    """Return the files named as this header's image would be, such as x.img for x.hdr."""
    return _with_other_suffix(header, ".hdr", ".img")


def _with_other_suffix(path: Path, own_suffix: str, other_suffix: str) -> list[Path]:
    """Return the files whose name has the other suffix in place of this one, gzipped or not."""
    parts = _NIFTI_NAME.fullmatch(path.name)
    if parts is None or parts["suffix"].lower() != own_suffix:
        return []
    ending = parts["ending"].lower()
    other_ending = ending.removesuffix(".gz") if ending.endswith(".gz") else f"{ending}.gz"
    zipped_alike = _siblings_ending(path, parts["stem"], other_suffix + ending)
    return zipped_alike + _siblings_ending(path, parts["stem"], other_suffix + other_ending)


def _siblings_ending(path: Path, stem: str, ending: str) -> list[Path]:
    """Return the other files beside `path` that are named `stem` and then `ending`."""
    return [file for file in _siblings(path, stem) if file.name[len(stem) :].lower() == ending]


def _siblings(path: Path, stem: str) -> list[Path]:
    """Return the other files beside `path` that are named `stem` or `stem.*`.

    Those that spell the stem exactly come first.
    """
    # In a folder that may be entered but not listed, the usual names can still be tried.
    usual_suffixes = (".hdr", *CUBE_SUFFIXES)
    names = [stem + suffix for suffix in (*usual_suffixes, *map(str.upper, usual_suffixes))]
    with suppress(PermissionError):
        names = os.listdir(path.parent)  # noqa: PTH208 (Paths are slow to make in a large folder.)

    prefix = f"{stem}.".casefold()
    files = [path.parent / name for name in names if f"{name}.".casefold().startswith(prefix)]
    others = [file for file in files if file.name != path.name and file.is_file()]
    return sorted(others, key=lambda file: (not file.name.startswith(stem), file.name))
