"""The named data sets, and finding them in the data folder by their content."""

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

KERAS_FILE = "mnist.npz"


class UnavailableError(WorkError):
    """A data set is not in the data folder, and could not be downloaded."""


@dataclass(frozen=True)
class DataFile:
    name: str
    sha256: str
    urls: list[str]
    keras_key: str | None = None

    def copies(self, folder: Path) -> list[Path]:
        """The files in `folder` that go by one of this one's usual names."""
        plain = self.name.removesuffix(".gz")
        names = [self.name, plain, plain.replace("-idx", ".idx")]
        names += [KERAS_FILE] * bool(self.keras_key)
        return [folder / name for name in dict.fromkeys(names) if (folder / name).is_file()]

    def is_content_of(self, path: Path) -> bool:
        try:
            with refusing_damage(path):
                if self.keras_key and path.name == KERAS_FILE:
                    digest = hashlib.sha256(idx_bytes(Archive(path)[self.keras_key]))
                else:
                    with open_unzipped(path) as file:
                        digest = hashlib.file_digest(file, "sha256")
        except InputError:
            return False
        return digest.hexdigest() == self.sha256

    def find(self, folder: Path) -> Path | None:
        return next(filter(self.is_content_of, self.copies(folder)), None)


@dataclass(frozen=True)
class Dataset:
    name: str
    kind: str
    about: str
    terms: str
    files: list[DataFile]
    optional: bool = False

    def status(self) -> str:
        folder = data_folder()
        lacking = [file for file in self.files if not file.find(folder)]
        if any(file.copies(folder) for file in lacking):
            return "wrong checksum"
        return "missing" if lacking else "present"


@cache
def catalogue() -> dict[str, Dataset]:
    return {
        name: Dataset(name, **entry | {"files": [DataFile(**file) for file in entry["files"]]})
        for name, entry in shipped("data/catalogue.yaml").items()
    }


def data_folder() -> Path:
    if folder := os.environ.get("TDEIM_DATA_DIR"):
        return Path(folder).expanduser()
    import pooch

    return Path(pooch.os_cache("tdeim"))
