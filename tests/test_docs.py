import doctest
import re
import sys
from pathlib import Path

import pytest
import yaml

import tdeim_cli as td

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
OWN_SELECTOR = ROOT / "docs/own-selector.md"
DATA_OF_EXPERIMENT = {
    "selectors": ["lena.bmp", "peppers.bmp", "foreman_176x144.yuv", "suzie_qcif.mat"],
    "mnist": ["train-images-idx3-ubyte.gz", "train-labels-idx1-ubyte.gz"],
}


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks_of(page, language):
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", text_of(page), re.DOTALL))


@pytest.fixture
def mine(isolated, monkeypatch):
    """The file mine.py, as the page on a user's selector has them save it."""
    Path("mine.py").write_text(blocks_of(OWN_SELECTOR, "python"), encoding="utf-8")
    monkeypatch.syspath_prepend(Path.cwd())
    yield
    sys.modules.pop("mine", None)


@pytest.mark.usefixtures("mine")
@pytest.mark.parametrize("page", [p for p in PAGES if ">>>" in text_of(p)], ids=lambda p: p.name)
def test_the_examples_print_what_the_page_shows(page):
    blocks = blocks_of(page, "pycon")
    examples = doctest.DocTestParser().get_doctest(blocks, {}, page.name, str(page), 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted
    assert not failed


@pytest.mark.usefixtures("mine", "small_formulas")
@pytest.mark.parametrize("line", blocks_of(OWN_SELECTOR, "sh").splitlines())
def test_the_commands_for_a_paper_write_the_files_that_the_page_lists(cli, real_file, line):
    _, *words = line.split()
    experiment = words[1]
    for name in DATA_OF_EXPERIMENT.get(experiment, []):
        real_file(name)
    Path("quick.yaml").write_text("digits: [1, 7]" if experiment == "mnist" else "trials: 2")
    cli(*words, "--config", "quick.yaml")
    listed = re.findall(rf"^\| `({experiment}/.*?)`( and `.tex`)?", text_of(OWN_SELECTOR), re.M)
    assert listed
    for name, has_table in listed:
        path = Path("runs", name)
        assert path.is_file()
        assert not has_table or "weighted" in text_of(path.with_suffix(".tex"))


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors_of(target), f"{file}#{anchor}"


def test_every_public_name_is_on_the_api_page():
    page = text_of(ROOT / "docs/api.md")
    assert [name for name in td.__all__ if not re.search(rf"`{name}[(`]", page)] == []


def test_the_citation_has_the_packages_version():
    assert yaml.safe_load(text_of(ROOT / "CITATION.cff"))["version"] == td.__version__
