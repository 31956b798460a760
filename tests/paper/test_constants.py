from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tdeim_cli as td
from tdeim_cli.base.table import column
from tdeim_cli.formats.text.csv_file import read_table
from tdeim_cli.paper import constants
from tdeim_cli.studies.settings import load_settings
from tdeim_cli.studies.sweep import Sweep
from tests import reference

COMMITTED = Path(__file__).parents[2] / "results/synth/synth3/overwritten.csv"


def trend(eta_p, eta_q):
    return [{"rank": r + 1, "eta_p": eta_p[r], "eta_q": eta_q[r]} for r in range(len(eta_p))]


@pytest.mark.parametrize("tubes", [1, 4, 5])
def test_the_overwritten_constants_follow_the_block_circulant_definition(rng, tubes):
    x = rng.normal(size=(9, 8, tubes))
    table = constants.overwritten_constants(Sweep(x, load_settings("tensor", rank=5)))
    u, _, v = td.tsvd(x, 5)
    for basis, name in ((u, "eta_p"), (v, "eta_q")):
        picks, residuals = reference.tdeim(basis)
        blocks = [reference.circulant(residuals[picks[:r], :r]) for r in range(1, 6)]
        expected = [np.linalg.norm(np.linalg.inv(block), 2) ** 2 / tubes for block in blocks]
        assert_allclose(column(table, name), expected, rtol=1e-8)


def test_a_tensor_of_lower_rank_than_the_sweep_still_gets_its_table(rng):
    sweep = Sweep(reference.low_rank(rng, (9, 8, 3), 2), load_settings("tensor", rank=5))
    assert np.isfinite(column(constants.overwritten_constants(sweep), "eta_p")).all()


def test_the_committed_overwritten_constants_never_fall():
    table = read_table(COMMITTED)
    for name in ("eta_p", "eta_q"):
        assert all(before <= after for before, after in pairwise(column(table, name)))


@pytest.mark.parametrize(
    ("eta_p", "eta_q", "verdict"),
    [
        ([1, 2, 19], [1, 1, 1], "reproduced"),
        ([1, 2, 20], [1, 1, 1], "differs in part"),
        ([1, 2, 3], [3, 2, 3], "differs in part"),
        ([1, 10, 9], [9, 1, 10], "differs"),
        ([3, 2, 1], [3, 2, 1], "differs"),
    ],
)
def test_figure_4_holds_only_if_neither_constant_falls_or_jumps(eta_p, eta_q, verdict):
    smooth = trend([1, 2, 3], [1, 2, 3])
    finding = constants.judge({"theorem": trend(eta_p, eta_q), "overwritten": smooth})
    assert finding.verdict == verdict


@pytest.mark.parametrize(("eta", "is_inferred"), [([1, 2, 3], True), ([1, 3, 2], False)])
def test_the_papers_source_is_inferred_only_from_constants_that_never_fall(eta, is_inferred):
    (paragraph,) = constants.judge(
        dict.fromkeys(["theorem", "overwritten"], trend(eta, eta))
    ).details
    assert ("likely source" in paragraph) == ("inference" in paragraph) == is_inferred
