import errno
import os
import signal
from pathlib import Path

import numpy as np
import pytest

from tdeim_cli.base import output
from tdeim_cli.base.errors import WorkError


def write_together(folder, names):
    with output.staged_folder(folder) as stage:
        for name in names:
            (stage / name).write_text("new")


def test_a_folder_in_the_way_of_one_file_leaves_all_the_old_files():
    names = [f"{letter}.csv" for letter in "abcdefgh"]
    for in_the_way in (names[0], names[-1]):  # The files move in no set order.
        folder = Path(f"without-{in_the_way}")
        (folder / in_the_way).mkdir(parents=True)
        others = [folder / name for name in names if name != in_the_way]
        for path in others:
            path.write_text("old")
        with pytest.raises(WorkError, match=in_the_way):
            write_together(folder, names)
        assert {path.read_text() for path in others} == {"old"}


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_stop_signal_waits_until_all_files_are_in_place(monkeypatch, name):
    if not hasattr(signal, name):
        pytest.skip(f"this system has no {name}")
    number = getattr(signal, name)
    rename = Path.replace

    def signalled_rename(source, target):
        signal.raise_signal(number)
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", signalled_rename)
    old_handler = signal.signal(number, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            write_together(Path("out"), ["a", "b"])
    finally:
        signal.signal(number, old_handler)
    assert sorted(path.name for path in Path("out").iterdir()) == ["a", "b"]


@pytest.mark.parametrize(
    "command",
    ["compress --rank 1 -o x.npz", "select --count 1 -o x.npz", "fill -o x.npy"],
)
def test_an_absent_input_is_named_even_if_the_output_exists(cli, command):
    words = command.split()
    out = Path(words[-1])
    out.write_text("old")
    assert "absent.npy does not exist" in cli(*words, "absent.npy", status=2).err
    assert out.read_text() == "old"


def state():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def lock(patch, name):
    """Let no file of this name be replaced or renamed, as when Excel has it open on Windows."""

    def guarded(function):
        def call(source, target):
            for path in map(Path, (source, target)):
                if path.name == name and ".tdeim-" not in str(path):
                    raise PermissionError(errno.EACCES, "Access is denied")
            return function(source, target)

        return call

    patch.setattr(os, "replace", guarded(os.replace))
    patch.setattr(os, "rename", guarded(os.rename))


def test_a_failure_undoes_replacements_backups_new_files_and_new_folders(monkeypatch, caplog):
    names = ["replaced", "backed-up", "new", "deep/folder/new", "z"]
    Path("out").mkdir()
    for name in ("replaced", "backed-up", "z"):
        Path("out", name).write_text(f"old {name}")
    before = state()
    lock(monkeypatch, "z")

    def write():
        policy = output.BackUpOnce(is_ours=lambda old: old.name != "backed-up")
        with output.staged_folder(Path("out"), policy) as stage:
            (stage / "deep/folder").mkdir(parents=True)
            for name in names:
                (stage / name).write_text("new")

    with pytest.raises(WorkError, match=r"z: Access is denied\. Close any program"):
        write()
    assert state() == before
    assert "is kept as" not in caplog.text


@pytest.mark.parametrize(
    ("command", "count"),
    [
        ("tensor x.npy --rank 2 --selector tdeim --out out", 11),
        ("select x.npy --count 2 -o out/places.npz", 3),
        ("restore fit.npz -o out/cube.hdr", 2),
    ],
)
def test_a_locked_file_is_named_and_all_outputs_stay_as_they_were(cli, rng, command, count):
    def renew_inputs():
        np.save("x.npy", rng.normal(size=(8, 12, 3)))
        cli("compress", "x.npy", "--rank", 2, "-o", "fit.npz")

    renew_inputs()
    cli(*command.split())
    outputs = [path for path in Path("out").rglob("*") if path.is_file()]
    assert len(outputs) == count
    renew_inputs()
    before = state()
    for locked in outputs:
        with pytest.MonkeyPatch.context() as patch:
            lock(patch, locked.name)
            assert f"{locked}: Access is denied" in cli(*command.split(), status=1).err
        assert state() == before
