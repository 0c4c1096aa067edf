"""The parent's side of one worker: it starts the process, and enforces each job's limits."""

import logging
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

import psutil

from cdc_ld.files import PACKAGE
from cdc_ld.workers.messages import Cause, Job, encoded, pickles

_POLL_SECONDS = 0.025
_START_SECONDS = 60
_SLOW_SECONDS = 1
_STACK_OVERFLOWS = (-signal.SIGSEGV, 0xC00000FD)  # the exit codes on POSIX and on Windows
# -P keeps the working folder off sys.path, so this package's location is passed in.
_LAUNCH = (
    "import sys; sys.path.append(sys.argv[1]); import cdc_ld.workers.child as c; "
    "c.main(*sys.argv[2:])"
)
_log = logging.getLogger(__name__)


class StoppedError(Exception):
    """A job passed a limit, or its process crashed."""

    def __init__(self, cause: Cause, subject: str) -> None:
        super().__init__(cause)
        self.cause = cause
        self.subject = subject
        """What the job last announced, or ""."""


class Worker:
    """One worker process. It imports `module` and makes the call `prepare` as soon as it starts."""

    def __init__(self, module: str, name: str, prepare: Callable[[], None]) -> None:
        their_end, self._lifeline = os.pipe()
        try:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-c", _LAUNCH, str(PACKAGE.parent), module, str(their_end)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                pass_fds=[their_end] if sys.platform == "linux" else [],
                process_group=0,  # a signal to the server's group must not end a job
            )
        except OSError:
            os.close(self._lifeline)
            raise
        finally:
            os.close(their_end)
        self.pid = self.process.pid
        """The process that does the work. In a virtual environment on Windows, `process` is only
        a launcher, and the worker is its child. So the worker reports its own id."""
        self.has_low_priority = False
        self._name = name
        self._is_prepared = False
        self._replies: SimpleQueue[bytes] = SimpleQueue()
        threading.Thread(target=self._read_replies, daemon=True).start()
        threading.Thread(target=self._log_stderr, daemon=True).start()
        self._preparation = Job(prepare, _START_SECONDS, sys.maxsize)
        self._send(self._preparation)

    def _send(self, job: Job) -> None:
        assert self.process.stdin is not None
        with suppress(OSError):  # a dead process is noticed when waiting for its reply
            self.process.stdin.write(encoded(job))
            self.process.stdin.flush()

    def _read_replies(self) -> None:
        assert self.process.stdout is not None
        with self.process.stdout as stream, suppress(EOFError):
            for reply in pickles(stream):
                self._replies.put(reply)
        self._replies.put(b"")

    def _log_stderr(self) -> None:
        assert self.process.stderr is not None
        with self.process.stderr as lines:
            output = b"".join(deque(lines, maxlen=200)).decode(errors="replace")
        if output:
            _log.error("%s failed.\n%s", self._name, output)

    def run(self, job: Job, should_give_way: Callable[[], bool]) -> tuple[Any, Exception | None]:
        """Return a job's result and its expected exception, or raise StoppedError.

        A slow job gets only spare processor time once `should_give_way` returns true.
        """
        if not self._is_prepared:
            self._wait_for_end(self._preparation, lambda: False)
            self._is_prepared = True
        self._send(job)
        return self._wait_for_end(job, should_give_way)

    def _wait_for_end(
        self, job: Job, should_give_way: Callable[[], bool]
    ) -> tuple[Any, Exception | None]:
        now, subject = time.monotonic(), ""
        deadline, next_memory_check, next_slow_check = now + _START_SECONDS, now, float("inf")
        while (now := time.monotonic()) < deadline:
            match self._next_reply():
                case "started", _:
                    deadline = time.monotonic() + job.seconds
                    next_slow_check = time.monotonic() + _SLOW_SECONDS
                case "subject", announced:
                    subject = announced
                case "result", result:
                    return result, None
                case "error", error:
                    return None, error
                case "stopped", cause:
                    raise StoppedError(cause, subject)
            if now > next_memory_check:
                next_memory_check = now + _POLL_SECONDS / 2
                if self.memory_bytes() > job.memory_bytes:
                    raise StoppedError("memory", subject)
            if now > next_slow_check:
                next_slow_check = now + _SLOW_SECONDS / 2
                if not self.has_low_priority and should_give_way():
                    self._lower_priority()
                if job.watched and _size_of(job.watched) > job.disk_bytes:
                    raise StoppedError("disk", subject)
        raise StoppedError("time", subject)

    def _next_reply(self) -> tuple[str, Any]:
        try:
            reply = self._replies.get(timeout=_POLL_SECONDS)
        except Empty:
            return "", None
        if not reply:
            return "stopped", "stack" if self.process.wait() in _STACK_OVERFLOWS else "crash"
        kind, content = pickle.loads(reply)
        if kind == "started":
            self.pid = content
        return kind, content

    def _lower_priority(self) -> None:
        """Lower the process's priority, so that it gets only spare processor time."""
        if sys.platform == "linux":  # where each thread has a priority of its own
            self.has_low_priority = True
            with suppress(psutil.Error, OSError):
                for thread in psutil.Process(self.pid).threads():
                    with suppress(ProcessLookupError):  # it has ended since it was listed
                        os.setpriority(os.PRIO_PROCESS, thread.id, 19)

    def memory_bytes(self) -> int:
        """Return the process's resident memory, or 0 if it has ended."""
        try:
            return int(psutil.Process(self.pid).memory_info().rss)
        except psutil.Error:
            return 0

    def kill(self) -> None:
        """Kill the process and its launcher, if it has one, and wait for them to end."""
        children = []
        if self.process.poll() is None:
            with suppress(psutil.Error):
                children = psutil.Process(self.process.pid).children(recursive=True)
        for child in children:
            with suppress(psutil.Error):
                child.kill()
        psutil.wait_procs(children, timeout=5)
        self.process.kill()
        self.process.wait()
        os.close(self._lifeline)
        with suppress(OSError):
            assert self.process.stdin is not None
            self.process.stdin.close()


def _size_of(folder: Path) -> int:
    size = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(OSError):  # the job has just removed it
                size += Path(parent, name).stat().st_size
    return size
