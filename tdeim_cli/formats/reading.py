"""Open any supported file. Each format's module loads only when it is needed."""

import re
from importlib import import_module
from numbers import Integral
from pathlib import Path

from ..core.checks import check_integer
from ..core.errors import InputError
from .signatures import kind_of
from .source import ReadOptions, Source, note, refusing_damage

_ARRAY, _NAMED = {"tube_axis"}, {"tube_axis", "var"}
# The module and function for each kind of file, and the options besides `frames` that it takes.
_READERS: dict[str, tuple[str, str, set[str]]] = {
    "image": ("image", "open_image", set()),
    "tiff": ("image", "open_image", set()),
    "folder": ("image", "open_folder", set()),
    "video": ("video", "open_video", set()),
    "y4m": ("yuv", "open_y4m", set()),
    "yuv": ("yuv", "open_yuv", {"size"}),
    "npy": ("npy", "open_npy", _ARRAY),
    "idx": ("idx", "open_idx", _ARRAY),
    "npz": ("npy", "open_npz", _NAMED),
    "mat": ("mat", "open_mat", _NAMED),
    "mat73": ("hdf5", "open_mat73", _NAMED),
    "hdf5": ("hdf5", "open_hdf5", _NAMED),
    "zarr": ("zarr_store", "open_zarr", _NAMED),
}


def require_content(path: Path) -> None:
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    if not path.is_dir() and not path.is_file():
        raise InputError(f"{path} is a pipe or a device. Save the data to a file first.")
    if path.is_file() and not path.stat().st_size:
        raise InputError(f"{path} is empty. Copy or export it again.")


def open_tensor(path: Path, options: ReadOptions) -> Source:
    with refusing_damage(path):
        require_content(path)
        if (kind := kind_of(path)) is None:
            raise InputError(
                f"{path} is in an unknown format. Convert it to PNG, JPEG, BMP, TIFF, WebP, GIF, "
                "MP4, AVI, MKV, .y4m, .yuv, .npy, .npz, .mat, HDF5, Zarr or IDX."
            )
        module, function, applicable = _READERS[kind]
        if options.tube_axis not in (None, 2, -1) and "tube_axis" not in applicable:
            raise InputError(
                f"--tube-axis is for arrays. The tubes of {path} are its channels or frames, "
                "so leave it out."
            )
        for name in sorted({"var", "size"} - applicable):
            if getattr(options, name) is not None:
                note(f"--{name} does not apply to {path}, and is ignored for it.")
        source: Source = getattr(import_module(f".{module}", __package__), function)(path, options)
        return source


def read_options(
    var: str | None = None,
    tube_axis: int | None = None,
    frames: object = None,
    size: object = None,
) -> ReadOptions:
    """Checked options, from text as on the command line or from Python values."""
    if var is not None and not isinstance(var, str):
        raise InputError(f"var is {var!r}. Give the variable's name as text.")
    return ReadOptions(
        var,
        None if tube_axis is None else check_integer(tube_axis, "--tube-axis", -32, 32),
        None if frames is None else _frames(frames),
        None if size is None else _size(size),
    )


def _frames(value: object) -> slice:
    ends: list[object] = []
    if isinstance(value, str) and (match := re.fullmatch(r"\s*(\d*)\s*:\s*(\d*)\s*", value)):
        ends = [int(end) if end else None for end in match.groups()]
    elif isinstance(value, slice | range) and value.step in (None, 1):
        ends = [value.start, value.stop]
    elif isinstance(value, tuple | list):
        ends = list(value)
    whole = all(end is None or (isinstance(end, Integral) and int(end) >= 0) for end in ends)
    if len(ends) != 2 or not whole or ends[1] == 0:
        raise InputError(
            f"--frames {value} is not a range. Write START:STOP, counted from 0 and without STOP "
            "itself, such as 0:100."
        )
    return slice(*ends)


def _size(value: object) -> tuple[int, int]:
    text = "x".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    if not (match := re.fullmatch(r"\s*([1-9]\d*)\s*[xX×]\s*([1-9]\d*)\s*", text)):
        raise InputError(f"--size {value} is not a frame size. Write WxH, such as 176x144.")
    return int(match[1]), int(match[2])
