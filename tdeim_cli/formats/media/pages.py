"""A file of pages as a tensor. One page is a still picture, and several are a clip's frames."""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...base.origin import Origin, Picture
from ..access.options import ReadOptions
from ..access.packing import Meaning
from ..access.source import Source, frame_range
from ..registry import kind_of
from . import pixels
from .image import image_pages
from .pixels import Page


def pages_of(path: Path, options: ReadOptions, alone: bool = False) -> AbstractContextManager[Any]:
    """Open the sequence of pages in a TIFF or any other image file.

    `alone` leaves out the other files of a split stack.
    """
    if kind_of(path) != "tiff":
        return image_pages(path)
    from .tiff import tiff_pages

    return tiff_pages(path, options.raw, alone)


def _animation(path: Path, pages: Any, options: ReadOptions) -> Source:
    chosen, times = frame_range(options.frames or slice(None), len(pages), path), []

    def frames() -> Iterator[tuple[str, Page]]:
        for index in chosen:
            times.append((frame := pages[index]).milliseconds)
            yield f"frame {index}", frame

    picture = Picture(colour=options.colour, colour_range="full")
    source = pixels.stack(path, frames(), len(chosen), picture)
    if any(times):
        picture = replace(picture, frame_rate=1000 * len(times) / sum(times))
    if len(set(times)) > 1:
        picture = replace(picture, milliseconds=tuple(times))
    return replace(source, origin=Origin(picture=picture))


def open_pages(path: Path, options: ReadOptions) -> Source:
    """Open an image as height × width × channels, or its frames as height × width × frames."""
    with pages_of(path, options) as pages:
        meaning = Meaning(gaps=getattr(pages, "gaps", ()))
        if len(pages) != 1:
            return replace(_animation(path, pages, options), meaning=meaning)
        still = pages[0]
    if options.frames is not None:
        frame_range(options.frames, 1, path)
    if still.was_transparent:
        pixels.note_transparency(path)
    origin = Origin(picture=Picture(still=True))
    return Source(path, still.values, (0, 1, 2), origin, meaning=meaning)
