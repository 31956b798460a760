"""Get a data set: from the data folder, or else from its mirrors in turn."""

import os
import time
from http import HTTPStatus
from pathlib import Path
from urllib.parse import urlsplit

from ..base import output
from ..base.errors import WorkError
from ..base.notes import note
from .catalogue import DataFile, Dataset, UnavailableError, data_folder

TIMEOUT_SECONDS = (5, 20)  # to connect, and between bytes
RETRY_SECONDS = (0.5, 1, 2)  # the pause before each further request to a busy server
MAX_PAUSE_SECONDS = 20  # the cap on a server's Retry-After
BYTES_PER_READ = 2**16

# Temporary failures of a server or its proxy, which are worth a retry.
_BUSY_STATUSES = (
    HTTPStatus.REQUEST_TIMEOUT,
    HTTPStatus.TOO_MANY_REQUESTS,
    HTTPStatus.INTERNAL_SERVER_ERROR,
    HTTPStatus.BAD_GATEWAY,
    HTTPStatus.SERVICE_UNAVAILABLE,
    HTTPStatus.GATEWAY_TIMEOUT,
)
_FALSE_VALUES = ("", "0", "false", "no")  # as values of TDEIM_OFFLINE

# The hosts that have timed out. Without a network, each should cost one wait and not one per file.
_timed_out_hosts: set[str] = set()


def fetch(dataset: Dataset) -> list[Path]:
    """Return the verified paths of a set's files, after downloading any that are not there.

    If one is not available, an UnavailableError says why, and how to download it manually.
    """
    folder = data_folder()
    try:
        return [file.find(folder) or _download(file, folder) for file in dataset.files]
    except WorkError as error:
        cause = str(error).rstrip(".")
        urls = " and ".join(file.urls[0] for file in dataset.files if not file.find(folder))
        raise UnavailableError(
            f"{dataset.name} is not available: {cause}. "
            f"Download {urls} into {folder}, or set TDEIM_DATA_DIR to a folder that has it."
        ) from error


def _download(file: DataFile, folder: Path) -> Path:
    """Download a file from the first mirror that has the right content, and return its path.

    A WorkError says how each mirror failed. An existing file is never replaced.
    """
    target = folder / file.name
    if target.exists():
        raise WorkError(f"{target} has the wrong checksum and must be moved or deleted")
    if os.environ.get("TDEIM_OFFLINE", "").lower() not in _FALSE_VALUES:
        raise WorkError("TDEIM_OFFLINE disables downloads")

    failures = []
    # Returning from this block moves the staged file to the target, and raising discards it.
    with output.staged_file(target) as staged:
        for url in file.urls:
            failure = _try_mirror(url, staged)
            if failure is None:
                if file.is_content_of(staged):
                    return target
                failure = "sent a file with the wrong checksum"
            staged.unlink(missing_ok=True)
            failures.append(f"{urlsplit(url).netloc} {failure}")
        raise WorkError("; ".join(failures))


def _try_mirror(url: str, path: Path) -> str | None:
    """Download to `path`. Return None, or the failure as a phrase to follow the host's name."""
    import requests

    host = urlsplit(url).netloc
    if host in _timed_out_hosts:
        return "did not respond in time"
    note(f"Downloading {path.name} from {host}")
    try:
        _transfer_with_retries(url, path)
    except requests.HTTPError as error:
        if error.response is None:
            return "returned an HTTP error"
        return f"returned HTTP {error.response.status_code}"
    except requests.Timeout:
        _timed_out_hosts.add(host)
        return "did not respond in time"
    except requests.ConnectionError:
        return "could not be reached"
    except requests.RequestException:
        return "cut off the transfer"
    return None


def _transfer_with_retries(url: str, path: Path) -> None:
    """Download to `path`, and retry a busy server after its Retry-After or a default pause."""
    import pooch
    import requests

    transfer = pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS, chunk_size=BYTES_PER_READ)
    for default_pause in RETRY_SECONDS:
        try:
            transfer(url, str(path), pooch=None)
            return
        except requests.HTTPError as error:
            if error.response is None or error.response.status_code not in _BUSY_STATUSES:
                raise
            retry_after = error.response.headers.get("Retry-After", "")  # seconds, or a date
            if retry_after.isdigit():
                time.sleep(min(int(retry_after), MAX_PAUSE_SECONDS))
            else:
                time.sleep(default_pause)
    transfer(url, str(path), pooch=None)  # The last try's error goes to the caller.
