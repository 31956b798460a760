"""Recognise the arrays in which a sparse tensor is stored, so that none is taken for the data.

In coordinate form, it has a vector of values and an array with their indices. Compressed forms
add where each row or column starts among them. Programs agree well enough on the names of those.
"""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from ..access.source import Variable

# As SciPy, PyData Sparse, Tensor Toolbox, Octave, PyTorch and TensorFlow call them.
_VALUE_NAMES = ("data", "values", "vals")
_INDEX_NAMES = ("coords", "indices", "subs", "row", "ridx")

MAKE_DENSE = (
    "Make it dense, as with .todense() in Python or double(full(X)) in MATLAB and Octave, and save "
    "that"
)
_SPARSE_VALUES = Variable(unread="the values of a sparse tensor", remedy=MAKE_DENSE)


def with_sparse_parts_marked(variables: Mapping[str, Variable]) -> dict[str, Variable]:
    """Return the variables, with a sparse tensor's values as unread and its indices auxiliary."""
    members_by_prefix: dict[str, dict[str, Variable]] = defaultdict(dict)
    for name, variable in variables.items():
        member = re.split("[./]", name)[-1]  # "X.subs" has the prefix "X." and the member "subs".
        members_by_prefix[name.removesuffix(member)][member] = variable

    marked = dict(variables)
    for prefix, members in members_by_prefix.items():
        values_name = _sparse_values(members)
        if values_name:
            marked[prefix + values_name] = _SPARSE_VALUES
            for name in members.keys() & _INDEX_NAMES:
                marked[prefix + name] = replace(members[name], auxiliary=True)
    return marked


def _sparse_values(members: Mapping[str, Variable]) -> str | None:
    """Return which of some arrays holds the values of a sparse tensor, if they make up one."""
    if _are_blocks_or_diagonals(members):
        return "data"
    index_sides = [side for name in _INDEX_NAMES if name in members for side in members[name].shape]
    for name in _VALUE_NAMES:
        if name in members and members[name].order <= 1 and members[name].size in index_sides:
            return name
    return None


def _are_blocks_or_diagonals(members: Mapping[str, Variable]) -> bool:
    """Return whether some arrays are SciPy's BSR or DIA form, whose values are not a vector."""
    shape = members["data"].shape if "data" in members else ()
    if len(shape) == 3 and members.keys() >= {"indices", "indptr"}:
        return members["indices"].size == shape[0]
    if len(shape) == 2 and members.keys() >= {"offsets", "shape"}:
        return members["offsets"].size == shape[0]
    return False
