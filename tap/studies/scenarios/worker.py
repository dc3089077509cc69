"""A local worker process: reads the job, then answers each scenario with its outcome."""

import os
import pickle
import signal
import sys
import threading
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, BinaryIO


def _listen(requests: BinaryIO, received: SimpleQueue[Any]) -> None:
    """The pipe closes when the batch ends or is killed, and then no solve is worth finishing."""
    try:
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                received.put(pickle.load(requests))
    except Exception as error:
        print(f"error: a worker cannot start: {error!r}", file=sys.stderr, flush=True)
    os._exit(1)


def _private_pipes() -> tuple[BinaryIO, BinaryIO]:
    """The requests and the answers, moved off the standard streams that every library can reach.

    On Windows, a library that inspects the standard input as it loads, as SciPy's BLAS does, waits
    for as long as another thread is reading from that pipe (numpy's issue 24290).
    """
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)  # nothing that is printed may get among the answers
    return pipes


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, answers = _private_pipes()
    received: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, received)).start()
    try:
        job, threads = received.get()
        while True:
            pickle.dump(job.run(received.get(), threads), answers)
            answers.flush()
    finally:
        os._exit(1)


if __name__ == "__main__":
    main()
