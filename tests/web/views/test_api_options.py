import io
from datetime import date

import openpyxl
import pytest

from tests.support import rows

HEADER = "facilityId,collectionDate,numBeds,numBedsOcc\n"
GOOD, OVERFULL = HEADER + "1,2024-03-04,100,80\n", HEADER + "1,2024-03-04,100,104\n"
BEDS = "SELECT ?day ?b { ?r schema:cvdCollectionDate ?day ; schema:cvdNumBeds ?b } ORDER BY ?day"
FLAGGED = "SELECT ?o { ?r cap:qualityFlag ?flag ; schema:cvdNumBedsOcc ?o }"
FHIR = "/fhir/Measure/CDCPatientImpactAndHospitalCapacity/$report-csv"


def test_a_request_cannot_loosen_the_rules(client, site, bearer):
    token = bearer()
    in_body = {"rules": "as-reported", "file": (io.BytesIO(GOOD.encode()), "a.csv")}
    for answer in (
        client.post("/submissions?rules=as-reported", data=OVERFULL, headers=token),
        client.post("/submissions", data=in_body, headers=token),
    ):
        assert answer.status_code == 403 and "site's operator" in str(answer.json)
    refused = client.post("/submissions", data=OVERFULL, headers=token)
    assert "the site's operator" in refused.json["problems"][0]["message"]
    assert client.post(FHIR, data=OVERFULL, headers=token).status_code == 422
    assert rows(site, BEDS) == []


def test_the_sites_rules_are_the_default_and_a_request_may_be_stricter(lenient, site, bearer):
    strict = lenient.post("/submissions?rules=cdc", data=OVERFULL, headers=bearer())
    assert strict.status_code == 422
    assert "the parameter rules=as-reported" in strict.json["problems"][0]["message"]
    assert lenient.post("/submissions", data=OVERFULL, headers=bearer()).status_code == 201
    assert rows(site, FLAGGED) == [(104,)]


def test_the_fhir_operation_obeys_the_sites_rules(lenient, site, bearer):
    assert lenient.post(FHIR, data=OVERFULL, headers=bearer()).status_code == 200
    assert rows(site, FLAGGED) == [(104,)]


def test_merge_keeps_the_days_other_figures(client, site, bearer):
    client.post("/submissions", data=GOOD, headers=bearer())
    icu = "facilityId,collectionDate,numICUBeds\n1,2024-03-04,10\n"
    assert client.post("/submissions?merge", data=icu, headers=bearer()).status_code == 201
    both = "SELECT ?b ?i { ?r schema:cvdNumBeds ?b ; schema:cvdNumICUBeds ?i }"
    assert rows(site, both) == [(100, 10)]


def test_an_undated_table_is_told_of_the_parameter_that_dates_it(client, site, bearer):
    undated = "facilityId,numBeds\n1,100\n"
    refused = client.post("/submissions", data=undated, headers=bearer())
    assert "the parameter date" in refused.json["problems"][0]["message"]
    client.post("/submissions?date=2024-03-04", data=undated, headers=bearer())
    assert rows(site, BEDS) == [(date(2024, 3, 4), 100)]


def test_sheets_are_named_in_the_query_and_in_the_body(client, site, bearer):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for day, name in enumerate(["North", "South, old", "East", "West"], 1):
        sheet = book.create_sheet(name)
        sheet.append(["facilityId", "collectionDate", "numBeds"])
        sheet.append(["1", date(2024, 3, day), day * 10])
    book.save(content)
    body = {"sheet": ["South, old", "West"], "file": (io.BytesIO(content.getvalue()), "a.xlsx")}
    client.post("/submissions?sheet=North", data=body, headers=bearer())
    assert [beds for _, beds in rows(site, BEDS)] == [10, 20, 40]


@pytest.mark.parametrize(
    "query",
    ["rules=loose", "merge=perhaps", "date=soon", "date=3/4/24", "date=2024-03-04&date=2024-03-05"],
)
def test_a_bad_value_publishes_nothing(client, site, bearer, query):
    assert client.post(f"/submissions?{query}", data=GOOD, headers=bearer()).status_code == 400
    assert rows(site, BEDS) == []


def test_the_description_has_every_parameter_that_the_api_takes(client, bearer):
    refusal = client.post("/submissions?unknown", data=GOOD, headers=bearer()).text
    taken = refusal.partition("The parameters are ")[2].partition(".")[0].split(", ")
    described = client.get("/openapi.json").json["paths"]["/submissions"]["post"]["parameters"]
    assert sorted(taken) == sorted(parameter["name"] for parameter in described)
