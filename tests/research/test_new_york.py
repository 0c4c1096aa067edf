"""The research queries on New York City's data, against answers computed from the CSV files."""

from dataclasses import replace

import pytest

from tests.research.answers import graph, hospitals, records, totals
from tests.research.answers.support import between
from tests.research.data import DIRECTORY, read_data
from tests.research.site import build_plain_site, build_site
from tests.research.terms import answer_of, assert_same_rows
from tests.sparql.support import client_of, get
from tests.support import ROOT

pytestmark = pytest.mark.slow
QUERIES = {
    file.stem: file.read_text(encoding="utf-8")
    for file in sorted((ROOT / "benchmarks/sparql/research").glob("*.rq"))
}
ACCEPT = {"Accept": "application/sparql-results+json, application/n-triples"}
ENGINES = ["duckdb", "oxigraph"]
SELF_JOINS = ["latest-not-exists", "rolling-mean-hospital"]
"""On all 420 days these take Oxigraph minutes, so it answers them on an excerpt."""
CASES = [(e, name) for e in ENGINES for name in QUERIES if e == "duckdb" or name not in SELF_JOINS]


@pytest.fixture(scope="module")
def data(shared):
    return read_data(shared)


@pytest.fixture(scope="module")
def built(shared, data, tmp_path_factory):
    return build_site(tmp_path_factory.mktemp("research"), shared, data)


@pytest.fixture(scope="module")
def triples(data, built):
    _, submissions = built
    return graph.default_graph(data, submissions)


@pytest.fixture(scope="module")
def clients(built):
    """A client for each engine."""
    site, _ = built
    with (
        client_of(site, columnar=True, query_timeout=120) as duckdb,
        client_of(site, columnar=False, query_timeout=120) as oxigraph,
    ):
        yield {"duckdb": duckdb, "oxigraph": oxigraph}


def expected(query, data, triples=None):
    name = query.replace("-", "_")
    for module, source in [(totals, data), (hospitals, data), (records, data), (graph, triples)]:
        if hasattr(module, name):
            return getattr(module, name)(source)
    raise AssertionError(f"tests/research/answers has no function called {name}")


def assert_answer(client, engine, query, rows):
    assert rows, "an empty answer would prove little"
    response = get(client, query, ACCEPT)
    assert response.status_code == 200, response.text
    assert_same_rows(answer_of(response), rows)
    assert response.headers["Cdc-Ld-Engine"] == engine


def test_all_research_queries_are_found():
    assert len(QUERIES) == 35


@pytest.mark.parametrize(("engine", "name"), CASES)
def test_a_research_query_gives_the_answer_computed_from_the_files(
    clients, data, triples, engine, name
):
    assert_answer(clients[engine], engine, QUERIES[name], expected(name, data, triples))


@pytest.mark.parametrize("name", SELF_JOINS)
def test_oxigraph_answers_a_self_join_on_an_excerpt_of_the_days(data, tmp_path, name):
    spring = between(data.records, "2020-04-23", "2020-05-16")
    last_days = between(data.records, "2021-05-18", "2021-05-19")
    excerpt = replace(data, records=sorted(spring + last_days, key=lambda r: (r.id, r.day)))
    site = build_plain_site(tmp_path, excerpt.records)
    with client_of(site, columnar=False, query_timeout=120) as client:
        assert_answer(client, "oxigraph", QUERIES[name], expected(name, excerpt))


@pytest.mark.parametrize("engine", ENGINES)
def test_as_of_an_earlier_time_corrected_and_withdrawn_records_count_as_first_sent(
    clients, data, built, engine
):
    _, submissions = built
    known = submissions.ended[DIRECTORY].isoformat()
    query = QUERIES["as-of"].replace("2030-01-01T00:00:00Z", known)
    rows = totals.occupied_by_day(data.original)
    assert rows != totals.as_of(data)
    assert_answer(clients[engine], engine, query, rows)
