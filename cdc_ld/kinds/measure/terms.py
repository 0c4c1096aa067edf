"""The vocabulary of measure reports."""

from cdc_ld.kinds.measure import codes
from cdc_ld.model.fields import Definition, cap_field
from cdc_ld.model.vocabulary import Namespace

PERIOD_DAY = cap_field("periodDay", "Day", "The day on which a report's period starts.", "date")

MEASURE_TERMS = {
    "MeasureReport": Definition(
        "Measure report", "One hospital's counts under a FHIR SANER measure, for one period.", True
    ),
    "MeasureGroup": Definition("Group", "A measure's counts on one subject, such as beds.", True),
    "Population": Definition("Population", "One count of a group or of a stratum.", True),
    "Stratifier": Definition("Stratifier", "One way of breaking a group's counts down.", True),
    "Stratum": Definition("Stratum", "One class of a breakdown, such as an age band.", True),
    "measure": Definition(
        "Measure", "The canonical URL of the measure that was reported.", value_type="@id"
    ),
    "periodStart": Definition(
        "Period start", "The first instant of a report's period.", value_type="xsd:dateTime"
    ),
    "periodEnd": Definition(
        "Period end", "The first instant after a report's period.", value_type="xsd:dateTime"
    ),
    "group": Definition("Group", "Links a measure report to one of its groups."),
    "population": Definition("Population", "Links a group or a stratum to one of its counts."),
    "stratifier": Definition("Stratifier", "Links a group to one of its breakdowns."),
    "stratum": Definition("Stratum", "Links a breakdown to one of its classes."),
    "code": Definition("Code", "The measure's code for a group, population or stratum."),
    "count": Definition("Count", "How many a population has. Absent where it is not known."),
    "hospitalsCounted": Definition(
        "Hospitals counted", "In a FHIR aggregate, how many hospitals gave a population's count."
    ),
    "hospitalsDerived": Definition(
        "Hospitals derived",
        "In a FHIR aggregate, how many hospitals gave a population's count in a derived record.",
    ),
    "score": Definition(
        "Score",
        "The ratio that the measure defines for a group or a stratum.",
        value_type="xsd:decimal",
    ),
    "withheld": Definition(
        "Withheld", "Whether a breakdown is left out because it could point to a few patients."
    ),
    **{
        term: Definition(
            f"{codes.label(name)}, at the end of the day",
            f"{codes.cdc_definition(name)} Counted at the end of a measure report's day.",
        )
        for name, term in codes.END_OF_DAY.items()
    },
    **{
        term: Definition(
            f"{codes.label(name)}, stated on",
            f"The earlier day from which a measure report's {name} was carried forward.",
            value_type="xsd:date",
        )
        for name, term in codes.STATED_ON.items()
    },
}

CAP = Namespace("cap", MEASURE_TERMS)
