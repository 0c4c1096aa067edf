"""Beds, ventilators and CDC's COVID-19 counts, which are taken at the end of the day."""

import pytest

from tests.measure.cases import (
    DAY,
    ICU,
    OTHER,
    SNOMED,
    WARD,
    at,
    bed,
    concept,
    daily,
    lab,
    location,
    of_class,
    patient,
    stay,
    ventilation,
    ventilator_reading,
)

NEXT = "2020-09-21"
IMP, EMER = of_class("IMP"), of_class("EMER")
BABY = {"partOf": {"reference": "Encounter/mother"}}


@pytest.mark.parametrize(
    ("end", "expected"),
    [(DAY, 0), (f"{DAY}T23:59:59", 0), (f"{NEXT}T00:00:00", 1), (NEXT, 1), (None, 1)],
)
def test_a_bed_is_occupied_if_the_stay_outlasts_the_day(counted, end, expected):
    found = counted(stay("a", end=end, covid=True))
    assert (found[WARD], found["endOfDayC19HospPats"]) == (expected, expected)
    assert found["numC19HospPats"] == 1


def test_a_patient_who_died_has_no_bed_though_the_encounter_is_open(counted):
    found = counted(patient("a", deceasedDateTime=DAY), stay("a", covid=True))
    assert (found["numC19Died"], found[WARD], found["endOfDayC19HospPats"]) == (1, 0, 0)


@pytest.mark.parametrize(("form", "expected"), [("bd", 1), ("ro", 2), ("wa", 2)])
def test_two_patients_at_one_location_share_a_bed_only_if_it_is_one(run, export, form, expected):
    result = run(export(bed("x", form=form), stay("a", place="x"), stay("b", place="x")))
    assert result.counts[ICU] == expected
    assert ("The bed is counted once: 1." in result.stderr) is (form == "bd")


@pytest.mark.parametrize(("own", "expected"), [(None, 1), ("wa", 2)])
def test_an_encounter_may_call_a_location_a_bed_unless_it_is_none(counted, own, expected):
    place = bed("x", form=own) if own else location("x")
    places = [at("icu"), at("x") | {"physicalType": {"coding": [{"code": "bd"}]}}]
    assert counted(place, *(stay(name, location=places) for name in "ab"))[ICU] == expected


@pytest.mark.parametrize(
    ("places", "expected"),
    [([], (1, 0)), (["ward"], (1, 0)), (["room"], (1, 0)), (["cot"], (1, 0)),
     (["nursery"], (2, 0)), (["far-cot"], (2, 0)), (["icu"], (1, 1))],
)  # fmt: skip
def test_a_newborn_has_a_bed_only_away_from_its_mother(counted, places, expected):
    found = counted(
        *(bed("room", "ward", "ro"), bed("hers", "room"), bed("cot", "room")),
        *(bed("far", "ward", "ro"), bed("far-cot", "far"), location("nursery", "1038-9")),
        stay("m", id="mother", place="hers"),
        stay("baby", location=list(map(at, places)), **BABY),
    )
    assert (found[WARD], found[ICU], found[OTHER]) == (*expected, 0)


def test_a_newborn_whose_mother_went_home_has_a_bed(counted):
    assert counted(stay("m", id="mother", end=DAY), stay("baby", **BABY))[WARD] == 1


def test_an_adult_is_no_newborn(counted):
    adult = patient("b", birthDate="1990-01-01"), stay("b", **BABY)
    assert counted(stay("m", id="mother"), *adult)[WARD] == 2


def test_patients_in_one_bed_do_not_break_cdcs_rules(run, export, site):
    path = export(stay("m", id="mother", covid=True), stay("baby", covid=True, **BABY))
    result = run(path, "--beds", 9, "--icu-beds", 2, "--publish", "-o", "-")
    assert result.counts["numC19HospPats"] == 2
    assert (daily(site)["BedsOcc"], daily(site)["C19HospPats"]) == (1, 1)
    assert "beyond the occupied beds, left out of CDC's counts: 1." in result.stderr


def done(place, **period):
    return at(place, **period) | {"status": "completed"}


