"""What we write is FHIR R4, fits SANER's profile, and reads back with every value."""

import json
import re
import tempfile
from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
from fhirclient.models.fhirabstractbase import FHIRValidationError
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from cdc_ld import Site
from cdc_ld.formats.fhir.writer import location, measure_report, organization
from cdc_ld.kinds.daily.report import DailyRecord
from cdc_ld.kinds.measure.privacy.withholding import withhold_except
from tests.export.support import exported
from tests.export.test_round_trips import counts as daily_counts
from tests.export.test_round_trips import days, texts
from tests.formats.fhir.written import (
    ABSENT,
    CDC,
    COMPUTABLE,
    ISSUED,
    computed,
    counts,
    group_of,
    hospital,
    strata,
    valid,
    write_bundle,
)
from tests.support import record, triples, write_csv

DAY = date(2020, 5, 29)
DAILY = DailyRecord(
    DAY, {"numBeds": 125, "numVent": 0, "numNICUBeds": 4, "facilityCounty": "Kings"}
)
SAMPLES = {
    "daily": DAILY,
    "computed": computed("2020-09-09"),
    "withheld": withhold_except(computed("2020-09-09", died={"female": 3}), ()),
    "no deaths": computed("2020-09-09", died={}),
    "a week": computed("2020-09-09", days=7),
}


def written(report):
    return measure_report(hospital(name="Example General"), report, ISSUED)


def definition(shared, name):
    return json.loads((shared / f"data/saner/{name}.json").read_text(encoding="utf-8"))


def at(elements, path):
    """Return the elements at a path, including a primitive that has only extensions."""
    for name in path:
        found = (e[key] for e in elements for key in (name, f"_{name}") if key in e)
        elements = [each for value in found for each in (value if type(value) is list else [value])]
    return elements


@pytest.mark.parametrize("report", SAMPLES.values(), ids=SAMPLES)
def test_a_report_is_valid_r4(report):
    valid(written(report))


@pytest.mark.parametrize("fault", [{"status": None}, {"period": "2020"}, {"colour": "red"}])
def test_the_independent_model_notices_a_fault(fault):
    with pytest.raises(FHIRValidationError):
        valid(written(DAILY) | fault)


@pytest.mark.parametrize("report", SAMPLES.values(), ids=SAMPLES)
def test_a_report_has_what_the_profile_requires(shared, report):
    profile = definition(shared, "definitions/StructureDefinition-PublicHealthMeasureReport")
    resource, rules = written(report), profile["differential"]["element"][1:]
    assert resource["meta"]["profile"] == [profile["url"]]
    assert sum(rule.get("min", 0) for rule in rules) >= 14
    for rule in rules:
        *parents, name = rule["path"].split(".")[1:]
        for parent in at([resource], parents):
            found = at([parent], [name])
            assert len(found) >= rule.get("min", 0), rule["path"]
            assert not (found and rule.get("max") == "0"), rule["path"]
            if "patternCode" in rule:
                assert found == [rule["patternCode"]]
            if "PreciseDateTime" in json.dumps(rule.get("type")):
                assert re.fullmatch(r"[\d-]{10}T\d\d:\d\d:\d\d[+-]\d\d:\d\d", found[0])
    assert all(each["component"] for each in at([resource], ["group", "stratifier", "stratum"]))


@pytest.mark.parametrize("report", [DailyRecord(DAY, {}), SAMPLES["computed"]])
def test_groups_and_populations_are_coded_as_the_measure_codes_them(shared, report):
    def codes(element):
        return [(coding["system"], coding["code"]) for coding in element["code"]["coding"]]

    resource = written(report)
    measure = definition(shared, f"definitions/Measure-{resource['measure'].rpartition('/')[2]}")
    assert resource["measure"] == measure["url"]
    defined = [(codes(g), codes(p)) for g in measure["group"] for p in g["population"]]
    for group in resource["group"]:
        for population in group["population"]:
            assert (codes(group), codes(population)) in defined


def test_a_blank_is_marked_absent_and_a_zero_is_a_count():
    resource = written(DAILY)
    vents, in_use = group_of(resource, "Ventilators")["population"]
    assert (resource["measure"], vents["count"]) == (CDC, 0)
    assert "count" not in in_use
    assert in_use["_count"]["extension"] == [{"url": ABSENT, "valueCode": "unknown"}]


