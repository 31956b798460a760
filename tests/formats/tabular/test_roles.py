"""Which columns are the time, which are series, and the options that override that."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import tdeim_cli as td
from tests.formats.tabular.tables import DAY, HOUR, every, random_values, series, series_of, write

TIMES = every(HOUR, 60)
SECONDS = [int(pd.Timestamp(time).timestamp()) for time in TIMES]
NOISE = np.random.default_rng(0).integers(0, 24, 60).tolist()


def write_with(name, cells, in_front=False):
    """Write a table of three series and one more column."""
    if in_front:
        header, form = f"{name},time,a,b,c", "{x},{t},{a},{b},{c}"
    else:
        header, form = f"time,a,b,c,{name}", "{t},{a},{b},{c},{x}"
    return write(header, lambda i, **row: form.format(x=cells[i], **row), TIMES)


@pytest.mark.parametrize("in_front", [False, True])
@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Scan", range(1, 61)),
        ("Messung", range(700, 760)),
        ("RECORD", [*range(990, 1020), *range(30)]),
        ("entry_id", range(0, 180, 3)),
        ("Unnamed: 0", range(60)),
        ("Station", [10382] * 60),
        ("weather_id", [800 + value for value in NOISE]),
        ("year", [time.year for time in TIMES]),
        ("Hour", [time.hour for time in TIMES]),
        ("weekday", [time.weekday() for time in TIMES]),
        ("x", SECONDS),
        ("local", [time + 2 * HOUR for time in TIMES]),
        ("Elapsed (min)", [60.0 * index for index in range(60)]),
        ("serial", ["5120-77"] * 60),
        ("state", ["True", "False"] * 30),
        ("remark", ["7" if index == 9 else f"visit {index}" for index in range(60)]),
    ],
)
def test_a_column_that_is_not_a_series_is_ignored(info, name, cells, in_front):
    expected = write_with(name, cells, in_front)
    assert_array_equal(series(), expected)
    facts = info()
    assert facts["places"] == ["a", "b", "c"]
    assert sorted(facts["time_columns"] + facts["passed_over"]) == sorted([name, "time"])


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("NO", NOISE),
        ("ID", NOISE),
        ("Day", NOISE),
        ("min", NOISE),
        ("Station 4", [12] * 60),
        ("rain", [0] * 60),
        ("mm", [0] * 60),
        ("roughness", [0.15] * 60),
        ("ramp", [index / 100 for index in range(60)]),
        ("meter", np.cumsum(NOISE) + 1_600_000_000),
        ("travel time", [value + 0.5 for value in NOISE]),
    ],
)
def test_a_series_that_resembles_a_counter_or_an_id_is_kept(name, cells):
    write_with(name, cells)
    assert_array_equal(series()[3], cells)


@pytest.mark.parametrize(
    ("name", "is_time"),
    [("T (°C)", False), ("T [K]", False), ("T_out", False), ("t (s)", True), ("t_ms", True)],
)
def test_a_rising_first_column_is_the_time_only_by_its_name(info, name, is_time):
    write(f"{name},a,b,c", "{i}.5,{a},{b},{c}", TIMES)
    assert info()["time_columns"] == [name] * is_time


def test_select_never_takes_the_row_counter(cli):
    write("#,time,a,b,c", "{i},{t},{a},{b},{c}", TIMES)
    done = cli("select", "x.csv", "--period", 6, "--count", 3, "-o", "s.npz", "--json")
    assert sorted(json.loads(done.out)["places"]) == ["a", "b", "c"]


def test_info_and_one_note_say_how_the_table_was_understood(cli):
    write("No,Date,Hour,a,b,c,eor", "{i},{t:%Y-%m-%d},{t:%H},{a},{b},{c},eor", TIMES[:48])
    done = cli("info", "x.csv", "--period", "1d")
    assert done.out.splitlines()[-5:] == [
        "time columns:    Date, Hour",
        "step:            1 hour",
        "span:            2023-05-08T00:00:00 to 2023-05-09T23:00:00",
        "series names:    a, b, c",
        "ignored columns: No, eor",
    ]
    (note,) = done.err.splitlines()
    assert note.endswith(
        "x.csv has 3 series (a, b, c) indexed by Date, Hour, from 2023-05-08T00:00:00 to "
        "2023-05-09T23:00:00 in steps of 1 hour. A cycle is 24 times, or 1 day. "
        "Ignored columns: No (a counter), eor (text)."
    )


@pytest.mark.parametrize(
    ("header", "row", "time", "first"),
    [
        ("P,Q,R,S", "{t:%Y,%m,%d,%H}", ["P", "Q", "R", "S"], "2023-05-08T00:00:00"),
        ("P,Q", "{t:%Y%m%d,%H}", ["p,q"], "2023-05-08T00:00:00"),
        ("P,Q,R", "{t:%Y-%m-%d,%H:%M},CET", ["P", "Q", "R"], "2023-05-07T23:00:00"),
        ("hour,day,month,year", "{t:%H,%d,%m,%Y}", ["0", "1", "2", "3"], "2023-05-08T00:00:00"),
        ("depth", "{i}.25", ["depth"], "0.25"),
    ],
)
def test_the_user_names_the_time(info, header, row, time, first):
    expected = write(f"{header},a,b,c", row + ",{a},{b},{c}", TIMES)
    assert_array_equal(series(time=time, period=6), expected)
    assert info("--time", *time)["span"][0] == first


def test_the_user_drops_columns_in_any_command(cli, info):
    expected = write("time,a,b,c", "{t},{a},{b},{c}", TIMES)
    assert_array_equal(series(drop="b"), expected[[0, 2]])
    assert info("--drop", "time", "a")["passed_over"] == ["time", "a"]
    cli("compress", "--drop", "a", "c", "x.csv", "--rank", 1, "-o", "f.npz")
    assert td.load("f.npz").shape == (1, 60, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"drop": "z"}, "drop='z' is not a column of x.csv, which has time, a, b, c"),
        ({"time": "a", "drop": ["a"]}, "a is given to two of"),
        ({"time": ["time", "a", "b", "c"]}, r"row \d, has .* for a time under time, a, b, c"),
        ({"drop": "a,b,c"}, "no column of values"),
        ({"drop": 1}, "names as text"),
        ({"by": "a", "drop": "time"}, "by= needs the times"),
    ],
)
def test_a_wrong_option_is_refused(options, message):
    write("time,a,b,c", "{t},{a},{b},{c}", TIMES)
    with pytest.raises(ValueError, match=message):
        series(**options)


def test_options_for_tables_do_not_apply_to_an_array(caplog):
    np.save("x.npy", np.ones((2, 3, 4)))
    assert td.read_tensor("x.npy", by="site").shape == (2, 3, 4)
    assert "by= does not apply" in caplog.text
    with pytest.raises(ValueError, match="missing='n/e' matches nothing"):
        td.read_tensor("x.npy", missing="n/e")


@pytest.mark.parametrize("keys", [["NA", "ZA"], ["007", "012"]])
def test_a_long_table_is_refused_with_its_key_and_pivoted_by_it(info, keys):
    rows = [
        f"{time},x,{key},{50 + place},{index + 0.5 + 100 * place},{-index * index}"
        for place, key in enumerate(keys)
        for index, time in enumerate(TIMES[place:6], start=place)
    ]
    text = "\n".join(["time,unit,site,lat,no2,o3", *rows])
    with pytest.raises(ValueError, match=r"row 8, repeats .* long table.* by='site'"):
        series_of(text.replace(",51,", ",50,"))
    x = series_of(text, by="site")
    assert_array_equal(x[:2, :2], [[0.5, 1.5], [np.nan, 101.5]])
    facts = info("--by", "site")
    assert facts["places"] == [f"{key} {name}" for name in ("no2", "o3") for key in keys]
    assert facts["passed_over"] == ["unit", "lat"]


@pytest.mark.parametrize(
    ("header", "form"), [("Date,Time", "%Y-%m-%d,%H:%M"), ("year,month,day,hour", "%Y,%m,%d,%H")]
)
def test_a_long_table_that_goes_site_by_site_is_not_taken_for_one_series(header, form):
    rows = [f"{time:{form}},{site},{ord(site)}.5" for site in "AB" for time in TIMES[:48]]
    with pytest.raises(ValueError, match="by='site'"):
        series_of("\n".join([f"{header},site,a", *rows]))


def test_a_long_table_of_years_is_not_taken_for_one_series():
    rows = [f"{land},{year},{year % 7}.{ord(land)}" for land in "ABC" for year in range(2000, 2006)]
    text = "\n".join(["Entity,Year,value", *rows])
    with pytest.raises(ValueError, match="by='Entity'"):
        series_of(text)
    assert series_of(text, by="Entity").shape == (3, 6)


def test_a_name_that_starts_like_a_comment_keeps_its_rows():
    rows = [f"{site},{time},{k}.5" for site in ("#A", "B", "#3") for k, time in enumerate(TIMES)]
    assert series_of("\n".join(["site,time,a", *rows]), by="site").shape == (3, 60)


def test_series_that_alternate_get_a_note(caplog):
    write("time,site,level", lambda t, i, a, b, c: f"{t},{'NES'[i % 3]},{a}", TIMES)
    series()
    assert "If site names the series of each row" in caplog.text


def test_the_series_of_a_long_table_may_be_read_seconds_apart():
    rows = [
        f"{time:%Y-%m-%d %H:%M}:0{k},s{k},{index}.{k}"
        for index, time in enumerate(TIMES[:4])
        for k in (1, 2)
    ]
    x = series_of("\n".join(["time,site,level", *rows]), by="site", period=2)
    assert_array_equal(x, [[0.1, 1.1, 2.1, 3.1], [0.2, 1.2, 2.2, 3.2]])


def test_a_sensor_is_a_series_even_if_its_new_readings_count_up(cli):
    write("time,a,b,c", "{t},{a},{b},{c}", TIMES)
    cli("select", "x.csv", "--period", 6, "--count", 2, "--keep", "a", "b", "-o", "s.npz")
    write("time,a,b", "{t},{i},{b}", TIMES[:12], name="new.csv")
    cli("recover", "s.npz", "new.csv", "-o", "all.csv")
    np.testing.assert_allclose(pd.read_csv("all.csv").a, range(12), atol=1e-9)


def test_recover_places_new_readings_by_their_plain_times(cli):
    write("step,a,b,c", "{i},{a},{b},{c}", TIMES)
    cli("select", "x.csv", "--period", 6, "--count", 1, "--keep", "a", "-o", "s.npz")
    write("step,a", "{t},{a}", range(62, 69), name="new.csv")
    cli("recover", "s.npz", "new.csv", "-o", "all.csv")
    assert pd.read_csv("all.csv").step.tolist() == list(range(62, 69))


def test_recover_tells_apart_names_that_differ_by_a_comment_sign(cli):
    expected = write("time,1,#1,c", "{t},{a},{b},{c}", TIMES)
    cli("select", "x.csv", "--period", 6, "--count", 1, "--keep", "#1", "-o", "s.npz")
    cli("recover", "s.npz", "x.csv", "-o", "all.csv")
    np.testing.assert_allclose(pd.read_csv("all.csv")["#1"], expected[1])


def test_sensors_that_were_saved_with_plain_times_and_a_comment_sign_still_recover(cli):
    """Commit 8272819 took 230508 for a plain number, and kept the # of a header."""
    times = range(230501, 230531)
    write("step,b,# a", "{t},{b},{a}", times)
    cli("select", "x.csv", "--period", 5, "--count", 1, "--keep", "# a", "-o", "s.npz")
    expected = write("# a,Date", "{a},{t}", times[2:12], name="new.csv")
    cli("recover", "s.npz", "new.csv", "-o", "all.csv")
    np.testing.assert_allclose(pd.read_csv("all.csv")["# a"], expected[0])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("year,month,day,hour", "{t:%Y,%m,%d,%H},{a},{b},{c}"),
        ("Date,Time", "{t:%Y-%m-%d} 00:00:00,{t:%H:%M},{a},{b},{c}"),
        ("Date,Time", lambda t, i, a, b, c: f"{'' if t.hour else t.date()},{t:%H:%M},{a},{b},{c}"),
    ],
)
def test_a_time_in_several_columns_is_written_so_that_it_reads_back(cli, header, row):
    expected = write(f"{header},a,b,c", row, TIMES)
    cli("compress", "x.csv", "--period", 6, "--rank", 3, "-o", "fit.npz")
    cli("restore", "fit.npz", "-o", "y.csv")
    assert Path("y.csv").read_text().startswith("time,a,b,c\n2023-05-08T00:00,")
    np.testing.assert_allclose(series("y.csv", period="6h"), expected)


