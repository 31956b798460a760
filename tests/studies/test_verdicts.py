import gzip
import hashlib
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tdeim_cli.datasets import catalogue
from tdeim_cli.datasets.inputs import Input
from tdeim_cli.studies.verdicts import folder_in_results

pytestmark = pytest.mark.usefixtures("small_formulas")


def judged(out):
    """Return the names of the items that a command printed a verdict on."""
    return re.findall(r"^(.*): (?:reproduced|differs|not comparable)", out, re.MULTILINE)


def numbered(folder):
    return sorted(path.name for path in Path(folder).glob("*.*") if re.match("fig", path.name))


def stand_in(monkeypatch, name, paths):
    """Make these files' content the catalogue's set of this name."""
    files = [
        catalogue.DataFile(path.name, hashlib.sha256(path.read_bytes()).hexdigest(), [])
        for path in paths
    ]
    sets = catalogue.catalogue()
    monkeypatch.setitem(sets, name, replace(sets[name], files=files))


@pytest.fixture
def images(rng, monkeypatch):
    """Small stand-ins for the paper's two photographs."""
    Path("no-data").mkdir()
    for name in ("lena", "peppers"):
        path = Path("no-data", f"{name}.bmp")
        Image.fromarray(rng.integers(0, 256, (22, 24, 3), np.uint8)).save(path)
        stand_in(monkeypatch, name, [path])


@pytest.mark.parametrize(
    ("name", "items", "files"),
    [
        ("synth", [f"Figure {n}" for n in (1, 2, 3, 4)], [f"figure0{n}.png" for n in (1, 2, 3, 4)]),
        ("image", [f"Figure {n}" for n in (5, 6, 7)], [f"figure0{n}.png" for n in (5, 6, 7)]),
        (
            "optfuncs",
            ["Table 1", "Best on the functions"],
            ["table1.png", "table1.csv", "table1.tex"],
        ),
        ("timing", ["Table 2", "Table 3", "Faster hybrid"], ["table3.csv", "table3.tex"]),
    ],
)
@pytest.mark.usefixtures("images")
def test_an_experiment_on_the_papers_inputs_gives_what_reproduce_does(cli, name, items, files):
    assert judged(cli(name).out) == items
    cli("reproduce", "--only", name)
    for file in files:
        (reproduced,) = Path("results").rglob(file)
        assert Path("runs", name, file).read_bytes() == reproduced.read_bytes()


@pytest.mark.usefixtures("images")
def test_a_second_run_replaces_its_own_figures_but_keeps_a_users(cli):
    cli("image", "lena", "--rank", 20, "--seed", 0, "--format", "png", "svg")
    cli("image", "lena", "--format", "png", "svg")
    assert numbered("runs/image") == ["figure05.png", "figure05.svg"]
    Path("runs/image/figure05.png").write_text("mine")
    cli("image", "lena")
    assert Path("runs/image/figure05.png.bak").read_text() == "mine"


@pytest.mark.parametrize(
    ("flags", "key"),
    [
        (("--rank", 19), "rank"),
        (("--seed", 1), "seed"),
        (("--trials", 1), "trials"),
        (("--middle", "intersection"), "middle"),
        (("--selector", "tdeim"), "selectors"),
        (("--config", "c.yaml"), "deim_rank"),
        (("--picks", "mine.csv"), "selectors"),
    ],
)
@pytest.mark.usefixtures("images")
def test_other_settings_get_no_verdict_and_no_numbered_figure(cli, flags, key):
    Path("c.yaml").write_text("deim_rank: 1")
    Path("mine.csv").write_text("selector,axis,order,index\nmine,row,0,1\nmine,col,0,2\n")
    done = cli("image", "lena", *flags)
    assert (judged(done.out), numbered("runs/image")) == ([], [])
    assert f"other settings: {key}." in done.err


@pytest.mark.usefixtures("images")
def test_an_input_is_the_papers_by_its_content_and_not_by_its_name(cli):
    shutil.copy("no-data/peppers.bmp", "lena.bmp")
    assert judged(cli("image", "lena.bmp").out) == ["Figure 6"]
    Image.open("no-data/lena.bmp").rotate(180).save("lena.bmp")
    done = cli("image", "lena.bmp", "--out", "turned")
    assert (judged(done.out), numbered("turned"), done.err) == ([], [], "")


def test_an_input_that_was_read_in_another_way_is_not_the_papers():
    suzie = {"name": "suzie", "sha256": "", "options": {}}
    assert folder_in_results("video", suzie) == "video/suzie"
    assert folder_in_results("video", suzie | {"options": {"frames": "0:15"}}) is None


def test_packed_copies_of_the_digits_are_the_papers(monkeypatch):
    plain = [Path("images"), Path("labels")]
    for path in plain:
        path.write_text(path.name)
    stand_in(monkeypatch, "mnist", plain)
    for path in plain:
        path.write_bytes(gzip.compress(path.name.encode()))

    def folder():
        identity = [Input(path.name, path, from_catalogue=False).identity() for path in plain]
        return folder_in_results("mnist", identity)

    assert folder() == "mnist"
    Path("labels").write_bytes(gzip.compress(b"other labels"))
    assert folder() is None
