import hashlib
import re
from datetime import UTC, datetime
from urllib.parse import urljoin

import feedparser
import pytest

from cdc_ld.store import change, folder
from cdc_ld.web.views.submissions import pages
from tests.support import BASE, ROOT, record, rows, triples

RECORD = "/hospitals/12345/records/2020-05-29"
SUM = "SELECT (SUM(?o) AS ?n) { ?r schema:cvdNumBedsOcc ?o }"


def test_a_correction_is_counted_once_and_its_page_shows_what_changed(client, site, table):
    site.publish(table(record(numBedsOcc=100, numVent=7)))
    site.publish(table(record(numBedsOcc=101)))
    assert rows(site, SUM) == [(101,)]
    page = client.get(RECORD).text
    assert "Inpatient beds occupied: <del>100</del> → <ins>101</ins>" in page
    assert "Ventilators: <del>7</del> → <ins>blank</ins>" in page
    assert "Inpatient beds: <del>" not in page


def test_a_withdrawn_report_is_gone_until_it_is_published_again(client, site, cli, table):
    file = table(record(numBedsOcc=100))
    site.publish(file)
    assert cli("withdraw", "12345", "5/29/2020", "--reason", "<b>Wrong day").exit_code == 0
    assert not [t for t in triples(site) if RECORD in t[0] or RECORD in t[2]]
    assert {client.get(RECORD + suffix).status_code for suffix in ("", ".ttl", ".jsonld")} == {410}
    assert "&lt;b&gt;Wrong day" in client.get(RECORD, headers={"Accept": "text/html"}).text
    assert client.get("/hospitals/12345").status_code == 200
    assert site.publish(file).added == 1
    told = re.findall("Published again|Withdrawn|First published", client.get(RECORD).text)
    assert told == ["Published again", "Withdrawn", "First published"]


def test_an_id_that_was_unlinked_is_gone(client, site, cli, table):
    site.publish(table(record("1", "2020-01-01"), record()))
    cli("hospital", "link", "1", "12345")
    cli("hospital", "unlink", "12345")
    paths = ("/hospitals/12345", RECORD, "/hospitals/2", "/hospitals/a b")
    assert [client.get(path).status_code for path in paths] == [410, 410, 404, 404]


def test_withdrawing_is_all_or_nothing(site, cli, table):
    site.publish(table(record(numBedsOcc=100)))
    result = cli("withdraw", BASE + RECORD, "/hospitals/12345/records/2020-05-30")
    assert result.exit_code == 1 and "no daily record for 2020-05-30" in result.stderr
    assert rows(site, SUM) == [(100,)]


def test_the_documented_query_gives_the_data_as_it_was_known(site, cli, table, monkeypatch):
    def on(day):
        for module in (change, folder):
            monkeypatch.setattr(module, "utc_now", lambda: datetime(2020, 6, day, 12, tzinfo=UTC))

    on(2)
    site.publish(table(record("1", numBedsOcc=10), record("2", numBedsOcc=20)))
    on(4)
    site.publish(table(record("1", numBedsOcc=11), record("3", numBedsOcc=30)))
    on(6)
    site.publish(table(record("1", numBedsOcc=12)))
    cli("withdraw", "2", "2020-05-29")
    page = (ROOT / "docs/history.md").read_text()
    query = re.search(r"June 2020:\n\n```sparql\n(.*?)```", page, re.DOTALL)[1]
    known = {
        day: {row[0]: row[2] for row in rows(site, query.replace("2020-06-15", f"2020-06-0{day}"))}
        for day in (1, 2, 3, 4, 6)
    }
    assert known == {
        1: {},
        2: {"1": 10, "2": 20},
        3: {"1": 10, "2": 20},
        4: {"1": 11, "2": 20, "3": 30},
        6: {"1": 12, "3": 30},
    }


def test_a_harvester_learns_every_change_from_the_feed(client, site, cli, table, monkeypatch):
    monkeypatch.setattr(pages, "FEED_ENTRIES", 2)
    site.publish(table(record("1"), record("2")))
    site.publish(table(record("1", numBeds=5)))
    cli("withdraw", "2", "2020-05-29", "--reason", "a & <b>")
    cli("hospital", "edit", "1", "--name", "Example General")
    site.publish(table(record("1", numBeds=6)))
    changed, url = [], "/changes"
    while url:
        feed = feedparser.parse(client.get(url).data)
        assert (feed.version, feed.bozo) == ("atom10", False)
        for entry in feed.entries:
            listed = client.get(urljoin(url, entry.enclosures[0].href)).text.split()
            changed.append([iri.removeprefix(f"{BASE}/hospitals/") for iri in listed])
        url = next(
            (urljoin(url, each.href) for each in feed.feed.links if each.rel == "next"), None
        )
    first, second = "1/records/2020-05-29", "2/records/2020-05-29"
    assert changed == [[first], ["1"], [second], [first], ["1", first, "2", second]]


def test_a_release_gives_the_same_answers_whatever_follows(client, site, cli, table):
    def released():
        answer = client.get(
            "/sparql", query_string={"query": SUM, "release": "v1.0", "format": "csv"}
        )
        return answer.text.split()[1], client.get("/releases/v1.0/checksums.txt").text

    site.publish(table(record(numBedsOcc=100)))
    assert cli("release", "v1.0").stdout.strip() == f"{BASE}/releases/v1.0"
    before = released()
    site.publish(table(record(numBedsOcc=1)))
    cli("withdraw", "12345", "2020-05-29")
    cli("rebase", "https://example.org")
    assert released() == before and before[0] == "100"
    assert cli("query", SUM, "--release", "v1.0", "--format", "csv").stdout.split()[1] == "100"
    page = client.get("/releases/v1.0").text
    assert len(before[1].splitlines()) == 4
    for line in before[1].splitlines():
        digest, name = line.split()
        with client.get(f"/releases/v1.0/{name}") as download:
            assert hashlib.sha256(download.data).hexdigest() == digest and digest in page
    assert client.get("/releases/v1.0.jsonld").json["version"] == "v1.0"
    form = client.get("/sparql?release=v1.0", headers={"Accept": "text/html"}).text
    assert 'name="release" value="v1.0"' in form and "<h1>Query the release v1.0</h1>" in form


@pytest.mark.parametrize("name", ["v1", "V1", "../up", "a.ttl", ""])
def test_a_release_is_never_replaced_nor_oddly_named(site, cli, table, name):
    site.publish(table(record()))
    cli("release", "v1")
    assert cli("release", name).exit_code == 1
    assert [path.name for path in (site.path / "releases").glob("[!.]*")] == ["v1"]


@pytest.mark.parametrize("name", ["none", "../snapshots", ""])
def test_an_unknown_release_is_not_answered_from_the_current_data(client, name):
    assert (
        client.get("/sparql", query_string={"query": "ASK {}", "release": name}).status_code == 404
    )
