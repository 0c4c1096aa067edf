"""The elements of EDXL-HAVE. The reader, writer, triples, vocabulary and pages all use these."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from cdc_ld.kinds.status import concepts
from cdc_ld.kinds.status.concepts import ConceptScheme
from cdc_ld.model.fields import CAP_IRI, Definition, cap_field
from cdc_ld.model.vocabulary import Namespace

ElementType = Literal["count", "boolean", "concept", "text", "texts"]
"""The type of an element. Only "texts" repeats, as a sorted tuple, since a graph keeps no order."""


@dataclass(frozen=True, slots=True)
class StatusElement:
    """One value of a status report: its term in cap:, and where each version of HAVE has it."""

    name: str
    """Its term in cap:, and its key in `values`."""
    label: str
    definition: str
    type: ElementType
    standard: str | None
    """Its path in HAVE 1.0, below its section. None where 1.0 has no place for it."""
    draft: str | None
    """Its path in the draft of HAVE, or None where the draft has no place for it."""
    scheme: ConceptScheme | None = None
    triage_code: str | None = None
    """In 1.0, the TriageCodeValue that accompanies this quantity."""
    broader: str | None = None
    """For a subtype, its service's name. HAVE 1.0 has a service or its subtypes, never both."""

    @property
    def iri(self) -> str:
        """Return the IRI of the element's property."""
        return CAP_IRI + self.name


@dataclass(frozen=True, slots=True)
class Section:
    """A group of elements that share a parent in a HAVE document."""

    label: str
    tag: str
    """Its element under Hospital. The draft has the same tags, except OrganizationInformation."""
    elements: tuple[StatusElement, ...]
    """In the order of the 1.0 schema."""


def _choice(
    name: str, label: str, definition: str, scheme: ConceptScheme, path: str, draft: str | None
) -> StatusElement:
    return StatusElement(name, label, definition, "concept", path, draft, scheme)


def _comment(name: str, subject: str, parent: str = "") -> StatusElement:
    path, label = f"{parent}CommentText", f"Comment on {subject}"
    return StatusElement(name, label, f"The hospital's words on {subject}.", "texts", path, path)


def _triage(kind: str, label: str, verb: str) -> Iterator[StatusElement]:
    needs = {
        "Red": "who need care at once",
        "Yellow": "whose care can wait",
        "Green": "with minor injuries",
        "Black": "who have died",
    }
    for color, who in needs.items():
        yield StatusElement(
            f"triage{kind}{color}",
            f"{label}, {color.lower()}",
            f"How many victims {who} the hospital {verb}.",
            "count",
            f"EMS{kind}/TriageCode/TriageCountQuantity",
            f"EMS{kind}/TriageCount/Triage{color}",
            triage_code=color,
        )


def _offload(stem: str, label: str, parent: str) -> Iterator[StatusElement]:
    about = f"take over a patient who comes by {label.lower()}"
    for suffix, title, definition, scheme in (
        ("Status", "offload", f"Whether it takes longer than usual to {about}.", concepts.OFFLOAD),
        ("Minutes", "offload, minutes", f"The mean minutes that it takes to {about}.", None),
    ):
        yield StatusElement(
            f"{stem}Offload{suffix}",
            f"{label} {title}",
            definition,
            "concept" if scheme else "count",
            f"{parent}/EMSOffload{suffix}",
            f"{parent}/Offload/EMSOffload{suffix}",
            scheme,
        )
    yield replace(_comment(f"{stem}Comment", f"{label.lower()}s", f"{parent}/"), standard=None)


def _service(stem: str, label: str, path: str, draft: str | None = None) -> StatusElement:
    definition = f"{label}: whether the hospital has the staff and the means for it now."
    return StatusElement(f"{stem}Coverage", label, definition, "boolean", path, draft)


