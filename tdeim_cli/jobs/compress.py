"""From a file to a saved fit: in memory, in chunks, or by cross approximation."""

from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base import memory, output
from ..base.checks import check_rank
from ..base.errors import InputError, Option, needs_dask
from ..base.memory import size_text
from ..base.notes import note
from ..core.cross.approximation import cross_of
from ..core.cross.reading import ArrayReader
from ..core.cur import Request, cur_in_memory
from ..core.factors.fit import Fit
from ..datasets.inputs import locate
from ..formats.access.options import ReadOptions
from ..formats.access.source import Source
from ..formats.saved import fit_file
from .files import check_saved_name, overwrite_policy


class Compressed(NamedTuple):
    """What `compress` saved, and what it was made from."""

    fit: Fit
    source: Source
    factor_bytes: int  # the size of C, U and R as they are stored
    share_read: float  # of the tensor's values


def compress(
    file: str,
    out: Path,
    request: Request,
    options: ReadOptions,
    *,
    cross: bool,
    limit: str | None,
    scheduler: str | None,
    scratch: Path | None,
    force: bool,
) -> Compressed:
    """Fit a tubal CUR to the tensor in a file, and save it to `out`.

    The work is done in chunks if the tensor is too large for memory, or if there is a memory
    `limit` such as "2GB" or the address of a Dask `scheduler`. `scratch` is the chunks' folder.
    With `cross`, only a few slices and tubes are read instead.
    """
    if (request.rank is None) == (request.tol is None):
        raise InputError(f"Give either {Option('rank')} or {Option('tol')}, and not both.")
    if cross:
        _refuse_options_of_cur(request, memory=limit, scheduler=scheduler, scratch=scratch)
    limit_bytes = None if limit is None else memory.parse_size(limit)
    chunks_asked_for = limit is not None or scheduler is not None
    if chunks_asked_for:
        _require_dask(str(Option("memory" if scheduler is None else "scheduler")))
    located = locate(file)
    check_saved_name(out, located.path)
    if scratch is not None:
        output.check_folder(scratch)

    source = located.open(options)
    if request.rank is not None:  # `checked` would refuse it too, but not name the file.
        check_rank(request.rank, source.shape, file)
    request = request.checked(source.shape)

    needed = memory.needed(source.shape, source.dtype)
    share_read = 1.0
    if cross:
        fit, share_read = _by_cross(source, request)
    elif chunks_asked_for or needed > memory.available():
        _require_dask(f"{file} would take {size_text(needed)} of memory, so working in chunks")
        from ..chunked.cur import cur_of_source

        fit = cur_of_source(source, request, limit_bytes, scheduler, scratch)
    else:
        fit = cur_in_memory(source.read(), request)

    fit_file.write_fit(replace(fit, _metadata=source.metadata), out, overwrite_policy(force=force))
    factor_bytes = sum(part.nbytes for part in (fit.C, fit.U, fit.R, *fit._factors))
    return Compressed(fit, source, factor_bytes, share_read)


def _refuse_options_of_cur(request: Request, **chunk_options: object) -> None:
    """Raise an InputError if an option is given that has no effect on cross approximation."""
    default = Request()
    is_given = {name: value is not None for name, value in chunk_options.items()}
    is_given["selector"] = request.selector != default.selector
    is_given["basis"] = request.basis != default.basis
    is_given["middle"] = request.middle == "intersection"  # The other two describe a cross's U.
    for name, given in is_given.items():
        if given:
            raise InputError(
                f"{Option(name)} does not apply with {Option('cross', True)}. Leave it out."
            )


def _by_cross(source: Source, request: Request) -> tuple[Fit, float]:
    """Return the cross approximation of a source, and the share of its values that was read."""
    if isinstance(source.stored, np.ndarray):
        note(
            f"{source.path} cannot be read in pieces, so all of it was read anyway. "
            f"Without {Option('cross', True)}, the error would be exact."
        )
        return cross_of(ArrayReader(source.read(), str(source.path)), request), 1.0
    with source.kept_open() as opened:
        reader = ArrayReader(opened, str(source.path))
        fit = cross_of(reader, request)
    rows, cols = source.shape[:2]
    return fit, reader.tubes_read / (rows * cols)


def _require_dask(purpose: str) -> None:
    """Raise an error unless Dask is installed. Its message says that `purpose` needs Dask."""
    if not (find_spec("dask") and find_spec("distributed")):
        raise needs_dask(purpose)
