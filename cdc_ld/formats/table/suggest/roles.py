"""The choices that a person has in matching a table, each with a plain label.

A *role* says what a column, a measure or a ward is. Most roles are the names of fields.
"""

from dataclasses import dataclass

from cdc_ld.kinds.daily.terms import COLLECTION_DATE, DAILY_FIELDS
from cdc_ld.model.identifiers import LOCAL, SCHEMES

NOT_PUBLISHED = ""
ID, NAME, DATE = "facilityId", "facilityName", COLLECTION_DATE.name
MEASURE, VALUE, WARD, HOSPITAL = "measure", "value", "ward", "hospital"
"""The roles of the columns that give a table its shape. The first three also name groups."""
COLUMN = "column"
INPATIENT_WARD, ICU_WARD, ICU_PART = "inpatient", "icu", "icu part"


@dataclass(frozen=True, slots=True)
class Resource:
    """The three roles of one kind of bed or ventilator: capacity = occupied + available."""

    capacity: str
    occupied: str
    available: str


BEDS = Resource("numBeds", "numBedsOcc", "availableBeds")
ICU = Resource("numICUBeds", "numICUBedsOcc", "availableICUBeds")
VENTILATORS = Resource("numVent", "numVentUse", "availableVent")
NON_ICU = Resource("nonICUBeds", "nonICUBedsOcc", "availableNonICUBeds")
RESOURCES = (BEDS, ICU, VENTILATORS, NON_ICU)

COUNT_FIELDS = {name: field.label for name, field in DAILY_FIELDS.items() if field.type == "count"}
DETAILS = {
    ID: "Hospital's id",
    NAME: "Hospital's name",
    "facilityStreet": "Street address",
    "facilityCity": "City",
    "facilityCounty": "County",
    "facilityState": "State",
    "facilityZip": "ZIP code",
    "facilityPhone": "Telephone",
    "facilityWebsite": "Website",
    "facilityLatitude": "Latitude",
    "facilityLongitude": "Longitude",
    "facilityPoint": "Position, as POINT (longitude latitude)",
}
_PARTS = {
    BEDS.available: "Inpatient beds available (empty)",
    ICU.available: "ICU beds available (empty)",
    VENTILATORS.available: "Ventilators available (not in use)",
    NON_ICU.capacity: "Non-ICU beds, to add to the ICU beds",
    NON_ICU.occupied: "Non-ICU beds occupied",
    NON_ICU.available: "Non-ICU beds available (empty)",
}
_COMMON = [role for each in RESOURCES for role in (each.capacity, each.occupied, each.available)]
COUNTS = {role: (COUNT_FIELDS | _PARTS)[role] for role in (*_COMMON, *COUNT_FIELDS)}
"""The roles of figures, with the most common first."""

_NONE = {NOT_PUBLISHED: "Not published"}
ROLE_CHOICES = {
    COLUMN: {
        **_NONE,
        ID: DETAILS[ID],
        NAME: DETAILS[NAME],
        DATE: "Date",
        **{role: COUNTS[role] for role in _COMMON},
        MEASURE: "Says which measure the row holds",
        VALUE: "The value of the row's measure",
        WARD: "Ward or bed type: add up each hospital's rows",
        HOSPITAL: "One hospital's figures, if hospitals are across the top",
        **DETAILS,
        **COUNTS,
    },
    MEASURE: _NONE | COUNTS,
    WARD: {
        INPATIENT_WARD: "Counts as inpatient beds",
        ICU_WARD: "Counts as inpatient beds and as ICU beds",
        ICU_PART: "Counts as ICU beds only: another row includes it",
        NOT_PUBLISHED: "Not counted",
    },
}
GROUP_TITLES = {COLUMN: "Columns", MEASURE: "Measures", WARD: "Wards or bed types"}

ACROSS_CHOICES = {
    "": "Nothing: each column has its own meaning",
    DATE: "Dates",
    NAME: "Hospitals' names",
    ID: "Hospitals' ids",
}
ACROSS_VALUES_CHOICES = {"": "Several measures", **COUNT_FIELDS}
DATE_FROM_CHOICES = {
    "": "The table, or a date that I give",
    "file name": "The file's name",
    "sheet name": "The sheet's name",
    "title": "The title above the header",
}
ID_SCHEME_CHOICES = {
    "": "The ids that this site uses (digits are an NHSN OrgID)",
    LOCAL: "Another number, such as a state licence",
    **{name: scheme.label for name, scheme in SCHEMES.items()},
    "ccn hhs": "CMS certification number, or else HHS hospital key",
}
