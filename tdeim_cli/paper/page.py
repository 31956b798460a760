"""The report: the paper's claims beside what the CSV files say, and the figures that it shows."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from ..report.figures import files
from ..report.markdown import table_link
from ..report.ownership import REPORT, REPORT_TITLE
from ..studies.experiment import swept_errors
from ..studies.items import NOT_RUN, Finding, Item
from ..studies.results import Results
from ..studies.wanted import EVERYTHING
from . import about, beyond, cause, earlier, extras, summary
from .claims import claims_in_the_text
from .index import EXPERIMENTS, numbered_items
from .scope import word_for


def _link(name: str, results: Results) -> str:
    """Return a link to a table's CSV file, which says if it is missing or could not be renewed."""
    if name in results.set_aside:
        return f"{name}.csv (left out)"
    if name not in results:
        return f"{name}.csv (not run)"
    if results.wanted.has(name) and not results.is_fresh(name):
        return f"{table_link(name)} (kept from an earlier run)"
    return table_link(name)


def _has_fresh_source(item: Item, results: Results) -> bool:
    """Return whether this run wrote any of an item's sources, and so draws the item anew."""
    return any(results.is_fresh(name) for name in item.sources.values())


def _has_picture(item: Item, results: Results) -> bool:
    """Return whether an item has a PNG file that shows no table which the report leaves out."""
    if item.draw is None or not results.has_file(f"{item.stem}.png"):
        return False
    return _has_fresh_source(item, results) or results.set_aside.isdisjoint(item.shown_names)


def _item_paragraphs(item: Item, finding: Finding, results: Results) -> Iterator[str]:
    """Yield the paragraphs on one item: the claim, the verdict and the evidence."""
    yield f"### {item.name}"
    yield f"**Paper:** {item.claim}"
    yield f"**Verdict: {finding.full_verdict}.** {finding.ours}"
    if finding.verdict == NOT_RUN:
        if item in numbered_items():
            yield f"`tdeim reproduce --only {word_for(item)}` makes it."
        return
    pictures = []
    if _has_picture(item, results):
        pictures.append(f"![{item.caption or item.name}]({item.stem}.png)")
    # What the paper itself shows comes first: a figure's picture, or a table's numbers.
    if item.is_figure:
        yield from [*pictures, *finding.details]
    else:
        yield from [*finding.details, *pictures]
    if item.cause:
        yield from item.cause.explain(results)
    links = [_link(name, results) for name in item.shown_names]
    yield f"Data: {', '.join(links)}"


def render(results: Results) -> str:
    """Return the report as Markdown: the summary, a section for each item, and then the rest."""
    numbered = [summary.Judged(item, item.finding(results)) for item in numbered_items()]
    claims = [summary.Judged(item, item.finding(results)) for item in claims_in_the_text()]
    paragraphs = [REPORT_TITLE]
    paragraphs += summary.paragraphs(numbered, claims)
    paragraphs.append(about.TERMS)
    for heading, judged in {"Figures and tables": numbered, "Claims in the text": claims}.items():
        paragraphs.append(f"## {heading}")
        for item, finding in judged:
            paragraphs += _item_paragraphs(item, finding, results)
    for name in extras.names():
        paragraphs += extras.section(name, results)
    paragraphs += cause.section(swept_errors(EXPERIMENTS.values()), results)
    paragraphs += beyond.section(EXPERIMENTS.values(), results)
    paragraphs += about.section(numbered_items(), results)
    return "\n\n".join(paragraphs) + "\n"


def _try_section(section: Callable[[Results], Iterable[str]]) -> Callable[[Results], list[str]]:
    """Return a function that writes all the paragraphs of a section, which are made on demand."""
    return lambda results: list(section(results))


def _readers() -> Iterator[earlier.Reader]:
    """Yield every step of `render` that reads tables, with the tables that it depends on.

    An item's sources come before its other tables, so that a spoilt one of those costs no verdict.
    """
    for item in (*numbered_items(), *claims_in_the_text()):
        yield earlier.Reader(item.sources.values(), replace(item, evidence={}).finding)
        yield earlier.Reader(item.evidence.values(), item.finding)
        if item.cause:
            yield earlier.Reader(item.cause.sources, _try_section(item.cause.explain))
    for name in extras.names():
        yield earlier.Reader(extras.table_names(name), _try_section(partial(extras.section, name)))
    experiments = EXPERIMENTS.values()
    for title, errors_name in swept_errors(experiments).items():
        of_tensor = {title: errors_name}
        section = _try_section(partial(cause.section, of_tensor))
        yield earlier.Reader(cause.of_losses(of_tensor).sources, section)
    section = _try_section(partial(beyond.section, experiments))
    yield earlier.Reader(beyond.table_names(experiments).values(), section)


def vetted(results: Results) -> Results:
    """Return the results without those earlier tables that the report cannot use."""
    return earlier.vetted(results, _readers())


def _draw_item(item: Item, results: Results, formats: Sequence[str]) -> None:
    """Draw an item's own figure and that of its cause, as far as it has them."""
    if item.draw:
        item.draw(files(results.fresh / item.stem, formats), item.tables(results))
    if item.cause and item.cause.draw:
        item.cause.draw(results, formats)


def draw(results: Results, items: Sequence[Item], formats: Sequence[str]) -> None:
    """Draw the figures of these items beside the fresh results, and in a whole run all others.

    An item that has no fresh source is not drawn again, so that its earlier figure stays.
    """
    for item in items:
        if _has_fresh_source(item, results):
            _draw_item(item, results, formats)
    if results.wanted == EVERYTHING:
        for name in extras.names():
            extras.draw(name, results, formats)
        beyond.draw_and_typeset(EXPERIMENTS.values(), results, formats)


def write(results: Results) -> None:
    """Write the report beside the fresh results. It shows only the figures that exist by now."""
    (results.fresh / REPORT).write_text(render(results), encoding="utf-8")
