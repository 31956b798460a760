"""Writing an output whole or not at all, and checking beforehand that it replaces no input.

An output is staged: written to a hidden folder on the same disk, and then renamed into place. If it
has several files and one cannot be replaced, the others are put back as they were. A replaced
file's permissions are kept. If the path given is a symbolic link, the output goes to its target.
"""

import errno
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import FrameType
from typing import NamedTuple

from .errors import InputError, WorkError
from .memory import size_text
from .notes import note
from .signals import STOP_SIGNALS

_STAGE_PREFIX = ".tdeim-"


class _Move(NamedTuple):
    """A staged file, and where it is to go."""

    staged: Path
    target: Path
    wants_backup: bool  # An older file at the target is kept as NAME.bak, unless that exists.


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


def require_space(folder: Path, size: int) -> None:
    """Raise an OSError, as writing would in the end, unless a folder's disk has room for `size`."""
    free = shutil.disk_usage(folder).free
    # Some network drives always report 0. On a disk that truly has none, writing fails at once.
    if 0 < free < size:
        raise OSError(f"the disk is too full ({size_text(size)} needed, {size_text(free)} free)")


@contextmanager
def explaining_disk_errors(
    place: Path | str, remedy: str = "Free some space, or choose another place."
) -> Iterator[None]:
    """Turn an OSError in the block into a WorkError that names the place and the remedy."""
    try:
        yield
    except OSError as error:
        cause = error.strerror or str(error)
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            cause = "the disk is full"
        elif error.errno == errno.EFBIG:
            cause = "the file would be larger than the disk or `ulimit -f` allows"
        elif isinstance(error, PermissionError) or error.errno == errno.EBUSY:
            remedy = "Close any program that has it open, and check its permissions."
        # One output may be staged within another. Cut the path before that hidden folder.
        shown, _, _ = str(place).partition(os.sep + _STAGE_PREFIX)
        raise WorkError(f"Could not write to {shown}: {cause}. {remedy}") from error


@contextmanager
def staged_folder(folder: Path, backups: Collection[str] = ()) -> Iterator[Path]:
    """Yield an empty folder, whose files move into `folder` if the block succeeds.

    An older file with a name in `backups` is kept as NAME.bak, unless that exists already.
    """
    folder = folder.resolve()
    with explaining_disk_errors(folder), _stage_near(folder) as stage:
        yield stage
        names = [file.relative_to(stage) for file in stage.rglob("*") if file.is_file()]
        _move_all([_Move(stage / name, folder / name, str(name) in backups) for name in names])


@contextmanager
def staged_files(paths: Sequence[Path], backups: Collection[Path] = ()) -> Iterator[list[Path]]:
    """Yield a path to write to for each of `paths`. Its file moves there if the block succeeds.

    They may lie on different disks. An older file among `backups` is kept as NAME.bak, unless that
    exists already.
    """
    with explaining_disk_errors(paths[0].resolve().parent), ExitStack() as stages:
        moves = []
        for path in paths:
            target = path.resolve()
            stage = stages.enter_context(_stage_near(target.parent))
            moves.append(_Move(stage / path.name, target, path in backups))
        yield [move.staged for move in moves]
        _move_all(moves)


@contextmanager
def staged_file(path: Path, backup: bool = False) -> Iterator[Path]:
    """Yield a path to write to, whose file becomes `path` if the block succeeds.

    With `backup`, an older file is kept as NAME.bak, unless that exists already.
    """
    with staged_files([path], backups=[path] if backup else []) as (staged,):
        yield staged


@contextmanager
def _stage_near(folder: Path) -> Iterator[Path]:
    """Yield a hidden temporary folder in `folder`, or in its nearest parent that exists."""
    existing = next(place for place in (folder, *folder.parents) if place.exists())
    with tempfile.TemporaryDirectory(prefix=_STAGE_PREFIX, dir=existing) as name:
        yield Path(name)


def _move_all(moves: list[_Move]) -> None:
    """Move all the staged files into place, or else undo every step and raise a WorkError."""
    for move in moves:
        if move.target.is_dir() and not move.target.is_symlink():
            raise WorkError(f"Could not write {move.target}: a folder has that name. Move it away.")
    # The last move is never undone, so the file that it replaces need not be copied first. The
    # largest output goes last, as its old file is likely to be the largest too.
    moves = sorted(moves, key=lambda move: (move.staged.stat().st_size, move.target))
    notes = []
    with _uninterrupted(), ExitStack() as undo:
        for move in moves:
            with explaining_disk_errors(move.target):
                notes += _prepare_target(move, undo)
                if move is moves[-1]:
                    move.staged.replace(move.target)
                else:
                    _replace_undoably(move.staged, move.target, undo)
        undo.pop_all()  # All went well, so nothing is undone.
    for text in notes:
        note(text)


def _prepare_target(move: _Move, undo: ExitStack) -> list[str]:
    """Make the target's folder, and keep an old file's permissions and any backup. Return notes."""
    _make_folders(move.target.parent, undo)
    if not move.target.is_file():
        return []
    shutil.copymode(move.target, move.staged)
    return _back_up(move.target, undo) if move.wants_backup else []


def _make_folders(folder: Path, undo: ExitStack) -> None:
    """Make a folder and its parents as far as they are missing, and tell `undo` to remove those."""
    for place in reversed((folder, *folder.parents)):
        if not place.exists():
            place.mkdir(exist_ok=True)  # Another process may have made it meanwhile.
            undo.callback(place.rmdir)


def _back_up(path: Path, undo: ExitStack) -> list[str]:
    """Rename a file to NAME.bak, unless it is empty or that name is taken. Return any notes."""
    backup = path.with_name(f"{path.name}.bak")
    if os.path.lexists(backup):
        return [f"{path.name} is replaced. {backup.name} was already there, and is left as it is."]
    if not path.stat().st_size:
        return []
    path.rename(backup)
    undo.callback(backup.replace, path)
    return [f"The old {path.name} is kept as {backup.name}."]


def _replace_undoably(staged: Path, target: Path, undo: ExitStack) -> None:
    """Move a staged file to its target, and tell `undo` how to put back what was there."""
    if not os.path.lexists(target):
        staged.replace(target)
        undo.callback(target.unlink)
        return
    # The old file is copied and not moved aside, so that it is not left in a hidden folder if the
    # process is killed. The copy is removed with the stage.
    old_copy = Path(tempfile.mkdtemp(dir=staged.parent), target.name)
    shutil.copy2(target, old_copy, follow_symlinks=False)
    staged.replace(target)
    undo.callback(old_copy.replace, target)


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
