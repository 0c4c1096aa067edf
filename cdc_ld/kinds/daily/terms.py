"""The fields of a daily record. Readers, writers, labels and the vocabulary all use this table."""

from collections.abc import Iterator

from cdc_ld.model.fields import SCHEMA_IRI, Field, FieldType, cap_field
from cdc_ld.model.usual_range import CAPACITY, OCCUPANCY, PATIENTS


def _cdc(name: str, label: str, definition: str, type: FieldType = "count") -> Field:
    return Field(name, f"{SCHEMA_IRI}cvd{name[0].upper()}{name[1:]}", label, definition, type)


COLLECTION_DATE = _cdc("collectionDate", "Date", "The day that the counts describe.", "date")
FACILITY_ID = _cdc("facilityId", "Hospital id", "The id of the reporting hospital.", "text")
FACILITY_COUNTY = _cdc("facilityCounty", "County", "The county that the hospital is in.", "text")

_COVID = "Patients with suspected or confirmed COVID-19"
_WAITING = "who wait in the emergency department or an overflow area for an inpatient bed"

# fmt: off
CDC_COUNTS = (
    _cdc("numTotBeds", "All beds",
         "Every bed for inpatients or outpatients, with ICU and surge beds counted in."),
    _cdc("numBeds", "Inpatient beds",
         "Beds for inpatients: staffed, licensed and surge beds together."),
    _cdc("numBedsOcc", "Inpatient beds occupied", "Staffed inpatient beds with a patient in them."),
    _cdc("numICUBeds", "ICU beds", "Staffed inpatient beds in intensive care units."),
    _cdc("numICUBedsOcc", "ICU beds occupied", "Staffed ICU beds with a patient in them."),
    _cdc("numVent", "Ventilators", "Mechanical ventilators that the hospital has, in use or not."),
    _cdc("numVentUse", "Ventilators in use", "Mechanical ventilators that a patient is on."),
    _cdc("numC19HospPats", "COVID-19 inpatients", f"{_COVID} in an inpatient bed."),
    _cdc("numC19MechVentPats", "COVID-19 inpatients on a ventilator",
         f"{_COVID} in an inpatient bed and on a ventilator."),
    _cdc("numC19HOPats", "Hospital-onset COVID-19",
         f"{_COVID} that began 14 or more days into their stay."),
    _cdc("numC19OverflowPats", "COVID-19 patients waiting for a bed", f"{_COVID} {_WAITING}."),
    _cdc("numC19OFMechVentPats", "COVID-19 patients waiting, on a ventilator",
         f"{_COVID} {_WAITING}, and are on a ventilator."),
    _cdc("numC19Died", "COVID-19 deaths",
         f"{_COVID} who died in the hospital, its emergency department or an overflow area."),
)

# The other columns of CDC's 30-column template.
TEMPLATE_COUNTS = (
    cap_field("numNICUBeds", "Neonatal ICU beds", "The ICU beds that are for newborns."),
    cap_field("numNICUBedsOcc", "Neonatal ICU beds occupied", "Neonatal ICU beds with a patient."),
    cap_field("numConfC19HospPats", "Confirmed COVID-19 inpatients",
              "The COVID-19 inpatients whose infection is confirmed."),
    cap_field("numConfC19MechVentPats", "Confirmed COVID-19 inpatients on a ventilator",
              "The ventilated COVID-19 inpatients whose infection is confirmed."),
    cap_field("numConfC19HOPats", "Confirmed hospital-onset COVID-19",
              "The hospital-onset patients whose infection is confirmed."),
    cap_field("numConfC19OverflowPats", "Confirmed COVID-19 patients waiting for a bed",
              "The waiting COVID-19 patients whose infection is confirmed."),
    cap_field("numConfC19OFMechVentPats", "Confirmed COVID-19 patients waiting, on a ventilator",
              "The waiting, ventilated COVID-19 patients whose infection is confirmed."),
    cap_field("numC19ConfNewAdm", "New confirmed COVID-19 admissions",
              "Patients admitted on the previous day with confirmed COVID-19."),
    cap_field("numC19SuspNewAdm", "New suspected COVID-19 admissions",
              "Patients admitted on the previous day with suspected COVID-19."),
    cap_field("numC19HONewPats", "New hospital-onset COVID-19",
              "Suspected or confirmed hospital-onset cases that began on the previous day."),
    cap_field("numConfC19HONewPats", "New confirmed hospital-onset COVID-19",
              "The new hospital-onset cases that are confirmed."),
    cap_field("numC19PrevDied", "COVID-19 deaths on the previous day",
              f"{_COVID} who died on the previous day. Not the same quantity as numC19Died."),
    cap_field("numConfC19PrevDied", "Confirmed COVID-19 deaths on the previous day",
              "The previous day's deaths of patients whose infection was confirmed."),
    cap_field("numC19ICUPats", "COVID-19 patients in ICU", f"{_COVID} in an ICU bed."),
    cap_field("numConfC19ICUPats", "Confirmed COVID-19 patients in ICU",
              "The COVID-19 patients in ICU whose infection is confirmed."),
)

