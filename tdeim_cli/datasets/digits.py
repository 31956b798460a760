"""Images of digits with their labels: MNIST, or another set in its format."""

from pathlib import Path
from typing import NamedTuple

from ..base.arrays import Array
from ..base.errors import InputError
from ..formats.access.refusals import refusing_damage, require_content
from ..formats.arrays.idx import read_idx
from ..formats.arrays.npy import Archive
from ..formats.registry import kind_of
from .catalogue import KERAS_IMAGES, KERAS_LABELS, catalogue
from .download import fetch
from .inputs import Input, match_dataset


class LabelledImages(NamedTuple):
    """Images of digits, with the digit that each shows."""

    images: Array  # (count, height, width)
    labels: Array  # (count,)


def locate_digits(words: tuple[str, ...]) -> list[Input]:
    """Return the two inputs that hold the images of digits and their labels.

    `words` may name the catalogue's set, two IDX files, their folder, or Keras's file. The last
    contains both arrays, so it is returned twice.
    """
    if len(words) == 1:
        dataset = match_dataset(words[0])
        if dataset and dataset.kind == "digits":
            return [Input(path.name, path, from_catalogue=True) for path in fetch(dataset)]

    paths = [Path(word) for word in words]
    if len(paths) == 1:
        (only_path,) = paths
        paths = _mnist_files_in(only_path) if only_path.is_dir() else [only_path, only_path]
    if len(paths) != 2:
        raise InputError(
            f"{' '.join(words)} is not a set of digits. Give the IDX files of the images and of "
            "the labels, their folder, or Keras's mnist.npz."
        )
    return [Input(path.name, path, from_catalogue=False) for path in paths]


def _mnist_files_in(folder: Path) -> list[Path]:
    """Return those of a folder's image and label files that exist under MNIST's names.

    Their content is not verified, so other sets of digits work too.
    """
    paths = []
    for file in catalogue()["mnist"].files:
        copies = file.copies(folder)
        if copies:
            paths.append(copies[0])
    return paths


def read_digits(inputs: list[Input]) -> LabelledImages:
    """Return the images and labels in what `locate_digits` returned.

    Two IDX files may come in either order, as they differ in their number of axes.
    """
    first, second = inputs
    arrays = [
        _read_digit_array(first.path, keras_key=KERAS_IMAGES),
        _read_digit_array(second.path, keras_key=KERAS_LABELS),
    ]
    labels, images = sorted(arrays, key=lambda array: array.ndim)
    if first.path == second.path and images.ndim == labels.ndim:
        raise InputError(
            f"{first.path} alone is not a set of digits. Give the IDX files of both the images "
            "and the labels."
        )
    if images.ndim != 3 or labels.ndim != 1 or len(images) != len(labels):
        raise InputError(
            f"{first.path} and {second.path} are not images with one label each. "
            "Give a matching pair of files."
        )
    return LabelledImages(images, labels)


def _read_digit_array(path: Path, keras_key: str) -> Array:
    """Return the array in an IDX file, or the one named `keras_key` in an .npz file."""
    with refusing_damage(path):
        require_content(path)
        if kind_of(path) != "npz":
            return read_idx(path)
        archive = Archive(path)
        if keras_key not in archive.headers:
            raise InputError(f"{path} has no array {keras_key}. Give Keras's mnist.npz.")
        return archive[keras_key]
