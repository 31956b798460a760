"""MATLAB files up to v7."""

from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse

from . import memory
from .source import ReadOptions, Source, array_source, choose_variable

_NOT_NUMERIC = {"char", "cell", "struct", "object", "function", "opaque", "unknown"}


def open_mat(path: Path, options: ReadOptions) -> Source:
    with path.open("rb") as file:
        variables = scipy.io.whosmat(file)
        shapes = {name: shape for name, shape, kind in variables if kind not in _NOT_NUMERIC}
        name = choose_variable(path, shapes, options)
        memory.require(shapes[name], np.float64, path)
        array = scipy.io.loadmat(file, variable_names=[name])[name]
    return array_source(path, array.toarray() if scipy.sparse.issparse(array) else array, options)
