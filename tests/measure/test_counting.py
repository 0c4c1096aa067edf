"""Each rule of the measure, on a few invented patients."""

import json

import pytest

from tests.measure.cases import (
    COVID,
    DAY,
    ICU,
    OTHER,
    PLACES,
    TERMINOLOGY,
    WARD,
    at,
    diagnosis,
    lab,
    location,
    patient,
    stay,
    ventilation,
    ventilator_reading,
)


def test_the_guides_patients_give_the_counts_of_a_separate_script(shared, cli, run):
    cases = shared / "data/saner/measure-cases"
    assert cli("measure", cases, "--date", "2020-09-09").exit_code == 0
    result = run(cases, day="2020-09-09")
    found = result.counts
    assert (found["numC19Pats"], found["numC19HospPats"]) == (25, 24)
    assert (found["numVentUse"], found["numC19HOPats"]) == (9, 0)
    assert (found["InpVentilated", "numC19Pats"], found["OFVentilated", "numC19Pats"]) == (8, 1)
    # Three of the 16 in critical care are at 1030-6, which the guide's ICU list omits.
    assert (found[ICU], found[WARD], found[OTHER]) == (16, 8, 1)
    # The script found 10 marked expired on any date. Only 1a, 4a and 6a end on this day. The
    # other seven have no end and no date of death, so each would be a death again every day.
    assert found["numC19Died"] == 3
    assert "marked as dead with no date, not counted as deaths: 7." in result.stderr


@pytest.mark.parametrize("sign", [diagnosis, lab])
@pytest.mark.parametrize(("days", "expected"), [(13, 0), (14, 1), (15, 1)])
def test_hospital_onset_starts_14_days_after_admission(counted, sign, days, expected):
    admitted = stay("a", "2020-09-01T23:30:00-04:00")
    found = counted(admitted, sign("a", f"2020-09-{1 + days}T00:30:00-04:00"))
    assert (found["numC19HospPats"], found["numC19HOPats"]) == (1, expected)


@pytest.mark.parametrize(("first", "expected"), [("08-17", 1), ("08-18", 0), ("09-05", 0)])
def test_an_earlier_sign_of_the_same_illness_rules_out_hospital_onset(counted, first, expected):
    found = counted(stay("a", "2020-09-01"), lab("a", f"2020-{first}"), diagnosis("a", DAY))
    assert found["numC19HOPats"] == expected


@pytest.mark.parametrize(("back", "expected"), [("2020-09-10T20:00:00", 1), ("2020-09-11", 0)])
def test_a_readmission_on_the_same_day_continues_the_stay(counted, back, expected):
    first = stay("a", "2020-09-01", "2020-09-10T08:00:00")
    assert counted(first, stay("a", back), lab("a", DAY))["numC19HOPats"] == expected


@pytest.mark.parametrize(
    ("sign", "expected"),
    [
        (diagnosis("a", DAY, "provisional"), 1),
        (diagnosis("a", DAY, "refuted"), 0),
        (diagnosis("a", DAY, "entered-in-error"), 0),
        (diagnosis("a", "2020-09-06"), 1),
        (diagnosis("a", "2020-09-05"), 0),
        (diagnosis("a", "2020-09-21"), 0),
        (diagnosis("a", "2020-08-01", recordedDate="2020-09-19"), 1),
        (diagnosis("a", "2020-08-01", encounter={"reference": "Encounter/e"}), 1),
        (diagnosis("a", encounter={"reference": "Encounter/e"}), 1),
        (diagnosis("a", id="cited"), 1),
        (diagnosis("a"), 0),
        (diagnosis("b", DAY), 0),
        (lab("a", DAY), 1),
        (lab("a", DAY, "260415000"), 0),
        (lab("a", DAY, status="entered-in-error"), 0),
        (lab("a", DAY, issued="2020-09-22T10:00:00Z"), 0),
    ],
)
def test_a_covid_patient_has_a_sign_in_the_stay_or_the_last_two_weeks(counted, sign, expected):
    admitted = stay("a", id="e", diagnosis=[{"condition": {"reference": "Condition/cited"}}])
    assert counted(admitted, sign)["numC19Pats"] == expected


@pytest.mark.parametrize(
    ("born", "band"),
    [
        ("2000-09-21", "P0Y--P20Y"),
        ("2000-09-20", "P20Y--P30Y"),
        ("1940-09-21", "P70Y--P80Y"),
        ("1940-09-20", "P80Y--P9999Y"),
        ("1910", "P80Y--P9999Y"),
        ("1990-08", "P30Y--P40Y"),
        ("1990", "By Age Group: Unknown"),
    ],
)
def test_an_age_band_starts_on_the_birthday(counted, born, band):
    assert counted(patient("a", birthDate=born), stay("a", covid=True))[band, "numC19HospPats"] == 1


