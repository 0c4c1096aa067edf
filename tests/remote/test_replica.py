import re
from collections import Counter
from datetime import date, datetime, timedelta, timezone
from types import SimpleNamespace

import pytest
import requests

from cdc_ld import Site
from cdc_ld.model.iris import SiteIris
from cdc_ld.remote import extract, source
from cdc_ld.settings import Settings, save_settings
from cdc_ld.sparql.forward import forwarded
from cdc_ld.sparql.query import Query
from tests import stores
from tests.clock import any_date_accepted
from tests.derived import DAY, derived_site
from tests.every_kind import every_kind
from tests.flagged import ICU_OVER, flagged_site
from tests.formats.have.samples import beds, document, emergency, hospital, tags
from tests.remote.support import TOTAL, ask, proxy_to
from tests.sparql.test_examples import offered
from tests.support import BASE, ROOT, free_port, record, serving
from tests.web.reading import client_for, command, graph_of

pytestmark = pytest.mark.slow

ANY = {"Accept": "text/html, */*;q=0.1"}
RECORD = "/hospitals/12345/records/2020-05-29"


def sitemap_paths(client):
    def listed(path):
        return re.findall(f"<loc>{BASE}(.*?)</loc>", client.get(path).text)

    return [path for sitemap in listed("/sitemap.xml") for path in listed(sitemap)]


def test_every_page_is_the_same_as_on_the_site_itself(remote, replica, tmp_path):
    site = every_kind(tmp_path, "--publisher", "Larkspur Health")
    command(site.path, "mirror", remote.url)
    with client_for(site.path) as own, replica(remote.url) as copy:
        paths = [
            *sitemap_paths(own),
            *("/status", "/have.xml", "/changes", "/catalog", "/.well-known/void"),
            *("/hospitals?sort=icu", "/hospitals?q=memorial", "/hospitals/1.csv", "/robots.txt"),
            *("/hospitals/2/records/2020-05-28", "/hospitals/ccn-990002", "/hospitals/99"),
            *("/fhir/MeasureReport", "/fhir/Location", "/fhir/MeasureReport?period=ge2020-06"),
            *(f"/submissions/{number}" for number in range(1, 11)),
            "/downloads/records.csv",
        ]
        for path in paths:
            with own.get(path, headers=ANY) as theirs, copy.get(path, headers=ANY) as ours:
                assert ours.status == theirs.status, path
                assert ours.text.splitlines() == theirs.text.splitlines(), path
        assert len(paths) > 40


def test_a_new_title_shows_in_the_very_next_answer(oxigraph, replica, site, cli, table):
    site.publish(table(record()))
    paths = ("/", "/catalog", "/.well-known/void", "/changes", "/fhir/metadata", RECORD)
    with replica(oxigraph.url) as copy:
        for number, path in enumerate(paths):
            save_settings(site.path, {"title": f"Edition {number}"})
            assert cli("mirror", oxigraph.url).exit_code == 0
            page = copy.get(path, headers=ANY).text
            assert set(re.findall(r"Edition (\d)", page)) == {str(number)}, path


