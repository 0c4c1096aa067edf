"""The W3C's SPARQL 1.1 Protocol tests, driven from their manifest."""

from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pyoxigraph as ox
import pytest
import rdflib
import requests
from rdflib import RDFS, Namespace

from cdc_ld.model.dates import utc_now
from cdc_ld.store.folder import DataFolder
from tests.support import BASE, serving

MF = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
HT = Namespace("http://www.w3.org/2011/http#")
CNT = Namespace("http://www.w3.org/2011/content#")
UT = Namespace("http://www.w3.org/2009/sparql/tests/test-update#")
RESULTS = {"application/sparql-results+json", "application/sparql-results+xml"}
MEDIA_TYPES = {
    "boolean": RESULTS,
    "tabular": RESULTS | {"text/csv", "text/tab-separated-values"},
    "RDF": {"text/turtle", "application/rdf+xml", "application/n-triples"},
}


@pytest.fixture(scope="module")
def manifest(shared):
    return rdflib.Graph().parse((shared / "data/w3c-protocol/manifest.ttl").resolve())


@pytest.fixture(scope="module")
def url(manifest, tmp_path_factory):
    def load(store, draft):
        for data, file in manifest.subject_objects(UT.graph):
            name = ox.NamedNode(str(manifest.value(data, RDFS.label)))
            store.load(path=Path(url2pathname(urlsplit(file).path)), to_graph=name)

    folder = DataFolder(tmp_path_factory.mktemp("w3c"))
    folder.create(BASE)
    with folder.writing():
        folder.advance(1, BASE, utc_now(), change=load)
    with serving(folder.path, query_workers=1) as server:
        yield server.url


def entries(manifest, *starts):
    listed = manifest.items(next(manifest.objects(None, MF.entries)))
    return [entry for entry in listed if entry.fragment.startswith(starts)]


def steps(manifest, entry):
    return list(manifest.items(manifest.value(manifest.value(entry, MF.action), HT.requests)))


def send(manifest, url, step):
    value = manifest.value
    headers = {
        str(value(header, HT.fieldName)): str(value(header, HT.fieldValue))
        for listed in manifest.objects(step, HT.headers)
        for header in manifest.items(listed)
    }
    body = value(step, HT.body)
    data = body and str(value(body, CNT.chars)).encode(str(value(body, CNT.characterEncoding)))
    address = url + str(value(step, HT.absolutePath))
    return requests.request(str(value(step, HT.methodName)), address, headers=headers, data=data)


def test_all_twenty_query_tests_pass(manifest, url):
    tests = entries(manifest, "query_", "bad_query_", "bad_multiple_queries")
    assert len(tests) == 20
    for entry in tests:
        (step,) = steps(manifest, entry)
        response, expected = send(manifest, url, step), manifest.value(step, HT.resp)
        statuses = {status.fragment for status in manifest.objects(expected, MF.expectedStatus)}
        assert f"StatusCode{response.status_code // 100}xx" in statuses, entry
        if (form := manifest.value(expected, MF.expectedFormat)) is not None:
            assert response.headers["Content-Type"].split(";")[0] in MEDIA_TYPES[str(form)], entry
        if (answer := manifest.value(expected, MF.expectedBoolean)) is not None:
            assert response.json()["boolean"] is answer.toPython(), entry


def test_every_update_test_is_refused(manifest, url):
    tests = entries(manifest, "update_", "bad_update_", "bad_multiple_updates")
    assert len(tests) == 14
    for entry in tests:
        assert send(manifest, url, steps(manifest, entry)[0]).status_code in (400, 403, 415), entry


def test_dataset_parameters_hide_the_other_graphs(url):
    one, two = (f"http://kasei.us/2009/09/sparql/data/data{n}.rdf" for n in (1, 2))

    def subjects(pattern, **dataset):
        query = f"SELECT ?s {{ {pattern} }}"
        named = {f"{kind}-graph-uri": iri for kind, iri in dataset.items()}
        results = requests.get(f"{url}/sparql", {"query": query, **named}).json()["results"]
        return [row["s"]["value"] for row in results["bindings"]]

    assert subjects("?s ?p ?o") == []
    assert subjects("?s ?p ?o", default=one) == [one]
    assert subjects("GRAPH ?g { ?s ?p ?o }", default=one) == []
    assert subjects("GRAPH ?g { ?s ?p ?o }", default=one, named=two) == [two]
