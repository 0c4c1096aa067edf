"""A toy kind of report. A test copies this folder into the package, and changes nothing else."""

from dataclasses import replace

from cdc_ld.kinds.daily.report import DailyRecord
from cdc_ld.kinds.kind import Kind, Table
from cdc_ld.kinds.tabular import TabularTriples
from cdc_ld.model.fields import CAP_IRI, Definition, cap_field
from cdc_ld.model.reports import TabularReport


class OxygenReport(TabularReport):
    kind = "oxygen"


def withhold_few_patients(entries, stored, options):
    for entry in entries:
        if isinstance(entry.report, OxygenReport):
            values = dict(entry.report.values)
            if values.pop("oxygenPatients", None) in (1, 2, 3):
                withheld = frozenset({"oxygenPatients"})
                entry.report = replace(entry.report, values=values, suppressed=withheld)
        yield entry


def daily_record(report):
    beds = report.values.get("oxygenBeds")
    return None if beds is None else DailyRecord(report.day, {"numBeds": beds})


CLASS = CAP_IRI + "OxygenReport"
DAY = cap_field("oxygenDay", "Day", "The day of an oxygen report.", "date")
FIELDS = {
    field.name: field
    for field in (
        cap_field("oxygenBeds", "Beds with oxygen", "Beds that have an oxygen outlet."),
        cap_field("oxygenPatients", "Patients on oxygen", "Patients who are given oxygen."),
        cap_field("oxygenTonnes", "Oxygen in stock", "Liquid oxygen, in tonnes.", "decimal"),
    )
}
TRIPLES = TabularTriples(OxygenReport, CLASS, DAY, FIELDS)

OXYGEN = Kind(
    name=OxygenReport.kind,
    label="oxygen report",
    plural="oxygen reports",
    segment="oxygen",
    rdf_class=CLASS,
    day=DAY,
    fields=FIELDS,
    terms={"OxygenReport": Definition("Oxygen report", "One day's oxygen.", is_class=True)},
    to_triples=TRIPLES.to_triples,
    from_triples=TRIPLES.from_triples,
    prepare=withhold_few_patients,
    derive=daily_record,
    table=Table(OxygenReport, "oxygen", can_suppress=True),
    template_globals={"OXYGEN_NOTE": "Stocks are read at dawn."},
)
