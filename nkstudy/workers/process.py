"""A local worker: reads pickled tasks from standard input, and answers on standard output.

The first message is a function that loads what the tasks need.
"""

import gc
import os
import pickle
import queue
import sys
import threading
from functools import partial
from typing import Any

from nkstudy.operation.context import OutOfTime
from nkstudy.workers.lane import Report, as_failure

# The kinds of message that a worker sends.
READY = 0
REPORT = 1
RESULT = 2
FAILURE = 3

_STDOUT = 1
_STDERR = 2


def main() -> None:
    """Run tasks until the parent closes the pipe."""
    answers = os.fdopen(os.dup(_STDOUT), "wb")
    os.dup2(_STDERR, _STDOUT)  # whatever a library prints must not get among the answers
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def send(kind: int, value: Any) -> None:
        message = pickle.dumps((kind, value))
        try:
            answers.write(message)
            answers.flush()
        except OSError:
            os._exit(0)

    def listen() -> None:
        # The pipe closes however the parent ends, and this thread notices even in the middle of a solve.
        try:
            while True:
                inbox.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    # The libraries load before any row's clock starts, and garbage collection need never walk through them.
    gc.disable()
    load = pickle.loads(inbox.get())
    load()
    gc.freeze()
    gc.enable()
    send(READY, None)
    while True:
        message = inbox.get()
        try:
            send(RESULT, _run(message, report=partial(send, REPORT)))
        except OutOfTime as error:
            send(FAILURE, error)
        except Exception as error:
            send(FAILURE, as_failure(error))


def _run(message: bytes, report: Report) -> Any:
    """The result of a pickled task. It is never told to stop, since the parent kills the process instead."""
    task = pickle.loads(message)
    return task(report, cancelled=lambda: False)
