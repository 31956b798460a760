import shutil
from pathlib import Path

import pytest

from tdeim_cli.base.table import cell, column
from tdeim_cli.jobs import reproduce
from tdeim_cli.paper import verdicts
from tdeim_cli.paper.items import paper_items
from tdeim_cli.paper.page import render
from tdeim_cli.report.tables import Results
from tdeim_cli.studies import settings

RESULTS = Path(__file__).parents[2] / "results"
COMMITTED = Results(RESULTS, RESULTS)


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*.*")}


@pytest.fixture
def earlier(monkeypatch):
    """A copy of the committed results, and the formula tensors made small."""
    real = settings.shipped

    def small(name):
        values = real(name)
        return values | {"trials": 1} | ({"shape": [16, 25, 4]} if "shape" in values else {})

    monkeypatch.setattr(settings, "shipped", small)
    return contents(shutil.copytree(RESULTS, Path("results")))


def test_without_data_the_rest_runs_and_earlier_results_stay(cli, earlier):
    out, now = cli("reproduce").out, contents(Path("results"))
    assert "Figure 5, Figure 6, Figure 7, Figure 8, Figure 9, Figure 10, Figure 11." in out
    assert all(f"{name} is not available" in out for name in ("lena", "suzie", "mnist"))
    for name in ("image/lena/errors.csv", "figure07.png", "mnist/pairs.csv"):
        assert now[name] == earlier[name]
    assert now["synth/synth3/errors.csv"] != earlier["synth/synth3/errors.csv"]
    assert b"kept from an earlier run" in now["README.md"]
    assert now.keys() == earlier.keys()
    cli("reproduce", "--strict", "--out", "new", status=1)
    assert "Verdict: not run" in Path("new/README.md").read_text(encoding="utf-8")


def test_an_interrupted_run_leaves_the_earlier_results_whole(earlier, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(reproduce.run, "study", interrupt)
    with pytest.raises(KeyboardInterrupt):
        reproduce.reproduce(Path("results"))
    assert contents(Path("results")) == earlier


def test_the_committed_page_is_what_the_committed_tables_give():
    items, claims = paper_items()
    names = [f"Figure {n}" for n in range(1, 12)] + [f"Table {n}" for n in range(1, 4)]
    assert [item.name for item in items] == names
    assert all((RESULTS / item.picture).is_file() for item in items[:11])
    page = (RESULTS / "README.md").read_text(encoding="utf-8")
    if "## Extra run" in page or "kept from an earlier run" in page:
        pytest.skip("results/ was last written with other data than the committed run's")
    assert page == render(items, claims, COMMITTED, [])


def test_the_committed_tables_match_the_paper_where_it_can_be_matched():
    table3 = column(COMMITTED["timing/table3"], "rel_error", selector="tdeim")
    assert [round(error, 4) for error in table3[:3]] == [0.2902, 0.0308, 0.0014]
    assert max(column(COMMITTED["optfuncs/table1"], "rel_error", selector="tdeim")) < 1e-11
    assert cell(COMMITTED["mnist/accuracy"], "accuracy", selector="tdeim", rank=15) >= 0.98


@pytest.mark.parametrize(
    ("ours", "lowest", "falls"),
    [
        ([2, 1], "reproduced", "reproduced"),
        ([2, 4], "differs in part", "differs"),
        ([5, 4], "differs", "reproduced"),
    ],
)
def test_verdicts_follow_the_numbers(ours, lowest, falls):
    table = [
        {"selector": selector, "rank": rank, "abs_error": error, "rel_error": error}
        for selector in ("tdeim", *verdicts.BASELINES)
        for rank, error in enumerate(ours if selector == "tdeim" else [3, 3], 1)
    ]
    assert verdicts.tdeim_is_lowest({"x": table}).verdict == lowest
    assert verdicts.error_falls({"x": table}).verdict == falls
