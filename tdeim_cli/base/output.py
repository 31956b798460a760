"""Outputs are written whole or not at all, and never over an input."""

import errno
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import InputError, WorkError
from .notes import note

_PREFIX = ".tdeim-"


def _nearest_existing(folder: Path) -> Path:
    return next(place for place in (folder, *folder.parents) if place.exists())


def check_folder(folder: Path) -> None:
    """Find out before the work starts whether `folder` can be made and written."""
    try:
        with tempfile.TemporaryDirectory(prefix=_PREFIX, dir=_nearest_existing(folder.absolute())):
            pass
    except OSError as error:
        raise InputError(
            f"The folder {folder} cannot be written: {error.strerror}. Choose another."
        ) from error


def check_file(path: Path, inputs: Iterable[Path] = ()) -> None:
    check_folder(path.resolve().parent)
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a regular file. Give the output a file name of its own.")
    for source in inputs:
        if path.exists() and (path.samefile(source) or source.resolve() in path.resolve().parents):
            raise InputError(f"{path} is the input, which is never replaced. Choose another name.")


@contextmanager
def explaining_disk_errors(place: Path | str, remedy: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        cause = "the disk is full" if full else error.strerror or error
        raise WorkError(f"Could not write to {place}: {cause}. {remedy}") from error


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C and termination until the block ends."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM)
    before = [signal.signal(number, lambda n, _: received.append(n)) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
        for caught in received:
            signal.raise_signal(caught)


def _back_up(path: Path) -> None:
    backup = path.with_name(f"{path.name}.bak")
    if os.path.lexists(backup):
        note(f"{path.name} is replaced. {backup.name} was already there, and is left as it is.")
    elif path.stat().st_size:
        path.rename(backup)
        note(f"The old {path.name} is kept as {backup.name}.")


@contextmanager
def staged_folder(folder: Path, backups: Collection[str] = ()) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` together, once the block has succeeded.

    Older files with the names in `backups` are kept as .bak.
    """
    folder = folder.resolve()
    with (
        explaining_disk_errors(folder, "Free some space, or choose another place."),
        tempfile.TemporaryDirectory(prefix=_PREFIX, dir=_nearest_existing(folder)) as name,
    ):
        yield (stage := Path(name))
        moves = {p: folder / p.relative_to(stage) for p in stage.rglob("*") if p.is_file()}
        with _uninterrupted():
            for target in moves.values():
                target.parent.mkdir(parents=True, exist_ok=True)
            for file, target in moves.items():
                if target.is_file():
                    shutil.copymode(target, file)
                    if str(file.relative_to(stage)) in backups:
                        _back_up(target)
                file.replace(target)


@contextmanager
def staged_file(path: Path, backup: bool = False) -> Iterator[Path]:
    path = path.resolve()
    with staged_folder(path.parent, [path.name] * backup) as stage:
        yield stage / path.name
