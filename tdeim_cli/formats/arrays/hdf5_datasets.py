"""List and read the datasets of an HDF5 file. `hdf5.py` explains the basic terms.

A group refers to each of its members by a link. A hard link is the ordinary kind. A soft link gives
a path within the file, and an external link a path within another file. Either may lead nowhere.
An object can have several links, and so several names, and links can form loops.

A dataset with external storage keeps its values in raw files. A virtual dataset is assembled from
other datasets, its sources. If an external file is short or a source is absent, HDF5 silently reads
zeros, so `require_linked_files` checks them first.

MATLAB v7.3 files are HDF5 too. There a struct is a group, and a cell array is a dataset of
references, which point to the objects that hold its cells. Attributes whose names start with
`MATLAB_` say what an object stands for. Octave has a group for each variable, with the members
`type` and `value`. The value of a struct or a cell array is a group of such variables.
"""

import re
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, Self

import h5py
import numpy as np

from ...base.arrays import Array
from ..access.refusals import absent, require_bytes, unsupported
from ..access.source import Variable
from .attributes import plain_attributes
from .mat5 import MOST_CELLS, NON_DATA_CLASSES, unread_object
from .sparse_parts import MAKE_DENSE

_DEEPEST = 256  # levels of groups and cells; this bounds the walk through an absurd file
# A source may itself be virtual. A longer chain of sources than this is taken to be a loop.
_LONGEST_CHAIN = 8
# Most programs store a complex number as a record of two fields. MATLAB's have the first names.
_COMPLEX_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"))
_OCTAVE_MARK = "OCTAVE_NEW_FORMAT"  # an attribute of each of its variables
_PANDAS_BLOCK = re.compile(r"block\d+_values")
_DATA_FRAME = Variable(
    unread="a pandas DataFrame or Series",
    remedy="Read it with pandas.read_hdf, and save it with to_csv",
)


class Contents(NamedTuple):
    """The contents of an HDF5 file, by names such as "group/cube" or, for a cell, "frames{2}"."""

    variables: dict[str, Variable]  # the arrays that are not text, and all that was not understood
    datasets: dict[str, h5py.Dataset]  # the arrays, text included; valid while the file is open


class _Member(NamedTuple):
    """An object that has yet to be visited."""

    name: str
    parent: h5py.Group
    key: str | h5py.Reference  # `parent[key]` opens it
    indirect: bool  # the way to it leads through a soft link, an external link or a cell


def list_contents(file: h5py.File, *, matlab: bool) -> Contents:
    """List the contents of an open file. With `matlab`, follow MATLAB's and Octave's rules."""
    return _Walk(file, matlab=matlab).run()


def listed_name(
    var: str | None, file: h5py.File, datasets: Mapping[str, h5py.Dataset]
) -> str | None:
    """Return the name under which `datasets` has the dataset that `var` leads to, or else `var`.

    A group is listed under only one of its names, so a path through a link to it may be missing.
    """
    if var is None or var.lstrip("/") in datasets:
        return var
    for spelling in (var, var.replace(".", "/")):  # MATLAB's dots may also separate groups.
        with suppress(KeyError, OSError, RuntimeError, ValueError):  # It may lead nowhere.
            target = file[spelling]
            for name, dataset in datasets.items():
                if dataset == target:
                    return name
    return var


def is_from_octave(file: h5py.File) -> bool:
    """Return whether Octave saved a file, as its first member shows."""
    key = next(iter(file), None)
    if key is None or not isinstance(file.get(key, getlink=True), h5py.HardLink):
        return False
    return _OCTAVE_MARK in file[key].attrs


