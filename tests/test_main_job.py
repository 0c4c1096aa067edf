"""The main job, from the command line to other people's clients.

It is done with an invented file, and with New York City's real one if the public data is there.
"""

import csv
import json
import re
import subprocess
from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import extruct
import pytest
import requests
from pyld import jsonld
from rdflib import Graph, Literal, URIRef
from SPARQLWrapper import JSON, SPARQLWrapper

from cdc_ld import Site
from tests.support import BASE, COMMAND, environment, record, rows, serving, write_csv


@dataclass(frozen=True)
class Dataset:
    """A file of daily records, a site that has its valid rows, and facts about the file."""

    file: Path
    site: Site
    bad_rows: list[int]
    records: int
    hospitals: int
    peak: tuple[str, int]
    """The day with the most COVID-19 patients, and their number."""
    hospital: str
    beds: int
    """The beds of `hospital` on 2020-03-26."""

    @property
    def record(self):
        return f"{self.hospital}/records/2020-03-26"


def new_york_city(request):
    file = request.getfixturevalue("shared") / "data/new-york/nyc-daily-2020-2021.csv"
    bad_rows = [247, 291, 369, 379, 467, 511, 555, 707, 863, 1077, 10615]
    site, bellevue = request.getfixturevalue("nyc"), "/hospitals/nypfi-1438"
    return Dataset(file, site, bad_rows, 18469, 44, ("2020-04-10", 9784), bellevue, 912)


def invented(request):
    """Hospitals 1 to 5 on each day of March. Their patients rise by the day until the 20th."""
    table = [
        record(n, f"3/{day}/2020", 100 * n, numBedsOcc=100, numC19HospPats=n * (20 - abs(20 - day)))
        for day in range(1, 32)
        for n in range(1, 6)
    ]
    table[0]["numBedsOcc"], table[40]["numBeds"] = 101, "n/a?"
    folder = request.getfixturevalue("tmp_path_factory").mktemp("invented")
    file, site = write_csv(folder / "march.csv", table), Site(folder / "site")
    site.publish(file, skip_invalid=True)
    peak = ("2020-03-20", 20 * (1 + 2 + 3 + 4 + 5))
    return Dataset(file, site, [2, 42], 31 * 5 - 2, 5, peak, "/hospitals/3", 300)


@pytest.fixture(
    scope="module", params=[invented, pytest.param(new_york_city, marks=pytest.mark.slow)]
)
def data(request):
    return request.param(request)


@pytest.fixture(scope="module")
def server(data):
    with serving(data.site.path) as server:
        yield server


def test_the_bad_rows_are_named_and_nothing_is_published(cli, site, data):
    result = cli("import", data.file)
    assert result.exit_code == 1
    named = re.findall(r"^error: .*csv row (\d+):", result.stderr, re.MULTILINE)
    assert list(map(int, named)) == data.bad_rows
    assert rows(site, "SELECT ?s { ?s ?p ?o }") == []


def test_the_rest_is_published_and_a_second_run_changes_nothing(data, cli):
    query = """SELECT (COUNT(?r) AS ?records) (COUNT(DISTINCT ?h) AS ?hospitals) {
        ?h a schema:Hospital ; schema:healthcareReportingData ?r }"""
    assert rows(data.site, query) == [(data.records, data.hospitals)]
    result = cli("import", data.file, "--data", data.site.path, "--skip-invalid")
    assert result.exit_code == 0
    counts = f"{data.records:,} unchanged, {len(data.bad_rows)} refused"
    assert result.stdout == f"No change: 0 added, 0 replaced, {counts}.\n"


def test_sparqlwrapper_finds_the_peak_and_every_days_sum(server, data):
    client = SPARQLWrapper(f"{server.url}/sparql", returnFormat=JSON)
    client.setQuery("""PREFIX schema: <http://schema.org/>
        SELECT ?day (SUM(?n) AS ?total) {
            ?r schema:cvdCollectionDate ?day ; schema:cvdNumC19HospPats ?n
        } GROUP BY ?day ORDER BY DESC(?total)""")
    with client.query().response as response:
        bindings = json.load(response)["results"]["bindings"]
    sums = [(row["day"]["value"], int(row["total"]["value"])) for row in bindings]
    assert sums[0] == data.peak

    expected = Counter()
    with data.file.open(encoding="utf-8", newline="") as stream:
        for number, row in enumerate(csv.DictReader(stream), 2):
            if number not in data.bad_rows and row["numC19HospPats"]:
                day = datetime.strptime(row["collectionDate"], "%m/%d/%Y").date()
                expected[day.isoformat()] += int(row["numC19HospPats"])
    assert dict(sums) == dict(expected)


def no_fetching(url, options):
    raise AssertionError(f"{url} would be fetched")


def test_a_records_page_embeds_the_triples_of_its_turtle(server, data):
    page = requests.get(server.url + data.record, headers={"Accept": "text/html"}).text
    [embedded] = extruct.extract(page, syntaxes=["json-ld"])["json-ld"]
    turtle = requests.get(server.url + data.record, headers={"Accept": "text/turtle"}).text
    expected = set(Graph().parse(data=turtle, format="turtle"))
    beds = (URIRef(BASE + data.record), URIRef("http://schema.org/cvdNumBeds"), Literal(data.beds))
    assert beds in expected and embedded["cvdNumBeds"] == data.beds

    options = {"format": "application/n-quads", "documentLoader": no_fetching}
    assert set(Graph().parse(data=jsonld.to_rdf(embedded, options), format="nt")) == expected
    assert set(Graph().parse(data=json.dumps(embedded), format="json-ld")) == expected


def test_a_crawled_record_imports_into_another_site(server, data, site, tmp_path):
    (tmp_path / "r.jsonld").write_bytes(requests.get(f"{server.url}{data.record}.jsonld").content)
    site.publish(tmp_path / "r.jsonld")
    query = "SELECT ?r ?n { ?h schema:healthcareReportingData ?r . ?r schema:cvdNumBeds ?n }"
    assert rows(site, query) == [(BASE + data.record, data.beds)]


@pytest.mark.parametrize("is_home", [True, False])
def test_the_home_and_hospital_pages_embed_json_ld_and_negotiate(server, data, is_home):
    path = "/" if is_home else data.hospital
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