def _services(
    stem: str, label: str, tag: str, in_draft: bool, *subtypes: tuple[str, str, str, str | None]
) -> Iterator[StatusElement]:
    yield _service(stem, label, f"{tag}Indicator/{tag}", tag if in_draft else None)
    for own_stem, own_label, own_tag, draft in subtypes:
        path = f"{tag}Indicator/{tag}SubType/{own_tag}"
        subtype = _service(own_stem, own_label, path, draft and f"{tag}/{draft}")
        yield replace(subtype, broader=f"{stem}Coverage")


def _same(name: str, label: str, definition: str, type: ElementType, path: str) -> StatusElement:
    return StatusElement(name, label, definition, type, path, path)


_E = StatusElement
# fmt: off
ORGANIZATION = Section("Organization", "Organization", (
    _E("organizationId", "Id in the report", "The hospital's id, as the report wrote it.", "text",
       "OrganizationInformation/OrganisationName/@OrganisationID", "OrganizationID"),
    _E("organizationIdProvider", "Id issued by", "Who issued the id in the report.", "text",
       "OrganizationInformation/OrganisationName/@OrganisationIDType",
       "OrganizationIDProviderName"),
    _E("organizationCountry", "Country", "The country that the report gives.", "text",
       "OrganizationInformation/Addresses/Address/Country/NameElement",
       "OrganizationLocation/LocationCountryName"),
    _E("organizationType", "Type of organization", "Such as a hospital or a nursing center.",
       "text", "OrganizationInformation/OrganisationInfo/@Type", "OrganizationTypeText"),
    _comment("organizationComment", "the organization"),
))
EMERGENCY = Section("Emergency department", "EmergencyDepartmentStatus", (
    _choice("emsTraffic", "Emergency department", "Whether ambulances are taken.",
            concepts.TRAFFIC, "EMSTraffic/EMSTrafficStatus", "EMSTraffic/EMSTrafficStatus"),
    _same("emsTrafficReason", "Reason for the traffic status",
          "Why ambulances are or are not taken.", "text", "EMSTraffic/EMSTrafficReason"),
    _comment("emsTrafficComment", "emergency traffic", "EMSTraffic/"),
    *_triage("Capacity", "Triage capacity", "can take"),
    *_triage("Census", "Triage census", "has now"),
    *_offload("ambulance", "Ambulance", "EMSAmbulanceStatus"),
    *_offload("air", "Air ambulance", "EMSAirTransportStatus"),
    _comment("emergencyComment", "the emergency department"),
))
SERVICES = Section("Services", "ServiceCoverageStatus", (
    _service("burn", "Burn", "Burn", "Burn"),
    *_services(
        "cardiology", "Cardiology", "Cardiology", True,
        ("invasiveCardiology", "Invasive cardiology", "CardiologyInvasive", None),
        ("nonInvasiveCardiology", "Non-invasive cardiology", "CardiologyNonInvasive", None),
    ),
    _service("dialysis", "Dialysis", "Dialysis"),
    _service("emergency", "Emergency care", "EmergencyDepartment"),
    _service("hyperbaric", "Hyperbaric chamber", "HyperbaricChamber"),
    _service("infectiousDisease", "Infectious diseases", "InfectiousDisease", "InfectiousDiseases"),
    _service("neonatology", "Neonatology", "Neonatology", "Neonatology"),
    *_services(
        "neurology", "Neurology", "Neurology", True,
        ("invasiveNeurology", "Invasive neurology", "NeurologyInvasive", None),
        ("nonInvasiveNeurology", "Non-invasive neurology", "NeurologyNonInvasive", None),
    ),
    *_services(
        "obgyn", "Obstetrics and gynecology", "OBGYN", True,
        ("laborDelivery", "Labor and delivery", "OBGYNWithLaborDelivery", "LaborDelivery"),
        ("generalObgyn", "OB/GYN other than delivery", "OBGYNWithoutLaborDelivery", "OBGYN"),
    ),
    _service("ophthalmology", "Ophthalmology", "Ophthalmology"),
    _service("orthopedic", "Orthopedics", "Orthopedic", "Orthopedic"),
    _service("pediatric", "Pediatrics", "Pediatrics"),
    *_services(
        "psychiatric", "Psychiatry", "Psychiatric", True,
        ("adultPsychiatric", "Adult psychiatry", "PsychiatricAdultGeneral", "AdultGeneral"),
        ("pediatricPsychiatric", "Pediatric psychiatry", "PsychiatricPediatric", "Pediatric"),
    ),
    *_services(
        "surgery", "Surgery", "Surgery", True,
        ("generalSurgery", "General surgery", "General", "General"),
        ("adultSurgery", "Adult general surgery", "AdultGeneralSurgery", "AdultGeneralSurgery"),
        ("pediatricSurgery", "Pediatric surgery", "Pediatrics", "Pediatrics"),
        ("orthopedicSurgery", "Orthopedic surgery", "Orthopedics", "Orthopedics"),
        ("neurosurgery", "Neurosurgery", "Neurosurgery", "NeuroSurgery"),
        ("facialSurgery", "Facial surgery", "Facial", "Facial"),
        ("cardiothoracicSurgery", "Cardiothoracic surgery", "CardioThoracic", "CardioThoracic"),
        ("handSurgery", "Hand surgery", "Hand", "Hand"),
        ("reimplantation", "Reimplantation", "Reimplantation", "Reimplantation"),
        ("spinalSurgery", "Spinal surgery", "Spinal", "Spinal"),
        ("vascularSurgery", "Vascular surgery", "Vascular", "Vascular"),
        ("anesthesia", "Anesthesia", "Anesthesia", "Anesthesia"),
    ),
    *_services(
        "transport", "Transport", "TransportServices", False,
        ("ambulance", "Ambulance transport", "AmbulanceServices", None),
        ("airTransport", "Air transport", "AirTransportServices", None),
    ),
    _service("trauma", "Trauma center", "TraumaCenterServicesIndicator/TraumaCenterServices"),
    _choice("traumaLevel", "Trauma center level", "The level of the hospital's trauma center.",
            concepts.TRAUMA, "TraumaCenterServicesIndicator/TraumaCenterServicesLevel", None),
    _comment("serviceComment", "services"),
))
FACILITY = Section("Facility", "HospitalFacilityStatus", (
    _choice("eocStatus", "Emergency operations center", "Whether the center is at work.",
            concepts.ACTIVATION, "HospitalEOCStatus", "EOCStatus"),
    _choice("eocPlan", "Emergency operations plan", "Whether the plan is in force.",
            concepts.ACTIVATION, "HospitalEOCPlan", "EOCPlan"),
    _choice("clinicalStatus", "Clinical status", "How hard pressed the hospital's care is.",
            concepts.CLINICAL, "ClinicalStatus", "ClinicalStatus"),
    _choice("deconStatus", "Decontamination", "Whether more patients can be decontaminated.",
            concepts.DECON, "DeconCapacity/DeconCapacityStatus", "DeconCapacity"),
    _E("deconAmbulatory", "Decontamination, walking patients",
       "How many patients who can walk the hospital can decontaminate.", "count",
       "DeconCapacity/AmbulatoryPatientsDeconCapacity", None),
    _E("deconNonAmbulatory", "Decontamination, other patients",
       "How many patients who cannot walk the hospital can decontaminate.", "count",
       "DeconCapacity/NonAmbulatoryPatientsDeconCapacity", None),
    _choice("morgueStatus", "Morgue", "Whether the morgue has room.",
            concepts.MORGUE, "MorgueCapacity/MorgueCapacityStatus", "MorgueCapacity"),
    _E("morgueUnits", "Morgue places free", "How many places the morgue has free.", "count",
       "MorgueCapacity/MorgueCapacityUnits", None),
    _choice("facilityStatus", "Facility", "Whether the building and its systems work.",
            concepts.FACILITY, "FacilityStatus", "FacilityStatus"),
    _choice("securityStatus", "Security", "Which precautions are in force.",
            concepts.SECURITY, "SecurityStatus", "SecurityStatus"),
    *(_same(f"{tag.lower()}24Hr", f"{tag} in 24 hours",
            f"{tag} of every cause in the 24 hours before the report.", "count",
            f"Activity24Hr/{tag}") for tag in ("Admissions", "Discharges", "Deaths")),
    _comment("facilityComment", "the facility"),
))
RESOURCES = Section("Resources", "HospitalResourcesStatus", (
    _choice("staffing", "Staffing", "Whether there is enough staff.",
            concepts.SUPPLY, "Staffing", "Staffing"),
    _choice("facilitySupplies", "Facility supplies", "Whether the building has what it needs.",
            concepts.SUPPLY, "FacilityOperations", "FacilityOperations"),
    _choice("clinicalSupplies", "Clinical supplies", "Whether patients' care has what it needs.",
            concepts.SUPPLY, "ClinicalOperations", "ClinicalOperations"),
    _E("resourcesInformation", "Resources", "Resources that the hospital has or needs.", "texts",
       "ResourcesInformationText", None),
    _comment("resourcesComment", "resources"),
))

