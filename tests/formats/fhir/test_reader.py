"""Reading SANER MeasureReports: their measures, periods and counts."""

import copy
import json
from datetime import date, datetime
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cdc_ld.formats.fhir.writer import location as written_location
from cdc_ld.formats.fhir.writer import measure_report
from cdc_ld.kinds.daily.report import DailyRecord
from cdc_ld.kinds.daily.terms import DAILY_FIELDS
from cdc_ld.kinds.measure.report import Group, MeasureReport, Population, Stratifier, Stratum
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.identifiers import Identifier
from tests.formats.fhir.samples import (
    COMPUTABLE,
    MEASURE_BASE,
    bundle,
    coded,
    counts,
    entries,
    location,
    messages,
    read,
    report,
    written,
)
from tests.support import ROOT, rows, triples

ABSENT = {"extension": [{"url": "http://hl7.org/fhir/StructureDefinition/data-absent-reason"}]}
MAY_29 = date(2020, 5, 29)


def test_the_guides_hospitals_give_39_records_and_123_refusals_with_their_rules(site, shared):
    folder = shared / "data/saner/reports/hospitals-2021"
    summary = site.publish(folder, skip_invalid=True)
    assert (summary.added, summary.refused) == (39, 123)
    assert len({problem.file for problem in summary.errors}) == 123
    assert all(f"{p.field} is {p.value}, more than num" in p.message for p in summary.errors)
    published = rows(
        site,
        """PREFIX s: <http://schema.org/> SELECT ?id ?name ?street ?latitude {
           ?h s:healthcareReportingData/s:cvdFacilityId ?id ; s:name ?name ;
              s:address/s:streetAddress ?street ; s:geo/s:latitude ?latitude }""",
    )
    assert len(published) == 39
    for id, name, street, latitude in published:
        place = json.loads((folder / f"Location-Loc-{id}.json").read_text())
        assert name == json.loads((folder / f"Organization-{id}.json").read_text())["name"]
        assert [street] == place["address"]["line"]
        assert float(latitude) == place["position"]["latitude"]


def test_of_the_2020_layouts_a_state_and_an_unknown_measure_are_refused_once_each(site, shared):
    summary = site.publish(shared / "data/saner/reports/layouts-2020", skip_invalid=True)
    assert (summary.added, summary.refused) == (1, 4)
    said = [problem.message for problem in summary.errors]
    assert sum('"State of New Jersey", is a state' in message for message in said) == 6
    assert sum('"sanerFEMA" is unknown' in message for message in said) == 2
    query = (
        "PREFIX s: <http://schema.org/> SELECT ?a ?b { ?r s:cvdNumBeds ?a ; s:cvdNumBedsOcc ?b }"
    )
    assert rows(site, query) == [(9, 2)]


def test_the_example_in_the_manual_is_published(site, tmp_path):
    example = (ROOT / "docs/saner.md").read_text("utf-8").split("```json")[1].split("```")[0]
    assert site.publish(*written(tmp_path, example)).added == 1


def test_a_count_is_found_in_any_coding_and_case_and_an_absent_one_is_not_0(tmp_path):
    populations = [
        {"code": coded("initial-population", "NUMBEDS"), "count": 125},
        {"code": coded("numVent"), "_count": ABSENT},
        *counts(numVentUse=0, numC19Pats=7),
    ]
    april = [
        {"code": coded("numBedsOcc"), "measureScore": {"value": 100.0}, "population": counts(x=1)},
        {"code": coded("numICUBeds"), "measureScore": ABSENT, "population": counts(x=0)},
    ]
    entry, warning = read(tmp_path, report(group=[{"population": populations}, *april]))
    assert entry.report.values == {"numBeds": 125, "numVentUse": 0, "numBedsOcc": 100}
    assert '"numC19Pats" is not published' in warning.message


@pytest.mark.parametrize(
    ("elements", "cause"),
    [
        ({"measure": MEASURE_BASE + "FEMADailyReporting|1.0"}, '"FEMADailyReporting" is unknown'),
        ({"measure": None}, "measure is missing"),
        ({"status": "pending"}, 'status is "pending"'),
        ({"modifierExtension": [{"url": "x"}]}, "modifierExtension"),
        ({"group": [{"population": counts(numBeds=1, numbeds=2)}]}, "given as 1 and as 2"),
        ({"group": [{"population": counts(numBeds=[1, 2])}]}, "Give one number"),
        ({"group": [{"code": coded("numBeds", "numVent")}]}, "as numBeds and as numVent"),
        (
            {
                "group": [
                    {"code": coded("numBeds"), "measureScore": {"comparator": "<", "value": 5}}
                ]
            },
            "numBeds is a bound",
        ),
        ({"period": {"start": "2020-05-29"}}, "both a start and an end"),
        ({"period": {"start": "2020-05", "end": "2020-05"}}, "not a full date"),
        ({"period": {"start": "2020-05-29", "end": "2020-05-28"}}, "before it starts"),
        ({"period": {"start": "2020-05-29", "end": "2020-05-30"}}, "through 2020-05-30"),
    ],
)
def test_a_report_that_could_be_misread_is_refused_with_the_cause(tmp_path, elements, cause):
    (entry,) = entries(tmp_path, report(**elements))
    assert entry.report is None
    assert cause in messages(entry)


