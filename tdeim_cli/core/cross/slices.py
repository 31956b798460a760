"""The slices that have been read of a tensor, their orthonormal bases, and which to read next."""

import numpy as np
from numpy.random import Generator

from ...base.arrays import Array, Indices, Stack, Tensor, adjoint, energy, inner_products
from ...base.threads import map_threads, single_threaded_blas
from ..factors.picks import Picks
from ..factors.solution import in_threads
from ..matrix import linalg, ties
from ..selectors.pivoting import pivots
from ..selectors.stratified import representatives
from ..tubal.spectrum import (
    GREATEST_EXPONENT,
    check_range,
    out_of_range,
    scale_exponent,
    scaled,
)
from ..tubal.transform import Transform
from .reading import Reader

BATCH = 2**18  # values of a basis that a thread works on at a time
# A step adds this many slices to each side, or this share of those that it has if that is more.
LEAST_STEP = 4
STEP_SHARE = 1 / 8
# A row is a pivot only if its interpolation coefficients have a squared norm above this.
PIVOT_THRESHOLD = 2
# Smaller singular values are raised to this, so that a missed direction gives huge coefficients.
SINGULAR_VALUE_FLOOR = 1e-8
# A unit vector that keeps less than this length outside the old basis came from rounding.
LEAST_NEW_LENGTH = 0.5


class Cross:
    """The lateral and the horizontal slices that have been read so far.

    In every Fourier slice, Qc is the basis of the lateral ones and Qr that of the horizontal ones.
    """

    def __init__(self, reader: Reader, transform: Transform) -> None:
        self.reader = reader
        self.transform = transform
        self.horizontal = Slices(reader, transform, axis=0)
        self.lateral = Slices(reader, transform, axis=1)

    @property
    def indices(self) -> Picks:
        """The rows and the columns that have been read."""
        return Picks(self.horizontal.indices, self.lateral.indices)

    def reserve(self, count: int) -> None:
        """Make room for so many slices on each side."""
        self.horizontal.reserve(count)
        self.lateral.reserve(count)

    def read(self, picks: Picks) -> None:
        """Read those of these rows and columns that are new."""
        self.horizontal.read(picks.rows)
        self.lateral.read(picks.cols)

    def free_values(self, keeping: Picks) -> None:
        """Free the values of all slices but these, which are the only ones that a fit will need."""
        self.horizontal.free_values(keeping.rows)
        self.lateral.free_values(keeping.cols)

    def grow(self, width: int, rng: Generator) -> None:
        """Read slices until each side has `width`. In turn, each side's basis picks the other's."""
        sides = (self.lateral, self.horizontal)
        while min(map(len, sides)) < width:
            for side, other in (sides, sides[::-1]):
                step = max(LEAST_STEP, int(STEP_SHARE * len(side)))
                count = min(step, width - len(side))
                with single_threaded_blas():
                    indices = other.next_indices(side.indices, count, rng)
                side.read(indices)

    def tubes_of(self, core: Stack, at: Picks) -> Array:
        """Return Qc·core·Qrᴴ at pairs of a row and a column, with shape (frequencies, pairs)."""

        def multiply(q_c: Stack, core: Stack, q_r: Stack) -> tuple[Array]:
            return (np.vecdot(q_r[:, at.cols], q_c[:, at.rows] @ core),)

        stacks = (self.lateral.basis, core, self.horizontal.basis)
        (tubes,) = in_threads(multiply, *stacks, batch_values=BATCH)
        return tubes

    def whole_tensor(self) -> Tensor:
        """Read all the tubes outside the slices, and return the tensor."""
        m, n = self.reader.shape[:2]
        rows, cols = self.indices
        other_rows = np.setdiff1d(np.arange(m), rows)
        other_cols = np.setdiff1d(np.arange(n), cols)
        others = self.reader.crossing(other_rows, other_cols)
        if not len(rows):
            return others
        horizontal = self.horizontal.values(rows)
        lateral = self.lateral.values(cols)
        x = np.empty(self.reader.shape, np.result_type(others, horizontal, lateral))
        x[np.ix_(other_rows, other_cols)] = others
        x[rows] = horizontal
        x[:, cols] = lateral
        return x


