"""Create and the CSV operations under /fhir."""

import base64
import csv
import io
import json
from datetime import date, timedelta

import pytest

from cdc_ld.formats.fhir.writer import measure_report
from tests.formats.fhir import samples
from tests.formats.fhir.test_resources import as_xml
from tests.formats.fhir.test_safr import safr
from tests.formats.fhir.written import ISSUED, computed, counts, group_of, hospital, strata
from tests.support import record, rows
from tests.web.fhir.support import refusal, resource

CDC_CSV = "/fhir/Measure/CDCPatientImpactAndHospitalCapacity/$report-csv"
COMPUTABLE_CSV = "/fhir/Measure/ComputableCDCPatientImpactAndHospitalCapacity/$report-csv"
ONE_DAY = "period-start=2020-05-29&period-end=2020-05-29"


def report(id="12345", **values):
    """Return a MeasureReport as a sender that knows only the SANER guide would write it."""
    populations = [
        {"code": {"coding": [{"code": code}]}, "count": count}
        for code, count in ({"numbeds": 125} | values).items()
    ]
    return {
        "resourceType": "MeasureReport",
        "status": "complete",
        "type": "summary",
        "measure": "http://hl7.org/fhir/uv/saner/Measure/CDCPatientImpactAndHospitalCapacity",
        "subject": {"identifier": {"system": "https://www.cdc.gov/nhsn/OrgID", "value": id}},
        "period": {"start": "2020-05-29", "end": "2020-05-29"},
        "group": [{"code": {"coding": [{"code": "Beds"}]}, "population": populations}],
    }


@pytest.fixture
def post(client, bearer):
    headers = bearer()
    return lambda path, **body: client.post(path, headers=headers, **body)


def total(client):
    return resource(client.get("/fhir/MeasureReport?_count=0"))["total"]


def reports(bundle):
    return [e["resource"] for e in bundle["entry"] if "measure" in e["resource"]]


def test_a_created_report_is_published_and_a_second_one_corrects_it(client, post):
    response = post("/fhir/MeasureReport", json=report(numBedsOcc=100))
    assert resource(client.get(response.location)) == resource(response, 201)
    assert "cvdNumBedsOcc 100" in client.get("/hospitals/12345/records/2020-05-29.ttl").text
    corrected = resource(post("/fhir/MeasureReport", json=report(numBedsOcc=90)))
    assert (counts(corrected)["numBedsOcc"], total(client)) == (90, 1)


def test_a_report_may_be_created_in_xml(post):
    text = """<?xml version="1.0"?><MeasureReport xmlns="http://hl7.org/fhir">
      <status value="complete"/><type value="summary"/>
      <measure value="http://hl7.org/fhir/uv/saner/Measure/CDCPatientImpactAndHospitalCapacity"/>
      <period><start value="2020-05-29"/><end value="2020-05-29"/></period>
      <group><population><code><coding><code value="numbeds"/></coding></code>
      <count value="7"/></population></group></MeasureReport>"""
    response = post(
        "/fhir/MeasureReport?hospital=9", data=text, content_type="application/fhir+xml"
    )
    created = resource(response, 201)
    assert (created["id"], counts(created)["numbeds"]) == ("9.2020-05-29", 7)


@pytest.mark.parametrize("id", ["12345", "ward_7"])
def test_a_subject_may_be_a_bare_reference_to_one_of_our_locations(site, table, client, post, id):
    site.publish(table(record(id, "2020-05-01")))
    [entry] = resource(client.get("/fhir/Location"))["entry"]
    subject = {"reference": f"Location/{entry['resource']['id']}"}
    created = resource(post("/fhir/MeasureReport", json=report() | {"subject": subject}), 201)
    assert created["subject"]["reference"] == subject["reference"]


def test_the_answer_to_a_create_has_no_small_cell(post):
    sent = measure_report(hospital(), computed("2020-09-09", died={"female": 3}), ISSUED)
    created = resource(post("/fhir/MeasureReport", json=sent), 201)
    assert strata(group_of(created, "CovidDeaths"), "By Gender") == "masked"


def test_a_token_writes_only_for_its_hospitals(client, bearer):
    headers = bearer("1", "2")
    refusal(client.post("/fhir/MeasureReport", json=report("3"), headers=headers), 403)
    refusal(
        client.post(f"{CDC_CSV}?{ONE_DAY}&subject=3", data="numbeds\n1\n", headers=headers), 403
    )
    unknown = client.post(CDC_CSV, data="", headers={"Authorization": "Bearer mistyped"})
    assert "not valid" in refusal(unknown, 401)
    assert unknown.headers["WWW-Authenticate"].startswith("Bearer")
    assert total(client) == 0


