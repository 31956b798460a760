"""Runs on the catalogue's optional data, such as the whole Foreman. The check ignores them."""

from collections.abc import Iterator, Sequence

from ..datasets.catalogue import catalogue
from ..report import plots
from ..report.figures import files
from ..studies.results import Results
from . import lowest

EXTRA = "extra"  # their folder within the results


def names() -> list[str]:
    """Return the names of the optional data sets."""
    return [name for name, dataset in catalogue().items() if dataset.optional]


def table_names(name: str) -> tuple[str, str]:
    """Return the names within the results of an extra run's scores and of its errors."""
    return f"{EXTRA}/{name}/scores", f"{EXTRA}/{name}/errors"


def draw(name: str, results: Results, formats: Sequence[str]) -> None:
    """Draw the scores and the errors of one extra run beside its tables, if it has just run."""
    scores, errors = table_names(name)
    if not results.is_fresh(errors):
        return
    plots.draw_scores(files(results.fresh / scores, formats), results[scores], name)
    plots.draw_errors(files(results.fresh / errors, formats), {name: results[errors]})


def section(name: str, results: Results) -> Iterator[str]:
    """Yield the paragraphs of the report's section on one extra run, if it has results."""
    scores, errors = table_names(name)
    if errors not in results:
        return
    finding = lowest.judge_figure({name: results[errors]})
    yield f"## Extra run: {name}"
    yield finding.ours
    yield from finding.details
    yield f"![scores]({scores}.png)"
    yield f"![errors]({errors}.png)"
