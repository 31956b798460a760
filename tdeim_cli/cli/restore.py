"""`tdeim restore`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..base.arrays import shape_text
from ..jobs import restore as job
from .options import Force, Output
from .terminal import say


def restore(
    file: Annotated[Path, Argument(metavar="FIT.npz", help="A fit from `tdeim compress`.")],
    out: Output,
    playable: Annotated[
        bool, Option("--playable", help="Encode a clip for common players, at some loss.")
    ] = False,
    filled: Annotated[
        bool, Option("--filled", help="Write the fit in the gaps, instead of NaN.")
    ] = False,
    force: Force = False,
) -> None:
    """Write a saved fit as an image, a clip, a table or an array, by the output's file type.

    For example:

        tdeim restore photo.npz -o restored.png
        tdeim restore clip.npz --playable -o restored.mp4
    """
    fit = job.restore(file, out, playable=playable, filled=filled, force=force)
    say(f"Wrote {out} ({shape_text(fit.shape)}, from rank {fit.rank})")