def test_a_body_that_is_no_sound_report_is_refused(client, post):
    for body, status, words in [
        (json.dumps(report(numBedsOcc=130)), 422, "numBedsOcc is 130"),
        (json.dumps(report() | {"measure": "https://example.org/Other"}), 422, "Other"),
        (json.dumps({"resourceType": "Bundle"}), 400, "one MeasureReport"),
        ("<Patient/>", 400, "one MeasureReport"),
        ("{", 400, "not JSON"),
    ]:
        assert words in refusal(post("/fhir/MeasureReport", data=body), status)
    assert total(client) == 0


def test_a_table_in_the_guides_layout_is_published(post):
    text = "subject,reporter,period,Beds,numbeds,numBedsOcc\n"
    text += "1,1,2020-05-29,,125,\n2,2,2020-05-30,,50,0\n"
    found = reports(resource(post(CDC_CSV, data=text, content_type="text/csv")))
    assert [(r["id"], counts(r)["numbeds"], counts(r)["numBedsOcc"]) for r in found] == [
        ("1.2020-05-29", 125, None),
        ("2.2020-05-30", 50, 0),
    ]


def test_cdcs_own_template_is_published(post):
    text = "collectionDate,numBeds\n5/29/2020,125\n"
    [found] = reports(resource(post(f"{CDC_CSV}?subject=12345&{ONE_DAY}", data=text)))
    assert (found["id"], counts(found)["numbeds"]) == ("12345.2020-05-29", 125)


def test_a_map_renames_columns_and_leaves_out_the_rest(post):
    binary = {
        "resourceType": "Binary",
        "data": base64.b64encode(b"Staffed,numVent\n40,9\n").decode(),
    }
    given = {"map": "numbeds$Staffed", "subject": "7", "period-start": "2020-05-29"}
    given |= {"period-end": "2020-05-29T23:59:59-04:00"}
    listed = [{"name": name, "valueString": value} for name, value in given.items()]
    body = {
        "resourceType": "Parameters",
        "parameter": [*listed, {"name": "input", "resource": binary}],
    }
    [found] = reports(resource(post(CDC_CSV, json=body)))
    assert (found["id"], counts(found)["numbeds"], counts(found)["numVent"]) == (
        "7.2020-05-29",
        40,
        None,
    )


@pytest.mark.parametrize(
    ("sent", "start", "end"),
    [
        ("2020-05-29,2020-05-29", "2020-05-29T00:00:00Z", "2020-05-30T00:00:00Z"),
        ("2020-05-29,2020-05-29T23:59:00", "2020-05-29T00:00:00Z", "2020-05-30T00:00:00Z"),
        (
            "2020-05-29T08:00:00.5,2020-05-29T09:00:00.7",
            "2020-05-29T08:00:00Z",
            "2020-05-29T09:00:00Z",
        ),
        (
            "2020-05-29T07:00:00-04:00,2020-05-30T06:59:59",
            "2020-05-29T07:00:00-04:00",
            "2020-05-30T07:00:00-04:00",
        ),
    ],
)
def test_a_tables_period_is_stored_with_a_zone_and_whole_seconds(site, post, sent, start, end):
    resource(post(f"{COMPUTABLE_CSV}?subject=1", data=f"period-start,period-end,numVent\n{sent},5"))
    query = (
        "SELECT (CONCAT(STR(?s), ' ', STR(?e)) AS ?p) { ?r cap:periodStart ?s; cap:periodEnd ?e }"
    )
    assert rows(site, query) == [(f"{start} {end}",)]


