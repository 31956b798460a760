"""The paper's 11 figures, 3 tables and claims in prose: what each needs, shows and is judged by."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from ..base.table import Table
from ..datasets.formulas import synthetic_names
from ..report import plots
from ..report.style import Files
from ..report.tables import Results
from ..studies.settings import load_settings
from . import verdicts
from .verdicts import NOT_RUN, Finding

_TITLES = {"foreman100": "Foreman, 100 frames"}


@dataclass(frozen=True)
class Item:
    """`judge` and `draw` take the tables that `sources` names, by title."""

    name: str
    claim: str
    sources: Mapping[str, str]
    judge: Callable[[Mapping[str, Table]], Finding]
    draw: Callable[[Files, Mapping[str, Table]], None] | None = None
    needs_all: bool = False

    @property
    def picture(self) -> str:
        return f"figure{int(self.name.split()[1]):02}.png"

    def tables(self, results: Results) -> dict[str, Table]:
        found = {title: results[name] for title, name in self.sources.items() if name in results}
        return {} if self.needs_all and len(found) < len(self.sources) else found

    def finding(self, results: Results) -> Finding:
        tables = self.tables(results)
        return self.judge(tables) if tables else Finding(NOT_RUN, "Its data was not available.")


def _item(
    name: str,
    claim: str,
    sources: Mapping[str, str],
    judge: Callable[..., Finding],
    draw: Callable[..., None] | None = None,
) -> Item:
    """An item whose functions take its tables as arguments, and so need all of them."""
    drawing = draw and (lambda path, tables: draw(path, *tables.values()))
    return Item(name, claim, sources, lambda tables: judge(*tables.values()), drawing, True)


def sweep_folders() -> dict[str, dict[str, str]]:
    """For each experiment, the titles of its tensors and their folders in the results."""
    names = {"synth": [synthetic_names(power) for power in load_settings("synth").powers]}
    for experiment in ("image", "video"):
        names[experiment] = [
            (name, _TITLES.get(name, name.title())) for name in load_settings(experiment).inputs
        ]
    return {e: {title: f"{e}/{label}" for label, title in pairs} for e, pairs in names.items()}


def _errors(folders: Mapping[str, str]) -> dict[str, str]:
    return {title: f"{folder}/errors" for title, folder in folders.items()}


def paper_items() -> tuple[list[Item], list[Item]]:
    """The figures and tables, and then the claims in prose."""
    folders, digits = sweep_folders(), load_settings("mnist")
    timing, target = load_settings("timing").paper, digits.paper["accuracy"]
    follow = "TDEIM picks mostly slices of high leverage, but not simply the highest."
    spread = "The leverage scores are almost uniform, and so are TDEIM's picks."
    lowest = "TDEIM has a lower error than the three baselines."
    falling = "TDEIM's error falls as the rank grows."
    comparable = "HTDEIM's error is comparable to TDEIM's."
    lighter = "The compressed classifier has fewer parameters."
    smooth = "The error constants η̃p and η̃q grow smoothly with the rank."
    accurate = f"Accuracy on {digits.pair} reaches {target} at R = {digits.rank}"
    accurate += ", and all pairs work."

    def sweep_figures(experiment: str, first: int) -> list[Item]:
        image = experiment == "image"
        claim = spread if image else follow
        judge = verdicts.picks_are_spread if image else verdicts.picks_follow_scores
        items = [
            _item(f"Figure {n}", claim, {t: f"{f}/scores"}, judge, partial(plots.scores, title=t))
            for n, (t, f) in enumerate(folders[experiment].items(), first)
        ]
        sources, name = _errors(folders[experiment]), f"Figure {first + len(items)}"
        return [*items, Item(name, lowest, sources, verdicts.tdeim_is_lowest, plots.errors)]

    title, folder = list(folders["synth"].items())[-1]
    constants, judge_constants = {title: f"{folder}/constants"}, verdicts.constants_grow_smoothly
    seconds, errors = {"times": "timing/table2"}, {"errors": "timing/table3"}
    swept = {"accuracy": "mnist/accuracy"}
    both = swept | {"pairs": "mnist/pairs"}
    judge_accuracy = partial(verdicts.accuracy_is_reached, target=target)
    every = _errors(folders["synth"] | folders["image"] | folders["video"])
    return [
        *sweep_figures("synth", 1),
        _item(
            "Figure 4", smooth, constants, judge_constants, partial(plots.constants, title=title)
        ),
        *sweep_figures("image", 5),
        *sweep_figures("video", 8),
        _item(
            "Figure 11", accurate, both, judge_accuracy, partial(plots.accuracy, pair=digits.pair)
        ),
        _item(
            "Table 1",
            "TDEIM's errors on five function tensors.",
            {"errors": "optfuncs/table1"},
            partial(verdicts.function_errors, paper=load_settings("optfuncs").paper),
        ),
        _item(
            "Table 2",
            "The running times of HTDEIM and TDEIM.",
            seconds,
            partial(verdicts.running_times, paper=timing["seconds"]),
        ),
        _item(
            "Table 3",
            "The errors of HTDEIM and TDEIM.",
            errors,
            partial(verdicts.timed_errors, paper=timing["errors"]),
        ),
    ], [
        Item("Lowest error", lowest, every, verdicts.tdeim_is_lowest),
        Item("Monotone error", falling, every, verdicts.error_falls),
        _item("Smooth constants", smooth, constants, judge_constants),
        _item("Faster hybrid", "HTDEIM is faster than TDEIM.", seconds, verdicts.hybrid_is_faster),
        _item("Comparable hybrid", comparable, errors, verdicts.hybrid_is_as_accurate),
        _item("Accuracy", accurate, both, judge_accuracy),
        _item("Lighter model", lighter, swept, verdicts.model_is_lighter),
    ]