SECTIONS = (ORGANIZATION, EMERGENCY, SERVICES, FACILITY, RESOURCES)
"""The sections whose values belong to the report itself. In a document, beds follow EMERGENCY."""

BED_TYPE = _choice(
    "bedType", "Bed type", "The type of these beds.", concepts.BED_TYPES, "BedType", "Bed"
)
SUB_CATEGORY = _E(
    "subCategoryName", "Sub-category", "The hospital's own name for some beds of one type.",
    "text", "SubCategoryBedType", "SubCategoryBed",
)
BEDS = Section("Beds", "HospitalBedCapacityStatus/BedCapacity", (
    _choice("capacityStatus", "Status", "Whether such beds can be had.",
            concepts.CAPACITY, "Capacity/CapacityStatus", "Capacity/CapacityStatus"),
    _same("availableCount", "Available", "Free, staffed beds that can take a patient now.",
          "count", "Capacity/AvailableCount"),
    _same("baselineCount", "Baseline", "All such beds, free or not.",
          "count", "Capacity/BaselineCount"),
    *(_same(f"additionalCount{hours}Hr", f"More in {hours} hours",
            f"Further beds that could be made free within {hours} hours.",
            "count", f"Capacity/AdditionalCapacityCount{hours}Hr") for hours in (24, 72)),
    _comment("bedComment", "these beds"),
))
"""The elements of each bed type and each sub-category."""
# fmt: on

