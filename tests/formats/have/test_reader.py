"""Tests of reading HAVE: the elements of both versions, envelopes, times and validation."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
import rdflib
from lxml import etree
from rdflib.namespace import SH, XSD

from cdc_ld.kinds.status.concepts import CONCEPT_SCHEMES, Concept
from cdc_ld.kinds.status.terms import BED_ELEMENTS, BED_TYPE, ELEMENTS, SUB_CATEGORY
from cdc_ld.kinds.status.triples import from_triples, to_triples
from cdc_ld.model.errors import UnreadableError
from cdc_ld.rdf.terms import parse_lines
from tests.formats.have.samples import (
    NOON,
    STANDARD,
    WHOLE_DRAFT,
    beds,
    distribution,
    document,
    feed,
    hospital,
    tags,
)
from tests.support import ROOT, rows

CAP = "PREFIX cap: <https://w3id.org/cdc-ld/ns#> PREFIX schema: <http://schema.org/> "


def plain(values):
    """Return the values, with each concept replaced by its name."""
    return {name: v.name if isinstance(v, Concept) else v for name, v in values.items()}


def services(values, state):
    """Return the names of the services whose value is `state`."""
    return {n.removesuffix("Coverage") for n, value in values.items() if value is state}


def others(values):
    """Return the values that are not booleans."""
    return {name: v for name, v in plain(values).items() if not isinstance(v, bool)}


def said(entry):
    """Return the messages of an entry's problems, joined."""
    return " ".join(problem.message for problem in entry.problems)


# fmt: off
def test_every_element_of_the_draft_is_kept(read):
    [entry] = read(WHOLE_DRAFT.read_text(encoding="utf-8"))
    assert (entry.hospital.id, entry.problems) == ("aha-6210001", [])
    assert entry.hospital.details == {
        "name": "Hôpital Alder", "street": "1 Mill Road", "city": "Alder", "county": "Kent",
        "state": "RI", "zip": "02886", "latitude": Decimal("41.7"), "longitude": Decimal("-71.45"),
    }
    assert others(entry.report.values) == {
        "organizationId": "6210001", "organizationIdProvider": "American Hospital Association",
        "organizationType": "Hospital", "organizationCountry": "USA",
        "organizationComment": ("North campus",), "emsTraffic": "TrafficAdvisory",
        "emsTrafficReason": "Scanner down", "emsTrafficComment": ("Call ahead",),
        "triageCapacityRed": 1, "triageCapacityYellow": 2, "triageCapacityGreen": 3,
        "triageCapacityBlack": 4, "triageCensusRed": 5, "triageCensusYellow": 6,
        "triageCensusGreen": 7, "triageCensusBlack": 0,
        "ambulanceOffloadStatus": "OffloadDelayed", "ambulanceOffloadMinutes": 60,
        "ambulanceComment": ("One bay",), "airOffloadStatus": "OffloadNormal",
        "airOffloadMinutes": 0, "airComment": ("Roof pad",),
        "emergencyComment": ("Ask at the desk", "Busy"), "serviceComment": ("On call at night",),
        "eocStatus": "OperationsActive", "eocPlan": "OperationsInactive",
        "clinicalStatus": "ClinicalLevel2", "deconStatus": "DeconOpen",
        "morgueStatus": "MorgueExceeded", "facilityStatus": "FacilityCompromised",
        "securityStatus": "SecurityRestrictedAccess", "admissions24Hr": 31, "discharges24Hr": 28,
        "deaths24Hr": 2, "facilityComment": ("On generators",), "staffing": "SupplyInsufficient",
        "facilitySupplies": "SupplyAdequate", "clinicalSupplies": "SupplyInsufficient",
        "resourcesComment": ("Short of gowns",),
    }
    assert services(entry.report.values, False) == {
        "neonatology", "laborDelivery", "pediatricPsychiatric", "pediatricSurgery", "handSurgery",
    }
    assert len(services(entry.report.values, True)) == 9 + 2 + 2 + 12 - 5
    icu = entry.report.beds[0]
    assert plain(icu.values) == {
        "capacityStatus": "CapacityAvailable", "availableCount": 5, "baselineCount": 20,
        "additionalCount24Hr": 4, "additionalCount72Hr": 9, "bedComment": ("Third floor",),
    }
    assert [sub.name for sub in icu.sub_categories] == ["Cardiac", "Neuro / stroke"]
    assert entry.report.beds[-1].code == "OperatingRooms"


