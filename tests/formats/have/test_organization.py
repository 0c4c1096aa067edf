"""Tests of reading a hospital's id, address and coordinates from HAVE."""

from decimal import Decimal

import pytest

from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.identifiers import Identifier
from tests.formats.have.samples import STANDARD, document, hospital, tags


def point(text, tag="pos", system=None):
    """Return an <OrganizationGeoLocation> with one GML point."""
    named = f' srsName="{system}"' if system else ""
    inside = f'<gml:Point xmlns:gml="http://opengis.net/gml"{named}><gml:{tag}>{text}</gml:{tag}>'
    return tags(OrganizationGeoLocation=f"{inside}</gml:Point>")


@pytest.mark.parametrize(
    ("own_id", "provider", "expected"),
    [
        ("12345", "CDC NHSN", "12345"),
        ("10001", "Centers for Medicare &amp; Medicaid Services", "ccn-010001"),
        ("0739", "NYPFI", "nypfi-739"),
        ("6210001", "AHA", "aha-6210001"),
        ("7", "EMResource", "emresource-7"),
        ("ccn-010001", None, "ccn-010001"),
    ],
)
def test_a_provider_decides_the_scheme_of_an_id(read, own_id, provider, expected):
    [entry] = read(document(hospital(id=own_id, provider=provider)))
    assert (entry.hospital.id, entry.problems) == (expected, [])


def test_different_hospitals_never_share_an_id(read):
    providers = ("NHSN", "AHA", "local", "State of Ohio", "State of Iowa", None)
    places = (None, tags(LocationCityName="Salem"), point("44.9 -123"), point("42.5 -70.9"))
    hospitals = [
        *(hospital(provider=provider) for provider in providers),
        hospital(provider=None, name="Birch Medical"),
        hospital(provider=None, name=None),
        *(hospital(id=None, place=place) for place in places),
        hospital(id=None, name="12345"),
    ]
    assert len({entry.hospital.id for entry in read(document(*hospitals))}) == len(hospitals)


def test_an_id_with_no_provider_gets_a_warning(read):
    [entry] = read(document(hospital(provider=None)))
    assert [(p.severity, p.field) for p in entry.problems] == [
        ("warning", "OrganizationIDProviderName")
    ]


@pytest.mark.parametrize("provider", [None, "LOCAL"])
def test_an_id_that_was_made_from_a_name_stays_the_same(read, provider):
    [first] = read(document(hospital(id=None, place=tags(LocationCityName="Salem"))))
    [again] = read(document(hospital(id=first.hospital.identifiers[0].value, provider=provider)))
    assert (again.hospital.id, again.problems) == (first.hospital.id, [])


@pytest.mark.parametrize(
    ("who", "words"),
    [({"id": None, "name": None}, "neither a name nor an id"), ({"id": "A1"}, "no NHSN OrgID")],
)
def test_a_hospital_that_cannot_be_told_is_refused(site, xml, who, words):
    summary = site.validate(xml(document(hospital(**who))))
    assert (summary.refused, [words in p.message for p in summary.problems]) == (1, [True])


def test_the_hospital_option_names_one_hospital_but_never_joins_two(read):
    chosen = Identifier("nhsn", "777")
    [entry] = read(document(hospital(id=None)), hospital=chosen)
    assert (entry.hospital.id, entry.hospital.name) == ("777", "Alder General")
    with pytest.raises(UnreadableError, match="2 hospitals"):
        read(document(hospital(id=None), hospital(id=None, name="Birch")), hospital=chosen)


@pytest.mark.parametrize(
    ("place", "warnings"),
    [
        (point("+41.7   -71.45"), 0),
        (point("41.7 -71.45>"), 0),
        (point("41.7,-71.45", "coordinates"), 0),
        (point("41.7 -71.45 12", system="urn:ogc:def:crs:EPSG::4979"), 0),
        (point("-71.45 41.7", system="urn:ogc:def:crs:OGC:1.3:CRS84"), 0),
        (point("-71.45,41.7", "coordinates"), 1),
    ],
)
def test_a_position_is_read_as_producers_write_it(read, place, warnings):
    [entry] = read(document(hospital(place=place)))
    position = entry.hospital.latitude, entry.hospital.longitude
    assert (position, len(entry.problems)) == ((Decimal("41.7"), Decimal("-71.45")), warnings)


@pytest.mark.parametrize(
    "place", [point("north"), point("41,7 -71,45"), point("41 7", system="EPSG:32619")]
)
def test_a_position_that_cannot_be_read_is_left_out_with_a_warning(read, place):
    [entry] = read(document(hospital(place=place)))
    assert (entry.hospital.latitude, [p.severity for p in entry.problems]) == (None, ["warning"])


def test_a_second_address_is_not_mixed_into_the_first(read):
    second = "<p:Address><a:Thoroughfare><a:Number>4</a:Number></a:Thoroughfare></p:Address>"
    [entry] = read(STANDARD.read_text().replace("</p:Addresses>", f"{second}</p:Addresses>"))
    assert entry.hospital.street == "9 Elm Street"
    assert [p.field for p in entry.problems] == ["Number"]
