"""The container of saved results: an .npz of plain arrays with a version. See docs/saved.md."""

import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...base import memory, output
from ...base.errors import InputError
from ..access.metadata import Metadata
from ..access.refusals import damaged, refusing_damage, require_content
from ..arrays.npy import Archive
from ..registry import kind_of
from .hints import HintError, metadata_arrays, metadata_from
from .validation import check_metadata, with_checked_times

# The types that `Saved.get` can ask for, as the letters that `np.dtype.kind` may be.
BOOLEAN = "b"
INTEGER = "iu"
FLOAT = "f"
REAL = BOOLEAN + INTEGER + FLOAT
COMPLEX = "c"
TEXT = "U"
BYTES = "S"

# An array of up to this size is read without asking the system how much memory is free.
SMALL_ARRAY_BYTES = 2**23

_COMMON_ARRAYS = {"format_version", "rows", "selector"}  # Fits and sensors both have these.


def is_saved(path: Path) -> bool:
    """Return whether a file is a saved fit or saved sensors, judging by its arrays' names.

    A file that cannot be read is neither.
    """
    with suppress(InputError), refusing_damage(path):
        if path.is_file() and kind_of(path) == "npz":
            return _COMMON_ARRAYS.issubset(Archive(path).headers)
    return False


def write_arrays(
    path: Path, arrays: dict[str, Any], metadata: Metadata, policy: output.Policy = output.REPLACE
) -> None:
    """Write a result's arrays and then its metadata to a deflated .npz, whole or not at all."""
    output.check_file(path)
    all_arrays = arrays | metadata_arrays(metadata)
    with output.staged_file(path, policy) as staged, staged.open("wb") as file:
        np.savez_compressed(file, **all_arrays)


class Saved:
    """An opened file of a fit or of sensors, whose arrays are checked as they are read."""

    def __init__(self, path: Path) -> None:
        """Read the headers of a saved result's arrays. Raise an InputError for any other file."""
        require_content(path)
        archive = Archive(path) if kind_of(path) == "npz" else None
        if archive is None or "format_version" not in archive.headers:
            raise InputError(f"{path} is not a saved fit. `tdeim compress` and `select` save them.")
        self.path = path
        self._archive = archive

    def __contains__(self, name: str) -> bool:
        """Return whether the file has an array of this name."""
        return name in self._archive.headers

    def axes_of(self, name: str) -> int:
        """Return the number of an array's axes, or 0 if it is absent."""
        return len(self._archive.headers[name].shape) if name in self else 0

    @property
    def holds_sensors(self) -> bool:
        """Whether it contains sensors rather than a fit, which has no array `kind`."""
        return "kind" in self

    def require_version(self, newest: int) -> int:
        """Return the file's format version, or raise an InputError unless it is 1 to `newest`."""
        version = self._archive["format_version"].item()
        if not isinstance(version, int) or version < 1:
            raise damaged(self.path, f"its format version is {version!r}")
        if version > newest:
            raise InputError(
                f"{self.path} has format version {version}, newer than the {newest} that this "
                "tdeim reads. Upgrade tdeim."
            )
        return version

    def get(self, name: str, axes: int, kinds: str) -> Any:
        """Return an array that has this number of axes, or for 0 axes its value as a Python scalar.

        `kinds` is the type that it must have, such as INTEGER. An InputError is raised if the array
        is absent, has another form, is too large for memory, or contains NaN or infinity.
        """
        if name not in self:
            raise damaged(self.path, f"it has no array {name}")
        header = self._archive.headers[name]
        shape = header.shape
        dtype = header.dtype
        if len(shape) != axes or dtype.kind not in kinds:
            raise damaged(self.path, f"{name} has the wrong shape or type")
        if math.prod(shape) * dtype.itemsize > SMALL_ARRAY_BYTES:
            memory.require(shape, dtype, self.path)

        array = self._archive[name]
        if dtype.kind in (FLOAT, COMPLEX) and not np.isfinite(array).all():
            raise damaged(self.path, f"{name} contains NaN or infinity")
        return array if axes else array.item()

    def metadata(self, rows: int, cols: int | None, n3: int) -> Metadata:
        """Return the file's metadata, or raise an InputError unless it fits a tensor of this shape.

        `cols` is None for saved sensors, which accept any number of samples.
        """
        try:
            metadata = metadata_from(
                tube_axis=self.get("tube_axis", axes=0, kinds=INTEGER),
                frame_rate=self.get("frame_rate", axes=0, kinds=FLOAT),
                bit_depth=self.get("bit_depth", axes=0, kinds=INTEGER),
                colour=self.get("colour", axes=0, kinds=BOOLEAN) if "colour" in self else False,
                hints_json=self.get("hints", axes=0, kinds=BYTES) if "hints" in self else b"{}",
            )
            if "tube_axes" in self:
                tube_axes = self.get("tube_axes", axes=1, kinds=INTEGER)
                metadata = replace(metadata, tube_axes=tuple(tube_axes.tolist()))
            check_metadata(metadata, rows, n3)
            if cols is None:
                return metadata.for_other_times()
            return with_checked_times(metadata, (rows, cols, n3))
        except HintError as error:
            raise damaged(self.path, f"its hints {error}") from error

    def require(self, consistent: bool) -> None:
        """Raise an InputError unless a condition that relates the file's arrays holds."""
        if not consistent:
            raise damaged(self.path, "its arrays do not fit together")
