"""What stored numbers stand for: their packing, and the values that mark a gap."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.arrays import Array

CF_ATTRIBUTES = ("scale_factor", "add_offset", "_Unsigned", "_FillValue", "missing_value")


def equal_to(block: Array, value: float) -> Array:
    """In the block's own type: float32 holds 1e20 rounded, and uint8 never holds −1."""
    nowhere = np.zeros(block.shape, bool)
    if block.dtype.kind != "f":
        return np.asarray(block == int(value)) if float(value).is_integer() else nowhere
    if math.isnan(value):
        return np.asarray(np.isnan(block))
    with np.errstate(over="ignore"):
        own = block.dtype.type(value)
    # The type's largest value is a common mark, and is often printed with too few digits.
    if abs(abs(value) / (top := float(np.finfo(block.dtype).max)) - 1) < 1e-5:
        return np.asarray((block == math.copysign(top, value)) | ((block == own) & (own < np.inf)))
    lost = (np.isinf(own) and math.isfinite(value)) or (value and not own)
    return nowhere if lost else np.asarray(block == own)


@dataclass(frozen=True)
class Meaning:
    scale: float = 1
    offset: float = 0
    sign: str = ""  # "u" or "i", if integers are meant with that sign
    gaps: tuple[float, ...] = ()  # stored values
    missing: float | None = None  # the user's own mark

    @classmethod
    def of(cls, attributes: Mapping[str, Any]) -> "Meaning":
        """By the CF conventions."""

        def numbers(name: str) -> list[float]:
            found = np.ravel(attributes.get(name, [])).tolist()
            return [float(each) if isinstance(each, str) else each for each in found]

        (scale,), (offset,) = numbers("scale_factor") or [1], numbers("add_offset") or [0]
        sign = {"true": "u", "false": "i"}.get(str(attributes.get("_Unsigned")).lower(), "")
        return cls(scale, offset, sign, (*numbers("_FillValue"), *numbers("missing_value")))

    @property
    def is_packed(self) -> bool:
        return (self.scale, self.offset) != (1, 0)

    def _signed(self, stored: np.dtype[Any]) -> np.dtype[Any]:
        changes = self.sign and stored.kind in "iu"
        return np.dtype(f"{self.sign}{stored.itemsize}") if changes else stored

    def dtype(self, stored: np.dtype[Any]) -> np.dtype[Any]:
        return np.dtype(float) if self.is_packed else self._signed(stored)

    def steps(self, stored: np.dtype[Any]) -> list[str]:
        done = [f"read as {self._signed(stored)}"] * (self._signed(stored) != stored)
        done += [f"multiplied by {self.scale:g}"] * (self.scale != 1)
        return done + [f"shifted by {self.offset:g}"] * (self.offset != 0)

    def apply(self, stored: Array) -> Array:
        """The values that are meant, masked if any is missing."""
        numbers = stored.view(self._signed(stored.dtype))
        values = numbers.astype(float) * self.scale + self.offset if self.is_packed else numbers
        if not self.gaps and self.missing is None:
            return values
        mask = np.zeros(stored.shape, bool)
        for mark in self.gaps:
            mask |= equal_to(stored, mark) | equal_to(numbers, mark)
        if self.missing is not None:
            mask |= equal_to(numbers, self._as_stored(self.missing, numbers.dtype))
        return np.ma.MaskedArray(values, mask) if mask.any() else values

    def _as_stored(self, value: float, dtype: np.dtype[Any]) -> float:
        """A value that unpacking cannot give must be meant as a stored number."""
        if not self.is_packed or not self.scale or math.isnan(value):
            return value
        packed = (value - self.offset) / self.scale
        if dtype.kind not in "iu":
            return packed
        if not np.iinfo(dtype).min - 0.5 < packed < np.iinfo(dtype).max + 0.5:
            return value
        return round(packed) if abs(packed - round(packed)) < 0.05 else packed
