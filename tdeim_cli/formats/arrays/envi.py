"""ENVI: a text header beside a raw cube, read as lines × samples × bands."""

import warnings
from pathlib import Path

import numpy as np
from spectral.io import envi

from ...base.notes import note
from ...base.origin import Field
from ..access.options import ReadOptions
from ..access.packing import Meaning
from ..access.raw import RawArray
from ..access.refusals import absent, damaged, require_bytes, unsupported
from ..access.source import Source
from ..registry import ENVI_SUFFIXES, envi_header_of
from .axes import array_source

_AXES = ("lines", "samples", "bands")
_STORED = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}


def _cube_of(header: Path) -> Path:
    suffixes = [case(suffix) for suffix in ENVI_SUFFIXES for case in (str, str.upper)]
    for cube in (header.with_name(header.stem + suffix) for suffix in suffixes):
        if cube.is_file() and cube != header:
            return cube
    raise absent(header, f"a raw file such as {header.stem}.img")


def open_envi(path: Path, options: ReadOptions) -> Source:
    header = envi_header_of(path)
    cube, header = (path, header) if header else (_cube_of(path), path)
    with warnings.catch_warnings(action="ignore"):  # of keys in capitals, which it then lowers
        keys = envi.read_envi_header(str(header))
    if lacking := [key for key in (*_AXES, "data type", "interleave") if key not in keys]:
        raise unsupported(header, f"a header without {lacking[0]!r}")
    if int(keys.get("file compression", 0)) or keys["interleave"].lower() not in _STORED:
        raise unsupported(header, "compression, or an unknown interleave")
    dtype = np.dtype(envi.envi_to_dtype[keys["data type"]])
    if dtype.itemsize > 1 and keys.get("byte order") not in ("0", "1"):
        raise unsupported(header, "a header without a byte order of 0 or 1")
    axes, offset = _STORED[keys["interleave"].lower()], int(keys.get("header offset", 0))
    shape = tuple(int(keys[_AXES[axis]]) for axis in axes)
    if min(*shape, offset) < 0:
        raise damaged(header, "it gives a negative size")
    stored = RawArray(cube, shape, dtype.newbyteorder("<>"[keys.get("byte order") == "1"]), offset)
    require_bytes(cube, offset + stored.nbytes, size := cube.stat().st_size)
    if size > offset + stored.nbytes:
        note(f"{cube} is longer than {header} says. Check the header's sizes and data type.")
    for key in {"reflectance scale factor", "data gain values"} & set(keys):
        note(f"{path} is read as stored, without its {key}.")
    gaps = (float(keys["data ignore value"]),) if "data ignore value" in keys else ()
    order = tuple(map(axes.index, range(3)))
    return array_source(path, stored, options, order, Field(dims=_AXES), meaning=Meaning(gaps=gaps))
