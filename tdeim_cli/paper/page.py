"""Write the report and draw its figures. It sets the paper's claims beside our CSV files.

It has a summary of the verdicts, a section for each item and each extra run, the sections from
cause.py and beyond.py, and a last one on the sources, the machine and the versions.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ..base.errors import Option
from ..report import plots
from ..report.figures import files
from ..report.markdown import listed, markdown, plain_text, table_link
from ..report.ownership import REPORT, REPORT_TITLE
from ..studies.experiment import swept_tables
from ..studies.items import DIFFERS, NOT_COMPARABLE, NOT_RUN, PARTLY, REPRODUCED, Finding, Item
from ..studies.results import EVERYTHING, Results
from . import beyond, cause, lowest
from .claims import claims_in_the_text
from .index import EXPERIMENTS, EXTRA_FOLDER, extra_datasets, numbered_items
from .scope import word_for

AUTHORS_CODE = "https://github.com/SalmanAhmadi-Asl/Tubal_DEIM"
# This follows the table of verdicts.
TERMS = (
    "The paper is Ahmadi-Asl, Phan, Caiafa and Cichocki, *Robust Low-Tubal-rank tensor recovery "
    "Using Discrete Empirical Interpolation Method with Optimized Slice/Feature Selection*. R is "
    "the rank: how many horizontal and how many lateral slices are picked. TDEIM and its hybrid "
    "HTDEIM are the paper's ways to pick them. Its three baselines take the slices of top "
    "leverage, draw them by leverage, or draw them uniformly."
)
_PACKAGES = {"python": "Python", "numpy": "NumPy", "scipy": "SciPy"}  # as their makers spell them

RUN_IN_PART = "run in part"  # counted in place of a verdict that rests on only some of its tensors
# What is said of one item with each verdict, and of several.
_PREDICATES = {
    REPRODUCED: ("is reproduced", "are reproduced"),
    PARTLY: ("differs in part", "differ in part"),
    DIFFERS: ("differs", "differ"),
    NOT_COMPARABLE: ("is not comparable", "are not comparable"),
    RUN_IN_PART: ("was run only in part", "were run only in part"),
    NOT_RUN: ("was not run", "were not run"),
}


class Judged(NamedTuple):
    """An item with what the results say about it."""

    item: Item
    finding: Finding


def draw(results: Results, items: Sequence[Item], formats: Sequence[str]) -> None:
    """Draw the figures of these items and of the claims, and in a full run all others.

    They go beside the fresh results. An item that has no fresh source is not drawn again, so that
    its earlier figure stays.
    """
    for item in (*items, *claims_in_the_text()):
        if _has_fresh_source(item, results):
            _draw_item(item, results, formats)
    if results.wanted == EVERYTHING:
        for name in extra_datasets():
            _draw_extra(name, results, formats)
        beyond.draw_and_typeset(EXPERIMENTS.values(), results, formats)


def write(results: Results) -> None:
    """Write the report beside the fresh results. It shows only the figures that exist by now."""
    (results.fresh / REPORT).write_text(render(results), encoding="utf-8")


def render(results: Results) -> str:
    """Return the report as Markdown: the summary, a section for each item, and then the rest."""
    numbered = [Judged(item, item.finding(results)) for item in numbered_items()]
    claims = [Judged(item, item.finding(results)) for item in claims_in_the_text()]
    paragraphs = [REPORT_TITLE]
    paragraphs += summary(numbered, claims)
    paragraphs.append(TERMS)
    for heading, judged in {"Figures and tables": numbered, "Claims in the text": claims}.items():
        paragraphs.append(f"## {heading}")
        for item, finding in judged:
            paragraphs += _item_paragraphs(item, finding, results)
    for name in extra_datasets():
        paragraphs += extra_section(name, results)
    paragraphs += cause.section(swept_tables(EXPERIMENTS.values()), results)
    paragraphs += beyond.section(EXPERIMENTS.values(), results)
    paragraphs += _about_section(numbered_items(), results)
    return "\n\n".join(paragraphs) + "\n"


# The summary at the top.


def summary(numbered: Sequence[Judged], claims: Sequence[Judged]) -> Iterator[str]:
    """Yield the summary. A finding that rests on only some of its tensors gives it no sentence."""
    yield _count_of_verdicts(numbered)
    complete = [finding for _, finding in (*claims, *numbered) if not finding.coverage]
    held = [finding.held for finding in complete if finding.held]
    failed = [finding.failed for finding in complete if finding.failed]
    if held:
        yield " ".join(["**What holds.**", *held])
    if failed:
        yield " ".join(["**What does not.**", *failed])
    yield _verdicts_as_markdown([*numbered, *claims])


def _count_of_verdicts(numbered: Sequence[Judged]) -> str:
    """Return the sentence that counts the figures and tables by their verdicts."""
    counts = Counter(
        RUN_IN_PART if finding.coverage else finding.verdict for _, finding in numbered
    )
    clauses = []
    for verdict, (of_one, of_several) in _PREDICATES.items():
        count = counts[verdict]
        if count:
            clauses.append(f"{count} {of_one if count == 1 else of_several}")
    figure_count = sum(item.is_figure for item, _ in numbered)
    table_count = len(numbered) - figure_count
    return f"Of the paper's {figure_count} figures and {table_count} tables, {listed(clauses)}."


def _verdicts_as_markdown(all_judged: Sequence[Judged]) -> str:
    """Return a line for each item, with a link to its section."""
    lines = []
    for item, finding in all_judged:
        anchor = item.name.lower().replace(" ", "-")
        lines.append([f"[{item.name}](#{anchor})", item.claim, finding.full_verdict])
    return markdown(["Item", "The paper", "Verdict"], lines)


# The section on each item.


def _item_paragraphs(item: Item, finding: Finding, results: Results) -> Iterator[str]:
    """Yield the paragraphs on one item: the claim, the verdict and the evidence."""
    yield f"### {item.name}"
    yield f"**Paper:** {item.claim}"
    yield f"**Verdict: {finding.full_verdict}.** {finding.ours}"
    if finding.verdict == NOT_RUN:
        if item in numbered_items():
            yield f"`tdeim reproduce {Option('only', word_for(item))}` makes it."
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


def _draw_item(item: Item, results: Results, formats: Sequence[str]) -> None:
    """Draw an item's own figure and that of its cause, as far as it has them."""
    if item.draw:
        item.draw(files(results.fresh / item.stem, formats), item.tables(results))
    if item.cause and item.cause.draw:
        item.cause.draw(results, formats)


