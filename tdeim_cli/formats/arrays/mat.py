"""MATLAB files up to v7, whose values SciPy reads and writes.

v4 holds only plain matrices. v5, v6 and v7 share one layout, which `mat_contents.py` describes.
v7.3 is HDF5, and has the module `mat73.py`.
"""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import IO

import numpy as np
import scipy.io
import scipy.sparse
from scipy.io.matlab import matfile_version

from ...base import memory
from ...base.arrays import Array
from ...base.origin import Field
from ..access.export import Export
from ..access.options import ReadOptions
from ..access.source import Source, Variable
from .axes import array_source
from .mat_contents import Entry, Route, list_entries
from .variables import choose_variable

MAT_VARIABLE = "X"  # the name under which a result is written
# A larger result is written as v7.3. MATLAB needs that for large variables, and it can also be
# written piece by piece.
MAT_V5_BYTES = 2**30


def open_mat(path: Path, options: ReadOptions) -> Source:
    """Open the tensor of a MAT file, which is read whole."""
    with path.open("rb") as file:
        entries = _entries_of(path, file)
        variables = {name: entry.variable for name, entry in entries.items()}
        name = choose_variable(path, variables, options)
        route = entries[name].route
        _require_memory(path, entries, route)
        array = _load_array(file, route)
    return array_source(path, array, options, field=Field(name), variables=variables)


def write_mat(export: Export, path: Path) -> None:
    """Write a tensor as one float64 variable, in v5 or, if it is large, in v7.3."""
    array = export.array_bands()
    nbytes = math.prod(array.shape) * np.dtype(np.float64).itemsize
    if nbytes > MAT_V5_BYTES:
        from .mat73 import write_mat73

        write_mat73(path, MAT_VARIABLE, array)
        return

    with path.open("wb") as file:
        scipy.io.savemat(file, {MAT_VARIABLE: array.in_fortran_order()})


def _entries_of(path: Path, file: IO[bytes]) -> dict[str, Entry]:
    """Return the arrays of a MAT file by name, without reading their values."""
    major_version, _ = matfile_version(file)
    is_v4 = major_version == 0
    if not is_v4:
        return list_entries(path, file)
    return {
        name: Entry(Variable(shape), Route(name))
        for name, shape, matlab_class in scipy.io.whosmat(file)
        if matlab_class != "char"
    }


def _require_memory(path: Path, entries: Mapping[str, Entry], route: Route) -> None:
    """Raise an InputError if an array that is loaded along with this one is too large.

    SciPy can only load a whole top-level variable, with all that is nested in it.
    """
    for entry in entries.values():
        if entry.route.top_name == route.top_name:
            memory.require(entry.variable.shape, np.float64, path)


def _load_array(file: IO[bytes], route: Route) -> Array:
    """Load a top-level variable, and return the dense array that the route leads to within it."""
    value = scipy.io.loadmat(file, variable_names=[route.top_name])[route.top_name]
    for step in route.steps:
        is_field = isinstance(step, str)
        value = value[step] if is_field else value.ravel(order="F")[step]
    array: Array = value.toarray() if scipy.sparse.issparse(value) else value
    return array
