import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from tdeim_cli.cli.app import execute
from tdeim_cli.datasets import formulas
from tdeim_cli.studies import settings

REAL_DATA = Path(os.environ.get("TDEIM_DATA_DIR") or Path(__file__).parents[1] / "data").resolve()


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """Each test has a folder of its own, no data and no downloads."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TDEIM_DATA_DIR", str(tmp_path / "no-data"))
    monkeypatch.setenv("TDEIM_OFFLINE", "1")


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture
def real_file(monkeypatch):
    def find(name):
        if not (REAL_DATA / name).is_file():
            pytest.skip(f"{name} is not in the data folder (TDEIM_DATA_DIR)")
        monkeypatch.setenv("TDEIM_DATA_DIR", str(REAL_DATA))
        return REAL_DATA / name

    return find


@pytest.fixture
def small_formulas(monkeypatch):
    """The paper's settings, with the tensors that come from formulas made small."""
    shipped = settings.shipped

    def small(name):
        values = shipped(name)
        return values | {"shape": [16, 25, 4]} if "shape" in values else values

    monkeypatch.setattr(settings, "shipped", small)
    monkeypatch.setattr(formulas, "shipped", small)


@pytest.fixture
def cli(capsys):
    """Run a command line in this process, and assert its exit status."""

    def run(*words, status=0):
        capsys.readouterr()
        found = execute(list(map(str, words)))
        out, err = capsys.readouterr()
        assert found == status, out + err
        return SimpleNamespace(out=out, err=err)

    return run
