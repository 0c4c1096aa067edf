"""The codes of FHIR SANER: its measures, their parts, the code systems, and labels for pages.

A measure has groups, such as beds. A group has populations, each of which is one count, and a
population may have a role, such as numerator. A stratifier breaks a group down into strata.

>>> role(COMPUTABLE, BEDS, BEDS_OCCUPIED)
'numerator'
>>> label(AGE_BANDS[1])
'20 to 29'
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain

from cdc_ld.kinds.daily.terms import CDC_COUNTS, DAILY_FIELDS
from cdc_ld.model.fields import CAP_IRI

# Canonical URLs
SANER = "http://hl7.org/fhir/uv/saner"
CDC_MEASURE = f"{SANER}/Measure/CDCPatientImpactAndHospitalCapacity"
COMPUTABLE = f"{SANER}/Measure/ComputableCDCPatientImpactAndHospitalCapacity"
REPORT_PROFILE = f"{SANER}/StructureDefinition/PublicHealthMeasureReport"

# Code systems
_HL7 = "http://terminology.hl7.org/CodeSystem"
GROUP_SYSTEM = f"{SANER}/CodeSystem/MeasureGroupSystem"
POPULATION_SYSTEM = f"{SANER}/CodeSystem/MeasuredValues"
ROLE_SYSTEM = f"{_HL7}/measure-population"
COMPLEMENT_SYSTEM = f"{SANER}/CodeSystem/MeasurePopulationSystem"
"""The system of the role `COMPLEMENT`, which SANER adds to FHIR's roles."""
OWN_SYSTEM = CAP_IRI
"""The system of the counts that SANER lacks. Followed by a field's name, an extension's URL."""
LOCATION_TYPE_SYSTEM = f"{_HL7}/v3-RoleCode"
PHYSICAL_TYPE_SYSTEM = f"{_HL7}/location-physical-type"
ORGANIZATION_TYPE_SYSTEM = f"{_HL7}/organization-type"
DISPOSITION_SYSTEM = f"{_HL7}/discharge-disposition"

# Groups
ENCOUNTERS, ONSET, DEATHS = "Encounters", "AcquiredCovid", "CovidDeaths"
VENTILATORS, BEDS = "Ventilators", "Beds"

# Populations of the computable measure. Those of CDC's measure are the daily record's counts.
COVID_PATIENTS, COVID_INPATIENTS = "numC19Pats", "numC19HospPats"
ONSET_PATIENTS, ONSET_TO_DATE = "numC19HOPats", "cumC19HOPats"
DEATHS_IN_PERIOD, DEATHS_TO_DATE = "numC19Died", "cumC19Died"
VENTILATORS_TOTAL, VENTILATORS_IN_USE, VENTILATORS_FREE = "numVent", "numVentUse", "numVentAvail"
BEDS_TOTAL, BEDS_OCCUPIED, BEDS_FREE = "numTotBeds", "numTotBedsOcc", "numTotBedsAvail"

# Roles of populations
INITIAL, NUMERATOR, DENOMINATOR = "initial-population", "numerator", "denominator"
COMPLEMENT, MEASURE_POPULATION = "numerator-complement", "measure-population"
ROLES = frozenset({INITIAL, NUMERATOR, DENOMINATOR, COMPLEMENT, MEASURE_POPULATION})

# Stratifiers
BY_PLACE_AND_VENTILATOR = "By Location and Ventilator Status"
BY_TYPE_OF_LOCATION = "By Type of Location"
BY_AGE, BY_GENDER, BY_ETHNICITY, BY_RACE = "By Age Group", "By Gender", "By Ethnicity", "By Race"
DEMOGRAPHICS = (BY_AGE, BY_GENDER, BY_ETHNICITY, BY_RACE)

# Strata
INPATIENT_VENTILATED, INPATIENT_NOT_VENTILATED = "InpVentilated", "InpNotVentilated"
OVERFLOW_VENTILATED, OVERFLOW_NOT_VENTILATED = "OFVentilated", "OFNotVentilated"
ICU, NON_ICU, OTHER = "Inpatient ICU", "Inpatient Non-ICU", "Other"
UNKNOWN, UNKNOWN_GENDER = "Unknown", "unknown"
AMERICAN_INDIAN, OTHER_RACE, MIXED = "1002-5", "2131-1", "Mixed"

_PLACE_LABELS = {
    INPATIENT_VENTILATED: "Inpatient, on a ventilator",
    INPATIENT_NOT_VENTILATED: "Inpatient, not ventilated",
    OVERFLOW_VENTILATED: "Emergency or overflow, on a ventilator",
    OVERFLOW_NOT_VENTILATED: "Emergency or overflow, not ventilated",
}
_AGE_LABELS = {
    "P0Y--P20Y": "Under 20",
    **{f"P{age}Y--P{age + 10}Y": f"{age} to {age + 9}" for age in range(20, 80, 10)},
    "P80Y--P9999Y": "80 or more",
}
_ETHNICITY_LABELS = {"2135-2": "Hispanic or Latino", "2186-5": "Not Hispanic or Latino"}
_RACE_LABELS = {
    AMERICAN_INDIAN: "American Indian or Alaska Native",
    "2028-9": "Asian",
    "2054-5": "Black or African American",
    "2076-8": "Native Hawaiian or other Pacific Islander",
    "2106-3": "White",
    OTHER_RACE: "Other race",
}

AGE_BANDS = tuple(_AGE_LABELS)
GENDERS = ("female", "male", "other", UNKNOWN_GENDER)
ETHNICITIES = tuple(_ETHNICITY_LABELS)
RACES = tuple(_RACE_LABELS)