@pytest.mark.parametrize(
    "places",
    [
        [done("ward", start=f"{DAY}T08:00:00"), at("icu")],
        [at("ward", start=DAY, end=DAY), at("icu", start=DAY)],
        [at("ward", start=f"{DAY}T08:00:00", end=DAY), at("icu", start=DAY)],
        [at("ward"), done("icu", end=f"{NEXT}T10:00:00")],
        [at("icu", start="2020-09-18"), at("radiology", start=DAY)],
        [at("ed", start="2020-09-18"), at("icu", start=DAY), at("x")],
        [done("ed"), done("icu")],
        [at("x", start="2020-09-18"), done("theatre", start=f"{DAY}T23:00:00", end=NEXT)],
        [at("ed", start="2020-09-18"), at("icu") | {"status": "active"}],
    ],
)
def test_a_patient_with_several_locations_is_at_the_current_one(counted, places):
    others = bed("x"), location("radiology", "1008-2"), location("theatre", "1096-7")
    found = counted(*others, stay("a", location=places))
    assert (found[ICU], found["numTotBedsOcc"]) == (1, 1)


@pytest.mark.parametrize(
    "other",
    [
        stay("a", f"{DAY}T10:00:00", DAY, place="ed"),
        stay("a", f"{DAY}T10:00:00", place="ed", **EMER),
        stay("a", f"{DAY}T10:00:00", location=[]),
        stay("a", "2020-04-01", place="ed", **EMER),
    ],
)
def test_a_patient_with_several_encounters_is_in_the_inpatient_bed(counted, other):
    found = counted(other, stay("a", DAY, place="icu", **IMP), lab("a", DAY))
    assert (found[ICU], found["numTotBedsOcc"], found["numC19HOPats"]) == (1, 1, 0)


@pytest.mark.parametrize("first", [{"place": "ed", **EMER}, IMP])
def test_an_encounter_that_is_open_after_a_later_discharge_takes_no_bed(run, export, first):
    later = stay("a", "2020-09-18", "2020-09-19", disposition="home", **IMP)
    result = run(export(stay("a", "2020-09-17", **first), later, stay("b")))
    assert (result.counts["numTotBedsOcc"], "never closed" in result.stderr) == (1, True)


def visit(end=None, **more):
    return stay("a", f"{DAY}T20:00:00", end, "ed", True, **EMER | more)


LATE = f"{NEXT}T02:00:00"


@pytest.mark.parametrize(
    ("encounters", "expected", "is_in_doubt"),
    [
        ([visit(**IMP)], 1, False),
        ([visit(LATE), stay("a", LATE, **IMP)], 1, False),
        ([visit(location=[at("ed", end=LATE), at("icu", start=LATE)])], 1, False),
        ([visit(location=[at("ed"), at("icu") | {"status": "reserved"}])], 1, False),
        ([visit(LATE, disposition="home")], 0, False),
        ([visit(LATE, disposition="home"), stay("a", f"{NEXT}T20:00:00", **IMP)], 0, False),
        ([visit(f"{DAY}T22:00:00"), stay("a", f"{DAY}T22:00:00", **IMP)], 0, False),
        ([stay("a", place="clinic", covid=True)], 0, False),
        ([visit()], 1, True),
        ([visit(location=[])], 1, True),
        ([visit(LATE)], 0, True),
        ([visit(LATE), stay("a", "9999-12-31", **IMP)], 0, True),
    ],
)
def test_overflow_is_for_patients_who_await_a_bed(run, export, encounters, expected, is_in_doubt):
    readings = ventilator_reading("a", DAY)
    result = run(export(location("clinic", "1120-5"), stay("b"), readings, *encounters))
    found = result.counts
    assert (found["endOfDayC19OverflowPats"], found["endOfDayC19OFMechVentPats"]) == (expected,) * 2
    assert ("no record shows whether" in result.stderr) is is_in_doubt


def until(end, status="completed"):
    return ventilation("a", status, start="2020-09-18", end=end)


@pytest.mark.parametrize(
    ("signs", "expected"),
    [
        ([until(f"{DAY}T09:00:00")], 0),
        ([until(DAY)], 0),
        ([until(NEXT)], 1),
        ([until(NEXT, "stopped")], 1),
        ([until(f"{DAY}T09:00:00"), ventilator_reading("a", f"{DAY}T08:00:00")], 0),
        ([until(f"{DAY}T09:00:00"), ventilator_reading("a", f"{DAY}T21:00:00")], 1),
        ([until(f"{DAY}T09:00:00"), ventilation("a", "in-progress", start=f"{DAY}T15:00:00")], 1),
        ([until(NEXT), ventilator_reading("a", DAY), ventilator_reading("a", DAY)], 1),
    ],
)
def test_a_ventilator_is_in_use_if_it_was_not_stopped_by_midnight(counted, signs, expected):
    found = counted(stay("a", covid=True), *signs)
    assert (found["numVentUse"], found["endOfDayC19MechVentPats"]) == (expected, expected)
    assert found["InpVentilated", "numC19Pats"] == 1


