from pathlib import Path

import numpy as np
import pytest

import tdeim_cli as td
from tdeim_cli.base.table import cell, distinct, where
from tdeim_cli.core.selectors.registry import SELECTORS
from tdeim_cli.formats.text.csv_file import read_table
from tests import reference

RESULTS = Path(__file__).parents[2] / "results"
X = np.random.default_rng(0).normal(size=(9, 8, 3))
CODE = """
import tdeim_cli as td

@td.basis_selector
def first(u, s, rng):
    return range(u.shape[1])

@td.basis_selector
def broken(u, s, rng):
    raise ValueError("mine")
"""


@pytest.fixture(autouse=True)
def files(isolated):
    np.save("x.npy", X)
    Path("mine.py").write_text(CODE)


def test_a_users_selector_joins_all_of_ours_on_the_users_tensors(cli):
    Path("other").mkdir()
    np.save("other/x.npy", 2 * X)
    cli("run", "selectors", "x.npy", "other/x.npy", "--ranks", 2, 4, "--selector", "mine.py:first")
    table = read_table(Path("runs/selectors/selectors.csv"))
    assert distinct(table, "selector") == [*SELECTORS, "first", "tsvd"]
    for tensor, x in (("x.npy", X), ("x.npy (2)", 2 * X)):
        error = cell(table, "abs_error", tensor=tensor, selector="first", rank=4)
        assert error == pytest.approx(reference.cur_error(x, range(4), range(4)))
    assert "& first &" in Path("runs/selectors/selectors.tex").read_text(encoding="utf-8")
    assert Path("runs/selectors/selectors.png").is_file()


def test_naming_one_of_ours_runs_only_those_named(cli):
    cli("selectors", "x.npy", "--rank", 2, "--selector", "mine.py:first", "uniform")
    table = read_table(Path("runs/selectors/selectors.csv"))
    assert distinct(table, "selector") == ["first", "uniform", "tsvd"]


def test_on_a_tensor_of_the_paper_it_gives_the_reports_errors(cli, real_file):
    real_file("lena.bmp")
    cli("selectors", "lena")
    found = read_table(Path("runs/selectors/lena/errors.csv"))
    committed = read_table(RESULTS / "selectors/lena/errors.csv")
    assert len(found) == len(committed)
    for row in committed:
        error = cell(found, "rel_error", selector=row["selector"], rank=row["rank"])
        assert error == pytest.approx(row["rel_error"])


def test_a_fault_in_a_basis_selector_keeps_its_traceback(cli):
    err = cli("selectors", "x.npy", "--rank", 2, "--selector", "mine.py:broken", status=1).err
    assert "in broken" in err


@pytest.mark.parametrize("has_gaps", [False, True])
def test_timing_takes_any_tensor_and_times_a_users_picks_alone(cli, has_gaps):
    x = X.copy()
    if has_gaps:
        x[2, 3, 1] = np.nan
    np.save("x.npy", x)
    flags = ("--missing", "nan") if has_gaps else ()
    out = cli("timing", "x.npy", "--ranks", 3, "--selector", "tdeim", "mine.py:first", *flags).out
    assert "Paper:" not in out
    errors = read_table(Path("runs/timing/x/table3.csv"))
    expected = td.cur(np.ma.masked_invalid(x), 3).rel_error
    assert cell(errors, "rel_error", selector="tdeim") == pytest.approx(expected)
    assert where(read_table(Path("runs/timing/x/table2_picks.csv")), selector="first", rank=3)


@pytest.mark.parametrize("command", ["timing", "selectors"])
def test_a_tensor_too_small_for_the_default_ranks_gets_a_message(cli, command):
    assert "too large for x.npy" in cli(command, "x.npy", status=2).err


@pytest.mark.usefixtures("small_formulas")
def test_the_formulas_load_by_name_unless_a_file_has_that_name(cli):
    i, j, k = np.ogrid[1:17, 1:26, 1:5]
    assert td.read_tensor("synth3") == pytest.approx((i**3 + j**3 + k**3) ** (-1 / 3))
    x, y = np.meshgrid(np.arange(1, 41), np.arange(1, 41))
    booth = (x + 2 * y - 7) ** 2 + (2 * x + y - 5) ** 2
    assert np.array_equal(td.read_tensor("Booth"), booth.reshape(16, 25, 4, order="F"))
    assert "16×25×4" in cli("info", "synth5").out
    assert "formulas. Give a file" in cli("fill", "synth5", "-o", "filled.npy", status=2).err
    assert "on disk" not in cli("compress", "synth5", "--rank", 2, "-o", "fit.npz").out
    assert td.load("fit.npz").rel_error == pytest.approx(
        td.cur(td.read_tensor("synth5"), 2).rel_error
    )
    Path("x.npy").rename("synth3")
    assert np.array_equal(td.read_tensor("synth3"), X)


@pytest.mark.usefixtures("small_formulas")
def test_a_first_run_with_other_selectors_speaks_of_no_earlier_one(cli):
    assert "earlier run" not in cli("optfuncs", "--selector", "mine.py:first").err
    cli("optfuncs")
    assert "earlier run" in cli("optfuncs", "--selector", "mine.py:first").err
