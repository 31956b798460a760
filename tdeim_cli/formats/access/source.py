"""A tensor in a file: its shape and type are known, and any part of it can be read."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ...base import memory
from ...base.arrays import Array, Shape, Tensor
from ...base.checks import check_finite
from ...base.errors import InputError
from ...base.origin import Origin, Picture
from .packing import Meaning
from .refusals import refusing_damage


class Stored(Protocol):
    """An array, in memory or on disk, that takes one slice for each axis."""

    @property
    def shape(self) -> tuple[int, ...]: ...
    @property
    def dtype(self) -> np.dtype[Any]: ...
    def __getitem__(self, index: tuple[slice, ...], /) -> Array: ...


@dataclass(frozen=True)
class Variable:
    """One of the arrays that a file holds."""

    shape: tuple[int, ...] = ()
    indirect: bool = False  # in a struct or cell, or behind a link
    logical: bool = False
    auxiliary: bool = False  # coordinates, or a second name for another variable
    unread: str = ""  # why it was not understood

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def order(self) -> int:
        """The number of axes that count."""
        long = sum(side > 1 for side in self.shape)
        return 3 if long == 2 < len(self.shape) else long


def frame_range(frames: slice, count: int, path: Path) -> range:
    chosen = range(count)[frames]
    if not chosen or (frames.stop or 0) > count:
        raise InputError(
            f"{path} has {count} frames, and the range {frames.start or 0}:{frames.stop or ''} "
            f"is not within them. Choose --frames within 0:{count}."
        )
    return chosen


@dataclass(frozen=True)
class Source:
    """`axes` are the stored axes of the rows, the columns and, but for a matrix, the tubes."""

    path: Path
    stored: Stored
    axes: tuple[int, ...]
    origin: Origin = field(default_factory=Origin)
    tubes: range | None = None  # the part in use
    meaning: Meaning = field(default_factory=Meaning)
    variables: Mapping[str, Variable] = field(default_factory=dict)  # all that the file holds
    time_axis: int | None = None  # as in Fold, of an array that is about to be folded
    ndim = 3

    @property
    def shape(self) -> Shape:
        rows, cols, tubes, *_ = (*(self.stored.shape[axis] for axis in self.axes), 1)
        return rows, cols, tubes if self.tubes is None else len(self.tubes)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.meaning.dtype(self.stored.dtype.newbyteorder("="))

    def __getitem__(self, index: tuple[slice, ...]) -> Tensor:
        if self.tubes is not None:
            part = self.tubes[index[2]]
            index = (*index[:2], slice(part.start, part.stop))
        wanted = dict(zip(self.axes, index, strict=False))
        count = len(self.stored.shape)
        with refusing_damage(self.path):
            block = self.stored[tuple(wanted.get(axis, slice(None)) for axis in range(count))]
        block = block.transpose(*self.axes, *(a for a in range(count) if a not in self.axes))
        native = block.astype(block.dtype.newbyteorder("="), copy=False)
        return self.meaning.apply(native.reshape((*block.shape, 1)[:3]))

    def cut(self, frames: slice | None) -> "Source":
        """Return the part with just these tubes, or the whole for None."""
        if frames is None:
            return self
        tubes = frame_range(frames, self.shape[2], self.path)
        return replace(self, tubes=tubes, origin=self.origin.cut(tubes))

    def values(self) -> Tensor:
        if not isinstance(self.stored, np.ndarray):
            memory.require(self.shape, self.dtype, self.path)
        return self[:, :, :]

    def read(self) -> Tensor:
        check_finite(tensor := self.values(), str(self.path))
        return tensor


def clip_source(path: Path, frames: Stored, picture: Picture) -> Source:
    """Return frames × height × width as the tensor height × width × frames."""
    return Source(path, frames, (1, 2, 0), Origin(picture=picture))
