"""What the jobs share about the files that they are given."""

from pathlib import Path

import numpy as np

from ..base import output
from ..base.arrays import Tensor
from ..base.errors import InputError
from ..base.origin import Origin
from ..core.factors.fit import Fit
from ..core.places.sensors import Sensors
from ..formats.access.export import Export
from ..formats.access.refusals import refusing_damage
from ..formats.registry import written_as
from ..formats.saved.archive import Saved, is_saved
from ..formats.saved.fit_file import read_fit
from ..formats.saved.sensors_file import read_sensors
from ..formats.tensors import writer_of


def load(path: Path) -> Fit | Sensors:
    with refusing_damage(path):
        saved = Saved(path)
        return read_sensors(saved) if saved.holds_places else read_fit(saved)


def wants_backup(out: Path, force: bool) -> bool:
    """A saved result can be made again. Any other file may be the user's only copy."""
    return not force and not is_saved(out)


def check_saved_name(out: Path, source: Path) -> None:
    output.check_file(out, [source])
    if written_as(out):
        raise InputError(f"{out} would hold a saved fit, not what its name says. End it in .npz.")


def check_tensor_name(out: Path, *sources: Path) -> None:
    output.check_file(out, sources)
    writer_of(out)


def export_of(x: Tensor, known: Tensor, origin: Origin, source: Path) -> Export:
    """The known values choose a bit depth, as estimates may overshoot."""
    values = np.atleast_3d(np.ma.getdata(x)).astype(float, copy=False)
    largest = float(np.ma.masked_invalid(known).max())
    bands = [(slice(0, len(values)), values)]
    return Export(bands, values.shape, known.dtype, largest, origin, source)
