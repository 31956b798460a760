import csv
from pathlib import Path

import pytest

from tdeim_cli.base.errors import InputError
from tdeim_cli.formats.text.picks_file import read_picks


@pytest.mark.parametrize("index", ["99999999999e9", "-99999999999e9"])
def test_an_index_that_no_integer_array_holds_is_refused_with_its_row(index):
    path = Path("picks.csv")
    path.write_text(f"axis,index\ncol,1\nrow,{index}\n")
    with pytest.raises(InputError, match=f"row 3, has the index {index}, which is out of range"):
        read_picks(path)


def test_a_point_that_may_group_thousands_is_refused_unless_all_indices_have_decimals():
    path = Path("picks.csv")
    path.write_text("axis;index\nrow;999\ncol;1.000\n")
    with pytest.raises(InputError, match=r"row 3, has '1\.000'"):
        read_picks(path)
    path.write_text("axis,index\nrow,999.000\ncol,1.000\n")
    assert read_picks(path)["picks"].cols.tolist() == [1]


@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize("label", ["DEIM (p=3; q=2)", "a|b", "a\tb", "a, b", "a;b|c\td,e"])
def test_a_label_may_hold_any_delimiter(delimiter, label):
    rows = [[label, axis, k, 3 + 5 * k] for axis in ("row", "col") for k in (0, 1)]
    with Path("picks.csv").open("w", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(
            [["selector", "axis", "order", "index"], *rows]
        )
    ((found, picks),) = read_picks(Path("picks.csv")).items()
    assert (found, picks.rows.tolist(), picks.cols.tolist()) == (label, [3, 8], [3, 8])
