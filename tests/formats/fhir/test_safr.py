"""Reports of US SAFR are refused by name."""

import pytest

from cdc_ld import RefusedError
from tests.formats.fhir.samples import ORG_ID, bundle, entries, location, read, report, written
from tests.formats.fhir.test_resources import as_xml

EXAMPLE = "http://hl7.org/fhir/us/safr/Measure/BedCapacityMeasureExample|1.0.0"
PATIENT = {"resourceType": "Patient", "id": "Smith", "name": [{"family": "Smith"}]}


def safr(measure=EXAMPLE, **elements):
    return report(**{"measure": measure, "type": "individual", "id": "Smith"} | elements)


@pytest.mark.parametrize(
    "resource",
    [
        safr(),
        safr("HTTPS://HL7.ORG/FHIR/US/SAFR/Measure/HRDMeasure/"),
        safr("http://hl7.org/fhir/us-safr/Measure/BedCapacityMeasure"),
        safr("http://hl7.org/fhir/us/us-safr/Measure/HrdMeasureWeekly"),
        safr("http://www.cdc.gov/nhsn/fhirportal/safr/ig/Measure/HRDMeasure|1.0.0"),
        safr("Measure/BedCapacityMeasure"),
        safr("urn:uuid:1", meta={"profile": ["http://hl7.org/fhir/us/safr/StructureDefinition/a"]}),
        safr(type="summary"),
        safr(subject={"reference": "Patient/Smith", "display": "Smith"}),
    ],
)
def test_a_safr_report_is_named_and_never_quoted(tmp_path, resource):
    for document in (resource, as_xml(resource), bundle(PATIENT, resource)):
        [item, *_] = [each for each in read(tmp_path, document) if "SAFR" in str(each)]
        [fault] = getattr(item, "problems", [item])
        assert (fault.code, "US SAFR" in str(fault)) == ("unknown-measure", True)
        assert "Smith" not in str(fault) and "patients" not in str(fault)


@pytest.mark.parametrize(
    "measure",
    ["https://safrica.example/Measure/Beds", "https://example.org/Measure/BedCapacityMeasure"],
)
def test_another_guides_report_is_not_called_safr(tmp_path, measure):
    assert [error.code for error in read(tmp_path, safr(measure))] == ["patient-data"]


def test_a_saner_report_beside_one_of_safr_is_read(tmp_path):
    own = report(measure="https://example.org/safr/Measure/CDCPatientImpactAndHospitalCapacity")
    refused, good = entries(tmp_path, bundle(safr(), own))
    assert "US SAFR" in refused.problems[0].message
    assert (good.report.values, good.problems) == ({"numBeds": 125}, [])


def test_the_places_of_a_safr_bundle_are_not_taken_for_a_directory(tmp_path):
    place = location("a", identifier=[{"system": ORG_ID, "value": "1"}])
    assert [error.code for error in read(tmp_path, bundle(place, safr()))] == ["unknown-measure"]


def test_a_safr_file_with_patients_cannot_be_skipped(site, tmp_path):
    paths = written(tmp_path, bundle(PATIENT, safr()), report())
    with pytest.raises(RefusedError, match="US SAFR"):
        site.publish(paths, skip_invalid=True)
