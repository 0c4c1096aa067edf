"""A report that is dated more than a day ahead is refused, whatever its kind and route."""

import io
import json
from datetime import UTC, datetime

import pytest

from cdc_ld import RefusedError
from cdc_ld.kinds.measure.codes import STATED_ON
from cdc_ld.model.fields import CAP_IRI
from tests.clock import clock_at
from tests.derived import measure_report
from tests.formats.have.samples import beds, document, hospital
from tests.formats.oregon import extracts
from tests.support import ROOT, record, rows

NOW = datetime(2024, 3, 5, 12, tzinfo=UTC)
DAYS = "SELECT ?day ?beds { ?r schema:cvdCollectionDate ?day ; schema:cvdNumBeds ?beds }"


@pytest.fixture(autouse=True)
def clock():
    with clock_at(lambda: NOW):
        yield


def daily(when):
    return f"facilityId,collectionDate,numBeds\n1,{when},100\n"


def weekly(when):
    return f"hospital_pk,collection_week,inpatient_beds_7_day_avg\n990001,{when},80.5\n"


def measure(start="2024-03-01", end=None, **more):
    subject = {"identifier": {"system": "https://www.cdc.gov/nhsn/OrgID", "value": "1"}}
    period = {"start": start, "end": end or start}
    return json.dumps(measure_report() | {"period": period, "subject": subject, **more})


def carried(day):
    return measure(extension=[{"url": CAP_IRI + STATED_ON["numBeds"], "valueDate": day}])


def status(when):
    return document(hospital(beds(MedicalSurgical=(2, 9)), time=when))


def census(when):
    [row] = extracts.extract(extracts.beds(1), at=when)
    return f"{','.join(row)}\n{','.join(map(str, row.values()))}\n"


def turtle(more):
    return f"""@prefix schema: <http://schema.org/> . @prefix cap: <{CAP_IRI}> .
        [] a schema:CDCPMDRecord ; schema:cvdFacilityId "1" ; schema:cvdNumBeds 5 ;
           schema:cvdCollectionDate "2024-03-01" ; {more} ."""


CASES = {
    "tomorrow, which has begun at UTC+14": (daily("2024-03-06"), None),
    "the day after tomorrow": (daily("2024-03-07"), "error"),
    "the last day": (daily("9999-12-31"), "error"),
    "the last instant": (daily("9999-12-31T23:59:59-14:00"), "error"),
    "24 hours ahead": (daily("2024-03-06T07:00:00-05:00"), "warning"),
    "a second more": (daily("2024-03-06T07:00:01-05:00"), "error"),
    "23 hours ahead, in the first zone": (daily("2024-03-07T01:00:00+14:00"), "warning"),
    "tomorrow night, in no zone": (daily("2024-03-06T23:00:00"), "warning"),
    "a week that has begun": (weekly("2024-03-04"), None),
    "next week": (weekly("2024-03-11"), "error"),
    "a measure of today": (measure("2024-03-05"), None),
    "a measure of tomorrow": (measure("2024-03-06T00:00:00Z", "2024-03-06T23:59:59Z"), "warning"),
    "a measure of 2202": (measure("2202-03-05"), "error"),
    "a period until 2202": (measure("2024-03-01", "2202-03-01"), "error"),
    "a period until 47 hours on": (measure("2024-03-05T11:00:00Z", "2024-03-07T11:00Z"), "error"),
    "a measure posted in 2202": (measure(date="2202-03-05T00:00:00Z"), "error"),
    "a capacity carried from 2202": (carried("2202-03-01"), "error"),
    "a capacity carried from before": (carried("2024-02-28"), None),
    "a status 24 hours ahead": (status("2024-03-06T12:00:00Z"), "warning"),
    "a status a second more ahead": (status("2024-03-06T12:00:01Z"), "error"),
    "a status at the last instant": (status("9999-12-31T23:59:59-14:00"), "error"),
    "a census in an hour": (census("2024-03-05T05:00:00-08:00"), "warning"),
    "a census at the last instant": (census("9999-12-31T23:59:59-14:00"), "error"),
    "posted at the last instant": (turtle('schema:datePosted "9999-12-31T23:59:59Z"'), "error"),
    "counted in 2202": (turtle('cap:observedAt "2202-03-01T08:00:00"'), "error"),
    "a week that ends on Saturday": (turtle('cap:weekEnding "2024-03-09"'), None),
    "a week that ends in 2202": (turtle('cap:weekEnding "2202-03-09"'), "error"),
}


@pytest.mark.parametrize("case", CASES)
def test_each_date_that_a_sender_gives_is_checked(site, tmp_path, case):
    content, expected = CASES[case]
    file = tmp_path / ("report.ttl" if content.startswith("@") else "report.txt")
    file.write_text(content)
    summary = site.validate(file, rules="as-reported")
    found = [problem.severity for problem in summary.problems if problem.code == "future-date"]
    assert found == ([expected] if expected else []), summary.problems
    assert (summary.added, summary.refused) == ((0, 1) if expected == "error" else (1, 0))


def test_the_error_names_the_cell_and_its_row_can_be_skipped(site, table, tmp_path):
    file = table(record("1", "3/4/2024", 100), record("2", "3/4/2202", 70))
    with pytest.raises(RefusedError) as refusal:
        site.publish(file)
    [error] = refusal.value.summary.errors
    assert (error.row, error.field, error.value) == (3, "collectionDate", "2202-03-04")
    assert "collectionDate is 2202-03-04, which is more than a day in the future" in error.message
    summary = site.publish(file, skip_invalid=True, rejects=tmp_path / "rejects.csv")
    assert (summary.added, summary.refused, summary.hospitals_added) == (1, 1, 1)
    assert "2202" in (tmp_path / "rejects.csv").read_text()


def test_a_row_that_is_too_far_ahead_gives_nothing_to_a_merge(site, table):
    file = table(record("1", "2024-03-06T08:00Z", 100), record("1", "2024-03-06T20:00Z", 70))
    summary = site.publish(file, merge=True, skip_invalid=True)
    assert [(error.row, error.code) for error in summary.errors] == [(3, "future-date")]
    assert [beds for _, beds in rows(site, DAYS)] == [100]


def test_every_route_refuses_it(cli, client, site, bearer):
    headers, table, refusal = bearer(), daily("2202-03-04"), "more than a day in the future"
    token, fhir = headers["Authorization"].split()[1], "application/fhir+json"
    typed = {"hospital": "1", "collectionDate": "2202-03-04", "numBeds": "5"}
    for response in (
        client.post("/submissions", data=table, headers=headers),
        client.post(
            "/submit", data={"token": token, "file": (io.BytesIO(table.encode()), "a.csv")}
        ),
        client.post("/submit", data={"token": token, **typed}),
        client.post(
            "/fhir/MeasureReport", data=measure("2202-03-04"), headers=headers, content_type=fhir
        ),
    ):
        assert (response.status_code, refusal in response.text) == (422, True), response.text
    patients = ROOT / "tests/measure/inputs/codes.ndjson"
    options = ("--date", "2202-03-04", "--timezone", "UTC", "--hospital", "1", "--publish")
    result = cli("measure", patients, *options, "--allow-incomplete")
    assert (result.exit_code, refusal in result.output) == (1, True), result.output
    assert rows(site, "SELECT ?h { ?h a schema:Hospital }") == []
