import json
from dataclasses import replace
from itertools import count
from pathlib import Path
from statistics import median

import numpy as np
import pytest

import tdeim_cli as td
from tdeim_cli.base.table import cell, column, where
from tdeim_cli.core.cur import prepared
from tdeim_cli.core.factors import workspace
from tdeim_cli.datasets.formulas import synthetic
from tdeim_cli.paper import timing, timing_verdicts
from tdeim_cli.studies.results import Results
from tdeim_cli.studies.settings import load_settings
from tests import reference

ROOT = Path(__file__).parents[2]
COMMITTED = Results(ROOT / "results", ROOT / "results")
SETTINGS = load_settings("timing")
SMALL = replace(SETTINGS, ranks=(2, 4))


def test_the_error_at_every_inner_rank_follows_algorithm_6(rng):
    x = rng.normal(size=(9, 8, 3))
    u, _, v = td.tsvd(x, 4)
    table = timing.table3_deim_ranks(x, SMALL)
    assert [(row["rank"], row["deim_rank"]) for row in table] == [
        (rank, r) for rank in (2, 4) for r in range(1, rank + 1)
    ]
    for row in table:
        sides = []
        for basis in (u, v):
            picks, residuals = reference.tdeim(basis[:, : row["deim_rank"]])
            by_leverage = np.argsort(-(residuals**2).sum(axis=(1, 2)))
            sides.append([*picks, *(i for i in by_leverage if i not in picks)][: row["rank"]])
        assert row["abs_error"] == pytest.approx(reference.cur_error(x, *sides))


def test_the_draws_are_those_whose_median_is_in_table_3(rng):
    measurements = timing.measure_all(prepared(rng.normal(size=(9, 8, 3))), SMALL)
    draws = timing.table3_draws(measurements)
    assert len(where(draws, selector="uniform", rank=4)) == 3
    assert len(where(draws, selector="tdeim", rank=4)) == 1
    for row in timing.table3(measurements):
        of_case = column(draws, "rel_error", selector=row["selector"], rank=row["rank"])
        assert row["rel_error"] == pytest.approx(median(of_case))


def test_the_errors_of_the_scripts_are_those_of_the_authors_picks_under_octave():
    case = json.loads((ROOT / "tests/core/authors_results.json").read_text())["synth3"]
    slices = np.fft.rfft(synthetic(SETTINGS.shape, SETTINGS.power)).transpose(2, 0, 1)
    weights = np.r_[1, [2] * 149, 1] / 300
    squares = np.zeros(len(SETTINGS.ranks))
    for weight, matrix in zip(weights, slices, strict=True):
        left = np.linalg.qr(matrix[:, case["cols"]]).Q  # The picks are nested, and so is a QR.
        right = np.linalg.qr(matrix[case["rows"]].conj().T).Q
        core = left.conj().T @ matrix @ right
        whole = np.linalg.norm(matrix) ** 2
        squares += [weight * (whole - np.linalg.norm(core[:r, :r]) ** 2) for r in SETTINGS.ranks]
    rounded = [float(f"{error:.4g}") for error in np.sqrt(squares) / case["norm"]]
    assert rounded == SETTINGS.paper["errors_of_scripts"]


def test_the_report_says_of_the_inner_rank_and_the_scripts_only_what_the_tables_show():
    tables = timing_verdicts.TABLE_3.tables(COMMITTED)
    text = " ".join(timing_verdicts.judge_errors(tables).details)
    assert "No r gives the paper's entry at R = 2, 5, 10, 15" in text
    assert "That is our row" in text

    where(tables["by_deim_rank"], rank=5, deim_rank=4)[0]["rel_error"] = 0.04031
    where(tables["errors"], selector="tdeim", rank=15)[0]["rel_error"] = 0.0012
    text = " ".join(timing_verdicts.judge_errors(tables).details)
    assert "No r gives the paper's entry at R = 2, 10, 15" in text
    assert "At R = 5, r = 4 gives the paper's entry" in text
    assert "**0.0403**" in text
    assert "That is not our row" in text


def verdict_of_ratios(monkeypatch, ratio_of):
    """Judge a run in which TDEIM takes 1 s, and HTDEIM `ratio_of(rank, repeat)` seconds."""
    repeats = {rank: count() for rank in SETTINGS.ranks}

    def seconds(spectrum, settings, selector, rank):
        return 1.0 if selector == "tdeim" else ratio_of(rank, next(repeats[rank]))

    monkeypatch.setattr(timing, "_seconds_to_pick", seconds)
    picks = timing.table2_picks(prepared(np.ones((2, 2, 2))), SETTINGS)
    assert cell(picks, "repeats", selector="htdeim", rank=2) == 12
    return timing_verdicts.judge_hybrid_is_faster({"picks": picks, "whole": picks})


@pytest.mark.parametrize(
    ("ratio_of", "verdict", "words"),
    [
        (lambda rank, repeat: 0.94, "reproduced", "faster at R = 2, 5, 10, 15."),
        (lambda rank, repeat: 0.95, "differs", "not faster at R = 2, 5, 10, 15."),
        (lambda rank, repeat: 9 if repeat == 3 else 0.6, "reproduced", "is faster"),
        (
            lambda rank, repeat: 1 if rank == 5 and repeat < 2 else 0.6,
            "differs in part",
            "too close to call at R = 5.",
        ),
    ],
)
def test_the_hybrid_is_faster_only_if_all_its_repeats_but_one_are(
    monkeypatch, ratio_of, verdict, words
):
    finding = verdict_of_ratios(monkeypatch, ratio_of)
    assert finding.verdict == verdict
    assert words in finding.ours


def test_noise_hardly_ever_flips_the_verdict_when_a_ratio_lies_at_the_threshold(monkeypatch, rng):
    typical = {2: 0.6, 5: 0.95, 10: 0.7, 15: 0.9}  # By its median, R = 5 would be a coin's toss.

    def noisy(rank, repeat):
        return typical[rank] * rng.lognormal(sigma=0.08)

    monkeypatch.setattr(
        timing_verdicts, "load_settings", lambda name: SETTINGS
    )  # only to save time
    verdicts = [verdict_of_ratios(monkeypatch, noisy).verdict for _ in range(500)]
    assert verdicts.count("differs in part") >= 495


def test_the_picks_are_timed_without_a_middle_tensor_and_with_a_new_basis(monkeypatch, rng):
    ranks = []
    compute_basis = workspace.compute_basis

    def counted(spectrum, rank, *rest):
        ranks.append(rank)
        return compute_basis(spectrum, rank, *rest)

    monkeypatch.setattr(workspace, "compute_basis", counted)
    monkeypatch.delattr(workspace.Workspace, "solve")
    timing.table2_picks(prepared(rng.normal(size=(9, 8, 3))), replace(SMALL, ranks=(6,), trials=1))
    assert ranks == [6, 3, 3, 6, 6, 3, 3, 6]
