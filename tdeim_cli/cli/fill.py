"""`tdeim fill`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from ..formats.access.options import ReadOptions
from .groups import takes_options
from .options import File, Force, Json, Output, reading_options
from .terminal import say, say_json

if TYPE_CHECKING:
    from ..jobs.fill.summary import Summary

Everywhere = Annotated[
    bool, Option("--everywhere", help="Also fill land, and the empty rows of closed times.")
]


@takes_options(reading=reading_options)
def fill(
    file: File,
    out: Output,
    everywhere: Everywhere = False,
    as_json: Json = False,
    force: Force = False,
    *,
    reading: ReadOptions,
) -> None:
    """Fill the missing and NaN cells of a tensor or a table. All else stays as it is.

    For example:

        tdeim fill sst.nc -o filled.nc
        tdeim fill parking.csv --period 1d --missing 0 -o filled.csv
    """
    from ..jobs.fill import command as job

    summary = job.fill(file, out, reading, everywhere=everywhere, force=force)
    if as_json:
        say_json(summary.as_json())
        return
    if summary.filled:
        say(f"Filled {summary.filled:,} of {summary.missing:,} missing cells.")
        _say_errors(summary)
    elif summary.missing:
        say(f"None of the {summary.missing:,} missing cells was filled.")
    else:
        say("No cell is missing. If a value marks the gaps, declare it with --missing.")
    say(f"Wrote {out}")


def _say_errors(summary: "Summary") -> None:
    """Print the error to expect in the filled cells."""
    unit = summary.unit or "in the data's units"
    absolute = f"{summary.rmse:.3g} {unit} (root mean square)"
    say(f"Expected error there: {summary.rel_error:.3g} relative, or {absolute}")
    worst = summary.worst_column
    if worst:
        share = f"{worst.rmse / worst.spread:.0%} of its standard deviation"
        say(f"Worst column: {worst.name}, with an error of {worst.rmse:.3g}, which is {share}")
