import numpy as np
import pytest

import tdeim_cli as td
from tdeim_cli.core.factors.bounds import error_bounds
from tdeim_cli.core.factors.picks import Picks
from tdeim_cli.core.tubal.spectrum import spectrum_of
from tdeim_cli.core.tubal.tsvd import compute_basis
from tests import reference


@pytest.mark.parametrize("seed", range(12))
def test_the_constants_follow_their_definition_and_the_theorem_holds(seed):
    rng, n3, rank = np.random.default_rng(seed), 1 + seed % 6, 1 + seed % 5
    x = reference.with_singular_values(rng, (14, 12, n3), 0.5 ** np.arange(12))
    fit, (u, _, v), optimal = td.cur(x, rank), td.tsvd(x, rank), reference.optimal_error(x, rank)
    basis = compute_basis(spectrum_of(x), 6, "exact", 0)
    optimal_errors = [reference.optimal_error(x, r) for r in range(1, 7)]
    bound = error_bounds(basis, [Picks(fit.rows, fit.cols)], n3, optimal_errors)
    for (eta,), picked in ((bound.eta_p, u[fit.rows]), (bound.eta_q, v[fit.cols])):
        inverse = np.linalg.inv(reference.circulant(picked))
        assert eta == pytest.approx(np.linalg.norm(inverse, 2) ** 2 / n3)
    assert optimal <= fit.abs_error <= bound.error_bound[0]