def test_two_races_are_one_mixed_patient(counted):
    found = counted(
        patient("a", ["2106-3", "1002-5"], ["2135-2"], gender="female"),
        patient("b", ["1002-5"], ["2186-5"], gender="male"),
        patient("c", ["ASKU"]),
        *(stay(name, covid=True) for name in "abc"),
    )
    classes = {key[0]: n for key, n in found.items() if key[1] == "numC19HospPats" and n}
    ones = ["Mixed", "1002-5", "By Race: Unknown", "2135-2", "2186-5", "By Ethnicity: Unknown"]
    ones += ["female", "male", "unknown"]
    assert classes == {**dict.fromkeys(ones, 1), "By Age Group: Unknown": 3}


def test_a_transfer_and_a_readmission_on_one_day_are_one_patient_at_the_last_place(counted):
    moves = [at("ed", end=f"{DAY}T16:00:00"), at("icu", start=f"{DAY}T16:00:00")]
    moves += [at("ward", start="2020-09-21"), at("ward") | {"status": "planned"}]
    found = counted(
        stay("a", f"{DAY}T15:00:00", location=moves),
        stay("a", end=f"{DAY}T09:00:00", covid=True),
    )
    assert (found["numC19Pats"], found["numTotBedsOcc"]) == (1, 1)
    assert (found[ICU], found[WARD], found[OTHER]) == (1, 0, 0)


@pytest.mark.parametrize(
    ("day", "start", "end", "expected"),
    [
        (DAY, "2020-09-21T03:59:59Z", None, 1),
        (DAY, "2020-09-21T04:00:00Z", None, 0),
        (DAY, "2020-03-01", "2020-09-20T03:59:59Z", 0),
        (DAY, "2020-03-01", "2020-09-20T04:00:00Z", 1),
        (DAY, "2020-03-01", "9999-12-31", 1),
        ("2020-11-01", "2020-11-02T04:59:59Z", None, 1),
        ("2020-11-01", "2020-11-02T05:00:00Z", None, 0),
        ("2020-03-08", "2020-03-09T03:59:59Z", None, 1),
        ("2020-03-08", "2020-03-09T04:00:00Z", None, 0),
    ],
)
def test_the_day_runs_between_the_hospitals_own_midnights(counted, day, start, end, expected):
    found = counted(stay("a", start, end, covid=True), stay("b", "2020-03-01"), day=day)
    assert found["numC19Pats"] == expected


def test_a_day_when_the_clocks_go_back_is_published_as_one_day(run, export, site):
    beds = ("--beds", 9, "--icu-beds", 2)
    result = run(export(stay("a")), *beds, "--publish", "-o", "-", day="2020-11-01")
    period = {"start": "2020-11-01T00:00:00-04:00", "end": "2020-11-02T00:00:00-05:00"}
    assert result.report["period"] == period
    assert site.query("ASK { ?r schema:cvdCollectionDate '2020-11-01'^^xsd:date }").askAnswer


@pytest.mark.parametrize(
    ("sign", "expected"),
    [
        (ventilator_reading("a", DAY), 1),
        (ventilator_reading("a", "2020-09-19"), 0),
        (ventilator_reading("discharged", DAY), 0),
        (ventilation("a", "in-progress", start="2020-09-18"), 1),
        (ventilation("a", "completed", start="2020-09-18", end=DAY), 1),
        (ventilation("a", "completed", start="2020-09-18"), 0),
        (ventilation("a", "not-done", start=DAY), 0),
    ],
)
def test_a_patient_is_ventilated_by_a_reading_or_a_procedure_of_the_day(counted, sign, expected):
    found = counted(stay("a", place="ed", covid=True), sign)
    assert found["OFVentilated", "numC19Pats"] == expected


@pytest.mark.parametrize(
    ("died", "end", "disposition", "expected"),
    [
        (None, DAY, "exp", 1),
        (None, "2020-09-21", "exp", 0),
        (DAY, None, None, 1),
        (f"{DAY}T23:00:00", "2020-09-21T01:00:00", "exp", 1),
        ("2020-09-19T23:00:00", f"{DAY}T01:00:00", "exp", 0),
        (f"{DAY}T23:00:00", f"{DAY}T10:00:00", None, 0),
        (DAY, DAY, "home", 0),
        ("2020-12-01", DAY, None, 0),
    ],
)
def test_a_death_counts_on_its_day_and_in_hospital_only(counted, died, end, disposition, expected):
    found = counted(
        patient("a", **({"deceasedDateTime": died} if died else {})),
        stay("a", end=end, covid=True, disposition=disposition),
        stay("no-covid", end=DAY, disposition="exp"),
    )
    assert found["numC19Died"] == expected


