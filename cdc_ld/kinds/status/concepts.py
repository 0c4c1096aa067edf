"""The enumerations of EDXL-HAVE, as SKOS concepts."""

from dataclasses import dataclass

from cdc_ld.model.fields import CAP_IRI


@dataclass(frozen=True, slots=True)
class Concept:
    """One value of a HAVE enumeration."""

    name: str
    """Its term in cap:."""
    label: str
    definition: str
    standard: str | None
    """Its spelling in HAVE 1.0, or None where only the draft has it."""
    draft: str | None
    """Its spelling in the draft of HAVE, or None where only 1.0 has it."""

    @property
    def iri(self) -> str:
        """Return the concept's IRI."""
        return CAP_IRI + self.name

    @property
    def code(self) -> str:
        """Return the concept's spelling in HAVE 1.0, or else in the draft."""
        return self.standard or self.draft or self.name


@dataclass(frozen=True, slots=True)
class ConceptScheme:
    """One HAVE enumeration. Indexing it with a code gives that concept."""

    name: str
    label: str
    concepts: tuple[Concept, ...]

    @property
    def iri(self) -> str:
        """Return the scheme's IRI."""
        return CAP_IRI + self.name

    @property
    def definition(self) -> str:
        """Return what the scheme's values are about."""
        return f"HAVE's list of values: {self.label}."

    def __getitem__(self, code: str) -> Concept:
        return {concept.code: concept for concept in self.concepts}[code]


_ConceptSpec = tuple[str, str, str] | tuple[str, str, str, str | None, str | None]
"""A code, its label and its definition; then its 1.0 and draft spellings, where they differ."""


def _scheme(stem: str, label: str, *rows: _ConceptSpec) -> ConceptScheme:
    concepts = []
    for row in rows:
        standard, draft = row[3:] if len(row) == 5 else (row[0], row[0])
        concepts.append(Concept(stem + row[0], row[1], row[2], standard, draft))
    return ConceptScheme(f"{stem}Scheme", label, tuple(concepts))


def _standard_only(code: str, label: str, definition: str) -> _ConceptSpec:
    return code, label, definition, code, None


def _draft_only(code: str, label: str, definition: str) -> _ConceptSpec:
    return code, label, definition, None, code


# fmt: off
TRAFFIC = _scheme(
    "Traffic", "Emergency traffic",
    ("Normal", "Open", "Every ambulance is taken."),
    ("Advisory", "Advisory", "A shortage may keep some ambulances from being taken."),
    ("Closed", "Closed", "Ambulances are asked to go elsewhere."),
    ("NotApplicable", "No emergency department", "The hospital has no emergency department."),
)
OFFLOAD = _scheme(
    "Offload", "Offload",
    ("Normal", "Normal", "Handing a patient over takes the usual time."),
    ("Delayed", "Delayed", "Handing a patient over takes longer than usual."),
)
BED_TYPES = _scheme(
    "Bed", "Bed types",
    ("AdultICU", "Adult ICU", "Intensive care of every kind for adults, other than for burns."),
    ("PediatricICU", "Pediatric ICU", "Intensive care for patients under 18."),
    _standard_only("NeonatalICU", "Neonatal ICU", "Intensive care for newborns."),
    _standard_only("EmergencyDepartment", "Emergency department",
                   "Beds in the emergency department."),
    ("Nursery", "Nursery", "Cots for newborns.", "NurseryBeds", None),
    ("MedicalSurgical", "Medical and surgical", "General ward beds."),
    _standard_only("RehabLongTermCare", "Rehabilitation and long-term care",
                   "Beds for a long recovery."),
    ("Burn", "Burn", "Intensive care for burns, which is left out of other ICU counts."),
    ("Pediatrics", "Pediatric", "Ward beds for patients under 18."),
    _draft_only("Psychiatric", "Psychiatric", "Psychiatric beds, for any age."),
    _standard_only("AdultPsychiatric", "Adult psychiatric", "Psychiatric beds for adults."),
    _standard_only("PediatricPsychiatric", "Pediatric psychiatric",
                   "Psychiatric beds for children."),
    ("NegativeFlowIsolation", "Negative-flow isolation",
     "Beds that contain airborne infection. Another type may count them too."),
    ("OtherIsolation", "Other isolation",
     "Isolation beds with ordinary airflow. Another type may count them too."),
    ("OperatingRooms", "Operating rooms", "Staffed operating rooms that can be ready soon.",
     "OperatingRooms", "OpeatingRooms"),
)
CAPACITY = _scheme(
    "Capacity", "Bed availability",
    ("Available", "Available", "Such beds can be had.", "Vacant/Available", "VacantAvailable"),
    ("NotAvailable", "Not available", "No such bed can be had."),
)
TRAUMA = _scheme(
    "Trauma", "Trauma center levels",
    *(_standard_only(f"Level{n}", f"Level {n}", f"A trauma center of level {n}.")
      for n in range(1, 5)),
)
ACTIVATION = _scheme(
    "Operations", "Emergency operations",
    ("Active", "Active", "It has been activated."),
    ("Inactive", "Inactive", "It has not been activated."),
)
CLINICAL = _scheme(
    "Clinical", "Clinical status",
    ("Normal", "Normal", "Care runs as usual."),
    _draft_only("Level1", "Surge level 1", "Care runs at the first level of surge."),
    _draft_only("Level2", "Surge level 2", "Care runs at the second level of surge."),
    ("Full", "Full", "No further patient can be cared for properly."),
)
DECON = _scheme(
    "Decon", "Decontamination",
    ("Inactive", "Inactive", "Idle, and ready when needed."),
    ("Open", "Open", "Running, with room for more patients."),
    ("Full", "Full", "Running at its limit."),
    ("Exceeded", "Exceeded", "More is needed than it can do."),
)
MORGUE = _scheme(
    "Morgue", "Morgue",
    ("Open", "Open", "It has room."),
    ("Full", "Full", "Its usual room is taken."),
    ("Exceeded", "Exceeded", "More room is needed than it has."),
)
FACILITY = _scheme(
    "Facility", "Facility status",
    ("Normal", "Normal", "Nothing hinders the hospital's work."),
    ("Compromised", "Compromised", "Damage, contamination or backup systems hinder its work."),
    ("Evacuating", "Evacuating", "Some or all of the hospital is being emptied."),
    ("Closed", "Closed", "The hospital can no longer give care."),
)
SECURITY = _scheme(
    "Security", "Security status",
    ("Normal", "Normal", "The usual precautions apply."),
    ("Elevated", "Elevated", "Further precautions apply, because of a threat or an event."),
    ("RestrictedAccess", "Restricted access", "Only a few guarded entrances are open."),
    ("Lockdown", "Lockdown", "Only authorized people may enter."),
    ("Quarantine", "Quarantine", "Public health officials decide who enters and leaves."),
)
SUPPLY = _scheme(
    "Supply", "Staff and supplies",
    ("Adequate", "Adequate", "There is enough for now."),
    ("Insufficient", "Insufficient", "There is too little."),
)

CONCEPT_SCHEMES = (
    TRAFFIC, OFFLOAD, BED_TYPES, CAPACITY, TRAUMA, ACTIVATION, CLINICAL, DECON, MORGUE, FACILITY,
    SECURITY, SUPPLY,
)
# fmt: on
CONCEPTS = {concept.iri: concept for scheme in CONCEPT_SCHEMES for concept in scheme.concepts}
