"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

from ..core.basis import BASES
from ..core.selectors import SELECTORS

_READING = "Reading the input"

Out = Annotated[
    Path | None, Option(metavar="DIR", help="Where to write.", show_default="runs/EXPERIMENT")
]
Selectors = Annotated[
    list[str] | None,
    Option(
        "--selector",
        metavar="NAME",
        help=f"One or more of {', '.join(SELECTORS)}.",
        show_default="the paper's five",
    ),
]
Rank = Annotated[int | None, Option(metavar="R", help="Slices to keep on each side.")]
Seed = Annotated[int | None, Option(metavar="N", help="Seed of all random choices.")]
Trials = Annotated[
    int | None, Option(metavar="N", help="Draws of a random selector, or timed repeats.")
]
Basis = Annotated[str | None, Option(metavar="NAME", help=f"One of {', '.join(BASES)}.")]
Config = Annotated[
    Path | None, Option(metavar="FILE.yaml", help="Settings that override the paper's.")
]
Var = Annotated[
    str | None,
    Option(metavar="NAME", help="The variable, if the file has several.", rich_help_panel=_READING),
]
TubeAxis = Annotated[
    int | None,
    Option(metavar="N", help="The array's axis of tubes, from 0.", rich_help_panel=_READING),
]
Frames = Annotated[
    str | None,
    Option(metavar="START:STOP", help="Frames from 0, without STOP.", rich_help_panel=_READING),
]
Size = Annotated[
    str | None, Option(metavar="WxH", help="The frame size of raw .yuv.", rich_help_panel=_READING)
]
