"""The rows of the status board: each hospital's latest status report and bed census."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime

from cdc_ld.formats.have.fallbacks import census_as_status
from cdc_ld.kinds.census import CENSUS
from cdc_ld.kinds.census.report import BedCensus
from cdc_ld.kinds.kind import Kind
from cdc_ld.kinds.status import STATUS
from cdc_ld.kinds.status.concepts import CAPACITY, Concept
from cdc_ld.kinds.status.report import (
    AVAILABLE,
    PSYCHIATRIC,
    PSYCHIATRIC_BY_AGE,
    BedCapacity,
    StatusReport,
    StatusValue,
)
from cdc_ld.kinds.status.terms import SERVICES
from cdc_ld.model.errors import StoreError
from cdc_ld.model.latest import is_future, newest_first
from cdc_ld.model.reports import Report
from cdc_ld.model.vocabulary import SCHEMA
from cdc_ld.rdf.terms import one
from cdc_ld.store.documents import documents, is_used
from cdc_ld.store.latest import EarlyReport, early_reports, latest_by_hospital
from cdc_ld.store.source import Source
from cdc_ld.web.context import per_snapshot
from cdc_ld.web.data.figures import Listing
from cdc_ld.web.data.freshness import Freshness, freshness


@dataclass(frozen=True, slots=True)
class FreeBeds:
    """What a report says of the free beds of one type."""

    label: str
    count: int | None
    is_free: bool | None
    """Whether any such bed is free, or None if the report does not say."""


def free_beds(beds: BedCapacity) -> FreeBeds:
    """Return the free beds of one type. With no count for the type, a sub-category may decide."""
    label = beds.type.label if isinstance(beds.type, Concept) else "No type given"
    own = _free(label, beds.values)
    if own.count is not None or own.is_free is False:
        return own
    # Sub-categories may leave out some beds of their type, so their counts are not added up.
    is_in_a_part = any(_free(sub.name, sub.values).is_free for sub in beds.sub_categories)
    return replace(own, is_free=True) if is_in_a_part else own


def _free(label: str, values: Mapping[str, StatusValue]) -> FreeBeds:
    count, status = values.get(AVAILABLE), values.get("capacityStatus")
    if status == CAPACITY["NotAvailable"]:
        return FreeBeds(label, 0 if count == 0 else None, False)
    if isinstance(count, int):
        return FreeBeds(label, count, count > 0)
    return FreeBeds(label, None, True if status else None)


@dataclass(frozen=True, slots=True)
class LatestReport:
    """A hospital's latest status report or bed census."""

    kind: Kind[Report]
    iri: str
    report: Report
    posted: datetime
    as_status: StatusReport
    """The report itself, or a census converted to a status report."""

    def freshness(self, now: datetime) -> Freshness:
        """Return the report's age at `now`."""
        return freshness(self.report.instant, now, self.posted)

    @property
    def free(self) -> list[FreeBeds]:
        """Return the availability of each bed type for which the report states it.

        Beds of no type, such as some levels of care, are listed under their own names.
        """
        found = []
        for beds in self.as_status.beds:
            if beds.type:
                found.append(free_beds(beds))
            else:
                found += [_free(sub.name, sub.values) for sub in beds.sub_categories]
                found += [_free("No type given", beds.values)]
        return [each for each in found if each.is_free is not None]

    def has_free(self, bed_type: Concept) -> bool | None:
        """Return whether a bed of this type is free, or None if the report does not say."""
        types = (bed_type, *(PSYCHIATRIC_BY_AGE if bed_type == PSYCHIATRIC else ()))
        answers = {free_beds(beds).is_free for beds in self.as_status.beds if beds.type in types}
        return True if True in answers else False if False in answers else None


@dataclass(frozen=True, slots=True)
class BoardRow:
    """One hospital on the status board, with its latest reports."""

    listing: Listing
    reports: tuple[LatestReport, ...]

    @property
    def values(self) -> Mapping[str, StatusValue]:
        """Return the values of the hospital's status report. With only a census, there are none."""
        return next((each.as_status.values for each in self.reports if each.kind is STATUS), {})

    def recent(self, now: datetime) -> "BoardRow":
        """Return the row with only the reports that are recent at `now`."""
        return BoardRow(self.listing, tuple(r for r in self.reports if r.freshness(now).is_recent))

    def has_free(self, bed_type: Concept, now: datetime) -> bool:
        """Return whether a bed of this type is free, by the latest report that mentions it."""
        # A census with no zone is in the hospital's local time. Use the status report's zone.
        zone = next(
            (r.report.instant.tzinfo for r in self.reports if r.report.instant.utcoffset()), None
        )

        def when(each: LatestReport) -> tuple[datetime, str]:
            instant = each.report.instant
            age = freshness(instant.replace(tzinfo=instant.tzinfo or zone), now, each.posted).age
            return now - age, each.iri

        answers = (each.has_free(bed_type) for each in newest_first(self.reports, when))
        return next((answer for answer in answers if answer is not None), False)

    def covers(self, service: str) -> bool:
        """Return whether the hospital offers a service.

        A service that is reported only by its subtypes is offered if one of them is.
        """
        if service in self.values:
            return self.values[service] is True
        return any(self.values.get(e.name) for e in SERVICES.elements if e.broader == service)


def has_board() -> bool:
    """Return whether the site has a status report or a bed census, and so shows the board."""
    with suppress(StoreError, OSError):  # the error page's navigation calls this too
        return _has_live_reports()
    return False


@per_snapshot
def _has_live_reports(source: Source) -> bool:
    return any(is_used(source, kind.day.iri) for kind in (STATUS, CENSUS))


@per_snapshot
def _early_reports(source: Source) -> list[EarlyReport]:
    return [each for kind in (STATUS, CENSUS) for each in early_reports(source, kind)]


def future_reports() -> list[EarlyReport]:
    """Return the status reports and censuses that are dated in the future.

    Their number belongs in the key of whatever caches the latest ones.
    """
    return [each for each in _early_reports() if is_future(each.time)]


def latest_iris() -> dict[str, list[tuple[Kind[Report], str]]]:
    """Return the kind and IRI of each hospital's latest status report and census, by hospital."""
    return _latest_iris(len(future_reports()))


@per_snapshot
def _latest_iris(source: Source, _future: int) -> dict[str, list[tuple[Kind[Report], str]]]:
    found: dict[str, list[tuple[Kind[Report], str]]] = {}
    for kind in (STATUS, CENSUS):
        for hospital, iri in latest_by_hospital(source, kind).items():
            found.setdefault(hospital, []).append((kind, iri))
    return found


@per_snapshot
def _latest(source: Source, kind: Kind[Report], iri: str) -> LatestReport:
    nodes = documents(source, [iri])
    report = kind.from_triples(nodes, iri)
    assert isinstance(report, StatusReport | BedCensus)
    as_status = census_as_status(report) if isinstance(report, BedCensus) else report
    return LatestReport(kind, iri, report, one(nodes[iri], SCHEMA.datePosted), as_status)


def row(listing: Listing, reports: list[tuple[Kind[Report], str]]) -> BoardRow:
    """Return a hospital's row, given its reports from `latest_iris`."""
    return BoardRow(listing, tuple(_latest(kind, iri) for kind, iri in reports))
