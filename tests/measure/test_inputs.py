"""The files in `inputs/`, each computed for 20 February 2021 and published."""

import json
from pathlib import Path

import pytest

from tests.measure.cases import ICU, OTHER, WARD, counts, daily

INPUTS = Path(__file__).with_name("inputs")
CAPACITY = ("--total-beds", 30, "--beds", 20, "--icu-beds", 4, "--ventilators", 3)


@pytest.fixture
def computed(cli, site):
    """Return a function that gives an input's report, its daily record and the warnings."""

    def measure(name, capacity=CAPACITY):
        fixed = ("--date", "2021-02-20", "--timezone", "UTC", "--hospital", "90001")
        result = cli("measure", INPUTS / name, *fixed, *capacity, "--publish", "-o", "-")
        return counts(json.loads(result.stdout)), daily(site), result.stderr

    return measure


def test_a_bed_that_is_vacated_and_refilled_counts_once(computed):
    report, record, _ = computed("turnover.ndjson")
    # Of 4 patients, 2 left at 09:00. That leaves 2 of 4 ICU beds occupied, and 4 - 2 free.
    assert (report[ICU], report["Inpatient ICU", "numTotBedsAvail"]) == (2, 2)
    assert (record["ICUBedsOcc"], record["ICUBeds"], record["BedsOcc"]) == (2, 4, 2)


def test_a_mother_and_her_twins_have_one_bed(computed):
    report, record, warnings = computed("twins.ndjson")
    assert (report["numTotBedsOcc"], report[WARD], record["BedsOcc"]) == (1, 1, 1)  # 3 - 2 babies
    assert "another patient" not in warnings


def test_todays_codes_count(computed):
    report, record, _ = computed("codes.ndjson")
    # 1 diagnosis + 2 tests = 3 patients, and 1 ICD-10-PCS + 1 SNOMED procedure = 2 ventilators.
    assert (report["numC19Pats"], report["numVentUse"]) == (3, 2)
    assert (record["C19HospPats"], record["VentUse"], record["C19MechVentPats"]) == (3, 2, 2)


def test_a_patient_who_was_sent_home_awaits_no_bed(computed):
    report, record, _ = computed("ed-went-home.ndjson")
    # SANER counts the visit from 08:00 to 09:00. At midnight, only the ward's patient is there.
    assert (report["numC19Pats"], report["OFNotVentilated", "numC19Pats"]) == (1, 1)
    assert (record["C19OverflowPats"], report[OTHER], record["BedsOcc"]) == (0, 0, 1)


def test_a_completed_location_is_one_that_the_patient_has_left(computed):
    report, record, _ = computed("completed-location.ndjson")
    assert (report[ICU], report[OTHER]) == (2, 0)  # Both have moved from emergency to the ICU.
    assert (record["ICUBedsOcc"], record["C19HospPats"], record["C19OverflowPats"]) == (2, 2, 0)


def test_an_emergency_visit_that_was_never_closed_is_reported(computed):
    report, record, warnings = computed("never-closed.ndjson")
    # 10 April 2020 to 20 February 2021 is 316 days. The other patient is on a ward.
    assert "7 days in emergency, not counted at the end of the day: 1." in warnings
    assert (report["numC19Pats"], record["C19OverflowPats"], report["numTotBedsOcc"]) == (1, 0, 1)


def test_a_capacity_of_three_years_ago_has_lapsed(computed, site):
    site.publish(INPUTS / "old-capacity.csv")
    report, _, warnings = computed("turnover.ndjson", ())
    assert (report["numTotBeds"], report["numVent"], report[ICU]) == (None, None, 2)
    assert "numBeds was last stated on 2018-01-05, so it has lapsed" in warnings
    assert not site.query("ASK { ?r schema:cvdCollectionDate '2021-02-20'^^xsd:date }").askAnswer


def test_the_log_of_a_bulk_export_is_skipped_with_a_warning(computed):
    report, _, warnings = computed("bulk")
    assert report["numTotBedsOcc"] == 1  # Its one encounter is open.
    assert "file 2 in order of name: skipped, as it is not FHIR" in warnings
    assert "The sources have no Condition or Observation or Procedure" in warnings
