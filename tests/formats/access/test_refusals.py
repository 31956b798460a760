"""A bug of ours is never reported as bad input."""

import errno
from pathlib import Path

import av
import numpy as np
import pytest

import tdeim_cli as td
from tdeim_cli.formats.media import ffmpeg_reading
from tests.clips import write_video

CLIP = np.arange(72, dtype=np.uint8).reshape(4, 6, 3)
BUGS = {
    "TypeError": lambda frame: av.open("x.mkv", no_such_argument=1),
    "AttributeError": lambda frame: frame.no_such_attribute,
    "KeyError": lambda frame: {}["key"],
    "ValueError": lambda frame: np.stack([np.ones(2), np.ones(3)]),
    "ModuleNotFoundError": lambda frame: __import__("av.no_such_module"),
    "NameError": lambda frame: no_such_name,  # noqa: F821
}


@pytest.mark.parametrize("kind", BUGS)
def test_a_bug_in_a_reader_is_called_a_bug(cli, monkeypatch, kind):
    write_video("x.mkv", CLIP, "ffv1")
    monkeypatch.setattr(ffmpeg_reading, "_orientation", BUGS[kind])
    err = cli("info", "x.mkv", status=1).err
    assert all(words in err for words in ("internal error", kind, "media.ffmpeg_reading, line"))
    with pytest.raises(RuntimeError, match="report this bug") as caught:
        td.read_tensor("x.mkv")
    assert type(caught.value.__cause__).__name__ == kind


def test_an_argument_that_pyav_has_dropped_is_not_the_files_fault(cli, monkeypatch):
    write_video("x.mkv", CLIP, "ffv1")
    monkeypatch.setattr(ffmpeg_reading, "_ANY_METADATA", {"dropped": True})
    assert "internal error" in cli("info", "x.mkv", status=1).err


def test_a_failing_disk_is_not_the_files_fault(cli, monkeypatch):
    def fail(frame):
        raise OSError(errno.EIO, "Input/output error")

    write_video("x.mkv", CLIP, "ffv1")
    monkeypatch.setattr(ffmpeg_reading, "_orientation", fail)
    assert "Could not read x.mkv" in cli("info", "x.mkv", status=1).err


def test_a_saved_georeference_that_lacks_an_entry_is_the_files_fault(cli):
    arrays = dict(np.load(Path(__file__).parents[1] / "saved/fit_with_georeference_nii.npz"))
    hints = arrays["hints"].item()
    np.savez("fit.npz", **arrays | {"hints": hints.replace(b'"pixdim"', b'"other"')})
    assert "georeference" in cli("restore", "fit.npz", "-o", "x.nii", status=2).err