def test_queries_give_the_same_terms_and_see_only_the_sites_graphs(remote, replica, tmp_path):
    site = every_kind(tmp_path)
    command(site.path, "mirror", remote.url)
    remote.update(
        "INSERT DATA { GRAPH <http://example.org/theirs> "
        "{ <http://example.org/r> <http://schema.org/cvdNumBeds> 7777 } }"
    )
    archive = {"default-graph-uri": f"{BASE}/submissions/7#archive"}
    with client_for(site.path) as own, replica(remote.url) as copy:
        for query, more in [
            ("SELECT * { ?s ?p ?o }", {}),
            ("SELECT * { GRAPH ?g { ?s ?p ?o } }", {}),
            ("SELECT * { GRAPH <http://example.org/theirs> { ?s ?p ?o } }", {}),
            ("SELECT * { GRAPH <http://example.org/theirs> { ?s ?p ?o } }", archive),
            (TOTAL, archive),
            ("SELECT * { ?s ?p ?o }", {"default-graph-uri": "http://example.org/theirs"}),
            (TOTAL.replace("schema:cvdNumBeds", "<https://schema.org/cvdNumBeds>"), {}),
            ("SELECT ?n { </hospitals/1> schema:name ?n }", {}),
            ("ASK { ?r schema:cvdNumBeds 125 }", {}),
            ("ASK { ?r schema:cvdNumBeds 7777 }", {}),
            ("CONSTRUCT WHERE { ?s ?p ?o }", {"format": "ntriples"}),
            (
                "SELECT (?b/2 AS ?x) ('1/2' AS ?y) { ?h cap:report/cap:meanNumBeds ?b }",
                {},
            ),
            (
                "SELECT (SUM(?o) / COUNT(*) AS ?x) (AVG(?o) AS ?y) { VALUES ?o { 1 2 } }",
                {},
            ),
            ("SELECT ?from { ?from schema:cvdNumBeds ?b FILTER(?b != 'from') }", {}),
            ("DESCRIBE <http://example.org/r>", {"format": "ntriples"}),
        ]:
            theirs, ours = (ask(each, query, **{"format": "tsv", **more}) for each in (own, copy))
            assert (ours.status_code, theirs.status_code) == (200, 200), (query, ours.text)
            assert Counter(ours.text.splitlines()) == Counter(theirs.text.splitlines()), query


def test_every_example_of_the_query_page_has_the_same_answer(remote, replica, tmp_path):
    def cells(answer):
        assert answer.status_code == 200, answer.text
        if answer.mimetype == "text/turtle":
            return set(graph_of(answer.text, "ttl"))
        return Counter(re.sub(r"(\.\d{6})\d+", r"\1", answer.text).splitlines())

    site = every_kind(tmp_path)
    command(site.path, "mirror", remote.url)
    with client_for(site.path) as own, replica(remote.url) as copy:
        examples = offered(copy)
        assert len(examples) > 20
        for title, query in examples.items():
            assert cells(ask(copy, query)) == cells(ask(own, query)), title


@pytest.mark.parametrize(
    "query",
    [
        "SELECT * { SERVICE <%s> { ?s ?p ?o } }",
        "SELECT * { ?s ?p ?o FILTER(1<2)SERVICE<%s>{} }",
        "SELECT * FROM <%s> { ?s ?p ?o }",
        "PREFIX : <%s> SELECT * FROM:x { ?s ?p ?o }",
        "SELECT (1<2 AS?a)FROM<%s>{}",
        "SELECT ?s { ?s ?p ?o FILTER(bif:http_get('%s')) }",
        "SELECT (<bif:http_get>('%s') AS ?x) {}",
        "PREFIX b: <bi> SELECT * { ?s b:f:contains '%s' }",
        "DEFINE get:soft 'soft' SELECT * FROM <%s> { ?s ?p ?o }",
        "LOAD <%s>",
        "INSERT DATA { GRAPH <%s> { <urn:a> <urn:b> <urn:c> } }",
    ],
)
def test_a_query_that_could_leave_the_site_never_reaches_the_store(
    query, oxigraph_server, replica, site, cli, table
):
    site.publish(table(record()))
    cli("mirror", oxigraph_server.url)
    with proxy_to(oxigraph_server.url) as (url, seen), replica(url, base_url=BASE) as copy:
        assert ask(copy, query % f"{url}/marked").status_code == 400
    assert seen and not [text for text in seen if "marked" in text]


def test_a_store_that_is_down_empty_or_half_written_gives_503(remote, replica, site, cli, table):
    def statuses(url):
        with replica(url) as copy:
            answers = [
                copy.get(path, headers=ANY) for path in ("/", RECORD, "/healthz", "/hospitals/9")
            ]
            return {
                (a.status_code, "Retry-After" in a.headers) for a in [*answers, ask(copy, TOTAL)]
            }

    assert statuses(f"http://127.0.0.1:{free_port()}/sparql") == {(503, True)}
    assert statuses(remote.url) == {(503, True)}
    site.publish(table(record()))
    with proxy_to(
        remote.url, lambda text: 400 if "CLEAR" in text and "curation" in text else None
    ) as (url, _):
        assert cli("mirror", url).exit_code == 1
    assert statuses(remote.url) == {(503, True)}
    cli("mirror", remote.url)
    assert statuses(remote.url) == {(200, False), (404, False)}


