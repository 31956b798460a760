import csv
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import tdeim_cli as td
from tdeim_cli.base.table import cell, column, distinct
from tdeim_cli.formats.text.csv_file import read_table
from tests import reference

X = np.random.default_rng(0).normal(size=(9, 8, 3))
RUN = ("run", "tensor", "x.npy", "--rank", 3, "--out", ".", "--selector", "tdeim")
CODE = """
def first(x, rank, rng):
    return range(rank), range(rank)

def broken(x, rank, rng):
    open("no such file")
"""


@pytest.fixture(autouse=True)
def files(isolated):
    np.save("x.npy", X)
    Path("mine.py").write_text(CODE)


def test_a_function_is_repeated_only_if_it_draws():
    def uniform(x, rank, rng):
        return rng.permutation(9)[:rank], range(rank)

    def first(x, rank, rng):
        return range(rank), range(rank)

    study = td.compare(X, 2, selectors=["tdeim", uniform, first], trials=4)
    trials = {row["selector"]: row["trials"] for row in study.errors}
    assert trials == {"tdeim": 1, "uniform-2": 4, "first": 1, "tsvd": 1}
    error = cell(study.errors, "abs_error", selector="first", rank=2)
    assert error == pytest.approx(reference.cur_error(X, [0, 1], [0, 1]))
    assert len(study.plot(Figure().subplots()).lines) == 4


def test_only_a_flag_names_code_and_its_faults_keep_their_traceback(cli):
    cli(*RUN, "mine.py:first", "--format", "pdf", "svg")
    assert distinct(read_table(Path("x/errors.csv")), "selector") == ["tdeim", "first", "tsvd"]
    assert Path("x/errors.pdf").read_bytes().startswith(b"%PDF")
    assert Path("x/scores.svg").is_file()
    assert 'mine.py", line 6, in broken' in cli(*RUN, "mine.py:broken", status=1).err
    Path("c.yaml").write_text("selectors: [mine.py:first]")
    assert "names code" in cli(*RUN, "--config", "c.yaml", status=2).err


@pytest.mark.parametrize(("encoding", "delimiter"), [("utf-16", "\t"), ("cp1252", ";")])
def test_picks_from_elsewhere_are_evaluated_and_their_label_stays_text(cli, encoding, delimiter):
    label = r"=é $\x_1 & 50%"
    rows = [["Selector", "axis", "order", "index"]]
    rows += [
        [name, axis, 3 - k, index]
        for name in (label, "tdeim")
        for axis, side in (("row", (9, 2)), ("col", (1, 4)))
        for k, index in enumerate(side)
    ]
    with Path("p.csv").open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)
    assert "--one-based" in cli(*RUN, "--picks", "p.csv", status=2).err
    cli(*RUN, "--picks", "p.csv", "--one-based")
    errors = read_table(Path("x/errors.csv"))
    expected = [reference.cur_error(X, [1], [3]), reference.cur_error(X, [1, 8], [3, 0])]
    for name in (label, "tdeim-2"):
        assert column(errors, "abs_error", selector=name) == pytest.approx(expected)
    assert f"\n'{label}," in Path("x/errors.csv").read_text(encoding="utf-8")
    assert r"\$\textbackslash{}x\_1 \& 50\%" in Path("x/errors.tex").read_text(encoding="utf-8")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_committed_tables_compile():
    tables = sorted((Path(__file__).parents[2] / "results").rglob("*.tex"))
    assert len(tables) > 20
    body = "\n\n".join(table.read_text(encoding="utf-8") for table in tables)
    Path("all.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    subprocess.run(
        ["pdflatex", "-halt-on-error", "all"], check=True, capture_output=True, input=b""
    )


def test_a_selector_that_exits_with_a_message_has_it_shown(cli):
    np.save("x.npy", X)
    Path("mine.py").write_text("import sys\ndef pick(x, rank, rng): sys.exit('No licence.')")
    assert cli(*RUN, "mine.py:pick", status=1).err.strip() == "No licence."


def test_saving_from_several_threads_leaves_matplotlibs_settings_alone(rng):
    study = td.compare(rng.normal(size=(8, 8, 2)), 2, selectors=["tdeim"])
    study.save("alone")
    with matplotlib.rc_context({"font.size": 17}):
        before = matplotlib.rcParams.copy()
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(study.save, "abcd"))
        assert matplotlib.rcParams.copy() == before
    assert {path.read_bytes() for path in Path().glob("*/errors.png")} == {
        Path("alone/errors.png").read_bytes()
    }


