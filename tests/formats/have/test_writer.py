"""Tests that the HAVE 1.0 export is valid against OASIS's schema, and keeps the input's values."""

from pathlib import Path

import pytest
from lxml import etree

from cdc_ld import Site
from tests.support import record, rows
from tests.web.reading import command

EVERY_ELEMENT = Path(__file__).with_name("every_element.xml")
NS = {
    "h": "urn:oasis:names:tc:emergency:EDXL:HAVE:1.0",
    "n": "urn:oasis:names:tc:ciq:xnl:3",
    "a": "urn:oasis:names:tc:ciq:xal:3",
}


@pytest.fixture(scope="module")
def exported(shared):
    """Return a function that exports a site as HAVE, validates the XML, and returns its root."""
    schema = etree.XMLSchema(file=str(shared / "data/have/xsd/have.xsd"))

    def export(site, *words):
        tree = etree.fromstring(
            command(site.path, "export", "--format", "have", *words).stdout_bytes
        )
        schema.assertValid(tree)
        return tree

    return export


@pytest.fixture(scope="module")
def everything(exported, tmp_path_factory):
    """Return the export of a report that has every element."""
    site = Site(tmp_path_factory.mktemp("have") / "site")
    site.publish(EVERY_ELEMENT)
    return exported(site)


def leaves(tree, section):
    """Return each text and attribute in a section as "path=value", in document order."""
    [top] = tree.xpath(f"h:Hospital/h:{section}", namespaces=NS)

    def below(element, path):
        for child in element:
            own = path + etree.QName(child).localname
            yield from (f"{own}@{etree.QName(k).localname}={v}" for k, v in child.items())
            if not len(child) and child.text:
                yield f"{own}={child.text}"
            yield from below(child, f"{own}/")

    return list(below(top, ""))


def beds(tree):
    """Return the texts in each <BedCapacity>, joined."""
    found = tree.iterfind(".//h:BedCapacity", NS)
    return [" | ".join(filter(None, map(str.strip, each.itertext()))) for each in found]


def text(tree, name):
    """Return the text of every element with this name."""
    return tree.xpath(f"//{name}/text()", namespaces=NS)


def draft(tmp_path, time, body):
    """Write a document in the draft's form, and return its path."""
    path = tmp_path / "draft.xml"
    path.write_text(
        "<HospitalStatus><Hospital><OrganizationInformation><OrganizationName>Tern &lt;Point&gt;"
        f"</OrganizationName></OrganizationInformation>{body}"
        f"<LastUpdateTime>{time}</LastUpdateTime></Hospital></HospitalStatus>"
    )
    return path


def test_the_organization_moves_to_xnl_and_xal(everything):
    address = "OrganizationInformation/Addresses/Address"
    assert leaves(everything, "Organization") == [
        "OrganizationInformation/OrganisationName@OrganisationID=70421",
        "OrganizationInformation/OrganisationName@OrganisationIDType=NHSN",
        "OrganizationInformation/OrganisationName/NameElement=Quillwort Bay Medical Center",
        f"{address}/Country/NameElement=United States",
        f"{address}/AdministrativeArea/NameElement=OR",
        f"{address}/AdministrativeArea/SubAdministrativeArea/NameElement=Larkspur",
        f"{address}/Locality/NameElement=Quillwort",
        f"{address}/Thoroughfare/NameElement=18 Tern Causeway",
        f"{address}/PostCode/Identifier=97999",
        "OrganizationInformation/OrganisationInfo@Type=Teaching hospital",
        "OrganizationGeoLocation/Point/pos=44.61 -124.05",
        "CommentText=Come by the north gate.",
    ]
    assert text(everything, "h:LastUpdateTime") == ["2024-03-05T09:40:00-08:00"]


