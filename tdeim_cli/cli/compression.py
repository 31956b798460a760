"""`tdeim compress` and `tdeim restore`."""

import json
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..api import cur_in_memory
from ..core.arrays import shape_text
from ..core.checks import check_rank
from ..core.cur import Request
from ..core.errors import InputError, needs_dask
from ..core.fit import Fit
from ..core.selectors import SELECTORS
from ..datasets.inputs import locate
from ..formats import fit_file, memory, output, writing
from ..formats.memory import size_text
from ..formats.reading import read_options
from ..formats.source import Source
from .options import Basis, Frames, Rank, Seed, Size, TubeAxis, Var
from .terminal import say, tell

_LARGE = "Tensors larger than memory"
Output = Annotated[Path, Option("--output", "-o", metavar="FILE", help="The file to write.")]


def compress(
    file: Annotated[str, Argument(metavar="FILE", help="A file, folder or catalogue name.")],
    out: Output,
    rank: Rank = None,
    tol: Annotated[
        float | None, Option(metavar="E", help="In place of --rank, the relative error to reach.")
    ] = None,
    selector: Annotated[
        str, Option(metavar="NAME", help=f"One of {', '.join(SELECTORS)}.")
    ] = "tdeim",
    basis: Basis = "auto",
    seed: Seed = 0,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
    var: Var = None,
    tube_axis: TubeAxis = None,
    frames: Frames = None,
    size: Size = None,
    limit: Annotated[
        str | None,
        Option(
            "--memory",
            metavar="SIZE",
            help="Work in chunks within, say, 2GB.",
            rich_help_panel=_LARGE,
        ),
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Use this Dask cluster.", rich_help_panel=_LARGE)
    ] = None,
    scratch: Annotated[
        Path | None, Option(metavar="DIR", help="Where to keep chunks.", rich_help_panel=_LARGE)
    ] = None,
) -> None:
    """Save a few slices of a tensor, from which `tdeim restore` approximates it."""
    if (rank is None) == (tol is None):
        raise InputError("Give either --rank R or --tol E, and not both.")
    allowed = None if limit is None else memory.parse_size(limit)
    if allowed is not None or scheduler is not None:
        _require_dask("--memory" if scheduler is None else "--scheduler")
    found = locate(file)
    output.check_file(out, [found.path])
    if out.suffix.lower() in writing.WRITERS:
        raise InputError(f"{out} would hold a saved fit, not what its name says. End it in .npz.")
    if scratch is not None:
        output.check_folder(scratch)
    source = found.open(read_options(var, tube_axis, frames, size))
    if rank is not None:
        check_rank(rank, source.shape, file, "--rank")
    request = Request(rank, tol, selector, str(basis), seed or 0)
    request.check(source.shape)

    needed = memory.needed(source.shape, source.dtype)
    if allowed is None and scheduler is None and needed <= memory.available():
        fit = cur_in_memory(source.read(), request)
    else:
        _require_dask(f"{file} would take {size_text(needed)} of memory, so working in chunks")
        from ..chunked.cur import cur_of_source

        fit = cur_of_source(source, request, allowed, scheduler, scratch)
    fit_file.save(replace(fit, _origin=source.origin), out)
    _report(fit, source, out, as_json)


def _require_dask(purpose: str) -> None:
    if not (find_spec("dask") and find_spec("distributed")):
        raise needs_dask(purpose)


def _report(fit: Fit, source: Source, out: Path, as_json: bool) -> None:
    rows, cols, tubes = fit.shape
    tensor = rows * cols * tubes * source.dtype.itemsize
    factors, saved = fit.C.nbytes + fit.U.nbytes + fit.R.nbytes, out.stat().st_size
    files = source.path.rglob("*") if source.path.is_dir() else [source.path]
    stored = sum(file.stat().st_size for file in files if file.is_file())
    if as_json:
        facts = {"shape": fit.shape, "rank": fit.rank, "selector": fit.selector}
        facts |= {"rows": fit.rows.tolist(), "cols": fit.cols.tolist()}
        errors = {"abs_error": fit.abs_error, "rel_error": fit.rel_error}
        sizes = {"tensor_bytes": tensor, "factor_bytes": factors, "size_ratio": factors / tensor}
        print(json.dumps(facts | errors | sizes | {"input_bytes": stored, "output_bytes": saved}))
    else:
        say(f"{source.path.name}: {shape_text(fit.shape)} at rank {fit.rank}, by {fit.selector}")
        say(f"Rows:    {' '.join(map(str, fit.rows))}")
        say(f"Columns: {' '.join(map(str, fit.cols))}")
        say(f"Error:   {fit.rel_error:.4g} relative, {fit.abs_error:.6g} absolute")
        say(
            f"Size:    {size_text(factors)} of factors for {size_text(tensor)} of {source.dtype}, "
            f"a ratio of {factors / tensor:.3g}"
        )
        say(f"Wrote {out} ({size_text(saved)}, from {size_text(stored)} on disk)")
    if factors > tensor:
        tell("Warning: the factors are larger than the input. A lower rank saves space.", "yellow")
    elif saved > stored:
        tell(
            f"Note: {out} is larger than the input's file, which is compressed or small.", "yellow"
        )


def restore(
    file: Annotated[Path, Argument(metavar="FIT.npz", help="What `tdeim compress` wrote.")],
    out: Output,
) -> None:
    """Write a saved fit as an image, a video, .npy or .mat, by the output's file type."""
    fit = fit_file.load(file)
    output.check_file(out, [file])
    writing.restore(fit, out)
    say(f"Wrote {out} ({shape_text(fit.shape)}, from rank {fit.rank})")
