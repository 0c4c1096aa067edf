"""A pool of workers, which are kept between jobs because they take a second to start."""

import threading
import weakref
from collections.abc import Callable
from typing import Any

from cdc_ld.workers.messages import Job
from cdc_ld.workers.process import Worker

_MAX_IDLE_BYTES = 1 << 30


class WorkerPool:
    """Runs jobs in workers, which start when first needed and end with the pool.

    It does not limit how many jobs run at once. A `Scheduler` does that.
    """

    def __init__(
        self, start: Callable[[], Worker], clean_up: Callable[[int], None] = lambda pid: None
    ) -> None:
        """`clean_up` is called with the process id of each worker that has been killed."""
        self._start = start
        self._clean_up = clean_up
        self._lock = threading.Lock()
        self._idle: list[Worker] = []
        self.close = weakref.finalize(self, _kill_all, self._idle, clean_up)

    def warm_up(self, count: int) -> None:
        """Start workers until this many are idle, so that the first jobs do not wait for them."""
        with self._lock:
            while len(self._idle) < count:
                self._idle.append(self._start())

    def run(self, job: Job, should_give_way: Callable[[], bool] = lambda: False) -> Any:
        """Return a job's result, or raise its expected exception, or raise StoppedError."""
        worker, is_reusable = self._take(), False
        try:
            result, error = worker.run(job, should_give_way)
            # Memory that one job leaves allocated must not count against the next one's limit.
            is_reusable = worker.memory_bytes() < min(job.memory_bytes / 2, _MAX_IDLE_BYTES)
            is_reusable &= not worker.has_low_priority  # only root could raise its priority again
        finally:
            if not is_reusable:
                _kill_all([worker], self._clean_up)
                worker = self._start()
            with self._lock:
                self._idle.insert(len(self._idle) if is_reusable else 0, worker)
        if error is None:
            return result
        try:
            raise error
        finally:
            del error  # its traceback refers to this frame, and so to the callers' data

    def _take(self) -> Worker:
        with self._lock:
            worker = self._idle.pop() if self._idle else None
        if worker and worker.process.poll() is not None:
            _kill_all([worker], self._clean_up)
            worker = None
        return worker or self._start()


def _kill_all(workers: list[Worker], clean_up: Callable[[int], None]) -> None:
    while workers:
        worker = workers.pop()
        worker.kill()
        clean_up(worker.pid)