_BEDS = {
    "numInPtBeds": "inpatient beds", "numInPtBedsOcc": "inpatient beds occupied",
    "numICUBeds": "ICU beds", "numICUBedsOcc": "ICU beds occupied",
}
_AGE_GROUPS = {"Adult": "adult", "Ped": "pediatric"}
_AGE_BANDS = {
    "Ped0to4": "aged 0 to 4", "Ped5to17": "aged 5 to 17", "Adult18to49": "aged 18 to 49",
    "Adult50to64": "aged 50 to 64", "Adult65to74": "aged 65 to 74",
    "Adult75plus": "aged 75 or more", "Unk": "of unknown age",
}
# fmt: on


def _respiratory_counts() -> Iterator[Field]:
    for stem, beds in _BEDS.items():
        for suffix, age in _AGE_GROUPS.items():
            yield cap_field(stem + suffix, f"{age.title()} {beds}", f"The {age} share of {beds}.")
    for code, illness in {"C19": "COVID-19", "Flu": "influenza", "RSV": "RSV"}.items():
        confirmed = f"with {illness} confirmed by a laboratory. Suspected cases are left out."
        for location, patients in {"Hosp": "inpatients", "ICU": "ICU patients"}.items():
            for suffix, age in _AGE_GROUPS.items():
                yield cap_field(
                    f"numConf{code}{location}Pats{suffix}",
                    f"Confirmed {illness} {patients}, {age}",
                    f"{age.title()} {patients} {confirmed}",
                )
        for suffix, band in _AGE_BANDS.items():
            yield cap_field(
                f"numConf{code}NewAdm{suffix}",
                f"New confirmed {illness} admissions, {band}",
                f"Patients {band} admitted in the reporting period (the whole week where the "
                f"record has weekEnding) {confirmed}",
            )


# NHSN's Hospital Respiratory Data, without the four counts that are CDC_COUNTS under other names.
RESPIRATORY_COUNTS = tuple(_respiratory_counts())

OBSERVED_AT = cap_field("observedAt", "Counted at", "The time at which the counts held.", "instant")
WEEK_ENDING = cap_field(
    "weekEnding", "Week ending", "The Saturday under which Wednesday's counts were filed.", "date"
)

DAILY_FIELDS = {
    field.name: field
    for field in (
        FACILITY_COUNTY,
        *CDC_COUNTS,
        *TEMPLATE_COUNTS,
        *RESPIRATORY_COUNTS,
        OBSERVED_AT,
        WEEK_ENDING,
    )
}
"""All that a daily record may hold besides its hospital and day."""

_CAPACITIES = ("numTotBeds", "numBeds", "numICUBeds", "numNICUBeds", "numVent")
TOLERANCES = {
    **{name: PATIENTS for name, field in DAILY_FIELDS.items() if field.is_number},
    **dict.fromkeys(_CAPACITIES, CAPACITY),
    **{stem + age: CAPACITY for stem in ("numInPtBeds", "numICUBeds") for age in _AGE_GROUPS},
    **dict.fromkeys(("numBedsOcc", "numInPtBedsOccAdult"), OCCUPANCY),
}
"""How far each count may move from a hospital's history without a warning."""
