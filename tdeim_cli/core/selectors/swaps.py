"""Swap one picked row at a time for the row that lowers the error most.

In each Fourier slice, the picked rows of a sketch B span a space with projector P, and the error
is ‖W·(I − P)‖² for a target W. With eᵢ for row i of B·(I − P), adding that row lowers the error by
‖W·eᵢᴴ‖² / ‖eᵢ‖². Taking a pick out or putting one in changes P by rank one, so both norms are
updated from two products with B, and the residual is not formed again.
"""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, Indices, Stack, adjoint, energy, squared
from ..matrix import linalg, ties

# A swap must win by this share of the error, so that rounding never decides one.
MARGIN = 1e-6
# Fourier slices are taken this many values at a time, so that a share stays in cache.
SHARE = 2**18


def _lengths(rows: Stack) -> Array:
    result: Array = np.vecdot(rows, rows).real
    return result


def _unit(rows: Stack) -> Stack:
    result: Stack = rows / np.sqrt(_lengths(rows) + 1e-300)[..., None]
    return result


def _coordinates(rows: Stack, basis: Stack) -> Stack:
    """rows·basisᴴ, without a conjugated copy of the large operand."""
    result: Stack = (rows.conj() @ basis.swapaxes(1, 2)).conj()
    return result


class Change(NamedTuple):
    """How much ‖eᵢ‖², ‖W·eᵢᴴ‖² and the error grow when a direction leaves the span."""

    sizes: Array  # (slices, directions, rows)
    pulls: Array
    loss: Array  # (slices, directions)


class Share:
    """The state of a few Fourier slices. Vectors are rows throughout."""

    def __init__(self, sketch: Stack, target: Stack, picks: Indices, floor: float) -> None:
        self.sketch, self.target = sketch, target
        q, triangle = linalg.qr(sketch[:, picks].swapaxes(1, 2))
        self.span = q.swapaxes(1, 2).copy()
        # Row p holds the coordinates of the direction that pick p alone adds to the span.
        self.duals = np.linalg.inv(triangle).conj()
        missed = self._outside(target)
        self.sizes = _lengths(sketch - _coordinates(sketch, self.span) @ self.span)[:, None]
        self.pulls = _lengths(sketch @ adjoint(missed))[:, None]
        self.floor = np.full_like(self.sizes, floor)  # a size below this is rounding
        self.error = energy(missed)

    def _outside(self, rows: Stack) -> Stack:
        rest: Stack = rows - _coordinates(rows, self.span) @ self.span
        # After heavy cancellation, rounding is left along the directions where B is largest.
        if (_lengths(rest) < 1e-6 * _lengths(rows)).any():
            rest -= _coordinates(rest, self.span) @ self.span
        return rest

    def _release(self, directions: Stack) -> Change:
        image = _coordinates(directions, self.target)
        along = _coordinates(directions, self.sketch)
        across = _coordinates(self._outside(image @ self.target), self.sketch)
        sizes, loss = squared(along), _lengths(image)
        return Change(sizes, 2 * (along.conj() * across).real + sizes * loss[..., None], loss)

    def without(self, positions: slice) -> Change:
        return self._release(_unit(self.duals[:, positions]) @ self.span)

    def benefits(self, change: Change) -> Array:
        """The fall in error when each row replaces each of the picks that `change` takes out."""
        pulls, sizes = self.pulls + change.pulls, self.sizes + change.sizes
        result: Array = (
            np.maximum(pulls, 0) / np.maximum(sizes, self.floor) - change.loss[..., None]
        )
        return result

    def swap(self, position: int, row: int, taken_out: Change) -> None:
        own, new = _unit(self.duals[:, [position]]), self.sketch[:, [row]]
        leaving = own @ self.span
        entering = _unit(self._outside(new) + _coordinates(new, leaving) * leaving)
        self.span += adjoint(own) * (entering - leaving)
        coordinates = _coordinates(new, self.span)
        dual = own / _coordinates(own, coordinates)
        self.duals -= self.duals @ adjoint(coordinates) * dual
        self.duals[:, [position]] = dual
        put_in = self._release(entering)
        self.sizes += taken_out.sizes - put_in.sizes
        self.pulls += taken_out.pulls - put_in.pulls
        self.floor += 1e-10 * put_in.sizes


class Exchange:
    """The picks of one side, shared by all Fourier slices."""

    def __init__(self, sketch: Stack, target: Stack, weights: Array, picks: Indices) -> None:
        self.picks, self._weights = picks.copy(), weights
        floor = linalg.cutoff(np.sqrt(energy(sketch).max()), sketch.shape[1]) ** 2
        step = max(1, SHARE // sketch[0].size)
        self._spans = [slice(f, f + step) for f in range(0, len(sketch), step)]
        self._shares = [Share(sketch[f], target[f], picks, floor) for f in self._spans]
        self._margin = MARGIN * weights @ np.concatenate([s.error for s in self._shares])

    def benefits(self, positions: slice, keep: list[Change] | None = None) -> Array:
        """(positions, rows): by how much each swap would lower the squared error."""
        total = np.zeros(())
        for span, share in zip(self._spans, self._shares, strict=True):
            change = share.without(positions)
            total = total + np.tensordot(self._weights[span], share.benefits(change), 1)
            if keep is not None:
                keep.append(change)
        total[:, self.picks] = 0
        return total.clip(0)

    def sweep(self) -> int:
        """Try once each pick that has a better row, the most promising first. Count the swaps."""
        promise = self.benefits(slice(None)).max(axis=1)
        swaps = 0
        for position in ties.top(promise, int((promise > self._margin).sum())):
            changes: list[Change] = []
            (benefits,) = self.benefits(slice(position, position + 1), changes)
            row = ties.best(benefits, self.picks)
            if benefits[row] > self._margin:
                for share, change in zip(self._shares, changes, strict=True):
                    share.swap(position, row, change)
                self.picks[position] = row
                swaps += 1
        return swaps
