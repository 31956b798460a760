"""Get a data set: from the data folder, or else from its mirrors in turn."""

import os
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

from ..base import output
from ..base.errors import WorkError
from ..base.notes import note
from .catalogue import DataFile, Dataset, UnavailableError, data_folder

TIMEOUT_SECONDS = (5, 20)  # to connect, and between bytes
RETRY_SECONDS = (0.5, 1, 2)
LONGEST_PAUSE = 20
# Without a network, each host should cost one time-out and not one per file.
_silent_hosts: set[str] = set()


def fetch(dataset: Dataset) -> list[Path]:
    """The verified paths of a set's files."""
    folder, paths = data_folder(), []
    for file in dataset.files:
        try:
            paths.append(file.find(folder) or _download(file, folder))
        except WorkError as error:
            wanted = " and ".join(f.urls[0] for f in dataset.files if not f.find(folder))
            raise UnavailableError(
                f"{dataset.name} is not available: {str(error).rstrip('.')}. "
                f"Download {wanted} into {folder}, or set TDEIM_DATA_DIR to a folder that has it."
            ) from error
    return paths


def _download(file: DataFile, folder: Path) -> Path:
    target = folder / file.name
    if target.exists():
        raise WorkError(f"{target} has the wrong checksum, so move it away")
    if os.environ.get("TDEIM_OFFLINE", "").lower() not in ("", "0", "false", "no"):
        raise WorkError("TDEIM_OFFLINE forbids downloads")
    failures = []
    with output.staged_file(target) as staged:
        for url in file.urls:
            failure = _try_mirror(url, staged)
            if not failure and file.is_content_of(staged):
                return target
            staged.unlink(missing_ok=True)
            failures.append(f"{urlsplit(url).netloc} {failure or 'sent the wrong checksum'}")
        raise WorkError("; ".join(failures))


def _retrying(get: Callable[[], object]) -> object:
    """A busy server is asked again, after the pause that it names if that is short."""
    import requests

    for pause in RETRY_SECONDS:
        try:
            return get()
        except requests.HTTPError as error:
            if error.response is None or error.response.status_code not in (429, 503):
                raise
            asked = error.response.headers.get("Retry-After", "")
            time.sleep(min(int(asked), LONGEST_PAUSE) if asked.isdigit() else pause)
    return get()


def _try_mirror(url: str, path: Path) -> str | None:
    """Download to `path`, or say what went wrong."""
    import pooch
    import requests

    host = urlsplit(url).netloc
    if host in _silent_hosts:
        return "did not answer in time"
    note(f"Downloading {path.name} from {host}")
    try:
        _retrying(
            partial(
                pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS, chunk_size=2**16),
                url,
                str(path),
                None,
            )
        )
    except requests.HTTPError as error:
        return f"answered {getattr(error.response, 'status_code', 'with an error')}"
    except requests.Timeout:
        _silent_hosts.add(host)
        return "did not answer in time"
    except requests.ConnectionError:
        return "could not be reached"
    except requests.RequestException:
        return "cut the transfer off"
    return None
