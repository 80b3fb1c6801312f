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

NOT_MET, BAD_INPUT, SOLVER_FAILED = 1, 2, 3


def print_result(text: str) -> None:
    with writing(sys.stdout):
        print(text)


def say(text: str) -> None:
    with suppress(InputError), writing(sys.stderr):
        print(text, file=sys.stderr)


@contextmanager
def writing(stream: TextIO) -> Iterator[None]:
    """A reader that has left, as `head` does, neither ends a run nor changes its exit code."""
    try:
        yield
        stream.flush()
    except OSError as error:
        # Otherwise what is still buffered fails again at exit.
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        # Windows says EINVAL of a pipe that is closed.
        if not (
            isinstance(error, BrokenPipeError) or (sys.platform == "win32" and error.errno == errno.EINVAL)
        ):
            raise InputError(Fault(f"the output cannot be written: {error.strerror}")) from error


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
        error = sys.exception()
        while error and not isinstance(error, KeyboardInterrupt):
            error = error.__context__
        if not (error or self.is_heeded):
            raise KeyboardInterrupt

    def _repeat(self, number: signal.Signals) -> None:
        time.sleep(0.25)
        while not self.is_heeded:
            _thread.interrupt_main(number)
            time.sleep(0.25)


@contextmanager
def exiting_on_signals() -> Iterator[None]:
    """Ctrl-C, SIGTERM and SIGHUP interrupt the block, and then end the process with 130, 143 or 129."""
    stop = _Stop()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        signal.signal(signal.SIGHUP, stop)
    try:
        yield
    finally:
        stop.is_heeded = True
        if stop.number:
            sys.exit(128 + stop.number)
