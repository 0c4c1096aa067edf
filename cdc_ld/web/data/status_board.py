"""The lines of the status board: each hospital's latest status report and bed census."""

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
from cdc_ld.model.latest import newest_first
from cdc_ld.model.reports import Report
from cdc_ld.model.vocabulary import SCHEMA
from cdc_ld.rdf.terms import one
from cdc_ld.store.documents import documents, is_used
from cdc_ld.store.latest import latest_by_hospital
from cdc_ld.store.source import Source
from cdc_ld.web.context import per_snapshot
from cdc_ld.web.data.figures import Listing
from cdc_ld.web.data.freshness import Freshness, freshness


@dataclass(frozen=True, slots=True)
class Free:
    """What a report says of the free beds of one type."""

    label: str
    count: int | None
    is_free: bool | None
    """None if it says neither."""


def free_beds(beds: BedCapacity) -> Free:
    label = beds.type.label if isinstance(beds.type, Concept) else "No type given"
    own = _free(label, beds.values)
    if own.count is not None or own.is_free is False:
        return own
    # Sub-categories need not cover their type, so their sum is not its count.
    is_in_a_part = any(_free(sub.name, sub.values).is_free for sub in beds.sub_categories)
    return replace(own, is_free=True) if is_in_a_part else own


def _free(label: str, values: Mapping[str, StatusValue]) -> Free:
    count, status = values.get(AVAILABLE), values.get("capacityStatus")
    if status == CAPACITY["NotAvailable"]:
        return Free(label, 0 if count == 0 else None, False)
    if isinstance(count, int):
        return Free(label, count, count > 0)
    return Free(label, None, True if status else None)


@dataclass(frozen=True, slots=True)
class Latest:
    kind: Kind[Report]
    iri: str
    report: Report
    posted: datetime
    as_status: StatusReport

    def freshness(self, now: datetime) -> Freshness:
        return freshness(self.report.instant, now, self.posted)

    @property
    def free(self) -> list[Free]:
        """Beds of no type, such as some levels of care, go by their own names."""
        found = []
        for beds in self.as_status.beds:
            if beds.type:
                found.append(free_beds(beds))
            else:
                found += [_free(sub.name, sub.values) for sub in beds.sub_categories]
                found += [_free("No type given", beds.values)]
        return [each for each in found if each.is_free is not None]

    def has_free(self, bed_type: Concept) -> bool | None:
        types = (bed_type, *(PSYCHIATRIC_BY_AGE if bed_type == PSYCHIATRIC else ()))
        said = {free_beds(beds).is_free for beds in self.as_status.beds if beds.type in types}
        return True if True in said else False if False in said else None


@dataclass(frozen=True, slots=True)
class BoardRow:
    listing: Listing
    reports: tuple[Latest, ...]

    @property
    def values(self) -> Mapping[str, StatusValue]:
        return next((each.as_status.values for each in self.reports if each.kind is STATUS), {})

    def recent(self, now: datetime) -> "BoardRow":
        return BoardRow(self.listing, tuple(r for r in self.reports if r.freshness(now).is_recent))

    def has_free(self, bed_type: Concept, now: datetime) -> bool:
        """Return whether a bed of this type is free, by the latest report that mentions it."""
        # A census with no zone is on the hospital's clock, which a status report may show.
        zone = next(
            (r.report.instant.tzinfo for r in self.reports if r.report.instant.utcoffset()), None
        )

        def when(each: Latest) -> tuple[datetime, str]:
            instant = each.report.instant
            age = freshness(instant.replace(tzinfo=instant.tzinfo or zone), now, each.posted).age
            return now - age, each.iri

        said = (each.has_free(bed_type) for each in newest_first(self.reports, when))
        return next((answer for answer in said if answer is not None), False)

    def covers(self, service: str) -> bool:
        """A service that is given only by its subtypes is covered if one of them is."""
        if service in self.values:
            return self.values[service] is True
        return any(self.values.get(e.name) for e in SERVICES.elements if e.broader == service)


def has_board() -> bool:
    """Return whether the site has a status report or a bed census, and so shows the board."""
    with suppress(StoreError, OSError):  # the page that reports this fault has the navigation too
        return _has_live_reports()
    return False


@per_snapshot
def _has_live_reports(source: Source) -> bool:
    return any(is_used(source, kind.day.iri) for kind in (STATUS, CENSUS))


@per_snapshot
def latest_iris(source: Source) -> dict[str, list[tuple[Kind[Report], str]]]:
    """By hospital."""
    found: dict[str, list[tuple[Kind[Report], str]]] = {}
    for kind in (STATUS, CENSUS):
        for hospital, iri in latest_by_hospital(source, kind).items():
            found.setdefault(hospital, []).append((kind, iri))
    return found


@per_snapshot
def _latest(source: Source, kind: Kind[Report], iri: str) -> Latest:
    nodes = documents(source, [iri])
    report = kind.from_triples(nodes, iri)
    assert isinstance(report, StatusReport | BedCensus)
    as_status = census_as_status(report) if isinstance(report, BedCensus) else report
    return Latest(kind, iri, report, one(nodes[iri], SCHEMA.datePosted), as_status)


def row(listing: Listing, reports: list[tuple[Kind[Report], str]]) -> BoardRow:
    return BoardRow(listing, tuple(_latest(kind, iri) for kind, iri in reports))