def _has_picture(item: Item, results: Results) -> bool:
    """Return whether an item has a PNG file that shows no table which the report leaves out."""
    if item.draw is None or not results.has_file(f"{item.stem}.png"):
        return False
    return _has_fresh_source(item, results) or results.excluded.isdisjoint(item.shown_names)


def _has_fresh_source(item: Item, results: Results) -> bool:
    """Return whether this run wrote any of an item's sources, and so draws the item again."""
    return any(results.is_fresh(name) for name in item.sources.values())


def _link(name: str, results: Results) -> str:
    """Return a link to a table's CSV file, which says if it is missing or could not be updated."""
    if name in results.excluded:
        return f"{name}.csv (left out)"
    if name not in results:
        return f"{name}.csv (not run)"
    if results.wanted.has(name) and not results.is_fresh(name):
        return f"{table_link(name)} (kept from an earlier run)"
    return table_link(name)


# The section on each extra run.


def extra_section(name: str, results: Results) -> Iterator[str]:
    """Yield the paragraphs of the report's section on one extra run, if it has results."""
    scores, errors = extra_table_names(name)
    if errors not in results:
        return
    finding = lowest.judge_figure({name: results[errors]})
    yield f"## Extra run: {name}"
    yield finding.ours
    yield from finding.details
    yield f"![scores]({scores}.png)"
    yield f"![errors]({errors}.png)"


def _draw_extra(name: str, results: Results, formats: Sequence[str]) -> None:
    """Draw the scores and the errors of one extra run beside its tables, if it has just run."""
    scores, errors = extra_table_names(name)
    if not results.is_fresh(errors):
        return
    plots.draw_scores(files(results.fresh / scores, formats), results[scores], name)
    plots.draw_errors(files(results.fresh / errors, formats), {name: results[errors]})


def extra_table_names(name: str) -> tuple[str, str]:
    """Return the names within the results of an extra run's scores and of its errors."""
    return f"{EXTRA_FOLDER}/{name}/scores", f"{EXTRA_FOLDER}/{name}/errors"


# The last section, on how the page was made.


def _about_section(items: Iterable[Item], results: Results) -> Iterator[str]:
    """Yield the paragraphs of the report's section, given the numbered items."""
    yield "## How this page was made"
    yield (
        "`tdeim reproduce` writes this page, and computes every verdict from the CSV files beside "
        "it. A figure is judged by what the paper's text says of it. Foreman here is `foreman100`, "
        "the first 100 of the paper's 300 frames."
    )
    yield (
        f"The authors publish [their MATLAB code]({AUTHORS_CODE}). Our tests compare our TDEIM "
        "with the picks and the errors of their selector on eight tensors. That selector was run "
        "under GNU Octave 7.3, not MATLAB, on the t-SVD of Canyi Lu's "
        "Tensor-tensor-product-toolbox."
    )
    yield _machines_as_markdown(items, results)


def _machines_as_markdown(items: Iterable[Item], results: Results) -> str:
    """Return a line for each machine and set of versions, with the items that it computed."""
    items_by_platform: dict[tuple[str, str], list[str]] = {}
    for item in items:
        for name in item.table_names:
            record = results.record(name)
            if record is None:
                continue
            platform = (_machine_text(record["machine"]), _versions_text(record["versions"]))
            item_names = items_by_platform.setdefault(platform, [])
            if item.name not in item_names:
                item_names.append(item.name)
    lines = []
    for (machine, versions), item_names in items_by_platform.items():
        which = listed(item_names) if len(items_by_platform) > 1 else "All"
        lines.append([which, machine, versions])
    return markdown(["Results", "Machine", "Versions"], lines)


def _machine_text(machine: Mapping[str, Any]) -> str:
    """Return run.json's "machine" in words. Earlier releases named no processor and no system."""
    parts = [machine.get(key) for key in ("processor", "architecture", "system")]
    threads = machine.get("threads")
    if threads:
        parts.append("1 thread" if threads == 1 else f"{threads} threads")
    return plain_text(", ".join(str(part) for part in parts if part))


def _versions_text(versions: Mapping[str, Any]) -> str:
    """Return run.json's "versions" in words."""
    parts = [f"{_PACKAGES.get(package, package)} {number}" for package, number in versions.items()]
    return plain_text(", ".join(parts))