class Slices:
    """The lateral slices read so far, or the horizontal ones. None is read twice.

    In every Fourier slice, the lateral ones are C = basis·coordinates. The horizontal ones are
    Rᴴ = basis·coordinates, so that both sides work alike. A row of the basis thus stands for an
    index of the other side: a row of the tensor for C, and a column for R.
    """

    def __init__(self, reader: Reader, transform: Transform, axis: int) -> None:
        self._reader = reader
        self._transform = transform
        self._axis = axis  # that the indices count along: 1 for lateral slices
        self.length = reader.shape[1 - axis]  # the number of tubes in a slice
        self.indices: Indices = np.empty(0, np.intp)  # in the order read
        self._values: dict[int, Tensor] = {}  # by index, as they were read
        # The basis has a vector for every slice, arbitrary or zero where that slice adds nothing.
        # It is stored transposed, so that the room for later vectors is not touched until then.
        self._vectors = np.empty((transform.frequencies, 0, self.length), transform.stack_dtype)
        # (frequencies, slices, slices), in the units of the data
        self.coordinates = np.empty((transform.frequencies, 0, 0), transform.stack_dtype)

    def __len__(self) -> int:
        """Return the number of slices read."""
        return len(self.indices)

    @property
    def basis(self) -> Stack:
        """The basis, of shape (frequencies, length, slices): orthonormal, but for zero columns."""
        return self._vectors[:, : len(self)].swapaxes(1, 2)

    def values(self, indices: Indices) -> Tensor:
        """Return some of the slices that were read, as a tensor such as C."""
        return np.stack([self._values[index] for index in indices], self._axis)

    def free_values(self, keeping: Indices) -> None:
        """Free the values of all slices but these. The basis stays as it is."""
        self._values = {i: self._values[i].copy() for i in keeping if i in self._values}

    def coordinates_of(self, indices: Indices) -> Stack:
        """Return the columns of `coordinates` for some of the slices that were read."""
        positions = np.argmax(self.indices == indices[:, None], axis=1)
        return self.coordinates[:, :, positions]

    def reserve(self, count: int) -> None:
        """Make room for so many slices in all, so that the basis is not copied at every read."""
        frequencies, room, _ = self._vectors.shape
        if count > room:
            larger = np.empty((frequencies, count, self.length), self._vectors.dtype)
            larger[:, : len(self)] = self._vectors[:, : len(self)]
            self._vectors = larger

    def read(self, indices: Indices) -> None:
        """Read those of these slices that are new, and extend the basis to span them."""
        new = np.setdiff1d(indices, self.indices)
        if not len(new):
            return
        everything = np.arange(self.length)
        if self._axis == 0:
            slices = self._reader.crossing(new, everything)
        else:
            slices = self._reader.crossing(everything, new).swapaxes(0, 1)
        self._values.update(zip(new.tolist(), slices, strict=True))

        self.reserve(len(self) + len(new))
        scales = self._append_transforms(slices)
        new_coordinates = self._orthonormalise_appended(len(new)) * scales
        old_coordinates = np.pad(self.coordinates, [(0, 0), (0, len(new)), (0, 0)])
        self.coordinates = np.concatenate([old_coordinates, new_coordinates], axis=2)
        self.indices = np.concatenate([self.indices, new])

    def _append_transforms(self, slices: Tensor) -> Array:
        """Store the transforms of new slices after the basis. Return what each was divided by.

        Each has a scale of its own, since the first slices may be far smaller than the later ones.
        """

        def append(position: int) -> int:
            tubes = slices[position : position + 1]
            check_range(tubes, self._reader.name)
            exponent = scale_exponent(tubes)
            vectors = self._transform.forward_tile(scaled(tubes, exponent))[:, 0]
            self._vectors[:, len(self) + position] = vectors.conj() if self._axis == 0 else vectors
            return exponent

        exponents = map_threads(append, range(len(slices)), size=slices.size)
        if max(exponents) > GREATEST_EXPONENT:
            raise out_of_range()
        scales: Array = np.ldexp(1.0, exponents)
        return scales

    def _orthonormalise_appended(self, count: int) -> Stack:
        """Turn the vectors after the basis into a part of it, and return their coordinates."""
        old = len(self)

        def orthonormalise(vectors: Stack) -> tuple[Stack]:
            vectors[:, old:], coordinates = _new_directions(vectors[:, :old], vectors[:, old:])
            return (coordinates.swapaxes(1, 2),)

        in_use = self._vectors[:, : old + count]
        (coordinates,) = in_threads(orthonormalise, in_use, batch_values=BATCH)
        return coordinates

    def next_indices(self, selected: Indices, count: int, rng: Generator) -> Indices:
        """Return the indices that the other side is to read next, beside those `selected`.

        With the basis Q, row i is interpolated from the selected rows by the coefficients
        Q[i]·Q[selected]⁺. Where those are large, the selected rows miss something that these slices
        show. So the largest is the first pivot, as in the greedy search for a maximal volume
        (Mikhalev and Oseledets, Linear Algebra Appl. 538, 2018), and a pivoted QR gives the others.
        Once none is large, these slices have no more to tell, and an index explores the widest gap.
        """
        if not len(self):
            return _spread(selected, self.length, count, rng)
        energies = energy(scaled(self.coordinates, scale_exponent(self.coordinates)))
        # A few frequencies stand for all, each by its share of the energy.
        frequencies, weights = representatives(energies, self._transform.weights)
        shares = weights * energies[frequencies]
        shares /= shares.sum() or 1

        basis = self.basis[frequencies]
        # Rows of zeros make this at least square, so that the SVD has every direction of the basis.
        padding = max(0, len(self) - len(selected))
        _, s, vh = linalg.svd(np.pad(basis[:, selected], [(0, 0), (0, padding), (0, 0)]))
        # These differ from the coefficients by a unitary factor, which changes no row's norm.
        coefficients = basis @ (adjoint(vh) / np.maximum(s, SINGULAR_VALUE_FLOOR)[:, None, :])

        def pivot_or_explore(squared_norms: Array, picks: Indices) -> int:
            taken = np.concatenate([selected, picks])
            pivot = ties.best(squared_norms, taken)
            if squared_norms[pivot] > PIVOT_THRESHOLD:
                return pivot
            return _in_widest_gap(taken, self.length, rng)

        return pivots(coefficients, shares, count, pivot_or_explore)

    def other_side_probabilities(self) -> Array:
        """Return probabilities for sampling the other side: half by leverage, and half uniform."""
        leverage = np.zeros(self.length)
        for weight, basis in zip(self._transform.weights, self.basis, strict=True):
            leverage += weight * np.vecdot(basis, basis).real
        probabilities: Array = (leverage / leverage.sum() + 1 / self.length) / 2
        return probabilities


