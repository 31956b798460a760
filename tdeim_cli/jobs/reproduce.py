"""Run every experiment of the paper, and write the CSV files, figures and report together."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..base import output
from ..core.selectors.registry import SELECTORS
from ..datasets.catalogue import UnavailableError, catalogue
from ..datasets.formulas import function_tensor
from ..datasets.inputs import CatalogueName
from ..datasets.shipped import shipped
from ..formats.access.options import ReadOptions
from ..formats.text.csv_file import write_table
from ..paper import page
from ..paper.items import paper_items
from ..report import latex, plots, record
from ..report.ownership import REPORT, staged_results
from ..report.style import checked_formats, files
from ..report.tables import EXTRA, Results
from ..studies.settings import Settings, load_settings
from ..studies.sweep import Sweep
from . import run
from .run import Subject


@dataclass
class Reproduction:
    verdicts: dict[str, str] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)  # data sets, and why
    affected: list[str] = field(default_factory=list)  # the items that lacked them
    optional: dict[str, str] = field(default_factory=dict)  # extra runs not made, and why


@contextmanager
def _unless_unavailable(name: str, reasons: dict[str, str]) -> Iterator[None]:
    try:
        yield
    except UnavailableError as error:
        reasons[name] = str(error)


def _refined_settings(experiment: str, settings: Settings) -> Settings:
    plan = shipped("experiments/refined.yaml")
    ranks = plan["ranks"][experiment]
    changed = replace(settings, ranks=ranks, in_use=settings.in_use | {"ranks": ranks})
    return changed.with_selectors(plan["selectors"])


def _write_errors(folder: Path, sweep: Sweep, subject: Subject, settings: Settings) -> None:
    errors = sweep.errors(f"{subject.title}, {folder.name}", settings.selectors, settings.ranks)
    record.write_run(folder / subject.label, {"errors": errors}, settings.in_use, subject.identity)


def _sweep(folder: Path, subject: Subject, settings: Settings) -> Sweep:
    sweep = Sweep(subject.x, settings)
    record.write_run(
        folder / subject.label, sweep.tables(subject.title), settings.in_use, subject.identity
    )
    return sweep


def _compare(stage: Path, sweep: Sweep, subject: Subject, refined: Settings) -> None:
    _write_errors(stage / "refined", sweep, subject, refined)
    _write_errors(stage / "selectors", sweep, subject, refined.with_selectors(SELECTORS))
    if subject.label in page.PEAKS.split("/"):
        write_table(stage / f"{page.PEAKS}.csv", sweep.peaks(["tdeim", "t-qdeim"]))


def _draw_beyond(results: Results, formats: Sequence[str]) -> None:
    stage, tables = results.fresh, page.comparisons(results)
    plots.peaks(files(stage / "cause", formats), results[page.PEAKS])
    plots.selectors(files(stage / "selectors", formats), tables)
    rows = [{"tensor": title} | row for title, table in tables.items() for row in table]
    text = latex.tabular(rows, ["tensor", "rank"], "rel_error")
    (stage / "selectors.tex").write_text(text, encoding="utf-8")


def _catalogued(name: str, settings: Settings) -> Subject:
    return next(run.file_subjects(replace(settings, inputs=(CatalogueName(name),)), ReadOptions()))


def _subjects(experiment: str, settings: Settings, skipped: dict[str, str]) -> Iterator[Subject]:
    if experiment == "synth":
        yield from run.synthetic_subjects(settings)
    for name in settings.inputs:
        with _unless_unavailable(name, skipped):
            yield _catalogued(name, settings)


def _run_paper(stage: Path, skipped: dict[str, str]) -> None:
    for experiment in ("synth", "image", "video"):
        settings = load_settings(experiment)
        for subject in _subjects(experiment, settings, skipped):
            refined = _refined_settings(experiment, settings)
            _compare(stage, _sweep(stage / experiment, subject, settings), subject, refined)
    for experiment in ("optfuncs", "timing", "mnist"):
        settings = load_settings(experiment)
        with _unless_unavailable(experiment, skipped):
            tables, source = run.study(experiment, settings)
            record.write_run(stage / experiment, tables, settings.in_use, source)
        for name in settings.functions:
            x = function_tensor(name, settings.shape)
            subject = Subject(name, name, x, record.formula_identity(name, x))
            refined = _refined_settings(experiment, settings)
            _write_errors(stage / "refined", Sweep(x, refined, refined.ranks), subject, refined)


def _run_extras(results: Results, reasons: dict[str, str], formats: Sequence[str]) -> Iterator[str]:
    for name, dataset in catalogue().items():
        if dataset.optional:
            with _unless_unavailable(name, reasons):
                settings, folder = load_settings(dataset.kind), f"{EXTRA}/{name}"
                _sweep(results.fresh / EXTRA, _catalogued(name, settings), settings)
                place = results.fresh / folder
                plots.scores(files(place / "scores", formats), results[f"{folder}/scores"], name)
                plots.errors(files(place / "errors", formats), {name: results[f"{folder}/errors"]})
                yield name


def reproduce(out: Path, formats: Sequence[str] = ()) -> Reproduction:
    """Results in `out` stay as they are until all is done, and for good where data is lacking."""
    formats = checked_formats(["png", *formats])  # The report shows the PNG files.
    output.check_folder(out)
    outcome, (items, claims) = Reproduction(), paper_items()
    with staged_results(out) as stage:
        results = Results(stage, out)
        _run_paper(stage, outcome.skipped)
        extras = list(_run_extras(results, outcome.optional, formats))
        _draw_beyond(results, formats)
        plots.function_errors(files(stage / "table1", formats), results["optfuncs/table1"])
        for item in items:
            fresh = list(map(results.is_fresh, item.sources.values()))
            if item.draw and any(fresh):
                item.draw(files(stage / Path(item.picture).stem, formats), item.tables(results))
            if all(fresh):
                outcome.verdicts[item.name] = item.finding(results).verdict
            else:
                outcome.affected.append(item.name)
        text = page.render(items, claims, results, extras)
        (stage / REPORT).write_text(text, encoding="utf-8")
    return outcome
