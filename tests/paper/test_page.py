import json
import re
from pathlib import Path

import pytest

from tdeim_cli.base.table import cell, column
from tdeim_cli.paper import claims, lowest
from tdeim_cli.paper.index import numbered_items
from tdeim_cli.paper.page import Judged, render, summary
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
    assert page == render(COMMITTED)


def test_the_committed_tables_match_the_paper_where_it_can_be_matched():
    table3 = column(COMMITTED["timing/table3"], "rel_error", selector="tdeim")
    assert [round(error, 4) for error in table3[:3]] == [0.2902, 0.0308, 0.0014]
    assert max(column(COMMITTED["optfuncs/table1"], "rel_error", selector="tdeim")) < 1e-11
    assert cell(COMMITTED["mnist/accuracy"], "accuracy", selector="tdeim", rank=15) >= 0.98


@pytest.mark.parametrize(
    ("ours", "is_lowest", "falls"),
    [
        ([2, 1], "reproduced", "reproduced"),
        ([2, 4], "differs in part", "differs"),
        ([5, 4], "differs", "reproduced"),
    ],
)
def test_verdicts_follow_the_numbers(ours, is_lowest, falls):
    table = [
        {"selector": selector, "rank": rank, "abs_error": error, "rel_error": error}
        for selector in ("tdeim", *lowest.BASELINES)
        for rank, error in enumerate(ours if selector == "tdeim" else [3, 3], 1)
    ]
    assert lowest.judge_figure({"x": table}).verdict == is_lowest
    assert lowest.judge_all_tensors({"x": table}).verdict == is_lowest
    assert claims.judge_error_falls({"x": table}).verdict == falls


def committed_page():
    return render(COMMITTED)


def test_the_page_opens_with_sentences_and_then_the_table():
    title, count, held, failed, table = committed_page().split("\n\n")[:5]
    verdicts = [item.finding(COMMITTED).verdict for item in numbered_items()]
    assert title == "# The paper, reproduced"
    assert f"11 figures and 3 tables, {verdicts.count('reproduced')} are reproduced" in count
    assert held.startswith("**What holds.**")
    assert "Figure 4" in failed
    assert "Figure 4" not in held
    assert table.startswith("| Item | The paper | Verdict |")


def test_no_evidence_is_given_twice():
    page = committed_page()
    table_rows = [line for line in page.splitlines() if re.match(r"\|.*\d\.\d", line)]
    verdicts = re.findall(r"\*\*Verdict: .*", page)
    for lines in (table_rows, verdicts):
        assert len(set(lines)) == len(lines) > 10


def test_every_link_of_the_page_leads_somewhere():
    page = committed_page()
    headings = re.findall(r"^#+ (.*)", page, re.MULTILINE)
    anchors = {"#" + re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings}
    links = set(re.findall(r"\]\((.*?)\)", page))
    broken = {link for link in links - anchors if not (RESULTS / link).exists()}
    assert broken == {"https://github.com/SalmanAhmadi-Asl/Tubal_DEIM"}


def test_the_page_states_the_machine_and_versions_of_the_records():
    record = json.loads((RESULTS / "timing/run.json").read_text())
    about = committed_page().split("## How this page was made")[1]
    assert f"NumPy {record['versions']['numpy']}" in about
    assert record["machine"]["architecture"] in about
    assert "Octave" in about


def test_a_claim_on_some_of_its_tensors_says_so():
    is_lowest = claims.claims_in_the_text()[0]
    finding = is_lowest.finding({"image/lena/errors": COMMITTED["image/lena/errors"]})
    assert finding.full_verdict == "reproduced (only 1 of 6 tensors was run)"
    figure_7 = Judged(numbered_items()[6], finding)
    text = " ".join(summary([figure_7], [Judged(is_lowest, finding)]))
    assert "1 was run only in part" in text
    assert "What holds" not in text


@pytest.mark.parametrize(
    ("on_synthetic", "on_lena", "verdict", "holds_on_real_data"),
    [
        (2, 2, "reproduced", True),
        (2.1, 1, "differs in part", True),
        (1, 3, "differs in part", False),
    ],
)
def test_the_hybrid_is_comparable_up_to_twice_the_error(
    on_synthetic, on_lena, verdict, holds_on_real_data
):
    def errors(ratio):
        return [
            {"selector": "tdeim", "rank": 1, "rel_error": 0.25},
            {"selector": "htdeim", "rank": 1, "rel_error": 0.25 * ratio},
        ]

    tables = {claims.TABLE_3_TENSOR: errors(on_synthetic), "Lena": errors(on_lena)}
    finding = claims.judge_hybrid_is_as_accurate(tables)
    assert (finding.verdict, bool(finding.held)) == (verdict, holds_on_real_data)
