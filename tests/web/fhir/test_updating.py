"""Update under /fhir. The status codes are those of FHIR R4's RESTful API."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from fhirpy import SyncFHIRClient

from tests.formats.fhir import samples
from tests.formats.fhir.test_resources import as_xml
from tests.formats.fhir.written import counts
from tests.support import record, serving, triples
from tests.web.fhir.support import refusal, resource

ID = "1.2020-05-29"
PATH = f"/fhir/MeasureReport/{ID}"


def about(hospital):
    return {"identifier": {"system": samples.ORG_ID, "value": hospital}}


def report(beds=50, **elements):
    group = [{"population": samples.counts(numbeds=beds)}]
    body = samples.report(**{"id": ID, "subject": about("1"), "group": group} | elements)
    return {name: value for name, value in body.items() if value is not None}


@pytest.fixture
def put(site, table, client, bearer):
    site.publish(table(record("1"), record("2")))
    token = bearer()

    def send(body, headers=None, id=ID):
        return client.put(f"/fhir/MeasureReport/{id}", json=body, headers=token | (headers or {}))

    return send


def test_a_report_that_was_read_can_be_corrected(client, put):
    read = client.get(PATH)
    assert put(read.json).headers["ETag"] == read.headers["ETag"]
    response = put(report(50), {"If-Match": read.headers["ETag"]})
    assert resource(response) == resource(client.get(PATH))
    assert counts(response.json)["numbeds"] == 50
    assert response.headers["ETag"] == client.get(PATH).headers["ETag"] != read.headers["ETag"]


def test_an_update_creates_a_report_that_is_new_or_withdrawn(client, put, bearer):
    new = put(report(id="3.2020-05-29", subject=about("3")), id="3.2020-05-29")
    assert resource(client.get(new.location)) == resource(new, 201)
    client.delete("/hospitals/1/records/2020-05-29", headers=bearer())
    resource(put(report()), 201)


def test_the_hospital_may_be_named_by_a_reference_or_by_the_id_alone(put):
    subjects = [None, {"reference": "Location/1"}, {"reference": "Organization/1/_history/x"}]
    for beds, subject in enumerate(subjects, 1):
        assert counts(resource(put(report(beds, subject=subject))))["numbeds"] == beds


def test_a_report_of_several_days_is_updated_in_xml(client, bearer):
    headers, week = bearer(), {"start": "2020-05-01", "end": "2020-05-07"}

    def body(ventilators):
        group = {"code": samples.coded("Ventilators")}
        group |= {"population": samples.counts(numVent=ventilators)}
        return report(measure=samples.COMPUTABLE, period=week, group=[group])

    created = client.post("/fhir/MeasureReport", json=body(5), headers=headers)
    text = as_xml(body(6) | {"id": created.json["id"]})
    assert (
        counts(resource(client.put(created.location, data=text, headers=headers)))["numVent"] == 6
    )


def test_a_refused_update_changes_nothing(site, put, bearer):
    before, own = triples(site), bearer("1")
    next_day = {"start": "2020-05-30", "end": "2020-05-30"}
    beds = [{"code": samples.coded("Beds"), "population": samples.counts(numTotBeds=9)}]
    for response, status, words in [
        (put(report(), {"Authorization": ""}), 401, "token"),
        (put(report(), bearer("2")), 403, "does not cover"),
        (put(report(subject=about("2")), bearer("2")), 403, "does not cover"),
        (put(report(id=None)), 400, "id in the URL"),
        (put(report(id="2.2020-05-29")), 400, "id in the URL"),
        (put(report(id="a_b"), id="a_b"), 400, "no FHIR id"),
        (put({"resourceType": "Location", "id": ID}), 400, "one MeasureReport"),
        (put(report(id="mine"), id="mine"), 405, "cannot choose"),
        (put(report(subject=about("2"))), 422, "another hospital"),
        (put(report(subject=about("3"))), 422, "another hospital"),
        (put(report(subject=about("1") | {"reference": "Location/2"})), 422, "another hospital"),
        (put(report(subject={"reference": "Location/99"}), own), 422, "hospital is unknown"),
        (put(report(period=next_day)), 422, "would have the id 1.2020-05-30"),
        (put(report(measure=samples.COMPUTABLE, group=beds)), 422, "period or measure"),
        (put(report(-1)), 422, "-1"),
        (put(report(), {"If-Match": 'W/"0"'}), 412, "is at version"),
        (put(report(), {"If-None-Match": "*"}), 412, "is at version"),
        (put(report(), {"If-Unmodified-Since": "Fri, 29 May 2020 00:00:00 GMT"}), 412, "version"),
        (
            put(report(id="1.2020-05-30", period=next_day), {"If-Match": "*"}, "1.2020-05-30"),
            412,
            "does not exist",
        ),
    ]:
        assert words in refusal(response, status)
    assert triples(site) == before


def test_an_update_that_a_later_record_supersedes_is_a_conflict(put):
    evening, morning = (
        dict.fromkeys(("start", "end"), f"2020-05-29T{hour}:00:00Z") for hour in ("20", "08")
    )
    resource(put(report(50, period=evening)))
    assert "later time" in refusal(put(report(60, period=morning)), 409)


def test_only_one_of_several_updates_of_one_version_succeeds(client, put, bearer):
    headers = bearer() | {"If-Match": client.get(PATH).headers["ETag"]}

    def send(beds):
        return client.application.test_client().put(PATH, json=report(beds), headers=headers)

    with ThreadPoolExecutor(3) as pool:
        assert sorted(r.status_code for r in pool.map(send, (1, 2, 3))) == [200, 412, 412]


@pytest.mark.slow
def test_a_real_client_creates_updates_and_refreshes_a_report(site, client, bearer):
    token = bearer("1")["Authorization"]
    with serving(site.path) as server:
        fhir = SyncFHIRClient(f"{server.url}/fhir", authorization=token)
        mine = fhir.resource("MeasureReport", **report(id=None)).save()
        theirs = fhir.reference("MeasureReport", ID).to_resource()
        mine["group"] = report(70)["group"]
        mine.save()
        assert counts(theirs.refresh().refresh())["numbeds"] == 70
        since = fhir.resources("MeasureReport").search(_lastUpdated__ge=mine["meta"]["lastUpdated"])
        assert [each["id"] for each in since.sort("-_lastUpdated").fetch_all()] == [ID]
        assert fhir.resources("Measure").search(url=mine["measure"]).get()["url"] == mine["measure"]
