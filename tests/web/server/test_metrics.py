"""/metrics, read over a socket."""

import shutil
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
import requests

from tests.sparql.support import BEDS, CROSS_JOIN, busy_worker, post
from tests.support import COMMAND, environment, free_port, need, running, serving
from tests.web.server.support import RECORD, events, scrape, until


@pytest.mark.slow
def test_the_figures_are_those_of_all_the_web_processes(small, bearer):
    with serving(small.path, "--workers", "2") as server:

        def pids():
            return {e["pid"] for e in events(server) if e.get("route") == "/hospitals/<name:id>"}

        sent = 0
        while len(pids()) < 2:
            assert requests.get(f"{server.url}/hospitals/11111").ok and (sent := sent + 1) < 2000
        for number in range(5):
            requests.get(f"{server.url}/hospitals/{number}")
            requests.request(f"ODD{number}", f"{server.url}/nowhere/{number}")
        with requests.Session() as one_process:
            for query in (BEDS, BEDS, BEDS, "ASK { <urn:a> ?p ?o }", "ASK {"):
                one_process.post(f"{server.url}/sparql", {"query": query})
        requests.post(f"{server.url}/submissions", RECORD, headers=bearer())

        for total in [scrape(server) for _ in range(6)]:
            page = {"route": "/hospitals/<name:id>"}
            assert total("requests_total", method="GET", status="200", **page) == sent
            assert total("requests_total", status="404", **page) == 5
            assert total("request_duration_seconds_count", **page) == sent + 5
            assert total("request_duration_seconds_bucket", le="+Inf", **page) == sent + 5
            assert total("requests_total", method="other", route="none") == 5
            by_engine = [total("queries_total", engine=e) for e in ("duckdb", "cache", "oxigraph")]
            assert by_engine == [1, 2, 1]
            assert total("queries_total", outcome="malformed") == 1
            assert (total("store_up"), total("submission")) == (1, 2)
        web = sum(psutil.Process(pid).memory_info().rss for pid in pids())
        assert total("resident_memory_bytes") > web
        text = requests.get(f"{server.url}/metrics").text
    assert "nowhere" not in text and "ODD" not in text
    need(shutil.which("promtool"), "Prometheus's promtool is not installed")
    checked = subprocess.run(
        ["promtool", "check", "metrics"], input=text, capture_output=True, text=True
    )
    assert (checked.returncode, checked.stdout + checked.stderr) == (0, "")


@pytest.mark.slow
def test_queries_that_run_and_wait_are_counted_until_their_process_dies(small):
    def queue():
        total = scrape(server)
        return total("queries_running"), total("queries_waiting")

    with serving(small.path, query_workers=1) as server, ThreadPoolExecutor() as threads:
        assert queue() == (0, 0)
        for _ in range(3):
            threads.submit(post, server.url, CROSS_JOIN)
        until(lambda: queue() == (1, 2))
        worker = busy_worker(server)
        web = worker.parent()
        web.kill()
        worker.kill()

        def is_back():
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", int(server.url.rpartition(":")[2]))) == 0

        until(lambda: not web.is_running() and is_back())
        assert queue() == (0, 0)
        assert scrape(server)("requests_total", route="/healthz") == 1  # counts outlive it


def test_the_metrics_answer_when_the_folder_is_damaged(small):
    with serving(small.path) as server:
        (small.path / "CURRENT").unlink()
        assert requests.get(f"{server.url}/healthz").status_code == 503
        total = scrape(server)
    assert (total("store_up"), total("submission")) == (0, None)
    assert total("requests_total", route="/healthz", status="503") == 1


@pytest.mark.slow
def test_the_metrics_answer_when_a_remote_store_hangs():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        port, store = free_port(), f"http://127.0.0.1:{silent.getsockname()[1]}/sparql"
        command = [*COMMAND, "serve", "--port", str(port), "--endpoint", store]
        env = environment(query_timeout=600)
        with running(command, f"http://127.0.0.1:{port}", "/metrics", env) as server:
            assert scrape(server)("store_up") == 0


def test_under_another_server_an_application_counts_by_itself(client):
    client.get("/robots.txt")
    line = 'cdc_ld_requests_total{method="GET",route="/robots.txt",status="200"} 1.0'
    assert line in client.get("/metrics").text.splitlines()
