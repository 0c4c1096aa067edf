"""The two measures that we write: their groups, their populations and each population's role."""

from dataclasses import dataclass
from datetime import datetime, time, timedelta

from cdc_ld.formats.fhir.systems import CDC_MEASURE
from cdc_ld.kinds.daily.report import DailyRecord
from cdc_ld.kinds.daily.terms import CDC_COUNTS, DAILY_FIELDS
from cdc_ld.kinds.measure.report import (
    BEDS,
    BY_AGE,
    BY_ETHNICITY,
    BY_GENDER,
    BY_PLACE_AND_VENTILATOR,
    BY_RACE,
    BY_TYPE_OF_LOCATION,
    COMPUTABLE,
    DEATHS,
    ENCOUNTERS,
    ONSET,
    VENTILATORS,
    Group,
    MeasureReport,
    Population,
)
from cdc_ld.model.reports import Report

SANER = "http://hl7.org/fhir/uv/saner"

INITIAL, NUMERATOR, DENOMINATOR = "initial-population", "numerator", "denominator"
COMPLEMENT = "numerator-complement"


@dataclass(frozen=True, slots=True)
class GroupRule:
    roles: dict[str, str | None]
    """Each population's role, in the measure's order."""
    stratifiers: tuple[str, ...] = ()


def _daily_groups() -> dict[str, GroupRule]:
    groups = {code: GroupRule({}) for code in (BEDS, VENTILATORS, ENCOUNTERS)}
    for name in (name for name, field in DAILY_FIELDS.items() if field.type == "count"):
        code = BEDS if "Beds" in name else VENTILATORS if name.startswith("numVent") else ENCOUNTERS
        groups[code].roles[name] = INITIAL if name in ("numTotBeds", "numVent") else None
    return groups


_DEMOGRAPHICS = (BY_AGE, BY_GENDER, BY_ETHNICITY, BY_RACE)
MEASURES = {
    CDC_MEASURE: _daily_groups(),
    COMPUTABLE: {
        ENCOUNTERS: GroupRule({"numC19Pats": INITIAL}, (BY_PLACE_AND_VENTILATOR,)),
        ONSET: GroupRule(
            {"numC19HospPats": INITIAL, "numC19HOPats": NUMERATOR, "cumC19HOPats": DENOMINATOR},
            _DEMOGRAPHICS,
        ),
        DEATHS: GroupRule(
            {"numC19Pats": INITIAL, "numC19Died": NUMERATOR, "cumC19Died": DENOMINATOR},
            _DEMOGRAPHICS,
        ),
        VENTILATORS: GroupRule(
            {"numVent": DENOMINATOR, "numVentUse": NUMERATOR, "numVentAvail": COMPLEMENT}
        ),
        BEDS: GroupRule(
            {"numTotBeds": DENOMINATOR, "numTotBedsOcc": NUMERATOR, "numTotBedsAvail": COMPLEMENT},
            (BY_TYPE_OF_LOCATION,),
        ),
    },
}

CDC_NAMES = frozenset(field.name for field in CDC_COUNTS)


def role(measure: str, group: str, population: str) -> str | None:
    rule = MEASURES.get(measure, {}).get(group)
    return rule.roles.get(population) if rule else None


def as_measure_report(report: Report) -> MeasureReport:
    """A daily record is a report of CDC's measure, with all 13 of CDC's counts, blank or not."""
    if isinstance(report, MeasureReport):
        return report
    assert isinstance(report, DailyRecord)
    given = CDC_NAMES | report.values.keys()
    groups = (
        Group(code, tuple(Population(n, report.values.get(n)) for n in rule.roles if n in given))
        for code, rule in MEASURES[CDC_MEASURE].items()
    )
    start = datetime.combine(report.day, time())
    return MeasureReport(start, start + timedelta(days=1), tuple(groups), CDC_MEASURE)
