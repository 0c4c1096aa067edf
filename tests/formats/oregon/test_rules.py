"""Tests of each counting rule in Oregon's specification."""

import pytest

from tests.formats.oregon.extracts import (
    beds,
    configure,
    extract,
    figures,
    patients,
    publish,
    saved,
    values,
)
from tests.support import rows

pytestmark = pytest.mark.usefixtures("no_threshold")

COUNTS = ("census", "capacity", "availableCapacity", "blockedBeds", "occupancy")
SURGE = ("census", "capacity", "inactiveCapacity", "occupancy")
COVID = ("covidConfirmed", "covidSuspected", "covidCensus", "covidOccupancy")
WARD, ICU = "adult-med-surg", "Adult ICU 3"


def test_available_is_capacity_less_occupied_and_blocked_beds(site):
    publish(site, beds(7, occupied=4), beds(3, occupied=1, isBlocked=True))
    assert figures(site, WARD, *COUNTS) == (4 + 1, 7 + 3, 10 - 5 - 2, 3 - 1, "0.5")


def test_inactive_beds_are_not_counted(site):
    summary = publish(site, beds(4, occupied=1), beds(3, "Closed", occupied=1, isActive=False))
    assert figures(site, "adult", *COUNTS) == (1, 4, 3, 0, "0.25")
    assert [(p.row, p.field) for p in summary.warnings] == [(6, "isActive")]


def test_active_surge_beds_count_twice_and_inactive_ones_only_in_surge(site):
    surge = beds(3, ICU, 2, BedType="Surge") + beds(5, ICU, BedType="Surge", isActive=False)
    publish(site, beds(5, ICU, 4), surge)
    assert figures(site, "adult-icu-3", *COUNTS) == (4 + 2, 5 + 3, 2, 0, "0.75")  # 6 / 8
    assert figures(site, "surge", *SURGE) == (2, 3, 5, "0.25")  # 2 / (3 + 5)


def test_hallway_beds_count_in_census_when_occupied_and_never_in_capacity(site):
    hallway = beds(5, occupied=2, BedType="Hallway/Overflow", isBlocked=True)
    publish(site, beds(4, occupied=3), hallway)
    assert figures(site, WARD, *COUNTS, "hallwayCensus") == (3 + 2, 4, 1, 0, "1.25", 2)  # 5 / 4


def test_staffed_capacity_lowers_capacity_so_occupancy_may_pass_100_percent(site):
    configure(site, '[hospitals.7001.staffed]\n"4 west" = 8\n"5 West" = 99\nGone = 1')
    summary = publish(site, beds(12, occupied=10, Unit="4 West"), beds(2, Unit="5 West"))
    # 5 West keeps its two beds, and they are free however full 4 West is.
    assert figures(site, WARD, *COUNTS, "activeBeds") == (10, 8 + 2, 0 + 2, 0, "1", 14)
    assert ['no bed is in the unit "Gone"' in p.message for p in summary.warnings] == [True]
    publish(site, beds(12, occupied=10, Unit="4 West"))
    assert figures(site, WARD, "occupancy") == ("1.25",)  # 10 / 8


def test_staffing_lowers_surge_capacity_too(site):
    configure(site, "[hospitals.7001.staffed]\nMain = 5")
    inactive = beds(1, BedType="Surge", isActive=False)
    publish(site, patients(4), patients(3, BedType="Surge"), inactive)
    assert figures(site, "surge", *SURGE) == (3, 5 - 4, 1, "1.5")  # 3 / (1 + 1)


def test_a_unit_with_two_levels_is_staffed_by_level(site):
    configure(site, "[hospitals.7001.staffed]\nMain = 5")
    with pytest.raises(Exception, match="does not say which are staffed"):
        publish(site, beds(4), beds(4, ICU))
    configure(site, '[hospitals.7001.staffed]\nMain = { "Adult ICU 3" = 1 }')
    publish(site, beds(4), beds(4, ICU))
    assert figures(site, "adult", "capacity") == (4 + 1,)


