"""The figures behind the pages, each from plain SPARQL."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyoxigraph as ox

from cdc_ld.kinds.registry import TABLES
from cdc_ld.model.iris import last_segment
from cdc_ld.store.source import Source, query_text, values
from cdc_ld.web.context import per_snapshot, state
from cdc_ld.web.data.indicators import (
    ALL_SERIES,
    COUNTS,
    Indicator,
    IndicatorValues,
    Number,
    ReportSeries,
    share,
)


@dataclass(frozen=True, slots=True)
class Listing:
    """A hospital, as lists and maps show it."""

    hospital: str
    name: str | None = None
    county: str | None = None
    city: str | None = None
    state: str | None = None
    latitude: Decimal | None = None
    longitude: Decimal | None = None

    @property
    def title(self) -> str:
        return self.name or f"Hospital {last_segment(self.hospital)}"


@dataclass(frozen=True, slots=True)
class Total:
    """One measure on one day, over the hospitals that reported it."""

    day: date
    hospitals: int
    used: Number | None = None
    capacity: Number | None = None

    @property
    def share(self) -> float | None:
        return share(self.used, self.capacity)


def _ask(
    source: Source,
    name: str,
    series: ReportSeries | None = None,
    since: date = date.min,
    **iris: str,
) -> list[dict[str, Any]]:
    if series:
        iris |= {count: series.fields[count].iri for count in COUNTS}
        iris |= {"link": series.kind.link, "day": series.kind.day.iri}
    query = query_text(Path(__file__).with_name("queries") / f"{name}.rq")
    return values(source, query, since=since, **{n: ox.NamedNode(iri) for n, iri in iris.items()})


@per_snapshot
def directory(source: Source) -> list[Listing]:
    listings = (Listing(**row) for row in _ask(source, "directory"))
    return sorted(listings, key=lambda listing: (listing.title.casefold(), listing.hospital))


@per_snapshot
def latest_readings(source: Source) -> dict[str, IndicatorValues]:
    """By hospital. Of a record and a summary with the same date, the record."""
    latest: dict[str, IndicatorValues] = {}
    for series in ALL_SERIES:
        for row in _ask(source, "latest", series):
            reading = IndicatorValues(series, row.pop("hospital"), row.pop("day"), row)
            if reading.hospital not in latest or latest[reading.hospital].day < reading.day:
                latest[reading.hospital] = reading
    return latest


def recent_readings() -> dict[str, IndicatorValues]:
    """The latest readings, without those of hospitals that fell silent before the others."""
    latest, days = latest_readings(), state().settings.stale_days
    newest = max((reading.day for reading in latest.values()), default=date.min)
    return {iri: each for iri, each in latest.items() if (newest - each.day).days <= days}


@per_snapshot
def icu_shares(source: Source, since: date) -> dict[str, float | None]:
    """By hospital, from its latest report if that is no older than `since`."""
    rows = [row for each in reversed(ALL_SERIES) for row in _ask(source, "recent-icu", each, since)]
    rows.sort(key=lambda row: row["day"])
    return {row["hospital"]: share(row.get("used"), row.get("capacity")) for row in rows}


@per_snapshot
def reporting(source: Source, series: ReportSeries) -> dict[date, int]:
    """How many hospitals reported on each day, oldest first."""
    return dict(sorted((row["day"], row["hospitals"]) for row in _ask(source, "reporting", series)))


@per_snapshot
def totals(source: Source, series: ReportSeries, indicator: Indicator) -> dict[date, Total]:
    used = series.fields[indicator.used].iri
    if indicator.capacity:
        capacity = series.fields[indicator.capacity].iri
        rows = _ask(source, "total-of-capacity", series, used=used, capacity=capacity)
    else:
        rows = _ask(source, "total", series, used=used)
    return {row["day"]: Total(**row) for row in rows}


def readings(source: Source, hospital: str, series: ReportSeries) -> list[IndicatorValues]:
    """One hospital's reports, oldest first."""
    rows = _ask(source, "readings", series, hospital=hospital)
    hidden: dict[date, set[str]] = defaultdict(set)
    if rows and TABLES[series.kind].can_suppress:
        names = {field.iri: name for name, field in series.fields.items()}
        for row in _ask(source, "suppressed", series, hospital=hospital):
            hidden[row["day"]].add(names[row["property"]])
    rows.sort(key=lambda row: row["day"])
    return [
        IndicatorValues(
            series, hospital, (day := row.pop("day")), row, frozenset(hidden.get(day, ()))
        )
        for row in rows
    ]
