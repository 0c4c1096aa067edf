"""Tests of how HAVE's counts are matched to bed types, and of the derived daily record."""

import pytest

from tests.formats.have.samples import (
    WHOLE_DRAFT,
    bed_status,
    beds,
    capacity,
    document,
    hospital,
    tags,
)
from tests.support import record, rows

ICU, BURN = tags(BedType="AdultICU"), tags(BedType="Burn")
HEART, BRAIN = tags(SubCategoryBedType="Heart"), tags(SubCategoryBedType="Brain")
NONE_OF_THE_REST = dict.fromkeys(("PediatricICU", "Burn", "Pediatrics", "Psychiatric"), (0, 0))
DAILY = """PREFIX schema: <http://schema.org/> PREFIX prov: <http://www.w3.org/ns/prov#>
SELECT (STR(?day) AS ?d) ?beds ?occupied (BOUND(?source) AS ?derived) {
  ?r schema:cvdCollectionDate ?day ; schema:cvdNumBeds ?beds
  OPTIONAL { ?r schema:cvdNumBedsOcc ?occupied } OPTIONAL { ?r prov:wasDerivedFrom ?source } }"""


def free_beds(report):
    """Return the available count of each bed type and sub-category, by name."""
    return {
        name: values.get("availableCount")
        for each in report.beds
        for name, values in [
            (each.code, each.values),
            *((f"{each.code}.{sub.name}", sub.values) for sub in each.sub_categories),
        ]
    }


@pytest.mark.parametrize(
    "containers",
    [
        [ICU + capacity(5) + HEART + capacity(2) + BRAIN + capacity(3)],
        [ICU + HEART + BRAIN + capacity(5) + capacity(2) + capacity(3)],
        [ICU + HEART + capacity(2), ICU + capacity(5), ICU + BRAIN + capacity(3)],
        [ICU + HEART + BRAIN + capacity(2) + capacity(3), ICU + tags(AvailableCount=5)],
        [
            ICU
            + capacity(5)
            + tags(SubCategoryBedCapacity=HEART + capacity(2))
            + BRAIN
            + capacity(3)
        ],
    ],
)
def test_each_layout_gives_the_counts_to_the_same_beds(read, containers):
    [entry] = read(document(hospital(bed_status(*containers))))
    assert free_beds(entry.report) == {"AdultICU": 5, "AdultICU.Heart": 2, "AdultICU.Brain": 3}
    assert entry.problems == []


def test_a_sub_category_belongs_to_the_type_before_it(read):
    container = ICU + capacity(5) + BURN + capacity(1) + HEART + capacity(1)
    [entry] = read(document(hospital(bed_status(container, BRAIN + capacity(9)))))
    expected = {"AdultICU": 5, "Burn": 1, "Burn.Heart": 1, "untyped": None, "untyped.Brain": 9}
    assert free_beds(entry.report) == expected


@pytest.mark.parametrize(
    "container",
    [
        ICU + BURN + capacity(5),
        ICU + HEART + BRAIN + capacity(5),
        ICU + BURN + HEART + capacity(5) + capacity(1) + capacity(1),
        ICU + capacity(5) + capacity(6),
        ICU + BURN + capacity(5) + HEART + capacity(1),
    ],
)
def test_counts_that_could_belong_to_other_beds_are_refused(read, container):
    [entry] = read(document(hospital(bed_status(container))))
    assert [problem.severity for problem in entry.problems] == ["error"]


def test_counts_with_no_bed_type_are_named_and_not_kept(read):
    [entry] = read(document(hospital(bed_status(capacity(5)))))
    assert (entry.report.beds, [p.field for p in entry.problems]) == ((), ["AvailableCount"])


@pytest.mark.parametrize(("brain", "total"), [(2, 4), (4, 6)])
def test_sub_categories_that_do_not_add_up_are_a_warning(read, brain, total):
    container = ICU + capacity(5) + HEART + capacity(2) + BRAIN + capacity(brain)
    [entry] = read(document(hospital(bed_status(container))))
    [problem] = entry.problems
    assert problem.severity == "warning"
    assert f"add up to {total} in AvailableCount, not 5" in problem.message


