import dask.array as da
import numpy as np
import pytest

import tdeim_cli as td
from tdeim_cli.base.table import column
from tdeim_cli.core.factors import workspace
from tdeim_cli.core.selectors.registry import SELECTORS, UNLIMITED_BY_RANK
from tests import reference

X = np.random.default_rng(0).normal(size=(14, 9, 4))


def by_definition(u, s, rng):
    return reference.tdeim(u)[0]


def first_slices(x, rank, rng):
    return range(rank), range(rank)


# A selector on the shared basis.


@pytest.mark.parametrize("nested", [False, True])
def test_tdeim_as_a_plug_in_has_the_built_ins_picks_and_errors(nested):
    selector = td.basis_selector(by_definition, nested)
    ours, theirs = td.cur(X, 5), td.cur(X, 5, selector=selector)
    assert theirs.selector == "by_definition"
    for picks in ((theirs.rows, theirs.cols), selector(X, 5, None)):
        assert np.array_equal(picks, (ours.rows, ours.cols))
    errors = td.compare(X, 5, selectors=["tdeim", selector]).errors
    expected = column(errors, "abs_error", selector="tdeim")
    assert column(errors, "abs_error", selector="by_definition") == pytest.approx(expected)


@pytest.mark.parametrize("scale", [1, 1e-200])
def test_it_is_given_the_factors_of_tsvd_and_may_overwrite_them(scale):
    given = []

    def spoil(u, s, rng):
        given.append((u.copy(), s.copy()))
        u[:] = s[:] = np.nan
        return range(u.shape[1])

    td.cur(scale * X, 3, selector=td.basis_selector(spoil))
    u, s, v = td.tsvd(X, 3)
    for (side, tubes), expected in zip(given, (u, v), strict=True):
        assert side == pytest.approx(expected)
        assert tubes / scale == pytest.approx(s)


@pytest.mark.parametrize(("nested", "widths"), [(True, [4]), (False, [1, 2, 3, 4])])
def test_a_sweep_computes_one_basis_and_asks_a_nested_selector_once(monkeypatch, nested, widths):
    bases, seen = [], []
    compute = workspace.compute_basis
    monkeypatch.setattr(workspace, "compute_basis", lambda *a: bases.append(a) or compute(*a))

    def pick(u, s, rng):
        seen.append(u.shape[1])
        return range(u.shape[1])

    td.compare(X, 4, selectors=["tdeim", td.basis_selector(pick, nested)])
    assert len(bases) == 1
    assert sorted(seen) == sorted(2 * widths)


def test_a_nested_selector_that_draws_has_all_its_trials_at_every_rank():
    def draw(u, s, rng):
        return rng.permutation(len(u))[: u.shape[1]]

    errors = td.compare(X, 3, selectors=[td.basis_selector(draw, nested=True)], trials=4).errors
    assert column(errors, "trials", selector="draw") == [4, 4, 4]


@pytest.mark.parametrize(
    ("answer", "message"),
    [([0], "1 rows at rank 2"), ([0, 0], "rows from the"), ([0, 12], "cols from the"), (None, "")],
)
def test_a_wrong_answer_names_the_selector(answer, message):
    def mine(u, s, rng):
        return answer

    with pytest.raises(ValueError, match=message) as caught:
        td.cur(X, 2, selector=td.basis_selector(mine))
    assert "selector mine" in str(caught.value)


def test_only_a_function_makes_a_selector():
    with pytest.raises(ValueError, match="Give a function"):
        td.basis_selector("tdeim")


# Oversampling.


@pytest.mark.parametrize("counts", [(7, 4), (4, 7)])
@pytest.mark.parametrize("selector", [*SELECTORS, first_slices, td.basis_selector(by_definition)])
def test_every_selector_that_can_oversamples_a_side(selector, counts):
    if selector == "t-arp" and counts == (7, 4):
        with pytest.raises(ValueError, match="more rows than columns"):
            td.cur(X, counts, selector=selector)
        return
    fit = td.cur(X, counts, selector=selector)
    assert (len(set(fit.rows)), len(set(fit.cols))) == counts
    assert fit.abs_error == pytest.approx(reference.cur_error(X, fit.rows, fit.cols))


@pytest.mark.parametrize("selector", SELECTORS)
def test_an_even_pair_is_the_rank(selector):
    pair, single = (td.cur(X, rank, selector=selector) for rank in (np.array([4, 4]), 4))
    assert np.array_equal((pair.rows, pair.cols), (single.rows, single.cols))


@pytest.mark.parametrize("x", [X, da.from_array(X, (7, 9, 4))], ids=["numpy", "dask"])
def test_oversampled_tdeim_takes_each_side_from_its_own_rank(x):
    u, _, v = td.tsvd(X, 7)
    fit = td.cur(x, (7, 4))
    assert list(fit.rows) == reference.tdeim(u)[0]
    assert list(fit.cols) == reference.tdeim(v[:, :4])[0]


@pytest.mark.parametrize("selector", SELECTORS)
def test_only_some_selectors_pick_more_slices_than_there_are_singular_ones(selector):
    if selector in UNLIMITED_BY_RANK:
        assert len(set(td.cur(X, (12, 3), selector=selector).rows)) == 12
    else:
        with pytest.raises(ValueError, match="only 9 singular slices"):
            td.cur(X, (12, 3), selector=selector)


def test_an_oversampled_side_avoids_empty_slices():
    x = np.ma.masked_array(X, mask=False)
    x[:6] = np.ma.masked
    assert sorted(td.cur(x, (8, 2), selector="uniform").rows) == list(range(6, 14))
    with pytest.raises(ValueError, match="wholly missing"):
        td.cur(x, (9, 2), selector="uniform")


def test_an_oversampled_fit_is_saved_whole():
    fit = td.cur(X, (7, 4))
    td.save(fit, "fit.npz")
    assert np.array_equal(td.load("fit.npz").reconstruct(), fit.reconstruct())


@pytest.mark.parametrize(
    ("rank", "message"),
    [
        ((15, 2), "rows is 15"),
        ((2, 10), "columns is 10"),
        ((2, 0), "columns is 0"),
        ((2, 2.5), "columns is 2.5"),
        ((1, 2, 3), "Invalid rank"),
        ({2, 3}, "Invalid rank"),
    ],
)
def test_a_wrong_pair_gets_a_message(rank, message):
    with pytest.raises(ValueError, match=message):
        td.cur(X, rank)
