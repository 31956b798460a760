"""Safe writing: an output is written whole or not at all, under a policy for overwriting.

An output is staged: written to a hidden folder on the same disk, and then renamed into place. If it
has several files and one cannot be replaced, the others are put back as they were. A replaced
file's permissions are kept. If the path given is a symbolic link, the output goes to its target.
A link within a folder of results is replaced like a file.

A `Policy` says what becomes of a file that already has the output's name:

    BackUpOnce      for an output that the user names
    BackUpAlways    for the files in a folder of results
    UseFreeName     for a file that goes beside the named output, such as a chart
"""

import errno
import itertools
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import FrameType
from typing import NamedTuple

from .errors import InputError, WorkError
from .memory import size_text
from .notes import note
from .signals import STOP_SIGNALS

_STAGE_PREFIX = ".tdeim-"


class Policy:
    """What to do if a file already has an output's name. This base class replaces it."""

    def backup_path(self, old: Path, new: Path) -> Path | None:
        """Return the name under which to keep `old`, or None to let the staged `new` replace it."""
        return None


REPLACE = Policy()


@dataclass(frozen=True)
class BackUpOnce(Policy):
    """Keep the old file as NAME.bak, unless tdeim wrote it. An existing NAME.bak is left alone."""

    is_ours: Callable[[Path], bool]

    def backup_path(self, old: Path, new: Path) -> Path | None:
        """Return NAME.bak, even if that is taken, or None for a file of ours."""
        return None if self.is_ours(old) else old.with_name(f"{old.name}.bak")


@dataclass(frozen=True)
class BackUpAlways(Policy):
    """Keep the old file as NAME.bak, NAME.2.bak or so on, unless an earlier run wrote it."""

    is_ours: Callable[[Path, Path], bool]  # It takes the old file and the new one.

    def backup_path(self, old: Path, new: Path) -> Path | None:
        """Return the first of those names that is free, or None for a file of ours."""
        if self.is_ours(old, new):
            return None
        names = (f"{old.name}{number}.bak" for number in _numbers("."))
        return next(itertools.filterfalse(os.path.lexists, map(old.with_name, names)))


@dataclass(frozen=True)
class UseFreeName(Policy):
    """Leave the old file where it is, unless tdeim wrote it, and write NAME-2, NAME-3 or so on.

    The output must be staged under the name that `path_beside` gives, as that file is replaced.
    """

    is_ours: Callable[[Path], bool]

    def path_beside(self, out: Path, suffix: str) -> Path:
        """Return the first such name, with this suffix, that is free or has a file of ours."""

        def is_free(path: Path) -> bool:
            if path.resolve() == out.resolve():  # through a link
                return False
            return not os.path.lexists(path) or (path.is_file() and self.is_ours(path))

        names = (f"{out.stem}{number}{suffix}" for number in _numbers("-"))
        return next(filter(is_free, map(out.with_name, names)))


def _numbers(separator: str) -> Iterator[str]:
    """Yield what tells names apart: first nothing, and then the separator with 2, 3 and so on."""
    yield ""
    for number in itertools.count(2):
        yield f"{separator}{number}"


class _Move(NamedTuple):
    """A staged file, and where it is to go."""

    staged: Path
    target: Path
    backup: Path | None  # where to keep the file that is at the target now

    @classmethod
    def under(cls, policy: Policy, staged: Path, target: Path) -> "_Move":
        """Return the move that a policy asks for. An empty file needs no backup."""
        has_content = target.is_file() and target.stat().st_size > 0
        return cls(staged, target, policy.backup_path(target, staged) if has_content else None)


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
    path: Path | str, remedy: str = "Free some space, or choose another path."
) -> Iterator[None]:
    """Turn an OSError in the block into a WorkError that names the path and the remedy."""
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
        shown, _, _ = str(path).partition(os.sep + _STAGE_PREFIX)
        raise WorkError(f"Could not write to {shown}: {cause}. {remedy}") from error


@contextmanager
def staged_folder(folder: Path, policy: Policy = REPLACE) -> Iterator[Path]:
    """Yield an empty folder, whose files move into `folder` if the block succeeds."""
    folder = folder.resolve()
    with explaining_disk_errors(folder), _stage_near(folder) as stage:
        yield stage
        names = [file.relative_to(stage) for file in stage.rglob("*") if file.is_file()]
        _move_all([_Move.under(policy, stage / name, folder / name) for name in names])


@contextmanager
def staged_files(policies: Mapping[Path, Policy]) -> Iterator[list[Path]]:
    """Yield a path to write to for each of these outputs, which may lie on different disks.

    The files move into place if the block succeeds.
    """
    targets = [path.resolve() for path in policies]
    with explaining_disk_errors(targets[0].parent), ExitStack() as stages:
        staged = [
            stages.enter_context(_stage_near(target.parent)) / path.name
            for path, target in zip(policies, targets, strict=True)
        ]
        yield staged
        _move_all(list(map(_Move.under, policies.values(), staged, targets)))


@contextmanager
def staged_file(path: Path, policy: Policy = REPLACE) -> Iterator[Path]:
    """Yield a path to write to, whose file becomes `path` if the block succeeds."""
    with staged_files({path: policy}) as (staged,):
        yield staged


@contextmanager
def _stage_near(folder: Path) -> Iterator[Path]:
    """Yield a hidden temporary folder in `folder`, or in its nearest parent that exists."""
    existing = next(path for path in (folder, *folder.parents) if path.exists())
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
    return [_back_up(move.target, move.backup, undo)] if move.backup else []


def _make_folders(folder: Path, undo: ExitStack) -> None:
    """Make a folder and its parents as far as they are missing, and tell `undo` to remove those."""
    for path in reversed((folder, *folder.parents)):
        if not path.exists():
            path.mkdir(exist_ok=True)  # Another process may have made it meanwhile.
            undo.callback(path.rmdir)


def _back_up(path: Path, backup: Path, undo: ExitStack) -> str:
    """Rename a file to its backup's name, unless that is taken. Return a note that says which."""
    if os.path.lexists(backup):
        return f"{path.name} is replaced. {backup.name} was already there, and is left as it is."
    path.rename(backup)
    undo.callback(backup.replace, path)
    return f"The old {path.name} is kept as {backup.name}."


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
