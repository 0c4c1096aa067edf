"""The table of report kinds. The pipeline knows a kind only through its line here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from typing import Any

from cdc_ld.kinds.census.report import BedCensus
from cdc_ld.kinds.census.terms import CENSUS_DAY
from cdc_ld.kinds.census.triples import stored_census
from cdc_ld.kinds.census.triples import to_triples as census_lines
from cdc_ld.kinds.daily.triples import stored_daily
from cdc_ld.kinds.daily.triples import to_triples as daily_lines
from cdc_ld.kinds.measure.report import MeasureReport
from cdc_ld.kinds.measure.terms import PERIOD_DAY
from cdc_ld.kinds.measure.triples import stored_measure
from cdc_ld.kinds.measure.triples import to_triples as measure_lines
from cdc_ld.kinds.status.report import StatusReport
from cdc_ld.kinds.status.terms import STATUS_DAY
from cdc_ld.kinds.status.triples import stored_status
from cdc_ld.kinds.status.triples import to_triples as status_lines
from cdc_ld.kinds.weekly.triples import stored_weekly
from cdc_ld.kinds.weekly.triples import to_triples as weekly_lines
from cdc_ld.model.fields import COLLECTION_DATE, DAILY_FIELDS, WEEK_START, WEEKLY_FIELDS, Field
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.reports import DailyRecord
from cdc_ld.model.vocabulary import CAP, SCHEMA
from cdc_ld.rdf.terms import Nodes, lines_of, link_line, literal


@dataclass(frozen=True, slots=True, eq=False)
class Kind:
    name: str
    label: str
    plural: str
    rdf_class: str
    segment: str
    """Its reports are at /hospitals/{id}/{segment}/{key}."""
    link: str
    """The property from a hospital to its reports."""
    day: Field
    fields: Mapping[str, Field]
    """The values that stand directly on a report's node."""
    lines: Callable[[Any, str, Identifier], list[str]]
    stored: Callable[[Nodes, str], Any]
    derive: Callable[[Any], DailyRecord | None] | None = None
    """A report's daily record. Such a report has `instant`, and its key starts with its day."""

    def iri(self, hospital_iri: str, key: str) -> str:
        return f"{hospital_iri}/{self.segment}/{key}"


# fmt: off
DAILY = Kind(
    "daily", "daily record", "daily records", SCHEMA.CDCPMDRecord, "records",
    SCHEMA.healthcareReportingData, COLLECTION_DATE, DAILY_FIELDS, daily_lines, stored_daily,
)
WEEKLY = Kind(
    "weekly", "weekly summary", "weekly summaries", CAP.WeeklySummary, "weeks",
    CAP.report, WEEK_START, WEEKLY_FIELDS, weekly_lines, stored_weekly,
)
MEASURE = Kind(
    "measure", "measure report", "measure reports", CAP.MeasureReport, "measures",
    CAP.report, PERIOD_DAY, {}, measure_lines, stored_measure, MeasureReport.daily_record,
)
CENSUS = Kind(
    "census", "bed census", "bed censuses", CAP.BedCensus, "censuses",
    CAP.report, CENSUS_DAY, {}, census_lines, stored_census, BedCensus.daily_record,
)
STATUS = Kind(
    "status", "status report", "status reports", CAP.StatusReport, "status",
    CAP.report, STATUS_DAY, {}, status_lines, stored_status, StatusReport.daily_record,
)
# fmt: on

KINDS = {kind.name: kind for kind in (DAILY, WEEKLY, MEASURE, STATUS, CENSUS)}
KINDS_BY_SEGMENT = {kind.segment: kind for kind in KINDS.values()}
LINKS = tuple(dict.fromkeys(kind.link for kind in KINDS.values()))


def split_report_iri(iri: str) -> tuple[str, Kind, str]:
    """A report's hospital (as an IRI), kind and key."""
    hospital, segment, key = iri.rsplit("/", 2)
    return hospital, KINDS_BY_SEGMENT[segment], key


def report_lines(nodes: Nodes, iri: str) -> list[str]:
    """A stored report's triples, with its hospital's link to it."""
    hospital, kind, _ = split_report_iri(iri)
    return [*lines_of(nodes), link_line(hospital, kind.link, iri)]


def stamp_lines(iri: str, posted: datetime, submission: str) -> list[str]:
    """What publishing adds to a report: when, by which submission, and its hospital's link."""
    hospital, kind, _ = split_report_iri(iri)
    return [
        f"<{iri}> <{SCHEMA.datePosted}> {_instant(posted, posted.tzinfo)} .\n",
        link_line(iri, CAP.submission, submission),
        link_line(hospital, kind.link, iri),
    ]


@lru_cache(maxsize=1)
def _instant(instant: datetime, zone: object) -> str:
    """All of a file's reports share one. Equal instants in two zones are written differently."""
    return literal(instant)
