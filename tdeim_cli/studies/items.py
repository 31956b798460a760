"""One figure, table or claim of the paper, and the verdict on it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

from ..base.table import Table
from ..report.figures import Files
from .results import NamedTables, Results, present

Tables: TypeAlias = Mapping[str, Table]  # under the keys of an item's sources and evidence

REPRODUCED = "reproduced"
PARTLY = "differs in part"
DIFFERS = "differs"
NOT_COMPARABLE = "not comparable"
NOT_RUN = "not run"


@dataclass(frozen=True)
class Finding:
    """What our results say about a claim."""

    verdict: str  # one of the five above
    ours: str  # what we measured and the rule that we judged by, as plain text for a terminal too
    details: Sequence[str] = ()  # further paragraphs and tables for the report, in Markdown
    # The report opens with two paragraphs, to each of which a finding may add one sentence.
    held: str = ""  # for "What holds"
    failed: str = ""  # for "What does not"
    coverage: str = ""  # such as "only 2 of 6 tensors were run", if some sources are missing
    caveat: str = ""  # a few words without which the verdict would mislead, such as "narrowly"

    @property
    def full_verdict(self) -> str:
        """The verdict, with its caveat, and a warning if it rests on only some of its sources."""
        remarks = "; ".join(remark for remark in (self.caveat, self.coverage) if remark)
        return f"{self.verdict} ({remarks})" if remarks else self.verdict


def verdict_of(holds: Iterable[bool]) -> str:
    """Return the verdict on a claim, given whether each of its parts holds."""
    parts = list(holds)
    if all(parts):
        return REPRODUCED
    return PARTLY if any(parts) else DIFFERS


class Cause(NamedTuple):
    """Why an item differs from the paper, from tables that only `reproduce` computes."""

    sources: Sequence[str]  # those tables. One is computed only if it has something to explain.
    explain: Callable[[Results], Iterable[str]]  # gives the paragraphs below the item
    draw: Callable[[Results, Sequence[str]], None] | None = None  # their figure, in these formats


@dataclass(frozen=True)
class Item:
    """A figure, a table or a claim in the text. It is drawn and judged from CSV files alone."""

    name: str  # "Figure 3", "Table 1", or a few words for a claim in the text
    claim: str  # what the paper says
    # The CSV files, as paths within the results without ".csv". `judge` and `draw` get their tables
    # under the same keys, which are the tensors' titles wherever a figure shows those.
    sources: Mapping[str, str]
    judge: Callable[[Tables], Finding]
    draw: Callable[[Files, Tables], None] | None = None
    caption: str = ""  # of the drawing, if its name will not do
    needs_all: bool = True  # False if each source is one tensor, and any of them will do
    # More CSV files for `judge` and `draw`. The results of earlier releases lack these, so `judge`
    # must do without them. `draw` need not, as they are always computed before it is called.
    evidence: Mapping[str, str] = field(default_factory=dict)
    cause: Cause | None = None  # Its tables go to neither `judge` nor `draw`.

    @property
    def is_figure(self) -> bool:
        """Whether it is one of the paper's numbered figures."""
        return self.name.startswith("Figure ")

    @property
    def number(self) -> int:
        """The number of a figure or a table."""
        return int(self.name.split()[1])

    @property
    def stem(self) -> str:
        """The name of its drawing without the suffix, such as figure03, table1 or error_bound."""
        if self.is_figure:
            return f"figure{self.number:02}"
        if self.name.startswith("Table "):
            return f"table{self.number}"
        return self.name.lower().replace(" ", "_")

    @property
    def shown_names(self) -> list[str]:
        """The names of the tables that it is judged and drawn from."""
        return [*self.sources.values(), *self.evidence.values()]

    @property
    def table_names(self) -> list[str]:
        """The names of all the tables that it depends on."""
        of_cause = self.cause.sources if self.cause else ()
        return [*self.shown_names, *of_cause]

    def tables(self, results: NamedTables) -> Tables:
        """Return the tables to draw and judge it from, or none if too few of its sources exist."""
        tables = present(results, self.sources)
        least = len(self.sources) if self.needs_all else 1
        if len(tables) < least:
            return {}
        return tables | present(results, self.evidence)

    def finding(self, results: NamedTables) -> Finding:
        """Judge the claim by these results."""
        tables = self.tables(results)
        if not tables:
            return Finding(NOT_RUN, "This folder has no results for it.")
        finding = self.judge(tables)
        count = sum(key in tables for key in self.sources)
        if count < len(self.sources):
            verb = "was" if count == 1 else "were"
            coverage = f"only {count} of {len(self.sources)} tensors {verb} run"
            return replace(finding, coverage=coverage)
        return finding
