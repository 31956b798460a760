"""`tdeim run EXPERIMENT`, and the same directly as `tdeim EXPERIMENT`.

The commands differ only in which groups of options they take. The work is in `paper/`.
"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Argument, Option

from ..core.selectors.registry import SELECTORS
from ..formats.access.options import ReadOptions
from ..paper.index import EXPERIMENTS
from ..report.figures import checked_formats
from ..studies.experiment import Plan
from .groups import Command, takes_options
from .lists import rank_values, selector_names
from .options import BASIS, MIDDLE, SEED, TRANSFORM, Formats, reading_options
from .summaries import show, show_verdicts

TensorFiles = Annotated[
    list[str] | None,
    Argument(metavar="[FILE]...", help="Files, folders or catalogue names.", show_default=False),
]
DigitFiles = Annotated[
    list[str] | None,
    Argument(
        metavar="[FILE]...",
        help="Two IDX files, their folder, or Keras's mnist.npz.",
        show_default=False,
    ),
]
Ranks = Annotated[
    list[str] | None,
    Option(metavar="R", help="Only these ranks, in place of --rank.", show_default=False),
]


class RunOptions(NamedTuple):
    """The options that every experiment takes."""

    out: Path | None
    config: Path | None
    formats: list[str]
    overrides: dict[str, Any]  # of the settings, by key. None leaves a setting as it is.


class SweepOptions(NamedTuple):
    """The options of the experiments that sweep a tensor over the ranks."""

    ranks: list[int | str] | None  # not yet checked
    picks_files: list[Path]  # with picks that were made elsewhere, to evaluate as well
    first_index: int


def run_options(
    rank: Annotated[
        int | None,
        Option(
            metavar="R",
            help="The top rank.",
            show_default="image 20, video 40, tensor and optfuncs 10, others 15",
        ),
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
    selector: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help=f"One or more of {', '.join(SELECTORS)}, FILE.py:FUNCTION.",
            show_default="the paper's five",
        ),
    ] = None,
    seed: Annotated[int | None, SEED] = None,
    trials: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Draws of a random selector, or timed repeats.",
            show_default="5; 3 for timing and mnist",
        ),
    ] = None,
    basis: Annotated[str | None, BASIS] = None,
    middle: Annotated[str | None, MIDDLE] = None,
    transform: Annotated[str | None, TRANSFORM] = None,
    formats: Formats = None,
    config: Annotated[
        Path | None, Option(metavar="FILE.yaml", help="Settings that override the paper's.")
    ] = None,
) -> RunOptions:
    """Gather the group of options that every experiment takes."""
    overrides = {
        "rank": rank,
        "selectors": selector_names(selector) if selector else None,
        "seed": seed,
        "trials": trials,
        "basis": basis,
        "middle": middle,
        "transform": transform,
    }
    return RunOptions(out, config, formats or ["png"], overrides)


def sweep_options(
    ranks: Ranks = None,
    picks: Annotated[
        list[Path] | None,
        Option(metavar="FILE.csv", help="Also evaluate these picks, in the format of picks.csv."),
    ] = None,
    one_based: Annotated[
        bool, Option("--one-based", help="The indices of --picks count from 1.")
    ] = False,
) -> SweepOptions:
    """Gather the group of options of the experiments that sweep a tensor."""
    return SweepOptions(
        ranks=rank_values(ranks) if ranks else None,
        picks_files=picks or [],
        first_index=1 if one_based else 0,
    )


@takes_options(run=run_options, sweep=sweep_options, reading=reading_options)
def image(
    files: TensorFiles = None, *, run: RunOptions, sweep: SweepOptions, reading: ReadOptions
) -> None:
    """Compare the selectors on images (by default Figures 5–7).

    For example:

        tdeim run image photo.png --rank 20
        tdeim run image photo.png --ranks 10 50 200
        tdeim run image photo.png --selector tdeim refined mine.py:pick
    """
    _run_experiment("image", run, files=files, sweep=sweep, reading=reading)


@takes_options(run=run_options, sweep=sweep_options, reading=reading_options)
def video(
    files: TensorFiles = None, *, run: RunOptions, sweep: SweepOptions, reading: ReadOptions
) -> None:
    """Compare the selectors on clips (by default Figures 8–10).

    For example:

        tdeim run video clip.mp4 --rank 30 --frames 0:100
    """
    _run_experiment("video", run, files=files, sweep=sweep, reading=reading)


@takes_options(run=run_options, sweep=sweep_options, reading=reading_options)
def tensor(
    files: TensorFiles = None, *, run: RunOptions, sweep: SweepOptions, reading: ReadOptions
) -> None:
    """Compare the selectors on any array, which may be complex or have more than three axes.

    For example:

        tdeim run tensor flows.mat --rank 10 --selector tdeim refined
        tdeim run tensor flows.mat --picks from_matlab.csv --one-based
        tdeim run tensor clip.npy --tube-axis 2,3 --transform dct
    """
    _run_experiment("tensor", run, files=files, sweep=sweep, reading=reading)


@takes_options(run=run_options, sweep=sweep_options, reading=reading_options)
def selectors(
    files: TensorFiles = None, *, run: RunOptions, sweep: SweepOptions, reading: ReadOptions
) -> None:
    """Compare all selectors on several tensors, in one figure and one table.

    By default these are the paper's six tensors, at the report's ranks, and all our selectors.
    If --selector names only your own, they are added to ours.

    For example:

        tdeim run selectors --selector mine.py:pick --format pdf
        tdeim run selectors synth3 flows.mat --ranks 5 10 20
    """
    _run_experiment("selectors", run, files=files, sweep=sweep, reading=reading)


@takes_options(run=run_options, sweep=sweep_options)
def synth(*, run: RunOptions, sweep: SweepOptions) -> None:
    """Compare the selectors on synthetic tensors (Figures 1–4).

    For example:

        tdeim run synth --rank 10 --format png pdf
    """
    _run_experiment("synth", run, sweep=sweep)


@takes_options(run=run_options)
def optfuncs(*, run: RunOptions) -> None:
    """Approximate five function tensors (Table 1).

    For example:

        tdeim run optfuncs --selector tdeim uniform
    """
    _run_experiment("optfuncs", run)


@takes_options(run=run_options, reading=reading_options)
def timing(
    files: TensorFiles = None, ranks: Ranks = None, *, run: RunOptions, reading: ReadOptions
) -> None:
    """Time the selectors on any tensor (by default Tables 2 and 3).

    For example:

        tdeim run timing --trials 5
        tdeim run timing clip.mp4 --ranks 10 40 --selector tdeim mine.py:pick
    """
    _run_experiment("timing", run, files=files, sweep=sweep_options(ranks), reading=reading)


@takes_options(run=run_options)
def mnist(files: DigitFiles = None, *, run: RunOptions) -> None:
    """Classify digits with a compressed weight tensor (Figure 11).

    All pairs of digits are tried with TDEIM, or else the first selector, and with each of your own.

    For example:

        tdeim run mnist --rank 10
    """
    _run_experiment("mnist", run, files=files)


def commands() -> dict[str, Command]:
    """Return the command of every experiment by name, first those for a user's own tensors."""
    defined_here = (image, video, tensor, selectors, synth, optfuncs, timing, mnist)
    by_name = {command.__name__: command for command in defined_here}
    for name in EXPERIMENTS:
        if name not in by_name:
            by_name[name] = _default_command(name)
    return by_name


def _default_command(name: str) -> Command:
    """Return a command with the common options, for an experiment that has no function here."""

    @takes_options(run=run_options)
    def command(*, run: RunOptions) -> None:
        _run_experiment(name, run)

    command.__doc__ = f"Run the experiment {name}.\n\nFor example:\n\n    tdeim run {name}"
    return command


def _run_experiment(
    name: str,
    run: RunOptions,
    *,
    files: list[str] | None = None,
    sweep: SweepOptions | None = None,
    reading: ReadOptions | None = None,
) -> None:
    """Run an experiment with the groups of options that its command has, and print its outcomes."""
    from ..jobs import run as job

    plan = Plan(checked_formats(run.formats))
    if reading is not None:
        plan = replace(plan, reading=reading)
    overrides = {"inputs": files or None} | run.overrides
    if sweep is not None:
        plan = replace(plan, picks=sweep.picks_files, first_index=sweep.first_index)
        overrides["ranks"] = sweep.ranks
    verdicts = job.run(EXPERIMENTS[name], run.out, run.config, overrides, plan, on_written=show)
    show_verdicts(verdicts)