@pytest.mark.parametrize("count", [Decimal("2.5"), 2**31])
def test_a_count_that_is_no_fhir_integer_is_never_rounded(count):
    resource = valid(written(DailyRecord(DAY, {"numVent": count})))
    assert counts(resource)["numVent"] is None
    assert f'"valueString": "{count}"' in json.dumps(resource)


def test_a_withheld_stratifier_is_marked_masked():
    group = group_of(written(SAMPLES["withheld"]), "CovidDeaths")
    assert strata(group, "By Gender") == "masked"
    assert "female" not in json.dumps(group)


def test_hospitals_that_look_alike_have_valid_ids_of_their_own():
    names = ["a-b", "a_b", "a b", "x" * 70, "x" * 71, "x" * 34, "病院"]
    week = SAMPLES["a week"]
    ids = {valid(measure_report(hospital(name), week, ISSUED))["id"] for name in names}
    assert len(ids) == len(names)
    assert written(DAILY)["id"] == "12345.2020-05-29"


def test_a_hospital_is_a_location_and_an_organization():
    known = hospital(name="Example General", street="1 Main St", county="Kings", state="NY")
    placed = replace(known, latitude=Decimal("40.65"), longitude=Decimal(0))
    assert valid(location(placed))["position"] == {"latitude": 40.65, "longitude": 0}
    assert "position" not in valid(location(replace(placed, longitude=None)))
    owner = valid(organization(known))
    assert owner["address"] == [{"line": ["1 Main St"], "district": "Kings", "state": "NY"}]
    assert owner["identifier"] == [{"system": "https://www.cdc.gov/nhsn/OrgID", "value": "12345"}]
    valid(organization(hospital()))


def facts(site):
    """Return what a site says about its hospitals and reports, without their provenance."""
    return {t for t in triples(site) if "/submissions/" not in t[0] + t[2] and "Posted" not in t[1]}


def copied(site, folder):
    (folder / "export.json").write_bytes(exported(site, "saner"))
    valid(json.loads((folder / "export.json").read_bytes()))
    copy = Site(folder / "copy")
    assert copy.publish(folder / "export.json").refused == 0
    return copy


ids = st.sampled_from(["12345", "007", "ccn-010001", "nypfi-739", "St. Mary's #2", "ward_7"])
times = st.none() | st.sampled_from(["07:30:00", "23:59:59-05:00", "00:00:00Z"])
rows = st.dictionaries(
    st.tuples(ids, days), st.tuples(daily_counts(), times), min_size=1, max_size=4
)


@settings(max_examples=6, phases=[Phase.generate])  # shrinking would take minutes
@given(rows, texts, texts)
def test_a_record_comes_back_with_every_value(rows, name, county):
    table = [
        record(id, day, **values, facilityName=name, facilityCounty=county)
        | ({"observedAt": f"{day}T{clock}", "weekEnding": day} if clock else {})
        for (id, day), (values, clock) in rows.items()
    ]
    with tempfile.TemporaryDirectory() as scratch:
        site = Site(Path(scratch, "site"))
        site.publish(write_csv(Path(scratch, "in.csv"), table))
        assert facts(copied(site, Path(scratch))) == facts(site)


def test_measure_reports_come_back_and_their_records_are_still_derived(site, tmp_path):
    reports = [("1", SAMPLES["computed"]), ("2", SAMPLES["withheld"]), ("3", SAMPLES["a week"])]
    site.publish(write_bundle(tmp_path / "in.json", reports))
    assert sum("wasDerivedFrom" in triple[1] for triple in facts(site)) == 2
    assert facts(copied(site, tmp_path)) == facts(site)
    resources = [entry["resource"] for entry in json.loads(exported(site, "saner"))["entry"]]
    assert [r["measure"] for r in resources if "measure" in r] == [COMPUTABLE] * 3


def test_a_site_takes_its_own_export_as_unchanged(site, table, tmp_path):
    site.publish(table(record(facilityName="Example General", numBedsOcc=0)))
    site.publish(write_bundle(tmp_path / "in.json", [("1", SAMPLES["withheld"])]))
    (tmp_path / "export.json").write_bytes(exported(site, "saner"))
    summary = site.publish(tmp_path / "export.json")
    assert (summary.unchanged, summary.added, summary.replaced) == (2, 0, 0)


def test_an_empty_site_exports_an_empty_bundle(cli):
    cli("init")
    result = json.loads(cli("export", "--format", "saner").stdout)
    assert valid(result) == {"resourceType": "Bundle", "type": "collection"}
