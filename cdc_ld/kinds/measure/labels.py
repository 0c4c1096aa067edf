"""The words in which pages show the codes of a measure report."""

from cdc_ld.kinds.daily.terms import CDC_COUNTS, DAILY_FIELDS

# fmt: off
MEASURE_LABELS = {
    **{field.name: field.label for field in CDC_COUNTS},
    "Encounters": "COVID-19 patients", "AcquiredCovid": "Hospital onset", "CovidDeaths": "Deaths",
    "numC19Pats": "COVID-19 patients, in any place", "cumC19HOPats": "Hospital onset, to date",
    "cumC19Died": "COVID-19 deaths, to date", "numVentAvail": "Ventilators free",
    "numTotBedsOcc": "Beds occupied", "numTotBedsAvail": "Beds free",
    "InpVentilated": "Inpatient, on a ventilator", "InpNotVentilated": "Inpatient, not ventilated",
    "OFVentilated": "Emergency or overflow, on a ventilator",
    "OFNotVentilated": "Emergency or overflow, not ventilated",
    "P0Y--P20Y": "Under 20", "P80Y--P9999Y": "80 or more",
    **{f"P{age}Y--P{age + 10}Y": f"{age} to {age + 9}" for age in range(20, 80, 10)},
    "1002-5": "American Indian or Alaska Native", "2028-9": "Asian",
    "2054-5": "Black or African American", "2076-8": "Native Hawaiian or other Pacific Islander",
    "2106-3": "White", "2131-1": "Other race",
    "2135-2": "Hispanic or Latino", "2186-5": "Not Hispanic or Latino",
}
# fmt: on


def measure_label(code: str) -> str:
    """Return the label of a group, population or stratum."""
    return MEASURE_LABELS.get(code, code.capitalize() if code.islower() else code)


def cdc_definition(name: str) -> str:
    """Return CDC's definition of a count, or nothing if the count is not CDC's."""
    return DAILY_FIELDS[name].definition if name in DAILY_FIELDS else ""
