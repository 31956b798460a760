"""The arrays of an HDF5 file, through its links, and whether their data is all there."""

from collections import deque
from pathlib import Path
from typing import Any

import h5py

from ..access.refusals import absent, require_bytes, unsupported
from ..access.source import Variable
from .cf import plain_attributes
from .mat_contents import MOST_CELLS, NEVER_DATA
from .variables import DEEPEST


class Contents:
    """Each object is visited once, under a hard link if it has one, so loops end."""

    def __init__(self, file: Any, matlab: bool) -> None:
        self.variables: dict[str, Variable] = {}
        self.datasets: dict[str, Any] = {}
        self._matlab = matlab
        self._queues: tuple[deque[tuple[str, Any, Any]], ...] = (deque(), deque())
        seen = {file.id}
        self._enter("", file, False)
        while any(self._queues):
            indirect = not self._queues[0]
            name, parent, key = self._queues[indirect].popleft()
            try:
                item = parent[key]
            except (KeyError, OSError, RuntimeError, ValueError):
                link = parent.get(key, getlink=True)
                target = getattr(link, "filename", None) or getattr(link, "path", key)
                self.variables[name] = Variable(unread=f"a link to {target}, which is absent")
                continue
            self._visit(name, item, indirect, item.id in seen)
            seen.add(item.id)

    def _enter(self, prefix: str, group: Any, indirect: bool) -> None:
        for key in group:
            if not (self._matlab and key.startswith("#")):
                linked = not isinstance(group.get(key, getlink=True), h5py.HardLink)
                self._queues[indirect or linked].append((prefix + key, group, key))

    def _visit(self, name: str, item: Any, indirect: bool, again: bool) -> None:
        kind = plain_attributes(item.attrs, ("MATLAB_class",)).get("MATLAB_class")
        if self._matlab and (kind in NEVER_DATA or "MATLAB_empty" in item.attrs):
            return
        if "MATLAB_object_decode" in item.attrs or "MATLAB_sparse" in item.attrs:
            self.variables[name] = Variable(unread=f"a sparse matrix or object of class {kind}")
        elif name.count("/") + name.count("{") > 4 * DEEPEST:
            self.variables[name.partition("/")[0]] = Variable(unread="nested too deep")
        elif isinstance(item, h5py.Group) and not again:
            self._enter(f"{name}/", item, indirect)
        elif isinstance(item, h5py.Dataset) and item.shape is not None:
            self._add(name, item, indirect, again)

    def _add(self, name: str, item: Any, indirect: bool, again: bool) -> None:
        if self._matlab and h5py.check_ref_dtype(item.dtype):
            if item.size > MOST_CELLS:
                self.variables[name] = Variable(unread=f"{item.size:,} cells")
            elif not again:
                cells = enumerate(item[...].flat, 1)
                self._queues[1].extend((f"{name}{{{n}}}", item.file, to) for n, to in cells if to)
            return
        self.datasets[name] = item
        if item.dtype.kind not in "OSU":
            logical = item.dtype == bool or item.attrs.get("MATLAB_class") in (
                b"logical",
                "logical",
            )
            shape = item.shape[:: -1 if self._matlab else 1]
            self.variables[name] = Variable(shape, indirect, logical, auxiliary=again)


def require_parts(path: Path, dataset: Any, depth: int = 0) -> None:
    """HDF5 reads a virtual source that is absent, or an external file that is short, as zeros."""
    if depth > 8:
        raise unsupported(path, "virtual datasets that draw on each other in a loop")
    for name, start, size in dataset.external or ():
        if not Path(name).is_file():
            raise absent(path, f"the external file {name}")
        if size != h5py.h5f.UNLIMITED:
            require_bytes(Path(name), start + min(size, dataset.nbytes), Path(name).stat().st_size)
    own = Path(dataset.file.filename)
    sources = dataset.virtual_sources() if dataset.is_virtual else []
    for file_name, name in dict.fromkeys((each.file_name, each.dset_name) for each in sources):
        if "%b" in file_name + name:  # A numbered series ends where its files do.
            continue
        given = own.name if file_name == "." else file_name.replace("%%", "%")
        places = (own.parent / given, own.parent / Path(given).name, Path(given))
        if not (found := next((place for place in places if place.is_file()), None)):
            raise absent(path, f"the virtual source {file_name}")
        with h5py.File(found, "r") as file:
            if not isinstance(file.get(name), h5py.Dataset):
                raise absent(path, f"the virtual source {name} of {given}")
            require_parts(path, file[name], depth + 1)