ELEMENTS = {element.name: element for section in SECTIONS for element in section.elements}
BED_ELEMENTS = {element.name: element for element in BEDS.elements}

STATUS_DAY = cap_field("statusDay", "Day", "The day of a status report, as written.", "date")

STATUS_TERMS = {
    "StatusReport": Definition(
        "Status report", "What one hospital could take at one instant, from EDXL-HAVE.", True
    ),
    "BedCapacity": Definition("Bed capacity", "A status report's beds of one type.", True),
    "BedSubCategory": Definition(
        "Bed sub-category", "Some of the beds of one type, which that type counts too.", True
    ),
    "updatedAt": Definition(
        "Updated", "The instant that a status report describes.", value_type="xsd:dateTime"
    ),
    "bedCapacity": Definition(
        "Beds", "Links a status report to its beds of one type.", value_type="@id"
    ),
    "subCategory": Definition(
        "Sub-category", "Links the beds of one type to a part of them.", value_type="@id"
    ),
    **{
        element.name: Definition(
            element.label, element.definition, value_type="@id" if element.scheme else None
        )
        for element in (*ELEMENTS.values(), BED_TYPE, SUB_CATEGORY, *BED_ELEMENTS.values())
    },
}

CAP = Namespace("cap", STATUS_TERMS)
