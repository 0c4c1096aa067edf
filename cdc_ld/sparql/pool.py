"""A pool of query processes. Oxigraph cannot stop a query, so a process that overruns is killed."""

import os
import shutil
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

from cdc_ld.columnar.catalog import spill_prefix
from cdc_ld.model.errors import BusyError
from cdc_ld.settings import MB, Settings
from cdc_ld.sparql import worker
from cdc_ld.sparql.query import Query, QueryError, Refusal
from cdc_ld.sparql.results import RequestedFormats
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.source import Source
from cdc_ld.workers.messages import Cause, Job
from cdc_ld.workers.pool import WorkerPool
from cdc_ld.workers.process import StoppedError, Worker
from cdc_ld.workers.scheduler import Scheduler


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


class Pool:
    """Runs queries in worker processes, which start when first needed and end with the pool."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        prepare = partial(worker.prepare, settings)
        start = partial(Worker, worker.__name__, "A query process", prepare)
        self._workers = WorkerPool(start, _remove_spilled_files)
        self.scheduler = Scheduler(
            settings.query_workers, settings.query_queue, 2 * settings.query_timeout
        )
        self.close = self._workers.close

    def warm_up(self) -> None:
        """Start all the workers now, so that the first queries do not wait for them."""
        self._workers.warm_up(self._settings.query_workers - self.scheduler.running)

    def run(self, source: Source, query: Query, formats: RequestedFormats, client: str) -> Answer:
        """Wait until `client` gets a slot, run its query in a worker, and return the answer."""
        try:
            with self.scheduler.slot(client):
                return self._answer(source, query, formats, client)
        except BusyError:
            message = "Every query worker is busy. Try again shortly."
            raise QueryError(message, Refusal.BUSY) from None
        except StoppedError as stop:
            raise _refusal(stop.cause, self._settings) from None

    def _answer(
        self, source: Source, query: Query, formats: RequestedFormats, client: str
    ) -> Answer:
        settings = self._settings
        data = source.path.absolute() if isinstance(source, Snapshot) else source.iris.base
        # The result is complete on disk before its first byte is sent, so that a client never
        # gets half a result with status 200.
        descriptor, path = tempfile.mkstemp(prefix="cdc-ld-result-")
        os.close(descriptor)
        try:
            call = partial(worker.answer, data, query, formats, path, settings)
            job = Job(call, settings.query_timeout, settings.query_memory_mb * MB, (QueryError,))
            written, *about = self._workers.run(job, lambda: self.scheduler.has_every_slot(client))
            flags = os.O_RDONLY | getattr(os, "O_TEMPORARY", 0) | getattr(os, "O_BINARY", 0)
            body = os.fdopen(os.open(path, flags), "rb")
            return Answer(written, body, os.fstat(body.fileno()).st_size, *about)
        finally:
            with suppress(OSError):
                os.unlink(path)  # noqa: PTH108


def _refusal(cause: Cause, settings: Settings) -> QueryError:
    """Return the error for a query whose process passed a limit or died."""
    if cause == "time":
        return QueryError(
            f"The query was stopped at the time limit of {settings.query_timeout:g} s. Narrow it, "
            "or check that its patterns share variables.",
            Refusal.TIMED_OUT,
        )
    if cause == "memory":
        return QueryError(
            f"The query was stopped at the memory limit of {settings.query_memory_mb:,} MB. Sort, "
            "group or join fewer rows.",
            Refusal.TOO_COSTLY,
        )
    if cause == "stack":
        return QueryError("The query is too intricate to be run.", Refusal.TOO_COSTLY)
    return QueryError("The process that ran the query crashed.", Refusal.FAILED)


def _remove_spilled_files(pid: int) -> None:
    for folder in Path(tempfile.gettempdir()).glob(f"{spill_prefix(pid)}*"):
        shutil.rmtree(folder, ignore_errors=True)
