"""MATLAB files up to v7.

v4 holds only plain matrices, which SciPy reads. v5, v6 and v7 share one layout, which
`mat5.py` describes and reads, and SciPy writes. v7.3 is HDF5: see `mat73.py`.
"""

import math
from io import BufferedReader
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse
from scipy.io.matlab import matfile_version

from ...base import memory
from ...base.arrays import double_type
from ..access.export import Export
from ..access.metadata import Field
from ..access.options import ReadOptions
from ..access.source import Source, Variable
from .axes import array_source
from .mat5 import Matrix, list_entries
from .mat_frames import stack_source, with_stacks
from .variables import choose_variable

MAT_VARIABLE = "X"  # the name under which a result is written
# A larger result is written as v7.3. MATLAB needs that for large variables, and it can also be
# written piece by piece.
MAT_V5_BYTES = 2**30


def open_mat(path: Path, options: ReadOptions) -> Source:
    """Open the tensor of a MAT file, which is read whole."""
    with path.open("rb") as file:
        major_version, _ = matfile_version(file)
        open_version = _open_v4 if major_version == 0 else _open_v5
        return open_version(path, file, options)


def write_mat(export: Export, path: Path) -> None:
    """Write a tensor as one variable of doubles, in v5 or, if it is large, in v7.3."""
    array = export.array_blocks()
    export.require_space(path, array.dtype)
    nbytes = math.prod(array.shape) * array.dtype.itemsize
    if nbytes > MAT_V5_BYTES:
        from .mat73 import write_mat73

        write_mat73(path, MAT_VARIABLE, array)
        return

    with path.open("wb") as file:
        scipy.io.savemat(file, {MAT_VARIABLE: array.in_fortran_order()})


def _open_v4(path: Path, file: BufferedReader, options: ReadOptions) -> Source:
    """Choose and read a matrix of a v4 file."""
    variables = {
        name: Variable(shape)
        for name, shape, matlab_class in scipy.io.whosmat(file)
        if matlab_class != "char"
    }
    name = choose_variable(path, variables, options)
    memory.require(variables[name].shape, np.float64, path)
    value = scipy.io.loadmat(file, variable_names=[name], spmatrix=False)[name]
    array = value.toarray() if scipy.sparse.issparse(value) else value
    doubles = array.astype(double_type(array.dtype), copy=False)  # v4 has no other class.
    return array_source(path, doubles, options, field=Field(name), variables=variables)


def _open_v5(path: Path, file: BufferedReader, options: ReadOptions) -> Source:
    """Choose and read an array, or a stack of frames, of a file of v5 to v7."""
    entries = list_entries(path, file)
    variables = with_stacks({name: entry.variable for name, entry in entries.items()})
    name = choose_variable(path, variables, options)
    variable = variables[name]
    memory.require(variable.shape, np.float64, path)

    parts = [entries[part] for part in variable.frames or [name]]
    top = parts[0].top
    # Read on past the array, as far as memory allows, since any checksum comes at the very end.
    top_data = top.read(file, most_bytes=memory.available())
    arrays = [Matrix(top, top_data, part.span).read_array() for part in parts]
    if variable.frames:
        return stack_source(path, name, arrays, variables, options)

    (array,) = arrays
    if variable.indirect:  # A copy frees the rest of its struct or cell array.
        array = array.copy(order="F")
    return array_source(path, array, options, field=Field(name), variables=variables)
