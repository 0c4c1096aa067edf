"""A load test: many clients read pages, query and submit, while one sends runaway queries."""

import os
import random
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import count
from pathlib import Path

import psutil
import urllib3

from benchmarks.data import FIRST_DAY, FIRST_ID, Size, generate
from benchmarks.queries import example_queries
from benchmarks.timing import show
from cdc_ld import Site
from cdc_ld.settings import MB
from cdc_ld.store.tokens import Tokens
from tests.support import ROOT, environment, free_port, rows, running, serving

CLIENTS, RUNAWAYS_AT_ONCE, SAMPLES = 50, 80, 12
MIX = {"page": 70, "query": 28, "submission": 2}
_RUNAWAY = "SELECT (COUNT(*) AS ?n) { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i }"
_SERIES = """SELECT ?day ?occupied {{ ?r schema:cvdFacilityId "{id}" ;
    schema:cvdCollectionDate ?day ; schema:cvdNumBedsOcc ?occupied }} ORDER BY ?day"""
_RECORD = "DESCRIBE <hospitals/{id}/records/{day}>"
_PAGES = (
    *("/", "/hospitals", "/hospitals?sort=icu"),
    *["/hospitals/{id}"] * 3,
    *["/hospitals/{id}/records/{day}"] * 4,
)
_SAMPLED = ("memory", "web", "query workers", "data folder", "temporary folder")
_SUBMITTED = """SELECT ?id ?day ?beds {{ ?r schema:cvdFacilityId ?id ; schema:cvdNumBeds ?beds ;
    schema:cvdCollectionDate ?day FILTER(?day >= "{since}"^^xsd:date) }}"""


@dataclass(frozen=True, slots=True)
class Outcome:
    """The kind, duration and status of one request."""

    kind: str
    seconds: float
    status: int | str
    """The HTTP status, or the name of the error if there was no response."""


@dataclass
class Load:
    """One run of simulated clients against a server, and the outcomes of their requests."""

    url: str
    size: Size
    token: str
    seconds: float
    outcomes: list[Outcome] = field(default_factory=list)
    acknowledged: set[tuple] = field(default_factory=set)
    numbers: Iterator[int] = field(default_factory=count)
    is_over: threading.Event = field(default_factory=threading.Event)

    def run(self, meanwhile: Callable[[], None] = lambda: None) -> float:
        """Run the clients, and return the seconds until the last one had its last answer.

        `meanwhile` is called at regular intervals, to take samples.
        """
        started = time.monotonic()
        with ThreadPoolExecutor(CLIENTS) as threads:
            clients = [threads.submit(self._client, number) for number in range(CLIENTS)]
            try:
                for part in range(1, SAMPLES + 1):
                    time.sleep(max(0, started + self.seconds * part / SAMPLES - time.monotonic()))
                    meanwhile()
            finally:
                self.is_over.set()
        for client in clients:
            client.result()
        return time.monotonic() - started

    def _client(self, number: int) -> None:
        """Act as one client, which sends each request as soon as the previous one is answered."""
        rng, totals = random.Random(number), list(example_queries().values())
        with self._connection(f"192.0.2.{number + 1}") as connection:
            while not self.is_over.is_set():
                about = {
                    "id": FIRST_ID + rng.randrange(self.size.hospitals),
                    "day": FIRST_DAY + timedelta(days=rng.randrange(self.size.days)),
                }
                (kind,) = rng.choices(list(MIX), list(MIX.values()))
                if kind == "page":
                    path = rng.choice(_PAGES).format(**about)
                    self._send(connection, kind, path, headers={"Accept": "text/html"})
                elif kind == "query":
                    own = [text.format(**about) for text in (_SERIES, _RECORD)]
                    self._query(connection, kind, rng.choice([*own, rng.choice(totals)]))
                else:
                    self._submit(connection)

    def send_runaways(self) -> None:
        """Send queries that never finish, all from one address, until the run is over.

        More threads run this than the workers and the queue can hold.
        """
        with self._connection("198.51.100.1") as connection:
            while not self.is_over.is_set():
                self._query(connection, "runaway", _RUNAWAY)
                self.is_over.wait(1)

    def _connection(self, address: str) -> urllib3.HTTPConnectionPool:
        headers = {"X-Forwarded-For": address, "Accept-Encoding": "gzip"}
        return urllib3.connection_from_url(self.url, headers=headers, retries=False, timeout=120)

    def _query(self, connection: urllib3.HTTPConnectionPool, kind: str, text: str) -> None:
        self._send(connection, kind, "/sparql", text, {"Content-Type": "application/sparql-query"})

    def _submit(self, connection: urllib3.HTTPConnectionPool) -> None:
        """Submit a record that is new each time, so that no submission hides a lost one."""
        days, hospital = divmod(number := next(self.numbers), self.size.hospitals)
        day = FIRST_DAY + timedelta(self.size.days + days)
        record = str(FIRST_ID + hospital), day, 25 + number % 900
        body = "facilityId,collectionDate,numBeds\n{},{},{}\n".format(*record)
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "text/csv"}
        if self._send(connection, "submission", "/submissions", body, headers) in (200, 201):
            self.acknowledged.add(record)

    def _send(
        self,
        connection: urllib3.HTTPConnectionPool,
        kind: str,
        path: str,
        body: str | None = None,
        headers: dict[str, str] | None = None,
    ) -> int | str:
        started, method = time.perf_counter(), "POST" if body else "GET"
        try:
            headers = {**connection.headers, **(headers or {})}
            status = connection.request(method, path, body=body, headers=headers).status
        except urllib3.exceptions.HTTPError as error:
            status = type(error).__name__
        self.outcomes.append(Outcome(kind, time.perf_counter() - started, status))
        return status


