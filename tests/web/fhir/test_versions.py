"""`meta.lastUpdated`, `meta.versionId` and `_lastUpdated` under /fhir."""

from datetime import UTC, datetime

import pytest

from tests.flagged import DAY, flagged_site
from tests.formats.fhir.samples import report
from tests.formats.fhir.written import counts
from tests.support import record
from tests.web.fhir.support import ids, resource
from tests.web.reading import client_for, command

ONE, TWO = "1.2020-05-29", "2.2020-05-29"


@pytest.fixture
def clock(monkeypatch):
    """Sets the time of later submissions to noon on a day of January 2100."""

    def set_day(day):
        for module in ("store.change", "publish.rebase"):
            noon = datetime(2100, 1, day, 12, tzinfo=UTC)
            monkeypatch.setattr(f"cdc_ld.{module}.utc_now", lambda noon=noon: noon)

    return set_day


@pytest.fixture
def history(site, table, client, clock):
    """Hospitals 1 and 2 report on 1 January. On the 2nd, 1 corrects and 2 repeats its report."""
    clock(1)
    site.publish(table(record("1", numBeds=10), record("2", numBeds=20)))
    clock(2)
    site.publish(table(record("1", numBeds=11), record("2", numBeds=20)))


def day_of(client, path):
    return int(resource(client.get(f"/fhir/{path}"))["meta"]["lastUpdated"][8:10])


@pytest.mark.usefixtures("history")
def test_a_search_filters_and_sorts_by_the_last_change(client):
    for query, expected in [
        ("MeasureReport?_lastUpdated=2100-01-02", [ONE]),
        ("MeasureReport?_lastUpdated=le2100-01-01", [TWO]),
        ("MeasureReport?_lastUpdated=gt2100-01-01T12:00:00Z", [ONE]),
        ("MeasureReport?_lastUpdated=ge2100-01-01T07:00:00-05:00", [ONE, TWO]),
        ("MeasureReport?_lastUpdated=2100-01-01T12:00:00.000Z", [TWO]),
        ("MeasureReport?_lastUpdated=gt2100-01-02T11:59:59.500Z", [ONE]),
        ("MeasureReport?_sort=_lastUpdated", [TWO, ONE]),
        ("MeasureReport?_sort=-_lastUpdated", [ONE, TWO]),
        ("Location?_lastUpdated=2100-01-01", ["1", "2"]),
        ("Organization?_lastUpdated=gt2100-01-01", []),
        ("Measure?_lastUpdated=ge2100", []),
    ]:
        bundle = resource(client.get(f"/fhir/{query}"))
        assert ids(bundle) == expected, query
        assert bundle["meta"] == {"lastUpdated": "2100-01-02T12:00:00+00:00"}


@pytest.mark.usefixtures("history")
def test_the_operations_filter_by_the_last_change(client):
    query = "period=2020-05-29&_lastUpdated=lt2100-01-02"
    assert counts(resource(client.get(f"/fhir/MeasureReport/$aggregate?{query}")))["numbeds"] == 20
    table = client.get(f"/fhir/MeasureReport/$search-csv?{query}&map=subject,numbeds")
    assert table.text.split() == ["subject,numbeds", "2,20"]


def test_changes_in_one_second_are_sorted_in_the_order_of_their_arrival(site, table, client, clock):
    clock(1)
    for hospital in ("2", "1"):
        site.publish(table(record(hospital)))
    assert ids(resource(client.get("/fhir/MeasureReport?_sort=_lastUpdated"))) == [TWO, ONE]
    assert ids(resource(client.get("/fhir/Location?_sort=-_lastUpdated"))) == ["1", "2"]


def test_the_senders_times_do_not_count(client, bearer, clock):
    clock(5)
    then = "2020-05-30T08:00:00+00:00"
    sent = report(date=then, meta={"lastUpdated": then, "versionId": "mine"})
    stored = resource(client.post("/fhir/MeasureReport", json=sent, headers=bearer()), 201)
    assert (stored["date"], stored["meta"]["lastUpdated"]) == (then, "2100-01-05T12:00:00+00:00")
    assert stored["meta"]["versionId"] != "mine"


@pytest.mark.usefixtures("history")
def test_a_report_changes_with_its_hospitals_name_and_no_other_detail(client, cli, clock):
    paths = ("Location/1", "Organization/1", f"MeasureReport/{ONE}", f"MeasureReport/{TWO}")
    for day, change, expected in [
        (3, ("--city", "Albany"), [3, 3, 2, 1]),
        (4, ("--name", "Alder General"), [4, 4, 4, 1]),
        (5, ("--city", "Troy"), [5, 5, 4, 1]),
    ]:
        clock(day)
        assert cli("hospital", "edit", "1", *change).exit_code == 0
        assert [day_of(client, path) for path in paths] == expected


def test_a_rebase_changes_only_the_reports_that_have_flags(tmp_path, clock):
    clock(1)
    site = flagged_site(tmp_path)
    clock(2)
    command(site.path, "rebase", "https://example.org/moved")
    with client_for(site.path) as client:
        found = [
            e["resource"] for e in client.get(f"/fhir/MeasureReport?period={DAY}").json["entry"]
        ]
    days = {("example.org/moved" in str(r), r["meta"]["lastUpdated"][8:10]) for r in found}
    assert days == {(True, "02"), (False, "01")}


@pytest.mark.usefixtures("history")
def test_a_read_is_conditional_on_the_version(client):
    measure = "Measure/CDCPatientImpactAndHospitalCapacity"
    for path in (measure, "Location/1", "Organization/1", f"MeasureReport/{ONE}"):
        response = client.get(f"/fhir/{path}")
        assert response.headers["ETag"] == f'W/"{response.json["meta"]["versionId"]}"'
        for ask, by in (("If-None-Match", "ETag"), ("If-Modified-Since", "Last-Modified")):
            again = client.get(f"/fhir/{path}", headers={ask: response.headers[by]})
            assert again.status_code == 304
    assert response.headers["Last-Modified"] == "Sat, 02 Jan 2100 12:00:00 GMT"


@pytest.mark.usefixtures("history")
def test_a_correction_in_the_same_second_is_not_taken_for_the_cached_version(site, table, client):
    cached = client.get(f"/fhir/MeasureReport/{ONE}").headers
    site.publish(table(record("1", numBeds=12)))
    for ask, by in (("If-None-Match", "ETag"), ("If-Modified-Since", "Last-Modified")):
        again = client.get(f"/fhir/MeasureReport/{ONE}", headers={ask: cached[by]})
        assert counts(resource(again))["numbeds"] == 12
