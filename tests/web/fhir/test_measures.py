"""The Measure resources under /fhir."""

import json

import pytest
from lxml import etree

from tests.formats.fhir.written import SANER
from tests.web.fhir.support import ids, refusal, resource

CDC = "CDCPatientImpactAndHospitalCapacity"
COMPUTABLE = f"Computable{CDC}"


def populations(measure):
    return {
        (group["code"]["coding"][0]["code"], coding["system"], coding["code"])
        for group in measure["group"]
        for population in group["population"]
        for coding in population["code"]["coding"][:1]
    }


@pytest.mark.parametrize("id", [CDC, COMPUTABLE])
def test_a_measure_is_valid_and_has_the_guides_url(varied_client, id):
    measure = resource(varied_client.get(f"/fhir/Measure/{id}"))
    assert (measure["id"], measure["url"]) == (id, f"{SANER}/Measure/{id}")
    assert etree.fromstring(measure["text"]["div"]).tag == "{http://www.w3.org/1999/xhtml}div"


@pytest.mark.parametrize("id", [CDC, COMPUTABLE])
def test_a_measure_has_the_guides_populations(shared, varied_client, id):
    printed = json.loads((shared / f"data/saner/definitions/Measure-{id}.json").read_bytes())
    lacking = populations(printed) - populations(varied_client.get(f"/fhir/Measure/{id}").json)
    # A daily record has no field for these two.
    assert {code for *_, code in lacking} == (
        {"numC19Pats", "numC19VentPats"} if id == CDC else set()
    )


def test_a_reports_measure_defines_its_populations(varied_client):
    report = varied_client.get("/fhir/MeasureReport/1.2020-05-01").json
    [entry] = varied_client.get(f"/fhir/Measure?url={report['measure']}").json["entry"]
    assert populations(report) <= populations(entry["resource"])


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("", [CDC, COMPUTABLE]),
        ("_sort=-_id&_count=1", [COMPUTABLE]),
        (f"_id={COMPUTABLE}", [COMPUTABLE]),
        (f"url={SANER}/Measure/{CDC}", [CDC]),
        (f"url={SANER}/Measure", []),
        ("code=numVent", [CDC, COMPUTABLE]),
        (f"code={SANER}/CodeSystem/MeasuredValues|cumC19Died", [COMPUTABLE]),
        ("code=http://loinc.org|numVent", []),
        ("title=patient impact&name=cdc", [CDC]),
        ("definition-text=ventilator", [CDC, COMPUTABLE]),
        ("_text=breakdowns VENTILATORS", [COMPUTABLE]),
        ("_text=xhtml", []),
        ("_content=ethnicity", [COMPUTABLE]),
        ("status=retired", []),
    ],
)
def test_a_search_finds_the_measures_that_match(varied_client, query, expected):
    assert ids(resource(varied_client.get(f"/fhir/Measure?{query}"))) == expected


def test_an_unknown_measure_is_not_found(varied_client):
    assert CDC in refusal(varied_client.get("/fhir/Measure/Other"), 404)
