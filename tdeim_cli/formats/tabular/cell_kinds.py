"""Classify a cell as a gap, a number, a time or text, by regular expressions.

Layout detection applies these to a sample. The column parsers then use the same patterns.
"""

import re
from enum import Enum, auto


class CellKind(Enum):
    """What a cell looks like."""

    GAP = auto()  # also an empty cell
    NUMBER = auto()  # perhaps with a unit
    TIME = auto()  # a date, a time of day, or both
    TEXT = auto()


# Gaps

_GAP = re.compile(
    r"[-–—−?*.,_/]*"  # nothing, or only signs: ---, ?, ***
    r"|n[/.]?a\.?|n[/.][edv]\.?|[-+]?nan|nat|null|none|nil|missing|no ?data|<na>|\\n"
    r"|#(n/a|nv|div/0!|value!|num!|ref!|null!|name\?)",  # the errors of spreadsheets
    re.IGNORECASE,
)
# Some agencies mark a gap with these. But a column that has nothing else holds flags.
GAPS_AMONG_NUMBERS = ("M", "MM", "ND")

# Numbers

GROUP_SEPARATORS = "'’ \u00a0\u202f"  # between thousands, beside the point or the comma
OTHER_MARK = {".": ",", ",": "."}


def _number_pattern(mark: str) -> str:
    """Return the pattern of a number that has this decimal mark, if it has any."""
    grouped = rf"[1-9]\d{{0,2}}(?:[{OTHER_MARK[mark]}{GROUP_SEPARATORS}]\d{{3}})+"  # 1,234,567
    digits = rf"(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+"
    return rf"[-+−]?(?:(?:{digits})(?:[eE][-+]?\d+)?|(?i:inf(?:inity)?))"


NUMBER_WITH_MARK = {mark: re.compile(_number_pattern(mark)) for mark in ".,"}
_NUMBER = re.compile(f"{_number_pattern('.')}|{_number_pattern(',')}")

# Units

_SYMBOL = (
    r"[nµμumcdhkMG]?(?:m|g|s|l|L|A|V|W|J|N|Pa|Hz|Wh|VA|var|bar|mol|Ohm|Ω|S|lx)"
    r"|[°º℃] ?[CFKNE]?|[%‰€$£¥CFKht1]|(?:[Dd]eg(?:rees?)?|Grad) ?[CFKT]?|pp[mbt]|psi|rpm|mph|kph"
    r"|kts?|knots|ft|in|inch|lbf?|mi|nmi|mb|mmHg|inHg|dB[Am]?|lux|NTU|PSU|cfs|min|sec|hr|day|counts?"
    r"|(?i:volts?|amps?|watts?|met(?:er|re)s?|seconds?|percent|celsius|kelvin|unitless)"
)
_POWER = r"(?:(?:\^-?|-)[123]|[²³]|(?<=m)[23])?"  # m2 is a unit, but V2 is a name.
_UNIT = rf"(?:{_SYMBOL}){_POWER}(?:[/·* ](?:{_SYMBOL}){_POWER}){{0,3}}"  # kW, °C, m/s, W m-2
UNIT = re.compile(_UNIT)
# The unit of a number cannot begin with a digit, and only a currency may come before it. A star
# after it refers to a footnote, such as "estimated".
NUMBER_WITH_UNIT = re.compile(
    rf"(?P<currency>[€$£¥])?\s?(?P<number>{_NUMBER.pattern})\s?(?P<unit>(?!\d){_UNIT})?[*#]?"
)

# Times