class _Walk:
    """A breadth-first walk through a file, which enters each object once so that loops end.

    All that hard links reach is visited first. So an object with several names is met first under
    a direct one, if it has one, and its other names are marked as auxiliary.
    """

    def __init__(self, file: h5py.File, *, matlab: bool) -> None:
        """Start at the root group of the file."""
        self._matlab = matlab
        self._contents = Contents(variables={}, datasets={})
        self._direct_members: deque[_Member] = deque()
        self._indirect_members: deque[_Member] = deque()
        self._visited_ids = {file.id}
        self._queue_group(file, prefix="", indirect=False)

    def run(self) -> Contents:
        """Visit every member, and return the contents."""
        while self._direct_members or self._indirect_members:
            queue = self._direct_members or self._indirect_members
            member = queue.popleft()
            try:
                item = member.parent[member.key]
            except (KeyError, OSError, RuntimeError, ValueError):
                self._add_unread(member.name, f"a link to {_link_target(member)}, which is absent")
                continue
            self._visit(member, item, is_repeat=item.id in self._visited_ids)
            self._visited_ids.add(item.id)
        return self._contents

    def _visit(self, member: _Member, item: h5py.HLObject, *, is_repeat: bool) -> None:
        """Record an object or queue its members. A repeat was visited under another name."""
        name = member.name
        matlab_class = plain_attributes(item.attrs, ("MATLAB_class",)).get("MATLAB_class")
        # In place of an empty array's values, MATLAB stores its shape.
        if self._matlab and (matlab_class in NON_DATA_CLASSES or "MATLAB_empty" in item.attrs):
            return

        if "MATLAB_object_decode" in item.attrs:
            self._contents.variables[name] = unread_object(str(matlab_class))
        elif "MATLAB_sparse" in item.attrs:
            self._contents.variables[name] = Variable(unread="a sparse matrix", remedy=MAKE_DENSE)
        elif name.count("/") + name.count("{") > _DEEPEST:
            outermost_name = name.partition("/")[0]
            self._add_unread(outermost_name, "nested too deep")
        elif self._matlab and _OCTAVE_MARK in item.attrs and not is_repeat:
            self._visit_octave_variable(member, item)
        elif isinstance(item, h5py.Group) and not is_repeat:
            if _is_split_data_frame(item):
                self._contents.variables[name] = _DATA_FRAME
            self._queue_group(item, prefix=f"{name}/", indirect=member.indirect)
        elif isinstance(item, h5py.Dataset) and item.shape is not None:  # None if it has no value
            if self._matlab and h5py.check_ref_dtype(item.dtype):
                self._visit_cells(name, item, is_repeat=is_repeat)
            else:
                self._add_array(member, item, is_repeat=is_repeat)

    def _queue_group(self, group: h5py.Group, *, prefix: str, indirect: bool) -> None:
        """Queue the members of a group, whose names start with `prefix`."""
        for key in group:
            # MATLAB stores what cells and objects hold in the groups #refs# and #subsystem#.
            if self._matlab and key.startswith("#"):
                continue
            is_hard_link = isinstance(group.get(key, getlink=True), h5py.HardLink)
            member = _Member(prefix + key, group, key, indirect=indirect or not is_hard_link)
            if member.indirect:
                self._indirect_members.append(member)
            else:
                self._direct_members.append(member)

    def _visit_cells(self, name: str, cells: h5py.Dataset, *, is_repeat: bool) -> None:
        """Queue the cells of a MATLAB cell array, which are numbered from 1."""
        if cells.size > MOST_CELLS:
            self._add_unread(name, f"{cells.size:,} cells")
            return
        if is_repeat:
            return
        for number, reference in enumerate(cells[...].flat, start=1):
            if reference:  # A null reference points to nothing.
                cell = _Member(f"{name}{{{number}}}", cells.file, reference, indirect=True)
                self._indirect_members.append(cell)

    def _visit_octave_variable(self, member: _Member, group: h5py.Group) -> None:
        """Queue the value or the cells of one of Octave's variables, under MATLAB's names."""
        octave_type = group["type"][()]
        if b"string" in octave_type or "OCTAVE_EMPTY_MATRIX" in group.attrs:
            return
        if octave_type != b"cell":
            self._direct_members.append(member._replace(parent=group, key="value"))
            return
        cells = group["value"]
        keys = sorted(key for key in cells if key.startswith("_"))  # _00, _01 and so on
        for number, key in enumerate(keys, start=1):
            cell = _Member(f"{member.name}{{{number}}}", cells, key, indirect=True)
            self._indirect_members.append(cell)

    def _add_array(self, member: _Member, dataset: h5py.Dataset, *, is_repeat: bool) -> None:
        """Record a dataset, and unless it holds text or objects, make it a variable."""
        self._contents.datasets[member.name] = dataset
        if dataset.dtype.kind in "OSU":
            return
        self._contents.variables[member.name] = Variable(
            shape=dataset.shape[::-1] if self._matlab else dataset.shape,
            indirect=member.indirect,
            logical=_is_logical(dataset),
            auxiliary=is_repeat,
        )

    def _add_unread(self, name: str, reason: str) -> None:
        """Record a variable that cannot be read, so that a message can say why."""
        self._contents.variables[name] = Variable(unread=reason)


