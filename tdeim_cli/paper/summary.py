"""The top of the report: a few sentences on what holds and what does not, and every verdict."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..report.markdown import listed, markdown
from ..studies.items import DIFFERS, NOT_COMPARABLE, NOT_RUN, PARTLY, REPRODUCED, Finding, Item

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


def paragraphs(numbered: Sequence[Judged], claims: Sequence[Judged]) -> Iterator[str]:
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
