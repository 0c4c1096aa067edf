"""The Prometheus metrics. Every label's values come from the code, never from a request."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path

import psutil
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector, mark_process_dead

from cdc_ld.model.errors import CdcLdError
from cdc_ld.store.health import Health

SHARED_FOLDER = "PROMETHEUS_MULTIPROC_DIR"
"""The environment variable that names a folder in which several processes keep their metrics.

It must be set when a process starts. A scrape then adds up the files in that folder.
"""

_BUCKETS = (0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 60)
_STORE_TIMEOUT_SECONDS = 2
_StoreState = tuple[int | None, Health | None]
"""The last submission's number and the data folder's health, as far as they are known."""


class Metrics:
    """The counters and gauges of one application, and the collector behind /metrics."""

    def __init__(self, submission_number: Callable[[], int]) -> None:
        self._submission_number = submission_number
        self.health: Callable[[], Health | None] = lambda: None
        """Returns the data folder's health, if the server has such a folder."""
        self._state_lock = threading.Lock()
        self._state: Future[_StoreState] | None = None
        self.root_process: int | None = None
        """The id of the process whose memory, with its descendants', is reported.

        None means this process.
        """
        self._registry = registry = CollectorRegistry()
        self._requests = Counter(
            "cdc_ld_requests",
            "Requests answered.",
            ("method", "route", "status"),
            registry=registry,
        )
        self._seconds = Histogram(
            "cdc_ld_request_duration_seconds",
            "Time until a response was ready to send.",
            ("route",),
            buckets=_BUCKETS,
            registry=registry,
        )
        self._queries = Counter(
            "cdc_ld_queries", "Queries sent to /sparql.", ("engine", "outcome"), registry=registry
        )
        self._running, self._waiting = (
            Gauge(f"cdc_ld_queries_{name}", meaning, registry=registry, multiprocess_mode="livesum")
            for name, meaning in [
                ("running", "Queries that have a worker."),
                ("waiting", "Queries that wait for a worker."),
            ]
        )

    def count_request(self, method: str, route: str, status: int, seconds: float) -> None:
        """Record one answered request and its duration."""
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(route).observe(seconds)

    def count_query(self, engine: str, outcome: str) -> None:
        """Record one SPARQL query, with the engine that answered it and its outcome."""
        self._queries.labels(engine, outcome).inc()

    def set_queue(self, running: int, waiting: int) -> None:
        """Record how many queries are running, and how many are waiting."""
        self._running.set(running)
        self._waiting.set(waiting)

    def as_text(self) -> bytes:
        """Return every metric in Prometheus's text format."""
        return generate_latest(self)

    def collect(self) -> Iterator[Metric]:
        """Yield the recorded metrics, then the store's state and the server's memory use."""
        yield from self._recorded()
        number, health = self._state_or_timeout()
        yield GaugeMetricFamily("cdc_ld_store_up", "1 if the data can be read.", number is not None)
        if number is not None:
            yield GaugeMetricFamily("cdc_ld_submission", "The last submission's number.", number)
        if health is not None:
            is_usable, damaged = health.tables == "ok", len(health.damaged_releases)
            yield GaugeMetricFamily("cdc_ld_tables_up", "1 if the tables can be used.", is_usable)
            yield GaugeMetricFamily("cdc_ld_damaged_releases", "Releases with damage.", damaged)
        yield GaugeMetricFamily(
            "cdc_ld_resident_memory_bytes",
            "Of all the server's processes, query workers included.",
            _tree_memory(self.root_process),
        )

    def _recorded(self) -> Iterator[Metric]:
        if not (folder := os.environ.get(SHARED_FOLDER)):
            yield from self._registry.collect()
            return
        for path in Path(folder).glob("gauge_livesum_*.db"):
            if not psutil.pid_exists(pid := int(path.stem.rpartition("_")[2])):
                with suppress(FileNotFoundError):  # another scrape has already removed it
                    mark_process_dead(pid)  # type: ignore[no-untyped-call]
        yield from MultiProcessCollector(None).collect()  # type: ignore[no-untyped-call]

    def _state_or_timeout(self) -> _StoreState:
        """Return the store's state, which is unknown if the store does not answer in time.

        A store that is down may hang, so one background thread at a time reads the state.
        """
        with self._state_lock:
            if self._state is None or self._state.done():
                self._state = Future()
                threading.Thread(target=self._read_state, args=(self._state,), daemon=True).start()
            state = self._state
        with suppress(TimeoutError):
            return state.result(_STORE_TIMEOUT_SECONDS)
        return None, None

    def _read_state(self, answer: Future[_StoreState]) -> None:
        number = health = None
        try:
            with suppress(CdcLdError, OSError):
                health = self.health()
                number = self._submission_number()
        finally:
            answer.set_result((number, health))


def _tree_memory(pid: int | None) -> int:
    """Return the resident bytes of a process and its descendants."""
    root, total = psutil.Process(pid), 0
    for process in (root, *root.children(recursive=True)):
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total
