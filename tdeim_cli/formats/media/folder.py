"""A folder of frames, in the order of the numbers in their names."""

import re
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

from ...base.errors import InputError
from ...base.notes import note
from ...base.origin import Picture
from .. import registry
from ..access.options import ReadOptions
from ..access.packing import Meaning
from ..access.refusals import refusing_damage
from ..access.source import Source, frame_range
from . import pixels
from .pages import pages_of
from .pixels import Page

# In 1.2.3 the dots are separators.
_DECIMAL = r"(?<![0-9]\.)[0-9]++(?:\.[0-9]++(?!\.[0-9]))?(?:e[-+][0-9]{1,3}(?![0-9]))?|[0-9]+"


def _keys(names: list[str], number: str) -> list[tuple[str | Decimal, ...]]:
    split = [re.split(f"({number})", name.casefold()) for name in names]
    lead_ins = {tuple(parts[: i + 1 : 2]) for parts in split for i in range(0, len(parts) - 1, 2)}

    def key(parts: list[str]) -> tuple[str | Decimal, ...]:
        found: list[str | Decimal] = []
        for i in range(0, len(parts) - 1, 2):
            text, bare = parts[i], parts[i].removesuffix("-")
            # In frame-1 the hyphen is a separator, unless another name has frame1 or frame+1.
            elsewhere = any((*parts[:i:2], bare + sign) in lead_ins for sign in ("", "+"))
            unattached = not bare[-1].isalpha() if bare else not i
            minus = text != bare and (elsewhere or unattached)
            found += [
                bare if minus else text.removesuffix("+"),
                Decimal("-" * minus + parts[i + 1]),
            ]
        return (*found, parts[-1])

    return list(map(key, split))


def in_natural_order(files: list[Path]) -> list[Path]:
    names = [file.stem for file in files]
    decimal, whole = _keys(names, _DECIMAL), _keys(names, "[0-9]+")
    # Where both 1.1 and 1.10 occur, the dot separates two counters.
    keys = decimal if len(set(decimal)) >= len(set(whole)) else whole
    return [file for _, file in sorted(zip(keys, files, strict=True))]


def _still(path: Path, options: ReadOptions) -> Page:
    with refusing_damage(path), pages_of(path, options, alone=True) as pages:
        if len(pages) > 1:
            raise InputError(f"{path} has several frames itself. Keep one frame to a file.")
        still: Page = pages[0]
        return still


def _looks_like_image(path: Path) -> bool:
    return any(kind(path) in ("image", "tiff") for kind in (registry.written_as, registry.kind_of))


def open_folder(path: Path, options: ReadOptions) -> Source:
    entries = [p for p in path.iterdir() if not p.name.startswith(".") and p.suffix != ".bak"]
    # A file named like an image counts even if it is not one, so that no frame goes missing.
    files = in_natural_order([p for p in entries if not p.is_dir() and _looks_like_image(p)])
    if not files:
        raise InputError(f"The folder {path} holds no images. Name a file, or a folder of frames.")
    if others := sorted({p.name for p in entries} - {p.name for p in files}):
        note(f"Passed over in {path}, as they are not images: {', '.join(others[:5])}.")
    chosen = frame_range(options.frames or slice(None), len(files), path)
    frames = ((files[i].name, _still(files[i], options)) for i in chosen)
    picture = Picture(colour=options.colour, colour_range="full")
    source = pixels.stack(path, frames, len(chosen), picture)
    with refusing_damage(files[0]), pages_of(files[0], options, alone=True) as pages:
        return replace(source, meaning=Meaning(gaps=getattr(pages, "gaps", ())))
