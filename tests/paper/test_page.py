from pathlib import Path

import pytest

from tdeim_cli.base.table import cell, column
from tdeim_cli.paper import claims, synth
from tdeim_cli.paper.index import numbered_items
from tdeim_cli.paper.page import render
from tdeim_cli.studies.results import Results

RESULTS = Path(__file__).parents[2] / "results"
COMMITTED = Results(RESULTS, RESULTS)


def test_the_committed_page_is_what_the_committed_tables_give():
    items = numbered_items()
    names = [f"Figure {n}" for n in range(1, 12)] + [f"Table {n}" for n in range(1, 4)]
    assert [item.name for item in items] == names
    assert all((RESULTS / f"{item.stem}.png").is_file() for item in items[:11])
    page = (RESULTS / "README.md").read_text(encoding="utf-8")
    if "## Extra run" in page or "kept from an earlier run" in page:
        pytest.skip("results/ was last written with other data than the committed run's")
    assert page == render(COMMITTED, [])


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
        for selector in ("tdeim", *synth.BASELINES)
        for rank, error in enumerate(ours if selector == "tdeim" else [3, 3], 1)
    ]
    assert synth.judge_tdeim_is_lowest({"x": table}).verdict == lowest
    assert claims.judge_error_falls({"x": table}).verdict == falls


@pytest.mark.parametrize(
    ("eta_p", "eta_q", "verdict"),
    [
        ([1, 2, 19], [1, 1, 1], "reproduced"),
        ([1, 2, 20], [1, 1, 1], "differs in part"),
        ([1, 2, 3], [3, 2, 3], "differs in part"),
        ([1, 10, 9], [9, 1, 10], "differs"),
    ],
)
def test_figure_4_holds_only_if_neither_constant_falls_or_jumps(eta_p, eta_q, verdict):
    table = [{"rank": r + 1, "eta_p": eta_p[r], "eta_q": eta_q[r]} for r in range(3)]
    assert synth.FIGURE_4.judge({"x": table}).verdict == verdict
