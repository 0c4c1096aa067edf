"""A data folder as format 1 left it opens whole. The archive is never made again.

It holds the folder, and beside it all its quads as N-Quads. Its hospitals are invented.
`test_format_1_extras.py` covers the site's own files, a pending upload, a backup and a mirror.
"""

import hashlib
import json
import tarfile
from decimal import Decimal
from pathlib import Path

import pytest
import rdflib

from cdc_ld import Site
from cdc_ld.model.vocabulary import PREFIXES
from tests.support import record, rows
from tests.web.reading import HTML, client_for, command

ARCHIVE = Path(__file__).with_name("format-1.tar.gz")
SHA256 = "1133974f9c97859156b27598e7cf27654c6a95868c343d65b27535daae9235a6"
BASE = "https://example.org/capacity"
KEPT_TOKEN = "cdcld_4bf876b0_254246af6bc531c8dff26776daa5377f0d17fa6f7a4e4dd0258649f174f69560"
REVOKED_TOKEN = "cdcld_46263974_ee197a48a322b4c0be7a8f354dcf37efbcf40c9d60af554ed5eeea574c906bae"
CORRECTED = "/hospitals/1/records/2020-05-29"


@pytest.fixture
def frozen(tmp_path):
    assert hashlib.sha256(ARCHIVE.read_bytes()).hexdigest() == SHA256
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(tmp_path, filter="data")
    return Site(tmp_path / "format-1")


def test_every_quad_is_there_and_valid(frozen, tmp_path):
    dumped = rdflib.Dataset().parse(tmp_path / "format-1.nq")
    default = rdflib.graph.DATASET_DEFAULT_GRAPH_ID
    expected = {(s, p, o, None if g == default else g) for s, p, o, g in dumped.quads()}
    found = frozen.query("SELECT ?s ?p ?o ?g { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }")
    assert set(map(tuple, found)) == expected
    assert "0 errors" in command(frozen.path, "check").output


def test_the_graph_answers_until_a_submission_renews_the_old_tables(frozen, table):
    totals = """SELECT ?name (SUM(?n) AS ?total) {
      ?h a schema:Hospital ; schema:name ?name ; schema:healthcareReportingData ?r .
      ?r schema:cvdNumBedsOcc ?n ; cap:submission/cap:action ?action
    } GROUP BY ?name"""
    history = "SELECT ?r ?n { GRAPH ?g { ?r schema:cvdNumBedsOcc ?n } }"
    dump = rdflib.Dataset().parse(frozen.path.with_suffix(".nq"))
    for text in (totals, history):
        expected = set(map(tuple, dump.query(text, initNs=PREFIXES)))
        result = frozen.query(text)
        assert (set(map(tuple, result)), result.engine) == (expected, "oxigraph") and expected
    frozen.publish(table(record("new")))
    result = frozen.query(history)
    assert (set(map(tuple, result)), result.engine) == (expected, "duckdb")


def test_every_kind_of_report_has_its_figures_and_its_page(frozen):
    assert rows(frozen, "SELECT (SUM(?o) AS ?n) { ?r schema:cvdNumBedsOcc ?o }") == [
        (28 + 28 + 101 + 29 + 29 + 8 + 152,)
    ]
    assert rows(frozen, "SELECT (AVG(?m) AS ?n) { ?w cap:meanNumBedsOcc ?m }") == [
        (Decimal("60.3"),)
    ]
    reports = rows(
        frozen, "SELECT ?r ?c { ?h cap:report|schema:healthcareReportingData ?r . ?r a ?c }"
    )
    assert {kind.replace("#", "/").rpartition("/")[2] for _, kind in reports} == {
        *("CDCPMDRecord", "WeeklySummary", "MeasureReport", "StatusReport", "BedCensus")
    }
    with client_for(frozen.path) as client:
        paths = ["/", "/status", *(iri.removeprefix(BASE) for iri, _ in reports)]
        assert {client.get(path, headers=HTML).status_code for path in paths} == {200}


def test_its_history_and_its_release_are_there(frozen):
    query = f"SELECT ?o {{ <{BASE}{CORRECTED}> schema:cvdNumBedsOcc ?o }}"
    release = "before-the-correction"
    with client_for(frozen.path) as client:
        assert "<del>29</del> → <ins>101</ins>" in client.get(CORRECTED, headers=HTML).text
        assert client.get("/hospitals/2/records/2020-05-28").status_code == 410
        then = client.post("/sparql", data={"query": query, "release": release, "format": "csv"})
        assert then.text.split() == ["o", "29"]
        assert len(client.get(f"/releases/{release}/checksums.txt").text.splitlines()) == 6


def test_its_release_serves_the_bytes_that_were_released(frozen):
    about = json.loads((frozen.path / "releases/before-the-correction/release.json").read_text())
    with client_for(frozen.path) as client:
        for file in about["files"]:
            with client.get(f"/releases/before-the-correction/{file['name']}") as response:
                assert hashlib.sha256(response.data).hexdigest() == file["sha256"]


def test_every_submission_has_its_page_and_a_withdrawal_keeps_its_reason(frozen):
    with client_for(frozen.path) as client:
        pages = [client.get(f"/submissions/{number}", headers=HTML) for number in range(1, 11)]
        gone = client.get("/hospitals/2/records/2020-05-28", headers=HTML)
    assert {page.status_code for page in pages} == {200}
    assert "Sent for the wrong day" in gone.text


def test_its_tokens_keep_their_rights_and_it_takes_new_data(frozen, table):
    def submit(token, hospital):
        body = table(record(hospital, "2020-05-30", numBedsOcc=1)).read_text()
        headers = {"Authorization": f"Bearer {token}"}
        return client.post("/submissions", data=body, headers=headers).status_code

    with client_for(frozen.path) as client:
        assert submit(REVOKED_TOKEN, "1") == 401
        assert submit(KEPT_TOKEN, "2") == 403
        assert submit(KEPT_TOKEN, "ccn-990002") == 201
        assert client.get("/hospitals/1/records/2020-05-30").status_code == 200
    assert "0 errors" in command(frozen.path, "check").output