def test_the_daily_record_leaves_out_patients_who_left_during_the_day(run, export, site):
    gone = stay("a", "2020-09-01", f"{DAY}T09:00:00", disposition="exp"), lab("a", "2020-09-18")
    readings = (ventilator_reading(name, DAY) for name in "ab")
    path = export(*gone, stay("b", f"{DAY}T15:00:00", covid=True), *readings)
    capacity = ("--beds", 1, "--icu-beds", 0, "--ventilators", 1)
    found = run(path, *capacity, "--publish", "-o", "-").counts
    assert (found["numC19HospPats"], found["numC19HOPats"], found["numVentAvail"]) == (2, 1, 0)
    names = ("C19HospPats", "C19MechVentPats", "C19HOPats", "C19Died", "VentUse", "BedsOcc")
    assert [daily(site)[name] for name in names] == [1, 1, 0, 1, 1, 1]


@pytest.mark.parametrize(
    ("resources", "warning"),
    [
        ([stay("a", "2020-06-01")], "open for over 90 days"),
        ([stay("a", "2020-09-10", place="ed", **IMP)], "over 7 in emergency"),
        ([stay("a", end=DAY, status="in-progress")], "end on the day at no time"),
        ([stay("a", end="2020-09-19", status="in-progress")], "ended before the day"),
        ([stay("a", location=[at("icu"), at("ward")])], "different types at once"),
        ([stay("a", place="icu"), stay("a")], "different types at once"),
        ([stay("a", location=[at("icu", end="2020-09-19")])], "left their last location"),
        ([location("x", "1008-2"), stay("a", place="x", **IMP)], "at an outpatient location"),
        ([visit(LATE), stay("a", f"{DAY}T21:00:00", **IMP)], "emergency visit goes on too"),
        ([location("x") | {"name": "Medical ICU"}, stay("a", place="x")], "looks like an ICU"),
        ([stay("a"), ventilator_reading("a", f"{DAY}T08:00:00")], "last 4 hours"),
        (
            [stay("a"), ventilation("a", "completed", start="2020-09-19")],
            "ventilations with no end",
        ),
        ([stay("a"), ventilation("a", "in-progress", start="2020-01-01")], "before the stay"),
    ],
)
def test_a_doubt_about_the_end_of_the_day_is_reported(run, export, resources, warning):
    assert warning in run(export(stay("b"), *resources)).stderr


def test_a_patient_keeps_the_icu_bed_during_an_encounter_for_surgery(counted):
    surgery = stay("a", f"{DAY}T23:00:00", place="theatre")
    found = counted(location("theatre", "1096-7"), stay("a", place="icu"), surgery)
    assert (found[ICU], found["numTotBedsOcc"]) == (1, 1)


def reading(time, **more):
    return ventilator_reading("a", time and f"{DAY}T{time}:00") | more


def absent(reason):
    return reading("22:00", dataAbsentReason=concept("", reason))


EXTUBATED = ventilation("a", "completed", start=f"{DAY}T21:00:00") | {
    "code": concept(SNOMED, "309812005")
}


@pytest.mark.parametrize(
    ("signs", "on_day", "at_end", "warning"),
    [
        ([absent("not-applicable")], 0, 0, None),
        ([absent("error")], 0, 0, "whose value is absent, left out: 1."),
        ([reading("20:30"), EXTUBATED], 1, 0, None),
        ([reading("22:00"), EXTUBATED], 1, 1, None),
        ([reading("20:30"), EXTUBATED | {"code": {"text": "Extubation"}}], 1, 1, "been extubated"),
        ([ventilation("a", "in-progress", start=DAY), EXTUBATED], 1, 0, "ended by it: 1."),
        ([reading(None, effectivePeriod={"start": "2020-09-18"}), until("2020-09-19")], 0, 0, None),
    ],
)
def test_a_reading_needs_a_value_and_no_later_end(run, export, signs, on_day, at_end, warning):
    result = run(export(stay("a", covid=True), *signs))
    found = result.counts
    assert (found["InpVentilated", "numC19Pats"], found["numVentUse"]) == (on_day, at_end)
    assert warning in result.stderr if warning else "Ventilat" not in result.stderr
