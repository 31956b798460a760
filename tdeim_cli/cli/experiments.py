"""`tdeim run EXPERIMENT`, and the same directly as `tdeim EXPERIMENT`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from ..formats import output
from ..formats.reading import read_options
from ..formats.source import ReadOptions
from .options import Basis, Config, Frames, Out, Rank, Seed, Selectors, Size, Trials, TubeAxis, Var

Files = Annotated[
    list[str] | None,
    Argument(metavar="[FILE]...", help="Files, folders or catalogue names.", show_default=False),
]


def _run(
    name: str, out: Path | None, config: Path | None, reading: ReadOptions | None, **flags: Any
) -> None:
    from ..studies.settings import load_settings

    settings = load_settings(name, config, **flags)
    output.check_folder(out := out or Path("runs", name))

    from ..report import runs
    from .summaries import show

    if reading is None:
        show(runs.run_study(name, settings, out))
    else:
        for outcome in runs.run_sweeps(name, settings, out, reading):
            show(outcome)


def _file_sweep(name: str, summary: str) -> Callable[..., None]:
    def command(
        files: Files = None,
        rank: Rank = None,
        out: Out = None,
        selectors: Selectors = None,
        seed: Seed = None,
        trials: Trials = None,
        basis: Basis = None,
        config: Config = None,
        var: Var = None,
        tube_axis: TubeAxis = None,
        frames: Frames = None,
        size: Size = None,
    ) -> None:
        flags = {"selectors": selectors, "seed": seed, "trials": trials, "basis": basis}
        reading = read_options(var, tube_axis, frames, size)
        _run(name, out, config, reading, inputs=files or None, rank=rank, **flags)

    command.__doc__ = summary
    return command


def _formula_study(name: str, summary: str) -> Callable[..., None]:
    def command(
        rank: Rank = None,
        out: Out = None,
        selectors: Selectors = None,
        seed: Seed = None,
        trials: Trials = None,
        basis: Basis = None,
        config: Config = None,
    ) -> None:
        flags: dict[str, Any] = {"selectors": selectors, "seed": seed, "trials": trials}
        flags |= {"basis": basis, "ranks" if name == "timing" else "rank": rank}
        _run(name, out, config, ReadOptions() if name == "synth" else None, **flags)

    command.__doc__ = summary
    return command


def _mnist(
    files: Annotated[
        list[str] | None,
        Argument(metavar="[FILE]...", help="Two IDX files, their folder, or Keras's mnist.npz."),
    ] = None,
    rank: Rank = None,
    out: Out = None,
    selectors: Selectors = None,
    seed: Seed = None,
    trials: Trials = None,
    basis: Basis = None,
    config: Config = None,
) -> None:
    """Classify digits with a compressed weight tensor (Figure 11)."""
    flags = {"selectors": selectors, "seed": seed, "trials": trials, "basis": basis}
    _run("mnist", out, config, None, inputs=files or None, rank=rank, **flags)


COMMANDS: dict[str, Callable[..., None]] = {
    "image": _file_sweep("image", "Compare the selectors on images (by default Figures 5–7)."),
    "video": _file_sweep("video", "Compare the selectors on clips (by default Figures 8–10)."),
    "tensor": _file_sweep("tensor", "Compare the selectors on any third-order array."),
    "synth": _formula_study("synth", "Compare the selectors on synthetic tensors (Figures 1–4)."),
    "optfuncs": _formula_study("optfuncs", "Approximate five function tensors (Table 1)."),
    "timing": _formula_study("timing", "Time the selectors (Tables 2 and 3)."),
    "mnist": _mnist,
}
