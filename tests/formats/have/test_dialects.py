"""Tests of the names and values that producers write, and that HAVE does not have."""

import pytest

from cdc_ld.formats.have.values import normalized_path
from cdc_ld.kinds.status.terms import SECTIONS
from tests.formats.have.samples import (
    bed_status,
    beds,
    capacity,
    document,
    emergency,
    hospital,
    tags,
)
from tests.support import rows
from tests.web.reading import page, texts

USUAL = dict.fromkeys(("Burn", "PediatricICU", "Pediatrics", "Psychiatric"), (0, 0))
USUAL |= {"AdultICU": (2, 10), "MedicalSurgical": (20, 100)}


def untyped(entry):
    [own] = [each for each in entry.report.beds if each.type is None]
    return {sub.name: sub.values.get("availableCount") for sub in own.sub_categories}


def test_a_producers_own_bed_type_is_published_by_name_and_is_in_no_total(site, client, xml):
    summary = site.publish(xml(document(hospital(beds(**USUAL, CholeraTreatment=(1, 5))))))
    [warning] = summary.problems
    assert '"CholeraTreatment"' in warning.message and "in no total" in warning.message
    query = "SELECT ?beds ?used { ?r schema:cvdNumBeds ?beds ; schema:cvdNumBedsOcc ?used }"
    assert rows(site, query) == [(10 + 100, (10 - 2) + (100 - 20))]
    assert "CholeraTreatment 1" in texts(page(client, "/status"), "//ul[@class='board']//li")
    assert site.validate(xml(client.get("/have.xml").text)).errors == ()


def test_the_sub_categories_of_an_own_type_do_not_join_the_type_before_it(read):
    container = tags(BedType="Burn") + capacity(1) + tags(BedType="Tent") + capacity(7)
    container += tags(SubCategoryBedType="Psychiatric") + capacity(3)
    [entry] = read(document(hospital(bed_status(container))))
    assert untyped(entry) == {"Tent": 7, "Tent: Psychiatric": 3}
    assert [(each.code, len(each.sub_categories)) for each in entry.report.beds[:-1]] == [
        ("Burn", 0)
    ]


def test_two_units_of_one_own_type_are_both_kept(read):
    units = [tags(BedType="Other") + capacity(free) for free in (4, 6)]
    [entry] = read(document(hospital(bed_status(*units))))
    assert untyped(entry) == {"Other": 4, "Other (2)": 6}
    assert {problem.severity for problem in entry.problems} == {"warning"}


@pytest.mark.parametrize(
    "body",
    [
        emergency("Unknown"),
        tags(HospitalFacilityStatus=tags(ClinicalStatus="NotApplicable")),
        tags(ServiceCoverageStatus=tags(Burn="n/a")),
    ],
)
def test_a_word_for_no_answer_is_not_reported(read, body):
    [entry] = read(document(hospital(body, id=None)))
    assert (entry.report.values, [p.severity for p in entry.problems]) == ({}, ["warning"])


def test_an_own_value_that_no_dispatcher_sees_becomes_a_comment(read):
    body = tags(HospitalFacilityStatus=tags(MorgueCapacity="Closed", CommentText="Flooded"))
    [entry] = read(document(hospital(body, id=None)))
    assert entry.report.values == {"facilityComment": ("Flooded", "Morgue: Closed")}
    assert [problem.severity for problem in entry.problems] == ["warning"]


@pytest.mark.parametrize(
    "body",
    [
        emergency("Divert"),
        tags(HospitalFacilityStatus=tags(FacilityStatus="Destroyed")),
        tags(HospitalFacilityStatus=tags(ClinicalStatus="Closed")),
        bed_status(tags(BedType="Burn", Capacity=tags(CapacityStatus="Held", AvailableCount=3))),
    ],
)
def test_an_own_value_that_may_mean_closed_refuses_the_report(site, xml, body):
    assert site.validate(xml(document(hospital(body)))).refused == 1


def test_singular_and_plural_names_are_the_same_element(read):
    body = tags(
        HospitalResourceStatus=tags(Staffing="Insufficient", ResourceInformationText="Nurses: 4"),
        ServicesCoverageStatus=tags(Burns="true", Orthopedics="false"),
        HospitalFacilityStatus=tags(Activity24Hrs=tags(Admission=3)),
    )
    [entry] = read(document(hospital(body, id=None)))
    values = dict(entry.report.values)
    assert (values.pop("staffing").code, entry.problems) == ("Insufficient", [])
    assert values == {
        "resourcesInformation": ("Nurses: 4",),
        "burnCoverage": True,
        "orthopedicCoverage": False,
        "admissions24Hr": 3,
    }


def test_no_two_elements_of_have_differ_only_in_a_plural():
    for section in SECTIONS[1:]:
        seen = {}
        for term in section.elements:
            for path in filter(None, (term.draft, not term.triage_code and term.standard)):
                assert seen.setdefault(normalized_path(path), term) is term, path
