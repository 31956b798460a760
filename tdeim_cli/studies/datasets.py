"""Load an experiment's data sets, and run the rank sweep on each."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

from ..base import progress
from ..base.arrays import Tensor
from ..base.checks import check_rank, check_real_third_order
from ..base.errors import InputError
from ..base.notes import note
from ..base.table import Table
from ..core.factors.fit import Fit
from ..datasets.inputs import locate
from ..formats.access.metadata import Picture
from ..formats.access.options import ReadOptions
from ..formats.access.source import Source
from ..report import pictures, plots
from ..report.figures import Files
from ..report.latex import LatexLayout
from .custom_selectors import with_checked_picks
from .experiment import Outcome, Pivot, Plan
from .results import Wanted
from .settings import Settings
from .sweep import Sweep

ERRORS_BY_RANK = LatexLayout(label_columns=["rank"], quantity="rel_error")


@dataclass(frozen=True)
class LoadedDataset:
    """A tensor to sweep, from the catalogue, a user's file or a formula."""

    label: str  # the name of its folder
    title: str  # its name in figures and messages
    x: Tensor
    identity: dict[str, Any]  # its name or path, and its checksum, for run.json
    bit_depth: int = 0  # if the clip's file gives it


def _options_in_use(options: ReadOptions) -> dict[str, str]:
    """Return the reading options that the user has set, as text for run.json."""
    defaults = asdict(ReadOptions())
    return {name: str(value) for name, value in asdict(options).items() if value != defaults[name]}


def load_datasets(
    settings: Settings, options: ReadOptions, *, as_pictures: bool = False
) -> Iterator[LoadedDataset]:
    """Read the settings' inputs one by one, after opening and checking them all.

    `as_pictures` says that they are to be drawn, for which they must be real and of third order.
    """
    if not settings.inputs:
        raise InputError("No input was given. Name a file, as in `tdeim run tensor x.npy`.")
    opened = []
    for word in settings.inputs:
        located = locate(word)
        source = located.open(options)
        title = located.label if located.from_catalogue else located.path.name
        check_rank(settings.top_rank or 1, source.shape, title, settings.rank_option)
        if as_pictures:
            _check_drawable(source, title)
        opened.append((located, title, source))
    recorded_options = _options_in_use(options)
    while opened:
        located, title, source = opened.pop(0)  # A source may hold its values, which must not stay.
        identity = located.identity() | {"shape": source.shape, "options": recorded_options}
        picture = source.metadata.picture or Picture()
        yield LoadedDataset(located.label, title, source.read(), identity, picture.bit_depth)


def _check_drawable(source: Source, title: str) -> None:
    """Raise an InputError unless a tensor can be drawn as an image or a clip."""
    try:
        check_real_third_order(source, title, "An image or a clip")
    except InputError as error:
        raise InputError(f"{error} Or use `tdeim run tensor`.") from None


def sweep_outcome(
    tables: Mapping[str, Table], settings: Settings, identity: dict[str, Any], title: str
) -> Outcome:
    """Return a sweep's tables, with the figures and the summary of those that were computed."""
    latex = {}
    figures = {}
    summary = []
    if "errors" in tables:
        errors = tables["errors"]
        latex["errors"] = ERRORS_BY_RANK
        figures["errors"] = partial(plots.draw_errors, tables={title: errors})
        summary.append(Pivot(f"{title}: relative error", errors, "rank", "rel_error", "#.4g"))
    drawers = {
        "scores": plots.draw_scores,
        "constants": plots.draw_constants,
        "selector_constants": plots.draw_selector_constants,
    }
    for name, draw in drawers.items():
        if name in tables:
            figures[name] = partial(draw, table=tables[name], title=title)
    if "constants" in tables and "tdeim" not in map(settings.choice, settings.selectors):
        note(
            "constants.csv and the picks in scores.csv are always TDEIM's. The constants of your "
            "selectors are in selector_constants.csv."
        )
    return Outcome(tables, settings, identity, latex=latex, figures=figures, summary=summary)


def sweep_dataset(
    dataset: LoadedDataset,
    settings: Settings,
    plan: Plan,
    draw_fits: Callable[[LoadedDataset, Mapping[str, Fit], Files], None] | None = None,
    compare_further: Callable[[LoadedDataset, Sweep, Wanted], Iterable[Outcome]] | None = None,
    more_tables: Mapping[str, Callable[[Sweep], Table]] | None = None,
) -> Outcome:
    """Run every selector at every rank on one tensor.

    `draw_fits` draws one more figure, named comparison, from each selector's fit at the top rank.
    `compare_further` is kept for the outcome's `beyond`, which only `reproduce` calls.
    `more_tables` makes tables besides the sweep's own, by name. All three reuse the sweep's
    transform and basis.
    """
    settings = with_checked_picks(settings, dataset.x.shape, plan.first_index)
    wanted = plan.wanted.within(dataset.label)
    with progress.combined(dataset.title):
        sweep = Sweep(dataset.x, settings)
        tables = sweep.tables(wanted)
        for name, make in (more_tables or {}).items():
            if wanted.has(name):
                tables[name] = make(sweep)
        fits = sweep.fits() if draw_fits and plan.formats else {}
    outcome = sweep_outcome(tables, settings, dataset.identity, dataset.title)
    figures = dict(outcome.figures)
    if draw_fits:
        figures["comparison"] = partial(draw_fits, dataset, fits)
    beyond = partial(compare_further, dataset, sweep) if compare_further else None
    return replace(outcome, label=dataset.label, figures=figures, beyond=beyond)


def draw_reconstructions(
    dataset: LoadedDataset, fits: Mapping[str, Fit], paths: Files, clip: bool
) -> None:
    """Draw a picture, or a clip's middle frame, beside each selector's fit at the top rank."""
    pictures.draw_comparison(
        paths, dataset.x, fits, dataset.title, clip=clip, bit_depth=dataset.bit_depth
    )
