"""A proxy on loopback that can inject faults, and a check that a mirror is complete."""

import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote_plus, urlencode, urlsplit

import requests
from click.testing import CliRunner
from pyoxigraph import DefaultGraph, NamedNode, Quad

from cdc_ld.cli import main
from cdc_ld.store.folder import DataFolder

TOTAL = "SELECT (SUM(?b) AS ?n) { ?r schema:cvdNumBeds ?b }"


def ask(client, query, **more):
    return client.post("/sparql", data={"query": query, "format": "csv", **more})


def try_mirror(site, url):
    return CliRunner().invoke(main, ["mirror", url, "--data", site.path], catch_exceptions=False)


@contextmanager
def failing_at(url, write):
    """Yield the URL of a proxy that refuses every request from this update on. The first is 1."""

    def intercept(_):
        return 400 if sum(text.startswith("update=") for text in seen) >= write else None

    with proxy_to(url, intercept) as (proxy, seen):
        yield proxy


def dump(remote):
    """Return every term of the store's graphs as text."""
    return "\n".join(map(str, remote.quads()))


def assert_in_sync(remote, site):
    snapshot = DataFolder(site.path).current()
    base = snapshot.iris.base
    data = NamedNode(f"{base}/#dataset")
    expected = {
        Quad(*quad.triple, data) if quad.graph_name == DefaultGraph() else quad
        for quad in snapshot.store
    }
    found = {quad for quad in remote.quads() if quad.graph_name.value.startswith(f"{base}/")}
    assert {quad for quad in found if quad.graph_name.value != f"{base}/#mirror"} == expected


@contextmanager
def proxy_to(url, intercept=lambda text: None, sent=None, answered=None):
    """Yield the URL of a proxy for `url`, and a list of the bodies of the requests it receives.

    `intercept` sees each body before it is forwarded. It may return a status to answer with
    instead, "lose" to send no answer, or "cut" to send only part of the answer. Bytes are sent as
    the body of a 200, and nothing is forwarded. `sent` rewrites the text of each update, and
    `answered` the text of each answer.
    """
    seen, origin = [], urlsplit(url)._replace(path="", query="").geturl()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            seen.append(unquote_plus(body.decode()))
            fault, content, headers = intercept(seen[-1]), b"failing", {}
            status = fault
            if sent and body.startswith(b"update="):
                body = urlencode({"update": sent(seen[-1].removeprefix("update="))})
            if isinstance(fault, bytes):
                status, content = 200, fault
            elif not isinstance(fault, int):
                passed = {name: self.headers[name] for name in ("Content-Type", "Accept")}
                answer = requests.post(origin + self.path, body, headers=passed, timeout=60)
                status, content, headers = answer.status_code, answer.content, answer.headers
                content = answered(content.decode()).encode() if answered else content
            if fault != "lose":
                self.send_response(status)
                self.send_header("Content-Type", headers.get("Content-Type", "text/plain"))
                self.end_headers()
                self.wfile.write(content[: content.rfind(b"},")] if fault == "cut" else content)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield url.replace(origin, f"http://127.0.0.1:{server.server_port}"), seen
        finally:
            server.shutdown()


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
