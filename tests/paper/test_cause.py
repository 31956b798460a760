from pathlib import Path

import numpy as np
import pytest

from tdeim_cli.base.table import distinct, where
from tdeim_cli.datasets.formulas import synthetic
from tdeim_cli.paper import cause, lowest
from tdeim_cli.paper.index import EXPERIMENTS
from tdeim_cli.studies.experiment import swept_tables
from tdeim_cli.studies.results import Results
from tdeim_cli.studies.settings import load_settings
from tdeim_cli.studies.sweep import Sweep
from tests import reference

RESULTS = Path(__file__).parents[2] / "results"
COMMITTED = Results(RESULTS, RESULTS)


def test_the_error_in_slice_0_is_that_of_the_residuals_mean_along_the_tubes():
    x = synthetic((20, 25, 6), 3)
    sweep = Sweep(x, load_settings("tensor", rank=4))
    table = cause.losses(sweep)
    assert any(row["trials"] > 1 for row in table)  # so that the median draw matters
    norm = np.linalg.norm(x)
    for row in table:
        if row["selector"] == cause.REMEDY:
            u, _, vt = np.linalg.svd(x.mean(axis=2))
            rows, cols = (reference.tdeim(side[:, : row["rank"], None])[0] for side in (u, vt.T))
        else:
            rows, cols = sweep.median_draw(row["selector"], row["rank"])
        c, r = x[:, cols], x[rows]
        inverses = reference.pseudoinverse(c), reference.pseudoinverse(r)
        residual = x - reference.product(c, inverses[0], x, inverses[1], r)
        constant_part = np.broadcast_to(residual.mean(axis=2, keepdims=True), x.shape)
        assert row["rel_error"] == pytest.approx(np.linalg.norm(residual) / norm, rel=1e-5)
        assert row["slice0_error"] == pytest.approx(np.linalg.norm(constant_part) / norm, rel=1e-5)
    energies = (abs(np.fft.fft(x)) ** 2).sum(axis=(0, 1))
    assert table[0]["slice0_energy"] == pytest.approx(energies[0] / energies.sum())


@pytest.mark.parametrize(
    ("tdeim_in_slice0", "remedy_error", "is_explained"),
    [(4, 2, True), (2, 2, False), (4, 3, False)],
)
def test_a_loss_is_explained_only_if_it_lies_in_slice_0_and_the_remedy_works(
    tdeim_in_slice0, remedy_error, is_explained
):
    errors = {"tdeim": (5, tdeim_in_slice0), "uniform": (3, 1), cause.REMEDY: (remedy_error, 0)}
    table = [
        {"selector": selector, "rank": 2, "rel_error": whole, "rel_max": 4, "slice0_error": part}
        for selector, (whole, part) in errors.items()
    ]
    (loss,) = cause.read_losses(table)
    assert loss.share_of_gap == (tdeim_in_slice0**2 - 1) / 16
    assert loss.is_explained == is_explained


@pytest.mark.parametrize("errors_name", swept_tables(EXPERIMENTS.values()).values())
def test_each_committed_tensor_has_evidence_at_just_the_ranks_that_it_loses(errors_name):
    lost = lowest.lost_ranks(COMMITTED[errors_name])
    folder = f"selectors/{errors_name.split('/')[1]}"
    assert (f"{folder}/losses" in COMMITTED) == (f"{folder}/peaks" in COMMITTED) == bool(lost)
    if lost:
        losses = COMMITTED[f"{folder}/losses"]
        assert distinct(losses, "rank") == lost
        assert len(where(losses, selector=cause.REMEDY)) == len(lost)


def test_the_report_claims_no_more_than_the_committed_evidence_shows():
    conclusion = list(cause.section(swept_tables(EXPERIMENTS.values()), COMMITTED))[-2]
    assert "no cause for the others, which are at R = 1." in conclusion
    assert "*Suzie*, η̃ peaks in other slices too" in conclusion
