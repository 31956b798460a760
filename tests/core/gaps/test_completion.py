import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal

import tdeim_cli as td
from tdeim_cli.core.selectors.registry import SELECTORS
from tests import reference


def hidden_cells(shape, tubes):
    return np.broadcast_to(
        np.random.default_rng(0).random((*shape[:2], 1) if tubes else shape) < 0.2, shape
    )


@pytest.mark.parametrize(("tubes", "scale"), [(False, 1), (True, 1e200)])
def test_a_low_rank_tensor_is_recovered_and_known_cells_are_untouched(rng, tubes, scale):
    x = reference.low_rank(rng, (40, 30, 5), 2) * scale
    gaps = hidden_cells(x.shape, tubes)
    filled = td.fill(np.where(gaps, np.nan, x))
    assert_array_equal(filled.tensor[~gaps], x[~gaps])
    assert_allclose(filled.tensor / scale, x / scale, atol=1e-2)
    assert 0 < filled.rel_error < 1e-2


@pytest.mark.parametrize("axis", range(3))
def test_an_empty_slice_stays_nan(rng, caplog, axis):
    x = rng.normal(size=(6, 5, 4))
    x[0, 0, 0] = np.moveaxis(x, axis, 0)[2] = np.nan
    assert np.isnan(td.fill(x).tensor).sum() == x.size // x.shape[axis]
    assert "stay NaN" in caplog.text


@pytest.mark.parametrize("x", [[[1, np.nan], [1, 1]], [[np.nan, 0], [0, np.nan]], [[1, 2]]])
def test_the_smallest_cases(x):
    assert np.isfinite(td.fill(x).tensor).all()


def test_infinity_is_refused():
    with pytest.raises(ValueError, match="infinit"):
        td.fill([[1, np.inf], [np.nan, 1]])


@pytest.mark.parametrize("tubes", [False, True])
@pytest.mark.parametrize(
    ("file", "missing", "target"),
    [
        ("hangzhou_metro.mat", None, 0.12),
        ("birmingham_parking.mat", 0, 0.02),
        ("lena.bmp", None, 0.035),
    ],
)
def test_real_gaps_are_filled_about_as_well_as_predicted(real_file, file, missing, target, tubes):
    x = np.ma.array(td.read_tensor(real_file(file), missing=missing), float)
    hidden = hidden_cells(x.shape, tubes) & ~np.ma.getmaskarray(x)
    filled = td.fill(np.ma.masked_where(hidden, x))
    error = norm((filled.tensor - x.data)[hidden]) / norm(x.data[hidden])
    assert tubes or error <= target
    assert abs(np.log(filled.rel_error / error)) < np.log(3 if tubes else 1.5)


@pytest.mark.parametrize("selector", SELECTORS)
def test_a_fit_is_judged_on_known_cells_and_picks_no_empty_slice(rng, selector):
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
