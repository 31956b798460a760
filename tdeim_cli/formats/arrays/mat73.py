"""MATLAB v7.3, which is HDF5 behind a MAT header, with the axes of every array reversed.

Octave's `save -hdf5` reverses them too, and is read here as well.
"""

from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from ...base import memory
from ...base.arrays import Array
from ..access.export import FileArray
from ..access.metadata import Field
from ..access.options import ReadOptions
from ..access.source import Source
from .axes import array_source, last_to_first
from .hdf5_datasets import LazyDataset, list_contents, listed_name
from .hdf5_output import hdf5_output
from .mat_frames import stack_source, with_stacks
from .variables import choose_variable

# HDF5 can leave a block at the start of a file to its user. MATLAB puts its header there.
_USER_BLOCK_BYTES = 512
_HEADER = (
    b"MATLAB 7.3 MAT-file".ljust(116)  # a description, padded with spaces
    + bytes(8)  # where MATLAB's data on objects starts: there is none
    + b"\x00\x02"  # the version, 0x0200
    + b"IM"  # the byte order mark, for little-endian
)
_COMPLEX_RECORD = np.dtype([("real", np.float64), ("imag", np.float64)])  # as MATLAB stores one
# A result arrives in blocks of rows. With few rows to a chunk, a block fills most of its chunks.
_CHUNK_ROWS = 8
_CHUNK_SIDE = 64  # along the next two axes


def open_mat73(path: Path, options: ReadOptions) -> Source:
    """Open the tensor of a MATLAB v7.3 file or Octave's HDF5, with its axes as they show them."""
    with h5py.File(path, "r") as file:
        contents = list_contents(file, matlab=True)
        variables = with_stacks(contents.variables)
        var = listed_name(options.var, file, contents.datasets)
        name = choose_variable(path, variables, replace(options, var=var))
        if variables[name].frames:
            memory.require(variables[name].shape, np.float64, path)
            frames = [_read_whole(path, contents.datasets[part]) for part in variables[name].frames]
            return stack_source(path, name, frames, variables, options)

        dataset = contents.datasets[name]
        # A cell such as "c{2}" can be opened again only by HDF5's name for it, such as "/#refs#/b".
        stored = LazyDataset.of(path, dataset.name, dataset)
    order = last_to_first(stored)
    return array_source(path, stored, options, order=order, field=Field(name), variables=variables)


def _read_whole(path: Path, dataset: h5py.Dataset) -> Array:
    """Read an open dataset, with its axes as MATLAB shows them."""
    stored = replace(LazyDataset.of(path, "", dataset), opened=dataset)
    return stored[(slice(None),) * dataset.ndim].T


def write_mat73(path: Path, name: str, array: FileArray) -> None:
    """Write an array as one variable of doubles, block by block, with its axes reversed."""
    shape, dtype, blocks = array
    stored_type = _COMPLEX_RECORD if dtype.kind == "c" else dtype
    rows, *other_sides = shape
    chunk_shape = [min(rows, _CHUNK_ROWS)]
    chunk_shape += [min(side, _CHUNK_SIDE) for side in other_sides[:2]]
    chunk_shape += [1] * len(other_sides[2:])  # With more long sides, a chunk would be huge.
    with (
        hdf5_output(path) as output,
        h5py.File(output, "w", userblock_size=_USER_BLOCK_BYTES) as file,
    ):
        dataset = file.create_dataset(
            name, shape[::-1], stored_type, chunks=tuple(reversed(chunk_shape))
        )
        dataset.attrs["MATLAB_class"] = np.bytes_("double")
        for where, values in blocks:
            dataset[where[::-1]] = values.T.view(stored_type)
            output.raise_any_error()
    with path.open("r+b") as raw_file:
        raw_file.write(_HEADER)
