"""The encoding of stored numbers: their packing, missing-value codes and valid range.

To save space, a file may store small integers with a scale and an offset that turn them into the
real values. That is called packing. CF is the set of "Climate and Forecast" conventions, by which
the attributes of a NetCDF variable declare its encoding.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array, double_type

# The attributes that `Encoding.of` reads.
CF_ATTRIBUTES = ("scale_factor", "add_offset", "_Unsigned", "_FillValue", "missing_value")
_SIGN_BY_UNSIGNED = {"true": "u", "false": "i"}

# A float type's largest value is a common missing-value code, often printed with too few digits,
# as in 3.40282e38. A code within this relative distance of it is taken to mean it.
LARGEST_FLOAT_TOLERANCE = 1e-5
# GDAL takes a float for nodata within this relative distance, whatever the type of the cells.
NODATA_TOLERANCE = 4 * float(np.finfo(np.float32).eps)
# Writers also round the largest float32 to as little as 3.4e38.
LEAST_HUGE_NODATA = 3.39e38
# A code that is given unpacked has been rounded too. Packed again, it is taken to mean a stored
# integer if it lies within this distance of one.
PACKED_INTEGER_TOLERANCE = 0.05


class ValidRange(NamedTuple):
    """The lowest and the highest valid number. Either may be infinite."""

    lowest: float
    highest: float

    def __str__(self) -> str:
        """Return them as in "0 to 100" or "from 0"."""
        if self.highest == math.inf:
            return f"from {self.lowest:g}"
        if self.lowest == -math.inf:
            return f"up to {self.highest:g}"
        return f"{self.lowest:g} to {self.highest:g}"

    def exclude(self, numbers: Array) -> Array:
        """Return which numbers lie outside the limits, once those are rounded to their type."""
        with np.errstate(over="ignore"):  # A limit beyond the largest float32 becomes infinite.
            return np.asarray((numbers < self.lowest) | (numbers > self.highest))


@dataclass(frozen=True)
class Encoding:
    """How to turn a file's stored numbers into the values that they stand for.

    A reader fills in what its file declares, and puts that in its `Source`, which applies it to
    every part that is read. In between, `tensors.open_unfolded` adds `missing`, and drops the
    declarations for the `raw` option. The default changes nothing.
    """

    # A value is its stored number × scale + offset. CF and NIfTI declare these.
    scale: float = 1
    offset: float = 0
    # "u" or "i" if the bits of integers are meant as unsigned or as signed, whatever their stored
    # type. CF declares this, as classic NetCDF has no unsigned types.
    sign: str = ""
    # Declared by the file, as stored, such as CF's _FillValue, GeoTIFF's nodata or a table's NaN.
    missing_codes: tuple[float, ...] = ()
    # Whether the codes also match the numbers near them, as GDAL's nodata does.
    is_nodata: bool = False
    # Stored numbers outside these limits are gaps too. CF declares them.
    valid_range: ValidRange | None = None
    # The user's code, from the `missing` option. It is taken as an unpacked value if possible.
    missing: float | None = None

    @classmethod
    def of(cls, attributes: Mapping[str, Any]) -> "Encoding":
        """Return the encoding that a variable's attributes declare by the CF conventions."""
        scales = _attribute_numbers(attributes, "scale_factor")
        offsets = _attribute_numbers(attributes, "add_offset")
        (scale,) = scales or [1]
        (offset,) = offsets or [0]
        unsigned = str(attributes.get("_Unsigned")).lower()
        fill_values = _attribute_numbers(attributes, "_FillValue")
        missing_values = _attribute_numbers(attributes, "missing_value")
        return cls(
            scale=scale,
            offset=offset,
            sign=_SIGN_BY_UNSIGNED.get(unsigned, ""),
            missing_codes=(*fill_values, *missing_values),
        )

    @property
    def is_packed(self) -> bool:
        """Whether the numbers have to be scaled or shifted."""
        return self.scale != 1 or self.offset != 0

    def dtype(self, stored: np.dtype[Any]) -> np.dtype[Any]:
        """Return the type of the values that `apply` makes of numbers of the stored type."""
        return np.dtype(double_type(stored)) if self.is_packed else self.with_sign(stored)

    def steps(self, stored: np.dtype[Any]) -> list[str]:
        """Return a phrase for each thing that `apply` does to numbers of the stored type."""
        phrases = []
        declared_type = self.with_sign(stored)
        if declared_type != stored:
            phrases.append(f"read as {declared_type}")
        if self.scale != 1:
            phrases.append(f"multiplied by {self.scale:g}")
        if self.offset != 0:
            phrases.append(f"shifted by {self.offset:g}")
        return phrases

    def apply(self, stored: Array) -> Array:
        """Return the decoded values, as a masked array if any is missing.

        `stored` must be in the machine's byte order. Its own masked cells, if any, stay missing.
        """
        numbers = self._numbers(stored)
        values = self.unpacked(numbers)
        declares_gaps = self.missing_codes or self.valid_range or self.missing is not None
        if not declares_gaps and not np.ma.is_masked(stored):
            return values

        gaps = self._coded_gaps(stored)
        if self.valid_range:
            gaps |= self.valid_range.exclude(numbers)
        return np.ma.MaskedArray(values, gaps) if gaps.any() else values

    def count_out_of_range(self, stored: Array) -> int:
        """Return how many cells `apply` masks for no other reason than the valid range."""
        if self.valid_range is None:
            return 0
        is_outside = self.valid_range.exclude(self._numbers(stored))
        return int(np.count_nonzero(is_outside & ~self._coded_gaps(stored)))

    def unpacked(self, numbers: Array) -> Array:
        """Return numbers with the scale and the offset applied."""
        if not self.is_packed:
            return numbers
        return numbers.astype(double_type(numbers.dtype)) * self.scale + self.offset

    def with_sign(self, stored: np.dtype[Any]) -> np.dtype[Any]:
        """Return an integer type with the declared sign, and any other type as it is."""
        if self.sign and stored.kind in "iu":
            return np.dtype(f"{self.sign}{stored.itemsize}")
        return stored

    def _numbers(self, stored: Array) -> Array:
        """Return the stored numbers with the declared sign, and without any mask."""
        return np.asarray(stored).view(self.with_sign(stored.dtype))

    def _coded_gaps(self, stored: Array) -> Array:
        """Return which cells are masked already, or equal the file's or the user's codes."""
        numbers = self._numbers(stored)
        gaps = np.ma.getmaskarray(stored).copy()
        for code in self.missing_codes:
            gaps |= near_nodata(numbers, code) if self.is_nodata else equal_to(numbers, code)
            if numbers.dtype != stored.dtype:  # The code may have either sign: −1 or 255, say.
                gaps |= equal_to(np.asarray(stored), code)
        if self.missing is not None:
            gaps |= equal_to(numbers, self._as_stored(self.missing, numbers.dtype))
        return gaps

    def _as_stored(self, value: float, dtype: np.dtype[Any]) -> float:
        """Return the stored number of this type that unpacks to `value`.

        A value beyond all that unpacking can give must be meant as a stored number already.
        """
        if not self.is_packed or not self.scale or math.isnan(value):
            return value
        packed = (value - self.offset) / self.scale
        if dtype.kind not in "iu":
            return packed
        limits = np.iinfo(dtype)
        rounds_into_range = limits.min - 0.5 < packed < limits.max + 0.5
        if not rounds_into_range:
            return value
        nearest = round(packed)
        return nearest if abs(packed - nearest) < PACKED_INTEGER_TOLERANCE else packed


