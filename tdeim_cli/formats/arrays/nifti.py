"""NIfTI-1 and NIfTI-2, the formats of medical scans, gzipped or not.

The values are called voxels. They either follow the header in one .nii file, or lie in an .img file
beside an .hdr. They are stored with their axes reversed, and are read in the header's order.

A header can have two affines, the 4 × 4 matrices that map a voxel's indices to millimetres. The
"sform" is stored as three rows, and the "qform" as a rotation, the voxel's size and an offset.
Each has a code that names its frame of reference, or is 0 if the affine is not given.
"""

import gzip
import math
from io import BufferedIOBase
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from ...base import memory
from ...base.arrays import Array, shape_text
from ...base.errors import InputError
from ...base.notes import note
from ..access.encoding import Encoding
from ..access.export import Export
from ..access.metadata import Field, Georeference
from ..access.options import ReadOptions
from ..access.pairs import named_as_nifti_image
from ..access.raw import RawArray
from ..access.refusals import (
    absent,
    damaged,
    refusing_bad_georeference,
    require_bytes,
)
from ..access.source import Source, Stored
from ..access.zipped import is_zipped, open_unzipped
from ..registry import nifti_header_of
from .axes import TENSOR_AXES, array_source, last_to_first

_AXES = ("x", "y", "z", "t", "u", "v", "w")  # as the standard calls them; there are no more
# A header's magic string is "n+1" or "n+2" in a single file, and "ni1" or "ni2" in a pair of files.
_NIFTI2_MAGICS = (b"n+2", b"ni2")
_NIFTI2_MAGIC_SPAN = slice(4, 7)
_PAIR_MAGIC_START = b"ni"
_MOST_TRAILING_BYTES = 2**16  # how far to read beyond gzipped voxels, to reach the checksum
_LONGEST_NIFTI1_SIDE = 2**15 - 1
_GZIP_LEVEL = 1  # Floats hardly shrink, however long gzip tries.

_SPACE_AXES = 3
_TIME_AXIS = 3
_AFFINE_TOLERANCE = 1e-3  # millimetres, by which rounding to float32 may have changed an affine
_SFORM_ROWS = ("srow_x", "srow_y", "srow_z")
_QFORM_OFFSETS = ("qoffset_x", "qoffset_y", "qoffset_z")
# The header's fields that also apply to an approximation of the voxels.
_NUMBER_FIELDS = (
    "pixdim",  # the handedness, and then the step along each axis
    "xyzt_units",
    "toffset",
    "dim_info",
    "sform_code",
    *_SFORM_ROWS,
    "qform_code",
    "quatern_b",
    "quatern_c",
    "quatern_d",
    *_QFORM_OFFSETS,
    "intent_code",  # what the values are, such as t statistics with these degrees of freedom
    "intent_p1",
    "intent_p2",
    "intent_p3",
)
# These say when each slice was taken, which is valid only if no slice is cut off.
_SLICE_FIELDS = ("slice_code", "slice_start", "slice_end", "slice_duration")
_TEXT_FIELDS = ("descrip", "intent_name")
# CIFTI is NIfTI-2 with one of these intents, and an extension that says what its axes are.
_CIFTI_INTENTS = range(3000, 3100)


def open_nifti(path: Path, options: ReadOptions) -> Source:
    """Open a NIfTI file, or either file of a pair, with its slope and intercept as the packing."""
    header_path = nifti_header_of(path) or path
    header = _read_header(header_path)
    shape = header.get_data_shape()
    offset = header.get_data_offset()
    if min(shape, default=0) < 0 or offset < 0:
        raise damaged(path, "its header gives a negative size")

    voxel_path = path
    if not header["magic"].item().startswith(_PAIR_MAGIC_START):
        # The voxels cannot start within the header, even if it gives an offset of 0.
        offset = max(offset, header.single_vox_offset)
    elif path == header_path:
        voxel_path = _image_beside(header_path)
    stored = _open_voxels(voxel_path, shape[::-1], header.get_data_dtype(), offset)

    slope, intercept = header.get_slope_inter()  # None if the voxels are not scaled
    encoding = Encoding(scale=slope or 1, offset=intercept or 0)
    field = Field(dims=_axis_names(shape, options), georeference=_georeference_of(header))
    order = last_to_first(stored)
    return array_source(path, stored, options, order=order, field=field, encoding=encoding)


