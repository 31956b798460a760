"""MATLAB files up to v7."""

import math
from pathlib import Path
from typing import IO

import numpy as np
import scipy.io
import scipy.sparse
from scipy.io.matlab import matfile_version

from ...base import memory
from ...base.origin import Field
from ..access.export import Export
from ..access.options import ReadOptions
from ..access.source import Source, Variable
from .axes import array_source
from .mat_contents import Entry, contents
from .variables import choose_variable

MAT_VARIABLE = "X"
# MATLAB opens larger variables only as v7.3, which can also be written piece by piece.
MAT_V5_BYTES = 2**30


def _contents(path: Path, file: IO[bytes]) -> dict[str, Entry]:
    if matfile_version(file)[0]:
        return contents(path, file)
    listed = scipy.io.whosmat(file)
    return {name: Entry(Variable(shape), (name,)) for name, shape, kind in listed if kind != "char"}


def open_mat(path: Path, options: ReadOptions) -> Source:
    with path.open("rb") as file:
        entries = _contents(path, file)
        variables = {name: entry.variable for name, entry in entries.items()}
        name = choose_variable(path, variables, options)
        top, *steps = entries[name].route
        for variable, route in entries.values():
            if route[:1] == (top,):
                memory.require(variable.shape, np.float64, path)
        array = scipy.io.loadmat(file, variable_names=[top])[top]
    for step in steps:
        array = array[step] if isinstance(step, str) else array.ravel("F")[step]
    array = array.toarray() if scipy.sparse.issparse(array) else array
    return array_source(path, array, options, field=Field(name), variables=variables)


def write_mat(export: Export, path: Path) -> None:
    shape, bands = export.array_bands()
    if 8 * math.prod(shape) > MAT_V5_BYTES:
        from .hdf5 import create_mat73

        with create_mat73(path, MAT_VARIABLE, shape) as dataset:
            for place, band in bands:
                dataset[(..., *place[::-1])] = band.T
        return
    array = np.empty(shape, order="F")
    for place, band in bands:
        array[place] = band
    with path.open("wb") as file:
        scipy.io.savemat(file, {MAT_VARIABLE: array})
