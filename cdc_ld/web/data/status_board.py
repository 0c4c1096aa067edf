"""The lines of the status board: each hospital's latest status report and bed census."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

from cdc_ld.formats.have.fallbacks import census_as_status
from cdc_ld.kinds.registry import CENSUS, STATUS, Kind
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
from cdc_ld.model.vocabulary import SCHEMA
from cdc_ld.rdf.terms import one
from cdc_ld.store.documents import documents, is_used
from cdc_ld.store.latest import latest_censuses, latest_statuses
from cdc_ld.store.source import Source
from cdc_ld.web.data.figures import Listing
from cdc_ld.web.data.freshness import Freshness, freshness
from cdc_ld.web.state import per_snapshot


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
    kind: Kind
    iri: str
    report: Any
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
        return next((each.report.values for each in self.reports if each.kind is STATUS), {})

    def recent(self, now: datetime) -> "BoardRow":
        return BoardRow(self.listing, tuple(r for r in self.reports if r.freshness(now).is_recent))

    def has_free(self, bed_type: Concept, now: datetime) -> bool:
        """By the newer report, of those that say."""
        # A census with no zone is on the hospital's clock, which a status report may show.
        zone = next(
            (r.report.instant.tzinfo for r in self.reports if r.report.instant.utcoffset()), None
        )

        def age(each: Latest) -> timedelta:
            instant = each.report.instant
            return freshness(instant.replace(tzinfo=instant.tzinfo or zone), now, each.posted).age

        newest_first = sorted(self.reports, key=age)
        said = (each.has_free(bed_type) for each in newest_first)
        return next((answer for answer in said if answer is not None), False)

    def covers(self, service: str) -> bool:
        """A service that is given only by its subtypes is covered if one of them is."""
        if service in self.values:
            return self.values[service] is True
        return any(self.values.get(e.name) for e in SERVICES.elements if e.broader == service)


@per_snapshot
def has_board(source: Source) -> bool:
    return any(is_used(source, kind.day.iri) for kind in (STATUS, CENSUS))


@per_snapshot
def latest_iris(source: Source) -> dict[str, list[tuple[Kind, str]]]:
    """By hospital."""
    found: dict[str, list[tuple[Kind, str]]] = {}
    for kind, latest in ((STATUS, latest_statuses), (CENSUS, latest_censuses)):
        for hospital, iri in latest(source).items():
            found.setdefault(hospital, []).append((kind, iri))
    return found


@per_snapshot
def _latest(source: Source, kind: Kind, iri: str) -> Latest:
    nodes = documents(source, [iri])
    report = kind.stored(nodes, iri)
    as_status = report if kind is STATUS else census_as_status(report)
    return Latest(kind, iri, report, one(nodes[iri], SCHEMA.datePosted), as_status)


def row(listing: Listing, reports: list[tuple[Kind, str]]) -> BoardRow:
    return BoardRow(listing, tuple(_latest(kind, iri) for kind, iri in reports))