def test_the_emergency_department_keeps_every_value(everything):
    def triage(holder, *counts):
        yield f"{holder}/TriageCodeListURN=urn:oasis:names:tc:emergency:have:1.0:triagecolorcode"
        for color, count in zip(("Red", "Yellow", "Green", "Black"), counts, strict=True):
            yield f"{holder}/TriageCode/TriageCodeValue={color}"
            yield f"{holder}/TriageCode/TriageCountQuantity={count}"

    assert leaves(everything, "EmergencyDepartmentStatus") == [
        "EMSTraffic/EMSTrafficStatus=Advisory",
        "EMSTraffic/EMSTrafficReason=One scanner is down & being mended",
        "EMSTraffic/CommentText=Ring ahead with a stroke.",
        *triage("EMSCapacity", 2, 5, 14, 3),
        *triage("EMSCensus", 1, 7, 9, 0),
        "EMSAmbulanceStatus/EMSOffloadStatus=Delayed",
        "EMSAmbulanceStatus/EMSOffloadMinutes=35",
        "EMSAirTransportStatus/EMSOffloadStatus=Normal",
        "EMSAirTransportStatus/EMSOffloadMinutes=8",
        "CommentText=The waiting room is busy.",
        "CommentText=Comment on ambulances: Bay two is being paved.",
        "CommentText=Comment on air ambulances: Fog is likely after dusk.",
    ]


def test_each_bed_type_and_sub_category_keeps_its_counts(everything):
    assert beds(everything) == [
        "AdultICU | Cardiac | Neuro | Vacant/Available | 4 | 20 | 6 | 11 | 1 | 8 | 3 | 12 | "
        "Two transfers are due at noon.",
        "MedicalSurgical | 31 | 140",
        "Burn | 2 | 6",
        "PediatricICU | NotAvailable | 0 | 5",
        "Pediatrics | 7 | 18",
        "Psychiatric | 9 | 16",
        "NegativeFlowIsolation | 3 | 10",
        "OtherIsolation | 5 | 13",
        "OperatingRooms | 1 | 9",
    ]
    assert text(everything, "h:SubCategoryBedType") == ["Cardiac", "Neuro", "Psychiatric"]


def test_services_become_booleans(everything):
    surgery = "General AdultGeneralSurgery -Pediatrics Orthopedics -Neurosurgery Facial "
    surgery += "-CardioThoracic Hand -Reimplantation -Spinal Vascular Anesthesia"
    assert leaves(everything, "ServiceCoverageStatus") == [
        "Burn=true",
        "CardiologyIndicator/Cardiology=true",
        "InfectiousDisease=false",
        "Neonatology=false",
        "NeurologyIndicator/Neurology=true",
        "OBGYNIndicator/OBGYNSubType/OBGYNWithLaborDelivery=false",
        "OBGYNIndicator/OBGYNSubType/OBGYNWithoutLaborDelivery=true",
        "Orthopedic=true",
        "PsychiatricIndicator/PsychiatricSubType/PsychiatricAdultGeneral=true",
        "PsychiatricIndicator/PsychiatricSubType/PsychiatricPediatric=false",
        *(
            f"SurgeryIndicator/SurgerySubType/{n.lstrip('-')}={'false' if '-' in n else 'true'}"
            for n in surgery.split()
        ),
        "CommentText=The hand surgeon leaves at six.",
    ]


def test_a_surge_level_is_a_comment_and_the_rest_of_the_facility_stays(everything):
    assert leaves(everything, "HospitalFacilityStatus") == [
        "HospitalEOCStatus=Active",
        "HospitalEOCPlan=Inactive",
        "DeconCapacity/DeconCapacityStatus=Open",
        "MorgueCapacity/MorgueCapacityStatus=Full",
        "FacilityStatus=Compromised",
        "SecurityStatus=RestrictedAccess",
        "Activity24Hr/Admissions=42",
        "Activity24Hr/Discharges=37",
        "Activity24Hr/Deaths=2",
        "CommentText=The east wing runs on its generator.",
        "CommentText=Clinical status: Surge level 1",
    ]
    assert leaves(everything, "HospitalResourcesStatus") == [
        "Staffing=Insufficient",
        "FacilityOperations=Adequate",
        "ClinicalOperations=Insufficient",
        "CommentText=Saline is short.",
    ]


def test_another_site_reads_the_export_as_the_same_hospital_and_beds(
    everything, exported, site, tmp_path
):
    (tmp_path / "again.xml").write_bytes(etree.tostring(everything))
    site.publish(tmp_path / "again.xml")
    assert beds(exported(site)) == beds(everything)
    query = "SELECT ?id ?beds { ?r schema:cvdFacilityId ?id ; schema:cvdNumBeds ?beds }"
    assert rows(site, query) == [("70421", 20 + 140 + 6 + 5 + 18 + 16)]


