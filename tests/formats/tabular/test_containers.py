"""Workbooks, gzipped tables and other suffixes, and those that are too large."""

import bz2
import gzip
import subprocess
import sys
import tracemalloc
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import tdeim_cli as td
from tdeim_cli.base import memory
from tests.formats.tabular.tables import HOUR, every, random_values, series

TIMES = every(HOUR, 48)
FRAME = pd.DataFrame(random_values(48), pd.Index(TIMES, name="time"), ["a", "b", "c"])


def workbook_of(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


@pytest.mark.parametrize(
    "time_cells",
    [
        lambda t: [t, None],
        lambda t: [t.date(), t.time()],
        lambda t: [(t - HOUR).date(), timedelta(hours=(t - HOUR).hour + 1)],
        lambda t: [(t - HOUR).date(), t.time() if t.hour else datetime(1900, 1, 1)],
    ],
    ids=["one cell", "a date and a time", "hours up to 24", "times up to 24:00"],
)
def test_a_workbook_has_its_own_dates_and_errors(info, time_cells):
    rows = [[*time_cells(t), *row] for t, row in zip(TIMES, FRAME.to_numpy().tolist(), strict=True)]
    rows[3][2] = "#DIV/0!"
    workbook_of([["Date", "Time" if rows[0][1] is not None else None, "a", "b", "c"], *rows]).save(
        "x.xlsx"
    )
    expected = FRAME.to_numpy().T.copy()
    expected[0, 3] = np.nan
    assert_array_equal(series("x.xlsx", period="1d"), expected)
    facts = info(name="x.xlsx")
    assert (facts["format"], facts["span"][0]) == ("xlsx", "2023-05-08T00:00:00")


def test_a_workbook_may_have_the_first_day_of_1900(info):
    FRAME.set_axis(pd.date_range("1900-01-01", periods=48, name="date")).to_excel("x.xlsx")
    assert info(name="x.xlsx")["span"] == ["1900-01-01", "1900-02-17"]


def test_the_largest_sheet_is_taken_unless_another_is_named(caplog):
    with pd.ExcelWriter("x.xlsx") as book:
        FRAME[:4].to_excel(book, sheet_name="trial")
        FRAME.to_excel(book, sheet_name="all")
    assert series("x.xlsx").shape == (3, 48)
    assert "var= selects another: trial" in caplog.text
    assert series("x.xlsx", var="trial").shape == (3, 4)
    with pytest.raises(ValueError, match=r"no sheet 'z'\. Choose from trial, all"):
        series("x.xlsx", var="z")


def test_a_refusal_has_the_row_that_the_spreadsheet_shows():
    spoilt = FRAME.astype(object)
    spoilt.iloc[5, 1] = "err"
    spoilt.to_excel("x.xlsx", startrow=3)
    with pytest.raises(ValueError, match="row 10, has 'err' under b"):
        series("x.xlsx")


@pytest.mark.parametrize("name", ["x.xlsx", "x.csv.gz", "x.log"])
def test_recover_takes_any_container(cli, name):
    FRAME.to_csv("past.csv")
    cli("select", "past.csv", "--period", 6, "--count", 3, "-o", "s.npz")
    (FRAME[3:].to_excel if name.endswith("xlsx") else FRAME[3:].to_csv)(name)
    cli("recover", "s.npz", name, "-o", "all.csv")
    np.testing.assert_allclose(pd.read_csv("all.csv", index_col=0), FRAME[3:])


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("x.parquet", b"PAR1\x15\x00", "a Parquet file"),
        ("x.xls", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0", "an .xls workbook"),
        ("x.csv.bz2", bz2.compress(b"a,b\n1,2\n"), "bzip2.*Unpack it"),
        ("x.json", b'[\n{"a": 1},\n{"a": 2}\n]', "unknown format"),
        ("x.md", b"Some words\nand 2 more", "unknown format"),
    ],
)
def test_another_format_is_refused_as_what_it_is(name, data, message):
    Path(name).write_bytes(data)
    with pytest.raises(ValueError, match=message):
        td.read_tensor(name)


def test_a_zipped_table_is_not_taken_for_arrays():
    FRAME.to_csv("x.csv.zip")
    with pytest.raises(ValueError, match=r"a zip archive, with x\.csv in it\. Unpack it"):
        td.read_tensor("x.csv.zip")


@pytest.fixture
def refusal_in_little_memory(monkeypatch):
    """Return the refusal of a file when 20 MB are free, and see that no more was used."""
    monkeypatch.setattr(memory, "available", lambda: 20_000_000)

    def refusal(name, **options):
        FRAME.to_excel("warm.xlsx")
        td.read_tensor("warm.xlsx")  # Imports are not the reader's memory.
        tracemalloc.start()
        try:
            with pytest.raises(ValueError, match=r"20\.0 MB is available") as caught:
                td.read_tensor(name, **options)
            assert tracemalloc.get_traced_memory()[1] < 20_000_000
        finally:
            tracemalloc.stop()
        return str(caught.value)

    return refusal


def test_too_much_text_is_refused_with_its_true_size(refusal_in_little_memory):
    Path("x.csv").write_bytes(b"a,b\n" + b"1,2\n" * 750_000)
    assert "has 3.0 MB of text" in refusal_in_little_memory("x.csv")
    Path("x.csv.gz").write_bytes(gzip.compress(b"a,b\n") + gzip.compress(b"1,2\n" * 10**6) * 250)
    assert "unpacks to more than 2.0 MB" in refusal_in_little_memory("x.csv.gz")


def test_a_workbook_that_unpacks_too_far_is_refused(refusal_in_little_memory):
    FRAME.to_excel("x.xlsx")
    with zipfile.ZipFile("x.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.bin", b" " * 50_000_000)
    assert "unpacks to 50.0 MB" in refusal_in_little_memory("x.xlsx")


def test_a_workbook_with_one_far_cell_is_refused_with_its_shape(refusal_in_little_memory):
    book = workbook_of([["a", "b"], [1, 2]])
    book.active["XFD1048576"].number_format = "0.0"  # Without content, it takes no memory.
    book.save("x.xlsx")
    assert series("x.xlsx").shape == (2, 1)
    book.active["XFD1048576"] = 1
    book.save("x.xlsx")
    assert "1,048,576 rows × 16,384 columns" in refusal_in_little_memory("x.xlsx")


def test_a_pivot_that_is_too_large_is_refused_with_its_shape(refusal_in_little_memory):
    rows = [f"{time},s{index},1.5" for index, time in enumerate(every(HOUR, 2000))]
    Path("x.csv").write_text("\n".join(["time,site,level", *rows]))
    assert "(2000×2000)" in refusal_in_little_memory("x.csv", by="site")


def test_pandas_is_loaded_only_for_tables():
    np.save("x.npy", np.ones((2, 3, 4)))
    code = (
        "import sys; from tdeim_cli.cli.app import execute; "
        "execute('fill x.npy --period 2 --tube-axis 2 -o y.csv'.split()); "
        "sys.exit('pandas' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    assert Path("y.csv").is_file()
