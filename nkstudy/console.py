"""The command's process: its streams and its signals."""

import _thread
import errno
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from nkstudy.errors import Fault, InputError

# Exit codes.
NOT_MET = 1
BAD_INPUT = 2
SOLVER_FAILED = 3
_SIGNALLED = 128
"""The signal's number is added to this, as shells do."""

_REPEAT_SECONDS = 0.25


def print_result(text: str) -> None:
    """Print to standard output. Raises InputError if that cannot be written."""
    with writing(sys.stdout):
        print(text)


def say(text: str) -> None:
    """Print to standard error, if that can be written."""
    with suppress(InputError), writing(sys.stderr):
        print(text, file=sys.stderr)


@contextmanager
def writing(stream: TextIO) -> Iterator[None]:
    """Flush the stream after the block, and turn a failure to write into an InputError.

    A reader that has left, as `head` does, is no failure: it neither ends a run nor changes its exit code.
    """
    try:
        yield
        stream.flush()
    except OSError as error:
        # Otherwise what is still buffered fails again at exit.
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        if not _is_closed_pipe(error):
            raise InputError(Fault(f"the output cannot be written: {error.strerror}")) from error


def _is_closed_pipe(error: OSError) -> bool:
    if sys.platform == "win32" and error.errno == errno.EINVAL:
        return True
    return isinstance(error, BrokenPipeError)


def _is_handling_interrupt() -> bool:
    """Whether a KeyboardInterrupt, or an error that followed from one, is on its way out."""
    error = sys.exception()
    while error:
        if isinstance(error, KeyboardInterrupt):
            return True
        error = error.__context__
    return False


class _Stop:
    """Turns a signal into KeyboardInterrupt, again and again until one gets through.

    Finalizers and some libraries' imports swallow any exception, and the run would then go on.
    """

    def __init__(self) -> None:
        self.number: signal.Signals | None = None
        self.is_heeded = False

    def __call__(self, number: int, _: object) -> None:
        if self.number is None:
            self.number = signal.Signals(number)
            sys.unraisablehook = lambda _: None
            threading.Thread(target=self._repeat, args=[self.number], daemon=True).start()
        # While one is on its way out, another would cut the last checkpoint short.
        if not (_is_handling_interrupt() or self.is_heeded):
            raise KeyboardInterrupt

    def _repeat(self, number: signal.Signals) -> None:
        time.sleep(_REPEAT_SECONDS)
        while not self.is_heeded:
            _thread.interrupt_main(number)
            time.sleep(_REPEAT_SECONDS)


@contextmanager
def exiting_on_signals() -> Iterator[None]:
    """Ctrl-C, SIGTERM and SIGHUP interrupt the block, and then end the process with 130, 143 or 129."""
    stop = _Stop()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    # Under nohup a hangup is ignored, and stays so.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, stop)
    try:
        yield
    finally:
        stop.is_heeded = True
        if stop.number:
            sys.exit(_SIGNALLED + stop.number)
