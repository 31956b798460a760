"""A column of times that are written as text: dates, times of day and zones.

Each cell is cut into those three pieces. A long column has few different ones of each, so these are
parsed once and then spread over the rows.
"""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from ...base.arrays import Array
from ...series.duration import DAY, HOUR, MINUTE, SECOND
from ...series.zones import offset_of
from .calendar_parts import RANGES, BadTimeError, require
from .dates import possible_dates
from .spelling import LONGEST_VALUE, MOMENT, OTHER_ORDERS, with_plain_spaces

ROWS_PER_BLOCK = 2**15  # The pieces of all rows at once would take several times the file's size.

# pandas reads these in one quick pass. They are by far the commonest.
_ISO_FORMATS = {
    len("2024-03-31"): "%Y-%m-%d",
    len("2024-03-31 14:00"): "%Y-%m-%d %H:%M",
    len("2024-03-31 14:00:00"): "%Y-%m-%d %H:%M:%S",
}
_CLOCK = re.compile(  # 14:00:30.5, 2 pm, 140030, 3 days 14:00
    r"(?:(?P<days>\d+) days?,? )?"
    r"(?P<hours>\d+(?=:)|\d\d?)h?"
    r"(?:[-:.]?(?P<minutes>[0-5]\d)(?:[-:.]?(?P<seconds>[0-5]\d|60)(?:[.,:](?P<fraction>\d+))?)?)?"
    r" ?(?P<half>[ap])?\.?m?\.?",
    re.IGNORECASE,
)
_ANY_DATE = "2000-01-01 "


class Moments(NamedTuple):
    """The times of a column as they are written, in microseconds for each row."""

    dates: list[Array]  # since 1970, once for each format that suits them all
    since_midnight: Array
    offsets: Array | None  # from UTC, or None without a zone that is known

    @classmethod
    def of(cls, moments: Array, offsets: Array | None = None) -> "Moments":
        """Return those of microseconds since 1970."""
        since_midnight = moments % DAY
        return cls([moments - since_midnight], since_midnight, offsets)


def read_moments(cells: Array) -> Moments:
    """Read a column of dates, which may have times of day and zones. May raise a BadTimeError."""
    iso_format = _ISO_FORMATS.get(len(cells[0]))
    if iso_format and re.match(r"\d{4}-\d\d-\d\d", cells[0]):
        form = iso_format.replace(" ", cells[0][10:11])  # A T may stand for the space.
        parsed = pd.to_datetime(cells, format=form, errors="coerce", cache=False)
        if parsed.notna().all():
            return Moments.of(parsed.to_numpy("M8[us]").astype(np.int64))

    date, clock, zone = _pieces(cells)
    since_midnight = _since_midnight(clock)
    require(since_midnight <= RANGES["hour"][1] * HOUR)
    return Moments(_dates(date), since_midnight, _offsets(zone, clock))


def read_clocks(cells: Array) -> Moments:
    """Read a column of times of day, or of hours that have passed. Any date in it is ignored."""
    first = MOMENT.match(with_plain_spaces(cells[0]))
    has_date = first and first["date"] and first["clock"]
    # After a date, 18.00.00 can only be a time of day.
    _, clock, zone = _pieces(cells, prefix="" if has_date else _ANY_DATE)
    return Moments([], _since_midnight(clock), _offsets(zone, clock))


def _pieces(cells: Array, prefix: str = "") -> list[Any]:
    """Return the date, the time of day and the zone of each cell, as three Categoricals of text.

    `prefix` is put before each cell. A piece that a cell lacks is "".
    """
    blocks = []
    for start in range(0, len(cells), ROWS_PER_BLOCK):
        codes, distinct = pd.factorize(cells[start : start + ROWS_PER_BLOCK])
        texts = _in_usual_order(
            [prefix + with_plain_spaces(cell[:LONGEST_VALUE]) for cell in distinct]
        )
        pieces = [match.groups("") if match else ("", "", "") for match in map(MOMENT.match, texts)]
        dates, clocks, zones = zip(*pieces, strict=True)
        if "" in dates:
            raise BadTimeError(start + int(np.argmax(codes == dates.index(""))))
        blocks.append([_categorical(piece)[codes] for piece in (dates, clocks, zones)])
    return [union_categoricals(piece) for piece in zip(*blocks, strict=True)]


def _in_usual_order(texts: list[str]) -> list[str]:
    """Return times with their date in front, if the first shows that they have another order."""
    for order, replacement in OTHER_ORDERS.items():
        if order.match(texts[0]):
            return [order.sub(replacement, text) for text in texts]
    return texts


def _categorical(texts: tuple[str, ...]) -> Any:
    """Return texts as a Categorical, whose categories are in the order in which they first come."""
    codes, distinct = pd.factorize(np.array(texts, object))
    return pd.Categorical.from_codes(codes, pd.Index(distinct, dtype=object))


def _dates(date: Any) -> list[Array]:
    """Return each row's date, once for each format that suits them all."""
    try:
        candidates = possible_dates(list(date.categories))
    except BadTimeError as error:
        raise BadTimeError(int(np.argmax(date.codes == error.index))) from None
    return [dates[date.codes] for dates in candidates]


def _since_midnight(clock: Any) -> Array:
    """Return each row's time of day. 24:00 is the end of its day, and so the start of the next."""
    values = np.array([_microseconds(text) for text in clock.categories])[clock.codes]
    require(values >= 0)
    return np.asarray(values)


def _microseconds(clock: str) -> int:
    """Return a time of day in microseconds, 0 for none, and −1 for an impossible one."""
    match = _CLOCK.fullmatch(clock or "0")
    if match is None:
        return -1
    hours = int(match["hours"]) + 24 * int(match["days"] or 0)
    if match["half"] and hours <= 12:
        hours = hours % 12 + (12 if match["half"] in "pP" else 0)
    seconds = float(f"{match['seconds'] or 0}.{match['fraction'] or 0}")
    return hours * HOUR + int(match["minutes"] or 0) * MINUTE + round(seconds * SECOND)


def _offsets(zone: Any, clock: Any) -> Array | None:
    """Return each row's offset from UTC, or None if the times are to be taken as they stand.

    That is so without a zone, and with one zone throughout that is not known.
    """
    names = list(zone.categories)
    offsets = [offset_of(name) for name in names]
    if offsets == [None] or _are_ends_of_intervals(zone, clock):
        return None
    is_known = np.array([offset is not None for offset in offsets])
    require(is_known[zone.codes], "Give every time a zone like +02:00, or none.")
    return np.asarray(np.array(offsets)[zone.codes])


def _are_ends_of_intervals(zone: Any, clock: Any) -> bool:
    """Return whether the "-15:00" of cells like 14:00-15:00 is the end of an interval, and no zone.

    Then each start has an end of its own, which is later unless it passes midnight.
    """
    count = len(zone.categories)
    if count < 2 or count != len(clock.categories):
        return False
    pairs = pd.DataFrame({"start": clock, "end": zone}).drop_duplicates().to_numpy().tolist()
    if len(pairs) != count or not all(end.startswith("-") for _, end in pairs):
        return False
    falls = [_microseconds(end[1:]) < _microseconds(start) for start, end in pairs]
    return sum(falls) <= 1