def _attribute_numbers(attributes: Mapping[str, Any], name: str) -> list[float]:
    """Return the numbers in an attribute, which may be absent, one number, several, or text."""
    entries = np.ravel(attributes.get(name, [])).tolist()
    return [float(entry) if isinstance(entry, str) else entry for entry in entries]


def equal_to(numbers: Array, code: float) -> Array:
    """Return which numbers equal a missing-value code, once that is cast to their type.

    So 1e20 matches its rounded self in float32, −1 matches nothing in uint8, and NaN matches NaN.
    """
    if numbers.dtype.kind == "f":
        return _floats_equal_to(numbers, code)
    if numbers.dtype.kind == "c":
        return np.asarray(np.isnan(numbers) if math.isnan(code) else numbers == code)
    if numbers.dtype.kind == "b" and code not in (0, 1):
        # NumPy compares integers with a Python integer of any size, but not booleans.
        return np.zeros(numbers.shape, bool)
    if float(code).is_integer():
        return np.asarray(numbers == int(code))
    return np.zeros(numbers.shape, bool)


def near_nodata(numbers: Array, nodata: float) -> Array:
    """Return which numbers are a nodata value, which may have been stored in another precision.

    The tolerance is GDAL's. And all numbers near the largest float32 count as the same.
    """
    matches = equal_to(numbers, nodata)
    if numbers.dtype.kind != "f" or not math.isfinite(nodata):
        return matches
    least = abs(nodata) * (1 - NODATA_TOLERANCE)
    most = abs(nodata) * (1 + NODATA_TOLERANCE)
    if abs(nodata) >= LEAST_HUGE_NODATA and least <= np.finfo(np.float32).max.item():
        least, most = LEAST_HUGE_NODATA, max(most, np.finfo(np.float32).max.item())
    # As float64, the limits are not rounded to the type of the numbers.
    low, high = np.sort(np.copysign([least, most], nodata))
    return np.asarray(matches | ((numbers >= low) & (numbers <= high) & np.isfinite(numbers)))


def _floats_equal_to(numbers: Array, code: float) -> Array:
    """Return which floats equal a code, once that is rounded to their type."""
    if math.isnan(code):
        return np.asarray(np.isnan(numbers))
    with np.errstate(over="ignore"):
        rounded = numbers.dtype.type(code)

    largest = float(np.finfo(numbers.dtype).max)
    if abs(abs(code) / largest - 1) < LARGEST_FLOAT_TOLERANCE:
        matches = np.asarray(numbers == math.copysign(largest, code))
        # A code just below the lowest value rounds to −∞, which its writer may then have stored.
        if rounded < np.inf:
            matches |= numbers == rounded
        return matches

    # A code that the type cannot hold must not match the infinity or the zero that it became.
    overflowed = np.isinf(rounded) and math.isfinite(code)
    underflowed = rounded == 0 and code != 0
    if overflowed or underflowed:
        return np.zeros(numbers.shape, bool)
    return np.asarray(numbers == rounded)
