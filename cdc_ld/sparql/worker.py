"""The query process. It reads the settings and then jobs from stdin, and replies on stdout."""

import io
import json
import os
import signal
import sys
import threading
from contextlib import AbstractContextManager
from functools import lru_cache
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from cdc_ld.algebra.parser import parse
from cdc_ld.columnar.engine import warm_up
from cdc_ld.model.errors import StoreError
from cdc_ld.model.iris import SiteIris
from cdc_ld.settings import MB, Settings
from cdc_ld.sparql.evaluate import Evaluation, evaluated
from cdc_ld.sparql.query import Query, QueryError, Refusal, result_too_large
from cdc_ld.sparql.results import RequestedFormats, write_result
from cdc_ld.store.snapshot import Snapshot

# Oxigraph recurses once for each term of a long chain such as `?a = 1 || ?a = 2 || ...`.
_STACK_BYTES = 128 << 20


class _BoundedFile(io.FileIO):
    """A result file that refuses to grow beyond `limit` bytes."""

    def __init__(self, path: str, limit: int) -> None:
        super().__init__(path, "r+")
        self.limit = limit
        self.is_over = False

    def write(self, data: Any) -> int:
        """Write the data, or raise OSError if that would pass the limit."""
        if self.tell() + len(data) > self.limit:
            self.is_over = True
            raise OSError("the result is too large")
        return super().write(data)


@lru_cache(maxsize=1)
def _snapshot(path: str) -> Snapshot:
    return Snapshot(Path(path))


def _evaluation(
    job: dict[str, Any], query: Query, settings: Settings
) -> AbstractContextManager[Evaluation]:
    if "snapshot" in job:
        return evaluated(_snapshot(job["snapshot"]), query, settings, settings.max_result_mb * MB)
    from cdc_ld.sparql.forward import forwarded  # other workers start sooner without it

    return forwarded(SiteIris(job["mirror_of"]), query, settings)


def _answer(job: dict[str, Any], settings: Settings) -> dict[str, Any]:
    """Run one job, write its result to the job's output file, and return the reply."""
    text, default_graphs, named_graphs, *_ = job["query"]
    query = Query(text, tuple(default_graphs), tuple(named_graphs))
    file = _BoundedFile(job["output"], settings.max_result_mb * MB)
    try:
        with (
            io.BufferedWriter(file, 1 << 16) as stream,
            _evaluation(job, query, settings) as done,
        ):
            written = write_result(done.result, RequestedFormats(*job["formats"]), stream)
            about = {"engine": done.engine, "fallback": done.fallback, "warnings": done.warnings}
            return {"format": written, **about}
    except (QueryError, OSError):
        if not file.is_over:
            raise
    raise result_too_large(file.limit)


def _work(jobs: SimpleQueue[str]) -> None:
    """Load the settings, report that the worker is ready, and then answer jobs forever."""
    try:
        settings = Settings(**json.loads(jobs.get()))
        if settings.columnar and not settings.endpoint:
            warm_up()
        parse("ASK {}")  # which compiles the scanner's pattern
        print("{}", flush=True)
        while True:
            job = json.loads(jobs.get())
            _alarm(int(settings.query_timeout) + 5)
            try:
                reply = _answer(job, settings)
            except QueryError as error:
                reply = {"error": str(error), "refusal": error.refusal}
            except (StoreError, OSError) as error:
                reply = {"error": str(error), "refusal": Refusal.FAILED}
            _alarm(0)
            print(json.dumps(reply), flush=True)
    except BaseException:
        sys.excepthook(*sys.exc_info())
        os._exit(1)


def _alarm(seconds: int) -> None:
    """Have this process killed after `seconds`, even if its pool is gone. Zero cancels that."""
    if sys.platform != "win32":
        signal.alarm(seconds)


def main() -> None:
    """Answer jobs on a thread with a large stack, and exit as soon as stdin closes."""
    # Ctrl-C reaches the whole process group. The pool kills this process after requests finish.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    jobs: SimpleQueue[str] = SimpleQueue()
    threading.stack_size(_STACK_BYTES)
    threading.Thread(target=_work, args=(jobs,), daemon=True).start()
    threading.stack_size(0)
    for line in sys.stdin:
        jobs.put(line)
    os._exit(0)
