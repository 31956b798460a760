"""Split a NumPy index in two, for a tensor whose values are computed on demand.

The first part says which entries of each axis to compute. The second is an index into the array of
just those, which NumPy then applies by its own rules.
"""

from typing import Any, NamedTuple

import numpy as np

from .arrays import Indices


class Selection(NamedTuple):
    """An index into x, split so that it gives what x[np.ix_(*indices)][key] does.

    If it is paired, the first two of `indices` are instead the row and the column of each tube, and
    `key` applies to those tubes as a tensor with one column. For x[[7, 2], [5, 9]], they are [7, 2]
    and [5, 9], and `key` is ([0, 1], 0).
    """

    indices: list[Indices]  # for each axis. They ascend, unless they are paired.
    key: tuple[Any, ...]
    is_paired: bool


def select(key: Any, shape: tuple[int, ...]) -> Selection:
    """Split an index into an array of this shape. Raise an IndexError if it is not valid."""
    entries = list(key) if isinstance(key, tuple) else [key]
    indices = [np.arange(length) for length in shape]
    positions = _positions_by_axis(entries, len(shape))
    for axis, position in positions.items():
        indices[axis], entries[position] = _split(entries[position], axis, shape[axis])

    selection = Selection(indices, tuple(entries), is_paired=False)
    has_array = [axis in positions and np.ndim(entries[positions[axis]]) for axis in (0, 1)]
    return _paired_if_fewer(selection, positions[0], positions[1]) if all(has_array) else selection


def _paired_if_fewer(selection: Selection, row_position: int, col_position: int) -> Selection:
    """Return a selection as pairs of a row and a column, if that makes fewer tubes to compute.

    The two positions are those of the key's arrays of rows and of columns. They can ask for a few
    scattered tubes, whose rows and columns cross in far more.
    """
    rows, cols, *along_tubes = selection.indices
    key = list(selection.key)
    try:
        i, j = np.broadcast_arrays(key[row_position], key[col_position])
    except ValueError as error:
        raise IndexError("The arrays of rows and of columns do not broadcast together.") from error
    if i.size >= len(rows) * len(cols):
        return selection
    key[row_position] = np.arange(i.size).reshape(i.shape)
    key[col_position] = 0  # NumPy places the axes for an integer as it did for the array.
    return Selection([rows[i.ravel()], cols[j.ravel()], *along_tubes], tuple(key), is_paired=True)


def _positions_by_axis(entries: list[Any], axes: int) -> dict[int, int]:
    """Return for each axis that an index names the position of its entry."""
    named = [p for p, entry in enumerate(entries) if entry is not None and entry is not ...]
    if len(named) > axes:
        raise IndexError(f"Too many indices: the tensor has {axes} axes, but got {len(named)}.")
    ellipsis = next((p for p, entry in enumerate(entries) if entry is ...), len(entries))
    skipped = axes - len(named)
    return {axis if p < ellipsis else axis + skipped: p for axis, p in enumerate(named)}


def _split(entry: Any, axis: int, length: int) -> tuple[Indices, Any]:
    """Return the ascending indices that an entry takes of its axis, and an entry for just those."""
    if isinstance(entry, slice):
        taken = range(length)[entry]
        return np.sort(np.array(taken, np.intp)), slice(None, None, 1 if taken.step > 0 else -1)
    if np.asarray(entry).dtype == bool and np.ndim(entry) != 1:
        raise IndexError("A mask must have one axis. Index with its nonzero() instead.")
    # The leading axes are there so that NumPy's error for a wrong entry names the right one.
    along_axis = np.arange(length).reshape((1,) * axis + (length,))
    wanted = along_axis[(0,) * axis + (entry,)]
    distinct, positions = np.unique(wanted, return_inverse=True)
    new_entry = positions.reshape(wanted.shape) if wanted.ndim else 0
    return distinct, new_entry