def test_groups_add_up_their_levels(site):
    publish(
        site,
        beds(1, "Adult ICU 3+", 1) + beds(2, ICU, 1) + beds(5, "Adult OBS", 2),
        beds(3, "Peds ICU", 1) + beds(2, "NICU 2", 2) + beds(1, "Nursery"),
        beds(2, "\u041e\u0412", 1) + beds(1, "OB") + beds(2, "Peds Psych", 2) + beds(5, "Rehab"),
        beds(9, "ED Adult", 9),
    )
    assert figures(site, "adult-icu-3-plus", *COUNTS) == (1, 1, 0, 0, "1")
    assert figures(site, "adult-icu", *COUNTS) == (1 + 1, 1 + 2, 1, 0, "0.6667")
    assert figures(site, "adult", *COUNTS) == (2 + 2, 3 + 5, 4, 0, "0.5")
    assert figures(site, "pediatric", *COUNTS) == (1 + 2, 3 + 2 + 1, 3, 0, "0.5")
    assert figures(site, "specialty", *COUNTS) == (1 + 2, 2 + 1 + 2 + 5, 7, 0, "0.3")


def test_covid_census_is_over_the_capacity_of_that_bed_type(site):
    confirmed = beds(3, ICU, 2, PatientCOVIDStatus=" POSITIVE  ")  # one bed has been vacated
    suspected = patients(1, ICU, PatientCOVIDStatus="Suspected")
    publish(site, confirmed, suspected, patients(4, ICU, PatientCOVIDStatus="Negative"), beds(2))
    assert figures(site, "adult-icu", *COVID) == (2, 1, 3, "0.375")  # 3 / (3 + 1 + 4)
    assert figures(site, "adult", *COVID) == (2, 1, 3, "0.3")  # 3 / (8 + 2)


def test_division_by_zero_gives_no_value(site):
    publish(site, patients(2, BedType="Hallway"))
    assert figures(site, WARD, *COUNTS, "covidOccupancy") == (2, 0, 0, 0, None, None)
    assert figures(site, "surge", *SURGE) == (0, 0, 0, None)


def test_an_unknown_covid_status_is_reported_and_leaves_its_totals_without_a_value(site):
    table = patients(1, PatientCOVIDStatus="Pending"), patients(1, ICU)
    summary = publish(site, *table)
    assert (2, "PatientCOVIDStatus") in [(p.row, p.field) for p in summary.warnings]
    assert figures(site, "adult", "census", *COVID) == (2, None, None, None, None)
    assert figures(site, "adult-icu", "covidCensus") == (0,)
    assert "cvdNumC19HospPats" not in values(site, "records/2020-11-20")
    configure(site, '[covid]\npending = "Suspected"')
    publish(site, *table)
    assert figures(site, "adult", *COVID) == (0, 1, 1, "0.5")


def test_the_eds_admitted_census_counts_patients_with_an_order(site):
    dated = {"PatientAdmitDate": "2020-11-20T09:00:00Z"}
    publish(site, patients(2, "ED Adult", **dated), patients(3, "ED Adult"), beds(1, "ED Peds"))
    assert figures(site, "ed-total", "census", "admittedCensus") == (2 + 3, 2)
    summary = publish(site, patients(5, "ED", **dated))
    assert figures(site, "ed-total", "admittedCensus") == (None,)
    assert "time of arrival" in summary.warnings[0].message
    publish(site, patients(1, "ED", hasAdmitOrder="Y"), patients(4, "ED"), **dated)
    assert figures(site, "ed-total", "admittedCensus") == (1,)


