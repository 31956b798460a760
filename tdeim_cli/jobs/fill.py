"""From a file with gaps to one without."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..base import memory
from ..base.checks import with_gaps
from ..core.gaps.completion import fill as fill_gaps
from ..datasets.inputs import locate
from ..formats.access.options import ReadOptions
from ..formats.tensors import write_tensor
from .files import check_tensor_name, export_of, wants_backup

WORKING_COPIES = 4  # beyond those of a fit


def fill(file: str, out: Path, options: ReadOptions, force: bool) -> dict[str, Any]:
    found = locate(file)
    check_tensor_name(out, found.path)
    source = found.open(replace(options, pad=True))
    memory.require((*source.shape, WORKING_COPIES), float, file)
    values, gaps = with_gaps(source.values(), nan_is_gap=True, name=file)
    filled = fill_gaps(np.ma.MaskedArray(values, gaps))
    export = export_of(filled.tensor, values[~gaps], source.origin, source.path)
    write_tensor(export, out, wants_backup(out, force))
    before = int(source.origin.series(gaps).sum())
    after = int(source.origin.series(np.isnan(filled.tensor)).sum())
    return {
        "shape": source.shape,
        "missing": before,
        "filled": before - after,
        "rel_error": filled.rel_error,
    }
