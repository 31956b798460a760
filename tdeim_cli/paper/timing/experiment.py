"""Run the experiment behind Tables 2 and 3. __init__.py here says which module does each step."""

from collections.abc import Iterator
from functools import cache, partial

from ...base.checks import check_rank
from ...base.table import Table, column
from ...datasets.formulas import synthetic
from ...report.figures import Files, panels
from ...report.latex import Layout
from ...report.plots import log_if_wide, selector_lines
from ...studies.experiment import Experiment, Outcome, Pivot, Plan
from ...studies.items import Tables
from ...studies.settings import Settings
from . import measuring
from .errors import TABLE_3
from .times import FASTER_HYBRID, TABLE_2

# The tables that are also typeset and printed, with what the terminal calls them.
_SHOWN = {
    "table2": ("Seconds, with the basis", "seconds", ".3f"),
    "table2_picks": ("Seconds for the basis and the picks alone", "seconds", ".3f"),
    "table3": ("Relative error", "rel_error", "#.4g"),
}


def run(settings: Settings, plan: Plan) -> Iterator[Outcome]:
    """Time each selector at each rank."""
    tables = _tables(settings, plan)
    latex = {}
    summary = []
    for name, (title, quantity, number_format) in _SHOWN.items():
        if name in tables:
            latex[name] = Layout(["rank"], quantity)
            summary.append(Pivot(title, tables[name], "rank", quantity, number_format))
    yield Outcome(
        tables,
        settings,
        identity="formulas",
        latex=latex,
        figures={"timing": partial(_draw, tables=tables)},
        summary=summary,
    )


def _tables(settings: Settings, plan: Plan) -> dict[str, Table]:
    """Compute the tables that are wanted, as far as the settings have the selectors for them."""
    for rank in settings.ranks:
        check_rank(rank, settings.shape, "the synthetic tensor")
    x = synthetic(settings.shape, settings.power)

    @cache  # Three tables come from the same runs.
    def measurements() -> measuring.Measurements:
        return measuring.measure_all(x, settings)

    makers = {
        "table2": lambda: measuring.table2(measurements()),
        "table3": lambda: measuring.table3(measurements()),
        "table3_draws": lambda: measuring.table3_draws(measurements()),
    }
    if all(selector in settings.selectors for selector in measuring.RIVALS):
        makers["table2_picks"] = partial(measuring.table2_picks, x, settings)
        makers["table3_deim_ranks"] = partial(measuring.table3_deim_ranks, x, settings)
    return plan.wanted.computed(makers)


def _draw(paths: Files, tables: Tables) -> None:
    """Draw each selector's time and error against the rank."""
    errors = tables["table3"]
    with panels(paths, ["Time, with the basis", "Error"], heights=[1.5, 1.5]) as (above, below):
        selector_lines(above, tables["table2"], "seconds")
        above.set(ylabel="Seconds", ylim=(0, None))
        selector_lines(below, errors, "rel_error")
        log_if_wide(below, column(errors, "rel_error"))
        below.set_ylabel("Relative error")


EXPERIMENT = Experiment(
    name="timing",
    run=run,
    items=[TABLE_2, TABLE_3],
    claims=[FASTER_HYBRID],
)