def test_the_days_last_census_gives_the_daily_record(site):
    configure(site, "[hospitals.7001.staffed]\nWard = 1")
    covid = {"PatientCOVIDStatus": "Confirmed"}
    publish(
        site,
        beds(10, occupied=6, Unit="Ward") + beds(4, isActive=False),
        beds(2, occupied=1, BedType="Surge") + beds(3, BedType="Surge", isActive=False),
        beds(3, occupied=1, BedType="Hallway", PatientCOVIDStatus="PUI"),
        beds(4, ICU, 2, **covid) + beds(3, "Peds ICU", 1) + beds(2, "NICU 3", 1),
        beds(5, "Adult Obs", 5, **covid) + beds(1, "Peds Obs") + beds(7, "ED", 3, **covid),
        at="2020-11-20T23:30:00Z",
    )
    publish(site, beds(1), at="2020-11-20T08:00:00Z")
    record = values(site, "records/2020-11-20")
    assert {name[3:]: n for name, n in record.items() if name.startswith("cvdNum")} == {
        "NumBeds": 10 + 2 + 1 + 4 + 3 + 2,
        "NumBedsOcc": 6 + 1 + 1 + 2 + 1 + 1,
        "NumICUBeds": 4 + 3 + 2,
        "NumICUBedsOcc": 2 + 1 + 1,
        "NumTotBeds": 22 + 5 + 1 + 7,
        "NumC19HospPats": 1 + 2,
    }
    assert record["wasDerivedFrom"].endswith("/censuses/2020-11-20T233000")


def test_icu_beds_are_the_staffed_ones(site, shared):
    configure(site, (shared / "cases/status/staffed-icu.toml").read_text())
    site.publish(shared / "cases/status/staffed-icu.csv")
    query = """SELECT ?occupied ?icu ?all {
      ?r schema:cvdNumICUBedsOcc ?occupied ; schema:cvdNumICUBeds ?icu ; schema:cvdNumBeds ?all }"""
    assert rows(site, query) == [(4, 4, 10)]  # CDC's inpatient beds include the licensed ones


def test_an_icu_bed_with_a_patient_is_staffed_whatever_the_limit(site):
    configure(site, "[hospitals.7001.staffed]\nA = 4\nB = 4\nN = 2")
    hallway = patients(1, ICU, Unit="A", BedType="Hallway")
    units = beds(9, ICU, 6, Unit="A"), beds(9, ICU, 1, Unit="B"), beds(5, "NICU 2", 1, Unit="N")
    publish(site, hallway, *units)
    record = values(site, "records/2020-11-20")
    assert (record["cvdNumICUBedsOcc"], record["cvdNumICUBeds"]) == (1 + 6 + 1 + 1, 1 + 6 + 4 + 2)
    assert (record["numNICUBedsOcc"], record["numNICUBeds"]) == (1, 2)


def test_a_wholly_blank_covid_column_gives_no_value(site, shared):
    [warning] = site.publish(shared / "cases/status/blank-covid.csv").warnings
    assert (warning.code, warning.field) == ("missing-value", "PatientCOVIDStatus")
    assert rows(site, "SELECT ?n { ?r schema:cvdNumBedsOcc ?n }") == [(12,)]
    assert rows(site, "SELECT ?n { ?r schema:cvdNumC19HospPats|cap:covidCensus ?n }") == []


def test_a_blank_is_negative_only_in_a_hospital_that_uses_the_column(site):
    blank = patients(3, PatientCOVIDStatus="")
    earlier = extract(patients(3, PatientCOVIDStatus="Confirmed"), at="2020-11-19T12:00:00Z")
    other = extract(blank, FacilityID="7002", Facility="Birch Valley")
    site.publish(saved(site, earlier + extract(blank) + other))
    query = (
        "SELECT ?id ?n { ?r schema:cvdFacilityId ?id ; schema:cvdNumC19HospPats ?n } ORDER BY ?n"
    )
    assert rows(site, query) == [("7001", 0), ("7001", 3)]


@pytest.mark.parametrize("column", ["hasAdmitOrder", "PatientAdmitDate"])
def test_a_wholly_blank_column_of_admit_orders_gives_no_value(site, column):
    summary = publish(site, patients(3, "ED", **{column: ""}))
    assert figures(site, "ed-total", "census", "admittedCensus") == (3, None)
    assert [warning.field for warning in summary.warnings] == [column]
