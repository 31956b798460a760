"""What a user's word for an input means: a file, or else a name from the catalogue."""

import hashlib
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.notes import note
from ..formats.access.options import ReadOptions
from ..formats.access.refusals import refusing_damage, require_content
from ..formats.access.source import Source
from ..formats.arrays.idx import read_idx
from ..formats.arrays.npy import Archive
from ..formats.registry import kind_of
from ..formats.tensors import open_tensor
from .catalogue import KERAS_FILE, Dataset, catalogue
from .download import fetch

# Matplotlib ships this public-domain portrait of Grace Hopper, so it needs no download.
SAMPLE = "hopper"
_SUFFIXES = {"image": ".png .bmp .jpg .jpeg .tif .tiff", "video": ".yuv .y4m .mat .mp4 .avi"}


class CatalogueName(str):
    """Means the catalogue's set, even where a file has the same name."""


@dataclass(frozen=True)
class Input:
    label: str
    path: Path
    from_catalogue: bool

    def open(self, options: ReadOptions) -> Source:
        if self.from_catalogue and self.path.name == KERAS_FILE:
            options = replace(options, var="x_train")
        return open_tensor(self.path, options)

    def identity(self) -> dict[str, Any]:
        place = {"name": self.label} if self.from_catalogue else {"path": str(self.path.resolve())}
        return place | {"sha256": checksum(self.path)}


def checksum(path: Path) -> str:
    """Of a file, or of the visible files of a folder one after another."""
    digest = hashlib.sha256()
    for file in sorted(path.rglob("[!.]*")) if path.is_dir() else [path]:
        if file.is_file():
            with file.open("rb") as stream:
                hashlib.file_digest(stream, lambda: digest)
    return digest.hexdigest()


def _dataset(word: str | os.PathLike[str]) -> Dataset | None:
    if isinstance(word, CatalogueName):
        return catalogue()[word]
    if os.path.lexists(word):
        return None
    name = os.fspath(word).lower()
    for dataset in catalogue().values():
        if name in (dataset.name, Path(dataset.files[0].name).stem):
            return dataset
        aliases = [dataset.name + suffix for suffix in _SUFFIXES.get(dataset.kind, "").split()]
        if name in (*aliases, dataset.files[0].name):
            note(f"There is no file {word}. Using the catalogue's {dataset.name}: {dataset.about}.")
            return dataset
    return None


def locate(word: str | os.PathLike[str]) -> Input:
    if not isinstance(word, str | os.PathLike) or not os.fspath(word):
        raise InputError(f"{word!r} is not a path. Give a file name or a catalogue name.")
    if dataset := _dataset(word):
        return Input(dataset.name, fetch(dataset)[0], True)
    if word == SAMPLE and not os.path.lexists(word):
        from matplotlib import get_data_path

        return Input(SAMPLE, Path(get_data_path(), "sample_data", "grace_hopper.jpg"), True)
    path = Path(word)
    return Input(Path(os.path.abspath(path)).stem.strip(". ") or "input", path, False)  # noqa: PTH100


def locate_digits(words: tuple[str, ...]) -> list[Input]:
    """The images and the labels: the catalogue's, two IDX files, a folder, or Keras's file."""
    if len(words) == 1 and (dataset := _dataset(words[0])) and dataset.kind == "digits":
        return [Input(path.name, path, True) for path in fetch(dataset)]
    paths = [Path(word) for word in words]
    if len(paths) == 1 and paths[0].is_dir():
        paths = [copy for f in catalogue()["mnist"].files for copy in f.copies(paths[0])[:1]]
    elif len(paths) == 1:
        paths *= 2
    if len(paths) != 2:
        raise InputError(
            f"{' '.join(words)} is not a set of digits. Give the IDX files of the images and of "
            "the labels, their folder, or Keras's mnist.npz."
        )
    return [Input(path.name, path, False) for path in paths]


def read_digits(inputs: list[Input]) -> tuple[Array, Array]:
    arrays = []
    for found, key in zip(inputs, ("x_train", "y_train"), strict=True):
        with refusing_damage(path := found.path):
            require_content(path)
            archive = Archive(path) if kind_of(path) == "npz" else None
            if archive and key not in archive.headers:
                raise InputError(f"{path} has no {key}. Give Keras's mnist.npz.")
            arrays.append(archive[key] if archive else read_idx(path))
    labels, images = sorted(arrays, key=lambda array: array.ndim)
    if (images.ndim, labels.ndim) != (3, 1) or len(images) != len(labels):
        raise InputError(
            f"{inputs[0].path} and {inputs[1].path} are not images with one label each. "
            "Give a matching pair of files."
        )
    return images, labels
