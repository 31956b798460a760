"""`tdeim select` and `tdeim recover`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..base.arrays import shape_text
from ..core.places.sensors import PLACE_SELECTORS
from ..formats.access.options import ReadOptions
from .options import File, Force, Formats, Json, Output, reading_options, shares
from .terminal import say, say_json, show_table


@shares(reading=reading_options)
def select(
    file: File,
    count: Annotated[int, Option(metavar="N", help="How many places to measure.")],
    out: Output,
    keep: Annotated[
        list[str] | None, Option(metavar="PLACE", help="Names or indices to include.")
    ] = None,
    avoid: Annotated[
        list[str] | None, Option(metavar="PLACE", help="Names or indices to leave out.")
    ] = None,
    selector: Annotated[
        str, Option(metavar="NAME", help=f"{' or '.join(PLACE_SELECTORS)}.")
    ] = "greedy",
    formats: Formats = None,
    as_json: Json = False,
    force: Force = False,
    *,
    reading: ReadOptions,
) -> None:
    """Choose the few places worth measuring, from past readings of them all."""
    from ..jobs import select as job

    wishes = (count, keep or (), avoid or (), selector.lower())
    sensors, grid, figures = job.select(file, out, *wishes, reading, formats or ["png"], force)
    names, errors = job.names_of(sensors), sensors.rel_errors.tolist()
    if as_json:
        facts = {"rows": sensors.rows.tolist(), "places": names, "selector": sensors.selector}
        say_json(facts | {"rel_error": sensors.rel_error, "rel_errors": errors})
        return
    if len(grid) > 1:
        names = [f"{row} at {divmod(int(row), grid[1])}" for row in sensors.rows]
    lines = enumerate(zip(["(the mean alone)", *names], errors, strict=True))
    rows = ([str(count), name, f"{error:#.3g}"] for count, (name, error) in lines)
    show_table("Expected relative error on new samples", ["count", "place added", "error"], rows, 2)
    say(f"Wrote {', '.join(map(str, [out, *figures]))}")


@shares(reading=reading_options)
def recover(
    saved: Annotated[Path, Argument(metavar="SENSORS.npz", help="What `tdeim select` wrote.")],
    file: Annotated[
        str, Argument(metavar="READINGS", help="A table or array of the chosen places.")
    ],
    out: Output,
    force: Force = False,
    *,
    reading: ReadOptions,
) -> None:
    """Recover all places from new readings of the chosen ones."""
    from ..jobs.recover import recover as job

    say(f"Wrote {out} ({shape_text(job(saved, file, out, reading, force))})")
