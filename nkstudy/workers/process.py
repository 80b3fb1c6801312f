"""A local worker: reads pickled tasks from standard input, and answers on standard output.

The first message is a function that loads what the tasks need.
"""

import gc
import os
import pickle
import queue
import sys
import threading
from typing import Any

from nkstudy.operation.context import OutOfTime
from nkstudy.workers.lane import as_failure

READY, REPORT, RESULT, FAILURE = range(4)


def main() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not get among the answers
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
    # The solver stack loads before any row's clock starts, and the collector need never walk through it.
    gc.disable()
    pickle.loads(inbox.get())()
    gc.freeze()
    gc.enable()
    send(READY, None)
    while True:
        task = inbox.get()
        try:
            send(RESULT, pickle.loads(task)(lambda state: send(REPORT, state), lambda: False))
        except Exception as error:
            send(FAILURE, error if isinstance(error, OutOfTime) else as_failure(error))