def test_cdcs_rules_name_the_file_the_entry_and_the_count(site, tmp_path):
    values = [counts(numBeds=2.5), counts(numBeds=True), counts(numBeds=5, numBedsOcc=6)]
    days = [{"start": f"2020-05-0{day}", "end": f"2020-05-0{day}"} for day in (1, 2, 3)]
    bad = [report(group=[{"population": v}], period=p) for v, p in zip(values, days, strict=True)]
    (path,) = written(tmp_path, bundle(*bad))
    said = [str(problem) for problem in site.validate(path).errors]
    assert said[0].startswith(f"{path}: entry 1: numBeds is 2.5, which is not a whole number")
    assert said[1].startswith(f'{path}: entry 2: numBeds is "true", which is not a whole number')
    assert said[2].startswith(f"{path}: entry 3: numBedsOcc is 6, more than numBeds (5)")


@pytest.mark.parametrize(
    ("start", "end", "exclusive_end"),
    [
        ("2020-05-29", "2020-05-29", "2020-05-30T00:00"),
        ("2020-05-29T00:00:00-05:00", "2020-05-29T23:59:59-05:00", "2020-05-30T00:00-05:00"),
        ("2020-05-29T00:00:00+12:00", "2020-05-29T23:59:59.999+12:00", "2020-05-30T00:00+12:00"),
        ("2020-05-29T00:00:00Z", "2020-05-30T00:00:00Z", "2020-05-30T00:00Z"),
        ("2020-05-29T00:00:00-05:00", "2020-05-29", "2020-05-30T00:00-05:00"),
        ("2020-11-01T00:00:00-04:00", "2020-11-02T00:00:00-05:00", "2020-11-02T00:00-05:00"),
    ],
)
def test_a_whole_day_is_the_day_as_written(tmp_path, start, end, exclusive_end):
    period = {"start": start, "end": end}
    group = [{"code": coded("Beds"), "population": counts(numTotBeds=9)}]
    daily, computed = entries(
        tmp_path, report(period=period), report(period=period, measure=COMPUTABLE, group=group)
    )
    assert (daily.report.day.isoformat(), daily.problems) == (start[:10], [])
    assert computed.report.end == datetime.fromisoformat(exclusive_end)
    assert computed.report.daily_record().day == daily.report.day


def test_an_instant_is_kept_and_a_period_over_midnight_is_warned_of(tmp_path):
    late, next_day = "2020-05-29T22:00:00-05:00", "2020-05-30T22:00:00-05:00"
    instant, over = entries(
        tmp_path, *(report(period={"start": late, "end": end}) for end in (late, next_day))
    )
    assert instant.report.values["observedAt"].isoformat() == late
    assert instant.report.day == over.report.day == MAY_29
    assert "reaches into 2020-05-30" in messages(over)


def computable(group, *stratifiers, **elements):
    own = {"code": coded(group), "population": counts(numerator=40), "stratifier": stratifiers}
    return report(measure=COMPUTABLE, group=[own], **elements)


def test_a_computable_report_is_published_with_its_derived_record(site, tmp_path):
    places = {"inpatient icu": 10, "Inpatient Non-ICU": 90, "other": 5}
    strata = [{"value": coded(v), "population": counts(denominator=n)} for v, n in places.items()]
    summary = site.publish(*written(tmp_path, computable("Beds", {"stratum": strata})))
    assert summary.added == 1
    query = """PREFIX s: <http://schema.org/> PREFIX prov: <http://www.w3.org/ns/prov#>
        SELECT ?beds ?icu { ?r s:cvdNumBeds ?beds ; s:cvdNumICUBeds ?icu ;
                               prov:wasDerivedFrom [] }"""
    assert rows(site, query) == [(100, 10)]


def test_a_computable_report_of_two_days_yields_no_daily_record(tmp_path):
    period = {"start": "2020-05-29", "end": "2020-05-30"}
    (entry,) = entries(tmp_path, computable("Ventilators", period=period))
    assert entry.report.end == datetime(2020, 5, 31)
    assert entry.report.daily_record() is None


def test_the_computable_measures_codes_get_the_guides_spelling(tmp_path):
    old = {"value": coded("P80Y-P9999Y"), "population": counts(NUMC19DIED=20)}
    race = {"component": [{"code": {"text": "by race"}, "value": {"text": "1992-5"}}]}
    stratifiers = {"code": [{"text": "By age group"}], "stratum": [old]}, {"stratum": [race]}
    (entry,) = entries(tmp_path, computable("coviddeaths", *stratifiers))
    age = Stratifier("By Age Group", (Stratum("P80Y--P9999Y", (Population("numC19Died", 20),)),))
    by_race = Stratifier("By Race", (Stratum("1002-5", ()),))
    assert entry.report.groups == (
        Group("CovidDeaths", (Population("numC19Died", 40),), (age, by_race)),
    )


