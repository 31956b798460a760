"""Resolve the name of an input to a file, or else to a data set or one of the paper's formulas."""

import hashlib
import os
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from ..base.arrays import Tensor
from ..base.errors import InputError
from ..base.notes import note
from ..formats.access.options import ReadOptions
from ..formats.access.source import Source
from ..formats.tensors import open_array, open_tensor
from .catalogue import KERAS_FILE, KERAS_IMAGES, Dataset, catalogue
from .download import fetch
from .formulas import formula_identity, named_tensors

# Matplotlib ships this public-domain portrait of Grace Hopper, so it needs no download.
SAMPLE = "hopper"
BYTES_PER_READ = 2**18  # for a checksum, so that a large file is never loaded whole

# For each kind of data set, the suffixes that a user may add to its name, as in lena.png.
_USUAL_SUFFIXES = {
    "image": (".png", ".bmp", ".jpg", ".jpeg", ".tif", ".tiff"),
    "video": (".yuv", ".y4m", ".mat", ".mp4", ".avi"),
}


class CatalogueName(str):
    """A name that refers to our data set or formula, even if a file has the same name."""


@dataclass(frozen=True)
class Input:
    """The file or folder that an input's name refers to. `locate` finds it, without opening it."""

    label: str  # a short name, for titles and for the folder of its results
    path: Path
    from_catalogue: bool  # also true of the sample portrait, and of a formula
    values: Tensor | None = None  # of a formula, whose `path` is just its name

    def file(self) -> Path:
        """Return the path, for a command that reads a file's own layout."""
        if self.values is not None:
            raise InputError(f"{self.label} is one of the paper's formulas. Give a file here.")
        return self.path

    def read_options(self, options: ReadOptions) -> ReadOptions:
        """Return the options to read it with. Of Keras's file of MNIST, they take the images."""
        if self.from_catalogue and self.path.name == KERAS_FILE:
            return replace(options, var=KERAS_IMAGES)
        return options

    def open(self, options: ReadOptions) -> Source:
        """Open the input as a tensor."""
        if self.values is not None:
            return open_array(self.path, self.values, options)
        return open_tensor(self.path, self.read_options(options))

    def identity(self) -> dict[str, Any]:
        """Return the input's entry in a run's record: its name or path, and its checksum."""
        if self.values is not None:
            return formula_identity(self.label, self.values)
        if self.from_catalogue:
            return {"name": self.label, "sha256": checksum(self.path)}
        return {"path": str(self.path.resolve()), "sha256": checksum(self.path)}


def checksum(path: Path) -> str:
    """Return the SHA-256 of a file, or of the visible files of a folder one after another."""
    entries = sorted(path.rglob("[!.]*")) if path.is_dir() else [path]
    digest = hashlib.sha256()
    for entry in entries:
        if not entry.is_file():
            continue
        with entry.open("rb") as file:
            for data in iter(partial(file.read, BYTES_PER_READ), b""):
                digest.update(data)
    return digest.hexdigest()


def locate(word: str | os.PathLike[str]) -> Input:
    """Resolve a path or a name, and download the data set or compute the formula if needed.

    An existing file takes precedence over a data set of the same name. Anything else is taken as a
    path, and fails when it is opened.
    """
    if not isinstance(word, str | os.PathLike) or not os.fspath(word):
        raise InputError(f"{word!r} is not a path. Give a file name or a catalogue name.")

    if isinstance(word, CatalogueName) or not os.path.lexists(word):
        name = os.fspath(word).lower()
        compute = named_tensors().get(name)
        if compute:
            return Input(name, Path(name), from_catalogue=True, values=compute())

    dataset = match_dataset(word)
    if dataset:
        paths = fetch(dataset)
        return Input(dataset.name, paths[0], from_catalogue=True)

    if word == SAMPLE and not os.path.lexists(word):
        from matplotlib import get_data_path

        portrait = Path(get_data_path(), "sample_data", "grace_hopper.jpg")
        return Input(SAMPLE, portrait, from_catalogue=True)

    path = Path(word)
    return Input(_label_from_path(path), path, from_catalogue=False)


def _label_from_path(path: Path) -> str:
    """Return the stem of a file or folder, in a form that can name a folder of results."""
    # This gives "." and ".." their names. Path.resolve would too, but it follows links.
    absolute = Path(os.path.abspath(path))  # noqa: PTH100
    return absolute.stem.strip(". ") or "input"


def match_dataset(word: str | os.PathLike[str]) -> Dataset | None:
    """Return the data set that `word` names, or None if it is an existing path or names none.

    A match that looks like a file name gets a note, as the user may have meant their own file.
    """
    if isinstance(word, CatalogueName):
        return catalogue()[word]
    if os.path.lexists(word):
        return None

    name = os.fspath(word).lower()
    for dataset in catalogue().values():
        file_name = dataset.files[0].name
        if name in (dataset.name, Path(file_name).stem):
            return dataset
        suffixed_names = [dataset.name + suffix for suffix in _USUAL_SUFFIXES.get(dataset.kind, ())]
        if name == file_name or name in suffixed_names:
            note(f"There is no file {word}. Using the catalogue's {dataset.name}: {dataset.about}.")
            return dataset
    return None
