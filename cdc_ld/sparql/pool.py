"""A pool of query processes. Oxigraph cannot stop a query, so a process that overruns is killed."""

import json
import logging
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import weakref
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, astuple, dataclass
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, Any

import psutil

from cdc_ld.columnar.catalog import spill_prefix
from cdc_ld.files import PACKAGE
from cdc_ld.settings import MB, Settings
from cdc_ld.sparql.query import Query, QueryError, Refusal
from cdc_ld.sparql.results import RequestedFormats
from cdc_ld.sparql.scheduler import Scheduler
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.source import Source

_POLL_SECONDS = 0.025
_START_SECONDS = 60
_SLOW_SECONDS = 1
_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Answer:
    """A query's serialized result, with its format, its size in bytes and its engine."""

    format: str
    body: IO[bytes]
    """The whole result, which the caller closes."""
    size: int
    engine: str = "oxigraph"
    fallback: str = ""
    """Why the columnar engine did not answer."""
    warnings: tuple[str, ...] = ()


class _Worker:
    """One query process, which receives jobs and sends replies as lines of JSON."""

    def __init__(self, settings: Settings) -> None:
        # -P keeps the working folder off sys.path, so this package's location is passed in.
        launch = "import sys; sys.path += sys.argv[1:]; import cdc_ld.sparql.worker as w; w.main()"
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", launch, str(PACKAGE.parent)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            process_group=0,  # a signal to the server's group must not end a query
        )
        self._replies: SimpleQueue[bytes] = SimpleQueue()
        self._has_started = False
        self.has_low_priority = False
        threading.Thread(target=self._read_replies, daemon=True).start()
        threading.Thread(target=self._log_stderr, daemon=True).start()
        self._send(asdict(settings))

    def _send(self, message: dict[str, Any]) -> None:
        assert self.process.stdin is not None
        with suppress(OSError):  # a dead process is noticed when waiting for its reply
            self.process.stdin.write(json.dumps(message).encode() + b"\n")
            self.process.stdin.flush()

    def _read_replies(self) -> None:
        assert self.process.stdout is not None
        with self.process.stdout as lines:
            for line in lines:
                self._replies.put(line)
        self._replies.put(b"")

    def _log_stderr(self) -> None:
        assert self.process.stderr is not None
        with self.process.stderr as lines:
            output = b"".join(deque(lines, maxlen=200)).decode(errors="replace")
        if output:
            _log.error("A query process failed.\n%s", output)

    def run(
        self, job: dict[str, Any], settings: Settings, has_every_slot: Callable[[], bool]
    ) -> dict[str, Any]:
        """Send a job and return the reply. Raise QueryError if the process hits a limit or dies."""
        if not self._has_started:
            self._wait_for_reply(_START_SECONDS, settings, lambda: False)
            self._has_started = True
        self._send(job)
        return self._wait_for_reply(settings.query_timeout, settings, has_every_slot)

    def _wait_for_reply(
        self, seconds: float, settings: Settings, has_every_slot: Callable[[], bool]
    ) -> dict[str, Any]:
        """Return the next reply, and enforce the time and memory limits meanwhile."""
        started = time.monotonic()
        while (elapsed := time.monotonic() - started) < seconds:
            try:
                line = self._replies.get(timeout=_POLL_SECONDS)
            except Empty:
                if elapsed > _SLOW_SECONDS and not self.has_low_priority and has_every_slot():
                    self._lower_priority()
                if self.memory_bytes() > settings.query_memory_mb * MB:
                    raise QueryError(
                        f"The query was stopped at the memory limit of {settings.query_memory_mb:,}"
                        " MB. Sort, group or join fewer rows.",
                        Refusal.TOO_COSTLY,
                    ) from None
                continue
            if line:
                return dict(json.loads(line))
            if self.process.wait() == -signal.SIGSEGV:  # its stack overflowed
                raise QueryError("The query is too intricate to be run.", Refusal.TOO_COSTLY)
            raise QueryError("The process that ran the query crashed.", Refusal.FAILED)
        raise QueryError(
            f"The query was stopped at the time limit of {seconds:g} s. Narrow it, or check that "
            "its patterns share variables.",
            Refusal.TIMED_OUT,
        )

    def _lower_priority(self) -> None:
        """Lower the process's priority, so that it gets only spare processor time."""
        if sys.platform == "linux":  # where each thread has a priority of its own
            self.has_low_priority = True
            with suppress(psutil.Error, OSError):
                for thread in psutil.Process(self.process.pid).threads():
                    with suppress(ProcessLookupError):  # it has ended since it was listed
                        os.setpriority(os.PRIO_PROCESS, thread.id, 19)

    def memory_bytes(self) -> int:
        """Return the process's resident memory, or 0 if it has ended."""
        try:
            return int(psutil.Process(self.process.pid).memory_info().rss)
        except psutil.Error:
            return 0

    def kill(self) -> None:
        """Kill the process, wait for it to end, and remove its temporary files."""
        self.process.kill()
        self.process.wait()
        for folder in Path(tempfile.gettempdir()).glob(f"{spill_prefix(self.process.pid)}*"):
            shutil.rmtree(folder, ignore_errors=True)
        with suppress(OSError):
            assert self.process.stdin is not None
            self.process.stdin.close()