def _link_target(member: _Member) -> object:
    """Return the file or the path to which a broken link points, for a message."""
    link = member.parent.get(member.key, getlink=True)
    if isinstance(link, h5py.ExternalLink):
        return link.filename or link.path
    if isinstance(link, h5py.SoftLink):
        return link.path
    return member.key


def _is_split_data_frame(group: h5py.Group) -> bool:
    """Return whether a group is a pandas DataFrame whose numbers are not all in one matrix.

    pandas stores either a table of records, or a block of columns for each type.
    """
    pandas_type = plain_attributes(group.attrs, ("pandas_type",)).get("pandas_type")
    if pandas_type != "frame":
        return pandas_type is not None
    blocks = [group[key] for key in group if _PANDAS_BLOCK.fullmatch(key)]
    # Dates are stored as integers, with an attribute that says so.
    numeric = [one for one in blocks if one.dtype.kind != "O" and "value_type" not in one.attrs]
    return len(numeric) > 1


def _is_logical(dataset: h5py.Dataset) -> bool:
    """Return whether a dataset holds booleans, which MATLAB stores as bytes of class "logical"."""
    if dataset.dtype == bool:
        return True
    return dataset.attrs.get("MATLAB_class") in (b"logical", "logical")


@dataclass(frozen=True)
class LazyDataset:
    """A dataset that opens its file for each read, so that it can be sent to another process."""

    path: Path
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    chunks: tuple[int, ...] | None  # the shape of a chunk, if it is stored in chunks
    opened: Any = field(default=None, kw_only=True)  # the h5py dataset, within `kept_open`

    @classmethod
    def of(cls, path: Path, name: str, dataset: h5py.Dataset) -> "LazyDataset":
        """Return a stand-in for an open dataset, which the file at `path` holds under `name`."""
        complex_type = _complex_type(dataset.dtype)
        dtype = dataset.dtype if complex_type is None else complex_type
        return cls(path, name, dataset.shape, dtype, dataset.chunks)

    @contextmanager
    def kept_open(self) -> Iterator[Self]:
        """Yield a copy whose file stays open within the block, which makes small reads fast."""
        if self.opened is not None:
            yield self
            return
        with h5py.File(self.path, "r") as file:
            dataset = file[self.name]
            _require_filters(self.path, dataset)
            yield replace(self, opened=dataset)

    def __getitem__(self, index: tuple[slice, ...]) -> Array:
        """Read a part of the dataset."""
        with self.kept_open() as dataset:
            part = np.asarray(dataset.opened[index])
        if part.dtype.names is None or self.dtype.kind != "c":
            return part
        values = np.empty(part.shape, self.dtype)
        values.real, values.imag = (part[field] for field in part.dtype.names)
        return values


