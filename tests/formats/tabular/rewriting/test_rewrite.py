"""`tdeim fill` hands a table back with nothing changed but its gaps."""

import csv
import gzip
import re
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.formats.tabular.tables import DAY, HOUR, every, series
from tests.records import weather

COUNT = 72
TIMES = every(HOUR, COUNT)
TRUTH = weather(3, 3).reshape(3, -1).T
GAPS = {(5, 0), (30, 1), (31, 1), (COUNT - 1, 2)}  # as (row, series)
HOLE = "\N{BLACK SQUARE}"


def text_of(above, row, number, below="", order=range(COUNT), end="\n"):
    """Return a table with HOLE for each gap. `row` formats t, i, and the cells a, b and c."""
    lines = []
    for i in order:
        a, b, c = (HOLE if (i, k) in GAPS else number(TRUTH[i, k]) for k in range(3))
        lines.append(row.format(t=TIMES[i], i=i, a=a, b=b, c=c))
    return "\n".join([above, *lines, below]).replace("\n", end)


def filled_cells(template, written):
    """Return what stands in the holes, after asserting that nothing else has changed."""
    match = re.fullmatch("(.*?)".join(map(re.escape, template.split(HOLE))), written)
    assert match, written
    return list(match.groups())


def german(value):
    return f"{value:.1f}".replace(".", ",")


