"""A drill or a test is never published, however it is wrapped and sent."""

import pytest

from cdc_ld import RefusedError
from tests.formats.have.samples import beds, distribution, document, emergency, feed, hospital, tags
from tests.support import rows, triples

REAL = hospital(emergency("Normal") + beds(AdultICU=(2, 10), MedicalSurgical=(20, 100)))
FULL = emergency("Closed") + beds(AdultICU=(0, 10), MedicalSurgical=(0, 100))
LATER = "2020-05-29T12:25:00-04:00"
DRILL = document(
    hospital(FULL, name="Drill General", time=LATER), hospital(FULL, id="777", time=LATER)
)
OCCUPIED = "SELECT ?n { ?r schema:cvdNumBedsOcc ?n }"


def version_2(status, content):
    listed = tags(ValueListURI="urn:oasis:names:tc:emergency:EDXL:DE:2.0:Defaults", Value=status)
    header = tags(DistributionStatus=tags(StatusKindDefault=listed))
    payload = tags(Content=tags(ContentObject=tags(ContentXML=tags(EmbeddedXMLContent=content))))
    namespace = "urn:oasis:names:tc:emergency:EDXL:DE:2.0"
    return f'<EDXLDistribution xmlns="{namespace}">{header}{payload}</EDXLDistribution>'


WRAPPED = {
    **{
        repr(status): distribution(DRILL, status=status)
        for status in ("Exercise", "Test", "System", "\n EXERCISE ", "Drill", "", None)
    },
    "real in a drill": distribution(distribution(DRILL), status="Exercise"),
    "drill in a real one": distribution(distribution(DRILL, status="Test")),
    "version 2": version_2("Exercise", DRILL),
    "status last": tags(edxldistribution=DRILL + tags(DISTRIBUTIONSTATUS="test")),
    "two statuses": distribution(
        DRILL, status="Test</distributionStatus><distributionStatus>Actual"
    ),
    "header": tags(Envelope=tags(Header=tags(distributionStatus="Test"), Body=DRILL)),
    "attribute": f'<Message distributionStatus="Exercise">{DRILL}</Message>',
    "feed": feed(tags(content=distribution(DRILL, status="Exercise"))),
}


@pytest.mark.parametrize("text", WRAPPED.values(), ids=WRAPPED)
def test_a_message_that_is_not_actual_gives_neither_a_report_nor_a_hospital(read, text):
    entries = read(text)
    assert [(entry.hospital, entry.report) for entry in entries] == [(None, None)] * 2
    assert {(p.severity, p.code) for e in entries for p in e.problems} == {("error", "not-actual")}


@pytest.mark.parametrize(
    "text", [distribution(REAL, status=" actual "), version_2("Actual", REAL)], ids=["1.0", "2.0"]
)
def test_an_actual_message_is_read(read, text):
    [entry] = read(text)
    assert entry.report and not any(p.code == "not-actual" for p in entry.problems)


def test_a_drill_changes_nothing_even_if_invalid_reports_are_skipped(site, xml):
    site.publish(xml(document(REAL)))
    before = triples(site)
    with pytest.raises(RefusedError):
        site.publish(xml(WRAPPED["'Exercise'"]))
    summary = site.publish(xml(WRAPPED["'Exercise'"]), skip_invalid=True)
    assert (summary.refused, summary.submission, triples(site)) == (2, None, before)
    assert rows(site, OCCUPIED) == [((10 - 2) + (100 - 20),)]


def test_the_real_messages_of_a_feed_are_published_without_its_drills(site, xml):
    messages = [distribution(DRILL, status="Exercise"), distribution(REAL)]
    summary = site.publish(xml(feed(*(tags(content=each) for each in messages))))
    assert [p.severity for p in summary.problems if p.code == "not-actual"] == ["warning"] * 2
    assert rows(site, "SELECT ?n { ?h a schema:Hospital ; schema:name ?n }") == [("Alder General",)]
    assert rows(site, OCCUPIED) == [((10 - 2) + (100 - 20),)]


@pytest.mark.parametrize(("query", "status"), [("", 422), ("?skip-invalid=true", 200)])
def test_a_drill_that_is_sent_over_http_is_not_published(client, bearer, site, query, status):
    headers = bearer() | {"Content-Type": "application/xml"}
    response = client.post(f"/submissions{query}", data=WRAPPED["'Test'"], headers=headers)
    assert (response.status_code, "not-actual" in response.text) == (status, True)
    assert rows(site, "SELECT ?h { ?h a schema:Hospital }") == []


def test_a_cancellation_stays_one_around_another_envelope(read):
    [entry] = read(distribution(distribution(REAL), "Cancel"))
    assert [(p.severity, p.code) for p in entry.problems] == [("error", "not-actual")]
