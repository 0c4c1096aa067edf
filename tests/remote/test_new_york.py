"""Two replicas on Virtuoso, compared with the main server over real sockets."""

import shutil
import subprocess
from collections import Counter
from decimal import Decimal

import pytest
import requests

from cdc_ld import Site
from tests.remote.support import eventually
from tests.support import COMMAND, environment, record, rows, serving
from tests.web.reading import command

pytestmark = pytest.mark.slow

SUMS = """SELECT ?day (SUM(?n) AS ?total) {
  ?r schema:cvdCollectionDate ?day ; schema:cvdNumC19HospPats ?n } GROUP BY ?day"""
RECORDS = "SELECT (COUNT(*) AS ?n) { GRAPH ?g { ?r a <http://schema.org/CDCPMDRecord> } }"


def ask(server, query):
    return requests.post(f"{server.url}/sparql", {"query": query}, timeout=60)


def answer(server, query):
    """Stores differ in how many places of a quotient they keep."""

    def value(term):
        is_decimal = term.get("datatype", "").endswith("#decimal")
        return round(Decimal(term["value"]), 6) if is_decimal else term["value"]

    response = ask(server, query)
    assert response.status_code == 200, (query, response.text)
    bindings = response.json()["results"]["bindings"]
    return Counter(frozenset((name, value(t)) for name, t in row.items()) for row in bindings)


def test_two_replicas_agree_with_the_site_through_a_kill_a_correction_and_a_withdrawal(
    nyc, shared, new_virtuoso, table, tmp_path
):
    virtuoso = new_virtuoso
    site = Site(shutil.copytree(nyc.path, tmp_path / "site"))
    mirror = ["mirror", virtuoso.url, "--graph-store", virtuoso.graph_store]
    [(id,)] = rows(site, "SELECT (MIN(?id) AS ?first) { ?r schema:cvdFacilityId ?id }")
    days = [f"/hospitals/{id}/records/2020-04-{day}" for day in (10, 11, 12)]
    paths = ["/index", f"/hospitals/{id}", *days, "/submissions/1"]
    queries = [SUMS, *(path.read_text() for path in sorted((shared / "queries").glob("*.rq")))]

    def assert_agreement():
        for path in paths:
            theirs, *ours = (requests.get(f"{s.url}{path}.jsonld", timeout=60) for s in servers)
            assert [(a.status_code, a.text) for a in ours] == [
                (theirs.status_code, theirs.text)
            ] * 2
        for query in queries:
            assert [answer(replica, query) for replica in servers[1:]] == [
                answer(own, query)
            ] * 2, query

    with (
        serving(site.path) as own,
        serving(None, "--endpoint", virtuoso.url) as first,
        serving(None, "--endpoint", virtuoso.url) as second,
    ):
        servers = [own, first, second]
        with subprocess.Popen([*COMMAND, *mirror, "--data", site.path], env=environment()) as run:
            eventually(lambda: int(virtuoso.select(RECORDS)[0][0].value) > 9_000)
            run.kill()
        assert int(virtuoso.select(RECORDS)[0][0].value) < 18_469
        assert ask(first, SUMS).status_code == 503
        command(site.path, *mirror)
        assert_agreement()
        for path in ("/sitemap.xml", "/hospitals?sort=icu", f"/hospitals/{id}.csv", "/status"):
            assert requests.get(first.url + path).text == requests.get(own.url + path).text
        assert frozenset({"day": "2020-04-10", "total": "9784"}.items()) in answer(first, SUMS)

        site.publish(table(record(id, "2020-04-10", 5000, numC19HospPats=4000)))
        command(site.path, *mirror)
        assert_agreement()
        assert requests.get(f"{second.url}{days[0]}.jsonld").json()["cvdNumC19HospPats"] == 4000

        command(site.path, "withdraw", id, "2020-04-11")
        command(site.path, *mirror)
        assert_agreement()
        assert requests.get(second.url + days[1]).status_code == 410

    # With `timeout`, Virtuoso answers 200 with whatever it has counted so far.
    with serving(None, "--endpoint", f"{virtuoso.url}?timeout=1000") as hurried:
        pairs = "?a schema:cvdNumBeds ?x . ?b schema:cvdNumBedsOcc ?y FILTER(STR(?a) < STR(?b))"
        refusal = ask(hurried, f"SELECT (COUNT(*) AS ?n) {{ {pairs} }}")
        assert refusal.status_code == 422 and "time limit" in refusal.text
