import hashlib
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tdeim_cli.datasets import catalogue
from tdeim_cli.jobs import reproduce
from tdeim_cli.paper import optfuncs
from tdeim_cli.studies import settings
from tests.clips import write_y4m

RESULTS = Path(__file__).parents[2] / "results"


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*.*")}


@pytest.fixture
def earlier(monkeypatch):
    """A copy of the committed results, and the formula tensors made small."""
    real = settings.shipped

    def small(name):
        values = real(name)
        return values | {"trials": 1} | ({"shape": [16, 25, 4]} if "shape" in values else {})

    monkeypatch.setattr(settings, "shipped", small)
    return contents(shutil.copytree(RESULTS, Path("results")))


def test_without_data_the_rest_runs_and_earlier_results_stay(cli, earlier):
    out, now = cli("reproduce").out, contents(Path("results"))
    assert "Figure 5, Figure 6, Figure 7, Figure 8, Figure 9, Figure 10, Figure 11." in out
    assert all(f"{name} is not available" in out for name in ("lena", "suzie", "mnist"))
    for name in ("image/lena/errors.csv", "figure07.png", "mnist/pairs.csv"):
        assert now[name] == earlier[name]
    assert now["synth/synth3/errors.csv"] != earlier["synth/synth3/errors.csv"]
    assert b"kept from an earlier run" in now["README.md"]
    assert now.keys() == earlier.keys()
    cli("reproduce", "--strict", "--out", "new", status=1)
    assert "Verdict: not run" in Path("new/README.md").read_text(encoding="utf-8")


def test_an_interrupted_run_leaves_the_earlier_results_whole(earlier, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(optfuncs, "function_tensor", interrupt)
    with pytest.raises(KeyboardInterrupt):
        reproduce.reproduce(Path("results"))
    assert contents(Path("results")) == earlier


def test_an_optional_set_that_can_be_had_is_an_extra_run(cli, earlier, rng, monkeypatch):
    Path("no-data").mkdir()
    write_y4m(clip := Path("no-data/clip.y4m"), rng.integers(0, 256, (42, 44, 3), np.uint8))
    file = catalogue.DataFile(clip.name, hashlib.sha256(clip.read_bytes()).hexdigest(), [])
    sets = catalogue.catalogue()
    monkeypatch.setitem(sets, "foreman", replace(sets["foreman"], files=[file]))
    cli("reproduce")
    assert set(contents(Path("results/extra/foreman"))) == {
        *(f"{name}.csv" for name in ("errors", "picks", "scores", "constants")),
        *("errors.tex", "run.json", "errors.png", "scores.png"),
    }
    assert "## Extra run: foreman" in Path("results/README.md").read_text(encoding="utf-8")
