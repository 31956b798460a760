from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import tdeim_cli as td

X = np.arange(48.0).reshape(2, 6, 4) * 100.25
TIMES = [datetime(2024, 2, 27) + timedelta(hours=6 * k) for k in range(24)]


def lines(form="%Y-%m-%d %H:%M", delimiter=",", number=str):
    rows = [["time", "Süd", "Nord"]]
    rows += [
        [t.strftime(form), *map(number, row)]
        for t, row in zip(TIMES, X.reshape(2, -1).T.tolist(), strict=True)
    ]
    return [delimiter.join(row if form else row[1:]) for row in rows]


def read(rows, encoding="utf-8", period=4):
    Path("x.csv").write_bytes("\r\n".join(rows).encode(encoding))
    return td.read_tensor("x.csv", period=period)


def german(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


@pytest.mark.parametrize(
    "form",
    [
        "",
        "%Y-%m-%dT%H:%M:%SZ",
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M %p",
        "%d.%m.%Y %H:%M",
        "%d-%b-%Y %H:%M",
        "%a %d %B %Y %H:%M",
        "%Y/%m/%d %H:%M",
        "%H:%M",
        "%Y%m%d%H%M",
        "%H",
    ],
)
def test_every_format_of_time(form):
    assert_array_equal(read(lines(form)), X, strict=True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("delimiter", "number"), [(";", german), ("\t", german), (",", lambda v: f'"{v:,}"')]
)
def test_every_way_to_save_it(encoding, delimiter, number):
    header, *rows = lines(delimiter=delimiter, number=number)
    assert_array_equal(
        read(["Flows, 2024", "", header, *rows[:5], delimiter * 2, *rows[5:], ""], encoding), X
    )


def test_disorder_never_shifts_the_cycle(caplog):
    header, *rows = lines("%d/%m/%Y %H:%M")
    x = read([header, *rows[9:23], rows[9], *rows[:3], *rows[4:9]])
    assert_array_equal(x.filled(-1), np.where(np.arange(20).reshape(5, 4) == 3, -1, X[:, :5]))
    for said in (
        "skips 2024-02-27T18:00",
        "row of 2024-02-29T06:00",
        "out of order",
        "last 3 times",
    ):
        assert said in caplog.text


def test_months_are_regular_steps():
    rows = [f"{2020 + k // 12}-{k % 12 + 1:02}-01,{k}" for k in range(24) if k != 5]
    assert read(["month,a", *rows], period=12).filled(5).ravel().tolist() == list(range(24))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2024-02-28 06", "2042-02-28 06", "2042-02-28T06:00.*year"),
        ("2024-02-28 06", "2024-02-28 00", "repeats the time 2024-02-28T00:00"),
        ("2024-02-28 06", "2024-02-28 09", "2024-02-28T09:00.*off the regular"),
        ("2024-02-28 06", "2024-02-30 06", "2024-02-30"),
        (",200.5", ",err", "row 4, has 'err' under Süd"),
        ("Nord", "Süd", "two columns named Süd"),
    ],
)
def test_a_fault_is_named(old, new, message):
    with pytest.raises(ValueError, match=message):
        read([line.replace(old, new) for line in lines()])


def test_a_truly_ambiguous_number_is_refused():
    with pytest.raises(ValueError, match="ambiguous: 1,234"):
        read(["a;b", "1,234;7", "5;6"], period=1)


def test_units_and_remarks_are_ignored():
    header, *rows = lines()
    for units in (",[l/s],[l/s],", ",-,-,"):
        assert_array_equal(read([f"{header},Remarks", units, *(f"{row},seen" for row in rows)]), X)
