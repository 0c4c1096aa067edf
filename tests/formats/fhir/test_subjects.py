"""Finding the hospital that a MeasureReport is about."""

import pytest

from tests.formats.fhir.samples import (
    ORG_ID,
    bundle,
    coded,
    entries,
    location,
    messages,
    report,
    written,
)


def about(reference, **elements):
    return report(subject={"reference": reference}, **elements)


def numbered(id, value, **elements):
    return location(id, identifier=[{"system": ORG_ID, "value": value}], **elements)


def ids(found):
    return [entry.hospital and entry.hospital.id for entry in found if entry.role == "report"]


@pytest.mark.parametrize(
    ("system", "value", "id"),
    [
        (ORG_ID, "12345", "12345"),
        ("urn:oid:2.16.840.1.113883.4.336", "10001", "ccn-010001"),
        ("http://hl7.org/fhir/sid/us-npi", "1234567893", "npi-1234567893"),
        ("https://w3id.org/cdc-ld/ns#id-nypfi", "739", "nypfi-739"),
        ("https://example.org/sites", "X410011", "X410011"),
        (ORG_ID, "twelve", None),
    ],
)
def test_an_identifiers_system_gives_its_scheme(tmp_path, system, value, id):
    subject = {"identifier": {"system": system, "value": value}}
    assert ids(entries(tmp_path, report(subject=subject))) == [id]


def test_one_number_in_three_systems_is_three_hospitals(tmp_path):
    systems = ORG_ID, "https://a.example", "https://b.example"
    reports = [report(subject={"identifier": {"system": s, "value": "12345"}}) for s in systems]
    assert len(set(ids(entries(tmp_path, *reports)))) == 3


def test_a_location_is_found_in_a_later_file_by_url_by_identifier_or_inside(tmp_path):
    places = bundle(numbered("a", "1"), numbered("b", "2"), numbered("c", "12345", name="Cedar"))
    places["entry"][1]["fullUrl"] = "urn:uuid:b"
    inside = about("#d", contained=[numbered("d", "4")])
    found = entries(
        tmp_path, about("Location/a/_history/3"), about("urn:uuid:b"), report(), inside, places
    )
    assert ids(found) == ["1", "2", "12345", "4"]
    assert found[2].hospital.name == "Cedar"


def test_each_bundle_means_its_own_location_1(tmp_path):
    bundles = [bundle(about("Location/1"), numbered("1", value)) for value in ("7", "8")]
    *clear, unclear = entries(tmp_path, bundle(*bundles), about("Location/1"))
    assert ids(clear) == ["7", "8"]
    assert "described in two ways" in messages(unclear)


def test_a_subject_that_disagrees_with_its_location_is_refused(tmp_path):
    subject = {"reference": "Location/a", "identifier": {"system": ORG_ID, "value": "2"}}
    (entry,) = entries(tmp_path, report(subject=subject), numbered("a", "1"))
    assert 'the identifier "2", but "Location/a" has "1"' in messages(entry)


def test_an_organization_lends_its_id_only_to_its_one_hospital(tmp_path):
    owner = {**numbered("o", "77"), "resourceType": "Organization"}
    run = {"managingOrganization": {"reference": "Organization/o"}}
    places = bundle(owner, location("n", name="north", **run), location("s", name="south", **run))
    assert ids(entries(tmp_path, places, about("Location/n"))) == ["77"]
    both = entries(tmp_path, places, about("Location/n"), about("Location/s"))
    assert ids(both) == ["north", "south"]


@pytest.mark.parametrize(
    "elements",
    [
        {"identifier": [{"system": "https://www.census.gov/geographies", "value": "34"}]},
        {"name": "Pine Valley", "physicalType": coded("jdn")},
        {"name": "New Jersey"},
        {"name": "Kings County"},
        {"name": "4 West", "physicalType": coded("wa")},
    ],
)
def test_a_region_or_ward_is_no_hospital_unless_the_option_says_whose_it_is(tmp_path, elements):
    files = about("Location/x"), location("x", **elements)
    (refused,) = entries(tmp_path, *files)
    assert refused.hospital is None
    assert "not a hospital" in messages(refused)
    (taken,) = entries(tmp_path, *files, hospital="12345")
    assert (taken.hospital.id, taken.hospital.details) == ("12345", {})


def test_the_option_stands_for_one_unidentified_subject_and_never_for_two(tmp_path):
    assert ids(entries(tmp_path, about("Location/1"))) == [None]
    assert ids(entries(tmp_path, about("Location/1"), hospital="5")) == ["5"]
    two = entries(tmp_path, about("Location/1"), about("Location/2"), hospital="5")
    assert ids(two) == [None, None]


def test_a_location_on_its_own_describes_a_hospital_that_the_site_has(site, cli, tmp_path):
    known, stranger = numbered("a", "12345", name="Alder"), numbered("b", "6", name="Birch")
    first, second = written(tmp_path, report(), bundle(known, stranger))
    site.publish(first)
    site.publish(second)
    listed = cli("hospital", "list").stdout
    assert "Alder" in listed
    assert "Birch" not in listed


def test_an_npi_that_two_hospitals_share_does_not_merge_them(site, tmp_path):
    places = [numbered("a", "1"), numbered("b", "2")]
    for place in places:
        place["identifier"].append({"system": "http://hl7.org/fhir/sid/us-npi", "value": "1" * 10})
    paths = written(tmp_path, bundle(*places, about("Location/a"), about("Location/b")))
    summary = site.publish(*paths)
    assert (summary.added, summary.hospitals_added) == (2, 2)