def test_totals_leave_out_isolation_operating_rooms_and_sub_categories(read):
    [entry] = read(WHOLE_DRAFT.read_text(encoding="utf-8"))
    assert entry.report.daily_record().values == {
        "numBeds": 20 + 100 + 4 + 6 + 15 + 10,
        "numBedsOcc": (20 - 5) + (100 - 30) + (4 - 1) + (6 - 0) + (15 - 7) + (10 - 2),
        "numICUBeds": 20 + 6,
        "numICUBedsOcc": (20 - 5) + (6 - 0),
    }


@pytest.mark.parametrize(
    ("counts", "derived", "warning"),
    [
        ({"Burn": (2, 8)}, {}, "no numBeds is derived: MedicalSurgical is not listed"),
        ({"MedicalSurgical": (3, None), "AdultICU": (1, None)}, {}, None),
        (
            {"MedicalSurgical": (10, 50)},
            {"numBeds": 50, "numBedsOcc": 40},
            "not listed: AdultICU, PediatricICU, Burn, Pediatrics, Psychiatric",
        ),
        (
            {**NONE_OF_THE_REST, "MedicalSurgical": (10, None), "AdultICU": (1, 9)},
            {"numICUBeds": 9, "numICUBedsOcc": 8},
            "no numBeds is derived: BaselineCount is missing for MedicalSurgical",
        ),
        (
            {**NONE_OF_THE_REST, "MedicalSurgical": (None, 50), "AdultICU": (1, 9)},
            {"numBeds": 59, "numICUBeds": 9, "numICUBedsOcc": 8},
            "no numBedsOcc is derived: AvailableCount is missing for MedicalSurgical",
        ),
        (
            {
                **NONE_OF_THE_REST,
                "MedicalSurgical": (10, 50),
                "AdultICU": (0, 0),
                "NeonatalICU": (1, 3),
                "Psychiatric": (0, 7),
                "AdultPsychiatric": (0, 7),
                "EmergencyDepartment": (5, 30),
            },
            {"numBeds": 50 + 3 + 7, "numBedsOcc": 40 + 2 + 7, "numICUBeds": 3, "numICUBedsOcc": 2},
            None,
        ),
    ],
)
def test_a_total_needs_its_counts_and_a_partial_one_is_never_silent(read, counts, derived, warning):
    [entry] = read(document(hospital(beds(**counts))))
    daily = entry.report.daily_record()
    assert (daily.values if daily else {}) == derived
    assert [warning in p.message for p in entry.problems] == ([True] if warning else [])


def test_more_free_than_baseline_beds_is_a_warning_and_gives_no_occupied_count(site, xml):
    summary = site.publish(xml(document(hospital(beds(MedicalSurgical=(10, 50), Burn=(5, 4))))))
    assert any("is 5, more than BaselineCount (4)" in p.message for p in summary.problems)
    assert rows(site, DAILY) == [("2020-05-29", 54, None, True)]


def test_the_last_report_with_totals_yields_the_day_until_one_is_reported(site, xml, table):
    def at(hour, **counts):
        return hospital(beds(**counts), time=f"2020-05-29T{hour}:00:00-04:00")

    site.publish(xml(document(at(22, MedicalSurgical=(5, 50)), at(23, Burn=(1, 4)))))
    site.publish(xml(document(at(10, MedicalSurgical=(20, 50)))))
    assert rows(site, DAILY) == [("2020-05-29", 50, 45, True)]
    site.publish(table(record(numBeds=125)))
    assert rows(site, DAILY) == [("2020-05-29", 125, None, False)]


def test_beds_of_no_type_are_not_left_out_of_a_total_in_silence(read):
    typed = tags(BedType="MedicalSurgical") + capacity(10, 50)
    untyped = tags(SubCategoryBedType="Maternity") + capacity(1, 9)
    [entry] = read(document(hospital(bed_status(typed, untyped))))
    assert entry.report.daily_record().values == {"numBeds": 50, "numBedsOcc": 40}
    assert any('in no total: "Maternity"' in p.message for p in entry.problems)