def test_what_is_left_out_or_unknown_is_counted_and_reported(run, export):
    result = run(
        export(
            *map(patient, "abcd"),
            location("bed", partOf={"reference": "Location/icu"}),
            location("tent", "T1", "urn:local", partOf={"reference": "Location/tent"}),
            stay("a", place="bed", reasonReference=[{"reference": "Condition/gone"}]),
            stay("b", place="tent"),
            stay("c", place="gone"),
            stay("d", **{"class": {"code": "AMB"}}),
            stay("d", status="entered-in-error"),
            stay("gone"),
            lab("a", DAY, "419984006"),
        )
    )
    assert (result.counts[ICU], result.counts[WARD], result.counts[OTHER]) == (1, 1, 2)
    for note in (
        "to a Patient, counted with unknown demographics: 1.",
        "to a Location: 1.",
        "diagnosis or reason: 1.",
        "counted as Other, not as inpatients: 2.",
        "take no bed, left out: 1.",
        "nor the negative list, left out: 1.",
        '"urn:local|T1"',
    ):
        assert note in result.stderr
    assert "gone" not in result.stderr


def test_every_kind_of_reference_finds_its_resource(run, tmp_path):
    woman = patient("a", gender="female", identifier=[{"system": "urn:mrn", "value": "7"}])
    subjects = [
        {"reference": "urn:uuid:1"},
        {"reference": "https://ehr.example/fhir/Patient/a/_history/2"},
        {"reference": "Patient?identifier=urn:mrn|7"},
        {"identifier": {"system": "urn:mrn", "value": "7"}},
    ]
    own = {"contained": [location("x", "ICU", f"{TERMINOLOGY}/v3-RoleCode")]}
    own["location"] = [{"location": {"reference": "#x"}}]
    stays = [stay("", subject=each, reasonCode=[COVID], **own) for each in subjects]
    entries = [{"fullUrl": "urn:uuid:1", "resource": woman}, *({"resource": s} for s in stays)]
    path = tmp_path / "bundle.json"
    path.write_text(json.dumps({"resourceType": "Bundle", "entry": entries}))
    found = run(path).counts
    assert (found["numTotBedsOcc"], found[ICU], found["female", "numC19HospPats"]) == (1, 1, 1)


def test_the_newest_copy_of_a_resource_counts(counted):
    new = diagnosis("a", DAY, "refuted", id="c", meta={"lastUpdated": "2020-09-20T12:00:00Z"})
    old = diagnosis("a", DAY, id="c", meta={"lastUpdated": "2020-09-20T11:00:00Z"})
    assert counted(stay("a"), new, old)["numC19Pats"] == 0


def test_a_site_adds_and_removes_codes(counted, run, export, site):
    (lists := site.path / "value-sets").mkdir(parents=True)
    (lists / "icu-locations.txt").write_text("system urn:local\nT1  # the tent\n")
    (lists / "diagnoses.txt").write_text("system http://snomed.info/sct\n-840539006\n")
    found = counted(location("tent", "T1", "urn:local"), stay("a", place="tent", covid=True))
    assert (found[ICU], found["numC19Pats"]) == (1, 0)
    (lists / "icu.txt").write_text("")
    assert "icu.txt is no list of the measure" in run(export(stay("a"))).stderr


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (stay("SECRET", "SECRET"), "file 2 in order of name: the Encounter has a date"),
        (stay("SECRET", period="SECRET"), "the Encounter has an element of another type"),
        ('{"id": "SECRET" SECRET', "file 2 in order of name: line 1 is not valid JSON"),
        (stay("SECRET", "2020-09-21"), f"No patient has an Encounter on {DAY}"),
        (stay("SECRET", place="SECRET"), "No patient is at a Location of a known type"),
    ],
)
def test_bad_records_are_refused_and_not_quoted(run, tmp_path, site, content, message):
    (folder := tmp_path / "records").mkdir()
    (folder / "Location.json").write_text(json.dumps(PLACES))
    text = content if isinstance(content, str) else json.dumps(content)
    (folder / "Patient-SECRET.json").write_text(text)
    result = run(folder, "--publish")
    assert (result.exit_code, result.stdout, site.path.exists()) == (1, "", False)
    assert message in result.stderr
    assert "SECRET" not in result.stderr
