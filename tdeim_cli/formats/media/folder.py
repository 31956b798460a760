"""A folder of images as a clip, with one frame to a file."""

from pathlib import Path

from ...base.errors import InputError
from ...base.notes import note
from .. import registry
from ..access.metadata import Picture
from ..access.options import ReadOptions
from ..access.refusals import refusing_damage
from ..access.source import Source, frame_range
from .frames import Frame, join_frames
from .natural_order import in_natural_order
from .pages import pages_of

_IMAGE_KINDS = ("image", "tiff")  # as the registry names them
# Programs for maps put these beside a file: its overviews, mask, statistics and location.
_SIDECAR_ENDINGS = (".ovr", ".msk", ".aux", ".aux.xml", ".tfw", ".tifw", ".wld", ".prj")
_MOST_NAMES_IN_NOTE = 5


def open_folder(path: Path, options: ReadOptions) -> Source:
    """Open a folder's images as height × width × frames, ordered by the numbers in their names."""
    files = _image_files(path)
    chosen = frame_range(options.frames or slice(None), len(files), path)
    frames = (_read_frame(files[index], options) for index in chosen)
    picture = Picture(colour=options.colour, colour_range="full")
    return join_frames(path, frames, len(chosen), picture)


def _image_files(folder: Path) -> list[Path]:
    """Return a folder's images in order, and note what else it holds."""
    entries = [entry for entry in folder.iterdir() if not _is_ignored(entry)]
    images = [entry for entry in entries if _looks_like_image(entry)]
    if not images:
        raise InputError(
            f"The folder {folder} holds no images. Name a file, or a folder of frames."
        )
    other_names = sorted(entry.name for entry in set(entries) - set(images))
    if other_names:
        listed = ", ".join(other_names[:_MOST_NAMES_IN_NOTE])
        note(f"Passed over in {folder}, as they are not images: {listed}.")
    return in_natural_order(images)


def _is_ignored(path: Path) -> bool:
    """Return whether a file is hidden, a backup, or belongs to a map beside it."""
    is_sidecar = path.name.lower().endswith(_SIDECAR_ENDINGS)
    return path.name.startswith(".") or path.suffix == ".bak" or is_sidecar


def _looks_like_image(path: Path) -> bool:
    """Return whether this is a file with the name or the content of an image.

    A file named like an image counts even if it is not one, so that no frame goes missing.
    """
    if path.is_dir():
        return False
    if registry.written_as(path) in _IMAGE_KINDS:
        return True
    return registry.kind_by_content(path) in _IMAGE_KINDS


def _read_frame(path: Path, options: ReadOptions) -> Frame:
    """Return the only picture of a file, or refuse a file that has several."""
    with refusing_damage(path), pages_of(path, options, alone=True) as pages:
        if len(pages) > 1:
            raise InputError(f"{path} has several frames itself. Keep one frame to a file.")
        return Frame(path.name, pages[0])
