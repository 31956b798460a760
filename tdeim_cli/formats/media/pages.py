"""Read an image file as a tensor. One page is a still image, and several are a clip's frames."""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path

from ..access.metadata import Metadata, Picture
from ..access.options import ReadOptions
from ..access.source import Source, frame_range
from ..registry import kind_by_content
from .frames import Frame, stack_frames
from .image import image_pages
from .maps import apply_map_metadata
from .pixels import Pages, note_transparency


def open_pages(path: Path, options: ReadOptions) -> Source:
    """Open an image as height × width × channels, or its frames as height × width × frames."""
    with pages_of(path, options) as pages:
        if len(pages) != 1:
            return _read_as_clip(path, pages, options)
        still = pages[0]
    if options.frames is not None:
        frame_range(options.frames, 1, path)  # This raises for a range beyond the one frame.
    if still.was_transparent:
        note_transparency(path)
    metadata = Metadata(picture=Picture(still=True))
    source = Source(path, still.values, (0, 1, 2), metadata)
    return apply_map_metadata(source, {path.name: still.map_metadata})


def pages_of(
    path: Path, options: ReadOptions, *, alone: bool = False
) -> AbstractContextManager[Pages]:
    """Open the pages of a TIFF or of any other image file.

    `alone` leaves out the other files of a TIFF that is split over several.
    """
    if kind_by_content(path) != "tiff":
        return image_pages(path)
    from .tiff import tiff_pages

    return tiff_pages(path, raw=options.raw, alone=alone)


def _read_as_clip(path: Path, pages: Pages, options: ReadOptions) -> Source:
    """Return the selected pages as the frames of a clip, with their timing."""
    selected = frame_range(options.frames or slice(None), len(pages), path)
    milliseconds: list[float] = []

    def decode_frames() -> Iterator[Frame]:
        """Yield one frame at a time, and record its duration, which is known only then."""
        for index in selected:
            page = pages[index]
            milliseconds.append(page.milliseconds)
            yield Frame(f"frame {index}", page)

    picture = Picture(colour=options.colour, colour_range="full")
    source = stack_frames(path, decode_frames(), len(selected), picture)
    metadata = replace(source.metadata, picture=_with_timing(picture, milliseconds))
    return replace(source, metadata=metadata)


def _with_timing(picture: Picture, milliseconds: list[float]) -> Picture:
    """Return `picture` with the mean frame rate, and with the frames' durations if they vary."""
    if any(milliseconds):
        picture = replace(picture, frame_rate=1000 * len(milliseconds) / sum(milliseconds))
    if len(set(milliseconds)) > 1:
        picture = replace(picture, milliseconds=tuple(milliseconds))
    return picture
