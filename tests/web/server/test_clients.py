"""One client cannot spoil the site for the others."""

import http.client
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from cdc_ld.web.http.concurrency import ConcurrencyLimiter
from cdc_ld.workers.process import Worker
from cdc_ld.workers.scheduler import Scheduler
from tests.sparql.support import BED_DAYS, BEDS, CROSS_JOIN, cells, client_of, post, workers
from tests.support import serving
from tests.web.server.support import events, scrape, until


def statuses(client, *forwarded, path="/robots.txt"):
    return [client.get(path, headers={"X-Forwarded-For": text}).status_code for text in forwarded]


def priority(process):
    """Return the lowest nice value among a process's threads."""
    priorities = []
    for thread in process.threads():
        with suppress(ProcessLookupError):
            priorities.append(os.getpriority(os.PRIO_PROCESS, thread.id))
    return min(priorities)


def test_a_client_over_its_rate_is_told_when_to_come_back(small):
    with client_of(small, requests_per_minute=2) as client:
        assert statuses(client, "192.0.2.1", "192.0.2.2", "192.0.2.3") == [200, 200, 429]
        page = client.get("/", headers={"Accept": "text/html"})
        assert "2 requests a minute" in page.text and 0 < int(page.headers["Retry-After"]) <= 30
        assert "a minute" in client.post("/submissions").json["error"]
        assert client.get("/fhir/metadata").json["issue"][0]["code"] == "throttled"
        assert client.post("/sparql").headers["Access-Control-Allow-Origin"] == "*"
        assert [client.get(path).status_code for path in ("/healthz", "/metrics")] == [200, 200]
        assert client.get("/", environ_base={"REMOTE_ADDR": "192.0.2.9"}).status_code == 200


@pytest.mark.parametrize(
    ("proxies", "first", "same", "other"),
    [
        (1, "192.0.2.1", "198.51.100.1, 192.0.2.1", "192.0.2.1, 192.0.2.2"),
        (2, "192.0.2.1, 10.0.0.1", "198.51.100.1, 192.0.2.1, 10.0.0.2", "192.0.2.2, 10.0.0.1"),
        (1, "192.0.2.1:4000", "::ffff:192.0.2.1", "192.0.2.2:4000"),
        (1, "2001:db8::1", "[2001:db8::2]:4000", "2001:db8:0:1::1"),
        (1, "no address", "", "192.0.2.1"),
    ],
)
def test_behind_proxies_a_client_is_the_address_that_they_saw(proxies, first, same, other, small):
    with client_of(small, requests_per_minute=1, proxies=proxies) as client:
        assert statuses(client, first, same, other) == [200, 429, 200]


def test_a_proxy_may_add_a_header_line_of_its_own(small):
    with (
        serving(small.path, proxies=1) as server,
        closing(http.client.HTTPConnection(server.url.removeprefix("http://"))) as connection,
    ):
        connection.putrequest("GET", "/robots.txt")
        connection.putheader("X-Forwarded-For", "198.51.100.1")
        connection.putheader("X-Forwarded-For", "192.0.2.1")
        connection.endheaders()
        connection.getresponse().read()
        assert events(server)[-1]["client"] == "192.0.2.1"


def test_zero_is_no_limit_and_a_static_build_has_none(small, cli, tmp_path, monkeypatch):
    with client_of(small, requests_per_minute=0) as client:
        assert statuses(client, "", "") == [200, 200]
    monkeypatch.setenv("CDC_LD_REQUESTS_PER_MINUTE", "1")
    assert cli("build", tmp_path / "www").exit_code == 0


@pytest.mark.slow
def test_runaway_queries_from_one_client_fail_no_other(small):
    settings = {"proxies": 1, "query_queue": 4, "query_timeout": 600, "stop_timeout": 1}
    with (
        ThreadPoolExecutor(20) as threads,
        serving(small.path, "--no-cache", **settings) as server,
    ):
        runaways = [
            threads.submit(post, server.url, CROSS_JOIN, client="192.0.2.1") for _ in range(8)
        ]
        until(lambda: sum(future.done() for future in runaways) == 2)
        assert scrape(server)("queries_waiting") == 4
        others = [threads.submit(post, server.url, BEDS, client=f"192.0.2.{n}") for n in (2, 3, 4)]
        assert [cells(future.result().json()) for future in others] == [BED_DAYS] * 3
        assert {future.result().status_code for future in runaways if future.done()} == {503}
        assert (scrape(server)("queries_running"), len(workers(server))) == (2, 3)
        if sys.platform == "linux":
            until(lambda: sorted(map(priority, workers(server))) == [os.nice(0), 19, 19])


@pytest.mark.skipif(sys.platform != "linux", reason="only there has a thread its own priority")
def test_a_runaway_gives_way_although_one_of_its_threads_has_just_ended(monkeypatch):
    ended = threading.Thread()
    ended.start()
    ended.join()
    until(lambda: not Path(f"/proc/self/task/{ended.native_id}").exists())
    threads, gone = psutil.Process.threads, SimpleNamespace(id=ended.native_id)
    monkeypatch.setattr(psutil.Process, "threads", lambda process: [gone, *threads(process)])
    with subprocess.Popen([sys.executable, "-c", "open(0).read()"], stdin=subprocess.PIPE) as child:
        Worker._lower_priority(SimpleNamespace(pid=child.pid))
        assert priority(psutil.Process(child.pid)) == 19


@pytest.mark.slow
def test_one_client_is_served_many_quick_queries_at_once(small):
    with serving(small.path, "--no-cache") as server, ThreadPoolExecutor(60) as threads:
        answers = list(threads.map(post, [server.url] * 60, [BEDS] * 60))
    assert [cells(answer.json()) for answer in answers] == [BED_DAYS] * 60


def test_waiting_clients_are_served_in_rotation():
    scheduler, order, threads = Scheduler(slots=1, max_waiting=9, max_wait_seconds=60), [], []

    def ask(client):
        with scheduler.slot(client):
            order.append(client)

    with scheduler.slot("a"):
        with scheduler.slot("spare"):
            for client in "aaabbc":
                threads.append(threading.Thread(target=ask, args=[client]))
                threads[-1].start()
                until(lambda: scheduler.waiting == len(threads))
        until(lambda: scheduler.waiting == 3 and scheduler.running == 1)
        assert order == list("bcb")
    for thread in threads:
        thread.join()
    assert (order, scheduler.running, scheduler.waiting) == (list("bcbaaa"), 0, 0)


def test_a_page_waits_until_a_slot_is_released_or_expires():
    limiter = ConcurrencyLimiter(slots=2, lease=600)
    first, _ = limiter.enter(), limiter.enter()
    third = threading.Thread(target=limiter.enter, daemon=True)
    third.start()
    third.join(0.1)
    assert third.is_alive()
    limiter.leave(first)
    until(lambda: not third.is_alive())

    never_left = ConcurrencyLimiter(slots=1, lease=0.01)
    entering = threading.Thread(target=lambda: [never_left.enter() for _ in "abc"], daemon=True)
    entering.start()
    until(lambda: not entering.is_alive())
