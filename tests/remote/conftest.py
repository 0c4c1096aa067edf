from contextlib import contextmanager
from dataclasses import dataclass

import pytest
import requests
from pyoxigraph import Quad, QueryResultsFormat, Store, parse_query_results

from cdc_ld import http_client
from cdc_ld.remote import source
from cdc_ld.web.app import build_app
from tests import stores

ROW_LIMIT = 10_000  # as in the virtuoso.ini that Virtuoso ships


@dataclass
class Remote:
    url: str
    update_url: str
    graph_store: str

    def update(self, text):
        requests.post(self.update_url, {"update": text}, timeout=60).raise_for_status()

    def select(self, query):
        accept = {"Accept": "application/sparql-results+json"}
        answer = requests.post(self.url, {"query": query}, headers=accept, timeout=60)
        answer.raise_for_status()
        assert "X-SPARQL-MaxRows" not in answer.headers
        return [tuple(row) for row in parse_query_results(answer.content, QueryResultsFormat.JSON)]

    def graphs(self):
        """Return the names of the graphs, except Virtuoso's built-in ones."""
        found = self.select("SELECT DISTINCT ?g { GRAPH ?g { ?s ?p ?o } }")
        return [g for (g,) in found if "localhost:8000" in g.value or "example.org" in g.value]

    def quads(self):
        """Return every quad, read through Oxigraph so that equal values have equal literals."""
        store = Store()
        for graph in self.graphs():
            triples = self.select(f"SELECT ?s ?p ?o {{ GRAPH {graph} {{ ?s ?p ?o }} }}")
            store.extend(Quad(*triple, graph) for triple in triples)
        return set(store)

    def clear(self):
        if graphs := self.graphs():
            self.update(" ; ".join(f"CLEAR GRAPH {graph}" for graph in graphs))


@contextmanager
def started_virtuoso(folder):
    with stores.virtuoso(folder, 40_000, ROW_LIMIT) as server:
        server.allow_updates()
        yield Remote(server.url, server.url, f"{server.url}-graph-crud")


@pytest.fixture(scope="session")
def virtuoso_server(tmp_path_factory):
    with started_virtuoso(tmp_path_factory.mktemp("virtuoso")) as server:
        yield server


@pytest.fixture
def new_virtuoso(tmp_path):
    """Return a Virtuoso of the test's own, for a test with much data.

    A server that has held other tests' small graphs runs some large queries over ten times slower.
    """
    with started_virtuoso(tmp_path) as server:
        yield server


@pytest.fixture(scope="session")
def oxigraph_server(tmp_path_factory):
    with stores.oxigraph(tmp_path_factory.mktemp("oxigraph"), "serve") as url:
        yield Remote(url, url.replace("/query", "/update"), url.replace("/query", "/store"))


@pytest.fixture(params=["virtuoso", "oxigraph"])
def remote(request):
    """Return an empty store. The test runs once with Virtuoso and once with Oxigraph."""
    server = request.getfixturevalue(f"{request.param}_server")
    server.clear()
    return server


@pytest.fixture
def virtuoso(virtuoso_server):
    virtuoso_server.clear()
    return virtuoso_server


@pytest.fixture
def oxigraph(oxigraph_server):
    oxigraph_server.clear()
    return oxigraph_server


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(http_client, "RETRY_PAUSES", (0, 0))


@pytest.fixture
def replica(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "_MAX_WAIT_SECONDS", 0)

    @contextmanager
    def client(url, **settings):
        app = build_app(tmp_path / "absent", {"endpoint": url, **settings})
        try:
            yield app.test_client()
        finally:
            app.extensions["cdc-ld"].pool.close()
        assert not (tmp_path / "absent").exists()

    return client
