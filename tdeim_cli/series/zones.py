"""Time zones as offsets from UTC. The machine's own zone and its database play no part."""

import re

from .duration import HOUR, MINUTE

# Hours ahead of UTC. Letters that several zones share have their commonest meaning, as CST and
# BST have, or are left out, as IST is.
_ZONES_BY_HOURS = {
    -10: "HST",
    -9: "AKST",
    -8: "PST AKDT",
    -7: "MST PDT",
    -6: "CST MDT",
    -5: "EST CDT",
    -4: "EDT",
    0: "Z UT UTC GMT WET",
    1: "CET MEZ BST WEST",
    2: "CEST MESZ EET SAST",
    3: "EEST MSK",
    8: "AWST HKT SGT",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
_OFFSET = re.compile(  # +02:00, -0500, GMT+2
    r"(?:GMT|UTC)? ?(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?", re.IGNORECASE
)
LARGEST_OFFSET = 14 * HOUR


def offset_of(zone: str) -> int | None:
    """Return how many microseconds a zone is ahead of UTC, or None if it is not known.

    GMT+0200 is two hours ahead, as browsers and loggers mean it.
    """
    for hours, letters in _ZONES_BY_HOURS.items():
        if zone.upper() in letters.split():
            return int(hours * HOUR)
    match = _OFFSET.fullmatch(zone)
    if match is None:
        return None
    size = int(match["hours"]) * HOUR + int(match["minutes"] or 0) * MINUTE
    if size > LARGEST_OFFSET:
        return None
    return size if match["sign"] == "+" else -size
