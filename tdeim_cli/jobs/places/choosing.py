"""Choose places from an opened input, and note what makes the result less than it seems."""

import numpy as np

from ...base.arrays import Array, Tensor
from ...base.checks import with_gaps
from ...base.notes import note
from ...formats.access.metadata import Metadata
from ...formats.access.source import Source
from ...formats.saved.sensors_file import ChosenPlaces
from ...sensors.choosing import choose_places
from ...sensors.model import Model
from ...sensors.request import Arguments
from .names import descriptions, grid_of, short_list

FEW_SAMPLES = 5  # With no more, the expected error was off twofold in a fifth of our trials.
# A place is unlike the others if it has this many times the variance of the middle one. Among the
# stations of a metro, or the routes of taxis, such places held under 40% of all variance.
UNLIKE = 30
# With less than these shares of the largest variance, a place is not worth naming, or is constant.
SLIGHT = 1e-4
CONSTANT = 1e-26


def choose_from_source(source: Source, arguments: Arguments) -> ChosenPlaces:
    """Choose places from a source of places × cycles × period."""
    metadata = source.metadata.for_other_times()
    model = choose_from_tensor(source.read(), metadata, arguments)
    utc_offsets = source.sheet.utc_offsets if source.sheet else None
    return ChosenPlaces(model, metadata, utc_offsets=utc_offsets)


def choose_from_tensor(x: Tensor, metadata: Metadata, arguments: Arguments) -> Model:
    """Choose places from a tensor, in which gaps are masked. `origin` names them for the notes."""
    model, samples, variances = choose_places(with_gaps(x), arguments)
    if samples <= FEW_SAMPLES:
        kind = "cycles" if model.mean.shape[1] > 1 else "samples"
        note(
            f"There are only {samples} {kind}, so the estimate of the error is weak, and the picks "
            f"may change with more. Give at least {FEW_SAMPLES + 1} {kind} if you can."
        )
    # The cells of a grid are one quantity, and share their units.
    if not arguments.scale and len(grid_of(metadata)) < 2:
        _note_dominant_places(variances, metadata)
    return model


def _note_dominant_places(variances: Array, metadata: Metadata) -> None:
    """Note the places that are unlike the others, if they hold most of the variance."""
    varying = variances[variances > CONSTANT * variances.max()]
    if not len(varying):
        return
    middle = np.quantile(varying, 0.5, method="lower")
    unlike = np.flatnonzero(variances > max(UNLIKE * middle, SLIGHT * variances.max()))
    share = variances[unlike].sum() / variances.sum()
    if share <= 0.5:
        return
    largest_first = unlike[np.argsort(-variances[unlike])].tolist()
    # Rounding must not claim that the other places hold nothing.
    percent = min(100 * share, 99.9)
    note(
        f"{percent:.3g}% of the variance lies in {len(unlike)} of the {len(varying):,} places, "
        f"which draws the picks there: {short_list(descriptions(metadata, largest_first))}. If "
        "is due to their units, give --scale to make every place count alike."
    )
