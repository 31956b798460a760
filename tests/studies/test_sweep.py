import numpy as np
import pytest

import tdeim_cli as td
from tdeim_cli.base.table import cell, column, where
from tdeim_cli.core.factors.picks import Picks
from tdeim_cli.core.factors.workspace import Workspace
from tdeim_cli.core.selectors.registry import SELECTORS
from tdeim_cli.core.tubal import tiles
from tdeim_cli.core.tubal.spectrum import spectrum_of
from tdeim_cli.datasets.formulas import synthetic
from tdeim_cli.studies.settings import load_settings
from tdeim_cli.studies.sweep import Sweep
from tests import reference


@pytest.mark.parametrize("basis", ["auto", "randomized"])
def test_each_row_is_the_median_true_error_of_its_picks(rng, basis):
    x = rng.normal(size=(22, 20, 4))
    settings = load_settings("tensor", rank=5, trials=3, selectors=list(SELECTORS), basis=basis)
    sweep = Sweep(x, settings)
    tables = sweep.tables()
    assert len(tables["errors"]) == 5 * (len(SELECTORS) + 1)
    for row in tables["errors"]:
        if row["selector"] == "tsvd":
            errors = [reference.optimal_error(x, row["rank"])]
        else:
            solutions = sweep.solutions(row["selector"], row["rank"])
            errors = [reference.cur_error(x, *solution.picks) for solution in solutions]
        assert row["abs_error"] == pytest.approx(np.median(errors))
        assert row["rel_max"] == pytest.approx(max(errors) / np.linalg.norm(x))
    for row in tables["constants"]:
        error = cell(tables["errors"], "abs_error", selector="tdeim", rank=row["rank"])
        assert error <= row["abs_bound"]
    assert sum(column(tables["scores"], "score", axis="col")) == pytest.approx(5)


def test_draws_are_new_at_each_rank_and_do_not_depend_on_the_other_selectors(rng):
    x = rng.normal(size=(22, 20, 3))
    alone = Sweep(x, load_settings("tensor", rank=6, selectors="uniform"))
    among = Sweep(x, load_settings("tensor", rank=6))
    assert where(alone.errors(), selector="uniform") == where(among.errors(), selector="uniform")
    five, six = (next(alone.solutions("uniform", rank)).picks for rank in (5, 6))
    assert not six.starts_with(five)


def test_a_photograph_is_swept_with_no_pass_for_each_draw_and_gets_the_true_errors(monkeypatch):
    x = td.read_tensor("hopper")[::3, ::3]
    sweep = Sweep(x, load_settings("image", rank=8, selectors="uniform"))
    later_picks = Picks(np.array([3, 90, 150]), np.array([160, 20, 70]))
    with monkeypatch.context() as patch:
        patch.delattr(Workspace, "solve")
        table = sweep.errors()
        (later_row,) = sweep.error_rows("later", [later_picks])

    for row, picks in [
        (where(table, selector="uniform", rank=8)[0], sweep.median_draw("uniform", 8)),
        (later_row, later_picks),
    ]:
        fit = td.cur(x, rows=picks.rows, cols=picks.cols)
        assert row["abs_error"] == pytest.approx(np.linalg.norm(x - fit.reconstruct()), rel=1e-8)


def tensor_of(kind, rng):
    if kind == "smooth":  # evaluated in the space of a few singular slices
        return synthetic((150, 160, 4), 1)
    if kind == "nearly smooth":  # Some draws get the fast evaluation, and some are solved for.
        return rng.normal(synthetic((60, 64, 20), 3), 1e-9)
    x = td.read_tensor("hopper")[::3, ::3]
    if kind == "gaps":
        return np.ma.array(x[:30, :30], mask=rng.random((30, 30, 3)) < 0.1)
    return x[:50, :60] if kind == "small" else x


@pytest.mark.parametrize("middle", ["optimal", "intersection"])
@pytest.mark.parametrize("kind", ["photograph", "small", "smooth", "nearly smooth", "gaps"])
def test_a_row_is_the_same_to_the_last_digit_whatever_else_is_evaluated(rng, kind, middle):
    x = tensor_of(kind, rng)
    selectors = ["tdeim", "top-leverage", "uniform", "refined"]
    options = {"selectors": selectors, "trials": 3, "middle": middle}
    whole = td.compare(x, 12, **options).errors
    some = td.compare(x, [7, 12, 2], **options).errors
    assert some == [row for row in whole if row["rank"] in (2, 7, 12)]

    sweep = Sweep(x, load_settings("tensor", rank=12, **options))
    for selector, rank in [("refined", 2), ("tdeim", 3), ("uniform", 5), ("tdeim", 9)]:
        row, _ = sweep.errors([selector], [rank])
        assert [row] == where(whole, selector=selector, rank=rank)


def test_with_gaps_an_error_counts_the_known_cells_of_every_tile(rng, monkeypatch):
    monkeypatch.setattr(tiles, "TILE", 60)
    monkeypatch.setattr(tiles, "FEWEST_TUBES", 1)
    x = tensor_of("gaps", rng)
    sweep = Sweep(x, load_settings("tensor", ranks=[4], selectors="tdeim"))
    u, s, v = td.tsvd(sweep.x, 4)
    approximations = [
        sweep.fits()["tdeim"].reconstruct(),
        reference.product(u, s, td.ttranspose(v)),
    ]
    expected = [
        np.linalg.norm((x - approximation).compressed()) for approximation in approximations
    ]
    assert column(sweep.errors(), "abs_error") == pytest.approx(expected)


def test_a_solution_does_not_depend_on_the_one_before_it(rng):
    spectrum = spectrum_of(rng.normal(size=(40, 44, 5)))
    picks = Picks(np.arange(30), np.arange(30))
    used = Workspace(spectrum)
    used.solve(picks)
    after = used.solve(picks.leading(17))
    np.testing.assert_array_equal(after.middle, Workspace(spectrum).solve(picks.leading(17)).middle)
