"""Stores that fail without saying so. Each is a proxy in front of a real Oxigraph server."""

import re

import pytest

from tests.remote.support import TOTAL, ask, assert_in_sync, proxy_to, try_mirror
from tests.support import BASE, record
from tests.web.reading import client_for, command

pytestmark = pytest.mark.slow

RECORD, NOTHING = "/hospitals/1/records/2020-05-29", "INSERT DATA {}"
NEPTUNE = b'{"detailedMessage": "Operation terminated", "code": "MemoryLimitExceededException"}'
VALUE = "http://schema.org/value"
TIME = r"(\d{4}-\d\d-\d\dT[\d:]{8})"


def ignoring(pattern):
    return {"sent": lambda text: NOTHING if re.search(pattern, text) else text}


def losing(pattern):
    return {"sent": lambda text: re.sub(rf".*{pattern}.* \.\n", "", text, count=1)}


def answering(body):
    return {"intercept": lambda text: body if "cvdNumBeds" in text else None}


FAULTS = {
    "ignores every update": ignoring(""),
    "ignores deletions": ignoring(r"^DELETE \{"),
    "ignores deletions of links": ignoring("^DELETE DATA"),
    "ignores the archives": ignoring("GRAPH <[^>]*#archive>"),
    "loses a figure": losing("cvdNumBeds"),
    "loses a link": losing("/3> <[^>]*healthcareReportingData"),
    "loses a hospital's detail": losing("/3> <[^>]*identifier"),
    "runs only a request's first operation": {"sent": lambda text: text.split(" ;\n")[0]},
    "runs only a request's last operation": {"sent": lambda text: text.split(" ;\n")[-1]},
    "fails in words of its own": answering(b"<p>Out of space</p>"),
    "fails as Neptune does": answering(NEPTUNE),
}


def test_an_update_that_had_no_effect_fails_the_run_and_is_made_good(
    oxigraph, replica, site, table
):
    site.publish(table(record("1", numBeds=1), record("2", numBeds=2)))
    command(site.path, "mirror", oxigraph.url)
    before = "\n".join(f"GRAPH {q.graph_name} {{ {q.triple} }}" for q in oxigraph.quads())
    site.publish(table(record("1", numBeds=10), record("3", numBeds=30)))
    command(site.path, "withdraw", "2", "2020-05-29")
    with replica(oxigraph.url) as copy:
        for name, fault in FAULTS.items():
            oxigraph.clear()
            oxigraph.update(f"INSERT DATA {{ {before} }}")
            with proxy_to(oxigraph.url, **fault) as (url, _):
                result = try_mirror(site, url)
            assert result.exit_code == 1 and url.removesuffix("query") in result.stderr, name
            assert ("MemoryLimit" if "Neptune" in name else "did not apply") in result.stderr, name
            health = copy.get("/healthz")
            assert health.status_code == 503 or health.json["submission"] == 1, name
            command(site.path, "mirror", oxigraph.url)
            assert_in_sync(oxigraph, site)
        assert copy.get("/healthz").json["submission"] == 3


def test_an_update_that_is_lost_once_is_sent_again(oxigraph, site, table):
    site.publish(table(*(record(str(id)) for id in range(1, 60))))  # which takes several updates
    losses = [b""]

    def lose_once(text):
        return losses.pop() if losses and "cvdNumBeds" in text else None

    with proxy_to(oxigraph.url, lose_once) as (url, _):
        command(site.path, "mirror", url)
    assert not losses
    assert_in_sync(oxigraph, site)


def test_triples_that_the_site_never_sent_make_the_next_run_reload(oxigraph, site, table):
    site.publish(table(record("2")))
    command(site.path, "mirror", oxigraph.url)
    stray = f"<{BASE}{RECORD}> <http://schema.org/cvdNumBeds> 7"
    oxigraph.update(f"INSERT DATA {{ GRAPH <{BASE}/#dataset> {{ {stray} }} }}")
    site.publish(table(record("1")))
    assert [try_mirror(site, oxigraph.url).exit_code for _ in range(2)] == [1, 0]
    assert_in_sync(oxigraph, site)


def test_a_store_that_returns_xsd_int_gives_the_same_pages(oxigraph, replica, site, table):
    site.publish(table(record("1", numBedsOcc=9), record("2", numBedsOcc=100)))
    site.publish(table(record("1", numBedsOcc=10)))
    as_int = {"answered": lambda text: text.replace("XMLSchema#integer", "XMLSchema#int")}
    with proxy_to(oxigraph.url, **as_int) as (url, _):
        command(site.path, "mirror", url)
        with client_for(site.path) as own, replica(url) as copy:
            for path in ("/", RECORD, f"{RECORD}.jsonld", "/hospitals/1.csv", "/submissions/2"):
                ours, theirs = (c.get(path, headers={"Accept": "text/html"}) for c in (copy, own))
                assert (ours.status_code, ours.text) == (200, theirs.text), path
            assert ask(copy, TOTAL, format="tsv").text.split() == ["?n", "250"]


@pytest.mark.parametrize(
    "change",
    [
        lambda text: re.sub(rf'{TIME}(Z|[+-]\d\d:\d\d)"', r'\1"', text),
        lambda text: text.replace("2020-05-29T20:15:30-05:00", "2020-05-30T01:15:30Z"),
    ],
    ids=["dropped", "converted to UTC"],
)
def test_a_store_that_changes_time_zones_is_refused_by_name(
    change, oxigraph, replica, site, table, caplog
):
    site.publish(table(record("1", "2020-05-29T20:15:30-05:00")))
    with proxy_to(oxigraph.url, sent=change) as (url, _):
        refusal = try_mirror(site, url)
    assert refusal.exit_code == 1 and f"{url} does not keep time zones" in refusal.stderr
    with replica(oxigraph.url) as copy:
        assert copy.get(RECORD).status_code == 503
    command(site.path, "mirror", oxigraph.url)
    assert_in_sync(oxigraph, site)
    # Now only the answers are changed: with the mirror's probes, and as if it had written none.
    for _ in range(2):
        with proxy_to(oxigraph.url, answered=change) as (url, _), replica(url) as copy:
            assert {copy.get(path).status_code for path in (RECORD, "/healthz")} == {503}
        assert f"{url} does not keep time zones" in caplog.text
        oxigraph.update(f"DELETE WHERE {{ GRAPH <{BASE}/#mirror> {{ ?s <{VALUE}> ?o }} }}")


def test_one_instant_keeps_each_reports_zone(virtuoso, replica, site, table):
    """Virtuoso takes these times for equal, and may return one in place of another."""
    times = ["20:00:00-05:00", "18:00:00-07:00", "21:00:00-04:00", "20:00:00"]
    site.publish(table(*(record(str(n), f"2020-05-29T{time}") for n, time in enumerate(times, 1))))
    command(site.path, "mirror", virtuoso.url)
    with replica(virtuoso.url) as copy:
        rows = copy.get("/downloads/records.csv", buffered=True).text.splitlines()[1:]
        for number, time in enumerate(times, 1):
            assert f'T{time}"' in copy.get(f"/hospitals/{number}/records/2020-05-29.nt").text
            assert rows[number - 1].endswith(f"T{time}")
