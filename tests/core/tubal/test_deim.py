import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

import tdeim_cli as td
from tests import reference


@pytest.mark.parametrize("seed", range(5))
def test_one_tube_gives_the_pivots_of_lu(seed):
    matrix = np.random.default_rng(seed).normal(size=(40, 20))
    pivots = np.argsort(scipy.linalg.lu(matrix, p_indices=True)[0])[:20].tolist()
    assert td.deim(matrix).tolist() == td.tdeim(matrix[:, :, None]).tolist() == pivots


@pytest.mark.parametrize("n3", [2, 3, 4, 7])
def test_tdeim_is_algorithm_5_and_its_picks_are_nested(rng, n3):
    u = rng.normal(size=(30, 19, n3))
    picks = reference.tdeim(u)[0]
    assert td.tdeim(u).tolist() == td.tdeim(u * 1e-200).tolist() == picks
    assert td.tdeim(u[:, :4]).tolist() == picks[:4]


def test_a_pivot_that_vanishes_in_some_fourier_slices_takes_the_pseudoinverse(rng):
    u = rng.normal(size=(12, 5, 4))
    u[3, 0] = 10  # A constant tube wins, and is zero in every slice but the first.
    assert td.tdeim(u).tolist() == reference.tdeim(u)[0]


def test_htdeim_adds_the_highest_leverage_in_the_residuals(rng):
    u = rng.normal(size=(25, 4, 5))
    picks, residuals = reference.tdeim(u)
    rest = [i for i in np.argsort(-(residuals**2).sum(axis=(1, 2))) if i not in picks]
    assert td.htdeim(u, 9).tolist() == picks + rest[:5]


def test_ties_go_to_the_lowest_index():
    assert td.deim(np.array([[0.5], [1.0], [1 + 1e-13]])).tolist() == [1]
    assert td.htdeim(np.zeros((5, 2, 3)), 4).tolist() == [0, 1, 2, 3]


def test_leverage_scores_are_the_diagonal_of_the_orthogonal_projector(rng):
    u = td.tsvd(rng.normal(size=(9, 8, 4)), 3)[0]
    matrix = reference.circulant(u)
    assert_allclose(td.leverage_scores(u), np.diag(matrix @ matrix.T)[:9])


@pytest.mark.parametrize("count", [2, 7, 3.0])
def test_htdeim_refuses_a_count_out_of_range(count):
    with pytest.raises(ValueError, match="from 3 to 6"):
        td.htdeim(np.ones((6, 3, 2)), count)
