"""$aggregate. Each expected figure is worked out from the guide's rules."""

from dataclasses import replace

import pytest

from cdc_ld import Site
from tests.formats.fhir.written import (
    CDC,
    COMPUTABLE,
    computed,
    counts,
    group_of,
    strata,
    write_bundle,
)
from tests.support import record, write_csv
from tests.web.fhir.support import refusal, resource
from tests.web.reading import client_for

PLACES = "By Location and Ventilator Status"


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    folder = tmp_path_factory.mktemp("aggregate")
    site = Site(folder / "site")
    records = [
        record("1", "2020-05-01", 100, numBedsOcc=80, numC19Died=2, numC19ConfNewAdm=4, numVent=9),
        record("1", "2020-05-02", 110, numBedsOcc=70, numC19Died=3, numC19ConfNewAdm=1),
        record("2", "2020-05-01", 50, numC19Died=1),
        record("3", "2020-06-01", 999),
    ]
    site.publish(write_csv(folder / "records.csv", records))
    bare = computed("2020-10-01")
    bare = replace(bare, groups=tuple(replace(group, stratifiers=()) for group in bare.groups))
    reports = [
        ("1", computed("2020-09-01", occupied=60, cumulative=100, places={"OFNotVentilated": 70})),
        ("1", computed("2020-09-02", occupied=90, died={"male": 11}, cumulative=111)),
        ("2", computed("2020-09-01", occupied=10, cumulative=50)),
        ("2", computed("2020-09-03", died={"female": 3}, cumulative=53)),
        ("1", computed("2020-10-01")),
        ("2", bare),
        ("2", computed("2020-11-01", days=7)),
        ("2", computed("2020-11-02")),
        ("1", computed("2020-12-01", died={"male": 1}, cumulative=12)),
        ("2", computed("2020-12-01", died={"male": 0}, cumulative=20)),
    ]
    site.publish(write_bundle(folder / "reports.json", reports))
    with client_for(site.path) as client:
        yield lambda query: client.get(f"/fhir/MeasureReport/$aggregate?{query}")


def hospitals_counted(report):
    populations = (each for group in report["group"] for each in group["population"])
    return {p["code"]["coding"][0]["code"]: p["extension"][0]["valueInteger"] for p in populations}


def test_beds_are_each_hospitals_latest_and_events_are_summed(ask):
    report = resource(ask(f"measure={CDC}&period=2020-05"))
    found = counts(report)
    assert (found["numbeds"], found["numC19Died"], found["numC19ConfNewAdm"]) == (160, 6, 5)
    assert [end[:10] for end in report["period"].values()] == ["2020-05-01", "2020-05-03"]
    assert len(report["evaluatedResource"]) == 3


def test_a_hospital_that_gave_no_count_is_not_counted_as_zero(ask):
    report = resource(ask("period=2020-05"))
    found, among = counts(report), hospitals_counted(report)
    names = ("numbeds", "numBedsOcc", "numVent", "numVentUse")
    assert [(found[n], among[n]) for n in names] == [(160, 2), (70, 1), (9, 1), (None, 0)]


def test_a_cumulative_group_sums_its_numerator_and_keeps_its_latest_denominator(ask):
    report = resource(ask(f"measure={COMPUTABLE}&period=ge2020-09-01&period=le2020-09-02"))
    deaths, beds = group_of(report, "CovidDeaths"), group_of(report, "Beds")
    assert counts(deaths) == {"numC19Pats": 110, "numC19Died": 111, "cumC19Died": 161}
    assert strata(deaths, "By Gender") == {"female": {"numC19Died": 40}, "male": {"numC19Died": 71}}
    assert (counts(beds)["numTotBedsOcc"], beds["measureScore"]["value"]) == (100, 0.25)
    assert "measureScore" not in group_of(report, "Ventilators")


def test_a_stratum_that_has_emptied_does_not_keep_its_old_count(ask):
    report = resource(ask(f"measure={COMPUTABLE}&period=2020-09&subject=1"))
    found = strata(group_of(report, "Encounters"), PLACES)
    assert [found[name]["numC19Pats"] for name in ("OFNotVentilated", "InpVentilated")] == [0, 5]
    assert report["subject"]["reference"] == "Location/1"


def test_strata_are_unknown_if_a_hospital_gave_only_totals(ask):
    group = group_of(resource(ask(f"measure={COMPUTABLE}&period=2020-10")), "Encounters")
    assert counts(group) == {"numC19Pats": 110}
    assert strata(group, PLACES)["InpVentilated"] == {"numC19Pats": None}


def test_a_withheld_stratifier_stays_withheld(ask):
    deaths = group_of(resource(ask(f"measure={COMPUTABLE}&period=2020-09")), "CovidDeaths")
    assert (counts(deaths)["numC19Died"], strata(deaths, "By Gender")) == (114, "masked")


def test_a_derived_record_and_its_source_are_never_both_counted(ask):
    for measure in (CDC, COMPUTABLE):
        found = counts(resource(ask(f"measure={measure}&period=2020-09-01")))
        assert (found["numTotBeds"], found["numC19Died"]) == (400, 100)
    assert "two measures" in refusal(ask("period=2020-09-01"), 400)
    assert "two measures" in refusal(ask("_id=1.2020-09-01,1.2020-09-01-computable"), 400)


def test_the_result_may_be_given_a_subject_and_a_reporter(ask):
    query = "period=2020-05&result-subject=https://example.org/states|NY"
    report = resource(ask(f"{query}&result-reporter=Organization/doh"))
    assert report["subject"]["identifier"] == {
        "system": "https://example.org/states",
        "value": "NY",
    }
    assert report["reporter"] == {"reference": "Organization/doh"}


def test_a_total_of_many_hospitals_cannot_be_imported_as_one_hospital(ask, client, bearer):
    total = resource(ask("period=2020-05-01"))
    response = client.post("/fhir/MeasureReport", json=total, headers=bearer())
    assert "hospital" in refusal(response, 422)


@pytest.mark.parametrize(
    ("query", "status", "words"),
    [
        (f"measure={COMPUTABLE}&period=2020-11", 422, "counted twice"),
        (f"measure={CDC}", 400, "Give a period"),
        ("period=2019", 404, "No report matches"),
        ("period=2020-05&state=NY", 400, '"state"'),
    ],
)
def test_what_cannot_be_added_up_is_refused(ask, query, status, words):
    assert words in refusal(ask(query), status)


def test_the_extension_is_defined_in_the_vocabulary(client):
    assert 'id="hospitalsCounted"' in client.get("/vocab").text


def test_a_score_rounds_a_half_up(ask):
    deaths = group_of(resource(ask(f"measure={COMPUTABLE}&period=2020-12-01")), "CovidDeaths")
    assert deaths["measureScore"] == {"value": 0.0313}  # 1 / (12 + 20) = 0.03125