def test_a_new_replica_does_not_call_a_page_missing_before_it_knows_its_sub_path(oxigraph, replica):
    for url in (f"http://127.0.0.1:{free_port()}/sparql", oxigraph.url):
        with replica(url) as copy:
            assert copy.get(f"/capacity{RECORD}", headers=ANY).status_code == 503


def test_a_request_waits_for_a_mirror_only_once(virtuoso, replica, monkeypatch):
    clock = SimpleNamespace(now=0)
    clock.monotonic = lambda: clock.now
    clock.sleep = lambda _: setattr(clock, "now", clock.now + 1)
    monkeypatch.setattr(source, "time", clock)
    monkeypatch.setattr(source, "_MAX_WAIT_SECONDS", 2.5)
    with replica(virtuoso.url) as copy:
        assert copy.get(RECORD).status_code == 503
    assert clock.now == 3


@pytest.mark.parametrize("fault", ["cut", "lose", 500])
def test_a_broken_answer_is_no_shorter_answer(fault, oxigraph, replica, site, cli, table):
    site.publish(table(record("1"), record()))
    cli("mirror", oxigraph.url)
    with (
        proxy_to(oxigraph.url, lambda text: None if "mirrorState" in text else fault) as (url, _),
        replica(url) as copy,
    ):
        assert ask(copy, "SELECT * { ?s ?p ?o }").status_code == 503
        assert copy.get(RECORD).status_code == 503


def test_a_result_that_meets_the_stores_row_limit_is_refused(
    replica, site, cli, table, tmp_path, monkeypatch
):
    """Virtuoso has a header for it, but only on tables; and the proxy drops that header."""
    site.publish(
        table(*(record(collectionDate=date(2020, 1, 1) + timedelta(n)) for n in range(70)))
    )
    pattern = "{ ?r schema:cvdNumBeds ?b }"
    with stores.virtuoso(tmp_path, max_rows=60) as server, proxy_to(server.url) as (silent, _):
        server.allow_updates()
        cli("mirror", server.url)
        for url in (server.url, silent):
            with replica(url) as copy:
                for form in ("SELECT *", "CONSTRUCT WHERE", "DESCRIBE ?r"):
                    refusal = ask(copy, f"{form} {pattern}")
                    assert refusal.status_code == 422 and "limit of 60 rows" in refusal.text
                assert len(ask(copy, f"SELECT * {pattern} LIMIT 58").text.splitlines()) == 1 + 58
                assert ask(copy, TOTAL).text.split()[1] == str(70 * 125)
                assert copy.get("/hospitals/12345.csv").status_code == 503
        # The triples that a replica copies for a query about history are read in pages instead.
        monkeypatch.setattr(extract, "_ROWS_PER_PAGE", 30)
        query = Query(f"SELECT (SUM(?b) AS ?n) {{ {pattern} MINUS {{ GRAPH ?g {pattern} }} }}")
        with forwarded(SiteIris(BASE), query, Settings(endpoint=server.url)) as done:
            assert [row["n"].value for row in done.result] == [str(70 * 125)]


def test_a_page_is_made_again_if_the_mirror_writes_meanwhile(remote, replica, site, cli, table):
    site.publish(table(record(numBeds=1)))
    cli("mirror", remote.url)
    waiting = [table(record(numBeds=2))]

    def correct_once(text):
        if "?ended" in text and waiting:  # the record has been read, and its history not yet
            site.publish(waiting.pop())
            cli("mirror", remote.url)

    with proxy_to(remote.url, correct_once) as (url, _), replica(url) as copy:
        page = copy.get(RECORD, headers=ANY)
    with client_for(site.path) as own:
        assert not waiting and page.text == own.get(RECORD, headers=ANY).text