def _new_directions(basis: Stack, new: Stack) -> tuple[Stack, Stack]:
    """Return orthonormal vectors that extend a basis to span new ones, by block Gram–Schmidt.

    Also return the coordinates of the new vectors in the extended basis. Vectors are rows here.
    """
    inside = inner_products(new, basis)
    outside = new - inside @ basis
    directions = linalg.qr(outside.swapaxes(1, 2)).q.swapaxes(1, 2)
    # Where little was outside, rounding has tilted the directions. So take the basis out again.
    directions -= inner_products(directions, basis) @ basis
    # Orthonormalise them again by their Gram matrix. Any that were only rounding become zero.
    squared_lengths, eigenvectors = np.linalg.eigh(inner_products(directions, directions))
    inverse_lengths = linalg.reciprocal(np.sqrt(squared_lengths.clip(0)), LEAST_NEW_LENGTH)
    directions = (inverse_lengths[:, :, None] * adjoint(eigenvectors)) @ directions
    return directions, np.concatenate([inside, inner_products(outside, directions)], axis=2)


def _spread(taken: Indices, length: int, count: int, rng: Generator) -> Indices:
    """Return `count` more indices below `length`, far from those taken and from each other."""
    indices = taken
    for _ in range(count):
        indices = np.append(indices, _in_widest_gap(indices, length, rng))
    return indices[len(taken) :]


def _in_widest_gap(taken: Indices, length: int, rng: Generator) -> int:
    """Return a random index from the middle third of the longest run that is not taken."""
    edges = np.concatenate([[-1], np.sort(taken), [length]])
    widest = np.argmax(np.diff(edges))
    start, stop = edges[widest] + 1, edges[widest + 1]
    margin = (stop - start) // 3
    return int(rng.integers(start + margin, stop - margin))
