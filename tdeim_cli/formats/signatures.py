"""Recognise a file by its first bytes."""

import re
from pathlib import Path

from .idx import is_idx

_SIGNATURES = {
    "y4m": rb"YUV4MPEG2",
    "npy": rb"\x93NUMPY",
    "npz": rb"PK\x03\x04|PK\x05\x06",
    "mat73": rb"MATLAB 7\.3",
    "mat": rb"MATLAB|.{124}(\x00\x01IM|\x01\x00MI)",
    "hdf5": rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n\x1a\n",
    "tiff": rb"II[*+]\x00|MM\x00[*+]",
    "image": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF....WEBP|BM.{12}.\x00\x00\x00",
    "video": rb"RIFF....AVI |\x1a\x45\xdf\xa3|....(ftyp(?!hei|mif1|avif)|moov|mdat|wide)",
    "idx": rb"\x1f\x8b",
}
_IMAGE_SUFFIXES = {".png", ".jpg", ".jpeg", ".bmp", ".gif", ".webp", ".tif", ".tiff"}


def kind_of(path: Path) -> str | None:
    if path.is_dir():
        is_zarr = any((path / name).exists() for name in ("zarr.json", ".zarray", ".zgroup"))
        return "zarr" if is_zarr else "folder"
    with path.open("rb") as file:
        start = file.read(2056)
    kind = next((k for k, magic in _SIGNATURES.items() if re.match(magic, start, re.DOTALL)), None)
    suffix = path.suffix.lower()
    # Raw video can begin with any bytes, and MATLAB v4 has no signature.
    if suffix == ".yuv" and kind != "y4m":
        return "yuv"
    return kind or ("mat" if suffix == ".mat" else "idx" if is_idx(start) else None)


def looks_like_image(path: Path) -> bool:
    return path.suffix.lower() in _IMAGE_SUFFIXES or kind_of(path) in ("image", "tiff")
