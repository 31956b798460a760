"""The `tdeim` process: how it starts, and how it stops on a signal.

Nothing slow to load is imported at the top, so that Ctrl-C is handled from the first moment.
"""

import atexit
import gc
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from types import FrameType
from typing import NoReturn

from ..base.cgroups import cpu_quota
from ..base.signals import STOP_SIGNALS

# A shell reports a process that a signal stopped as this plus the signal's number.
STOPPED_STATUS = 128
# The wait before a signal that was lost is sent again.
RETRY_SECONDS = 0.02
# New objects between two garbage collections. Importing and drawing make many, and little garbage.
OBJECTS_PER_COLLECTION = 200_000


def main() -> NoReturn:
    """Run the command in `sys.argv`, and exit with its status."""
    _on_stop_signals(_exit_at_once)  # There is nothing to clean up yet.
    _prepare_the_interpreter()
    from .app import execute  # This is the slow part of starting, as it loads NumPy and Typer.

    stopper = _Stopper()
    sys.unraisablehook = stopper.retry_if_lost
    try:
        _on_stop_signals(stopper.unwind)
        status = execute(sys.argv[1:])
        _on_stop_signals(_exit_at_once)  # The work is done, and has cleaned up after itself.
    except BaseException:
        # A library that is stopped while it loads may raise an error of its own instead.
        if stopper.received is None:
            raise
    if stopper.received is not None:
        _exit_at_once(stopper.received)
    sys.exit(status)


class _Stopped(BaseException):
    """Unwinds like KeyboardInterrupt, so that staged and scratch files are removed."""


class _Stopper:
    """Turns a stop signal into one `_Stopped` exception in the main thread."""

    def __init__(self) -> None:
        self.received: int | None = None  # the signal's number
        self._is_unwinding = False

    def unwind(self, number: int, frame: FrameType | None) -> None:
        """Handle a signal. A second Ctrl-C does nothing, so that the clean-up finishes."""
        if self._is_unwinding:
            return
        self._is_unwinding = True
        self.received = number
        raise _Stopped

    def retry_if_lost(self, unraisable: "sys.UnraisableHookArgs") -> None:
        """Send the signal again if it came during a finaliser, whose exceptions Python drops."""
        if not isinstance(unraisable.exc_value, _Stopped):
            sys.__unraisablehook__(unraisable)
            return
        # It must come from another thread, as an exception from this hook would be dropped too.
        retry = threading.Timer(RETRY_SECONDS, signal.raise_signal, [self.received])
        retry.daemon = True
        self._is_unwinding = False
        retry.start()


def _on_stop_signals(handler: Callable[[int, FrameType | None], None]) -> None:
    """Install a handler, except for signals that are ignored, as SIGHUP is under `nohup`."""
    for stop in STOP_SIGNALS:
        if signal.getsignal(stop) != signal.SIG_IGN:
            signal.signal(stop, handler)


def _exit_at_once(number: int, frame: FrameType | None = None) -> NoReturn:
    """End the process. A plain exit would wait for the LAPACK calls that are under way."""
    with suppress(OSError):  # The terminal may have hung up.
        os.write(2, b"Interrupted.\n")
    os._exit(STOPPED_STATUS + number)


def _prepare_the_interpreter() -> None:
    """Tune the interpreter for a short-lived program, which a library must not do."""
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)  # The exit frees everything, so skip the last collection.
    # BLAS reads this as it loads, or else starts a thread for every core of a container's host.
    quota = cpu_quota()
    if quota is not None and quota < (os.cpu_count() or 1):
        os.environ.setdefault("OMP_NUM_THREADS", str(quota))
    if not sys.warnoptions:  # Libraries' warnings are for their programmers, who can give -W.
        warnings.simplefilter("ignore")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A character that the terminal lacks must not raise.
            stream.reconfigure(errors="backslashreplace")
