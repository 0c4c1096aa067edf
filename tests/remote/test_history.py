"""Queries about history on a replica, whose store also holds another site."""

import csv
import re
from collections import Counter
from datetime import UTC, datetime

import pytest

from cdc_ld.settings import Settings
from cdc_ld.sparql import forward
from cdc_ld.sparql.evaluate import evaluated
from cdc_ld.sparql.forward import forwarded
from cdc_ld.sparql.query import Query, QueryError
from cdc_ld.store.folder import DataFolder
from tests.remote.corrections import corrected_site, time_of, versions
from tests.remote.support import ask, proxy_to
from tests.support import BASE, ROOT
from tests.web.reading import client_for, command

pytestmark = pytest.mark.slow

OCCUPIED, RECORD = "schema:cvdNumBedsOcc", "/hospitals/1/records/2020-05-20"
AS_KNOWN = re.findall(r"```sparql\n([^`]*GRAPH[^`]*)```", (ROOT / "docs/history.md").read_text())[0]
THEIRS = f"{BASE}/submissions/other/submissions/2#archive"
"""An archive of another site, whose base URL starts like this site's archives."""


def add_another_site(remote):
    hospital = f"<{BASE}/hospitals/1> a <http://schema.org/Hospital> ; <http://schema.org/name> 'X'"
    record = f"<{BASE}{RECORD}> a <urn:Record> ; <http://schema.org/cvdNumBedsOcc> 7777"
    remote.update(f"INSERT DATA {{ GRAPH <{THEIRS}> {{ {hospital} . {record} }} }}")


def archive(number):
    return f"{BASE}/submissions/{number}#archive"


def test_a_replica_over_virtuoso_answers_after_5000_corrections(new_virtuoso, replica, tmp_path):
    for corrections in (600, 5000):  # a first load, and then a catch-up
        (folder := tmp_path / str(corrections)).mkdir()
        site = corrected_site(folder, corrections)
        with proxy_to(new_virtuoso.url) as (url, seen):
            command(site.path, "mirror", url, "--graph-store", f"{url}-graph-crud")
        assert len(seen) < corrections / 10
    assert not [text for text in seen if "DROP" in text]
    add_another_site(new_virtuoso)
    every = versions(5000)
    old = [v for v in every if v.ended_by]
    now = {v.path: v.occupied for v in every if not v.ended_by}
    known = datetime(2020, 6, 15, 23, 59, 59, tzinfo=UTC)
    then = [v for v in every if time_of(v.submission) <= known < time_of(v.ended_by or 9999)]
    assert (len({v.ended_by for v in old}), len(then)) == (5000, 100)
    in_archives = f"GRAPH ?g {{ ?r {OCCUPIED} ?old }}"
    most = {path: max((v.occupied for v in old if v.path == path), default="") for path in now}
    from_named = f"FROM NAMED <{archive(92)}> FROM NAMED <{archive(5001)}>"
    answers = {
        AS_KNOWN: [(v.id, v.day, v.occupied) for v in then],
        f"SELECT ?g ?old {{ {in_archives} }}": [(archive(v.ended_by), v.occupied) for v in old],
        f"SELECT ?n {{ GRAPH <{archive(4321)}> {{ ?r {OCCUPIED} ?n }} }}": [
            (v.occupied,) for v in old if v.ended_by == 4321
        ],
        f"SELECT ?old {from_named} {{ {in_archives} }}": [
            (v.occupied,) for v in old if v.ended_by in (92, 5001)
        ],
        f"SELECT ?r {{ ?r {OCCUPIED} ?n FILTER NOT EXISTS {{ {in_archives} }} }}": [
            (BASE + path,) for path in now if most[path] == ""
        ],
        f"""SELECT ?r ?most {{ ?r {OCCUPIED} ?n
            OPTIONAL {{ SELECT ?r (MAX(?old) AS ?most) {{ {in_archives} }} GROUP BY ?r }} }}""": [
            (BASE + path, most[path]) for path in now
        ],
    }
    with replica(new_virtuoso.url) as copy, client_for(site.path) as own:
        for query, expected in answers.items():
            answer = ask(copy, query)
            assert answer.status_code == 200, (query, answer.text)
            rows = Counter(map(tuple, csv.reader(answer.text.splitlines()[1:])))
            assert rows == Counter(tuple(map(str, row)) for row in expected), query
        for path in (RECORD, "/submissions/4321/changed.txt", "/fhir/Location/1"):
            page = copy.get(path, headers={"Accept": "text/html, */*;q=0.1"})
            theirs = own.get(path, headers={"Accept": "text/html, */*;q=0.1"})
            assert (page.status_code, page.text) == (200, theirs.text), path