def run(scratch: Path, size: Size, seconds: float) -> list[str]:
    """Run the load test, print its tables, and return a message for each fault."""
    site, temporary = Site(scratch / "site"), scratch / "temporary"
    for file in generate(scratch, size):
        site.publish(file)
    temporary.mkdir()
    _, token = Tokens(site.path).create("load", [])
    with (
        ThreadPoolExecutor(RUNAWAYS_AT_ONCE) as threads,
        serving(site.path, temporary=temporary, proxies=1) as server,
    ):
        load, samples, started = Load(server.url, size, token, seconds), [], time.monotonic()

        def sample() -> None:
            used = *_memory(server.process.pid), disk_bytes(site.path), disk_bytes(temporary)
            samples.append([round(time.monotonic() - started), *(each / MB for each in used)])

        sample()
        for _ in range(RUNAWAYS_AT_ONCE):
            threads.submit(load.send_runaways)
        elapsed = load.run(sample)
        outcomes = list(load.outcomes)
        server.process.kill()  # acknowledged submissions must survive even a kill
    stored = set(rows(site, _SUBMITTED.format(since=FIRST_DAY + timedelta(size.days))))
    lost = load.acknowledged - stored

    ordinary = [outcome for outcome in outcomes if outcome.kind != "runaway"]
    table = [_row(kind, [o for o in ordinary if o.kind == kind], elapsed) for kind in MIX]
    table += [
        _row("all three", ordinary, elapsed),
        _row("runaway query", [o for o in outcomes if o.kind == "runaway"], elapsed),
        _row("bare Flask on Granian", *_on_bare_server(size, min(seconds, 10))),
    ]
    title = f"{CLIENTS} clients and a runaway for {seconds:g} s, {size.records:,} records"
    show(title, ["", "requests", "a second", "p50 ms", "p99 ms", "errors"], table)
    print(f"\n{len(load.acknowledged):,} submissions were acknowledged, and {len(lost):,} lost.")
    show("Meanwhile, in MB", ["s", *_SAMPLED], samples)
    faults = [f"{len(lost):,} acknowledged submissions were lost."] if lost else []
    return faults + ([f"Ordinary requests failed: {e}."] if (e := _errors(ordinary)) else [])


def _row(label: str, outcomes: Sequence[Outcome], elapsed: float) -> list[object]:
    times = sorted(1000 * outcome.seconds for outcome in outcomes)
    ranks = [times[(len(times) * percent - 1) // 100] if times else "" for percent in (50, 99)]
    return [label, len(times), len(times) / elapsed, *ranks, _errors(outcomes) or 0]


def _errors(outcomes: Sequence[Outcome]) -> str:
    failed = Counter(outcome.status for outcome in outcomes if outcome.status not in (200, 201))
    return ", ".join(f"{number:,} of {status}" for status, number in failed.most_common())


def _on_bare_server(size: Size, seconds: float) -> tuple[list[Outcome], float]:
    """Run the same clients against the baseline, which shows the most this machine can serve."""
    port = free_port()
    options = f"--interface wsgi --blocking-threads 4 --port {port} benchmarks.bare:app"
    command = [sys.executable, "-m", "granian", *options.split()]
    with running(command, f"http://127.0.0.1:{port}", env=environment(), cwd=ROOT) as server:
        load = Load(server.url, size, "none", seconds)
        return load.outcomes, load.run()


def _memory(pid: int) -> tuple[int, int, int]:
    """Return the server's memory in bytes: the total, the web processes' and the workers'.

    A worker with a runaway query grows until it is killed at a limit.
    """
    root, parts = psutil.Process(pid), [0, 0]
    for process in (root, *root.children(recursive=True)):
        with suppress(psutil.Error):
            parts["sparql.worker" in " ".join(process.cmdline())] += process.memory_info().rss
    return sum(parts), *parts


def disk_bytes(folder: Path) -> int:
    """Return a folder's size. A file with several hard links, as snapshots have, counts once."""
    sizes = {}
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(OSError):
                about = Path(parent, name).stat()
                sizes[about.st_ino] = about.st_size
    return sum(sizes.values())