def test_the_names_and_additions_of_the_standard_are_kept(read):
    [entry] = read(STANDARD.read_text())
    assert (entry.hospital.id, entry.problems) == ("ccn-010001", [])
    assert entry.hospital.details == {
        "name": "Birch Medical", "street": "9 Elm Street", "city": "Birch", "county": "Lee",
        "state": "AL", "zip": "36801", "telephone": "334-555-0100",
    }
    assert others(entry.report.values) == {
        "organizationId": "10001", "organizationIdProvider": "CMS", "organizationCountry": "USA",
        "organizationType": "Hospital", "triageCapacityRed": 1, "triageCensusGreen": 7,
        "triageCensusRed": 5, "ambulanceOffloadMinutes": 12, "traumaLevel": "TraumaLevel2",
        "eocStatus": "OperationsInactive", "eocPlan": "OperationsActive",
        "deconStatus": "DeconFull", "deconAmbulatory": 20, "deconNonAmbulatory": 6,
        "morgueStatus": "MorgueOpen", "morgueUnits": 3, "resourcesInformation": ("Spare masks",),
    }
    assert services(entry.report.values, False) == {
        "invasiveCardiology", "hyperbaric", "pediatricSurgery", "airTransport",
    }
    assert services(entry.report.values, True) == {
        "burn", "nonInvasiveCardiology", "dialysis", "emergency", "infectiousDisease", "obgyn",
        "invasiveNeurology", "nonInvasiveNeurology", "ophthalmology", "pediatric",
        "adultPsychiatric", "ambulance", "trauma",
    }
# fmt: on


def test_the_dictionary_has_every_element_and_value_of_the_schema(shared):
    schema = etree.parse(shared / "data/have/xsd/have.xsd")
    etree.XMLSchema(schema).assertValid(etree.parse(STANDARD))
    terms = (*ELEMENTS.values(), *BED_ELEMENTS.values(), BED_TYPE, SUB_CATEGORY)
    known = {step for term in terms for step in (term.standard or "").split("/")}
    leaves = schema.xpath("//*[local-name()='element'][not(*[local-name()='complexType'])]/@name")
    assert {name for name in leaves if name not in known and not name.endswith("Status")} == {
        *("OrganizationGeoLocation", "TriageCodeListURN", "TriageCodeValue", "LastUpdateTime")
    }
    values = {c.standard for scheme in CONCEPT_SCHEMES for c in scheme.concepts} - {None}
    colors = {term.triage_code for term in terms} - {None}
    assert set(schema.xpath("//*[local-name()='enumeration']/@value")) == values | colors


def test_the_shapes_hold_every_element_to_its_type_and_its_list():
    shapes = rdflib.Graph().parse(ROOT / "cdc_ld/kinds/status/shapes/status-report.ttl")
    datatypes = {"count": XSD.integer, "boolean": XSD.boolean}
    for term in (*ELEMENTS.values(), *BED_ELEMENTS.values(), BED_TYPE, SUB_CATEGORY):
        own = list(shapes.subjects(SH.path, rdflib.URIRef(term.iri)))
        if term.scheme:
            listed = [str(item) for item in shapes.items(shapes.value(own[0], SH["in"]))]
            assert listed == [concept.iri for concept in term.scheme.concepts]
        else:
            assert datatypes.get(term.type, XSD.string) in [
                shapes.value(shape, SH.datatype) for shape in own
            ]
        if term.type == "count":
            assert rdflib.Literal(0) in [shapes.value(shape, SH.minInclusive) for shape in own]


@pytest.mark.parametrize("path", [WHOLE_DRAFT, STANDARD])
def test_a_report_comes_back_from_its_triples(read, path):
    [entry] = read(path.read_text(encoding="utf-8"))
    lines = to_triples(entry.report, "urn:r", entry.hospital.identifiers[0])
    assert from_triples(parse_lines("".join(lines)), "urn:r") == entry.report