STRATA = {
    BY_PLACE_AND_VENTILATOR: tuple(_PLACE_LABELS),
    BY_TYPE_OF_LOCATION: (ICU, NON_ICU, OTHER),
    BY_AGE: (*AGE_BANDS, UNKNOWN),
    BY_GENDER: GENDERS,
    BY_ETHNICITY: (*ETHNICITIES, UNKNOWN),
    BY_RACE: (*RACES, MIXED, UNKNOWN),
}
"""The strata of each stratifier, in the order in which a computed report lists them."""

LABELS = {
    **{field.name: field.label for field in CDC_COUNTS},
    ENCOUNTERS: "COVID-19 patients",
    ONSET: "Hospital onset",
    DEATHS: "Deaths",
    COVID_PATIENTS: "COVID-19 patients, in any place",
    ONSET_TO_DATE: "Hospital onset, to date",
    DEATHS_TO_DATE: "COVID-19 deaths, to date",
    VENTILATORS_FREE: "Ventilators free",
    BEDS_OCCUPIED: "Beds occupied",
    BEDS_FREE: "Beds free",
    **_PLACE_LABELS,
    **_AGE_LABELS,
    **_ETHNICITY_LABELS,
    **_RACE_LABELS,
}
"""The label of each code that is not plain English already."""

END_OF_DAY = {
    "numC19HospPats": "endOfDayC19HospPats",
    "numC19MechVentPats": "endOfDayC19MechVentPats",
    "numC19HOPats": "endOfDayC19HOPats",
    "numC19OverflowPats": "endOfDayC19OverflowPats",
    "numC19OFMechVentPats": "endOfDayC19OFMechVentPats",
}
"""The extension that holds each of CDC's point-in-time COVID-19 counts, by the count's name."""

STATED_ON = {
    "numTotBeds": "totBedsStatedOn",
    "numBeds": "bedsStatedOn",
    "numICUBeds": "icuBedsStatedOn",
    "numVent": "ventStatedOn",
}
"""The extension that holds the date of a capacity that was carried forward, by its name."""

EXTENSIONS = (*END_OF_DAY.values(), *STATED_ON.values())
"""What cdc-ld adds to the computable measure. Each is a term of cap: and a FHIR extension."""

CDC_POPULATIONS = frozenset(field.name for field in CDC_COUNTS)
"""The 13 counts that SANER defines for CDC's measure. Other daily counts are in `OWN_SYSTEM`."""


@dataclass(frozen=True, slots=True)
class GroupDefinition:
    """The populations and stratifiers that a measure defines for one of its groups."""

    roles: Mapping[str, str | None]
    """Each population's role, by the population's code, in the measure's order."""
    stratifiers: tuple[str, ...] = ()


def _cdc_groups() -> dict[str, GroupDefinition]:
    """Return the groups of CDC's measure, which share out all the counts of a daily record."""
    groups: dict[str, dict[str, str | None]] = {BEDS: {}, VENTILATORS: {}, ENCOUNTERS: {}}
    for name in (name for name, field in DAILY_FIELDS.items() if field.type == "count"):
        code = BEDS if "Beds" in name else VENTILATORS if name.startswith("numVent") else ENCOUNTERS
        groups[code][name] = INITIAL if name in (BEDS_TOTAL, VENTILATORS_TOTAL) else None
    return {code: GroupDefinition(roles) for code, roles in groups.items()}


MEASURES = {
    CDC_MEASURE: _cdc_groups(),
    COMPUTABLE: {
        ENCOUNTERS: GroupDefinition({COVID_PATIENTS: INITIAL}, (BY_PLACE_AND_VENTILATOR,)),
        ONSET: GroupDefinition(
            {COVID_INPATIENTS: INITIAL, ONSET_PATIENTS: NUMERATOR, ONSET_TO_DATE: DENOMINATOR},
            DEMOGRAPHICS,
        ),
        DEATHS: GroupDefinition(
            {COVID_PATIENTS: INITIAL, DEATHS_IN_PERIOD: NUMERATOR, DEATHS_TO_DATE: DENOMINATOR},
            DEMOGRAPHICS,
        ),
        VENTILATORS: GroupDefinition(
            {
                VENTILATORS_TOTAL: DENOMINATOR,
                VENTILATORS_IN_USE: NUMERATOR,
                VENTILATORS_FREE: COMPLEMENT,
            }
        ),
        BEDS: GroupDefinition(
            {BEDS_TOTAL: DENOMINATOR, BEDS_OCCUPIED: NUMERATOR, BEDS_FREE: COMPLEMENT},
            (BY_TYPE_OF_LOCATION,),
        ),
    },
}
"""The groups of each measure, by the measure's URL and then the group's code."""

STANDARD = frozenset(
    {*MEASURES, *ROLES, *LABELS, *STRATA, *chain.from_iterable(STRATA.values())}
    | {code for groups in MEASURES.values() for code in groups}
    | {code for groups in MEASURES.values() for each in groups.values() for code in each.roles}
)
"""The measures' URLs, and the codes of all their parts."""


def role(measure: str, group: str, population: str) -> str | None:
    """Return a population's role in its group, or None if the measure gives it none."""
    definition = MEASURES.get(measure, {}).get(group)
    return definition.roles.get(population) if definition else None


def label(code: str) -> str:
    """Return the label of a group, population or stratum."""
    return LABELS.get(code, code.capitalize() if code.islower() else code)


def cdc_definition(code: str) -> str:
    """Return the definition of a count, or an empty string if a daily record has no such count."""
    return DAILY_FIELDS[code].definition if code in DAILY_FIELDS else ""
