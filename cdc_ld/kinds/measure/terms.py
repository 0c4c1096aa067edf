"""The vocabulary of measure reports, and the words in which pages show their codes."""

from cdc_ld.model.fields import CAP_IRI, CDC_COUNTS, Definition, Field

PERIOD_DAY = Field(
    "periodDay", f"{CAP_IRI}periodDay", "Day", "The day on which a report's period starts.", "date"
)

MEASURE_TERMS = {
    "MeasureReport": Definition(
        "Measure report", "One hospital's counts under a FHIR SANER measure, for one period.", True
    ),
    "MeasureGroup": Definition("Group", "A measure's counts on one subject, such as beds.", True),
    "Population": Definition("Population", "One count of a group or of a stratum.", True),
    "Stratifier": Definition("Stratifier", "One way of breaking a group's counts down.", True),
    "Stratum": Definition("Stratum", "One class of a breakdown, such as an age band.", True),
    "measure": Definition("Measure", "The canonical URL of the measure that was reported."),
    PERIOD_DAY.name: Definition(PERIOD_DAY.label, PERIOD_DAY.definition),
    "periodStart": Definition("Period start", "The first instant of a report's period."),
    "periodEnd": Definition("Period end", "The first instant after a report's period."),
    "group": Definition("Group", "Links a measure report to one of its groups."),
    "population": Definition("Population", "Links a group or a stratum to one of its counts."),
    "stratifier": Definition("Stratifier", "Links a group to one of its breakdowns."),
    "stratum": Definition("Stratum", "Links a breakdown to one of its classes."),
    "code": Definition("Code", "The measure's code for a group, population or stratum."),
    "count": Definition("Count", "How many a population has. Absent where it is not known."),
    "hospitalsCounted": Definition(
        "Hospitals counted", "In a FHIR aggregate, how many hospitals gave a population's count."
    ),
    "score": Definition("Score", "The ratio that the measure defines for a group or a stratum."),
    "withheld": Definition(
        "Withheld", "Whether a breakdown is left out because a cell of it counts only a few people."
    ),
}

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