def test_absurdly_many_trials_are_refused(cli):
    assert "from 1 to 100000" in cli("tensor", "hopper", "--trials", 10**9, status=2).err
    with pytest.raises(ValueError, match=r"^trials is 100001"):
        td.compare(np.eye(3), 1, trials=100_001)
    assert td.compare(np.eye(3), 1, selectors=["tdeim"], trials=100_000).errors


@pytest.mark.parametrize("ranks", [[5, 2], (2, 5, 5), np.array([2, 5]), range(2, 6, 3)])
def test_a_list_of_ranks_gives_only_their_rows(ranks):
    study = td.compare(X, ranks)
    assert study.errors == [row for row in td.compare(X, 5).errors if row["rank"] in (2, 5)]
    assert "rank=[2, 5]" in repr(study)


@pytest.mark.parametrize(
    ("ranks", "message"),
    [([], "empty"), ([2, 9], "9 is too large"), ([2, 0], "0 is too small"), ([2.5], "2.5")],
)
def test_a_wrong_list_of_ranks_is_refused(ranks, message):
    with pytest.raises(ValueError, match=message):
        td.compare(X, ranks)


@pytest.mark.parametrize(
    "words", ["x.npy --ranks 5 2", "--ranks 2 5 x.npy", "--ranks 2,5 x.npy", "--ranks=2 5 x.npy"]
)
def test_the_flag_ranks_writes_those_rows_of_the_full_sweep(cli, words):
    cli("run", "tensor", "x.npy", "--rank", 5, "--out", "all")
    cli("run", "tensor", *words.split(), "--out", "some")
    for name in ("errors", "constants"):
        whole = read_table(Path("all/x", f"{name}.csv"))
        some = read_table(Path("some/x", f"{name}.csv"))
        assert some == [row for row in whole if row["rank"] in (2, 5)]
    assert Path("some/x/picks.csv").read_text() == Path("all/x/picks.csv").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--ranks 2 9", "--ranks 9 is too large for x.npy"),
        ("--ranks 2 -1", "--ranks is -1"),
        ("--ranks 2 2.5", "--ranks is '2.5'"),
        ("--ranks 2 --rank 3", "only one of the two"),
    ],
)
def test_wrong_ranks_get_a_message(cli, words, message):
    assert message in cli("run", "tensor", "x.npy", *words.split(), status=2).err


def first_slices(x, rank, rng):
    return range(rank), range(rank)


def test_the_keys_of_a_dict_are_the_labels():
    study = td.compare(X, [3], selectors={"Ours": first_slices, "TDEIM": "tdeim", "B": "tdeim"})
    assert distinct(study.errors, "selector") == ["Ours", "TDEIM", "B", "tsvd"]
    expected = [reference.cur_error(X, range(3), range(3)), *[td.cur(X, 3).abs_error] * 2]
    assert column(study.errors, "abs_error")[:3] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("selectors", "message"),
    [({1: "tdeim"}, "Invalid label"), ({" ": "tdeim"}, "Invalid label"), ({"A": "no"}, "'no'")],
)
def test_a_wrong_dict_is_refused(selectors, message):
    with pytest.raises(ValueError, match=message):
        td.compare(X, 2, selectors=selectors)


def test_every_selector_has_its_own_constants_and_a_note_says_whose_the_others_are(caplog):
    td.compare(X, 3, selectors=[first_slices, "t-qdeim"]).save("out")
    assert "always TDEIM's" in caplog.text
    table = read_table(Path("out/selector_constants.csv"))
    assert list(table[0]) == ["selector", "rank", "eta_p", "eta_q", "abs_bound"]
    assert len(table) == 6
    for row in table:
        u, _, v = td.tsvd(X, row["rank"])
        selector = first_slices if row["selector"] == "first_slices" else row["selector"]
        fit = td.cur(X, row["rank"], selector=selector)
        p, q = (
            np.linalg.norm(np.linalg.inv(reference.circulant(picked)), 2) ** 2
            for picked in (u[fit.rows], v[fit.cols])
        )
        bound = np.sqrt(p + q) * reference.optimal_error(X, row["rank"])
        assert list(row.values())[2:] == pytest.approx([p / 3, q / 3, bound])
        assert fit.abs_error <= bound
