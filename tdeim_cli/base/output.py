"""Writing an output whole or not at all, and checking beforehand that it replaces no input.

An output is staged: written to a hidden folder on the same disk, and then renamed into place. A
file that it replaces hands on its permissions. If the path given is a symbolic link, the output
goes where that points.
"""

import errno
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType

from .errors import InputError, WorkError
from .notes import note
from .signals import STOP_SIGNALS

_STAGE_PREFIX = ".tdeim-"


def check_folder(folder: Path) -> None:
    """Raise an InputError unless `folder` can be made and written. Call it before the work."""
    try:
        with _stage_near(folder.absolute()):
            pass
    except OSError as error:
        raise InputError(
            f"The folder {folder} cannot be written: {error.strerror}. Choose another."
        ) from error


def check_file(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise an InputError unless `path` can be written without replacing any of the inputs."""
    check_folder(path.resolve().parent)
    if not path.exists():
        return
    if not path.is_file():
        raise InputError(f"{path} is not a regular file. Give the output a file name of its own.")
    for input_path in inputs:
        if not input_path.exists():  # Its reader will say so.
            continue
        # An input may be a folder, of frames for example.
        if path.samefile(input_path) or input_path.resolve() in path.resolve().parents:
            raise InputError(f"{path} is the input, which is never replaced. Choose another name.")


@contextmanager
def explaining_disk_errors(place: Path | str, remedy: str) -> Iterator[None]:
    """Turn an OSError in the block into a WorkError that names the place and the remedy."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            cause = "the disk is full"
        elif error.errno == errno.EFBIG:
            cause = "the file would be larger than the disk or `ulimit -f` allows"
        else:
            cause = error.strerror or str(error)
        raise WorkError(f"Could not write to {place}: {cause}. {remedy}") from error


@contextmanager
def staged_folder(folder: Path, backups: Collection[str] = ()) -> Iterator[Path]:
    """Yield an empty folder, whose files move into `folder` if the block succeeds.

    They are renamed one by one, after checks that should let all succeed, and with Ctrl-C put off.
    An older file with a name in `backups` is kept as NAME.bak, unless that exists already.
    """
    folder = folder.resolve()
    remedy = "Free some space, or choose another place."
    with explaining_disk_errors(folder, remedy), _stage_near(folder) as stage_name:
        stage = Path(stage_name)
        yield stage
        _move_files(stage, folder, backups)


@contextmanager
def staged_file(path: Path, backup: bool = False) -> Iterator[Path]:
    """Yield a path to write to, whose file becomes `path` if the block succeeds.

    With `backup`, an older file is kept as NAME.bak, unless that exists already.
    """
    path = path.resolve()
    backups = [path.name] if backup else []
    with staged_folder(path.parent, backups) as stage:
        yield stage / path.name


def _stage_near(folder: Path) -> tempfile.TemporaryDirectory[str]:
    """Make a hidden temporary folder in `folder`, or in its nearest parent that exists."""
    existing = next(place for place in (folder, *folder.parents) if place.exists())
    return tempfile.TemporaryDirectory(prefix=_STAGE_PREFIX, dir=existing)


def _move_files(stage: Path, folder: Path, backups: Collection[str]) -> None:
    """Move all files of `stage` to the same places in `folder`."""
    names = [file.relative_to(stage) for file in stage.rglob("*") if file.is_file()]
    for name in names:
        target = folder / name
        if target.is_dir() and not target.is_symlink():
            raise WorkError(f"Could not write {target}: a folder has that name. Move it away.")
    with _uninterrupted():
        # The folders come first, so that failing to make one leaves every old file as it was.
        for name in names:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for name in names:
            staged = stage / name
            target = folder / name
            if target.is_file():
                shutil.copymode(target, staged)
                if str(name) in backups:
                    _back_up(target)
            staged.replace(target)


def _back_up(path: Path) -> None:
    """Rename a file to NAME.bak, unless it is empty or that name is taken."""
    backup = path.with_name(f"{path.name}.bak")
    if os.path.lexists(backup):
        note(f"{path.name} is replaced. {backup.name} was already there, and is left as it is.")
    elif path.stat().st_size:
        path.rename(backup)
        note(f"The old {path.name} is kept as {backup.name}.")


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C and the other stop signals until the block ends."""
    if threading.current_thread() is not threading.main_thread():  # Only that one gets signals.
        yield
        return
    postponed: list[int] = []

    def postpone(number: int, frame: FrameType | None) -> None:
        postponed.append(number)

    old_handlers = {}
    for stop_signal in STOP_SIGNALS:
        old_handlers[stop_signal] = signal.signal(stop_signal, postpone)
    try:
        yield
    finally:
        for stop_signal, handler in old_handlers.items():
            signal.signal(stop_signal, handler)
        for number in postponed:
            signal.raise_signal(number)