def _axis_names(shape: tuple[int, ...], options: ReadOptions) -> tuple[str, ...]:
    """Return the names of the axes, or () for a plain tensor if no option needs a name.

    An axis named t would make `fill` and `select` treat the scan as a field over time. But a
    fourth axis often holds something else, such as the directions of diffusion.
    """
    is_tensor = sum(side > 1 for side in shape) <= TENSOR_AXES
    period_needs_t = options.period and options.tube_axis is None
    asks_by_name = options.at or isinstance(options.tube_axis, str | tuple) or period_needs_t
    return () if is_tensor and not asks_by_name else _AXES[: len(shape)]


def _read_header(path: Path) -> nibabel.Nifti1Header:
    """Read a header of either version. In nibabel, that of NIfTI-2 is a subclass of NIfTI-1's."""
    with open_unzipped(path) as file:
        start = file.read(nibabel.Nifti2Header.sizeof_hdr)  # the longer of the two
    if start[_NIFTI2_MAGIC_SPAN] in _NIFTI2_MAGICS:
        return nibabel.Nifti2Header(start, check=False)
    return nibabel.Nifti1Header(start[: nibabel.Nifti1Header.sizeof_hdr], check=False)


def _image_beside(header_path: Path) -> Path:
    """Return the file that holds a header's voxels, such as x.img for x.hdr."""
    images = named_as_nifti_image(header_path)
    if images:
        return images[0]
    name = header_path.name
    if ".hdr" in name.lower():
        raise absent(header_path, f"{name[: name.lower().rindex('.hdr')]}.img")
    raise InputError(
        f"{header_path} is a NIfTI header, whose values are in another file. "
        "Name the two files NAME.hdr and NAME.img."
    )


def _open_voxels(path: Path, shape: tuple[int, ...], dtype: np.dtype[Any], offset: int) -> Stored:
    """Return the voxels that start at byte `offset`. They are read now only if they are gzipped."""
    promised_bytes = math.prod(shape) * dtype.itemsize
    if not is_zipped(path):
        require_bytes(path, offset + promised_bytes, path.stat().st_size)
        return RawArray(path, shape, dtype, offset)

    memory.require(shape, dtype, path)
    with open_unzipped(path) as file:
        file.seek(offset)
        data = bytearray(file.read(promised_bytes))  # An array on `bytes` would be read-only.
        file.read(_MOST_TRAILING_BYTES)  # Reaching the end verifies the checksum.
    require_bytes(path, promised_bytes, len(data))
    return np.frombuffer(data, dtype).reshape(shape)


def write_nifti(export: Export, path: Path) -> None:
    """Write a tensor as one NIfTI file in float64, which is gzipped if its name ends in .gz."""
    georeference = export.georeference_as("nifti")
    # An axis's number says whether it is space or time, so a NIfTI input keeps all its axes.
    array = export.array_blocks(with_spare_axes=georeference is not None)
    shape = array.shape
    if len(shape) > len(_AXES):
        raise InputError(f"{path.name} cannot store {shape_text(shape)}. Write .nc or .npy.")
    with refusing_bad_georeference(export.metadata_path):
        header = _new_header(shape, georeference)
    if int(header["intent_code"]) in _CIFTI_INTENTS:  # Without its extension, nothing opens it.
        header.set_intent("none")
        note(
            f"{path.name} is plain NIfTI, without the input's CIFTI header. For CIFTI, give its "
            "values and that header to nibabel.Cifti2Image."
        )

    is_gzipped = path.suffix.lower() == ".gz"
    if not is_gzipped:
        export.require_space(path)
    memory.require(shape, np.float64, path.name)
    voxels = array.in_fortran_order()
    with path.open("wb") as file:
        if is_gzipped:
            with gzip.GzipFile("", "wb", _GZIP_LEVEL, file, mtime=0) as zipped:
                _write_file(zipped, header, voxels)
        else:
            _write_file(file, header, voxels)


