"""From a file to a saved fit, in memory or in chunks."""

from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from ..base import memory, output
from ..base.checks import check_rank
from ..base.errors import InputError, needs_dask
from ..base.memory import size_text
from ..core.cur import Request, cur_in_memory
from ..core.factors.fit import Fit
from ..datasets.inputs import locate
from ..formats.access.options import ReadOptions
from ..formats.access.source import Source
from ..formats.saved import fit_file
from ..formats.saved.parts import factor_bytes, with_origin
from .files import check_saved_name, wants_backup


class Compressed(NamedTuple):
    """What `compress` saved, and what it was made from."""

    fit: Fit
    source: Source
    factor_bytes: int


def compress(
    file: str,
    out: Path,
    request: Request,
    options: ReadOptions,
    limit: str | None,
    scheduler: str | None,
    scratch: Path | None,
    force: bool,
) -> Compressed:
    if (request.rank is None) == (request.tol is None):
        raise InputError("Give either --rank R or --tol E, and not both.")
    allowed = None if limit is None else memory.parse_size(limit)
    if allowed is not None or scheduler is not None:
        _require_dask("--memory" if scheduler is None else "--scheduler")
    found = locate(file)
    check_saved_name(out, found.path)
    if scratch is not None:
        output.check_folder(scratch)
    source = found.open(options)
    if request.rank is not None:
        check_rank(request.rank, source.shape, file, "--rank")
    request = request.checked(source.shape)

    needed = memory.needed(source.shape, source.dtype)
    if allowed is None and scheduler is None and needed <= memory.available():
        fit = cur_in_memory(source.read(), request)
    else:
        _require_dask(f"{file} would take {size_text(needed)} of memory, so working in chunks")
        from ..chunked.cur import cur_of_source

        fit = cur_of_source(source, request, allowed, scheduler, scratch)
    fit_file.write_fit(with_origin(fit, source.origin), out, wants_backup(out, force))
    return Compressed(fit, source, factor_bytes(fit))


def _require_dask(purpose: str) -> None:
    if not (find_spec("dask") and find_spec("distributed")):
        raise needs_dask(purpose)
