"""`tdeim compress`."""

import math
from decimal import Decimal
from pathlib import Path
from typing import Annotated, NamedTuple

from typer import Option

from ..base.arrays import shape_text
from ..base.errors import InputError
from ..base.memory import size_text
from ..core.cur import Request
from ..core.factors.fit import Fit
from ..core.selectors.custom import Choice
from ..core.selectors.registry import SELECTORS
from ..formats.access.options import ReadOptions
from ..formats.access.source import Source
from ..jobs import compress as job
from ..jobs.info import other_transform
from ..studies.custom_selectors import load_functions
from .groups import takes_options
from .lists import selector_names
from .options import BASIS, MIDDLE, SEED, TRANSFORM, File, Force, Json, Output, reading_options
from .terminal import say, say_json, tell

_LARGE = "Tensors larger than memory"  # a panel of the help


class _Sizes(NamedTuple):
    """In bytes."""

    tensor: int  # in its own dtype
    factors: int  # C, U and R, as they are stored
    input_file: int
    output_file: int

    @property
    def ratio(self) -> float:
        return self.factors / self.tensor


@takes_options(reading=reading_options)
def compress(
    file: File,
    out: Output,
    rank: Annotated[int | None, Option(metavar="R", help="Slices to keep on each side.")] = None,
    tol: Annotated[
        str | None,
        Option(metavar="E", help="Relative error to reach, instead of --rank: 0.05 or 5%."),
    ] = None,
    selector: Annotated[
        str, Option(metavar="NAME", help=f"One of {', '.join(SELECTORS)}.")
    ] = "tdeim",
    basis: Annotated[str, BASIS] = "auto",
    middle: Annotated[str, MIDDLE] = "optimal",
    transform: Annotated[str, TRANSFORM] = "fft",
    seed: Annotated[int, SEED] = 0,
    as_json: Json = False,
    force: Force = False,
    *,
    reading: ReadOptions,
    cross: Annotated[
        bool,
        Option(
            "--cross",
            help="Read only a few slices, and estimate the error.",
            rich_help_panel=_LARGE,
        ),
    ] = False,
    memory: Annotated[
        str | None,
        Option(
            metavar="SIZE",
            help="Work in chunks, within a limit such as 2GB.",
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
    """Save a few slices of a tensor, from which `tdeim restore` approximates it.

    For example:

        tdeim compress photo.png --rank 50 -o photo.npz
        tdeim compress clip.mp4 --colour --tol 5% -o clip.npz
        tdeim compress huge.npy --cross --tol 1e-6 -o huge.npz
    """
    choice = _single_selector(selector)
    request = Request(rank, _tolerance(tol), choice, basis, seed, middle, transform=transform)
    fit, source, factor_bytes, share_read = job.compress(
        file,
        out,
        request,
        reading,
        cross=cross,
        limit=memory,
        scheduler=scheduler,
        scratch=scratch,
        force=force,
    )
    sizes = _Sizes(
        tensor=math.prod(fit.shape) * source.dtype.itemsize,
        factors=factor_bytes,
        input_file=_bytes_on_disk(source.path),
        output_file=_bytes_on_disk(out),
    )
    if as_json:
        _print_json(fit, sizes, share_read)
    else:
        _print_summary(fit, source, sizes, share_read, out)
    _warn_if_nothing_is_saved(sizes, out)


def _single_selector(word: str) -> Choice:
    """Return the selector that a word names. Several stay joined, to be refused as unknown."""
    name = ",".join(selector_names([word]))
    (choice,) = load_functions([name])
    return choice


def _tolerance(text: str | None) -> float | None:
    """Return the number that a text such as "0.05" or "5%" stands for."""
    if text is None:
        return None
    divisor = 100 if "%" in text else 1
    try:
        # In decimal, so that 7% is the same float as 0.07.
        return float(Decimal(text.strip().removesuffix("%")) / divisor)
    except (ArithmeticError, ValueError) as error:
        raise InputError(f"Invalid --tol {text!r}. Use a number such as 0.05 or 5%.") from error


def _bytes_on_disk(path: Path) -> int:
    """Return the size of a file, or of all the files in a folder."""
    files = path.rglob("*") if path.is_dir() else [path]
    return sum(file.stat().st_size for file in files if file.is_file())


def _print_json(fit: Fit, sizes: _Sizes, share_read: float) -> None:
    summary = {
        "shape": fit.shape,
        "rank": fit.rank,
        "selector": fit.selector,
        "rows": fit.rows.tolist(),
        "cols": fit.cols.tolist(),
        "abs_error": fit.abs_error,
        "rel_error": fit.rel_error,
        "error_is_estimate": fit.error_is_estimate,
        "share_read": share_read,
        "tensor_bytes": sizes.tensor,
        "factor_bytes": sizes.factors,
        "size_ratio": sizes.ratio,
        "input_bytes": sizes.input_file,
        "output_bytes": sizes.output_file,
    }
    say_json(summary | other_transform(fit))


def _print_summary(fit: Fit, source: Source, sizes: _Sizes, share_read: float, out: Path) -> None:
    say(f"{source.path.name}: {shape_text(fit.shape)} at rank {fit.rank}, by {fit.selector}")
    say(f"Rows:    {' '.join(map(str, fit.rows))}")
    say(f"Columns: {' '.join(map(str, fit.cols))}")
    if fit.error_is_estimate:
        say(f"Read:    {100 * share_read:.3g}% of the values")
        say(f"Error:   {fit.rel_error:.2g} relative, {fit.abs_error:.2g} absolute, both estimated")
    else:
        say(f"Error:   {fit.rel_error:.4g} relative, {fit.abs_error:.6g} absolute")
    say(
        f"Size:    {size_text(sizes.factors)} of factors for {size_text(sizes.tensor)} of "
        f"{source.dtype}, a ratio of {sizes.ratio:.3g}"
    )
    origin = f", from {size_text(sizes.input_file)} on disk" if sizes.input_file else ""
    say(f"Wrote {out} ({size_text(sizes.output_file)}{origin})")


def _warn_if_nothing_is_saved(sizes: _Sizes, out: Path) -> None:
    if sizes.factors > sizes.tensor:
        tell("Warning: the factors are larger than the input. A lower rank saves space.", "yellow")
    elif 0 < sizes.input_file < sizes.output_file:  # A tensor from a formula has no file.
        message = (
            f"Note: {out} is larger than the input file, which is small or already compressed."
        )
        tell(message, "yellow")
