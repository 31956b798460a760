import hashlib
import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tdeim_cli.datasets import catalogue
from tdeim_cli.jobs import reproduce
from tdeim_cli.paper import optfuncs, timing
from tdeim_cli.paper.scope import scope_of
from tdeim_cli.studies.sweep import Sweep
from tests.clips import write_y4m

RESULTS = Path(__file__).parents[2] / "results"


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*.*")}


@pytest.fixture
def earlier(small_formulas):
    """A copy of the committed results, and the formula tensors made small."""
    return contents(shutil.copytree(RESULTS, Path("results")))


def page(folder="results"):
    return Path(folder, "README.md").read_text(encoding="utf-8")


def verdict_on_page(name, folder="results"):
    return re.search(rf"\| \[{name}\].* \| (.*) \|", page(folder))[1]


def changed(before, folder="results"):
    now = contents(Path(folder))
    return {name for name in before.keys() | now.keys() if before.get(name) != now.get(name)}


def spoil_last_cell(file, text):
    """Replace the last cell of a table's first row."""
    header, first, *rest = Path(file).read_text().splitlines()
    Path(file).write_text("\n".join([header, f"{first.rpartition(',')[0]},{text}", *rest]))


def edit_record(folder, change):
    path = Path(folder, "run.json")
    record = json.loads(path.read_text())
    change(record)
    path.write_text(json.dumps(record))


def test_without_data_the_rest_runs_and_earlier_results_stay(cli, earlier):
    out, now = cli("reproduce").out, contents(Path("results"))
    assert "Figure 5, Figure 6, Figure 7, Figure 8, Figure 9, Figure 10, Figure 11." in out
    assert all(f"{name} is not available" in out for name in ("lena", "suzie", "mnist"))
    for name in ("image/lena/errors.csv", "figure07.png", "mnist/pairs.csv"):
        assert now[name] == earlier[name]
    assert now["synth/synth3/errors.csv"] != earlier["synth/synth3/errors.csv"]
    assert b"kept from an earlier run" in now["README.md"]
    assert now.keys() >= earlier.keys()
    assert not any(name.endswith(".bak") for name in now)
    cli("reproduce", "--strict", "--out", "new", status=1)
    assert "Verdict: not run" in page("new")
    assert "`tdeim reproduce --only figure5` makes it." in page("new")


