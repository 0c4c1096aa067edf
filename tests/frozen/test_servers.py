"""The released commands and flags that start a server, or talk to one, still work."""

import base64
import json
import subprocess
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import requests

from tests.frozen import commands
from tests.frozen.workspace import BASE_PATH, INPUTS, run, words
from tests.stores import oxigraph
from tests.support import COMMAND, environment, free_port, running

pytestmark = pytest.mark.slow

_ENDLESS = "SELECT (COUNT(*) AS ?n) { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l }"


@contextmanager
def started(folder, line, **values):
    port = free_port()
    command = [*COMMAND, *words(line.format(port=port, **values))]
    with running(command, f"http://127.0.0.1:{port}", "/healthz", environment(), folder) as server:
        yield server.url


def total(url):
    """Return the sum of occupied beds at a SPARQL endpoint."""
    query = {"query": f"PREFIX schema: <http://schema.org/> {INPUTS['count.rq']}"}
    return requests.get(url, query, headers={"Accept": "text/csv"}, timeout=30).text.split()[1]


@pytest.fixture
def store(folder):
    with oxigraph(folder / "store", "serve") as url:
        yield url.removesuffix("/query")


@pytest.fixture
def recorder():
    """A server that has no FHIR resources and asks a POST to log in, and the logins that it got."""
    seen = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            seen.append(self.headers["Authorization"])
            self.send_response(200 if self.command == "GET" else 401)
            self.send_header("Content-Type", "application/fhir+json")
            self.end_headers()
            self.wfile.write(json.dumps({"resourceType": "Bundle", "type": "searchset"}).encode())

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", seen
        server.shutdown()


def test_serve_answers_queries_and_stops_one_at_its_timeout(folder):
    with started(folder, commands.SERVE) as url:
        endpoint = f"{url}{BASE_PATH}/sparql"
        assert requests.get(endpoint, {"query": _ENDLESS}, timeout=20).status_code == 504
        assert requests.get(f"{url}{BASE_PATH}/healthz", timeout=30).json()["submission"] == 10


def test_demo_serves_invented_hospitals_from_the_given_folder(folder):
    with started(folder, commands.DEMO) as url:
        assert "invented" in requests.get(url, headers={"Accept": "text/html"}, timeout=60).text
    assert len(json.loads(run(folder, "hospital list --json --data sample").stdout)) >= 40


def test_a_replica_serves_what_mirror_sent(folder, store):
    assert run(folder, commands.MIRROR.format(store=store)).exit_code == 0
    with started(folder, commands.SERVE_REPLICA, store=store) as url:
        assert total(f"{url}{BASE_PATH}/sparql") == "375"


def test_mirror_follows_new_submissions(folder, store):
    def reaches(expected):
        deadline = time.monotonic() + 60
        while total(data) != expected and time.monotonic() < deadline:
            time.sleep(0.1)
        return total(data) == expected

    data = f"{store}/query?default-graph-uri=https://example.org/capacity/%23dataset"
    command = [*COMMAND, *words(commands.FOLLOW.format(store=store))]
    with subprocess.Popen(command, cwd=folder, env=environment()) as process:
        try:
            assert reaches("375")
            run(folder, "import day.csv")
            assert reaches(str(375 + 77))
        finally:
            process.terminate()


def test_measure_sends_the_token_from_its_file_or_from_the_environment(folder, recorder):
    url, seen = recorder
    line = commands.MEASURE_FROM_SERVER.format(server=url)
    run(folder, line)
    run(folder, line.partition(" --token-file")[0], CDC_LD_FHIR_TOKEN="another")
    assert list(dict.fromkeys(seen)) == ["Bearer invented-token", "Bearer another"]


def test_mirror_takes_the_login_of_the_store_from_the_environment(folder, recorder):
    url, seen = recorder
    run(folder, f"mirror {url}/query", CDC_LD_STORE_TOKEN="invented")
    run(folder, f"mirror {url}/query", CDC_LD_STORE_USER="ann", CDC_LD_STORE_PASSWORD="invented")
    assert {"Bearer invented", f"Basic {base64.b64encode(b'ann:invented').decode()}"} <= set(seen)
