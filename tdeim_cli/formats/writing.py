"""Write C ∗ U ∗ R as an array, an image or a clip. Arrays and clips go out band by band."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Array, Tensor, shape_text
from ..core.errors import InputError
from ..core.fit import Fit, Product
from . import memory, npy, output, yuv
from .raw import RawArray
from .source import note

MAT_VARIABLE = "X"
# MATLAB opens larger variables only as v7.3, which can also be written piece by piece.
MAT_V5_BYTES = 2**30


def _array_bands(fit: Fit) -> tuple[tuple[int, ...], Iterator[tuple[tuple[slice, ...], Array]]]:
    """The shape that the array had in its file, and its bands with their places in it."""
    axes = {-1: (0, 1), 0: (2, 0, 1), 1: (0, 2, 1), 2: (0, 1, 2)}[fit._origin.tube_axis]
    bands = (
        (
            tuple(span if axis == 0 else slice(None) for axis in axes),
            band.transpose(axes) if len(axes) == 3 else band[:, :, 0],
        )
        for span, band in Product(fit)
    )
    return tuple(fit.shape[axis] for axis in axes), bands


def _write_npy(fit: Fit, path: Path) -> None:
    shape, bands = _array_bands(fit)
    target = npy.create_npy(path, shape)
    for place, band in bands:
        target[place] = band


def _write_mat(fit: Fit, path: Path) -> None:
    shape, bands = _array_bands(fit)
    if 8 * math.prod(shape) > MAT_V5_BYTES:
        from .hdf5 import create_mat73

        with create_mat73(path, MAT_VARIABLE, shape) as dataset:
            for place, band in bands:
                dataset[place[::-1]] = band.T
        return
    import scipy.io

    array = np.empty(shape, order="F")
    for place, band in bands:
        array[place] = band
    with path.open("wb") as file:
        scipy.io.savemat(file, {MAT_VARIABLE: array})


def _depth(fit: Fit, path: Path, depths: tuple[int, ...]) -> int:
    """The least of a format's bit depths that holds the data as it was stored."""
    by_type = 16 if fit.C.dtype.name == "uint16" and not fit._origin.bit_depth else 0
    by_value = int(max(fit.C.max(), fit.R.max(), 0)).bit_length()
    wanted = max(fit._origin.bit_depth, by_type, by_value)
    depth = next((depth for depth in depths if depth >= wanted), depths[-1])
    if by_value > depth:
        raise InputError(
            f"{path.name} would hold values up to {2**depth - 1}, and the data is larger. "
            "Restore to .npy, .mat or .tif, or to .png, .y4m or .mkv for 16 bits."
        )
    if fit.C.dtype.kind == "f" and by_value <= 1:
        note(f"{path.name} holds whole numbers, and the data is below 2. Use .npy or .tif instead.")
    return depth


def _quantized_bands(fit: Fit, depth: int) -> Iterator[tuple[slice, Tensor]]:
    clipped, top = 0, 2**depth - 1
    for span, band in Product(fit):
        np.rint(band, out=band)
        clipped += int(np.count_nonzero((band < 0) | (band > top)))
        yield span, band.clip(0, top, out=band).astype(np.uint8 if depth == 8 else np.uint16)
    if clipped:
        note(f"{clipped:,} of {math.prod(fit.shape):,} values were clipped to 0–{top}.")


def _pixels(fit: Fit, path: Path, depths: tuple[int, ...]) -> Tensor:
    memory.require(fit.shape, np.uint16, path.name)
    return np.concatenate([band for _, band in _quantized_bands(fit, _depth(fit, path, depths))])


def _frame_rate(fit: Fit) -> Fraction:
    rate = fit._origin.frame_rate
    return Fraction(rate if 0.01 < rate < 10_000 else 25).limit_denominator(1001)


def _is_still(fit: Fit) -> bool:
    return fit.shape[2] == 1 or (fit.shape[2] == 3 and not fit._origin.frame_rate)