def test_stray_commas_at_the_ends_of_the_lines_are_no_column():
    def row(t, i, a, b, c):
        return f"{t};{a};{b};{c};;" + "," * (9 if i == 777 else i % 2)

    expected = write("time;a;b;c;;", row, every(HOUR, 1000))
    assert_array_equal(series(), expected)


@pytest.mark.parametrize("name", ["T_h", "T_s", "T_min", "Ts", "T (h)"])
@pytest.mark.parametrize(
    "temperatures",
    [random_values(40)[:, 0], np.append(np.geomspace(20, 90, 34), np.geomspace(80, 50, 6))],
    ids=["noise", "heating, then cooling"],
)
def test_a_temperature_that_is_named_like_a_time_is_a_series(name, temperatures):
    write(f"{name},a,b,c", "{t},{a},{b},{c}", temperatures.round(2))
    assert_array_equal(series()[0], temperatures.round(2))


@pytest.mark.parametrize(
    "hours",
    [np.geomspace(1, 99, 40), np.arange(40)[::-1], np.arange(40) % 10, np.arange(40) * 7 % 40],
    ids=["uneven", "falling", "restarting", "shuffled"],
)
def test_values_can_bear_out_such_a_name(info, hours):
    write("t_h,a,b,c", "{t},{a},{b},{c}", hours)
    assert info()["time_columns"] == ["t_h"]