def _complex_type(stored: np.dtype[Any]) -> np.dtype[Any] | None:
    """Return the type that holds records of a real and an imaginary part, or None for others."""
    names = stored.names or ()
    if tuple(name.lower() for name in names) not in _COMPLEX_FIELDS:
        return None
    parts = [stored[name] for name in names]
    if any(part.kind not in "iuf" for part in parts):
        return None
    return np.result_type(np.complex64, *parts)


def _require_filters(path: Path, dataset: h5py.Dataset) -> None:
    """Load the filters that a dataset needs, and refuse it if one of them is not available."""
    properties = dataset.id.get_create_plist()
    filter_names = {}  # by the number under which a filter is registered
    for position in range(properties.get_nfilters()):
        number, _flags, _parameters, name = properties.get_filter(position)
        filter_names[number] = name.decode(errors="replace")

    all_are_loaded = all(h5py.h5z.filter_avail(number) for number in filter_names)
    # A virtual dataset reads from other datasets, and does not list the filters that those need.
    if dataset.is_virtual or not all_are_loaded:
        import_module("hdf5plugin")  # Importing it registers Zstandard, Blosc and more.
    for number, name in filter_names.items():
        if not h5py.h5z.filter_avail(number):
            raise unsupported(path, f"the HDF5 filter {number} {name}".strip())


def require_linked_files(path: Path, dataset: h5py.Dataset, depth: int = 0) -> None:
    """Raise an InputError unless all the files that hold a dataset's values are there.

    `path` is the file that the user named, and `depth` counts the virtual datasets on the way here.
    """
    if depth > _LONGEST_CHAIN:
        raise unsupported(path, "virtual datasets that refer to each other in a loop")
    _require_external_files(path, dataset)
    if dataset.is_virtual:
        _require_virtual_sources(path, dataset, depth)


def _require_external_files(path: Path, dataset: h5py.Dataset) -> None:
    """Raise an InputError if a raw file of the dataset's is absent or too short."""
    for file_name, offset, reserved_bytes in dataset.external or ():
        external = Path(file_name)
        if not external.is_file():
            raise absent(path, f"the external file {file_name}")
        if reserved_bytes != h5py.h5f.UNLIMITED:
            used_bytes = min(reserved_bytes, dataset.nbytes)
            require_bytes(external, offset + used_bytes, external.stat().st_size)


def _require_virtual_sources(path: Path, dataset: h5py.Dataset, depth: int) -> None:
    """Raise an InputError if a source of a virtual dataset is absent or lacks a part."""
    virtual_path = Path(dataset.file.filename)
    # Many pieces can come from one source, which needs only one check.
    sources = dict.fromkeys(
        (piece.file_name, piece.dset_name) for piece in dataset.virtual_sources()
    )
    for stored_file_name, dataset_name in sources:
        # "%b" stands for a number, and such a series of sources ends where its files do.
        if "%b" in stored_file_name + dataset_name:
            continue
        file_name = _source_file_name(stored_file_name, virtual_path)
        source_path = _find_source_file(file_name, virtual_path.parent)
        if source_path is None:
            raise absent(path, f"the virtual source {stored_file_name}")
        with h5py.File(source_path, "r") as file:
            if not isinstance(file.get(dataset_name), h5py.Dataset):
                raise absent(path, f"the virtual source {dataset_name} of {file_name}")
            require_linked_files(path, file[dataset_name], depth + 1)


def _source_file_name(stored_file_name: str, virtual_path: Path) -> str:
    """Return the name of a source's file, where HDF5 has "." for the same file and "%%" for "%"."""
    if stored_file_name == ".":
        return virtual_path.name
    return stored_file_name.replace("%%", "%")


def _find_source_file(file_name: str, folder: Path) -> Path | None:
    """Return a source's file, from the virtual dataset's folder or else the working directory."""
    for candidate in (folder / file_name, folder / Path(file_name).name, Path(file_name)):
        if candidate.is_file():
            return candidate
    return None
