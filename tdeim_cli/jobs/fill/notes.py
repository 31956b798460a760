"""The notes on what stays missing, and on where the expected error does not hold."""

import numpy as np

from ...base.arrays import Array
from ...base.notes import counted, note
from ...impute.estimate import Estimate
from ...series.schedule import Schedule

MUCH_HARDER = 1.5  # times the error of the commonest kind of gaps
FEWEST_READINGS = 10  # Fewer do not show a place's level and spread.


def note_land(land: Array, remedy: str) -> None:
    """Note that these cells of a grid stay missing, if any do. The option `remedy` fills them."""
    if land.any():
        note(
            f"What is missing at every time is taken as land, and stays missing: "
            f"{counted(int(land.sum()), 'cell')} of the grid. {remedy} fills land too."
        )


def note_filled_in_every_band(cells: Array) -> None:
    """Note the cells of a map that no band knows, if any. They may be meant to be empty."""
    if cells.any():
        note(
            f"What is missing in every band is filled too: {counted(int(cells.sum()), 'cell')} of "
            "the map. If that is sea or lies outside the scene, --period 1 leaves it missing."
        )


def note_closed(closed: Array, schedule: Schedule | None, remedy: str) -> None:
    """Note that these times stay missing, if any do. The option `remedy` fills them."""
    if closed.any():
        first = int(closed.argmax())
        example = schedule.slot_text(first) if schedule else f"time {first}, counted from 0"
        note(
            f"Some times lack all readings again and again, as {example} does. They are taken as "
            f"closed, and stay missing: {int(closed.sum()):,} in all. {remedy} fills them too."
        )


def note_unfilled(is_unfilled: Array) -> None:
    """Note the cells that were to be filled and are not, if there are any."""
    if is_unfilled.any():
        note(
            "Places or variables with no known cell cannot be recovered, and stay NaN: "
            f"{counted(int(is_unfilled.sum()), 'cell')} in all."
        )


def note_thin_places(series: Array, filled: Array) -> None:
    """Note the places that are filled from very few readings, if there are any."""
    readings = np.count_nonzero(~np.isnan(series), axis=1)
    has_gained = np.count_nonzero(~np.isnan(filled), axis=1) > readings
    count = np.count_nonzero(has_gained & (readings < FEWEST_READINGS))
    if count:
        note(
            f"There are fewer than {FEWEST_READINGS} readings at {counted(int(count), 'place')}. "
            "The error there may be far above the expected one."
        )


def note_harder_gaps(estimate: Estimate) -> None:
    """Note the error in each rarer kind of gaps that is much harder than the commonest."""
    for rarer in estimate.errors[1:]:
        commonest = estimate.errors[0]
        if rarer.rmse > MUCH_HARDER * commonest.rmse:
            note(
                f"The expected error is that of the {commonest.cells:,} cells of {commonest.kind}. "
                f"In the {rarer.cells:,} of {rarer.kind} it is {rarer.rel_error:.2g} relative, or "
                f"{rarer.rmse:.3g} in the data's units."
            )
