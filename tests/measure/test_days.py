"""Capacities, running totals and publishing."""

import time

import pytest
from fhirclient.models.measurereport import MeasureReport

from tests.formats.fhir.written import group_of
from tests.measure.cases import DAY, daily, lab, patient, stay, ventilator_reading
from tests.support import record, rows

CAPACITY = ("--total-beds", 50, "--beds", 40, "--icu-beds", 10, "--ventilators", 5)
DAYS = ("2020-09-20", "2020-09-21", "2020-09-22")
THREE_DAYS = (
    *(patient(name, gender="female") for name in "abc"),
    patient("d", gender="male"),
    *(stay("a", "2020-09-01"), lab("a", DAYS[0]), lab("a", DAYS[1])),
    # Tested on the first day, with a result on the third.
    *(stay("b", "2020-09-01"), lab("b", DAYS[0], issued=f"{DAYS[2]}T15:00:00Z")),
    stay("c", end=DAYS[0], covid=True, disposition="exp"),
    *(stay("d", "2020-09-01", DAYS[2], disposition="exp"), lab("d", DAYS[1])),
)
TOTALS = ("numC19HOPats", "cumC19HOPats", "numC19Died", "cumC19Died")
EXPECTED = [[1, 1, 1, 1], [2, 2, 0, 1], [3, 3, 1, 2]]


def test_three_published_days_count_each_patient_once(run, export):
    results = [run(export(*THREE_DAYS), "--publish", "-o", "-", day=day) for day in DAYS]
    assert [[each.counts[name] for name in TOTALS] for each in results] == EXPECTED
    assert ["no prior report" in each.stderr for each in results] == [True, False, False]
    # The site withheld the first day's strata, so their totals are unknown from then on.
    assert [each.counts["female", "cumC19Died"] for each in results] == [1, None, None]
    assert "cumC19Died is left out of By Age Group, By Gender" in results[1].stderr
    time.sleep(1)  # A report is dated to the second.
    again = run(export(*THREE_DAYS), "--publish", day=DAYS[2])
    assert again.stdout.startswith("No change")


def test_a_score_rounds_a_half_up(run, export):
    report = run(export(stay("a")), "--total-beds", 32).report
    assert group_of(report, "Beds")["measureScore"] == {"value": 0.0313}  # 1 / 32 = 0.03125


def test_prior_files_carry_the_totals_of_strata_and_the_capacities(run, export, tmp_path):
    options, found = CAPACITY, []
    for day in DAYS:
        result = run(export(*THREE_DAYS), *options, day=day)
        (prior := tmp_path / f"{day}.json").write_text(result.stdout)
        options = ("--prior", prior)
        found.append([result.counts[name] for name in TOTALS])
    assert found == EXPECTED
    assert [result.counts[sex, "cumC19HOPats"] for sex in ("female", "male")] == [2, 1]
    assert (result.counts["numTotBeds"], result.counts["numVent"]) == (50, 5)
    assert "no report from before" in run(export(*THREE_DAYS), *options, day=DAYS[2]).stderr
    other = run(export(*THREE_DAYS), *options, day="2020-09-23", hospital="999")
    assert "about another hospital" in other.stderr


def test_a_gap_is_said_and_so_are_later_reports(run, export):
    run(export(*THREE_DAYS), "--publish", day=DAYS[0])
    result = run(export(*THREE_DAYS), "--publish", "-o", "-", day=DAYS[2])
    assert "No report covers 2020-09-21," in result.stderr
    assert result.counts["cumC19HOPats"] == 3
    assert "1 later report" in run(export(*THREE_DAYS), "--publish", day=DAYS[1]).stderr


def test_a_second_hospital_onset_of_one_patient_is_not_added(run, export):
    first = stay("a", "2020-06-01", "2020-06-30"), lab("a", "2020-06-20")
    path = export(*first, stay("a", "2020-09-01"), lab("a", DAY))
    run(path, "--publish", day="2020-06-20")
    found = run(path).counts
    assert (found["numC19HOPats"], found["cumC19HOPats"]) == (1, 1)


def test_a_day_that_is_not_over_is_said(run, export):
    assert "2900-01-01 is not over" in run(export(stay("a")), day="2900-01-01").stderr
    assert "is not over" not in run(export(stay("a"))).stderr


def test_an_unknown_capacity_is_absent_and_said(run, export):
    result = run(export(stay("a")))
    assert [result.counts[name] for name in ("numTotBeds", "numVent", "numVentAvail")] == [None] * 3
    assert "numVent is not known, and is left out. Give --ventilators." in result.stderr


def test_capacities_come_from_options_before_the_last_record(run, export, site, table):
    old = record(collectionDate="2020-09-01", numBeds=30, numICUBeds=8, numVent=4)
    days = [
        record(collectionDate=d, numBeds=n) for d, n in (("2020-09-10", 35), ("2020-09-25", 99))
    ]
    site.publish(table(old, *days))
    result = run(export(stay("a")), "--ventilators", 0)
    found = result.counts
    assert (found["Inpatient Non-ICU", "numTotBeds"], found["numVent"]) == (27, 0)
    assert "numBeds is 35, as on 2020-09-10." in result.stderr
    assert "--icu-beds is 36, more than --beds (35)" in run(export(), "--icu-beds", 36).stderr


def test_more_patients_than_beds_leave_no_negative_count(run, export):
    result = run(export(stay("a"), stay("b")), "--total-beds", 1)
    assert (result.counts["numTotBedsOcc"], result.counts["numTotBedsAvail"]) == (2, None)
    assert "Beds: 2 in use, of 1." in result.stderr


def test_publishing_stores_a_daily_record_and_nothing_of_a_patient(run, export, site):
    path = export(
        patient("SECRET", gender="female", birthDate="1951-02-03"),
        stay("SECRET", place="icu", covid=True),
        ventilator_reading("SECRET", DAY),
        stay("b", place="ed", covid=True),
        stay("c"),
    )
    result = run(path, *CAPACITY, "--publish", "-o", "-")
    MeasureReport(result.report, strict=True)
    assert "Keep it private" in result.stderr
    assert daily(site) == {
        "TotBeds": 50,
        "Beds": 40,
        "BedsOcc": 2,
        "ICUBeds": 10,
        "ICUBedsOcc": 1,
        "Vent": 5,
        "VentUse": 1,
        "C19HospPats": 1,
        "C19MechVentPats": 1,
        "C19HOPats": 0,
        "C19Died": 0,
        "C19OverflowPats": 1,
        "C19OFMechVentPats": 0,
    }
    text = str(rows(site, "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }"))
    assert [word for word in ("SECRET", "1951-02", "female", "ndjson") if word in text] == []


@pytest.mark.parametrize(("women", "is_shown"), [(10, False), (11, True)])
def test_a_stratifier_with_a_cell_up_to_ten_is_not_published(run, export, site, women, is_shown):
    people = [patient(f"p{n}", gender="female" if n < women else "male") for n in range(30)]
    run(export(*people, *(stay(each["id"], covid=True) for each in people)), "--publish")
    assert site.query("ASK { ?stratum cap:code 'male' }").askAnswer is is_shown


@pytest.mark.parametrize(
    "words",
    [
        ("--date", "9/9/2020"),
        ("--date", DAY, "--timezone", "Mars/Base"),
        ("--date", DAY, "--beds", "-1"),
        ("--date", DAY, "--publish"),
    ],
)
def test_wrong_usage_exits_with_2(cli, export, words):
    assert cli("measure", export(stay("a")), *words).exit_code == 2
