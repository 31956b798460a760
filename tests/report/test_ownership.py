from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import tdeim_cli as td
from tdeim_cli.report import sensor_chart as places

SELECT = ("select", "site.csv", "--count", 2, "-o")
KINDS = ("png", "pdf", "svg")


@pytest.fixture(autouse=True)
def table(isolated, rng):
    np.savetxt("site.csv", rng.normal(size=(12, 4)), delimiter=",", header="a,b,c,d", comments="")


def names():
    return sorted(path.name for path in Path().iterdir() if path.suffix != ".csv")


@pytest.mark.parametrize("flags", [(), ("--force",)])
def test_a_chart_leaves_the_photograph_of_its_name_alone(cli, rng, flags):
    Image.fromarray(rng.integers(0, 256, (8, 8, 3), np.uint8)).save("site.png")
    photograph = Path("site.png").read_bytes()
    cli("compress", "site.png", "--rank", 2, "-o", "site.npz")
    for _ in range(2):
        done = cli(*SELECT, "site.npz", *flags)
        assert "Wrote site.npz, site-2.png" in done.out
        assert "site.png was not drawn by tdeim" in done.err
    assert Path("site.png").read_bytes() == photograph
    assert names() == ["site-2.png", "site.npz", "site.png"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_chart_replaces_an_earlier_chart_but_not_the_users_own_plot(cli, kind):
    chart = Path(f"site.{kind}")
    cli(*SELECT, "site.npz", "--format", kind)
    first = chart.read_bytes()
    Path("site.npz").unlink()
    cli(*SELECT, "site.npz", "--format", kind, "--avoid", "a", "b")
    assert chart.read_bytes() != first
    assert set(names()) == {"site.npz", chart.name}

    Figure(figsize=(3.5, 2), dpi=200).savefig(chart)
    own_plot = chart.read_bytes()
    cli(*SELECT, "site.npz", "--format", kind)
    assert chart.read_bytes() == own_plot


@pytest.mark.parametrize("kind", KINDS)
def test_an_unsigned_chart_of_an_earlier_release_is_replaced_and_kept(cli, monkeypatch, kind):
    with monkeypatch.context() as patch:
        patch.setattr(places, "SIGNATURE", "")
        cli(*SELECT, "site.npz", "--format", kind)
    unsigned = Path(f"site.{kind}").read_bytes()
    cli(*SELECT, "site.npz", "--format", kind)
    assert set(names()) == {"site.npz", f"site.{kind}", f"site.{kind}.bak"}
    assert Path(f"site.{kind}.bak").read_bytes() == unsigned


@pytest.mark.parametrize(("out", "kind"), [("p.pdf", "pdf"), ("p.SVG", "svg")])
def test_a_chart_is_refused_the_name_of_the_main_output(cli, out, kind):
    assert "End it in .npz" in cli(*SELECT, out, "--format", kind, status=2).err
    assert names() == []


def test_a_chart_avoids_the_file_that_the_output_links_to(cli):
    Path("p.npz").symlink_to("p.pdf")
    cli(*SELECT, "p.npz", "--format", "pdf")
    assert len(td.load("p.npz").rows) == 2
    assert Path("p-2.pdf").read_bytes().startswith(b"%PDF")


def test_a_run_keeps_the_users_files_in_its_folder_and_replaces_its_own(cli):
    Path("c.yaml").write_text("shape: [9, 4, 4]")
    quick = ("--config", "c.yaml", "--rank", 2, "--selector", "tdeim", "--trials", 1, "-o", ".")
    own_files = ["run.json", "table1.csv", "table2.csv", "table3.tex", "timing.pdf", "timing.png"]
    for name in own_files:
        Path(name).write_text(f"my {name}")
    cli("optfuncs", *quick)
    for _ in range(2):
        cli("timing", *quick, "--format", *KINDS)
    kept = {path.stem: path.read_text() for path in Path().glob("*.bak")}
    assert kept == {name: f"my {name}" for name in own_files}


def test_a_saved_study_keeps_every_figure_that_the_user_drew(rng):
    study = td.compare(rng.normal(size=(5, 5, 2)), 2, selectors=["tdeim"])
    study.save("study")
    drawn = {}
    for width, backup in enumerate(["errors.png.bak", "errors.png.2.bak"], 1):
        Figure(figsize=(width, 1)).savefig("study/errors.png")
        drawn[backup] = Path("study/errors.png").read_bytes()
        study.save("study")
    assert {path.name: path.read_bytes() for path in Path("study").glob("*.bak")} == drawn


def test_a_chart_keeps_clear_of_our_other_figures_on_every_run(cli, rng):
    td.compare(rng.normal(size=(5, 5, 2)), 2, selectors=["tdeim"]).save(".")
    figure = Path("errors.png").read_bytes()
    for _ in range(2):
        assert "Wrote errors.npz, errors-2.png" in cli(*SELECT, "errors.npz").out
    assert Path("errors.png").read_bytes() == figure
