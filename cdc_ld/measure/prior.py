"""Finds the prior report and records, from which cumulative totals and capacities continue."""

from dataclasses import dataclass
from datetime import date, datetime, time
from pathlib import Path

from cdc_ld.formats.fhir.reader import read_reports
from cdc_ld.kinds.daily.report import DailyRecord
from cdc_ld.kinds.kind import Kind
from cdc_ld.kinds.measure import MEASURE
from cdc_ld.kinds.measure.report import MeasureReport
from cdc_ld.kinds.registry import DAILY, split_report_iri
from cdc_ld.model.advice import option
from cdc_ld.model.entry import Entry, InputFile, Limits, ReadOptions
from cdc_ld.model.errors import CdcLdError, UnreadableError
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.latest import newest_first
from cdc_ld.model.reports import Report
from cdc_ld.store.documents import documents, find_hospital, hospitals
from cdc_ld.store.latest import iris_newest_first
from cdc_ld.store.source import Source


@dataclass(frozen=True, slots=True)
class PriorData:
    """A hospital, and what the site already has about it that a new report needs."""

    hospital: Hospital | None
    report: MeasureReport | None = None
    """The last measure report that ended before the day."""
    records: tuple[DailyRecord, ...] = ()
    """The latest daily records up to the day, in which capacities are looked up."""
    later_reports: int = 0
    """How many measure reports the site has for later days."""


def on_site(source: Source, hospital: Hospital, day: date, carry_days: int) -> PriorData:
    """Return the site's prior data for a hospital, with the records of `carry_days` or more."""
    if not (iri := find_hospital(source, hospital.identifiers[0].text)):
        return PriorData(hospital)

    def dated(kind: Kind[Report]) -> list[tuple[date, str]]:
        reports = reversed(iris_newest_first(source, iri, kind))
        return [(date.fromisoformat(split_report_iri(each)[2][:10]), each) for each in reports]

    recent = [each for its_day, each in dated(DAILY) if its_day <= day][-carry_days - 1 :]
    nodes = documents(source, recent)
    measures = dated(MEASURE)
    before = (each for its_day, each in reversed(measures) if its_day < day)
    reports = (MEASURE.from_triples(documents(source, [each]), each) for each in before)
    return PriorData(
        hospital=hospitals(source, [iri])[0],
        report=next((report for report in reports if _ends_before(report, day)), None),
        records=tuple(DAILY.from_triples(nodes, each) for each in recent),
        later_reports=sum(its_day > day for its_day, _ in measures),
    )


def in_file(path: Path, hospital: Hospital | None, day: date, limits: Limits) -> MeasureReport:
    """Return the hospital's last report in a file that ended before the day.

    A report that names no hospital is taken to be this hospital's.
    """
    found = []
    for entry in read_reports([InputFile(str(path), path)], ReadOptions(limits)):
        if isinstance(entry, UnreadableError):
            raise entry
        if isinstance(entry, Entry) and isinstance(entry.report, MeasureReport):
            found.append((entry.hospital, entry.report))
    if not found:
        raise CdcLdError(f"{path} holds no valid report of the computable measure.")
    if hospital:
        slugs = {identifier.slug for identifier in hospital.identifiers}
        found = [(h, r) for h, r in found if not h or slugs & {i.slug for i in h.identifiers}]
    if len({owner.id for owner, _ in found if owner}) > 1 and not hospital:
        raise CdcLdError(f"{path} holds reports of several hospitals. Give {option('hospital')}.")
    if not found:
        raise CdcLdError(f"{path} is about another hospital than {option('hospital')} names.")
    if not (ended := [report for _, report in found if _ends_before(report, day)]):
        raise CdcLdError(f"{path} holds no report from before {day}. Give the prior day's.")
    return newest_first(ended, lambda report: (report.instant, report.key))[0]


def _ends_before(report: MeasureReport, day: date) -> bool:
    return report.end.replace(tzinfo=None) <= datetime.combine(day, time())
