"""`tdeim fill`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ..formats.access.options import ReadOptions, parse_span
from .groups import takes_options
from .options import File, Force, Json, Output, reading_options
from .terminal import say, say_json

if TYPE_CHECKING:
    from ..jobs.fill import Summary

Everywhere = Annotated[
    bool, Option("--everywhere", help="Also fill land, and the empty rows of closed hours.")
]
MaxGap = Annotated[
    str | None, Option(metavar="N|6h", help="Leave gaps of more than N times, or a duration.")
]
Report = Annotated[
    Path | None, Option(metavar="FILE.csv", help="List each gap, with its expected error.")
]
Plot = Annotated[
    Path | None, Option(metavar="FILE.png", help="Draw the data, with the filled values marked.")
]


@takes_options(reading=reading_options)
def fill(
    file: File,
    out: Output,
    everywhere: Everywhere = False,
    max_gap: MaxGap = None,
    report: Report = None,
    plot: Plot = None,
    as_json: Json = False,
    force: Force = False,
    *,
    reading: ReadOptions,
) -> None:
    """Impute the missing and NaN cells of a tensor or a table. Known cells are unchanged.

    For example:

        tdeim fill sst.nc -o filled.nc
        tdeim fill parking.csv --period 1d --missing 0 -o filled.csv
        tdeim fill log.csv --max-gap 6h --report gaps.csv -o filled.csv
    """
    from ..impute.fill import FillOptions
    from ..jobs.fill import fill_file

    limit = None if max_gap is None else parse_span(max_gap, "max_gap")
    options = FillOptions(leave=False if everywhere else None, max_gap=limit)
    summary = fill_file(file, out, reading, options, force=force, report=report, plot=plot)
    if as_json:
        _say_json(summary)
        return
    written = summary.written
    if written.filled:
        say(f"Filled {written.filled:,} of {written.missing:,} missing cells.")
        _say_errors(summary)
    elif written.missing:
        say(f"None of the {written.missing:,} missing cells was filled.")
    else:
        say("No cell is missing. If a value marks the gaps, declare it with --missing.")
    say(f"Wrote {', '.join(str(path) for path in (out, report, plot) if path)}")


def _say_json(summary: "Summary") -> None:
    """Print the summary as one JSON object."""
    written, result, worst = summary
    errors = {"rel_error": result.rel_error, "rmse": result.rmse}
    say_json({**written._asdict(), **errors, "worst_column": worst._asdict() if worst else None})


def _say_errors(summary: "Summary") -> None:
    """Print the error to expect in the filled cells."""
    _, result, worst = summary
    unit = result.data.units or "in the data's units"
    absolute = f"{result.rmse:.3g} {unit} (root mean square)"
    say(f"Expected error there: {result.rel_error:.3g} relative, or {absolute}")
    if worst:
        share = f"{worst.rmse / worst.spread:.0%} of its standard deviation"
        say(f"Worst column: {worst.name}, with an error of {worst.rmse:.3g}, which is {share}")