QUERIES = [
    "SELECT * { GRAPH ?g { ?s ?p ?o } }",
    "SELECT * { GRAPH ?g { } }",
    f"SELECT * {{ GRAPH <{BASE}/#mirror> {{ ?s ?p ?o }} }}",
    f"SELECT * {{ GRAPH ?g {{ ?s ?p ?o }} FILTER(?g IN (<{BASE}/#mirror>, <{archive(3)}>)) }}",
    f"SELECT * {{ VALUES ?g {{ <{BASE}/#dataset> <{THEIRS}> }} GRAPH ?g {{ ?s ?p ?o }} }}",
    "ASK { FILTER EXISTS { GRAPH ?g { ?s cap:mirrorState ?o } } }",
    f"ASK {{ GRAPH <{archive(1)}> {{ }} }}",
    f"SELECT * {{ ?r {OCCUPIED} ?n BIND(EXISTS {{ GRAPH ?g {{ ?r {OCCUPIED} ?old }} }} AS ?e) }}",
    f"""SELECT * {{ ?r {OCCUPIED} ?n
        OPTIONAL {{ GRAPH ?g {{ ?r {OCCUPIED} ?o }} FILTER(?o < ?n) }} }}""",
    f"SELECT * {{ ?r {OCCUPIED} ?n MINUS {{ GRAPH ?g {{ ?r schema:cvdFacilityId '1' }} }} }}",
    "SELECT * { GRAPH ?g { SELECT (COUNT(*) AS ?n) { ?r schema:cvdFacilityId '2' } } }",
    f"SELECT * {{ GRAPH ?g {{ ?h schema:healthcareReportingData/{OCCUPIED} ?o }} }}",
    f"SELECT * {{ GRAPH ?g {{ <{RECORD}> cap:submission* ?o }} }}",
    f"SELECT * {{ GRAPH ?g {{ ?r a ?t }} {{ VALUES ?g {{ <{archive(5)}> }} }} UNION {{}} }}",
    f"SELECT * FROM <{archive(2)}> FROM <{archive(3)}> {{ ?s ?p ?o }}",
    f"SELECT * FROM <{archive(2)}> {{ ?s ?p ?o }}",
    f"SELECT * FROM <{archive(2)}> FROM NAMED <{archive(3)}> {{ ?s a ?t GRAPH ?g {{ ?r a ?t }} }}",
    "DESCRIBE ?r { GRAPH ?g { ?r schema:cvdFacilityId '2' } }",
    Query(
        "SELECT * { GRAPH ?g { ?s ?p ?o } }",
        named_graphs=(THEIRS, f"{BASE}/#mirror", *map(archive, range(5, 200))),
    ),
]


@pytest.fixture(scope="module")
def corrected(tmp_path_factory):
    return DataFolder(corrected_site(tmp_path_factory.mktemp("corrected"), 12).path)


def answer_of(evaluation):
    with evaluation as done:
        is_table = hasattr(done.result, "__iter__")
        return Counter(map(tuple, done.result)) if is_table else bool(done.result)


def test_graph_queries_have_the_main_servers_answers(virtuoso, corrected):
    command(corrected.path, "mirror", virtuoso.url)
    add_another_site(virtuoso)
    snapshot, settings = corrected.current(), Settings(endpoint=virtuoso.url)
    for query in (each if isinstance(each, Query) else Query(each) for each in QUERIES):
        expected = answer_of(evaluated(snapshot, query, settings))
        assert answer_of(forwarded(snapshot.iris, query, settings)) == expected, query.text


def test_on_a_large_site_only_the_simple_forms_are_answered(virtuoso, corrected, monkeypatch):
    for limit in ("_MAX_TRIPLES", "_MAX_TRIPLES_OF_UNION"):
        monkeypatch.setattr(forward, limit, 50)
    command(corrected.path, "mirror", virtuoso.url)
    add_another_site(virtuoso)
    site_iris, settings = corrected.current().iris, Settings(endpoint=virtuoso.url)
    query = Query(AS_KNOWN.replace("2020-06-15T23:59:59Z", time_of(6).isoformat()))
    rows = answer_of(forwarded(site_iris, query, settings))
    assert sorted(tuple(term.value for term in row) for row in rows.elements()) == sorted(
        (v.id, v.day, str(v.occupied)) for v in versions(5) if not v.ended_by
    )
    optional = Query(f"SELECT * {{ ?r {OCCUPIED} ?n OPTIONAL {{ GRAPH ?g {{ ?r a ?t }} }} }}")
    with pytest.raises(QueryError, match=r"112 triples.*main server") as refusal:
        answer_of(forwarded(site_iris, optional, settings))
    assert refusal.value.refusal == 422
