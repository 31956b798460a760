"""The README of the results: the paper's claims beside what the CSV files say."""

from collections.abc import Iterator, Sequence

from ..base.table import Table, cell, distinct
from ..report.ownership import REPORT_TITLE
from ..report.style import title_of
from ..report.tables import EXTRA, Results, markdown
from .items import Item, sweep_folders
from .verdicts import NOT_RUN, Finding, cause_of_differences, tdeim_is_lowest

PEAKS = "selectors/synth3/peaks"
_INTRODUCTION = f"""\
{REPORT_TITLE}

`tdeim reproduce` writes this page, and computes every verdict from the CSV files beside it. The
paper is Ahmadi-Asl, Phan, Caiafa and Cichocki, *Robust Low-Tubal-rank tensor recovery Using
Discrete Empirical Interpolation Method with Optimized Slice/Feature Selection*. A figure is judged
by what the paper's text says of it. Foreman here is `foreman100`, the first 100 of the paper's 300
frames."""


def _section(item: Item, finding: Finding, results: Results) -> Iterator[str]:
    yield f"### {item.name}"
    yield f"**Paper:** {item.claim}"
    yield f"**Verdict: {finding.verdict}.** {finding.ours}"
    if finding.verdict == NOT_RUN:
        return
    if finding.table:
        yield finding.table
    if item.draw:
        yield f"![{item.name}]({item.picture})"
    if item.name == "Table 1":
        yield "![The range of the draws](table1.png)"
    links = (
        f"[{name}.csv]({name}.csv)" + " (kept from an earlier run)" * (not results.is_fresh(name))
        if name in results
        else f"{name}.csv (not run)"
        for name in item.sources.values()
    )
    yield f"Data: {', '.join(links)}"


def comparisons(results: Results) -> dict[str, Table]:
    """By title, all the selectors' errors on those of the paper's tensors that were run."""
    places = {
        t: f.split("/")[1] for folders in sweep_folders().values() for t, f in folders.items()
    }
    names = {title: f"selectors/{label}/errors" for title, label in places.items()}
    return {title: results[name] for title, name in names.items() if name in results}


def _cause(results: Results) -> Iterator[str]:
    if PEAKS in results:
        yield "## Why Figure 4 and the small ranks differ"
        yield cause_of_differences(results[PEAKS])
        yield "![The error constants of TDEIM and t-Q-DEIM](cause.png)"
        yield f"Data, for the synthetic tensor with p = 3: [{PEAKS}.csv]({PEAKS}.csv)"


def _selectors(results: Results) -> Iterator[str]:
    tables = comparisons(results)
    names = distinct(next(iter(tables.values()), []), "selector")
    yield "## Beyond the paper: all selectors"
    yield (
        "Refined and Stratified are this project's, and t-Q-DEIM and T-ARP are later published "
        "methods. The errors are relative, and medians for the random selectors. No rank-R "
        "approximation beats the t-SVD, and the best of the others is in bold."
    )
    yield "![Each selector's error over the t-SVD's](selectors.png)"
    rows = []
    for title, table in tables.items():
        for rank in distinct(table, "rank"):
            errors = [cell(table, "rel_error", selector=name, rank=rank) for name in names]
            cells = (f"**{e:.3g}**" if e == min(errors[:-1]) else f"{e:.3g}" for e in errors)
            rows.append([title, str(rank), *cells])
    yield markdown(["Tensor", "R", *map(title_of, names)], rows)
    yield (
        "Data: [selectors/](selectors), and the table as [selectors.tex](selectors.tex). "
        "[refined/](refined) also has the function tensors."
    )


def render(
    items: Sequence[Item], claims: Sequence[Item], results: Results, extras: Sequence[str]
) -> str:
    findings = {item.name: item.finding(results) for item in (*items, *claims)}
    summary = (
        [f"[{i.name}](#{i.name.lower().replace(' ', '-')})", i.claim, findings[i.name].verdict]
        for i in (*items, *claims)
    )
    blocks = [_INTRODUCTION, markdown(["Item", "The paper", "Verdict"], summary)]
    for heading, group in (("Figures and tables", items), ("Claims in the text", claims)):
        blocks.append(f"## {heading}")
        for item in group:
            blocks += _section(item, findings[item.name], results)
    for name in extras:
        finding = tdeim_is_lowest({name: results[f"{EXTRA}/{name}/errors"]})
        blocks += [f"## Extra run: {name}", finding.ours, finding.table]
        blocks += [f"![{kind}]({EXTRA}/{name}/{kind}.png)" for kind in ("scores", "errors")]
    return "\n\n".join([*blocks, *_cause(results), *_selectors(results)]) + "\n"
