"""The worker's side: it reads jobs from stdin, and replies on stdout."""

import gc
import importlib
import os
import pickle
import signal
import stat
import sys
import tempfile
import threading
from contextlib import suppress
from queue import SimpleQueue
from typing import IO

from cdc_ld.workers.messages import MAX_RESULT_BYTES, Job, encoded, pickles

# Oxigraph recurses once for each term of a long chain such as `?a = 1 || ?a = 2 || ...`.
_STACK_BYTES = 128 << 20
_replies: IO[bytes] | None = None


def announce(subject: str) -> None:
    """Tell the parent what the job is working on, so that it can name that if the job fails."""
    _send(encoded(("subject", subject)))


def _send(message: bytes) -> None:
    if _replies:
        _replies.write(message)
        _replies.flush()


def _outcome(job: Job) -> bytes:
    """Run a job, and return the message that says how it ended."""
    try:
        message = encoded(("result", job.call()))
    except job.expected as error:
        message = encoded(("error", error))
    except MemoryError:
        return encoded(("stopped", "memory"))
    except RecursionError:
        return encoded(("stopped", "stack"))
    return message if len(message) <= MAX_RESULT_BYTES else encoded(("stopped", "result"))


def _answer(job: Job) -> None:
    _send(encoded(("started", os.getpid())))
    _alarm(int(job.seconds) + 5)
    tempfile.tempdir = str(job.folder) if job.folder else None
    message = _outcome(job)
    if job.folder:
        gc.collect()  # a reference cycle may hold a file or a snapshot open
    _alarm(0)
    _send(message)


def _work(module: str, jobs: SimpleQueue[bytes]) -> None:
    try:
        importlib.import_module(module)
        gc.freeze()  # so that a collection need not look at the modules
        while True:
            _answer(pickle.loads(jobs.get()))
    except BaseException:
        sys.excepthook(*sys.exc_info())
        os._exit(1)


def _alarm(seconds: int) -> None:
    """Have this process killed after `seconds`, even if its parent is gone. Zero cancels that."""
    if sys.platform != "win32":
        signal.alarm(seconds)


def _end_when_closed(descriptor: int) -> None:
    """Have Linux kill this process when a pipe's other end closes.

    The main thread cannot notice that stdin has closed while native code holds the GIL.
    """
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):  # a launcher may not have passed the pipe on
            if stat.S_ISFIFO(os.fstat(descriptor).st_mode):
                signal.signal(signal.SIGIO, signal.SIG_DFL)
                fcntl.fcntl(descriptor, fcntl.F_SETOWN, os.getpid())
                fcntl.fcntl(descriptor, fcntl.F_SETFL, os.O_ASYNC)


def main(module: str, lifeline: str) -> None:
    """Import `module`, run jobs on a thread with a large stack, and exit when stdin closes."""
    global _replies
    # Ctrl-C reaches the whole process group. The parent kills this process after requests finish.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _end_when_closed(int(lifeline))
    _replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not get among the replies
    jobs: SimpleQueue[bytes] = SimpleQueue()
    threading.stack_size(_STACK_BYTES)
    threading.Thread(target=_work, args=(module, jobs), daemon=True).start()
    threading.stack_size(0)
    with suppress(EOFError):
        for job in pickles(sys.stdin.buffer):
            jobs.put(job)
    os._exit(0)
