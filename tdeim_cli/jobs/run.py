"""Run one experiment and write its folder, whole or not at all."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ..base import output
from ..base.arrays import Tensor
from ..base.checks import check_rank
from ..base.errors import InputError
from ..base.origin import Picture
from ..base.table import Table
from ..datasets import formulas
from ..datasets.inputs import locate, locate_digits, read_digits
from ..formats.access.options import ReadOptions
from ..paper import optfuncs, timing
from ..paper.mnist import classifier
from ..report import pictures, plots, record
from ..report.ownership import staged_results
from ..report.style import files
from ..studies.own_selectors import fitted_to, load_functions, with_functions, with_picks
from ..studies.settings import Settings, load_settings, names_code
from ..studies.sweep import Sweep


@dataclass(frozen=True)
class Subject:
    """A tensor to sweep, and the name of its folder."""

    label: str
    title: str
    x: Tensor
    identity: dict[str, Any]
    bit_depth: int = 0


@dataclass(frozen=True)
class Plan:
    """What a run is given besides its settings."""

    formats: Sequence[str]
    reading: ReadOptions
    picks: Sequence[Path] = ()
    first_index: int = 0


@dataclass(frozen=True)
class Outcome:
    title: str
    folder: Path
    tables: dict[str, Table]


def synthetic_subjects(settings: Settings) -> Iterator[Subject]:
    check_rank(settings.rank, settings.shape, "the synthetic tensor", "--rank")
    for power in settings.powers:
        label, title = formulas.synthetic_names(power)
        x = formulas.synthetic(settings.shape, power)
        yield Subject(label, title, x, record.formula_identity(label, x))


def file_subjects(settings: Settings, options: ReadOptions) -> Iterator[Subject]:
    """Every input is opened and checked before the first is handed on."""
    if not settings.inputs:
        raise InputError("There is no input. Name a file, as in `tdeim run tensor x.npy`.")
    opened = []
    for word in settings.inputs:
        found = locate(word)
        source = found.open(options)
        title = found.label if found.from_catalogue else found.path.name
        check_rank(settings.rank, source.shape, title, "--rank")
        opened.append((found, title, source))
    given = {
        name: str(value)
        for name, value in asdict(options).items()
        if value is not None and value is not False
    }
    for found, title, source in opened:
        identity = found.identity() | {"shape": source.shape, "options": given}
        picture = source.origin.picture or Picture()
        yield Subject(found.label, title, source.read(), identity, picture.bit_depth)


def write_sweep(
    folder: Path,
    tables: dict[str, Table],
    settings: Settings,
    identity: Any,
    title: str,
    formats: Sequence[str],
) -> None:
    record.write_run(folder, tables, settings.in_use, identity)
    plots.errors(files(folder / "errors", formats), {title: tables["errors"]})
    plots.scores(files(folder / "scores", formats), tables["scores"], title)
    plots.constants(files(folder / "constants", formats), tables["constants"], title)


def run_sweeps(experiment: str, given: Settings, out: Path, plan: Plan) -> Iterator[Outcome]:
    synthetic = experiment == "synth"
    for subject in synthetic_subjects(given) if synthetic else file_subjects(given, plan.reading):
        settings = fitted_to(given, subject.x.shape, plan.first_index)
        sweep, title = Sweep(subject.x, settings), subject.title
        tables = sweep.tables(title)
        folder = record.own_folder(out, subject.label, subject.identity)
        with staged_results(folder) as stage:
            write_sweep(stage, tables, settings, subject.identity, title, plan.formats)
            if experiment in ("image", "video"):
                fits = {selector: sweep.fit(selector) for selector in settings.selectors}
                clip, paths = experiment == "video", files(stage / "comparison", plan.formats)
                pictures.comparison(paths, subject.x, fits, title, clip, subject.bit_depth)
        yield Outcome(title, folder, tables)


def study(experiment: str, settings: Settings) -> tuple[dict[str, Table], Any]:
    """The tables of an experiment that is not a sweep, and what they were computed from."""
    if experiment == "mnist":
        inputs = locate_digits(settings.inputs)
        tables = classifier.run(*read_digits(inputs), settings)
        return tables, [found.identity() for found in inputs]
    return {"optfuncs": optfuncs.run, "timing": timing.run}[experiment](settings), "formulas"


def run_study(experiment: str, settings: Settings, out: Path, formats: Sequence[str]) -> Outcome:
    tables, source = study(experiment, settings)
    with staged_results(out) as stage:
        record.write_run(stage, tables, settings.in_use, source)
        path = files(stage / experiment, formats)
        if experiment == "mnist":
            plots.accuracy(path, tables["accuracy"], tables["pairs"], settings.pair)
        elif experiment == "timing":
            plots.timing(path, tables["table2"], tables["table3"])
        else:
            plots.function_errors(path, tables["table1"])
    return Outcome(experiment, out, tables)


def run_experiment(
    name: str, out: Path | None, config: Path | None, flags: dict[str, Any], plan: Plan
) -> Iterator[Outcome]:
    words = flags.get("selectors") or []
    ours = [word for word in words if not names_code(word)]
    settings = load_settings(name, config, **flags | {"selectors": ours or None})
    output.check_folder(out := out or Path("runs", name))
    if words:
        settings = with_functions(settings, load_functions(words))
    if name in ("optfuncs", "timing", "mnist"):
        yield run_study(name, settings, out, plan.formats)
    else:
        yield from run_sweeps(name, with_picks(settings, plan.picks), out, plan)
