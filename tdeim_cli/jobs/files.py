"""What the jobs share about files: loading a saved result, and checking and preparing an output."""

from collections.abc import Iterable
from pathlib import Path

from ..base import output
from ..base.errors import InputError
from ..core.factors.fit import Fit
from ..formats.access.refusals import refusing_damage
from ..formats.registry import input_files, output_files, written_as
from ..formats.saved.archive import Saved, is_saved
from ..formats.saved.fit_file import read_fit
from ..formats.saved.sensors_file import read_sensors
from ..formats.tensors import writer_of
from ..sensors.model import SensorModel


def load(path: Path) -> Fit | SensorModel:
    """Return the fit or the sensors in a saved .npz file."""
    with refusing_damage(path):
        saved = Saved(path)
        return read_sensors(saved) if saved.holds_sensors else read_fit(saved)


def overwrite_policy(*, force: bool) -> output.Policy:
    """Return the policy for an output that the user names.

    A saved result can be made again. Any other file may be the user's only copy.
    """
    return output.REPLACE if force else output.BackUpOnce(is_ours=is_saved)


def check_not_input(out: Path, input_path: Path) -> None:
    """Raise an InputError unless `out` can be written without replacing a file of the input."""
    output.check_file(out, _files_of([input_path]))


def check_saved_name(out: Path, input_path: Path) -> None:
    """Raise an InputError unless a fit or sensors can be saved as `out`.

    It must not be the input, nor have the suffix of an image or another format that we write.
    """
    check_not_input(out, input_path)
    if written_as(out):
        raise InputError(f"{out} has the suffix of another format. End a saved result in .npz.")


def check_tensor_name(out: Path, *input_paths: Path) -> None:
    """Raise an InputError unless a tensor can be written as `out`.

    It must be none of the inputs, and have the suffix of a format that we write.
    """
    inputs = _files_of(input_paths)
    for file in output_files(out):
        output.check_file(file, inputs)
    writer_of(out)  # This refuses any other suffix now, before the work is done.
    rival_cube = out.with_suffix("")
    if written_as(out) == "envi" and rival_cube.is_file():
        raise InputError(f"{rival_cube} would be taken for the cube of {out}. Choose another name.")


def _files_of(inputs: Iterable[Path]) -> list[Path]:
    """Return the inputs, with the other file of each that is a pair of a header and its values."""
    files = []
    for path in inputs:
        with refusing_damage(path):
            files += input_files(path)
    return files