class Pool:
    """Runs queries in worker processes, which start when first needed and end with the pool."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._lock = threading.Lock()
        self._idle: list[_Worker] = []
        self.scheduler = Scheduler(
            settings.query_workers, settings.query_queue, 2 * settings.query_timeout
        )
        self.close = weakref.finalize(self, _kill_all, self._idle)

    def warm_up(self) -> None:
        """Start all the workers now, so that the first queries do not wait for them."""
        with self._lock:
            while len(self._idle) + self.scheduler.running < self._settings.query_workers:
                self._idle.append(_Worker(self._settings))

    def run(self, source: Source, query: Query, formats: RequestedFormats, client: str) -> Answer:
        """Wait until `client` gets a slot, run its query in a worker, and return the answer."""
        with self.scheduler.slot(client):
            # The result is complete on disk before its first byte is sent, so that a client never
            # gets half a result with status 200.
            descriptor, path = tempfile.mkstemp(prefix="cdc-ld-result-")
            os.close(descriptor)
            try:
                reply = self._run_job(
                    {
                        **_source_location(source),
                        "query": astuple(query),
                        "formats": astuple(formats),
                        "output": path,
                    },
                    client,
                )
                if "error" in reply:
                    raise QueryError(reply["error"], Refusal(reply["refusal"]))
                flags = os.O_RDONLY | getattr(os, "O_TEMPORARY", 0) | getattr(os, "O_BINARY", 0)
                body = os.fdopen(os.open(path, flags), "rb")
                about = reply["engine"], reply["fallback"], tuple(reply["warnings"])
                return Answer(reply["format"], body, os.fstat(body.fileno()).st_size, *about)
            finally:
                with suppress(OSError):
                    os.unlink(path)  # noqa: PTH108

    def _run_job(self, job: dict[str, Any], client: str) -> dict[str, Any]:
        """Run a job in an idle or new worker, and replace that worker if it cannot be reused."""
        with self._lock:
            worker = self._idle.pop() if self._idle else None
        if worker and worker.process.poll() is not None:
            worker.kill()
            worker = None
        worker = worker or _Worker(self._settings)
        is_reusable = False
        try:
            reply = worker.run(job, self._settings, lambda: self.scheduler.has_every_slot(client))
            # Memory that one query leaves allocated must not count against the next one's limit.
            is_reusable = worker.memory_bytes() < self._settings.query_memory_mb * MB / 2
            is_reusable &= not worker.has_low_priority  # only root could raise its priority again
            return reply
        finally:
            if not is_reusable:
                worker.kill()
                worker = _Worker(self._settings)
            with self._lock:
                self._idle.insert(len(self._idle) if is_reusable else 0, worker)


def _source_location(source: Source) -> dict[str, str]:
    """Return the part of a job that tells the worker where the data is."""
    if isinstance(source, Snapshot):
        return {"snapshot": str(source.path.absolute())}
    return {"mirror_of": source.iris.base}


def _kill_all(workers: list[_Worker]) -> None:
    while workers:
        workers.pop().kill()
