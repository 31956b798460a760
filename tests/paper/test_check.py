import csv
import shutil
from pathlib import Path

import pytest

RESULTS = Path(__file__).parents[2] / "results"
ERRORS, PICKS = "image/lena/errors.csv", "image/lena/picks.csv"
CONSTANTS = "synth/synth3/selector_constants.csv"


@pytest.fixture
def check(cli):
    shutil.copytree(RESULTS, "fresh", ignore=shutil.ignore_patterns("*.png", "extra"))

    def run(status=0, only=()):
        flags = ("--only", *only) if only else ()
        return cli("check", "fresh", "--against", RESULTS, *flags, status=status).out

    return run


def edit(name, change):
    path = Path("fresh", name)
    rows = list(csv.DictReader(path.read_text().splitlines()))
    change(rows)
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


def scale(name, row, column, factor):
    edit(name, lambda rows: rows[row].update({column: float(rows[row][column]) * factor}))


@pytest.mark.parametrize(
    ("name", "row", "column", "factor", "status"),
    [
        (ERRORS, 4, "abs_error", 1.001, 1),
        (ERRORS, 70, "rel_error", 1.00001, 1),
        (ERRORS, 4, "abs_error", 1.0000001, 0),
        (ERRORS, 4, "abs_error", float("nan"), 1),
        ("synth/synth3/errors.csv", 14, "rel_error", 1.00001, 1),
        ("refined/suzie/errors.csv", 7, "rel_error", 1.001, 1),
        ("synth/synth3/constants.csv", 3, "eta_p", 1.001, 1),
        ("image/lena/scores.csv", 3, "score", 1.001, 1),
        (CONSTANTS, 3, "eta_p", 1.00001, 1),  # TDEIM's
        (CONSTANTS, 3, "abs_bound", 1.00001, 1),
        (CONSTANTS, 36, "eta_p", 1.001, 0),  # top leverage's, which is 5e15
        (CONSTANTS, 36, "eta_p", 1.1, 1),
        (CONSTANTS, 36, "abs_bound", 0.9, 1),
        (CONSTANTS, 42, "eta_p", float("inf"), 0),  # 4e25, which is singular but for rounding
        (CONSTANTS, 42, "eta_p", 1e-7, 1),
        ("claims/lena/bounds.csv", 3, "cur_bound", 1.00001, 1),
        ("claims/lena/bounds.csv", 3, "projector_error", 1.00001, 1),
        ("claims/lena/randomized.csv", 2, "rel_error", 1.00001, 1),
        ("claims/lena/randomized.csv", 2, "seconds", 50, 0),
        ("mnist/operations.csv", 15, "multiplications", 1.0000001, 1),
        ("timing/table3.csv", 0, "rel_error", 1.001, 1),
        ("timing/table2.csv", 0, "seconds", 50, 0),
        ("timing/table2_picks.csv", 4, "ratio_high", 50, 0),
        ("timing/table3_deim_ranks.csv", 3, "rel_error", 1.001, 1),
        ("timing/table3_draws.csv", 15, "rel_error", 1.001, 1),
        ("synth/synth3/overwritten.csv", 3, "eta_q", 1.001, 1),
        ("selectors/suzie/losses.csv", 1, "slice0_error", 1.001, 1),
        ("mnist/intersection_pairs.csv", 1, "accuracy", 0.99, 1),
        ("optfuncs/table1.csv", 0, "rel_error", 30, 0),
        ("optfuncs/table1.csv", 0, "rel_error", 1e7, 1),
        ("mnist/pairs.csv", 1, "accuracy", 0.999, 0),
        ("mnist/pairs.csv", 1, "accuracy", 0.99, 1),
    ],
)
def test_each_quantity_has_its_tolerance(check, name, row, column, factor, status):
    scale(name, row, column, factor)
    out = check(status)
    assert (f"{name}: " in out and f"{column}: expected" in out) == bool(status)


@pytest.mark.parametrize(("found", "status"), [(1e24, 0), (1e12, 1), ("nan", 1), ("", 1)])
def test_an_infinite_constant_must_stay_huge(check, found, status):
    def replace_last(rows):
        assert rows[-1]["eta_p"] == "inf"
        rows[-1]["eta_p"] = found

    edit(CONSTANTS, replace_last)
    check(status)


def test_an_infinite_bound_beside_huge_constants_may_become_finite(check):
    def make_finite(rows):
        (row,) = (row for row in rows if (row["selector"], row["rank"]) == ("uniform", "10"))
        row["abs_bound"] = 1e13

    edit(CONSTANTS, make_finite)
    check()


