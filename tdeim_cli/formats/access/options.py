"""How a file is to be read: what every reader takes. docs/inputs.md describes each option."""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from numbers import Integral
from typing import Any, NamedTuple

from ...base.checks import check_integer
from ...base.errors import InputError, Option
from ...series.duration import Duration, parse_duration
from .metadata import Columns

# Only a guard against absurd numbers. The reader checks the axis against the array itself.
MOST_AXES = 32

_INTEGER = re.compile(r"[-+]?\d+")  # -999
_AXIS_NUMBER = re.compile(r"\s*[-+]?\d+\s*")  # -1, but not a name such as time
_BETWEEN_PAIRS = re.compile(r"(?<=\d),(?=.*=)")  # the comma of level=0,member=3
_FRAME_RANGE = re.compile(r"\s*(\d*)\s*:\s*(\d*)\s*")  # 0:100, 50: or :100
_FRAME_SIZE = re.compile(r"\s*([1-9]\d*)\s*[xX×]\s*([1-9]\d*)\s*")  # 176x144


@dataclass(frozen=True)
class ReadOptions:
    """What the user said about how to read a file.

    `parse_read_options` fills it in, from the command line or the arguments of `read_tensor`.
    `Format.options` in the registry says which formats take `var`, `tube_axis`, `at`, `size`,
    `time`, `columns`, `drop` and `by`.
    """

    # The array to take from a file that has several, or the sheet of a workbook.
    var: str | None = None
    # The number or name of the tube axis, or a tuple of at least two for a tensor of higher order.
    # With a `period`, the one axis is the time axis.
    tube_axis: int | str | tuple[int | str, ...] | None = None
    # Pairs of an axis's number or name and the one index to take of it.
    at: tuple[tuple[int | str, int], ...] = ()
    # The frames or times to keep. Every reader applies it, by `Source.cut` or `frame_range`.
    frames: slice | None = None
    # The width and height of a frame, which a raw .yuv file does not state.
    size: tuple[int, int] | None = None
    # Whether to take the numbers as stored. `tensors.py` then drops the `Encoding` that the file
    # declares, the TIFF reader keeps every band, and a table keeps numbers such as -9999.
    raw: bool = False
    # A missing-value code, which may be NaN. `tensors.py` adds it to the source's `Encoding`.
    missing: float | None = None
    # The same option given as text, which may list several codes. Only tables have such codes.
    missing_texts: tuple[str, ...] = ()
    # The same option given for single columns of a table, as pairs of a name and a code.
    missing_by_column: tuple[tuple[str, float], ...] = ()
    # Whether a clip's R, G and B go along the tubes, frame by frame.
    colour: bool = False
    # The number of times in a cycle, or its duration. `tensors.py` folds the source by it. Before
    # that, the readers of arrays look for a time axis, and the reader of tables for regular times.
    period: int | Duration | None = None
    # The columns of a table that give the time, those that are its series, those to leave out, and
    # the one that names each row's series in a long table.
    time: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    drop: tuple[str, ...] = ()
    by: str | None = None

    # The last three are set by the jobs and the adapters, and not by the user.

    # Whether the gaps are to be filled. A time that a table skips is then a gap even without a
    # period, provided that the other times are regular.
    for_filling: bool = False
    # For new measurements of sensors: the names that their columns may have, which makes those
    # columns series whatever they look like, and the schedule that their times continue.
    training: Columns | None = None
    # Whether an axis that an array calls time is taken as time even without a period. Each cell of
    # its other axes is then a series.
    seeks_time: bool = False


def parse_read_options(
    var: str | None = None,
    tube_axis: object = None,
    frames: object = None,
    size: object = None,
    raw: bool = False,
    missing: object = None,
    colour: bool = False,
    period: object = None,
    time: object = None,
    drop: object = None,
    by: object = None,
    at: object = None,
    columns: object = None,
) -> ReadOptions:
    """Return checked options, from text as on the command line or from Python values."""
    if var is not None and not isinstance(var, str):
        raise InputError(f"var is {var!r}. Give the variable's name as text.")
    if by is not None and not isinstance(by, str):
        raise InputError(f"by is {by!r}. Give one column's name as text.")
    codes = _parse_missing(missing)
    return ReadOptions(
        var=var,
        tube_axis=None if tube_axis is None else _parse_tube_axis(tube_axis),
        at=() if at is None else _parse_at(at),
        frames=None if frames is None else _parse_frames(frames),
        size=None if size is None else _parse_size(size),
        raw=bool(raw),
        missing=codes.number,
        missing_texts=codes.texts,
        missing_by_column=codes.by_column,
        colour=bool(colour),
        period=None if period is None else parse_span(period, "period"),
        time=() if time is None else _parse_columns(time, "time"),
        columns=() if columns is None else _parse_columns(columns, "columns"),
        drop=() if drop is None else _parse_columns(drop, "drop"),
        by=by,
    )


def parse_span(value: object, option: str) -> int | Duration:
    """Return a number of times, which may be given as text, or else a duration."""
    if isinstance(value, timedelta) and value >= timedelta.resolution:
        return Duration(value // timedelta(microseconds=1))
    if not isinstance(value, str):
        return check_integer(value, Option(option), 1)
    if _INTEGER.fullmatch(value.strip()):
        return check_integer(int(value), Option(option), 1)
    duration = parse_duration(value)
    if duration is None:
        raise InputError(
            f"Invalid {Option(option, value)}. Use a duration such as 30min, 12h, 1d, 1w, 3mo or "
            "1y, or a number of rows."
        )
    return duration


def _parse_columns(value: object, option: str) -> tuple[str, ...]:
    """Return the names of columns, of which `value` is one or a collection."""
    names: tuple[Any, ...] = (value,)
    if isinstance(value, Iterable) and not isinstance(value, str):
        names = tuple(value)
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"{option} is {value!r}. Give the columns' names as text.")
    return names


