import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from tdeim_cli.paper import index
from tdeim_cli.paper.claims import claims_in_the_text
from tdeim_cli.paper.index import EXPERIMENTS
from tdeim_cli.studies.settings import load_settings

ROOT = Path(__file__).parents[2]
NEW_EXPERIMENT = """
from ..studies.experiment import Experiment, Outcome
from ..studies.items import REPRODUCED, Finding, Item

def run(settings, plan):
    yield Outcome({"seeds": [{"seed": settings.seed}]}, settings, "nothing", summary=["Counted."])

def judge(tables):
    return Finding(REPRODUCED, f"The seed is {tables['seeds'][0]['seed']}.")

TABLE_4 = Item("Table 4", "There is a seed.", {"seeds": "counting/seeds"}, judge)
EXPERIMENT = Experiment("counting", run, [TABLE_4])
"""


def python(*words):
    done = subprocess.run([sys.executable, *words], capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done


def rewrite(path, old, new):
    text = Path(path).read_text(encoding="utf-8")
    assert old in text
    Path(path).write_text(text.replace(old, new), encoding="utf-8")


def test_a_new_experiment_is_one_module_and_one_line():
    for folder in ("tdeim_cli", "experiments"):  # `python -m` takes this copy of the package.
        shutil.copytree(ROOT / folder, folder)
    Path("data").mkdir()
    shutil.copy(ROOT / "data/catalogue.yaml", "data")
    for name in ("synth", "timing"):
        rewrite(f"experiments/{name}.yaml", "[300, 400, 300]", "[16, 25, 4]")
    rewrite("experiments/optfuncs.yaml", "[100, 100, 100]", "[16, 25, 4]")

    Path("tdeim_cli/paper/counting.py").write_text(NEW_EXPERIMENT)
    rewrite("tdeim_cli/paper/index.py", "_MODULES = (\n", '_MODULES = (\n    "counting",\n')

    assert "Counted." in python("-m", "tdeim_cli", "counting", "--seed", "7").stdout
    assert Path("runs/counting/seeds.csv").read_text() == "seed\n7\n"
    assert "Table 4" in python("-m", "tdeim_cli", "reproduce").stdout
    assert "reproduced.** The seed is 0." in Path("results/README.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("words", [["--help"], ["run", "mnist", "--help"]])
def test_the_help_lists_the_experiments_without_loading_heavy_libraries(words):
    done = python("-X", "importtime", "-m", "tdeim_cli", *words)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "tdeim_cli.report.plots" in loaded
    assert not loaded & {"matplotlib", "scipy", "h5py", "av", "dask"}


@pytest.mark.parametrize("name", [name for name, each in EXPERIMENTS.items() if each.swept])
def test_the_written_out_tensors_are_those_that_the_settings_give(name):
    experiment, settings = EXPERIMENTS[name], load_settings(name)
    labels = settings.inputs or [f"synth{power:g}" for power in settings.powers]
    assert list(experiment.swept.values()) == list(labels)
    for item in experiment.items:
        for key, source in item.sources.items():
            allowed = [experiment.swept[key]] if key in experiment.swept else labels
            assert source.startswith(tuple(f"{name}/{label}/" for label in allowed))


def test_no_two_experiments_or_items_share_a_name():
    assert len(EXPERIMENTS) == len(index._MODULES)
    names = [item.name for item in (*index.numbered_items(), *claims_in_the_text())]
    assert len(set(names)) == len(names)


def test_an_experiment_that_the_report_could_not_show_is_refused_at_once():
    synth = EXPERIMENTS["synth"]
    with pytest.raises(ValueError, match="like 'Figure 3'"):
        replace(synth, items=claims_in_the_text())
    with pytest.raises(ValueError, match="will not run it"):
        replace(synth, items=[])
