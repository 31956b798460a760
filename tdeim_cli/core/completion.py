"""Complete a tensor by shrinkage alone, so that a tubal CUR can be fitted to it.

The threshold is chosen on a holdout of the known cells. `impute` gives better values, but this is
kept apart from it, because the picks of `cur`, `compress` and the sweeps depend on these ones.
"""

import numpy as np

from ..base import progress
from ..base.arrays import Array, Tensor
from ..base.checks import TensorWithGaps
from ..base.gaps import occupied, shares_continued
from ..base.notes import note
from .tubal.shrinkage import STEPS, iterate, may_improve, sum_of_means, thresholds_for
from .tubal.spectrum import scale_exponent, scaled

HOLDOUT_SHARE = 0.05  # of the known cells
HOLDOUT_CELLS = 3000  # A small tensor holds out up to twice that share, to come near this many.
RARER_KIND = 0.3  # of the share, for the kind of gaps that there are fewer of
# If the gaps' own shapes cover fewer known cells than this, up to so many scattered ones are added.
FEWEST_SHAPED, MOST_SCATTERED = 50, 200
LEAST_GAIN = 0.005  # of the error, from three halvings of the threshold
SEED = 0x7DE1  # not 0, with which users hide cells themselves


class _GapKind:
    """Gaps of one kind, with their holdout and the best threshold so far."""

    def __init__(self, gaps: Array, holdout: Array, x: Tensor) -> None:
        self.gaps = gaps
        self.holdout = holdout
        self._truth = x[holdout]
        self._errors: list[float] = []
        self.error = np.inf
        self.threshold = np.inf

    def evaluate(self, model: Tensor, threshold: float) -> bool:
        """Record the holdout error, and return whether a lower threshold may still do better."""
        residual = model[self.holdout] - self._truth
        error = np.linalg.norm(residual) / (np.linalg.norm(self._truth) or 1)
        self._errors.append(float(error))
        if error < self.error:
            self.error = float(error)
            self.threshold = threshold
        return may_improve(self._errors, LEAST_GAIN)


def complete(values: Tensor, gaps: Array) -> Tensor:
    """Return `values` as floats, with estimates in the cells that `gaps` marks.

    A slice with no known cell stays NaN.
    """
    tensor = TensorWithGaps(values, gaps).with_nan()
    inner = np.ix_(*occupied(~gaps))
    known = ~gaps[inner]
    if known.all():
        return tensor
    x = np.where(known, tensor[inner], 0)
    exponent = scale_exponent(x)
    model = _model_of(scaled(x, exponent).astype(float), known)
    tensor[inner] = np.where(known, tensor[inner], scaled(model, -exponent))
    return tensor


def note_empty_slices(gaps: Array) -> None:
    """Give a note if any slice has no known cell."""
    counts = [int(np.count_nonzero(~present)) for present in occupied(~gaps)]
    kinds = zip(counts, ("horizontal", "lateral", "frontal"), strict=True)
    empty = " and ".join(f"{count} {kind}" for count, kind in kinds if count)
    if empty:
        note(f"Slices with no known cell ({empty}) cannot be recovered, and count as zero.")


def _model_of(x: Tensor, known: Array) -> Tensor:
    """Return a model of all the cells.

    `x` is well scaled and zero in the gaps, and every slice has a known cell.
    """
    kinds, used = _kinds_of_gaps(x, known)
    model = sum_of_means(x, used)
    thresholds = thresholds_for(np.where(used, x, model))
    improving = [kind for kind in kinds if kind.evaluate(model, np.inf)]
    with progress.portion(0.7):  # Finishing takes fewer steps.
        for threshold in progress.track(thresholds, "Filling", len(thresholds)):
            model = iterate(x, used, model, threshold)
            improving = [kind for kind in improving if kind.evaluate(model, threshold)]
            if not improving:
                break
    if len(kinds) == 2:
        tubes, others = kinds
        note(
            f"The error is about {tubes.error:.2g} in the {tubes.gaps.sum():,} cells of "
            f"missing tubes, and {others.error:.2g} in the {others.gaps.sum():,} other gaps."
        )
    return _finished(x, known, kinds, thresholds)


def _finished(x: Tensor, known: Array, kinds: list[_GapKind], thresholds: Array) -> Tensor:
    """Return the model of all known cells, with each kind of gaps at its own threshold.

    It restarts from the top threshold. At a low threshold, the holdout cells would have no effect.
    """
    model = sum_of_means(x, known)
    result = model
    chosen = [kind.threshold for kind in kinds]
    thresholds = thresholds[thresholds >= min(chosen)]
    for threshold in progress.track(thresholds, "Finishing", len(thresholds)):
        model = iterate(x, known, model, threshold, STEPS if threshold in chosen else STEPS // 2)
        for kind in kinds:
            if kind.threshold == threshold:
                result = np.where(kind.gaps, model, result)
    return result


def _kinds_of_gaps(x: Tensor, known: Array) -> tuple[list[_GapKind], Array]:
    """Return the whole missing tubes and the other gaps, and the known cells not held out.

    A whole missing tube is far harder than a gap within one, and needs a threshold of its own.
    """
    tubes = np.broadcast_to(~known.any(axis=2, keepdims=True), known.shape)
    used = known.copy()
    kinds = []
    for gaps in filter(np.any, (tubes, ~known & ~tubes)):
        share = np.clip(HOLDOUT_CELLS / known.sum(), HOLDOUT_SHARE, 2 * HOLDOUT_SHARE)
        if 2 * gaps.sum() < (~known).sum():
            share *= RARER_KIND
        holdout = _draw_holdout(gaps, used if used.any() else known, share)
        kinds.append(_GapKind(gaps, holdout, x))
        used &= ~holdout
    return kinds, used


def _draw_holdout(gaps: Array, known: Array, share: float) -> Array:
    """Return a mask of a share of the known cells, in the pattern of the gaps."""
    rng = np.random.default_rng(SEED)
    holdout = gaps[np.ix_(*map(rng.permutation, known.shape[:2]))] & known
    if holdout.sum() < gaps.sum() / 20:  # The gaps are the same for all rows and columns.
        holdout = gaps[np.ix_(*map(rng.permutation, known.shape))] & known

    # Thin them by whole lines, along the axis in which a gap most often continues.
    lines = holdout.sum(int(shares_continued(gaps).argmax()), keepdims=True)
    order = rng.permutation(np.flatnonzero(lines))
    wanted = share * known.sum()
    are_few = holdout.sum() < min(wanted, FEWEST_SHAPED) and not gaps.all(axis=2).any()
    if are_few or not holdout.any():
        holdout |= known & (
            rng.random(known.shape) < min(HOLDOUT_SHARE, MOST_SCATTERED / known.sum())
        )
        holdout.flat[rng.choice(np.flatnonzero(known))] = True
    else:
        enough = np.searchsorted(np.cumsum(lines.flat[order]), wanted) + 1
        lines.flat[order[enough:]] = 0
        holdout &= lines > 0

    # Every slice must keep a known cell.
    sparing = holdout.copy()
    for axis, present in enumerate(occupied(known & ~holdout)):
        np.moveaxis(sparing, axis, 0)[~present] = False
    return np.asarray(sparing if sparing.any() else holdout)
