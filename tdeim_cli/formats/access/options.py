"""How a file is to be read."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from ...base.checks import check_integer
from ...base.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    var: str | None = None
    tube_axis: int | str | None = None
    frames: slice | None = None
    size: tuple[int, int] | None = None  # width, height
    raw: bool = False
    missing: float | None = None
    colour: bool = False
    period: int | None = None
    pad: bool = False  # an incomplete cycle, in place of leaving it out


def read_options(
    var: str | None = None,
    tube_axis: int | str | None = None,
    frames: object = None,
    size: object = None,
    raw: bool = False,
    missing: object = None,
    colour: bool = False,
    period: int | None = None,
) -> ReadOptions:
    """Checked options, from text as on the command line or from Python values."""
    if var is not None and not isinstance(var, str):
        raise InputError(f"var is {var!r}. Give the variable's name as text.")
    return ReadOptions(
        var,
        None if tube_axis is None else _axis(tube_axis),
        None if frames is None else _frames(frames),
        None if size is None else _size(size),
        bool(raw),
        None if missing is None else _missing(missing),
        bool(colour),
        None if period is None else check_integer(period, "--period", 1),
    )


def _axis(value: int | str) -> int | str:
    if isinstance(value, str) and not re.fullmatch(r"\s*[-+]?\d+\s*", value):
        return value
    return check_integer(int(value) if isinstance(value, str) else value, "--tube-axis", -32, 32)


def _missing(value: Any) -> float:
    with suppress(TypeError, ValueError, OverflowError):
        if not math.isinf(number := float(value)):
            # The largest 64-bit integers, which are common marks, have no float of their own.
            return int(value) if re.fullmatch(r"[-+]?\d+", str(value)) else number
    raise InputError(f"--missing {value} marks nothing. Give a finite number, or nan.")


def _frames(value: object) -> slice:
    ends: list[object] = []
    if isinstance(value, str) and (match := re.fullmatch(r"\s*(\d*)\s*:\s*(\d*)\s*", value)):
        ends = [int(end) if end else None for end in match.groups()]
    elif isinstance(value, slice | range) and value.step in (None, 1):
        ends = [value.start, value.stop]
    elif isinstance(value, tuple | list):
        ends = list(value)
    whole = all(end is None or (isinstance(end, Integral) and int(end) >= 0) for end in ends)
    if len(ends) != 2 or not whole or ends[1] == 0:
        raise InputError(
            f"--frames {value} is not a range. Write START:STOP, counted from 0 and without STOP "
            "itself, such as 0:100."
        )
    return slice(*ends)


def _size(value: object) -> tuple[int, int]:
    text = "x".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    if not (match := re.fullmatch(r"\s*([1-9]\d*)\s*[xX×]\s*([1-9]\d*)\s*", text)):
        raise InputError(f"--size {value} is not a frame size. Write WxH, such as 176x144.")
    return int(match[1]), int(match[2])
