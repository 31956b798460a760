"""Read a folder of images as a clip, with one frame per file.

The files are sorted in natural order: f2 before f10, t0.25 before t0.5, and z-1 before z0.
"""

import re
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple, TypeAlias

from ...base.errors import InputError
from ...base.notes import note
from .. import registry
from ..access.metadata import Picture
from ..access.options import ReadOptions
from ..access.refusals import refusing_damage
from ..access.source import Source, frame_range
from .frames import Frame, stack_frames
from .pages import pages_of

_IMAGE_KINDS = ("image", "tiff")  # as the registry names them
# GIS programs write these beside a file, for its overviews, mask, statistics and georeference.
_SIDECAR_ENDINGS = (".ovr", ".msk", ".aux", ".aux.xml", ".tfw", ".tifw", ".wld", ".prj")
_MAX_NAMES_IN_NOTE = 5

_INTEGER = re.compile(r"([0-9]+)")
# Such as 12, 0.25 or 5e-05. In 1.2.3 the dots are separators, so that is three numbers.
_DECIMAL_NUMBER = re.compile(
    r"""(
        (?<![0-9]\.) [0-9]++                # digits that do not follow a number and a dot,
        (?: \.[0-9]++ (?!\.[0-9]) )?        # a fraction, unless another dot and digit follow it,
        (?: e[-+][0-9]{1,3} (?![0-9]) )?    # and an exponent;
        | [0-9]+                            # or else digits alone
    )""",
    re.VERBOSE,
)

_SortKey: TypeAlias = tuple[str | Decimal, ...]  # texts and numbers in turn
_Prefix: TypeAlias = tuple[str, ...]  # all of a name's texts that come before one of its numbers


class _SplitName(NamedTuple):
    """A name cut at its numbers. For a1-b2c these are ("a", "-b"), ("1", "2") and "c"."""

    texts: tuple[str, ...]  # the one before each number
    numbers: tuple[str, ...]  # without their signs, which end the texts
    ending: str

    @property
    def prefixes(self) -> list[_Prefix]:
        """The texts that precede each number."""
        return [self.texts[: i + 1] for i in range(len(self.numbers))]


def open_folder(path: Path, options: ReadOptions) -> Source:
    """Open a folder's images as height × width × frames, ordered by the numbers in their names."""
    files = _image_files(path)
    selected = frame_range(options.frames or slice(None), len(files), path)
    frames = (_read_frame(files[index], options) for index in selected)
    picture = Picture(colour=options.colour, colour_range="full")
    return stack_frames(path, frames, len(selected), picture)


def _image_files(folder: Path) -> list[Path]:
    """Return a folder's images in order, with a note on any other files."""
    entries = [entry for entry in folder.iterdir() if not _is_ignored(entry)]
    images = [entry for entry in entries if _looks_like_image(entry)]
    if not images:
        raise InputError(f"Found no images in {folder}. Give a file, or a folder of frames.")
    other_names = sorted(entry.name for entry in set(entries) - set(images))
    if other_names:
        listed = ", ".join(other_names[:_MAX_NAMES_IN_NOTE])
        note(f"Skipped files in {folder} that are not images: {listed}.")
    return _natural_sort(images)


def _is_ignored(path: Path) -> bool:
    """Return whether a file is hidden, a backup or the sidecar file of a map."""
    is_sidecar = path.name.lower().endswith(_SIDECAR_ENDINGS)
    return path.name.startswith(".") or path.suffix == ".bak" or is_sidecar


def _looks_like_image(path: Path) -> bool:
    """Return whether this is a file with the name or the content of an image.

    A file named like an image counts even if it is not one, so that no frame goes missing.
    """
    if path.is_dir():
        return False
    if registry.written_as(path) in _IMAGE_KINDS:
        return True
    return registry.kind_by_content(path) in _IMAGE_KINDS


def _read_frame(path: Path, options: ReadOptions) -> Frame:
    """Return the image in a file, or raise an InputError if it has several."""
    with refusing_damage(path), pages_of(path, options, alone=True) as pages:
        if len(pages) > 1:
            raise InputError(f"{path} has several frames. In a folder, each file must have one.")
        return Frame(path.name, pages[0])


def _natural_sort(files: list[Path]) -> list[Path]:
    """Return the files sorted by name, whatever its case, with numbers compared by their values."""
    names = [file.stem for file in files]
    decimal_keys = _sort_keys(names, _DECIMAL_NUMBER)
    integer_keys = _sort_keys(names, _INTEGER)
    # Where both 1.1 and 1.10 occur, they tie as decimals, so the dot separates two counters.
    dots_separate = len(set(decimal_keys)) < len(set(integer_keys))
    keys = integer_keys if dots_separate else decimal_keys
    return [file for _, file in sorted(zip(keys, files, strict=True))]


def _sort_keys(names: list[str], number_pattern: re.Pattern[str]) -> list[_SortKey]:
    """Return the sort key of each name. Whether a hyphen is a minus depends on the other names."""
    split_names = [_split(name, number_pattern) for name in names]
    all_prefixes: set[_Prefix] = set()
    for name in split_names:
        all_prefixes.update(name.prefixes)
    return [_sort_key(name, all_prefixes) for name in split_names]


def _split(name: str, number_pattern: re.Pattern[str]) -> _SplitName:
    """Cut a name, in lower case, at its numbers."""
    *parts, ending = number_pattern.split(name.casefold())
    return _SplitName(texts=tuple(parts[::2]), numbers=tuple(parts[1::2]), ending=ending)


def _sort_key(name: _SplitName, all_prefixes: set[_Prefix]) -> _SortKey:
    """Return a name's texts and numbers in turn, with each sign moved into its number."""
    key: list[str | Decimal] = []
    for prefix, number in zip(name.prefixes, name.numbers, strict=True):
        text = prefix[-1]
        if _ends_in_minus(prefix, all_prefixes):
            key += [text.removesuffix("-"), Decimal(f"-{number}")]
        else:
            key += [text.removesuffix("+"), Decimal(number)]
    return (*key, name.ending)


def _ends_in_minus(prefix: _Prefix, all_prefixes: set[_Prefix]) -> bool:
    """Return whether a number follows a hyphen that is its sign, and not a separator."""
    *earlier_texts, text = prefix
    if not text.endswith("-"):
        return False
    stem = text.removesuffix("-")
    # In frame-1 the hyphen is a separator, unless another name has frame1 or frame+1.
    if (*earlier_texts, stem) in all_prefixes or (*earlier_texts, f"{stem}+") in all_prefixes:
        return True
    if stem:
        return not stem[-1].isalpha()  # as in a_-1
    # A hyphen alone is a minus at the start of a name, but not between numbers, as in 2024-01.
    return not earlier_texts
