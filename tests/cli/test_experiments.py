import json
import os
import struct
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import tdeim_cli as td
from tdeim_cli.base.table import cell, distinct
from tdeim_cli.cli import terminal
from tdeim_cli.formats.text.csv_file import read_table
from tdeim_cli.report import pictures
from tdeim_cli.report.pictures import psnr
from tdeim_cli.report.style import drawable_text

QUICK = ("--rank", 2, "--selector", "tdeim")


def test_run_image_writes_every_table_and_figure(cli):
    out, folder = cli("run", "image", "hopper", "--rank", 4).out, Path("runs/image/hopper")
    assert {path.name for path in folder.iterdir()} == {
        *(f"{name}.csv" for name in ("errors", "picks", "scores", "constants")),
        *(f"{name}.png" for name in ("errors", "scores", "constants", "comparison")),
        "selector_constants.csv",
        "selector_constants.png",
        "run.json",
        "errors.tex",
    }
    assert (folder / "errors.csv").read_text().startswith("selector,rank,abs_error,rel_error,")
    errors, fit = read_table(folder / "errors.csv"), td.cur(td.read_tensor("hopper"), 4)
    assert len(distinct(errors, "selector")) == 6
    assert cell(errors, "abs_error", selector="tdeim", rank=4) == pytest.approx(fit.abs_error)
    assert f"{fit.rel_error:.4f}" in out
    record = json.loads((folder / "run.json").read_text())
    assert (record["settings"]["seed"], len(record["input"]["sha256"])) == (0, 64)


def test_psnr_follows_its_definition():
    assert psnr(np.linalg.norm(np.full(50, 2.55)), 50, 255) == pytest.approx(40)


@pytest.mark.parametrize(
    ("name", "config", "file"),
    [
        ("synth", "shape: [9, 8, 4]\npowers: 2.5", "synth2.5/errors.csv"),
        ("optfuncs", "shape: [9, 4, 4]", "table1.csv"),
        ("timing", "shape: [9, 8, 4]", "table3.csv"),
    ],
)
def test_experiments_take_a_config_and_flags(cli, name, config, file):
    Path("c.yaml").write_text(config)
    cli(name, "--config", "c.yaml", *QUICK, "refined", "uniform", "--trials", 2, "--out", "o")
    assert distinct(read_table(Path("o", file)), "selector")[:3] == ["tdeim", "refined", "uniform"]


def test_mnist_reads_idx_files_and_keras_alike(cli, rng):
    labels = np.tile(np.array([1, 7], np.uint8), 10)
    images = rng.integers(0, 50, (20, 8, 8), np.uint8)
    images[labels == 1, :, 3] = images[labels == 7, 2] = 255
    Path("images").write_bytes(struct.pack(">4I", 0x803, *images.shape) + images.tobytes())
    Path("labels").write_bytes(struct.pack(">2I", 0x801, 20) + labels.tobytes())
    np.savez("mnist.npz", x_train=images, y_train=labels)
    Path("c.yaml").write_text("images_per_digit: 10\nfolds: 2\ndigits: [1, 7]")
    cli("mnist", "labels", "images", "--config", "c.yaml", *QUICK, "--out", "idx")
    cli("run", "mnist", "mnist.npz", "--config", "c.yaml", *QUICK, "--out", "keras")
    table = read_table(Path("idx/accuracy.csv"))
    assert table == read_table(Path("keras/accuracy.csv"))
    assert table[-1] == {"selector": "tdeim", "rank": 2, "accuracy": 1, "parameters": 32 * 36}

    # Two rows and two columns of an 8×8 slice have 28 different cells.
    intersection = ("--middle", "intersection", "--out", "crossed")
    out = cli("mnist", "mnist.npz", "--config", "c.yaml", *QUICK, *intersection).out
    assert "Rank 2 has 896 with the intersection U" in out
    assert "optimal" not in out
    crossed = read_table(Path("crossed/accuracy.csv"))
    assert crossed[-1]["parameters"] == 32 * 28
    assert crossed[1:] == read_table(Path("idx/intersection_accuracy.csv"))

    Path("mine.py").write_text("def first(x, rank, rng): return range(rank), range(rank)")
    out = cli("mnist", "mnist.npz", "--config", "c.yaml", *QUICK, "uniform", "mine.py:first").out
    assert "at that rank, with tdeim:" in out
    assert "at that rank, with first:" in out
    pairs = read_table(Path("runs/mnist/pairs.csv"))
    assert distinct(pairs, "selector") == ["uncompressed", "tdeim", "first"]