def _parse_tube_axis(value: object) -> int | str | tuple[int | str, ...]:
    """Return one axis, or the several that a sequence or a text such as "2,3" lists."""
    listed = value.split(",") if isinstance(value, str) else value
    items = listed if isinstance(listed, list | tuple) and listed else [value]
    axes = tuple(_parse_axis(item, Option("tube_axis")) for item in items)
    return axes[0] if len(axes) == 1 else axes


def _parse_axis(value: object, name: str | Option) -> int | str:
    """Return an axis's number, which may be given as text, or else its name."""
    if isinstance(value, str) and not _AXIS_NUMBER.fullmatch(value):
        return value
    number = int(value) if isinstance(value, str) else value
    return check_integer(number, name, -MOST_AXES, MOST_AXES)


def _parse_at(value: object) -> tuple[tuple[int | str, int], ...]:
    """Return the axes and indices of a mapping, or of one or more texts such as "level=0"."""
    if isinstance(value, Mapping):
        pairs = list(value.items())
    else:
        texts = value if isinstance(value, list | tuple) else [value]
        pairs = [_split_at(part) for text in texts for part in _BETWEEN_PAIRS.split(str(text))]
    for axis, index in pairs:
        if not isinstance(index, Integral) or isinstance(index, bool):
            raise InputError(
                f"Invalid index {index!r} for the axis {axis} in {Option('at')}. Give an integer."
            )
    name = f"The axis in {Option('at')}"
    return tuple((_parse_axis(axis, name), int(index)) for axis, index in pairs)


def _split_at(text: str) -> tuple[str, int]:
    """Return the axis and the index of "AXIS=INDEX"."""
    axis, _, index = text.rpartition("=")
    if not axis.strip() or not _INTEGER.fullmatch(index.strip()):
        raise InputError(
            f"Invalid {Option('at', text)}. Give an axis's name or number and an index from 0, "
            f"as in {Option('at', {'level': 0})}."
        )
    return axis.strip(), int(index)


class _MissingCodes(NamedTuple):
    """The three forms of the option `missing`, as `ReadOptions` describes them."""

    number: float | None
    texts: tuple[str, ...]
    by_column: tuple[tuple[str, float], ...]


def _parse_missing(value: object) -> _MissingCodes:
    """Return the codes in a value, in a mapping from columns to values, or in a list of values.

    A value may be a text such as "WVHT=99". Of several numbers for all columns, the last counts.
    """
    if isinstance(value, Mapping):
        value = [f"{column}={_parse_code(code)}" for column, code in value.items()]
    items = value if isinstance(value, list) else [] if value is None else [value]
    number = None
    texts: list[str] = []
    by_column = []
    for item in items:
        code = _parse_code(item)
        if not isinstance(code, str):
            number = code
            continue
        for part in _BETWEEN_PAIRS.split(code):
            column, _, text = part.rpartition("=")
            own_code = _parse_code(text)
            if column and not isinstance(own_code, str):
                by_column.append((column.strip(), own_code))
            else:  # Text is a value in no column, so a code for one may as well hold for all.
                texts += [*_listed_texts(part), *([text] if column and text else [])]
    return _MissingCodes(number, tuple(texts), tuple(by_column))


def _parse_code(value: Any) -> float | str:
    """Return a missing-value code as a finite number or NaN, or else as text."""
    with suppress(TypeError, ValueError, OverflowError):
        number = float(value)
        if not math.isinf(number):
            # The largest 64-bit integers, which are common codes, have no float of their own.
            return int(value) if _INTEGER.fullmatch(str(value)) else number
    if isinstance(value, str):  # That includes INF, with which some loggers mark a gap.
        return value.strip()
    raise InputError(f"Invalid {Option('missing', value)}. Give a finite number, or nan.")


def _listed_texts(text: str) -> tuple[str, ...]:
    """Return a text, and the codes that it lists between commas. -999,5 is one number."""
    if not re.search(r"[^-+.,\d]", text):
        return (text,)
    return tuple(dict.fromkeys([text, *map(str.strip, text.split(","))]))


def _parse_frames(value: object) -> slice:
    """Return the slice that "START:STOP", a slice, a range or a pair stands for."""
    ends = _range_ends(value)
    if len(ends) == 2 and all(_is_frame_or_open(end) for end in ends):
        start, stop = ends
        if stop != 0:
            return slice(start, stop)
    raise InputError(
        f"Invalid {Option('frames', value)}. Write a range START:STOP, counted from 0 and without "
        "STOP itself, such as 0:100."
    )


def _range_ends(value: object) -> list[object]:
    """Return a range's unchecked ends, with None for an open one, or [] if it is not a range."""
    if isinstance(value, str):
        match = _FRAME_RANGE.fullmatch(value)
        if match is None:
            return []
        return [int(end) if end else None for end in match.groups()]
    if isinstance(value, slice | range) and value.step in (None, 1):
        return [value.start, value.stop]
    if isinstance(value, tuple | list):
        return list(value)
    return []


def _is_frame_or_open(end: object) -> bool:
    """Return whether an end of a range is a whole number from 0, or None."""
    return end is None or (isinstance(end, Integral) and int(end) >= 0)


def _parse_size(value: object) -> tuple[int, int]:
    """Return the width and height that "WxH" or a pair stands for."""
    text = "x".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    match = _FRAME_SIZE.fullmatch(text)
    if match is None:
        raise InputError(f"Invalid {Option('size', value)}. Write WxH, such as 176x144.")
    width, height = match.groups()
    return int(width), int(height)
