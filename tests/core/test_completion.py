import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal

import tdeim_cli as td
from tdeim_cli.core.completion import complete
from tdeim_cli.core.selectors.registry import SELECTORS
from tests import reference


def hidden_cells(shape, tubes):
    return np.broadcast_to(
        np.random.default_rng(0).random((*shape[:2], 1) if tubes else shape) < 0.2, shape
    )


@pytest.mark.parametrize(("tubes", "scale"), [(False, 1), (True, 1e200)])
def test_a_low_rank_tensor_is_completed_and_known_cells_are_untouched(rng, tubes, scale):
    x = reference.low_rank(rng, (40, 30, 5), 2) * scale
    gaps = hidden_cells(x.shape, tubes)
    completed = complete(np.where(gaps, 0, x), gaps)
    assert_array_equal(completed[~gaps], x[~gaps])
    assert_allclose(completed / scale, x / scale, atol=1e-2)


@pytest.mark.parametrize("axis", range(3))
def test_an_empty_slice_stays_nan(rng, axis):
    x = rng.normal(size=(6, 5, 4))
    x[0, 0, 0] = np.moveaxis(x, axis, 0)[2] = np.nan
    assert np.isnan(complete(x, np.isnan(x))).sum() == x.size // x.shape[axis]


@pytest.mark.parametrize("selector", SELECTORS)
def test_a_fit_is_evaluated_on_known_cells_and_picks_no_empty_slice(rng, selector):
    x = np.ma.masked_where(hidden_cells((9, 8, 4), False), rng.normal(size=(9, 8, 4)))
    x[:3] = x[:, 1] = np.ma.masked
    x.data[x.mask] = np.inf
    for options in ({"rank": 5}, {"tol": 0.6}):
        fit = td.cur(x, selector=selector, **options)
        assert fit.rel_error == pytest.approx(
            norm((x - fit.reconstruct()).compressed()) / norm(x.compressed())
        )
        assert fit.rows.min() >= 3
        assert 1 not in fit.cols
    assert fit.rel_error <= 0.6


def test_a_sweep_over_gaps_labels_its_t_svd(rng):
    x = np.ma.masked_where(hidden_cells((9, 8, 4), False), rng.normal(size=(9, 8, 4)))
    *_, ours, _, line = td.compare(x, 2, selectors=["tdeim"]).errors
    assert ours["rel_error"] == pytest.approx(td.cur(x, 2).rel_error)
    assert line["selector"] == "tsvd-filled"
