"""A query that overruns is really ended, and harms no other request."""

import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
import requests

from tests.sparql.support import (
    BED_DAYS,
    BEDS,
    CROSS_JOIN,
    busy_worker,
    cells,
    client_of,
    get,
    post,
    workers,
)
from tests.support import serving

PAIRS = "SELECT * { ?a ?b ?c . ?d ?e ?f }"


@pytest.fixture(scope="module")
def server(small):
    flags = ("--query-timeout", "2", "--no-cache")
    with serving(small.path, *flags, query_queue=1, max_result_mb=8) as running:
        with ThreadPoolExecutor() as threads:  # until the workers have started
            list(threads.map(post, [running.url] * 2, [BEDS] * 2))
        yield running


@pytest.fixture(autouse=True)
def the_next_query_succeeds(server):
    yield
    assert cells(post(server.url, BEDS).json()) == BED_DAYS


@pytest.mark.slow
def test_a_cross_join_is_stopped_at_the_time_limit_and_frees_its_processor(server):
    with ThreadPoolExecutor() as threads:
        slow = threads.submit(post, server.url, CROSS_JOIN)
        worker = busy_worker(server)
        assert cells(post(server.url, BEDS).json()) == BED_DAYS
        response = slow.result()
    assert (response.status_code, "time limit of 2 s" in response.text) == (504, True)
    assert 2 <= response.elapsed.total_seconds() < 3
    assert not worker.is_running()


@pytest.mark.slow
def test_a_crash_is_a_500_for_that_query_alone(server):
    with ThreadPoolExecutor() as threads:
        slow = threads.submit(post, server.url, CROSS_JOIN)
        busy_worker(server).kill()
        response = slow.result()
    assert (response.status_code, "crashed" in response.text) == (500, True)


@pytest.mark.slow
def test_a_worker_that_died_while_idle_is_replaced(server):
    dead = workers(server)
    for worker in dead:
        worker.kill()
    while any(
        worker.status() != psutil.STATUS_ZOMBIE or worker.num_threads() > 1 for worker in dead
    ):
        time.sleep(0.01)
    assert cells(post(server.url, BEDS).json()) == BED_DAYS


@pytest.mark.parametrize(
    "query",
    [
        "ASK { FILTER(" + "(" * 20_000 + "1" + ")" * 20_000 + ") }",
        "ASK " + "{" * 20_000 + "}" * 20_000,
        "ASK { ?s ?p " + "[ ?p " * 20_000 + "1" + "]" * 20_000 + "}",
        "ASK { " + "<< " * 20_000,
        "ASK { FILTER(1<" + "(" * 20_000 + "1" + ")" * 20_000 + "&&2>1) }",
        "ASK { FILTER(" + "1<(1>0&&" * 20_000 + "1" + ")" * 20_000 + ") }",
    ],
    ids=["round", "curly", "square", "angle", "like one IRI", "like many IRIs"],
)
def test_twenty_thousand_nested_brackets_are_a_400(server, query):
    response = post(server.url, query)
    assert (response.status_code, "more than 200 deep" in response.text) == (400, True)


def test_no_cache_runs_every_query(server):
    first, second = (post(server.url, "SELECT (BNODE() AS ?random) {}").text for _ in range(2))
    assert first != second


def test_queries_of_real_size_are_well_inside_the_limits(server):
    ids = " ".join(f'"{number}"' for number in range(10_000, 20_000))
    query = f"SELECT (COUNT(*) AS ?n) {{ VALUES ?id {{ {ids} }} ?r schema:cvdFacilityId ?id }}"
    assert cells(post(server.url, query).json()) == [("50",)]
    assert post(server.url, "ASK " + "{" * 200 + "}" * 200).json()["boolean"] is True
    assert post(server.url, f"ASK {{ FILTER('{'(' * 500}' != '') }}").json()["boolean"] is True


@pytest.mark.parametrize("length", [101, 70_000])
def test_a_query_that_is_too_long_is_a_413(small, length):
    with client_of(small, max_query_length=100) as client:
        response = client.post("/sparql", data={"query": "ASK {} #".ljust(length, "x")})
    assert (response.status_code, "100" in response.text) == (413, True)


def test_a_large_result_arrives_whole(server):
    response = post(server.url, f"{PAIRS} LIMIT 15000", "text/csv")
    assert 2 << 20 < len(response.content) == int(response.headers["Content-Length"])
    assert len(response.text.splitlines()) == 15_001


@pytest.mark.parametrize("format", ["json", "csv"])
def test_none_of_a_result_over_the_limit_is_sent(server, format):
    response = post(server.url, PAIRS, format=format)
    assert (response.status_code, "limit of 8 MB" in response.text) == (422, True)


def test_a_large_result_is_streamed_and_leaves_no_file(small, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with client_of(small) as client:
        query = {"query": f"{PAIRS} LIMIT 40000"}
        with client.get("/sparql", query_string=query) as response:
            sizes = [len(chunk) for chunk in response.response]
    assert sum(sizes) > 16 << 20
    assert max(sizes) < 1 << 20
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_a_query_is_stopped_at_the_memory_limit(small):
    with client_of(small, query_memory_mb=150) as client:
        response = get(client, "SELECT * { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i } ORDER BY ?i")
        assert (response.status_code, "memory limit of 150 MB" in response.text) == (422, True)
        assert cells(get(client, BEDS).json) == BED_DAYS


@pytest.mark.slow
def test_a_full_queue_is_a_503_and_pages_still_answer(server):
    """Two workers and room for one in the queue, for four queries."""
    with ThreadPoolExecutor() as threads:
        slow = [threads.submit(post, server.url, CROSS_JOIN) for _ in range(4)]
        while not any(future.done() for future in slow):
            time.sleep(0.01)
        (refused,) = [future.result() for future in slow if future.done()]
        assert (refused.status_code, refused.headers["Retry-After"]) == (503, "5")
        for path in ("/healthz", "/hospitals/11111"):
            assert requests.get(server.url + path).status_code == 200
        assert sum(future.done() for future in slow) == 1  # they did not wait for a worker
    assert sorted(future.result().status_code for future in slow) == [503, 504, 504, 504]