def _new_header(shape: tuple[int, ...], georeference: Georeference | None) -> nibabel.Nifti1Header:
    """Return the header for an array of this shape, in the input's version if that can hold it."""
    needs_version_2 = max(shape) > _LONGEST_NIFTI1_SIDE
    if georeference:
        needs_version_2 |= georeference.header["sizeof_hdr"] == [nibabel.Nifti2Header.sizeof_hdr]
        # One volume of a series is written as a volume, and not as a series of one.
        input_shape = georeference.header["dim"][1:]  # It starts with the number of axes.
        while len(shape) > TENSOR_AXES and shape[-1] == 1 and input_shape[len(shape) - 1] != 1:
            shape = shape[:-1]

    header = nibabel.Nifti2Header() if needs_version_2 else nibabel.Nifti1Header()
    header.set_data_dtype(np.float64)
    header.set_data_shape(shape)
    header.set_slope_inter(1, 0)
    if georeference:
        _set_georeference(header, georeference)
    return header


def _write_file(file: BufferedIOBase, header: nibabel.Nifti1Header, voxels: Array) -> None:
    """Write a header, and then its voxels, which are in Fortran's order."""
    header.write_to(file)
    for plane in voxels.T:
        file.write(plane.tobytes())


def _georeference_of(header: nibabel.Nifti1Header) -> Georeference:
    """Return a header's geometry and intent, with its version and shape."""
    kept: dict[str, str | list[float]] = {}
    for name in ("sizeof_hdr", "dim", *_NUMBER_FIELDS, *_SLICE_FIELDS):
        kept[name] = np.ravel(header[name]).tolist()
    for name in _TEXT_FIELDS:
        kept[name] = header[name].item().decode("latin-1")  # This round-trips any bytes.
    return Georeference("nifti", bool(header["sform_code"] or header["qform_code"]), kept)


def _set_georeference(header: nibabel.Nifti1Header, georeference: Georeference) -> None:
    """Put what `_georeference_of` took into a header, for the part of the voxels that is in use."""
    is_cut_in_space = any(axis < _SPACE_AXES for axis in georeference.starts)
    number_fields = _NUMBER_FIELDS if is_cut_in_space else _NUMBER_FIELDS + _SLICE_FIELDS
    for name in number_fields:
        header[name] = np.reshape(georeference.header[name], header[name].shape)
    for name in _TEXT_FIELDS:
        header[name] = str(georeference.header[name]).encode("latin-1")

    first_voxel = [georeference.starts.get(axis, 0) for axis in range(_SPACE_AXES)]
    if any(first_voxel):
        _move_origin(header, np.array([*first_voxel, 1]))
    time_step = header["pixdim"][1 + _TIME_AXIS]
    header["toffset"] += georeference.starts.get(_TIME_AXIS, 0) * time_step


def same_georeference(first: Georeference, second: Georeference) -> bool:
    """Return whether two scans have their voxels in the same positions."""
    return np.allclose(_affine_of(first), _affine_of(second), rtol=0, atol=_AFFINE_TOLERANCE)


def _affine_of(georeference: Georeference) -> Array:
    """Return the sform of the voxels in use, or without one their qform."""
    header = nibabel.Nifti2Header()
    _set_georeference(header, georeference)
    return np.asarray(header.get_sform() if header["sform_code"] else _qform_of(header))


def _qform_of(header: nibabel.Nifti1Header) -> Array:
    """Return a header's qform. Many give 0 for the usual handedness, which nibabel would refuse."""
    fixed = header.copy()
    fixed["pixdim"][0] = -1 if header["pixdim"][0] < 0 else 1
    fixed["pixdim"][1:] = np.abs(header["pixdim"][1:])
    return np.asarray(fixed.get_qform())


def _move_origin(header: nibabel.Nifti1Header, first_voxel: Array) -> None:
    """Move the origin of both affines to a voxel, given in homogeneous coordinates."""
    for name in _SFORM_ROWS:
        header[name][-1] = header[name] @ first_voxel
    if header["qform_code"]:
        position = _qform_of(header) @ first_voxel
        for name, millimetres in zip(_QFORM_OFFSETS, position[:_SPACE_AXES], strict=True):
            header[name] = millimetres