def test_an_interrupted_run_leaves_the_earlier_results_whole(earlier, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(optfuncs, "function_tensor", interrupt)
    with pytest.raises(KeyboardInterrupt):
        reproduce.reproduce(Path("results"))
    assert contents(Path("results")) == earlier


def test_an_optional_set_that_is_available_is_an_extra_run(cli, earlier, rng, monkeypatch):
    Path("no-data").mkdir()
    write_y4m(clip := Path("no-data/clip.y4m"), rng.integers(0, 256, (42, 44, 3), np.uint8))
    file = catalogue.DataFile(clip.name, hashlib.sha256(clip.read_bytes()).hexdigest(), [])
    sets = catalogue.catalogue()
    monkeypatch.setitem(sets, "foreman", replace(sets["foreman"], files=[file]))
    cli("reproduce")
    assert set(contents(Path("results/extra/foreman"))) == {
        *(f"{name}.csv" for name in ("errors", "picks", "scores", "constants")),
        *("selector_constants.csv", "errors.tex", "run.json", "errors.png", "scores.png"),
    }
    assert "## Extra run: foreman" in Path("results/README.md").read_text(encoding="utf-8")
    cli("reproduce", "--only", "table1")
    assert "## Extra run: foreman" in page()


FROM_FORMULAS = ("figure1", "figure2", "figure3", "figure4", "table1", "table3")


@pytest.mark.usefixtures("small_formulas")
def test_each_item_alone_gives_the_files_of_the_whole_run(cli):
    cli("reproduce", "--out", "whole")
    whole = contents(Path("whole"))
    for word in FROM_FORMULAS:
        cli("reproduce", "--only", word, "--out", word)
        alone = contents(Path(word))
        del alone["README.md"]
        assert alone.items() <= whole.items()
        cli("check", word, "--against", "whole", "--only", word)
        (item,) = scope_of([word]).items
        assert verdict_on_page(item.name, word) == verdict_on_page(item.name, "whole")
        drawn = {name for name in alone if re.match(r"(figure|table)", name)}
        assert drawn == ({f"{item.stem}.png"} if item.draw else set())


def test_figure_7_alone_gives_the_committed_tables_and_runs_nothing_else(cli, real_file):
    real_file("lena.bmp")
    real_file("peppers.bmp")
    out = cli("reproduce", "--only", "Figure 7", "--out", "new").out
    assert re.findall(r"(?:Figure|Table) \d+", out) == ["Figure 7"]
    of_tensors = {
        f"image/{name}/{file}"
        for name in ("lena", "peppers")
        for file in ("errors.csv", "errors.tex", "run.json")
    }
    assert contents(Path("new")).keys() == {"README.md", "figure07.png", *of_tensors}
    cli("check", "new", "--against", RESULTS, "--only", "figure7")


@pytest.mark.usefixtures("small_formulas")
def test_only_computes_nothing_that_its_items_do_not_need(cli, monkeypatch):
    def refuse(*arguments):
        raise AssertionError("This was not asked for.")

    monkeypatch.setattr(Sweep, "errors", refuse)
    monkeypatch.setattr(timing, "table2_picks", refuse)
    cli("reproduce", "--only", "figure2", "figure4", "table3")
    assert [path.name for path in Path("results/synth").iterdir()] == ["synth3"]


@pytest.mark.usefixtures("small_formulas")
def test_only_leaves_the_other_results_alone_and_the_report_whole(cli):
    cli("reproduce")
    Path("results/notes.txt").write_text("mine")
    before = contents(Path("results"))
    for name in ("figure03.png", "timing/table3.csv"):
        Path("results", name).unlink()
    cli("reproduce", "--only", "figure3", "table3")
    assert changed(before) == set()  # The times in table2.csv would have, had they been renewed.


def test_an_item_whose_data_is_missing_fails_and_loses_nothing(cli, earlier):
    out = cli("reproduce", "--only", "figure5", status=1).out
    assert "lena is not available" in out
    assert "peppers" not in out
    assert changed(earlier) <= {"README.md"}
    assert "(kept from an earlier run)" in page()
    cli("reproduce", "--only", "figure5", "table1")
    cli("reproduce", "--only", "figure5", "table1", "--strict", status=1)


def test_an_unknown_item_is_refused_before_any_work(cli):
    message = cli("reproduce", "--only", "table1", "figure12", status=2).err
    assert all(word in message for word in ("'figure12'", "figure11", "table3", "mnist"))
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize(
    "spoil",
    [
        lambda: edit_record("results/image/lena", lambda r: r["settings"].update(seed=3)),
        lambda: edit_record(
            "results/image/lena", lambda r: r.update(input={"path": "lena.png", "sha256": "0"})
        ),
        lambda: edit_record("results/image/lena", lambda r: r.update(input=[3])),
        lambda: edit_record("results/image/lena", lambda r: r.update(machine=None)),
        lambda: Path("results/image/lena/run.json").unlink(),
        lambda: Path("results/image/lena/scores.csv").write_text(""),
        lambda: Path("results/image/lena/scores.csv").write_text("a,b\n1,2,3\n"),
        lambda: Path("results/image/lena/scores.csv").write_text("axis,score\nrow,high\n"),
        lambda: spoil_last_cell("results/image/lena/scores.csv", "nan"),
    ],
)
def test_an_earlier_table_that_is_damaged_or_not_the_papers_gets_no_verdict(cli, earlier, spoil):
    spoil()
    before = contents(Path("results/image"))
    assert "leaves out image/lena/scores.csv" in cli("reproduce", "--only", "table1").err
    assert verdict_on_page("Figure 5") == "not run"
    assert verdict_on_page("Figure 6") == "reproduced"
    assert changed(before, "results/image") == set()


@pytest.mark.parametrize(
    "name",
    ["selectors/suzie/losses", "selectors/synth3/peaks", "synth/synth3/overwritten"],
)
def test_a_damaged_table_of_evidence_costs_no_verdict(cli, name):
    shutil.copytree(RESULTS, "results")
    spoil_last_cell(f"results/{name}.csv", "")
    if name.endswith("peaks"):  # The report does not read its last column.
        Path(f"results/{name}.csv").write_text("junk")
    assert f"{name}.csv" in cli("reproduce", "--only", "table1").err
    assert verdict_on_page("Figure 4") == "differs"
    assert verdict_on_page("Figure 10") == "differs in part"


def test_a_figure_of_a_table_that_is_left_out_is_not_shown(cli, earlier):
    edit_record("results/image/peppers", lambda record: record["settings"].update(rank=5))
    cli("reproduce", "--only", "table1")
    assert verdict_on_page("Figure 7") == "reproduced (only 1 of 2 tensors was run)"
    assert "image/peppers/errors.csv (left out)" in page()
    assert "figure07.png" not in page()
    assert "figure05.png" in page()


def test_the_results_of_earlier_releases_keep_their_verdicts(cli, earlier):
    for path in Path("results/mnist").glob("intersection*"):
        path.unlink()
    shutil.rmtree("results/selectors")
    edit_record("results/mnist", lambda record: record["settings"].pop("middle"))
    edit_record("results/mnist", lambda record: record["machine"].pop("processor"))
    cli("reproduce", "--only", "table1")
    assert verdict_on_page("Figure 11") == "reproduced"
    assert verdict_on_page("Figure 10") == "differs in part"
    assert "one cause" not in page()


@pytest.mark.usefixtures("small_formulas")
def test_a_table_that_stays_keeps_the_record_of_its_own_machine(cli):
    cli("reproduce", "--only", "timing")
    edit_record("results/timing", lambda record: record["machine"].update(processor="Z80 | *"))
    for _ in range(2):
        cli("reproduce", "--only", "table3")
        assert "| Table 2 | Z80 \\| \\*," in page()
        assert re.search(r"\| Table 3 \| (?!Z80)", page())
    cli("reproduce", "--only", "table2")
    assert "Z80" not in page() + Path("results/timing/run.json").read_text()
