"""What the endpoint answers, and how it says no."""

import csv
import io

import pytest
import rdflib

from tests.sparql.support import BED_DAYS, BEDS, HOSPITALS, NAMES, cells, client_of, get, small_site

SD = rdflib.Namespace("http://www.w3.org/ns/sparql-service-description#")


@pytest.mark.parametrize(
    ("media_type", "syntax"),
    [
        ("text/turtle", "turtle"),
        ("application/ld+json", "json-ld"),
        ("application/n-triples", "nt"),
        ("application/rdf+xml", "xml"),
    ],
)
def test_a_graph_comes_in_the_syntax_asked_for(endpoint, media_type, syntax):
    response = get(endpoint, NAMES, {"Accept": media_type})
    assert response.mimetype == media_type
    graph = rdflib.Graph().parse(data=response.text, format=syntax)
    assert set(map(str, graph.objects())) == set(HOSPITALS.values())


def test_one_accept_header_serves_every_form_of_query(endpoint):
    accept = {"Accept": "application/n-triples, text/csv;q=0.8, application/json;q=0.1"}
    assert get(endpoint, BEDS, accept).mimetype == "text/csv"
    assert get(endpoint, NAMES, accept).mimetype == "application/n-triples"
    assert "Accept" in get(endpoint, NAMES, accept).vary


def test_a_format_that_cannot_hold_the_result_is_a_406(endpoint):
    response = get(endpoint, BEDS, {"Accept": "text/turtle"})
    assert (response.status_code, "text/csv" in response.text) == (406, True)
    assert get(endpoint, "CONSTRUCT { <a> rdf:about 1 } {}", format="rdfxml").status_code == 406


def test_the_spreadsheet_format_runs_no_formula_and_csv_is_exact(endpoint):
    query = 'SELECT ("=1+1" AS ?text) (-5 AS ?number) {}'
    assert get(endpoint, query, format="csv").text == "text,number\r\n=1+1,-5\r\n"
    response = get(endpoint, query, format="spreadsheet", download=1)
    assert list(csv.reader(io.StringIO(response.text)))[1] == ["'=1+1", "-5"]
    assert response.headers["Content-Disposition"] == "attachment; filename=result.csv"


def test_other_origins_may_ask_and_may_read_errors(endpoint):
    asking = {"Origin": "https://example.org", "Access-Control-Request-Method": "POST"}
    preflight = endpoint.options("/sparql", headers=asking)
    assert "Content-Type" in preflight.headers["Access-Control-Allow-Headers"]
    for response in (preflight, endpoint.post("/sparql", data={"query": "nonsense"})):
        assert response.headers["Access-Control-Allow-Origin"] == "*"


def test_with_no_query_a_program_gets_the_service_description(endpoint):
    graph = rdflib.Graph().parse(data=endpoint.get("/sparql").text, format="turtle")
    service = graph.value(None, rdflib.RDF.type, SD.Service)
    assert str(graph.value(service, SD.endpoint)) == "http://localhost:8000/sparql"
    assert list(graph.objects(service, SD.supportedLanguage)) == [SD.SPARQL11Query]
    assert len(set(graph.objects(service, SD.resultFormat))) == 8


@pytest.mark.parametrize(
    ("prologue", "term"),
    [
        ("", "schema:cvdNumBeds"),
        ("", "<https://schema.org/cvdNumBeds>"),
        ("", r"<http\u0073://schema.org/cvdNumBeds>"),
        ("PREFIX schema: <https://schema.org/>", "schema:cvdNumBeds"),
        ("# it's a comment\nPREFIX s:<https://schema.org/>", "s:cvdNumBeds"),
        ("BASE <https://schema.org/>", "<cvdNumBeds>"),
    ],
)
def test_each_spelling_of_schema_org_gets_the_same_rows(endpoint, prologue, term):
    query = prologue + " " + BEDS.replace("<http://schema.org/cvdNumBeds>", term)
    assert cells(get(endpoint, query).json) == BED_DAYS


def test_a_less_than_sign_does_not_hide_an_https_iri(endpoint):
    query = "ASK { BIND(1 AS ?a) FILTER(0<?a&&'>'!='') ?r <https://schema.org/cvdNumBeds> 100 }"
    assert get(endpoint, query).json["boolean"] is True


@pytest.mark.parametrize("quote", ['"', "'", '"""', "'''"])
def test_strings_that_name_schema_org_are_left_alone(endpoint, quote):
    text = "see <https://schema.org/name>"
    assert cells(get(endpoint, f"SELECT ({quote}{text}{quote} AS ?x) {{}}").json) == [(text,)]


@pytest.mark.parametrize(
    ("query", "said"),
    [
        ("SELECT * {\n  ?s ?p ?o\n} LIMIT x", "line 3, column"),
        ("SELECT * {\r\n ?s nope:x ?o }", "line 2, column 11: a prefix is not declared"),
        ("SELECT * {\n<https://schema.org/a> nope:x ?o }", "line 2, column 30"),
        ("SELECT ?x (COUNT(*) AS ?n) { ?x ?y ?z }", "variable that is unbound"),
        ("# nothing", "the query is empty"),
        ("SELECT (<urn:f>(1) AS ?x) {}", "<urn:f> is not supported"),
    ],
)
def test_a_wrong_query_is_a_400_that_says_where_or_why(endpoint, query, said):
    response = get(endpoint, query)
    assert response.status_code == 400
    assert said in response.text


def test_bad_bytes_and_bad_graph_names_are_a_400(endpoint):
    assert endpoint.get("/sparql?query=ASK%7B%7D%23%FF").status_code == 400
    assert get(endpoint, "ASK {}", **{"default-graph-uri": "not an IRI"}).status_code == 400


@pytest.mark.parametrize("update", ["DROP ALL", "PREFIX a: <urn:a> DELETE WHERE { ?s ?p ?o }"])
def test_an_update_is_refused_however_it_is_sent(endpoint, update):
    for status, response in (
        (403, endpoint.post("/sparql", data={"update": update})),
        (403, endpoint.post("/sparql", data=update, content_type="application/sparql-update")),
        (400, get(endpoint, update)),
    ):
        assert (response.status_code, "read-only" in response.text) == (status, True)
    assert cells(get(endpoint, f"{BEDS} # after {update}").json) == BED_DAYS


@pytest.mark.parametrize("damage", ["cut", "garble"])
def test_a_damaged_store_is_a_5xx_that_names_no_path(tmp_path, damage):
    site = small_site(tmp_path)
    for file in site.path.glob("snapshots/*/graph/*.sst"):
        content = file.read_bytes()
        file.write_bytes(b"" if damage == "cut" else b"\xff" * 64 + content[64:])
    with client_of(site) as client:
        for accept in ("*/*", "text/html"):
            response = get(client, "SELECT * { ?s ?p ?o } LIMIT 9999", {"Accept": accept})
            assert response.status_code in (500, 503)
            assert str(tmp_path) not in response.text