def test_the_public_examples_come_out_valid(exported, site, shared, xml):
    for path in sorted((shared / "data/have/examples").iterdir()):
        site.publish(xml(path.read_text(encoding="utf-8").replace(">Test<", ">Actual<")))
    tree = exported(site)
    assert text(tree, "n:NameElement") == ["Foo Hospital", "Hospital 1", "Hospital 2"]
    assert beds(tree) == ["Burn | Vacant/Available | 100"]


def test_the_latest_report_is_the_last_instant_in_any_zone(exported, site, tmp_path):
    # 07:00 UTC on March 6, and then a report of six hours before that.
    site.publish(draft(tmp_path, "2024-03-05T23:00:00-08:00", ""))
    site.publish(draft(tmp_path, "2024-03-06T01:00:00Z", ""))
    tree = exported(site)
    assert text(tree, "h:LastUpdateTime") == ["2024-03-05T23:00:00-08:00"]
    assert text(tree, "n:NameElement") == ["Tern <Point>"]


def test_what_the_schema_allows_only_once_is_still_valid(exported, site, tmp_path):
    body = """<EmergencyDepartmentStatus><EMSTraffic><CommentText>One.</CommentText>
      <CommentText>Two.</CommentText></EMSTraffic></EmergencyDepartmentStatus>
      <ServiceCoverageStatus><Surgery>Available<Hand>NotAvailable</Hand></Surgery>
      </ServiceCoverageStatus>"""
    site.publish(draft(tmp_path, "2024-03-05T23:00:00Z", body))
    tree = exported(site)
    assert leaves(tree, "EmergencyDepartmentStatus") == ["EMSTraffic/CommentText=One. Two."]
    assert leaves(tree, "ServiceCoverageStatus") == [
        "SurgeryIndicator/SurgerySubType/Hand=false",
        "CommentText=Surgery: available",
    ]


def test_a_daily_record_claims_no_bed_type_status_or_time_of_day(exported, site, table):
    counts = {"numBedsOcc": 100, "numICUBeds": 20, "numICUBedsOcc": 17, "facilityCounty": "Kings"}
    site.publish(table(record(collectionDate="2020-05-28"), record(**counts), record("7")))
    tree = exported(site, "--hospital", "12345")
    assert beds(tree) == [
        "All inpatient beds, ICU included | 125 | All inpatient beds, ICU included: 100 occupied.",
        "All ICU beds, for any age | 3 | 20 | All ICU beds, for any age: 17 occupied.",
    ]
    assert text(tree, "h:AvailableCount") == ["3"]
    assert text(tree, "h:LastUpdateTime") == ["2020-05-29T00:00:00"]
    assert "not live status" in text(tree, "h:Organization/h:CommentText")[0]
    assert text(tree, "h:BedType") == text(tree, "h:CapacityStatus") == []
    assert tree.xpath("//@n:OrganisationID", namespaces=NS) == ["12345"]


def test_a_census_offers_no_blocked_bed(exported, site, table):
    def bed(number, level, occupied="N", blocked="N"):
        place = {"TimeStamp": "2024-03-05T09:00:00", "Facility": "Tern", "FacilityID": "9"}
        place |= {"Unit": level, "Room": number, "Bed": "A", "BedType": "Regular"}
        state = {"isActive": "Y", "isOccupied": occupied, "isBlocked": blocked}
        return place | {"LevelofCareGroup": level, **state, "PatientCOVIDStatus": ""}

    icu = [bed(1, "Adult ICU 1"), bed(2, "Adult ICU 2", "Y"), bed(3, "Adult ICU 2", blocked="Y")]
    site.publish(table(*icu, bed(4, "OB")))
    assert beds(exported(site)) == ["AdultICU | 1 | 3", "OB | 1 | 1"]


def test_a_site_with_nothing_to_say_writes_no_document(client, cli, tmp_path):
    result = cli("export", "--format", "have", "-o", tmp_path / "have.xml")
    assert result.exit_code == 1 and "this site has none" in result.stderr
    assert not (tmp_path / "have.xml").exists()
    assert client.get("/have.xml").status_code == 404
