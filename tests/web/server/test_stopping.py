"""A server that is told to stop first answers what it was asked, and leaves nothing behind."""

import ctypes
import os
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest
import requests

from cdc_ld.store.folder import DataFolder
from tests.sparql.support import BED_DAYS, BEDS, CROSS_JOIN, busy_worker, cells, post, workers
from tests.support import rows, serving
from tests.web.server.support import RECORD, events, scrape, until

pytestmark = pytest.mark.slow


@pytest.fixture
def temporary(tmp_path):
    (tmp_path / "temporary").mkdir()
    return tmp_path / "temporary"


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def is_refusing(server):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", int(server.url.rpartition(":")[2]))) != 0


@pytest.mark.parametrize("how", ["SIGTERM", "Ctrl-C"])
def test_a_query_and_a_submission_in_flight_finish(how, small, bearer, temporary):
    with (
        serving(small.path, temporary=temporary, query_workers=1) as server,
        ThreadPoolExecutor() as threads,
        requests.Session() as idle,
    ):
        idle.get(server.url)  # its connection stays open
        assert post(server.url, "ASK {}").ok
        family = psutil.Process(server.process.pid).children(recursive=True)
        (worker,) = workers(server)
        worker.suspend()
        with DataFolder(small.path).writing():
            query = threads.submit(post, server.url, BEDS)
            url = f"{server.url}/submissions"
            submission = threads.submit(requests.post, url, RECORD, headers=bearer())
            until(lambda: scrape(server)("queries_running") and list(temporary.glob("*/*/*")))
            server.process.send_signal(signal.SIGTERM if how == "SIGTERM" else signal.SIGINT)
            if how == "Ctrl-C":  # a terminal signals the whole group
                for process in family:
                    if os.getpgid(process.pid) == os.getpgid(server.process.pid):
                        process.send_signal(signal.SIGINT)
            until(lambda: is_refusing(server))
            assert not query.done() and not submission.done()
        worker.resume()
        assert cells(query.result().json()) == BED_DAYS
        assert submission.result().status_code == 201
        assert server.process.wait(30) == 0
        assert {event["level"] for event in events(server)} == {"info"}
    until(lambda: all(map(is_gone, family)))
    assert list(temporary.iterdir()) == []
    assert rows(small, 'SELECT ?n { ?r schema:cvdFacilityId "44444" ; schema:cvdNumBeds ?n }') == [
        (125,)
    ]


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL], ids=["overdue", "killed"])
def test_a_stop_that_cuts_a_query_short_leaves_nothing_either(how, small, temporary):
    with (
        serving(small.path, temporary=temporary, stop_timeout=1, query_timeout=600) as server,
        ThreadPoolExecutor() as threads,
    ):
        query = threads.submit(post, server.url, CROSS_JOIN)
        busy_worker(server)
        family = psutil.Process(server.process.pid).children(recursive=True)
        server.process.send_signal(how)
        server.process.wait(30)
        assert isinstance(query.exception(), requests.ConnectionError)
    until(lambda: all(map(is_gone, family)))
    assert list(temporary.iterdir()) == []


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can signal one thread of a child")
@pytest.mark.parametrize("which", ["server", "web worker"])
def test_a_stop_is_heard_whichever_thread_gets_the_signal(which, small):
    """The kernel chooses another thread when the main one has a signal waiting, as on Ctrl-C."""
    with serving(small.path) as server:
        process = psutil.Process(server.process.pid)
        if which == "web worker":
            (process,) = [c for c in process.children() if "spawn_main" in " ".join(c.cmdline())]
        thread = min(thread.id for thread in process.threads() if thread.id != process.pid)
        assert ctypes.CDLL(None).tgkill(process.pid, thread, signal.SIGTERM) == 0
        until(lambda: is_gone(process))