def test_the_documents_of_other_systems_import(site, shared, xml):
    examples = shared / "data/have/examples"
    assert site.validate(examples).refused == 2  # their envelope is marked as a test
    real = (examples / "in-envelope.xml").read_text(encoding="utf-8").replace(">Test<", ">Actual<")
    summary = site.publish(examples / "resource-finder.xml", xml(real))
    assert (summary.added, summary.problems) == (3, ())
    query = """SELECT ?name ?free { ?h schema:name ?name ; cap:report ?r ;
        schema:geo [ schema:latitude 45.256 ; schema:longitude -71.92 ]
        OPTIONAL { ?r cap:bedCapacity [ cap:bedType cap:BedBurn ; cap:availableCount ?free ] } }"""
    expected = {("Foo Hospital", None), ("Hospital 1", 100), ("Hospital 2", None)}
    assert set(rows(site, CAP + query)) == expected


def test_a_second_import_changes_nothing(site):
    assert site.publish(WHOLE_DRAFT).added == 1
    assert site.publish(WHOLE_DRAFT).unchanged == 1


def test_the_shapes_refuse_bad_values_in_the_words_of_have(site, xml):
    def emergency(**children):
        return tags(EmergencyDepartmentStatus=tags(**children))

    cases = {
        emergency(EMSTraffic=tags(EMSTrafficStatus="Divert")): (
            'EMSTrafficStatus is "Divert", which is not accepted here. '
            "Use Normal, Advisory, Closed or NotApplicable."
        ),
        emergency(EMSAmbulanceStatus=tags(EMSOffloadMinutes=61)): (
            "EMSAmbulanceStatus/EMSOffloadMinutes is 61, which is more than the most allowed (60)"
        ),
        emergency(EMSCensus=tags(TriageRed=-1)): "EMSCensus/TriageRed is -1, which is less than",
        beds(Burn=(-2, None)): "AvailableCount of Burn is -2, which is less than",
        beds(Burn=("2.5", None)): "AvailableCount of Burn is 2.5, which is not a whole number",
        tags(ServiceCoverageStatus=tags(Burn="soon")): 'Burn is "soon", which is not true or false',
    }
    text = document(*(hospital(body, id=n) for n, body in enumerate(cases, 1)))
    summary = site.validate(xml(text))
    assert summary.refused == len(summary.problems) == len(cases)
    for line, (problem, words) in enumerate(zip(summary.problems, cases.values(), strict=True), 1):
        assert problem.message.startswith(f"line {line}: ")
        assert words in problem.message


def test_what_is_not_kept_is_named(read):
    body = tags(ServiceCoverageStatus=tags(Burn="true", Dentistry="true"), Helipad=tags(Lit="yes"))
    [entry] = read(document(hospital(body + '<Parking spaces="4"/>')))
    assert [(p.severity, p.message) for p in entry.problems] == [
        ("warning", "line 1: ServiceCoverageStatus/Dentistry is not kept."),
        ("warning", "line 1: Helipad/Lit is not kept."),
        ("warning", "line 1: Parking is not kept."),
    ]


def test_a_blank_states_nothing_and_letter_case_does_not_count(read):
    body = tags(hospitalfacilitystatus=tags(EOCStatus=" ", securitystatus="\n restricted access "))
    [entry] = read(document(hospital(body, id=None)))
    assert plain(entry.report.values) == {"securityStatus": "SecurityRestrictedAccess"}


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (tags(ServiceCoverageStatus=tags(Burn="true") + tags(Burn="false")), "Burn is given twice"),
        (beds(Burn=("1.200", None)), "could mean 1200 or 1.2"),
        (
            tags(
                EmergencyDepartmentStatus=tags(
                    EMSCensus=tags(TriageCode=tags(TriageCodeValue="Blue", TriageCountQuantity=1))
                )
            ),
            "Use Red, Yellow, Green or Black",
        ),
    ],
)
def test_a_doubtful_value_is_refused(read, body, words):
    [entry] = read(document(hospital(body)))
    assert [p.severity for p in entry.problems if words in p.message] == ["error"]


