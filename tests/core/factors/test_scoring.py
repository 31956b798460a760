import numpy as np
import pytest

import tdeim_cli as td
from tdeim_cli.core.factors.picks import Picks
from tdeim_cli.core.factors.scoring import fast_scorer
from tdeim_cli.core.factors.workspace import Workspace
from tdeim_cli.core.tubal.spectrum import transform
from tdeim_cli.datasets.formulas import synthetic
from tests import reference


def scorer(x, rank):
    spectrum = transform(x)
    return fast_scorer(
        spectrum, Workspace(spectrum).energies, rank, reference.optimal_error(x, rank)
    )


@pytest.mark.parametrize("kind", ["noise", "tall", "smooth", "photograph"])
def test_a_fast_score_is_the_true_error(rng, kind):
    x = rng.normal(size=(30, 26, 29) if kind == "tall" else (26, 30, 30))
    x = synthetic((130, 140, 4), 1) if kind == "smooth" else x
    x = td.read_tensor("hopper")[::4, ::4] if kind == "photograph" else x
    score = scorer(x, 8)
    for rank in (1, 3, 8):
        picks = Picks(*(rng.permutation(side)[:rank] for side in x.shape[:2]))
        fit, (error, rounding) = td.cur(x, rows=picks.rows, cols=picks.cols), score(picks)
        assert error == pytest.approx(fit.abs_error, rel=1e-7, abs=rounding)


@pytest.mark.parametrize("difference", [0, 1e-8, 1e-6])
def test_nearly_dependent_picks_get_no_fast_score(rng, difference):
    x = rng.normal(size=(26, 30, 30))
    x[1] = x[0] + difference * x[1]
    assert scorer(x, 3)(Picks(np.arange(3), np.arange(3))) is None


def test_no_gram_matrix_is_formed_for_a_long_tensor(rng):
    assert scorer(rng.normal(size=(4000, 10, 10)), 3) is None
