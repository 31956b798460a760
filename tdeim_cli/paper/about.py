"""The report's words on itself: the paper, the authors' code, the machine and the versions."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ..report.markdown import listed, markdown, plain_text
from ..studies.items import Item
from ..studies.results import Results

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


def _machines_as_markdown(items: Iterable[Item], results: Results) -> str:
    """Return a line for each machine and set of versions, with the items that it computed."""
    items_by_origin: dict[tuple[str, str], list[str]] = {}
    for item in items:
        for name in item.table_names:
            record = results.record(name)
            if record is None:
                continue
            metadata = (_machine_text(record["machine"]), _versions_text(record["versions"]))
            item_names = items_by_origin.setdefault(metadata, [])
            if item.name not in item_names:
                item_names.append(item.name)
    lines = []
    for (machine, versions), item_names in items_by_origin.items():
        which = listed(item_names) if len(items_by_origin) > 1 else "All"
        lines.append([which, machine, versions])
    return markdown(["Results", "Machine", "Versions"], lines)


def section(items: Iterable[Item], results: Results) -> Iterator[str]:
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