def test_a_faulty_table_is_refused_whole_with_its_row(client, post):
    daily, strat = f"{CDC_CSV}?subject=1", f"{COMPUTABLE_CSV}?subject=1&{ONE_DAY}"
    for path, text, words in [
        (strat, "numVent\n1.234\n", 'row 2: numVent is "1.234"'),
        (
            daily,
            "period,numbeds,numBedsOcc\n2020-05-01,9,1\n\n2020-05-02,9,10\n",
            "row 4: numBedsOcc",
        ),
        (daily, "numbeds\n9\n", "row 2: the period"),
        (daily, "period,numbeds\n2020-05-01,1,200\n", "row 2: there are more cells"),
        (daily, "period-start,period-end,numbeds\n2020-05-01,2020-05-07,9\n", "one day"),
        (f"{daily}&{ONE_DAY}", "collectionDate,numBeds\n2020-05-29,9\n2020-05-30,9\n", "row 3"),
        (f"{daily}&{ONE_DAY}&map=numbeds$Beds", "Bed\n9\n", '"Beds"'),
        (f"{CDC_CSV}?subject=Location/404&{ONE_DAY}", "numbeds\n9\n", "Location/404"),
        (strat, "numVent\n-1\n", "row 2: numVent"),
        (strat, "numVents\n1\n", '"numVents"'),
        (strat, "numVent\n1\n2\n", "row 3: an earlier row"),
        (strat, "stratifier,stratum,numC19Died\nBy Height,tall,20\n", '"By Height"'),
        (strat, "period,numVent\n9999-01-01,1\n", "no real day"),
        (strat, "", "no report"),
    ]:
        assert words in refusal(post(path, data=text), 422)
    assert "Other" in refusal(post("/fhir/Measure/Other/$report-csv", data="a\n"), 404)
    assert total(client) == 0


DAYS = [str(date(2020, 1, 1) + timedelta(days=n)) for n in range(130)]
LAYOUTS = [
    (CDC_CSV, "period,numbeds", ""),
    (CDC_CSV, "collectionDate,numBeds", ""),
    (COMPUTABLE_CSV, "period,numVent", "-computable"),
]


def long_table(header, days):
    return "\n".join([header, *(f"{day},9" for day in days)])


@pytest.mark.parametrize(("path", "header", "suffix"), LAYOUTS)
def test_every_row_of_a_long_table_is_checked_and_answered(client, post, path, header, suffix):
    path += "?subject=1&period-start=2020-01-01&period-end=2020-12-31"
    late = long_table(header, [*DAYS, "2021-01-01"])
    assert "2021-01-01 is outside" in refusal(post(path, data=late), 422)
    assert total(client) == 0
    answer = post(path, data=long_table(header, DAYS)).json
    assert [each["id"] for each in reports(answer)] == [f"1.{day}{suffix}" for day in DAYS]
    assert "2021-01-01 is outside" in refusal(post(path, data=late), 422)


def test_a_table_that_is_read_twice_has_each_report_once_in_its_answer(post):
    text = "collectionDate,numBeds\n2020-05-28,7\n2020-05-29 08:00,8\n2020-05-29 09:00,9\n"
    found = reports(resource(post(f"{CDC_CSV}?subject=1", data=text)))
    assert [counts(each)["numbeds"] for each in found] == [7, 9]


@pytest.mark.parametrize("died", [{"female": 20, "male": 30}, {"female": 3}])
def test_a_report_comes_back_unchanged_from_its_table(client, post, died):
    sent = measure_report(hospital(), computed("2020-09-09", died=died), ISSUED)
    created = post("/fhir/MeasureReport", json=sent)
    text = client.get(f"{created.location}/$read-csv").text
    lines = [row for row in csv.DictReader(io.StringIO(text)) if row["stratifier"] == "By Gender"]
    expected = {"female": "20", "male": "30"} if len(died) == 2 else {"": "masked"}
    assert {row["stratum"]: row["numC19Died"] for row in lines} == expected
    assert reports(resource(post(COMPUTABLE_CSV, data=text))) == [resource(created, 201)]


def test_a_search_comes_as_a_table_with_the_columns_of_the_map(varied_client):
    query = "period=2020-06-02&map=numBedsOcc$Taken,subject,numbeds"
    response = varied_client.get(f"/fhir/MeasureReport/$search-csv?{query}")
    assert response.text.split() == ["Taken,subject,numbeds", "50,1,100", "990,2,1000", ",3,40"]


def test_a_safr_report_is_refused_by_name_on_every_route(client, bearer):
    headers = bearer()
    for document in (safr(), samples.bundle(samples.location("a"), safr())):
        for data in (json.dumps(document), as_xml(document)):
            for route in (
                "POST /submissions",
                "POST /fhir/MeasureReport",
                "PUT /fhir/MeasureReport/a",
            ):
                method, path = route.split()
                response = client.open(path, method=method, data=data, headers=headers)
                assert (response.status_code, "US SAFR" in response.text) == (422, True)
                assert "Smith" not in response.text
    table = client.post("/fhir/Measure/HRDMeasure/$report-csv", data="a\n", headers=headers)
    assert "US SAFR" in refusal(table, 404)
