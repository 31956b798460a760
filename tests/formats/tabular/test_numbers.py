"""Numbers, and the ways in which a table marks a gap."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.formats.tabular.tables import series, series_of

USUAL = [12.5, 14.25, 9.5, 11.0, 17.75, 13.5]


def column_of(cells, delimiter=",", **options):
    """Return what becomes of these cells, in the second column of a table."""
    rows = [f"2024-01-{day:02}{delimiter}{cell}" for day, cell in enumerate(cells, start=1)]
    return series_of("\n".join([f"date{delimiter}a", *rows]), **options)[0]


@pytest.mark.parametrize(
    ("cells", "delimiter", "expected"),
    [
        (['"1,200"', '"3,450"'], ",", [1200, 3450]),
        (['"1,200"', "987", '"1,234,567"'], ",", [1200, 987, 1234567]),
        (['"1,200"', '"3,45"'], ",", [1.2, 3.45]),
        (["1,200", "3,450"], ";", [1.2, 3.45]),
        (["1.200", "3.450,5"], ";", [1200, 3450.5]),
        (["1 200,5", "−3", "1'000"], ";", [1200.5, -3, 1000]),
        (["11.5 °C", "", "-2 °C"], ",", [11.5, np.nan, -2]),
        (["16.3*", "7.5", "2#"], ",", [16.3, 7.5, 2]),
        (["45%", "7.5%"], ",", [45, 7.5]),
    ],
)
def test_the_decimal_mark_thousands_and_units(cells, delimiter, expected):
    assert_array_equal(column_of(cells, delimiter), expected)


def test_a_comma_that_is_taken_for_thousands_is_noted(caplog):
    column_of(['"1,200"', "987"])
    assert "1,200 is read as 1200" in caplog.text


def test_the_only_decimal_comma_may_come_late():
    rows = ["7;3"] * 20_000
    rows[12_345] = "7;3,5"
    assert series_of("\n".join(["a;b", *rows]))[1, 12_345] == 3.5


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (
            ["1,5", "2,5", "3.5"],
            "row 4, has '3.5' under a, but other numbers have the decimal mark",
        ),
        (["900 W", "800 W", "1,2 kW"], "row 4, has '1,2 kW'.* the unit W"),
        (["1", "2", "<0,5"], "row 4, has '<0,5' under a.*missing='<0,5'.*drop='a'"),
        (["1", "2", "3", "4s"], "row 5, has '4s'"),
        (["1", "2", "off", "off", "off"], "row 4, has 'off'.*missing='off'"),
    ],
)
def test_a_cell_that_is_not_a_number_is_refused_with_the_option_that_fixes_it(cells, message):
    with pytest.raises(ValueError, match=message):
        column_of(cells, ";")


@pytest.mark.parametrize(
    "gap", ["---", "?", "***", ".", "–", "n/e", "NAN", "#DIV/0!", "MM", " NA "]
)
def test_the_usual_codes_are_gaps(gap):
    assert_array_equal(column_of([gap, 1.5, gap, 2.5, gap]), [np.nan, 1.5, np.nan, 2.5, np.nan])


def test_following_the_advice_declares_every_code():
    cells = [*USUAL, "off", "Bad Input", "Shutdown"]
    with pytest.raises(ValueError, match="missing='off,Bad Input,Shutdown'"):
        column_of(cells, missing="off")
    assert np.isnan(column_of(cells, missing="off,Bad Input,Shutdown")[-3:]).all()
    assert_array_equal(column_of(["5", "2,5", "-7,5"], ";", missing="-7,5"), [5, 2.5, np.nan])


def test_missing_takes_text_even_in_the_first_and_the_last_row():
    x = series_of("a,b\noff,off\n1.5,off\n2,3\noff,off", missing="off")
    assert_array_equal(x, [[np.nan, 1.5, 2, np.nan], [np.nan, np.nan, 3, np.nan]])


@pytest.mark.parametrize("fill", [-999, -9999, -99.9, -999.25, -32768, 9999, 999.9, 1e20])
def test_a_missing_value_code_far_outside_is_missing_unless_raw(caplog, fill):
    assert_array_equal(column_of([*USUAL, fill, ""]), [*USUAL, np.nan, np.nan])
    assert f"{fill:g} far outside" in caplog.text
    assert_array_equal(column_of([*USUAL, fill, ""], raw=True), [*USUAL, fill, np.nan])


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ([-9999, -999, 0, 50_000], [np.nan, np.nan, 0, 50_000]),
        ([-999, -999], [np.nan, np.nan]),
        ([-999, -1200, 300], [-999, -1200, 300]),
        ([-999, -800, 300], [-999, -800, 300]),
        ([999, 1003, 1001, 1002, 1004, 1005], [999, 1003, 1001, 1002, 1004, 1005]),
        ([999, 3], [999, 3]),
    ],
)
def test_a_missing_value_code_is_a_value_where_others_come_near_it(cells, expected):
    assert_array_equal(column_of(cells), expected)


@pytest.mark.parametrize("number", [-200, 99])
def test_another_number_that_repeats_far_outside_is_only_noted(caplog, number):
    cells = [*USUAL, number, number]
    assert_array_equal(column_of(cells), cells)
    assert f"missing={{'a': {number}}}." in caplog.text
    caplog.clear()
    assert_array_equal(column_of(cells, missing=number), [*USUAL, np.nan, np.nan])
    assert "far outside" not in caplog.text


def test_a_switch_or_a_single_spike_gets_no_note(caplog):
    column_of([0, 0, 1, 1, 0, 1, 0, 0])
    column_of([*USUAL, -200])
    assert "far outside" not in caplog.text


@pytest.mark.parametrize("cell", ["inf", "-INF", "1e999"])
def test_an_infinite_cell_is_named_with_a_remedy_that_works(cell):
    with pytest.raises(ValueError, match="row 3, has an infinite value under a") as refusal:
        column_of([1.5, cell, 2.5])
    assert f"missing='{cell}'" in str(refusal.value)
    assert "NaN" not in str(refusal.value)
    np.testing.assert_array_equal(series(missing=cell)[0], [1.5, np.nan, 2.5])
    assert series(frames="2:")[0].tolist() == [2.5]
