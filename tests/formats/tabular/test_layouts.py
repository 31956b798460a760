"""Finding the header and the rows of data."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.formats.tabular.tables import HOUR, every, series, series_of, write

TIMES = every(HOUR, 30)
ABC = ["a", "b", "c"]
TIMED = "{t},{a},{b},{c}"

# Each has its header, its row, and the names of the series.
LAYOUTS = {
    "single spaces": ("t a b c", "{i} {a} {b} {c}", ABC),
    "aligned": ("   t     a     b     c\n  --- ----- ----- -----", "{i:4} {a:6} {b:6} {c:6}", ABC),
    "a rule and no times": ("a     b     c\n----- ----- -----", "{a} {b} {c}", ABC),
    "a header in a comment": ("# from the rig\n# t a b c", "{i} {a} {b} {c}", ABC),
    "a date and a time under one name": ("time a b c", "{t} {a} {b} {c}", ABC),
    "names with spaces": (
        "Time (s)   Air temp   Wind speed   RH (%)",
        "{i}  {a}  {b}  {c}",
        ["Air temp", "Wind speed", "RH (%)"],
    ),
    "spaces and decimal commas": (
        "t a b c",
        lambda t, i, a, b, c: f"{i} {a} {b} {c}".replace(".", ","),
        ABC,
    ),
    "names and units in comments": (
        "#YY  MM DD hh mm a   b   c\n#yr  mo dy hr mn m/s m/s m",
        "{t:%Y %m %d %H} 50 {a} {b} {c}",
        ABC,
    ),
    "R's row names": ('"date","a","b","c"', '"{i}","{t}",{a},{b},{c}', ABC),
    "R's row names and spaces": ('"a" "b" "c"', '"{i}" {a} {b} {c}', ABC),
    "R's row names before a split time": ('"date" "a" "b" "c"', '"{i}" {t} {a} {b} {c}', ABC),
    "times as R's row names": ('"a" "b" "c"', '"{t}" {a} {b} {c}', ABC),
    "two levels": (
        "site,cape,cape,dune\nheight,low,high,low\ntime,,,",
        TIMED,
        ["cape low", "cape high", "dune low"],
    ),
    "merged cells above": (",N,,S\ntime,T,RH,T", TIMED, ["N T", "N RH", "S T"]),
    "one quantity below": ("Price,a,b,c\nTicker,XY,XY,XY\nDate,,,", TIMED, ABC),
    "heights below": ("name,wind,wind,p\nheight,10,80,0", TIMED, ["wind 10", "wind 80", "p 0"]),
    "bare units": ("Time,a,b,c\ns,kN,mm,bar", "{i},{a},{b},{c}", ABC),
    "unknown units": ("Time,a,b,c\nticks,furlong,dram,stone", "{i},{a},{b},{c}", ABC),
    "names that resemble units": (
        "gain,1,1,1\nx,y,z,w\n\nt,V1,V2,V3",
        "{i},{a},{b},{c}",
        ["V1", "V2", "V3"],
    ),
    "units and no times": ("a,b,c\nlbf,inch,furlong", "{a},{b},{c}", ABC),
    "settings, units and statistics": (
        "LOG,st,X1,1234,v2\nTIMESTAMP,RECORD,a,b,c\nTS,RN,Deg C,V,\n,,Avg,Smp,Tot",
        "{t},{i},{a},{b},{c}",
        ABC,
    ),
    "a small table above": ("lat,lon,height,zone\n52.5,13.4,38,0\n\ntime,a,b,c", TIMED, ABC),
    "a date among the settings": ("Start,2023-05-08\n2023-05-08 00:00\ntime,a,b,c", TIMED, ABC),
    "a long preamble": ('Site 4; "upper" part\n' * 300 + "time,a,b,c", TIMED, ABC),
    "a year as the title": ("2024\na,b,c", "{a},{b},{c}", ABC),
    "a remark under the header": ("time,a,b,c\ncalibrated on 3 May,,,", TIMED, ABC),
    "a remark in the first row": (
        "a,b,c,note",
        lambda t, i, a, b, c: f"{a},{b},{c},{'' if i else 'started'}",
        ABC,
    ),
    "a remark without a name": ("time,a,b,c", TIMED + ",provisional", ABC),
    "numbers as names": (",1,3,4", "{i},{a},{b},{c}", ["1", "3", "4"]),
    "a name on two lines": ('time,"a\n(l/s)",b,c', TIMED, ["a\n(l/s)", "b", "c"]),
    "a word that begins a video": ("day,free,b,c", "{i},{a},{b},{c}", ["free", "b", "c"]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_series_and_their_names_are_found(info, layout):
    header, row, names = LAYOUTS[layout]
    expected = write(header, row, TIMES)
    assert_array_equal(series(period=6), expected)
    assert info()["places"] == names


def test_rows_that_are_not_data_are_ignored_with_a_note(caplog):
    expected = write("time,a,b,c", TIMED, TIMES, footer="\nTotal,1,2,3\nMade by rig 7")
    lines = Path("x.csv").read_text().split("\n")
    lines[10:10] = ["  # restart, 5", "time,a,b,c", "sensor swapped, see log,,", ""]
    assert_array_equal(series_of("\n".join(lines), period=6), expected)
    assert "Row 13 of x.csv holds only text" in caplog.text
    assert "no data below row 35, so 'Total'" in caplog.text


@pytest.mark.parametrize(
    ("text", "period", "expected"),
    [
        ("a,b\n1.5,2\nNA,NA\n3,4\nNA,NA", 1, [1.5, np.nan, 3, np.nan]),
        ("a,b\n1.5,2\n\n3,4\n5,6", 3, [1.5, 3, 5]),
        ("a,b\n1.5,2\n,\n3,4\n5,6", 2, [1.5, np.nan, 3, 5]),
        ("a,b\n-,-\n3,-\n5,6", 1, [np.nan, 3, 5]),
        ('a\n""\n1.5\n""\n2.5', 1, [np.nan, 1.5, np.nan, 2.5]),
        ("run,a\nx,1.5\ny,2\nz,4\nTotal,7.5", 1, [1.5, 2, 4]),
        ("a\n1,5\n2\n3,25", 1, [1.5, 2, 3.25]),
    ],
)
def test_without_times_each_row_is_the_next(text, period, expected):
    assert_array_equal(series_of(text, period=period)[0], expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1.5,2.5\n3.5,1.5\n2,1", "has no header"),
        ("x,1.5,2.5\nx,3.5,1.5\nx,2,1", "has no header"),
        ("2024-01-01,1,2\n2024-01-02,3,4", "has no header"),
        ("a,b\nx,y", "no column of numbers"),
        ("time,state\n2024-01-01,on\n2024-01-02,off", r"no column of values, only state \(text"),
        ("a,b\n1,2,5\n2,3,7\n3,4,1", "row 2, has more cells than its header"),
        ("\n\nsep=,\na,b\n1,2\n3,4\n5,6,7\n8,9", "row 7, has more cells than its header"),
        ("time,a,b\n2024-01-01,1,2,3\n2024-01-02,1,2,3", "row 2, has more cells"),
        ("a b c\n1 2 3\n4   6\n7 8 9", "row 3, has fewer cells"),
        ("a,b\nabout 5,2\n3,4\n5,6\n7,8", "row 2, has 'about 5' under a"),
        ("a,b\n1,2\n3,4\n5,6\nerr,NA\n7,8", "row 5, has 'err' under a"),
        ("a,b\n1,2\n3,4\n5,6\nerr,err\n7,8", "row 5, has 'err' under a"),
        ("time,a\n2O24-01-01,1\n2024-01-02,2\n2024-01-03,3", "row 2, has '2O24-01-01' for a time"),
        ('a,b\n1,2\n3,4\n5,6\n"7,8\n9,1', "row 5, opens a quote"),
        ("a,b\n1,2\n3\x007,4\n5,6", "row 3, has '3.7' under a"),
        ("time,,b\n2024-01-01,1,2\n2024-01-02,3,4", "no name in column 1.*drop='1'"),
        ("shop,2024-01,2024-02,2024-03,2024-04\nx,1,2,3,4\ny,5,6,7,8", "across.*Transpose"),
        ("id,2024-01-01,2024-01-02\n17,1,2\n25,5,6", "across the header"),
        ("land,2001,2002,2003,2004\nx,1,2,3,4\ny,5,6,7,8", "across the header"),
    ],
)
def test_a_refusal_names_the_cause_and_the_row(text, message):
    with pytest.raises(ValueError, match=message):
        series_of(text)


def test_a_long_row_far_down_is_not_cut_short():
    rows = ["1.5,2.5"] * 300_000
    rows[262_143] = "1.5,2,5"  # where pandas begins a new block
    with pytest.raises(ValueError, match="row 262145, has more cells"):
        series_of("\n".join(["a,b", *rows]))


@pytest.mark.parametrize(
    "descriptions",
    [
        ["X,51.5,53.25,51.5", "Sensor,T,T,P", "Unit,C,C,mm", "Method,Linear,Linear,Linear"],
        ["Elevation,512,433,610", "Kind,level,level,level", "Owner,state,state,state"],
        [",river,river,river", ",raw,raw,raw", ",checked,checked,checked", ",m,m,m"],
        ["Start,2001-01-01,2001-01-01,2003-05-01", "Sensor,T,T,T", "Method,mean,mean,mean"],
    ],
)
def test_further_rows_of_the_header_may_describe_the_columns(info, descriptions):
    header = "\n".join(["Station,upper,middle,lower", *descriptions])
    values = write(header, "{t:%d.%m.%y %H:%M},{a},{b},{c}", every(HOUR, 30))
    assert_array_equal(series(), values)
    assert info()["places"] == ["upper", "middle", "lower"]
