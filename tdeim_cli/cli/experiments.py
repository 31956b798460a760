"""`tdeim run EXPERIMENT`, and the same directly as `tdeim EXPERIMENT`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..core.selectors.registry import SELECTORS
from ..formats.access.options import ReadOptions
from ..paper.index import EXPERIMENTS
from ..report.style import checked_formats
from ..studies.experiment import Experiment, Plan
from .options import Basis, Command, Formats, Middle, Seed, reading_options, selector_names, shares
from .summaries import show

_NAMES = f"One or more of {', '.join(SELECTORS)}, FILE.py:FUNCTION."
_RANKS = "image 20, video 40, tensor and optfuncs 10, others 15"
Selectors = Annotated[
    list[str] | None,
    Option("--selector", metavar="NAME", help=_NAMES, show_default="the paper's five"),
]
Runner = Callable[..., None]


def _runner(
    rank: Annotated[
        int | None, Option(metavar="R", help="The top rank.", show_default=_RANKS)
    ] = None,
    out: Annotated[
        Path | None,
        Option(
            "--out",
            "--output",
            "-o",
            metavar="DIR",
            help="Where to write.",
            show_default="runs/EXPERIMENT",
        ),
    ] = None,
    selectors: Selectors = None,
    seed: Seed = None,
    trials: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Draws of a random selector, or timed repeats.",
            show_default="5; 3 for timing and mnist",
        ),
    ] = None,
    basis: Basis = None,
    middle: Middle = None,
    formats: Formats = None,
    config: Annotated[
        Path | None, Option(metavar="FILE.yaml", help="Settings that override the paper's.")
    ] = None,
) -> Runner:
    def run(
        experiment: Experiment, files: list[str] | None, reading: ReadOptions, picks: dict[str, Any]
    ) -> None:
        from ..jobs import run as job

        flags = {
            "inputs": files or None,
            "rank": rank,
            "selectors": selectors and selector_names(selectors),
            "seed": seed,
            "trials": trials,
            "basis": basis,
            "middle": middle,
        }
        plan = Plan(checked_formats(formats or ["png"]), reading, **picks)
        job.run(experiment, out, config, flags, plan, on_written=show)

    return run


def _picks(
    picks: Annotated[
        list[Path] | None,
        Option(metavar="FILE.csv", help="Also score these picks, given as in picks.csv."),
    ] = None,
    one_based: Annotated[
        bool, Option("--one-based", help="The indices of --picks count from 1.")
    ] = False,
) -> dict[str, Any]:
    return {"picks": picks or (), "first_index": int(one_based)}


def _files(help_text: str) -> Callable[..., list[str] | None]:
    argument = Argument(metavar="[FILE]...", help=help_text, show_default=False)

    def given(files: Annotated[list[str] | None, argument] = None) -> list[str] | None:
        return files

    return given


def _command(experiment: Experiment) -> Command:
    """Return an experiment's command, with the groups of arguments that it asks for."""

    # `shares` turns each function's parameters into options, and gives `command` what it returns.
    # A function without parameters so stands in for a group of options that is left out.
    groups: dict[str, Any] = {
        "files": _files(experiment.files_help) if experiment.files_help else lambda: None,
        "run": _runner,
        "picks": _picks if experiment.takes_picks else lambda: {},
        "reading": reading_options if experiment.reads_tensors else lambda: ReadOptions(),
    }

    @shares(**groups)
    def command(
        files: list[str] | None, run: Runner, picks: dict[str, Any], reading: ReadOptions
    ) -> None:
        run(experiment, files, reading, picks)

    command.__doc__ = experiment.description
    return command


# The help lists first the commands that take a user's own tensors.
_IN_ORDER = sorted(EXPERIMENTS.values(), key=lambda experiment: not experiment.reads_tensors)
COMMANDS = {experiment.name: _command(experiment) for experiment in _IN_ORDER}
