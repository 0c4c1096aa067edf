"""No query makes the server open a connection or a file."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pyoxigraph as ox
import pytest

from tests.sparql.support import cells, get

SERVICES = [
    "SELECT * { SERVICE <URL> { ?s ?p ?o } }",
    "SELECT * { sErViCe silent <URL> { ?s ?p ?o } }",
    "SELECT*{SERVICESILENT<URL>{?s?p?o}}",
    "SELECT * { SERVICE # why\n <URL> { ?s ?p ?o } }",
    "PREFIX : <URL> SELECT * { FILTER(1<2)SERVICE:x#>\n{ ?s ?p ?o } }",
    "PREFIX : <URL> PREFIX SERVICE: <urn:a> SELECT * { SERVICE:x { ?s ?p ?o } }",
    "PREFIX service: <URL> SELECT * { SERVICEservice:x { ?s ?p ?o } }",
    "BASE <URL> SELECT * { SERVICE <> { ?s ?p ?o } }",
    "SELECT * { VALUES ?u { <URL> } LATERAL { SERVICE ?u { ?s ?p ?o } } }",
    "SELECT * { OPTIONAL { ?a ?b 1SERVICE <URL> {} } SERVICE <URL> {} }",
    "ASK { FILTER EXISTS { SERVICE <URL> { ?s ?p ?o } } }",
    "SELECT (EXISTS { SERVICE <URL> {} } AS ?serqice) {}",
    "CONSTRUCT { ?s ?p ?o } { { SELECT * { SERVICE <URL> { ?s ?p ?o } } } }",
    "SELECT * { BIND('''it's''' AS ?x) SERVICE <URL> { ?s ?p ?o } } # '",
]
ESCAPED = [
    r"SELECT * { \u0053ERVICE <URL> { ?s ?p ?o } }",
    r"SELECT * { SER\U00000056ICE <URL> { ?s ?p ?o } }",
    r"SELECT * { \u005Cu0053ERVICE <URL> { ?s ?p ?o } }",
]


@pytest.fixture(scope="module")
def mock_server():
    class Handler(BaseHTTPRequestHandler):
        def handle(self):
            server.calls.append(self.client_address)
            super().handle()

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.calls, server.url = [], f"http://127.0.0.1:{server.server_port}/"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def mock(mock_server):
    mock_server.calls.clear()
    return mock_server


def test_oxigraph_alone_would_call_the_mock(mock):
    with pytest.raises((OSError, RuntimeError)):
        list(ox.Store().query(SERVICES[0].replace("URL", mock.url)))
    assert mock.calls


@pytest.mark.parametrize("query", SERVICES + ESCAPED)
def test_service_is_refused_however_it_is_written(endpoint, mock, query):
    response = get(endpoint, query.replace("URL", mock.url))
    assert (response.status_code, mock.calls) == (400, [])
    assert query in ESCAPED or "SERVICE is not allowed" in response.text


@pytest.mark.parametrize("update", ["LOAD <URL>", "load silent <URL> INTO GRAPH <urn:g>"])
def test_load_is_refused(endpoint, mock, update):
    update = update.replace("URL", mock.url)
    assert get(endpoint, update).status_code == 400
    assert endpoint.post("/sparql", data={"update": update}).status_code == 403
    assert mock.calls == []


def test_a_graph_name_is_never_fetched(endpoint, mock, tmp_path):
    file = tmp_path / "private.nt"
    file.write_text("<urn:s> <urn:p> <urn:o> .\n")
    anywhere = "{ { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }"
    for iri in (mock.url, file.as_uri()):
        for response in (
            get(endpoint, f"ASK FROM <{iri}> {anywhere}"),
            get(endpoint, f"ASK from named<{iri}> {anywhere}"),
            get(endpoint, f"ASK {{ GRAPH <{iri}> {{ ?s ?p ?o }} }}"),
            get(endpoint, f"ASK {anywhere}", **{"default-graph-uri": iri, "named-graph-uri": iri}),
        ):
            assert response.json["boolean"] is False
        assert get(endpoint, f"DESCRIBE <{iri}>", format="ntriples").text == ""
    assert mock.calls == []


@pytest.mark.parametrize(
    ("query", "value"),
    [
        ("SELECT ?service { BIND(1 AS ?service) BIND(2 AS ?serqice) }", "1"),
        ("SELECT (<urn:SERVICE> AS ?x) {}", "urn:SERVICE"),
        ('SELECT ("SERVICE <urn:a> {}" AS ?x) {}', "SERVICE <urn:a> {}"),
        ("PREFIX service: <urn:> SELECT (service:service AS ?x) {} # SERVICE", "urn:service"),
        ("SELECT (sd:Service AS ?x) {}", "http://www.w3.org/ns/sparql-service-description#Service"),
        (r'SELECT ("service \\u0041" AS ?x) {}', r"service \u0041"),
    ],
)
def test_the_word_works_in_a_variable_an_iri_or_a_string(endpoint, query, value):
    assert cells(get(endpoint, query).json) == [(value,)]


def test_another_fault_is_not_blamed_on_the_word(endpoint):
    said = get(endpoint, "SELECT ?service { ?service ?p }").text
    assert said.startswith("Syntax error at line 1")
    assert "not allowed" not in said