def test_a_breakdown_by_place_and_age_does_not_escape_withholding(tmp_path):
    classes = {"By Type of Location": "Other", "By Age Group": "P0Y--P20Y"}
    components = [{"code": {"text": by}, "value": {"text": v}} for by, v in classes.items()]
    stratum = {"component": components, "population": counts(numTotBedsOcc=2)}
    stratifier = {"code": [{"text": "By Type of Location"}], "stratum": [stratum]}
    (entry,) = entries(tmp_path, computable("Beds", stratifier))
    assert entry.report.groups[0].stratifiers[0].is_demographic


def test_what_is_written_is_read_back_with_no_value_lost(tmp_path):
    ids = Identifier("nypfi", "739"), Identifier("ccn", "010001"), Identifier("local", "a b")
    hospital = Hospital(
        ids, "Kings County", "1 Elm St", "Alder", "Kings", "NY", "01234", "555-0100",
        "https://example.org/", Decimal("40.5"), Decimal("-73.25"),
    )  # fmt: skip
    values = {name: number for number, name in enumerate(DAILY_FIELDS)}
    values |= {"facilityCounty": "Kings", "weekEnding": date(2020, 5, 30), "numVent": 2**40}
    values["observedAt"] = datetime.fromisoformat("2020-05-29T08:30:00-04:00")
    beds = (Population("numTotBeds", None), Population("numTotBedsAvail", -2))
    by_type = Stratifier("By Type of Location", (Stratum("Other", beds, Decimal("0.25")),))
    groups = (Group("Beds", beds, (by_type, Stratifier("By Race", withheld=True))),)
    period = (datetime.fromisoformat(f"2020-05-{day}T00:00-04:00") for day in (29, 30))
    for original in (DailyRecord(MAY_29, values), MeasureReport(*period, groups)):
        resource = measure_report(hospital, original, values["observedAt"])
        (entry,) = entries(tmp_path, resource, written_location(hospital))
        assert (entry.report, entry.posted) == (original, values["observedAt"])
        assert (entry.hospital.identifiers, entry.hospital.details) == (ids, hospital.details)


PATIENT = {"resourceType": "Patient", "id": "zebedee", "name": [{"family": "Zebedee"}]}
ABOUT_HIM = {"reference": "Patient/zebedee", "display": "Zebedee"}
PERSONAL = [
    PATIENT,
    report(id="zebedee", type="individual", subject=ABOUT_HIM),
    report(id="zebedee", type="subject-list", evaluatedResource=[ABOUT_HIM]),
    report(id="zebedee", subject=ABOUT_HIM),
]


@pytest.mark.parametrize("personal", PERSONAL)
def test_a_file_about_a_patient_is_unreadable_so_its_name_is_never_published(tmp_path, personal):
    error, _ = read(tmp_path, personal, report())
    assert isinstance(error, UnreadableError)
    assert "about patients" in str(error)
    assert "zebedee" not in str(error).lower()


def test_nothing_of_a_patient_beside_a_summary_is_stored_or_quoted(site, tmp_path):
    untyped = report(subject={"reference": "urn:uuid:1", "display": "Zebedee"})
    (path,) = written(tmp_path, bundle(report(), untyped, *PERSONAL))
    summary = site.publish(path, skip_invalid=True, rejects=tmp_path / "rejects.csv")
    assert (summary.added, summary.refused) == (1, 4)
    said = f"{summary.problems} {triples(site)} {(tmp_path / 'rejects.csv').read_text('utf-8')}"
    assert "zebedee" not in said.lower()


def _paths(node, path=()):
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield (*path, key)
            yield from _paths(node[key], (*path, key))


_STRATUM = {"component": [{"code": coded("a"), "value": coded("b")}], "measureScore": {"value": 1}}
_WHOLE = bundle(
    report(subject={"reference": "Location/1"}, date="2020-05-30", contained=[location("2")]),
    computable("Beds", {"code": [coded("a")], "stratum": [_STRATUM]}),
    location("1", name="Alder", address={"line": ["1 Elm"]}, identifier=[{"value": "7"}]),
)
_JUNK = [None, True, 1e300, -1, "", "#", "2020-05-29T25:00", [], [[]], {}, [{"a": 1}], "\ud800"]


@settings(max_examples=300)
@given(st.sampled_from(list(_paths(_WHOLE))), st.sampled_from(_JUNK))
def test_an_element_of_any_shape_gives_an_answer_and_no_crash(tmp_path, path, junk):
    holder = document = copy.deepcopy(_WHOLE)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = junk
    assert read(tmp_path, document)


@pytest.mark.parametrize(
    ("stratifier", "written", "expected"),
    [("By Age Group", ["unknown", "P0Y--P20Y"], "Unknown"), ("By Race", ["2131-1"], "2131-1")],
)
def test_an_unknown_age_and_another_race_are_saners_strata(tmp_path, stratifier, written, expected):
    strata = [{"value": coded(value), "population": counts(numC19Died=20)} for value in written]
    (entry,) = entries(tmp_path, computable("CovidDeaths", {"stratum": strata}))
    [found] = entry.report.groups[0].stratifiers
    assert (found.code, found.strata[0].value) == (stratifier, expected)
