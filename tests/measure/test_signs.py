"""When a sign of COVID-19 counts, and whose it is."""

import pytest

from tests.measure.cases import (
    DAY,
    LOINC,
    SNOMED,
    concept,
    diagnosis,
    lab,
    patient,
    stay,
)

NEXT = "2020-09-21"
OWN = {"encounter": {"reference": "Encounter/e"}}
RESOLVED = {"clinicalStatus": concept("", "resolved")}
CITED = {"condition": {"reference": "Condition/c"}}
LATE = "recorded or issued after the day, or are dated after the stay, not counted"


@pytest.mark.parametrize(
    "sign",
    [
        diagnosis("a", recordedDate="2020-09-23", **OWN),
        diagnosis("a", recordedDate=f"{DAY}T10:30:00", id="c"),
        lab("a", None, issued=f"{NEXT}T10:00:00Z", **OWN),
    ],
)
def test_a_stays_own_sign_counts_though_it_was_recorded_after_the_death(counted, sign):
    died = stay("a", end=f"{DAY}T10:00:00", disposition="exp", id="e", diagnosis=[CITED])
    found = counted(died, sign)
    assert (found["numC19Pats"], found["numC19Died"]) == (1, 1)


def test_a_result_that_comes_between_the_death_and_the_encounters_end_counts_once(counted):
    records = (
        patient("a", deceasedDateTime=f"{DAY}T23:00:00"),
        stay("a", end=f"{NEXT}T03:00:00", disposition="exp"),
        lab("a", DAY, issued=f"{NEXT}T01:00:00"),
        stay("b"),
    )
    assert [counted(*records, day=day)["numC19Died"] for day in (DAY, NEXT)] == [1, 0]


@pytest.mark.parametrize(
    ("more", "recorded", "expected", "warning"),
    [
        ({"diagnosis": [CITED | {"use": concept("", "AD")}]}, DAY, 0, None),
        ({"reasonReference": [CITED["condition"]]}, DAY, 0, None),
        ({}, DAY, 1, "dated only by when a sign was recorded or issued, counted: 1."),
        ({"end": DAY}, "2020-09-23", 0, "not counted as hospital onset: 1."),
    ],
)
def test_a_diagnosis_with_no_onset_19_days_in(run, export, more, recorded, expected, warning):
    # 20 - 1 = 19 days, which is 14 or more unless the patient came with the diagnosis.
    sign = diagnosis("a", id="c", recordedDate=recorded, **OWN)
    result = run(export(stay("a", "2020-09-01", id="e", **more), sign))
    assert (result.counts["numC19HospPats"], result.counts["numC19HOPats"]) == (1, expected)
    assert warning in result.stderr if warning else "onset" not in result.stderr


@pytest.mark.parametrize(
    ("end", "sign", "warning"),
    [
        (None, lab("a", DAY, issued=f"{NEXT}T08:00:00"), LATE),
        (None, diagnosis("a", "2020-09-05", recordedDate="2020-09-28", **OWN), LATE),
        (None, diagnosis("a", recordedDate="2020-09-28", **OWN), LATE),
        (DAY, diagnosis("a", recordedDate="2020-09-23"), LATE),
        # 6 - 3 = 3 days before the stay, and 20 - 3 = 17 before the day.
        (None, lab("a", "2020-09-03"), "over 14 days before the day, not counted"),
    ],
)
def test_a_patient_whose_only_sign_is_out_of_time_is_reported(run, export, end, sign, warning):
    admitted = stay("a", "2020-09-06", end, id="e")
    alone, with_another = run(export(admitted, sign)), run(export(admitted, sign, lab("a", DAY)))
    assert (alone.counts["numC19Pats"], with_another.counts["numC19Pats"]) == (0, 1)
    assert f"{warning} as COVID-19 patients: 1." in alone.stderr
    assert warning not in with_another.stderr


@pytest.mark.parametrize(
    ("more", "expected", "is_in_doubt"),
    [
        ({"abatementDateTime": "2020-03-20"}, 0, False),
        ({"abatementDateTime": "2020-09-19"}, 1, True),
        ({"abatementDateTime": "2020-03-20", "id": "c"}, 1, True),
        ({}, 1, True),
    ],
)
def test_an_infection_that_ended_long_ago_is_history(run, export, more, expected, is_in_doubt):
    old = diagnosis("a", "2020-03-01", recordedDate="2020-09-18", **OWN, **RESOLVED, **more)
    result = run(export(stay("a", id="e", diagnosis=[CITED]), old))
    assert result.counts["numC19Pats"] == expected
    assert ("are resolved" in result.stderr) is is_in_doubt


def replaces(name):
    return [{"type": "replaces", "other": {"reference": f"Patient/{name}"}}]


BY_NUMBER = {"subject": {"identifier": {"value": "7"}}}


@pytest.mark.parametrize(
    ("resources", "expected", "warning"),
    [
        ([lab("", DAY, **BY_NUMBER, **OWN)], 1, "for the patient of their encounter: 1."),
        ([lab("", DAY, subject=None, **OWN)], 1, "for the patient of their encounter: 1."),
        ([lab("", DAY, **BY_NUMBER)], 0, "patient and encounter are not found, left out: 1."),
        ([patient("x", link=replaces("a")), lab("x", DAY)], 1, ""),
        ([patient("x", link=replaces("a")), stay("x"), lab("x", DAY)], 1, "separately: 1."),
        ([patient("baby"), lab("baby", DAY, **OWN)], 0, "than their encounter does, left out: 1."),
    ],
)
def test_a_test_finds_its_patient_by_a_merge_or_its_encounter(
    run, export, resources, expected, warning
):
    result = run(export(patient("a"), stay("a", id="e"), *resources))
    assert (result.counts["numC19Pats"], warning in result.stderr) == (expected, True)


@pytest.mark.parametrize(
    ("died", "disposition", "is_in_doubt"),
    [
        (f"{DAY}T14:05:00", None, True),
        (f"{DAY}T14:05:00", "home", False),
        ("2020-09-25", None, False),
    ],
)
def test_a_death_just_after_the_encounter_is_reported(run, export, died, disposition, is_in_doubt):
    left = stay("a", end=f"{DAY}T14:00:00", covid=True, disposition=disposition)
    result = run(export(patient("a", deceasedDateTime=died), left))
    assert result.counts["numC19Died"] == 0
    assert ("to show where, not counted as deaths: 1." in result.stderr) is is_in_doubt


@pytest.mark.parametrize(
    ("more", "expected", "is_in_doubt"),
    [
        ({"contained": [lab("a", None, subject=None)]}, 1, False),
        ({"contained": [lab("a", DAY)], "status": "entered-in-error"}, 0, False),
        ({"conclusionCode": [concept(SNOMED, "260373001")]}, 0, True),
        ({"conclusionCode": [concept(SNOMED, "260415000")]}, 0, False),
        ({"conclusion": "See the attachment."}, 0, True),
    ],
)
def test_a_diagnostic_report_counts_by_its_observations(run, export, more, expected, is_in_doubt):
    own = {"resourceType": "DiagnosticReport", "code": concept(LOINC, "94500-6")}
    result = run(export(stay("a"), lab("a", DAY, valueCodeableConcept=None, **own, **more)))
    assert result.counts["numC19Pats"] == expected
    assert ("DiagnosticReport" in result.stderr) is is_in_doubt
