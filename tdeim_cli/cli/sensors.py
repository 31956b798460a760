"""`tdeim select` and `tdeim recover`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
from typer import Argument, Option

from ..base.arrays import shape_text
from ..formats.access.options import ReadOptions
from ..sensors.options import SENSOR_SELECTORS, SelectOptions
from .groups import takes_options
from .options import File, Force, Formats, Json, Output, reading_options
from .terminal import say, say_json, show_table

if TYPE_CHECKING:
    from ..sensors.model import SensorModel


@takes_options(reading=reading_options)
def select(
    file: File,
    out: Output,
    count: Annotated[int | None, Option(metavar="N", help="How many sensors to choose.")] = None,
    rmse: Annotated[
        float | None,
        Option(metavar="VALUE", help="Or the error to reach, in the data's units."),
    ] = None,
    scale: Annotated[
        bool, Option("--scale", help="Weight all series equally, whatever their units.")
    ] = False,
    keep: Annotated[
        list[str] | None, Option(metavar="SERIES", help="Names or indices to include.")
    ] = None,
    avoid: Annotated[
        list[str] | None, Option(metavar="SERIES", help="Names or indices to leave out.")
    ] = None,
    selector: Annotated[
        str, Option(metavar="NAME", help=f"{' or '.join(SENSOR_SELECTORS)}.")
    ] = "greedy",
    formats: Formats = None,
    as_json: Json = False,
    force: Force = False,
    *,
    reading: ReadOptions,
) -> None:
    """Choose a few sensors from which all the other series can be recovered.

    For example:

        tdeim select past.csv --period 1d --count 10 -o sensors.npz
        tdeim select past.csv --period 1d --rmse 0.5 --keep gate0 -o sensors.npz
    """
    from ..jobs.sensors import select_file

    options = SelectOptions(count, rmse, keep or (), avoid or (), selector.lower(), scale)
    model, figures, errors = select_file(
        file, out, reading, options, formats=formats or ["png"], force=force
    )
    if as_json:
        _print_json(model)
        return
    _print_headline(model, scale)
    _print_errors(model)
    say(f"Wrote {', '.join(map(str, [out, *figures, errors]))}")


def _cycle_of(model: "SensorModel") -> str:
    """Return how much of a cycle the model has: none, smooth or full."""
    return model.cycle if model.series.period > 1 else "none"


def _print_json(model: "SensorModel") -> None:
    expected = model.errors
    summary = {
        "rows": model.rows.tolist(),
        "places": list(map(str, model.names)),
        "selector": model.selector,
        "cycle": _cycle_of(model),
        "rel_error": expected.rel_error,
        "rel_errors": expected.rel_errors.tolist(),
        "rmse": expected.rmse,
        "place_rmse": [None if math.isnan(rmse) else rmse for rmse in expected.place_rmse.tolist()],
    }
    say_json(summary)


def _print_headline(model: "SensorModel", is_scaled: bool) -> None:
    """Print the error to expect where nothing is measured, and the series where it is worst."""
    expected = model.errors
    units = model.series.units
    is_unmeasured = ~np.isnan(expected.place_rmse)
    is_unmeasured[model.rows] = False
    unmeasured = np.flatnonzero(is_unmeasured)
    if not len(unmeasured):
        say("Every series is measured, so nothing is left to recover.")
        return

    def amount(error: float) -> str:
        return f"{_number(error)} {units}".strip()

    def worst_by(errors: np.ndarray) -> tuple[int, str]:
        index = int(unmeasured[errors[unmeasured].argmax()])
        return index, model.series.describe([index])[0]

    say(
        f"Expected RMSE of the {len(unmeasured):,} unmeasured series: "
        f"{amount(expected.rmse)}, against {amount(expected.rmses_of_mean[-1])} with the "
        f"{'mean cycle' if _cycle_of(model) != 'none' else 'mean'} alone."
    )
    worst, name = worst_by(expected.place_rmse)
    say(f"The worst series is {name}, with {amount(expected.place_rmse[worst])}.")
    if is_scaled:  # Then the units may differ, and the largest error need not be the worst.
        of_mean = np.where(expected.place_rmse_of_mean > 0, expected.place_rmse_of_mean, np.inf)
        shares = expected.place_rmse / of_mean
        worst, name = worst_by(shares)
        say(f"Relative to its spread it is {name}, with {shares[worst]:.0%} of the mean's error.")


def _print_errors(model: "SensorModel") -> None:
    """Print how the expected error falls as sensors are added."""
    expected = model.errors
    additions = ["(none)", *model.series.describe(model.rows.tolist())]
    columns = (expected.rmses, expected.rmses_of_mean, expected.rel_errors)
    rows = [
        [str(count), addition, *(_number(errors[count]) for errors in columns)]
        for count, addition in enumerate(additions)
    ]
    header = ["count", "sensor added", "RMSE", "mean alone", "rel. error"]
    say("")
    show_table("Expected errors on new data", header, rows, text_columns=2)


def _number(error: float) -> str:
    """Return an error with three digits, or with all those before the point if it has a few."""
    return f"{error:,.0f}" if 99.95 <= error < 1e7 else f"{error:#.3g}"


@takes_options(reading=reading_options)
def recover(
    saved: Annotated[Path, Argument(metavar="SENSORS.npz", help="What `tdeim select` wrote.")],
    file: Annotated[str, Argument(metavar="FILE", help="The sensors' new measurements.")],
    out: Output,
    force: Force = False,
    *,
    reading: ReadOptions,
) -> None:
    """Recover all series from new measurements of the chosen sensors.

    For example:

        tdeim recover sensors.npz today.csv -o all.csv
    """
    from ..jobs.sensors import recover_file

    shape = recover_file(saved, file, out, reading, force=force)
    say(f"Wrote {out} ({shape_text(shape)})")
