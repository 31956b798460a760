import doctest
import re
from pathlib import Path

import pytest
import yaml

import tdeim_cli as td

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [p for p in PAGES if ">>>" in text_of(p)], ids=lambda p: p.name)
def test_the_examples_print_what_the_page_shows(page):
    blocks = "\n".join(re.findall(r"```pycon\n(.*?)```", text_of(page), re.DOTALL))
    examples = doctest.DocTestParser().get_doctest(blocks, {}, page.name, str(page), 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted
    assert not failed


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