@pytest.mark.parametrize(
    "wrap", [distribution, lambda inside: feed(tags(updated=NOON, content=inside))]
)
def test_an_envelope_gives_the_time_only_where_the_report_has_none(read, wrap):
    dated, undated = read(wrap(hospital(time="2020-05-28T01:00:00Z") + hospital(time=None)))
    assert (dated.report.key, dated.problems) == ("2020-05-28-20200528T010000Z", [])
    assert undated.report.instant == datetime(2020, 5, 29, 16, tzinfo=UTC)
    assert "the envelope's time" in said(undated)


def test_the_time_of_a_whole_feed_is_not_that_of_its_entries(read):
    entry, passed_over = read(feed(tags(content=hospital(time=None)), tags(title="News")))
    assert (entry.report, entry.problems[0].severity) == (None, "error")
    assert "<entry> is not kept" in passed_over.message


def test_a_cancellation_is_not_published_as_a_status(read):
    [entry] = read(distribution(document(hospital()), "Cancel"))
    assert [(p.severity, "Cancel" in p.message) for p in entry.problems] == [("error", True)]


def test_any_other_wrapper_is_looked_through(read):
    [entry] = read(tags(Envelope=tags(Body=document(hospital()))))
    assert entry.hospital.id == "12345"


def test_fhir_that_mentions_have_is_not_taken_for_it(read):
    with pytest.raises(UnreadableError, match="MeasureReport"):
        read('<Basic xmlns="http://hl7.org/fhir"><id value="EDXL:HAVE:1.0"/></Basic>')


VERSION_2 = '<HAVE xmlns="urn:oasis:names:tc:emergency:edxl:have:2.0"><facility/></HAVE>'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (VERSION_2, "HAVE 2.0"),
        (distribution(VERSION_2), "HAVE 2.0"),
        ("<HospitalStatus/>", "holds no <Hospital>"),
        (feed(tags(content="&lt;Hospital/&gt;")), "not escaped"),
        ('<!DOCTYPE a [<!ENTITY e "text">]>' + document(hospital(name="&e;")), "DOCTYPE"),
        (document(hospital())[:-9], "not well-formed"),
    ],
)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(read, text, words):
    with pytest.raises(UnreadableError, match=words):
        read(text)


@pytest.mark.parametrize(
    ("time", "words"),
    [
        (None, "is missing"),
        ("soon", "is no date and time"),
        ("2020-05-29", "no time of day"),
        ("2020-05-29-04:00", "no time of day"),
        ("5/6/2020 10:00", "the day or the month first"),
        ("9999-12-31T23:00:00-04:00", "in the future"),
    ],
)
def test_a_report_with_no_usable_time_is_refused(read, time, words):
    [entry] = read(document(hospital(time=time)))
    assert entry.report is None
    assert [p.severity for p in entry.problems if words in p.message] == ["error"]


def test_a_time_with_no_zone_is_utc_with_a_warning(read):
    [entry] = read(document(hospital(time="2020-05-29T00:00:00")))
    assert entry.report.instant == datetime(2020, 5, 29, tzinfo=UTC)
    assert "taken as UTC" in said(entry)


def test_keys_start_with_the_written_day_and_sort_by_time(read):
    start = datetime.fromisoformat("2020-11-01T21:59:59-04:00")
    times = [start + timedelta(seconds=s) for s in (0, 0.39, 0.391, 1)]
    entries = read(document(*(hospital(time=time.isoformat()) for time in times)))
    keys = [entry.report.key for entry in entries]
    assert (keys[0], sorted(set(keys))) == ("2020-11-01-20201102T015959Z", keys)


def test_one_instant_in_two_zones_is_one_report(site, xml):
    site.publish(xml(document(hospital())))
    site.publish(xml(document(hospital(time="2020-05-29T16:00:00Z"))))
    assert len(rows(site, CAP + "SELECT * { ?r a cap:StatusReport }")) == 1
