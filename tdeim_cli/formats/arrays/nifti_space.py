"""Where the voxels of a NIfTI file lie in space and time.

A header can hold two affines, which are the 4 × 4 matrices that turn a voxel's indices into
millimetres. The "sform" is stored as three rows. The "qform" is stored as a rotation, the voxel's
size and an offset. Each has a code that names its frame of reference, or is 0 if it is not given.
"""

import nibabel
import numpy as np

from ...base.arrays import Array
from ..access.metadata import Georeference

_SPACE_AXES = 3
_TIME_AXIS = 3
_SAME_PLACE = 1e-3  # millimetres, by which rounding to float32 may have changed an affine
_SFORM_ROWS = ("srow_x", "srow_y", "srow_z")
_QFORM_OFFSETS = ("qoffset_x", "qoffset_y", "qoffset_z")
# The header's fields that also hold for an approximation of the voxels.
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
# These say when each slice was taken, which holds only as long as no slice is cut off.
_SLICE_FIELDS = ("slice_code", "slice_start", "slice_end", "slice_duration")
_TEXT_FIELDS = ("descrip", "intent_name")


def georeference_of(header: nibabel.Nifti1Header) -> Georeference:
    """Return what a header says of its voxels' places and meaning, and its version and shape."""
    kept: dict[str, str | list[float]] = {}
    for name in ("sizeof_hdr", "dim", *_NUMBER_FIELDS, *_SLICE_FIELDS):
        kept[name] = np.ravel(header[name]).tolist()
    for name in _TEXT_FIELDS:
        kept[name] = header[name].item().decode("latin-1")  # Any bytes can be had back from this.
    return Georeference("nifti", bool(header["sform_code"] or header["qform_code"]), kept)


def set_georeference(header: nibabel.Nifti1Header, georeference: Georeference) -> None:
    """Put what `georeference_of` took into a header, for the part of the voxels that is in use."""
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


def lie_alike(first: Georeference, second: Georeference) -> bool:
    """Return whether two scans have their voxels in the same places."""
    return np.allclose(_affine_of(first), _affine_of(second), rtol=0, atol=_SAME_PLACE)


def _affine_of(georeference: Georeference) -> Array:
    """Return the sform of the voxels in use, or without one their qform."""
    header = nibabel.Nifti2Header()
    set_georeference(header, georeference)
    return np.asarray(header.get_sform() if header["sform_code"] else _qform_of(header))


def _qform_of(header: nibabel.Nifti1Header) -> Array:
    """Return a header's qform. Many give 0 for the usual handedness, which nibabel would refuse."""
    mended = header.copy()
    mended["pixdim"][0] = -1 if header["pixdim"][0] < 0 else 1
    mended["pixdim"][1:] = np.abs(header["pixdim"][1:])
    return np.asarray(mended.get_qform())


def _move_origin(header: nibabel.Nifti1Header, first_voxel: Array) -> None:
    """Make both affines give the index 0 the place that this voxel had. It ends in a 1."""
    for name in _SFORM_ROWS:
        header[name][-1] = header[name] @ first_voxel
    if header["qform_code"]:
        place = _qform_of(header) @ first_voxel
        for name, millimetres in zip(_QFORM_OFFSETS, place[:_SPACE_AXES], strict=True):
            header[name] = millimetres
