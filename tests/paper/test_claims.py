from pathlib import Path

import numpy as np
import pytest

import tdeim_cli as td
from tdeim_cli.base.table import cell, where
from tdeim_cli.paper import optfuncs, randomized, theorem
from tdeim_cli.paper.lowest import BASELINES
from tdeim_cli.paper.page import render
from tdeim_cli.studies.results import Results
from tdeim_cli.studies.settings import load_settings
from tdeim_cli.studies.sweep import Sweep
from tests import reference

RESULTS = Path(__file__).parents[2] / "results"
COMMITTED = Results(RESULTS, RESULTS)


@pytest.mark.parametrize(("n3", "scale"), [(1, 1), (4, 255), (5, 1e-140)])
def test_the_errors_and_bounds_follow_their_definitions(rng, n3, scale):
    x = scale * reference.with_singular_values(rng, (12, 10, n3), 0.6 ** np.arange(10))
    table = theorem.bounds(Sweep(x, load_settings("tensor", rank=4)))
    assert len(table) == 4
    for rank, row in enumerate(table, start=1):
        u, _, v = td.tsvd(x, rank)
        rows, cols = reference.tdeim(u)[0], reference.tdeim(v)[0]
        p, q = (
            np.linalg.norm(np.linalg.inv(reference.circulant(a)), 2) for a in (u[rows], v[cols])
        )
        projected = reference.product(u, reference.pseudoinverse(u[rows]), x[rows])
        optimal = reference.optimal_error(x, rank)
        expected = {
            "optimal_error": optimal,
            "cur_error": reference.cur_error(x, rows, cols),
            "cur_bound": np.hypot(p, q) * optimal,
            "projector_error": np.linalg.norm(x - projected),
            "projector_bound": p * optimal,
        }
        for name, value in expected.items():
            assert row[name] == pytest.approx(value / np.linalg.norm(x))


@pytest.mark.parametrize(
    ("bounds", "verdict"),
    [([0.6, 2], "reproduced"), ([0.4, 2], "differs in part"), ([0.4, 0.4], "differs")],
)
def test_the_verdicts_on_the_bounds_follow_the_numbers(bounds, verdict):
    for prefix, judge in (("cur", theorem.judge_theorem), ("projector", theorem.judge_lemma)):
        table = [
            {"rank": rank, f"{prefix}_error": 0.5, f"{prefix}_bound": bound}
            for rank, bound in enumerate(bounds, start=1)
        ]
        finding = judge({"x": table})
        assert finding.verdict == verdict
        assert bool(finding.held) != bool(finding.failed)


def test_the_opening_summary_says_how_little_the_bound_says():
    held = render(COMMITTED).split("\n\n")[2]
    assert "holds at all 150 ranks, but exceeds ‖X‖ itself at 141" in held


@pytest.mark.parametrize(
    ("ours", "verdict"), [((2, 1), "reproduced"), ((1, 3), "differs in part"), ((3, 3), "differs")]
)
def test_constants_are_lower_only_if_no_baseline_has_a_lower_one(ours, verdict):
    constants = {"tdeim": ours} | dict(zip(BASELINES, [(9, 9), (np.inf, 9), (2, 2)], strict=True))
    table = [{"selector": name, "eta_p": p, "eta_q": q} for name, (p, q) in constants.items()]
    assert theorem.judge_constants_are_lower({"x": table}).verdict == verdict


def test_each_basis_has_the_error_that_cur_gets_from_it(rng):
    x = rng.normal(size=(30, 25, 3))
    table = randomized.times_and_errors(Sweep(x, load_settings("tensor", rank=4)))
    for basis, runs in randomized.RUNS.items():
        errors = [td.cur(x, 4, basis=basis, seed=seed).rel_error for seed in range(runs)]
        assert cell(table, "rel_error", basis=basis) == pytest.approx(np.median(errors))
    assert table[-1]["rel_min"] < table[-1]["rel_max"]


@pytest.mark.parametrize("column", ["seconds", "rel_error"])
def test_a_slow_or_inaccurate_randomized_basis_does_not_reproduce_the_remark(column):
    table = [dict(row) for row in COMMITTED["claims/lena/randomized"]]
    assert randomized.judge({"x": table}).verdict == "reproduced"
    where(table, basis="randomized")[0][column] *= 1000
    assert randomized.judge({"x": table}).verdict == "differs in part"


@pytest.mark.parametrize(
    ("ours", "verdict"),
    [(1e-15, "reproduced (rounding decides this)"), (1e-13, "differs (rounding"), (0.1, "differs")],
)
def test_the_order_in_table_1_is_said_to_be_rounding_only_if_it_is(ours, verdict):
    errors = {"tdeim": ours} | dict.fromkeys(BASELINES, 1e-14)
    table = [
        {"tensor": "booth", "selector": name, "abs_error": error, "rel_error": error}
        for name, error in errors.items()
    ]
    finding = optfuncs.judge_tdeim_is_best({"errors": table})
    assert finding.full_verdict.startswith(verdict)
    assert ("ounding" in finding.ours) == ("rounding" in verdict)


def test_the_report_qualifies_figure_5_and_the_authors_hybrid():
    page = render(COMMITTED)
    assert "p = 0.052" in page
    assert "reproduced (narrowly)" in page
    assert "is not Algorithm 6" in page