PLAIN = "{:.2f}".format
LAYOUTS = {
    "plain": (text_of("time,a,b,c", "{t},{a},{b},{c}", PLAIN), "", r"\d\d\.\d\d"),
    "no last line end": (text_of("time,a,b,c", "{t},{a},{b},{c}", PLAIN)[:-1], "", r"\d\d\.\d\d"),
    "backward": (
        text_of("time,a,b,c", "{t},{a},{b},{c}", PLAIN, order=range(COUNT)[::-1]),
        "NA",
        r"\d\d\.\d\d",
    ),
    "a logger's": (
        text_of(
            "Station Süd\n\nNr;Zeit;-5 cm;Status;b;c;\n;;°C;;°C;°C;",
            "{i};{t:%d.%m.%Y %H:%M};{a};ok;{b};{c};",
            german,
            "Summe;;1,5;;2,5;3,5;\n",
            end="\r\n",
        ),
        "---",
        r"\d\d,\d",
    ),
    "quoted": (
        text_of(
            '"time","a","note","b","c"',
            '"{t}",{a},"one, ""two""\nthree",{b},{c}',
            '"{:.3f}"'.format,
        ),
        '"NAN"',
        r'"\d\d\.\d{3}"',
    ),
    "comments between": (
        text_of('# a 5" pipe\ntime,a,b,c', '{t},{a},{b},{c}\n# "still\n', PLAIN, end="\r"),
        "-9999",
        r"\d\d\.\d\d",
    ),
    "aligned by spaces": (
        text_of(
            "      date  time       a       b       c",
            "{t:%Y-%m-%d %H:%M}{a}{b}{c} ",
            "{:8.1f}".format,
        ),
        "  -999.0",
        r"    \d\d\.\d",
    ),
    "padded commas": (text_of("time, a, b, c", "{t},{a},{b},{c}", " {:.0f}".format), " ", r" \d\d"),
    "units": (
        text_of("time\ta\tb\tc", "{t}\t{a}\t{b}\t{c}", "{:.1f} °C".format),
        "",
        r"\d\d\.\d °C",
    ),
    "exponents": (
        text_of("time|a|b|c", "{t}|{a}|{b}|{c}", "{:.3E}".format),
        "?",
        r"\d\.\d{3}E\+01",
    ),
    "thousands": (
        text_of("time,a,b,c", "{t},{a},{b},{c}", lambda value: f'"{1000 * value:,.1f}"'),
        "",
        r'"\d\d,\d{3}\.\d"',
    ),
    "signs and zeros": (
        text_of("time,a,b,c", "{t},{a},{b},{c}", "{:+07.2f}".format),
        "",
        r"\+0\d\d\.\d\d",
    ),
    "no times": (text_of("sep=;\na;b;c", "{a};{b};{c}", german), "NA", r"\d\d,\d"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("flags", [(), ("--period", 24)])
def test_only_the_gaps_change_and_they_look_like_their_columns(cli, layout, flags):
    template, mark, pattern = LAYOUTS[layout]
    Path("x.csv").write_bytes(template.replace(HOLE, mark).encode())
    done = cli("fill", "x.csv", *flags, "-o", "y.csv")
    assert "Filled 4 of 4" in done.out
    cells = filled_cells(template, Path("y.csv").read_bytes().decode())
    assert all(re.fullmatch(pattern, cell) for cell in cells), cells
    assert_allclose(series("y.csv").T / (1000 if layout == "thousands" else 1), TRUTH, atol=1.5)


@pytest.mark.parametrize(
    ("encoding", "mark"),
    [
        ("cp1252", ""),
        ("utf-8", "\ufeff"),
        ("utf-16-le", "\ufeff"),
        ("utf-16-be", "\ufeff"),
        ("utf-16-le", ""),
        ("utf-32-be", "\ufeff"),
    ],
)
def test_the_encoding_is_kept(cli, encoding, mark):
    template = mark + LAYOUTS["a logger's"][0] + "\x1a"
    Path("x.csv").write_bytes(template.replace(HOLE, "").encode(encoding))
    cli("fill", "x.csv", "-o", "y.csv")
    assert all(filled_cells(template, Path("y.csv").read_bytes().decode(encoding)))


def test_bytes_of_an_unknown_encoding_are_kept(cli):
    template = text_of("Łódź Ť\ntime,a,b,c", "{t},{a},{b},{c}", PLAIN)
    Path("x.csv").write_bytes(template.replace(HOLE, "").encode("cp1250"))
    cli("fill", "x.csv", "-o", "y.csv")
    assert all(filled_cells(template, Path("y.csv").read_bytes().decode("cp1250")))


def test_a_gzipped_table_comes_back_as_text_and_another_under_its_own_suffix(cli):
    template, _, _ = LAYOUTS["plain"]
    Path("x.csv.gz").write_bytes(gzip.compress(template.replace(HOLE, "").encode()))
    Path("x.dat").write_text(template.replace(HOLE, ""))
    cli("fill", "x.csv.gz", "-o", "y.csv")
    cli("fill", "x.dat", "-o", "y.dat")
    assert all(filled_cells(template, Path("y.csv").read_text()))
    assert Path("y.dat").read_text() == Path("y.csv").read_text()
    assert "no known file type" in cli("fill", "x.csv.gz", "-o", "y.gz", status=2).err
    assert "is the input" in cli("fill", "x.dat", "-o", "x.dat", status=2).err


def test_short_rows_and_rows_of_only_na_are_filled(cli):
    rows = [",".join(map(PLAIN, row)) for row in TRUTH]
    rows[20] = rows[-1] = "NA,NA,NA"
    rows[40] = PLAIN(TRUTH[40, 0])
    Path("x.csv").write_text("\n".join(["a,b,c", *rows]))
    cli("fill", "x.csv", "-o", "y.csv")
    assert_allclose(pd.read_csv("y.csv"), TRUTH, atol=0.5)


def test_one_long_number_does_not_set_the_precision(cli):
    template = text_of("time,a,b,c", "{t},{a},{b},{c}", lambda value: repr(round(float(value), 1)))
    template = re.sub(r"(00:00:00,\d\d\.\d)", r"\g<1>0000000000004", template, count=1)
    Path("x.csv").write_text(template.replace(HOLE, ""))
    cli("fill", "x.csv", "-o", "y.csv")
    assert {len(cell) for cell in filled_cells(template, Path("y.csv").read_text())} == {4}


def test_a_filled_value_is_never_written_as_the_missing_value_code(cli):
    wave = np.round(10 * np.sin(np.arange(120) * np.pi / 12)).astype(int)
    pd.DataFrame({"a": wave}, pd.Index(every(HOUR, 120), name="time")).to_csv("x.csv")
    cli("fill", "x.csv", "--missing", 0, "--everywhere", "-o", "y.csv")
    assert set(abs(pd.read_csv("y.csv").a[wave == 0][1:])) == {1}


def rows_of(name, delimiter):
    with Path(name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, delimiter=delimiter))


@pytest.mark.parametrize(("layout", "delimiter"), [("quoted", ","), ("a logger's", ";")])
def test_tsv_has_the_same_cells_between_tabs_and_goes_back_to_csv(cli, layout, delimiter):
    template, mark, _ = LAYOUTS[layout]
    Path("x.csv").write_bytes(template.replace(HOLE, mark).encode())
    cli("fill", "x.csv", "-o", "y.csv")
    cli("fill", "x.csv", "-o", "y.tsv")
    cli("fill", "y.tsv", "-o", "z.csv")
    assert rows_of("y.tsv", "\t") == rows_of("y.csv", delimiter) == rows_of("z.csv", delimiter)


def test_thousands_stay_thousands_between_tabs(cli):
    Path("x.csv").write_text(
        'date,a\n2024-01-01,"1,200"\n2024-01-02,\n2024-01-04,"1,500"\n2024-01-05,"1,600"'
    )
    cli("fill", "x.csv", "-o", "y.tsv")
    assert_allclose(series("y.tsv"), [[1200, 1300, 1400, 1500, 1600]], rtol=0.15)


def test_a_workbooks_dates_gain_no_time_of_day(cli):
    pd.DataFrame({"date": every(DAY, COUNT), "a": TRUTH[:, 0]}).to_excel("x.xlsx", index=False)
    cli("fill", "x.xlsx", "-o", "y.csv")
    assert rows_of("y.csv", ",")[1][0] == "2023-05-08"


def test_a_new_separator_makes_no_formula(cli):
    template = text_of("x,=1+1\ntime\ta\tb\tc", "{t}\t{a}\t{b}\t{c}", PLAIN)
    Path("x.tsv").write_text(template.replace(HOLE, ""))
    cli("fill", "x.tsv", "-o", "y.csv")
    assert rows_of("y.csv", ",")[0] == ["x,=1+1"]
    Path("x.txt").write_text(text_of("# a b =1+1 c", "{a} {b} @A1 {c}", PLAIN).replace(HOLE, "NA"))
    cli("fill", "x.txt", "-o", "y.tsv")
    header, first, *_ = rows_of("y.tsv", "\t")
    assert (header, first[2]) == (["# a", "b", "'=1+1", "c"], "'@A1")


def test_a_workbook_comes_back_as_csv_of_its_columns_and_its_text_stays_text(cli):
    book = openpyxl.Workbook()
    book.active.append(["Zeit", "-5 cm", "+2 m", "Süd", "note"])
    for i, time in enumerate(TIMES):
        cells = [None if (i, k) in GAPS else round(TRUTH[i, k] - 20, 2) for k in range(3)]
        book.active.append([time, *cells, ["=A1", "-A1", "-2+cmd|x", "-"][i % 4]])
        book.active.cell(i + 2, 5).data_type = "s"
    book.save("x.xlsx")
    cli("fill", "x.xlsx", "-o", "y.csv")
    header, *rows = rows_of("y.csv", ",")
    assert Path("y.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert header == ["Zeit", "-5 cm", "+2 m", "Süd", "note"]
    assert [row[4] for row in rows[:4]] == ["'=A1", "'-A1", "'-2+cmd|x", "-"]
    assert_allclose(np.array([row[1:4] for row in rows], float), TRUTH - 20, atol=0.5)


def test_restore_writes_tsv_and_keeps_a_name_with_a_sign(cli):
    Path("x.csv").write_text(
        text_of("time,-5 cm,=b,c", "{t},{a},{b},{c}", PLAIN).replace(HOLE, "1")
    )
    cli("compress", "x.csv", "--rank", 2, "-o", "fit.npz")
    cli("restore", "fit.npz", "-o", "y.tsv")
    assert rows_of("y.tsv", "\t")[0] == ["time", "-5 cm", "'=b", "c"]


def write_frame(times, values):
    frame = pd.DataFrame(values.round(2), pd.Index(times, name="time"), ["a", "b", "c"])
    frame.to_csv("x.csv")
    return frame


@pytest.mark.parametrize(
    ("times", "period", "row"),
    [
        (every(DAY, 800, datetime(2023, 1, 1)), "1y", 424),  # 29 February
        (sorted([*every(HOUR, 200), TIMES[50] + HOUR / 2]), "1d", 51),
    ],
)
def test_a_row_that_the_cycles_leave_out_comes_back_with_its_gap_filled(cli, times, period, row):
    hours = np.array([(time - times[0]) / (times[1] - times[0]) for time in times])
    truth = 20 + np.sin(hours[:, None] / 9 + [0, 1, 2])
    values = truth.copy()
    values[row, 1] = values[7, 0] = np.nan
    frame = write_frame(times, values)
    assert "Filled 2 of 2" in cli("fill", "x.csv", "--period", period, "-o", "y.csv").out
    back = pd.read_csv("y.csv", index_col=0, parse_dates=True)
    assert list(back.index) == list(frame.index)
    assert_allclose(back, truth, atol=0.05)


def test_both_rows_of_a_repeated_night_hour_come_back(cli):
    hours = pd.date_range("2024-10-26", periods=COUNT, freq="h", tz="Europe/Paris")
    frame = write_frame(hours.tz_localize(None), np.where(np.eye(COUNT, 3, -27), np.nan, TRUTH))
    cli("fill", "x.csv", "-o", "y.csv")
    back = pd.read_csv("y.csv", index_col=0, parse_dates=True)
    assert list(back.index) == list(frame.index)
    assert_allclose(back, TRUTH, atol=0.7)


def test_frames_keeps_only_the_chosen_rows(cli):
    template = text_of("Title\ntime,a,b,c", "{t},{a},{b},{c}", PLAIN)
    Path("x.csv").write_text(template.replace(HOLE, ""))
    cli("fill", "x.csv", "--frames", "10:60", "-o", "y.csv")
    part = text_of("Title\ntime,a,b,c", "{t},{a},{b},{c}", PLAIN, order=range(10, 60))
    assert len(filled_cells(part, Path("y.csv").read_text())) == 2
