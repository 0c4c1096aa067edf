"""The table of report kinds. The pipeline knows a kind only through its line here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from cdc_ld.model.fields import COLLECTION_DATE, DAILY_FIELDS, WEEK_START, WEEKLY_FIELDS, Field
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.vocabulary import CAP, SCHEMA
from cdc_ld.rdf.daily import daily_lines, stored_daily
from cdc_ld.rdf.terms import Nodes
from cdc_ld.rdf.weekly import stored_weekly, weekly_lines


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
# fmt: on

KINDS = {kind.name: kind for kind in (DAILY, WEEKLY)}
KINDS_BY_SEGMENT = {kind.segment: kind for kind in KINDS.values()}
LINKS = tuple(dict.fromkeys(kind.link for kind in KINDS.values()))


def split_report_iri(iri: str) -> tuple[str, Kind, str]:
    """A report's hospital (as an IRI), kind and key."""
    hospital, segment, key = iri.rsplit("/", 2)
    return hospital, KINDS_BY_SEGMENT[segment], key