def _write_image(fit: Fit, path: Path) -> None:
    import imagecodecs
    import imageio.v3 as iio

    suffix = path.suffix.lower()
    if fit.shape[2] not in (1, 3) and suffix != ".gif":
        raise InputError(
            f"{path.name} holds one grey or RGB picture, and the tensor is "
            f"{shape_text(fit.shape)}. Restore to .tif, .gif, .mp4, .y4m, .npy or .mat."
        )
    values = _pixels(fit, path, (8, 16) if suffix == ".png" else (8,))
    values = values[:, :, 0] if fit.shape[2] == 1 else values
    options: dict[str, Any] = {".webp": {"lossless": True}}.get(suffix, {})
    if suffix == ".png":
        path.write_bytes(imagecodecs.png_encode(np.ascontiguousarray(values)))
        return
    if suffix in (".jpg", ".jpeg"):
        options = {"quality": 95}
    elif suffix == ".gif" and not _is_still(fit):
        options = {"is_batch": True, "duration": float(1000 / _frame_rate(fit)), "loop": 0}
        values = values.transpose(2, 0, 1)
    with path.open("wb") as file:
        iio.imwrite(file, values, plugin="pillow", extension=suffix, **options)


def _write_tiff(fit: Fit, path: Path) -> None:
    import tifffile

    memory.require(fit.shape, np.float64, path.name)
    is_picture = fit.C.dtype.name in ("uint8", "uint16")
    values = _pixels(fit, path, (8, 16)) if is_picture else fit.reconstruct()
    rgb = fit.shape[2] == 3 and _is_still(fit)
    pages = values if rgb else values.transpose(2, 0, 1)
    tifffile.imwrite(path, pages, photometric="rgb" if rgb else "minisblack", metadata=None)


def _fill_clip(fit: Fit, frames: RawArray, depth: int) -> None:
    for span, band in _quantized_bands(fit, depth):
        frames[:, span] = band.transpose(2, 0, 1)


def _write_y4m(fit: Fit, path: Path) -> None:
    depth = _depth(fit, path, (8, 10, 12, 16))
    _fill_clip(fit, yuv.create_y4m(path, fit.shape, depth, _frame_rate(fit)), depth)


def _write_yuv(fit: Fit, path: Path) -> None:
    layout = yuv.layout_in_name(path, fit.shape[1], fit.shape[0])
    _fill_clip(fit, yuv.create_yuv(path, layout, fit.shape[2]), _depth(fit, path, (layout.depth,)))


def _write_video(fit: Fit, path: Path) -> None:
    from .video import encode

    depth = _depth(fit, path, (8, 10) if path.suffix.lower() == ".mp4" else (8, 10, 12, 16))
    # An encoder takes whole frames, and the product comes in bands of rows.
    scratch = path.with_suffix(".frames")
    frames = yuv.create_yuv(scratch, yuv.Layout(*fit.shape[1::-1], "mono", depth), fit.shape[2])
    _fill_clip(fit, frames, depth)
    encode(path, frames, depth, _frame_rate(fit))
    scratch.unlink()


WRITERS: dict[str, Callable[[Fit, Path], None]] = {
    ".npy": _write_npy,
    ".mat": _write_mat,
    **dict.fromkeys((".png", ".jpg", ".jpeg", ".bmp", ".webp", ".gif"), _write_image),
    **dict.fromkeys((".tif", ".tiff"), _write_tiff),
    ".y4m": _write_y4m,
    ".yuv": _write_yuv,
    **dict.fromkeys((".mp4", ".mkv", ".avi"), _write_video),
}


def restore(fit: Fit, path: Path) -> None:
    if (suffix := path.suffix.lower()) not in WRITERS:
        raise InputError(f"{path} has no known file type. End it in {', '.join(WRITERS)}.")
    with output.staged_file(path) as staged:
        # The format follows the name given, also where that is a link to another name.
        WRITERS[suffix](fit, named := staged.with_name(path.name))
        named.replace(staged)
