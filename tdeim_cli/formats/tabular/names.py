"""Guess a column's role from its name. Callers confirm the guess from the cells."""

import re
from functools import lru_cache

from .cell_kinds import UNIT

# The usual column names for each part of the time. Spaces, signs and anything in brackets are
# ignored. "mm" and "m" are the month in a date, and the minute after an hour.
_NAMES_OF_PARTS = {
    "year": "year yr yy yyyy y jahr année annee año ano anno jaar vuosi 年",
    "quarter": "quarter qtr q quartal trimestre",
    "month": "month mon mo mm m mnth monat mois mes mese maand kk 月",
    "week": "week wk weekofyear kw woche semaine",
    "day": "day dd dy da d dayofmonth tag jour día dia giorno dag pv 日",
    "day of year": "doy yday jday dayofyear julianday jd julian",
    "weekday": "weekday dayofweek dow wday wochentag",
    "season": "season",
    "hour": "hour hr hh h he hourending hourbeginning hourofday hhmm hrmn hourminute time "
    "stunde uhrzeit zeit heure hora ora uur hours 时 時",
    "minute": "minute min mn mi mm m minuto 分",
    "second": "second sec ss sekunde",
    "period": "period interval slot block halfhour settlementperiod tradingperiod",
}
# These often mean a minimum, millimetres, a quality, a discharge or a height instead.
_AMBIGUOUS_PARTS = "min mm m q h d y mo he mi mn sec mon pv hours"
_TIME_WORDS = (
    "time date datenum datetime timestamp stamp ts epoch unix utc gmt elapsed millis seconds datum "
    "zeit uhrzeit fecha hora heure tiempo tijd yyyymm yyyymmdd yyyymmddhh yyyymmddhhmm yearmonth ym"
)
_TIME_UNITS = "s sec secs second seconds ms us µs ns min minutes h hr hours d day days"
# Further names for the time, if it is a first column of plain numbers.
_AXIS_WORDS = "t timestep step index hour day week month monat year"
_COUNTER_WORDS = (
    "# n no nr num number id idx index row line rec recno recnum record rn sample scan seq "
    "sequence counter instant entry obs step frame lfd"
)
_ID_WORDS = (
    "id no nr num number code serial sn station stn site stat logger device sensor meter "
    "gauge location wmo wban usaf"
)


_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]?")
_SAVED_INDEX = re.compile(r"|Unnamed: \d+(\.\d+)?|X(\.\d+)?|\.\.\.1")  # as pandas and R name one


def _words(name: str) -> list[str]:
    """Return a name's words in lower case, without any in brackets: "SiteID (old)" has two."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _BRACKETS.sub(" ", name))
    return re.findall(r"[^\W_]+", spaced.lower()) or name.split()


def _has_measurement_unit(name: str) -> bool:
    """Return whether a name has a bracketed unit that is not a time unit, as "T (°C)" has."""
    units = [unit.strip() for unit in _BRACKETS.findall(name)]
    return any(UNIT.fullmatch(unit) and unit not in _TIME_UNITS.split() for unit in units)


@lru_cache(maxsize=2**16)  # It is called for every column and every part.
def parts_named(name: str) -> tuple[str, ...]:
    """Return the parts of the time that a column of this name may hold, such as ("month",)."""
    if _has_measurement_unit(name):
        return ()
    plain = "".join(word for word in _words(name) if word not in ("utc", "gmt", "local"))
    return tuple(part for part, names in _NAMES_OF_PARTS.items() if plain in names.split())


def is_ambiguous_part(name: str) -> bool:
    """Return whether a name is that of a part of the time, but as often that of a series."""
    return "".join(_words(name)) in _AMBIGUOUS_PARTS.split()


def is_ambiguous_axis(name: str) -> bool:
    """Return whether a name for the time is as often a temperature's or a price's, as T_h is."""
    return _words(name)[0] in ("t", "ts", "index")


def mentions_time(name: str) -> bool:
    """Return whether a name has a word for time in it, as MESS_DATUM and "Run time" have."""
    if _has_measurement_unit(name):
        return False
    return any(
        word in _TIME_WORDS.split() or word.endswith(("time", "date", "stamp", "zeit"))
        for word in _words(name)
    )


def is_date(name: str) -> bool:
    """Return whether a name says that its column holds dates, and not just any time."""
    return "date" in name.lower() or "datum" in name.lower() or "month" in parts_named(name)


def is_time_axis(name: str) -> bool:
    """Return whether a name means only "time", with an optional unit, like t_ms or "Step"."""
    words = _words(name)
    if not words or _has_measurement_unit(name):
        return False
    time_words = f"{_TIME_WORDS} {_AXIS_WORDS}".split()
    further_words = time_words + _TIME_UNITS.split()
    return words[0] in time_words and all(word in further_words for word in words[1:])


def is_saved_index(name: str) -> bool:
    """Return whether a name is empty, or is what pandas or R calls a saved index."""
    return _SAVED_INDEX.fullmatch(name) is not None


def is_counter(name: str) -> bool:
    """Return whether a name is that of a row counter, such as "#", RECORD or entry_id."""
    words = _words(name)
    return is_saved_index(name) or any(word in _COUNTER_WORDS.split() for word in words[-1:])


def is_id(name: str) -> bool:
    """Return whether a name is that of an identifier, such as STN or "Serial No"."""
    return any(word in _ID_WORDS.split() for word in _words(name)[-1:])


def is_surely_id(name: str) -> bool:
    """Return whether a name says whose identifier it is, as station_id does. ID may be Idaho."""
    words = _words(name)
    return len(words) > 1 and words[-1] == "id"


def suggests_series(name: str) -> bool:
    """Return whether a name suggests no time, counter or identifier."""
    return not (parts_named(name) or mentions_time(name) or is_counter(name) or is_id(name))
