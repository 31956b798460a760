from pathlib import Path

import numpy as np
import pytest

from tdeim_cli.base.table import where
from tdeim_cli.paper.mnist.accuracy import parameter_count
from tdeim_cli.paper.mnist.experiment import FIGURE_11, LIGHTER_MODEL
from tdeim_cli.studies.results import Results

RESULTS = Path(__file__).parents[3] / "results"
COMMITTED = Results(RESULTS, RESULTS)


@pytest.mark.parametrize(("shape", "rank"), [((28, 28, 32), 15), ((5, 9, 2), 5), ((4, 3, 1), 1)])
def test_with_the_intersection_the_model_is_just_the_sampled_weights(shape, rank):
    is_sampled = np.zeros(shape, bool)
    is_sampled[:rank] = is_sampled[:, :rank] = True
    assert parameter_count(shape, rank, "intersection") == is_sampled.sum()


def test_the_verdict_on_the_lighter_model_has_both_middle_tensors():
    finding = LIGHTER_MODEL.finding(COMMITTED)
    assert finding.verdict == "differs in part"
    assert all(count in finding.ours for count in ("25,088", "34,080", "19,680"))


@pytest.mark.parametrize("name", ["pairs", "intersection_pairs"])
def test_figure_11_needs_every_pair_with_each_middle_tensor(name):
    tables = FIGURE_11.tables(COMMITTED)
    assert FIGURE_11.judge(tables).verdict == "reproduced"
    where(tables[name], selector="tdeim")[7]["accuracy"] = 0.9795
    assert FIGURE_11.judge(tables).verdict == "differs in part"
