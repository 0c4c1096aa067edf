"""New York City's real file, from the command line to other people's clients."""

import csv
import json
import re
import subprocess
from collections import Counter
from datetime import datetime

import extruct
import pytest
import requests
from pyld import jsonld
from rdflib import Graph, Literal, URIRef
from SPARQLWrapper import JSON, SPARQLWrapper

from tests.support import BASE, COMMAND, environment, record, rows, serving

NYC = "data/new-york/nyc-daily-2020-2021.csv"
BAD_ROWS = [247, 291, 369, 379, 467, 511, 555, 707, 863, 1077, 10615]
BELLEVUE = "/hospitals/nypfi-1438"
RECORD = f"{BELLEVUE}/records/2020-03-26"


@pytest.fixture(scope="module")
def server(nyc):
    with serving(nyc.path) as server:
        yield server


def test_the_bad_rows_are_named_and_nothing_is_published(cli, site, shared):
    result = cli("import", shared / NYC)
    assert result.exit_code == 1
    assert [int(row) for row in re.findall(r"csv row (\d+):", result.stderr)] == BAD_ROWS
    assert rows(site, "SELECT ?s { ?s ?p ?o }") == []


def test_the_rest_is_published_and_a_second_run_changes_nothing(nyc, cli, shared):
    query = """SELECT (COUNT(?r) AS ?records) (COUNT(DISTINCT ?h) AS ?hospitals) {
        ?h a schema:Hospital ; schema:healthcareReportingData ?r }"""
    assert rows(nyc, query) == [(18469, 44)]
    result = cli("import", shared / NYC, "--data", nyc.path, "--skip-invalid")
    assert result.exit_code == 0
    assert result.stdout == "No change: 0 added, 0 replaced, 18,469 unchanged, 11 refused.\n"


def test_sparqlwrapper_finds_the_peak_and_every_days_sum(server, shared):
    client = SPARQLWrapper(f"{server.url}/sparql", returnFormat=JSON)
    client.setQuery("""PREFIX schema: <http://schema.org/>
        SELECT ?day (SUM(?n) AS ?total) {
            ?r schema:cvdCollectionDate ?day ; schema:cvdNumC19HospPats ?n
        } GROUP BY ?day ORDER BY DESC(?total)""")
    with client.query().response as response:
        bindings = json.load(response)["results"]["bindings"]
    sums = [(row["day"]["value"], int(row["total"]["value"])) for row in bindings]
    assert sums[0] == ("2020-04-10", 9784)

    expected = Counter()
    with (shared / NYC).open(encoding="utf-8", newline="") as stream:
        for number, row in enumerate(csv.DictReader(stream), 2):
            if number not in BAD_ROWS and row["numC19HospPats"]:
                day = datetime.strptime(row["collectionDate"], "%m/%d/%Y").date()
                expected[day.isoformat()] += int(row["numC19HospPats"])
    assert dict(sums) == dict(expected)


def no_fetching(url, options):
    raise AssertionError(f"{url} would be fetched")


def test_a_records_page_embeds_the_triples_of_its_turtle(server):
    page = requests.get(server.url + RECORD, headers={"Accept": "text/html"}).text
    [embedded] = extruct.extract(page, syntaxes=["json-ld"])["json-ld"]
    turtle = requests.get(server.url + RECORD, headers={"Accept": "text/turtle"}).text
    expected = set(Graph().parse(data=turtle, format="turtle"))
    beds = (URIRef(BASE + RECORD), URIRef("http://schema.org/cvdNumBeds"), Literal(912))
    assert beds in expected and embedded["cvdNumBeds"] == 912

    options = {"format": "application/n-quads", "documentLoader": no_fetching}
    assert set(Graph().parse(data=jsonld.to_rdf(embedded, options), format="nt")) == expected
    assert set(Graph().parse(data=json.dumps(embedded), format="json-ld")) == expected


def test_a_crawled_record_imports_into_another_site(server, site, tmp_path):
    (tmp_path / "r.jsonld").write_bytes(requests.get(f"{server.url}{RECORD}.jsonld").content)
    site.publish(tmp_path / "r.jsonld")
    query = "SELECT ?r ?n { ?h schema:healthcareReportingData ?r . ?r schema:cvdNumBeds ?n }"
    assert rows(site, query) == [(BASE + RECORD, 912)]


@pytest.mark.parametrize("path", ["/", BELLEVUE])
def test_the_home_and_hospital_pages_embed_json_ld_and_negotiate(server, path):
    page = requests.get(server.url + path, headers={"Accept": "text/html"}).text
    [embedded] = extruct.extract(page, syntaxes=["json-ld"])["json-ld"]
    assert jsonld.to_rdf(embedded, {"documentLoader": no_fetching})["@default"]
    for media_type in ("application/ld+json", "text/turtle", "application/n-triples"):
        answer = requests.get(server.url + path, headers={"Accept": media_type})
        assert answer.headers["Content-Type"].startswith(media_type)


def test_the_endpoint_refuses_updates_and_service(server):
    endpoint = f"{server.url}/sparql"
    update = requests.post(endpoint, {"update": "CLEAR ALL"})
    service = requests.get(endpoint, {"query": f"ASK {{ SERVICE <{endpoint}> {{ ?s ?p ?o }} }}"})
    assert 400 <= update.status_code < 500 and "read-only" in update.text
    assert 400 <= service.status_code < 500 and "SERVICE" in service.text


def test_an_import_beside_the_server_shows_on_the_next_request(site, table):
    site.publish(table(record(numBeds=125)))
    query = {"query": "SELECT (SUM(?n) AS ?beds) { ?r schema:cvdNumBeds ?n }"}
    with serving(site.path) as server:

        def seen():
            total = requests.get(f"{server.url}/sparql", query, headers={"Accept": "text/csv"})
            page = requests.get(f"{server.url}/hospitals/12345/records/2020-05-29.jsonld")
            return total.text.split()[1], page.json()["cvdNumBeds"]

        assert seen() == ("125", 125)
        file = table(record(numBeds=130), record("2", numBeds=10))
        command = [*COMMAND, "import", file, "--data", site.path]
        subprocess.run(command, env=environment(), check=True, capture_output=True)
        assert seen() == ("140", 130)