@pytest.mark.parametrize(
    ("header", "row", "time_columns"),
    [
        ("Year,Q", lambda i: f"{1980 + i},{1 + (i % 7 == 3)}", ["Year"]),
        ("Year,m", lambda i: f"{1980 + i},{1 + i * i % 11}", ["Year"]),
        ("date,h", lambda i: f"{1980 + i}-01-01,5", ["date"]),
        ("d,h", lambda i: f"{1 + i * i % 13},{i * 7 % 23}", []),
        ("Year,Q", lambda i: f"{1980 + i // 4},{1 + i % 4}", ["Year", "Q"]),
        ("d,h", lambda i: f"{1 + i // 24},{i % 24}", ["d", "h"]),
    ],
)
def test_a_letter_names_a_part_of_the_time_only_if_its_values_agree(
    info, header, row, time_columns
):
    write(f"{header},a,b,c", lambda t, i, a, b, c: f"{row(i)},{a},{b},{c}", range(40))
    facts = info()
    assert facts["time_columns"] == time_columns
    assert len(facts["places"]) == 5 - len(time_columns)


def test_columns_settles_which_are_the_series(cli, info):
    def row(t, i, a, b, c):
        return f"{i / 2},{t:%F},{i},{'' if i == 5 else a},{'err' if i == 3 else b},{c}"

    values = write("time,date,No,a,b,c", row, every(DAY, 20))
    assert_array_equal(series(columns=["c", "no", "time"]), [values[2], range(20), np.r_[:10:0.5]])
    facts = info("--columns", "c", "a")
    assert (facts["places"], facts["time_columns"]) == (["c", "a"], ["date"])

    cli("fill", "x.csv", "--columns", "a,c", "-o", "filled.csv")
    filled = Path("filled.csv").read_text()
    assert ",err," in filled
    assert ",," not in filled


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "z"}, "columns='z' is not a column of x.csv, which has date, state, a"),
        ({"columns": "state"}, "state in x.csv holds text"),
        ({"columns": "a", "drop": "a"}, "a is given to two of"),
    ],
)
def test_columns_must_name_numbers_that_have_no_other_role(options, message):
    write("date,state,a,b,c", "{t:%F},ok,{a},{b},{c}", every(DAY, 20))
    with pytest.raises(ValueError, match=message):
        series(**options)