def test_inputs_with_one_stem_keep_their_own_results(cli, rng):
    np.save("x.npy", rng.random((5, 5, 2)))
    np.savez("x.npz", np.zeros((5, 5, 2)))
    cli("run", "tensor", "x.npy", *QUICK)
    first = Path("runs/tensor/x/errors.csv").read_text()
    cli("run", "tensor", "x.npz", "x.npy", *QUICK)
    assert sorted(path.name for path in Path("runs/tensor").iterdir()) == ["x", "x-2"]
    assert Path("runs/tensor/x/errors.csv").read_text() == first


@pytest.mark.filterwarnings("error:Glyph")
@pytest.mark.parametrize("name", ["=1+1.png", r"$\x$.png", "[red]:smile:.png", "図 1.png"])
def test_names_stay_text(cli, rng, name):
    if os.name == "nt" and set(name) & set("\\:"):
        pytest.skip("Windows allows no such name")
    Image.fromarray(rng.integers(0, 256, (6, 6), np.uint8)).save(name)
    assert f"{name}: relative error" in cli("run", "image", name, *QUICK).out
    assert not any(name[:-4] in path.read_text() for path in Path("runs").rglob("*.csv"))


def test_figures_and_messages_spell_out_what_they_cannot_show(cli):
    assert drawable_text("$x$ 図") == r"\$x\$ <U+56F3>"
    assert r"a\x1b[2J.png" in cli("run", "image", "a\x1b[2J.png", status=2).err


def test_what_people_type_works(cli, rng, monkeypatch):
    np.save("x.npy", rng.random((5, 5, 2)))
    Path("empty.yaml").touch()
    monkeypatch.setattr(terminal.stdout, "width", 24)
    done = cli(
        "tensor",
        "x.npy",
        "--rank",
        2,
        "--selector",
        "TDEIM,uniform",
        "-o",
        "o",
        "--config",
        "empty.yaml",
    )
    assert "sets nothing" in done.err
    assert all(f"{row['rel_error']:#.4g}" in done.out for row in read_table(Path("o/x/errors.csv")))
    assert "default" in cli("run", "image", "-h").out


@pytest.mark.parametrize(("rank", "shown"), [(21, range(2, 21, 2)), (83, range(10, 81, 10))])
def test_the_table_of_a_high_rank_fits_on_a_screen(cli, rng, rank, shown):
    np.save("x.npy", rng.normal(size=(90, 90, 1)))
    lines = cli("tensor", "x.npy", "--rank", rank, "--trials", 1).out.splitlines()
    ranks = [int(line.split()[0]) for line in lines if line.strip()[:1].isdigit()]
    assert ranks == [1, *shown, rank]
    assert f"{len(ranks)} of the {rank} ranks" in lines[0]
    assert len(lines) < 24


def test_a_run_at_only_some_ranks_is_not_judged_against_the_paper(cli, small_formulas):
    assert "other settings: ranks." in cli("synth", "--ranks", 5, 15).err


@pytest.mark.parametrize(("tubes", "clip"), [(3, False), (3, True), (8, True), (1, False)])
def test_the_pixels_drawn_are_those_of_the_whole_reconstruction(rng, monkeypatch, tubes, clip):
    monkeypatch.setattr(pictures, "LONGEST_SIDE", 10)
    x = 1e200 * rng.normal(size=(20, 29, tubes))
    fit = td.cur(x, 4)
    view = pictures._View.of(x, clip=clip, bit_depth=0)
    expected = fit.reconstruct()[::3, ::3]
    if clip or tubes == 1:
        expected = expected[:, :, tubes // 2]
    np.testing.assert_allclose(view.reconstruction(fit), expected, rtol=1e-9)