@pytest.mark.parametrize("text", ["", "#NUM!", "-1"])
def test_a_reference_with_a_damaged_constant_is_refused(check, cli, text):
    edit(CONSTANTS, lambda rows: rows[3].update(eta_q=text))
    assert "row 5, has no usable eta_q" in cli("check", RESULTS, "--against", "fresh", status=2).err


def test_a_swapped_index_fails_with_file_row_expected_and_found(check):
    def swap(rows):
        rows[0]["index"], rows[1]["index"] = rows[1]["index"], rows[0]["index"]

    edit(PICKS, swap)
    assert f"{PICKS}: selector=tdeim axis=row order=0: index: expected 5, found 174" in check(1)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda: Path("fresh", ERRORS).unlink(), "expected a file"),
        (lambda: Path("fresh", ERRORS).write_text(""), "found none"),
        (lambda: edit(ERRORS, list.pop), "expected a row"),
        (lambda: edit(ERRORS, lambda rows: rows.append(rows[0])), "found several"),
        (lambda: edit(ERRORS, lambda rows: [r.pop("rel_error") for r in rows]), "a column"),
        (lambda: edit("timing/table2.csv", lambda rows: rows[0].update(seconds="")), "nothing"),
    ],
)
def test_whatever_is_missing_fails(check, damage, message):
    damage()
    assert message in check(1)


def test_extra_runs_are_listed_and_pass(check):
    shutil.copytree("fresh/video/suzie", "fresh/extra/foreman")
    assert "extra/foreman/errors.csv" in check()


@pytest.mark.parametrize(("encoding", "delimiter"), [("utf-8-sig", ";"), ("utf-16", "\t")])
def test_files_saved_again_by_a_spreadsheet_compare_the_same(check, encoding, delimiter):
    for path in Path("fresh").rglob("*.csv"):
        text = path.read_text().replace(",", delimiter).replace(".", ",").replace("e-0", "E-0")
        path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert "agree" in check()


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("selector,rank,rel_error\ntdeim,1,0.5", "abs_error"),
        ("selector,rank,abs_error,rel_error\ntdeim,1,,0.5", "abs_error"),
        ("selector,rank,abs_error,rel_error\ntdeim,1,2,#VALUE!", "rel_error"),
        ("selector,rank,abs_error,rel_error,rel_rounding\ntdeim,1,2,0.5,small", "rel_rounding"),
        ("rank,abs_error,rel_error\n1,2,0.5", "selector"),
    ],
)
def test_a_reference_that_cannot_set_an_errors_tolerance_is_bad_input(cli, text, column):
    Path("table1.csv").write_text(text)
    message = cli("check", ".", "--against", ".", status=2).err
    assert f"table1.csv, row 2, has no usable {column}" in message


def test_a_missing_reference_is_bad_input(cli):
    assert "--against" in cli("check", ".", status=2).err


def test_only_checks_just_the_named_items(check):
    shutil.rmtree("fresh/video")
    scale("image/lena/scores.csv", 3, "score", 2)
    assert check(only=["figure7", "table1"]).splitlines() == [f"All 3 files agree with {RESULTS}."]
    assert "image/lena/scores.csv" in check(1, only=["figure7", "figure5"])
    assert "image/lena/scores.csv" in check(1, only=["image"])


@pytest.mark.parametrize(
    ("item", "file"),
    [
        ("figure7", "image/peppers/errors.csv"),
        ("figure4", "synth/synth3/overwritten.csv"),
        ("figure10", "selectors/suzie/losses.csv"),
        ("image", PICKS),
    ],
)
def test_only_still_fails_if_a_table_of_the_item_is_absent(check, item, file):
    Path("fresh", file).unlink()
    assert f"{file}: all: expected a file" in check(1, only=[item])


@pytest.mark.usefixtures("check")
def test_only_needs_an_items_sources_in_the_reference_but_not_its_evidence(cli):
    words = ("check", RESULTS, "--against", "fresh", "--only", "figure4")
    Path("fresh/synth/synth3/overwritten.csv").unlink()  # as in an earlier release's results
    assert "Extra, not compared: synth/synth3/overwritten.csv" in cli(*words).out
    Path("fresh/synth/synth3/constants.csv").unlink()
    assert "Figure 4 cannot be checked" in cli(*words, status=2).err
