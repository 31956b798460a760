"""The arguments and options that several commands have."""

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..base import errors
from ..core.factors.middle import MIDDLES
from ..core.tubal.bases import BASES
from ..core.tubal.transform import TRANSFORMS
from ..formats.access.options import ReadOptions, parse_read_options

File = Annotated[str, Argument(metavar="FILE", help="A file, folder or catalogue name.")]
Output = Annotated[
    Path, Option("--output", "--out", "-o", metavar="FILE", help="The file to write.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Force = Annotated[bool, Option("--force", help="Keep no .bak of a file that is replaced.")]
Formats = Annotated[
    list[str] | None,
    Option("--format", metavar="NAME", help="One or more of png, pdf, svg.", show_default="png"),
]

# These have no type yet, because an experiment's are optional: None leaves them to its settings.
SEED = Option(metavar="N", help="Seed of all random choices.", show_default="0")
BASIS = Option(metavar="NAME", help=f"One of {', '.join(BASES)}.", show_default="auto")
MIDDLE = Option(metavar="NAME", help=f"One of {', '.join(MIDDLES)}.", show_default="optimal")
TRANSFORM = Option(
    metavar="NAME",
    help=f"The transform along the tubes: {' or '.join(TRANSFORMS)}.",
    show_default="fft",
)


def as_flag(option: errors.Option) -> str:
    """Spell an option that a message names as it is typed, such as `--tube-axis 0`."""
    if option == errors.Option("leave", False):
        return "--everywhere"
    flag = "--" + option.name.replace("_", "-")
    if option.value is None or option.value is True:
        return flag
    if isinstance(option.value, Mapping):
        words = [f"{key}={value}" for key, value in option.value.items()]
    elif isinstance(option.value, tuple):
        words = [",".join(map(str, option.value))]
    else:
        words = [str(option.value)]
    return " ".join(f"{flag} {shlex.quote(word)}" for word in words)


def _reading(*names: str, metavar: str = "", help: str, default: str | bool = False) -> Any:
    """Return an option in the help's panel on reading. `default` says it in words."""
    panel = "Reading the input"
    return Option(*names, metavar=metavar, help=help, show_default=default, rich_help_panel=panel)


def reading_options(
    var: Annotated[
        str | None, _reading(metavar="NAME", help="The variable or sheet, if there are several.")
    ] = None,
    tube_axis: Annotated[
        str | None,
        _reading(
            metavar="AXIS",
            help="The axis along the tubes: a name, or from 0. Or several, as in 2,3.",
            default="the last",
        ),
    ] = None,
    frames: Annotated[
        str | None,
        _reading(metavar="START:STOP", help="Frames to keep, from 0, without STOP.", default="all"),
    ] = None,
    size: Annotated[str | None, _reading(metavar="WxH", help="The frame size of raw .yuv.")] = None,
    raw: Annotated[bool, _reading("--raw", help="Take the numbers as they are stored.")] = False,
    missing: Annotated[
        list[str] | None,
        _reading(metavar="[COLUMN=]VALUE", help="Cells with this value, nan or text are missing."),
    ] = None,
    colour: Annotated[
        bool, _reading("--colour", "--color", help="Keep a clip's R, G and B.")
    ] = False,
    period: Annotated[
        str | None,
        _reading(metavar="N|1d", help="Fold time into cycles of N steps, or a duration."),
    ] = None,
    time: Annotated[
        list[str] | None, _reading(metavar="COLUMN", help="A table's columns that give the time.")
    ] = None,
    columns: Annotated[
        list[str] | None, _reading(metavar="COLUMN", help="A table's columns that are its series.")
    ] = None,
    drop: Annotated[
        list[str] | None, _reading(metavar="COLUMN", help="A table's columns to leave out.")
    ] = None,
    by: Annotated[
        str | None, _reading(metavar="COLUMN", help="The column that names a long table's series.")
    ] = None,
    at: Annotated[
        list[str] | None,
        _reading(metavar="AXIS=INDEX", help="Take one index of an array's axis, as in level=0."),
    ] = None,
) -> ReadOptions:
    """Return how to read the input. This is the group of options of every command that has one."""
    return parse_read_options(
        var, tube_axis, frames, size, raw, missing, colour, period, time, drop, by, at, columns
    )
