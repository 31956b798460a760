"""What saved results share: an .npz of plain arrays with a version. See docs/saved.md."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...base import memory, output
from ...base.errors import InputError
from ...base.origin import Origin
from ..access.refusals import damaged, refusing_damage, require_content
from ..arrays.npy import Archive
from ..registry import kind_of
from .hints import HintError, origin_arrays, origin_from
from .misfits import check_origin, with_checked_times


def is_saved(path: Path) -> bool:
    with suppress(InputError), refusing_damage(path):
        if path.is_file() and kind_of(path) == "npz":
            return {"format_version", "rows", "selector"} <= set(Archive(path).headers)
    return False


def write_arrays(path: Path, arrays: dict[str, Any], origin: Origin, backup: bool) -> None:
    output.check_file(path)
    arrays = arrays | origin_arrays(origin)
    with output.staged_file(path, backup) as staged, staged.open("wb") as file:
        np.savez_compressed(file, **arrays)


class Saved:
    """Each array is checked as it is read."""

    def __init__(self, path: Path) -> None:
        require_content(path)
        archive = Archive(path) if kind_of(path) == "npz" else None
        if archive is None or "format_version" not in archive.headers:
            raise InputError(f"{path} is not a saved fit. `tdeim compress` and `select` save them.")
        self.path, self._archive = path, archive

    def __contains__(self, name: str) -> bool:
        return name in self._archive.headers

    @property
    def holds_places(self) -> bool:
        """Whether it holds chosen places, and not a fit, which has no array `kind`."""
        return "kind" in self

    def require_version(self, newest: int) -> int:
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
        if name not in self:
            raise damaged(self.path, f"it has no array {name}")
        shape, _, dtype = self._archive.headers[name]
        if len(shape) != axes or dtype.kind not in kinds:
            raise damaged(self.path, f"{name} has the wrong shape or type")
        if math.prod(shape) * dtype.itemsize > 2**23:
            memory.require(shape, dtype, self.path)
        array = self._archive[name]
        if dtype.kind in "fc" and not np.isfinite(array).all():
            raise damaged(self.path, f"{name} holds NaN or infinity")
        return array if axes else array.item()

    def origin(self, rows: int, cols: int | None, tubes: int) -> Origin:
        """Return the file's origin, if it fits a tensor of this shape.

        `cols` is None for saved places, which serve any number of samples.
        """
        try:
            origin = origin_from(
                tube_axis=self.get("tube_axis", 0, "iu"),
                frame_rate=self.get("frame_rate", 0, "f"),
                bit_depth=self.get("bit_depth", 0, "iu"),
                colour="colour" in self and self.get("colour", 0, "b"),
                hints_json=self.get("hints", 0, "S") if "hints" in self else b"{}",
            )
            check_origin(origin, rows, tubes)
            if cols is None:
                return origin.for_other_times()
            return with_checked_times(origin, (rows, cols, tubes))
        except HintError as error:
            raise damaged(self.path, f"its hints {error}") from error

    def require(self, consistent: object) -> None:
        if not consistent:
            raise damaged(self.path, "its arrays do not fit together")
