"""The data sets in data/catalogue.yaml, and finding their files by checksum."""

import hashlib
import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ..base.errors import InputError, WorkError
from ..formats.access.refusals import refusing_damage
from ..formats.access.zipped import open_unzipped
from ..formats.arrays.idx import idx_bytes
from ..formats.arrays.npy import Archive
from .shipped import shipped

# MNIST comes as two files in the IDX format. Keras keeps both their arrays in one file of this
# name, which a user may already have.
KERAS_FILE = "mnist.npz"
KERAS_IMAGES = "x_train"  # the names of the arrays in it
KERAS_LABELS = "y_train"


class UnavailableError(WorkError):
    """A data set is not in the data folder, and could not be downloaded."""


@dataclass(frozen=True)
class DataFile:
    """One file of a data set, as the catalogue describes it."""

    name: str  # the file name of a download
    sha256: str  # of the content, so for a gzipped file it is taken after unzipping
    urls: list[str]  # the mirrors, in the order in which they are tried
    keras_key: str | None = None  # the array of KERAS_FILE that has the same content, if one does

    def copies(self, folder: Path) -> list[Path]:
        """Return the files in `folder` that have one of this file's usual names, unverified."""
        unzipped_name = self.name.removesuffix(".gz")
        # MNIST's files also go by names such as train-images.idx3-ubyte.
        dotted_name = unzipped_name.replace("-idx", ".idx")
        names = [self.name, unzipped_name, dotted_name]
        if self.keras_key:
            names.append(KERAS_FILE)
        paths = [folder / name for name in dict.fromkeys(names)]  # without repeats, and in order
        return [path for path in paths if path.is_file()]

    def is_content_of(self, path: Path) -> bool:
        """Return whether `path` can be read, and its content has this file's checksum."""
        try:
            with refusing_damage(path):
                return self._content_checksum(path) == self.sha256
        except InputError:
            return False

    def _content_checksum(self, path: Path) -> str:
        """Return the SHA-256 of a copy after unzipping it, or turning Keras's array into IDX."""
        if self.keras_key and path.name == KERAS_FILE:
            array = Archive(path)[self.keras_key]
            return hashlib.sha256(idx_bytes(array)).hexdigest()
        with open_unzipped(path) as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    def find(self, folder: Path) -> Path | None:
        """Return the first copy in `folder` that has the right checksum, or None."""
        for path in self.copies(folder):
            if self.is_content_of(path):
                return path
        return None


@dataclass(frozen=True)
class Dataset:
    """One entry of the catalogue."""

    name: str  # a user can give this in place of a path
    kind: str  # "image", "video", "digits" or "readings"
    about: str  # its shape and content, for `tdeim data list`
    terms: str  # its terms of use, for the same list
    files: list[DataFile]  # The first holds the tensor. Digits have a second, with their labels.
    optional: bool = False  # The reproduction and `tdeim data fetch` succeed without it.

    def status(self) -> str:
        """Return whether the data folder has the set: "present", "missing" or "wrong checksum"."""
        folder = data_folder()
        missing = [file for file in self.files if not file.find(folder)]
        if not missing:
            return "present"
        if any(file.copies(folder) for file in missing):
            return "wrong checksum"
        return "missing"


@cache
def catalogue() -> dict[str, Dataset]:
    """Return all the data sets by name."""
    datasets = {}
    for name, entry in shipped("data/catalogue.yaml").items():
        files = [DataFile(**file_entry) for file_entry in entry["files"]]
        fields = entry | {"files": files}
        datasets[name] = Dataset(name, **fields)
    return datasets


def data_folder() -> Path:
    """Return where data sets are kept: in TDEIM_DATA_DIR, or else in the user's cache folder."""
    custom_folder = os.environ.get("TDEIM_DATA_DIR")
    if custom_folder:
        return Path(custom_folder).expanduser()

    import pooch

    return Path(pooch.os_cache("tdeim"))