MONTH_NAMES = (  # how they begin in English, German, French, Spanish, Italian and Dutch
    "jan|jän|ene|gen",
    "feb|fév|fev",
    "mar|mär|mrz|mrt|maa",
    "apr|avr|abr",
    "may|mai|mag|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aoû|aou|ago",
    "sep|set",
    "oct|okt|ott",
    "nov",
    "dec|dez|déc|dic",
)
_MONTH = rf"(?:{'|'.join(MONTH_NAMES)})[a-zéû]{{0,7}}\.?"
_DAY = r"\d\d?(?:st|nd|rd|th)?"
_LONG_YEAR = r"(?:1[5-9]|2[0-3])\d\d"
_YEAR = r"(?:\d{4}|\d\d(?![:\d]))"  # Two digits before a colon are an hour.
_MONTH_NUMBER = r"(?:1[0-2]|0?[1-9])"
_DATES = (
    r"\d{4}[-/.年] ?\d\d?[-/.月] ?\d\d?日?",  # 2024-03-31
    rf"\d\d?[-/.] ?\d\d?[-/.] ?{_YEAR}",  # 31.03.2024, 3/31/24, 24-03-31
    rf"{_LONG_YEAR} [01]\d [0-3]\d",  # 2024 03 31
    r"\d\d?/\d\d?(?= \d\d?:)",  # 03/31, as in 03/31 14:00
    rf"{_DAY}[-/. ]*{_MONTH}(?:[-/, ]*{_YEAR})?",  # 31 March 2024, 31MAR24, 31-Mar
    rf"{_MONTH}[-/ ]*{_DAY}[-/, ]+{_YEAR}",  # March 31st, 2024
    rf"{_MONTH}[-/, ]*(?:{_LONG_YEAR}|\d\d?)",  # March 2024, Mar-24, Mar 31
    rf"{_LONG_YEAR}[-/ ]*{_MONTH}(?:[-/ ]\d\d?)?",  # 2024-Mar-31, 2024 March
    rf"{_LONG_YEAR}[-/ ]?(?:Q[1-4]|W\d\d|M\d\d)|Q[1-4][-/ ]?{_LONG_YEAR}",  # 2024Q1, 2024-W13
    rf"{_LONG_YEAR}[-/]{_MONTH_NUMBER}|{_MONTH_NUMBER}[-/]{_LONG_YEAR}",  # 2024-03, 3/2024
    rf"{_LONG_YEAR}\d{{4}}(?=[T _:-]\d\d|$)",  # 20240331, as in 20240331T1400
)
_HALF_DAY = r" ?[ap](?:\.?m\.?)?(?![a-z])"  # but not the start of a zone such as PST or AEST
_TIMES_OF_DAY = (  # the times of day that are recognisable without a date before them
    r"(?:\d{1,5} days?,? )?"  # before the next, as pandas writes a duration
    rf"\d{{1,6}}:\d\d(?::\d\d(?:[.,:]\d+)?)?(?:{_HALF_DAY})?",  # 14:00, 2:00:30.5 pm
    rf"\d\d?\.\d\d\.\d\d(?:[.,]\d+)?(?:{_HALF_DAY})?",  # 14.00.30
    r"\d\d?h\d\d|\d\d? ?[ap]\.?m\.?(?![a-z])",  # 14h00, 2 pm
)
_TIMES_AFTER_DATE = r"\d\d-\d\d-\d\d|\d\d?\.\d\d|\d{6}(?:\.\d+)?|\d{4}|\d\d?h?"  # 14.00, 1400, 14
_ZONE = r"(?:GMT|UTC)? ?[-+]\d\d?(?::?\d\d)?|(?-i:[A-Z]{1,5})"  # +02:00, GMT+0200, Z, CEST
_WEEKDAY = r"[a-zäé]{2,10}\.?,? +"
_DATE = "|".join(_DATES)
_TIME_OF_DAY = "|".join(_TIMES_OF_DAY)
# A cell of a time column, with the optional groups date, time and zone. (?(date)A|B) matches A if
# there was a date, and otherwise B. (?!) matches nothing.
DATETIME = re.compile(
    rf"(?:(?:{_WEEKDAY})??(?P<date>{_DATE})\.?)?"
    r"(?:(?(date)(?:[T _,:@-]+|,? at ))"  # between the date and the time of day
    rf"(?P<time>{_TIME_OF_DAY}|(?(date)(?:{_TIMES_AFTER_DATE})|(?!)))(?: Uhr)?"
    rf"(?: ?(?P<zone>{_ZONE}))??)?"
    r"(?:(?: ?[–/] ?| - | to | bis )\d.*)?"  # the end of an interval, which does not count
    r"(?: ?[(\[].*[)\]]| [a-z]+/[a-z_/]+)?$",  # nor does "(CET/CEST)" or "Europe/Paris"
    re.IGNORECASE,
)
# Orders that `DATETIME` does not match, each with the replacement that puts the date first.
OTHER_ORDERS = {
    # Sun Mar 31 14:00:00 CEST 2024
    re.compile(r"^((?:\w{3} )?\w{3} +\d\d?) (\d\d:\d\d\S*(?: \S+)?) (\d{4})$"): r"\1 \3 \2",
    # 14:00 31/03/2024
    re.compile(r"^(\d\d?:\d\d(?::\d\d)?(?: ?[AP]M)?),? (\d+[-/.]\w+[-/.]\d+)$"): r"\2 \1",
    # 2024033114:00
    re.compile(r"^(\d{8})(\d\d:\d\d)$"): r"\1 \2",
}
LONGEST_VALUE = 100  # characters. Anything longer is text, without trying the patterns.


def kind_of_cell(cell: str) -> CellKind:
    """Classify a cell, which must be stripped of spaces."""
    if len(cell) > LONGEST_VALUE:
        return CellKind.TEXT
    if _NUMBER.fullmatch(cell):
        return CellKind.NUMBER
    if is_gap(cell):
        return CellKind.GAP
    if _is_time(cell):
        return CellKind.TIME
    return CellKind.NUMBER if NUMBER_WITH_UNIT.fullmatch(cell) else CellKind.TEXT


def is_gap(cell: str) -> bool:
    """Return whether a cell is empty, or is a missing-value code such as NA or ---."""
    return _GAP.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """Return whether a cell is only a number, with either decimal mark and any grouping."""
    return _NUMBER.fullmatch(cell) is not None


def is_value(cell: str) -> bool:
    """Return whether a cell looks like a number or a time."""
    return kind_of_cell(cell) in (CellKind.NUMBER, CellKind.TIME)


def with_plain_spaces(cell: str) -> str:
    """Collapse each run of whitespace to one space, as the time patterns expect."""
    return " ".join(cell.split())


def _is_time(cell: str) -> bool:
    """Return whether a cell has the form of a date or a time of day."""
    cell = with_plain_spaces(cell)
    if any(order.match(cell) for order in OTHER_ORDERS):
        return True
    match = DATETIME.match(cell)
    return match is not None and bool(match["date"] or match["time"])