def test_a_replica_says_where_submissions_and_releases_are(oxigraph, replica, site, cli, table):
    site.publish(table(record()))
    cli("mirror", oxigraph.url)
    with replica(oxigraph.url) as copy:
        for answer in (
            copy.post("/submissions"),
            copy.delete(RECORD),
            copy.get("/submit"),
            copy.post("/fhir/MeasureReport"),
            copy.get("/releases/v1"),
            ask(copy, TOTAL, release="v1"),
        ):
            assert answer.status_code == 421 and "main server" in answer.text


def test_the_commands_of_the_manual_serve_a_mirror(virtuoso, site, cli, table):
    site.publish(table(record()))
    manual = (ROOT / "docs/deployment.md").read_text()
    commands = manual.replace("http://localhost:8890/sparql", virtuoso.url)
    mirror, serve = (line.split() for line in re.findall("^cdc-ld (.*)", commands, re.MULTILINE))
    assert cli(*mirror).exit_code == 0
    with serving(None, *serve[1:]) as server:
        assert requests.get(f"{server.url}{RECORD}.jsonld").json()["cvdNumBeds"] == 125


def test_base_url_chooses_among_the_sites_of_one_store(remote, replica, site, table, tmp_path):
    other = Site(tmp_path / "other")
    command(other.path, "init", "--base-url", "http://example.org/beds")
    for number, each in enumerate((site, other), 1):
        each.publish(table(record(numBeds=number)))
        command(each.path, "mirror", remote.url)
    with (
        replica(remote.url, base_url="http://example.org/beds") as second,
        replica(remote.url) as first,
    ):
        assert [ask(each, TOTAL).text.split()[1] for each in (first, second)] == ["1", "2"]
        assert len(graph_of(second.get(f"/beds{RECORD}.nt").text, "nt")) > 3


def test_flags_and_rules_are_the_same_as_on_the_site_itself(remote, replica, tmp_path):
    site = flagged_site(tmp_path)
    command(site.path, "mirror", remote.url)
    with client_for(site.path) as own, replica(remote.url) as copy:
        more = ("/rules", "/rules.ttl", f"/rules/{ICU_OVER}", "/hospitals/1/records", "/have.xml")
        for path in (*sitemap_paths(own), *more, "/downloads/records.csv"):
            with own.get(path, headers=ANY) as theirs, copy.get(path, headers=ANY) as ours:
                assert (ours.status_code, theirs.status_code) == (200, 200), path
                assert ours.text.splitlines() == theirs.text.splitlines(), path


def test_derived_and_future_reports_are_the_same_as_on_the_site_itself(
    remote, replica, tmp_path, table
):
    site = derived_site(tmp_path)
    with any_date_accepted():
        site.publish(table(record("3", "2121-02-20")))
    now = datetime.now(timezone(timedelta(hours=-5)))
    for minutes, traffic in ((2, "Normal"), (90, "Closed")):
        body = emergency(traffic) + beds(Burn=(2, 8)) + tags(ServiceCoverageStatus=tags(Burn=1))
        time = (now + timedelta(minutes=minutes)).isoformat()
        (tmp_path / "ahead.xml").write_text(document(hospital(body, "2", name="Birch", time=time)))
        site.publish(tmp_path / "ahead.xml")
    command(site.path, "mirror", remote.url)
    with client_for(site.path) as own, replica(remote.url) as copy:
        more = ("/hospitals/3/records", "/have.xml", "/downloads/records.csv")
        for path in ("/", "/hospitals", "/hospitals/3", f"/hospitals/3/records/{DAY}", *more):
            with own.get(path, headers=ANY) as theirs, copy.get(path, headers=ANY) as ours:
                assert (ours.status_code, theirs.status_code) == (200, 200), path
                assert ours.text.splitlines() == theirs.text.splitlines(), path
        latest = ask(copy, offered(copy)["Each hospital's latest record"]).text
        assert (latest.count("2021-02-20"), latest.count("2121")) == (4, 0)
        [burn] = [query for title, query in offered(copy).items() if "burn" in title]
        without_distance = burn.partition("# SPARQL has no cosine")[0] + "}"  # Virtuoso fails on it
        assert ask(copy, without_distance).text.count("Birch") == 1
