"""Stack the frames that MATLAB keeps in a cell array, or in a struct array such as a movie."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ..access.metadata import Field, Picture
from ..access.options import ReadOptions
from ..access.source import Source, Variable, frame_range
from ..media.frames import Frame, stack_frames
from ..media.pixels import Page
from .axes import array_source

# A cell, as in "clip{2}", or a field of one of several records, as in "movie(2).cdata". In HDF5 the
# latter is a cell too: "movie/cdata{2}".
_FRAME = re.compile(r"(?P<container>.+)[{(](?P<number>\d+)(\}|\)(?P<field>\.\w+))")
_RGB = (3,)  # the rest of a colour frame's shape, after its height and width


def with_stacks(variables: Mapping[str, Variable]) -> dict[str, Variable]:
    """Return the variables, and one more for each set of frames that have the same shape.

    That stack is named like its frames without their number: "clip" or "movie.cdata".
    """
    frames_by_stack: dict[str, dict[int, str]] = defaultdict(dict)  # each by its number from 1
    for name in variables:
        match = _FRAME.fullmatch(name)
        if match:
            stack = match["container"] + (match["field"] or "")
            frames_by_stack[stack][int(match["number"])] = name

    stacks = {}
    for name, by_number in frames_by_stack.items():
        frames = tuple(by_number[number] for number in sorted(by_number))
        first = variables[frames[0]]
        are_alike = all(variables[frame].shape == first.shape for frame in frames)
        is_complete = max(by_number) == len(frames)  # A hole would shift the later frames.
        if len(frames) > 1 and first.order >= 2 and are_alike and is_complete:
            shape = (*first.shape, len(frames))
            stacks[name] = Variable(shape, auxiliary=True, frames=frames)
    return stacks | dict(variables)


def stack_source(
    path: Path,
    name: str,
    frames: list[Array],
    variables: Mapping[str, Variable],
    options: ReadOptions,
) -> Source:
    """Return the frames of the stack `name` as an array, with a last axis that counts them.

    Frames in 8-bit colour are read as any other clip, unless the options name axes.
    """
    is_movie = all(frame.dtype == np.uint8 and frame.shape[2:] == _RGB for frame in frames)
    if is_movie and options.tube_axis is None and not options.at:
        return replace(_movie_source(path, frames, options), variables=variables)
    stack = np.stack(frames, axis=-1)
    return array_source(path, stack, options, field=Field(name), variables=variables)


def _movie_source(path: Path, frames: list[Array], options: ReadOptions) -> Source:
    """Return colour frames as a clip."""
    chosen = frame_range(options.frames or slice(None), len(frames), path)
    named = (Frame(f"frame {index}", Page(frames[index])) for index in chosen)
    return stack_frames(path, named, len(chosen), Picture(colour=options.colour))
