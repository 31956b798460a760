"""A file for HDF5 to write to, which keeps a full disk from crashing the process.

After a failed write, the HDF5 library can neither close its file nor forget it, and the process
dies of a segmentation fault. So HDF5 writes through a Python object that never reports a failure.
"""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


class ShieldedFile(io.FileIO):
    """A file that saves its first write error for `raise_any_error`, and then stops writing."""

    _error: OSError | None = None

    def write(self, data: Any) -> int:
        """Write all of `data`, or pretend to."""
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and self._error is None:  # The system may take only a part at a time.
                rest = rest[super().write(rest) :]
        except OSError as error:
            self._keep(error)
        return size

    def truncate(self, size: int | None = None) -> int:
        """Give the file this size, or pretend to."""
        try:
            super().truncate(size)
        except OSError as error:
            self._keep(error)
        return size or 0

    def raise_any_error(self) -> None:
        """Raise the saved error, if any. Calling this between writes avoids wasted work."""
        if self._error is not None:
            raise self._error

    def _keep(self, error: OSError) -> None:
        # Its traceback would keep HDF5's buffer in use after HDF5 has freed it.
        self._error = self._error or error.with_traceback(None)


@contextmanager
def hdf5_output(path: Path) -> Iterator[ShieldedFile]:
    """Create a file for h5py to open and close within the block. Then raise any error."""
    with ShieldedFile(path, "w+") as file:
        try:
            yield file
        finally:
            file.raise_any_error()  # It is the cause of any other error that the block raised.
