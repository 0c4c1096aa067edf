"""The figures that pages show, each read with a query in `queries/`."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from itertools import takewhile
from pathlib import Path
from typing import Any, TypeVar

import pyoxigraph as ox

from cdc_ld.kinds.tabular import figure_times
from cdc_ld.model.iris import last_segment
from cdc_ld.model.latest import first_credible_day, is_future
from cdc_ld.model.reports import carried_figures
from cdc_ld.model.vocabulary import CAP, PROV
from cdc_ld.rdf.terms import Nodes, one
from cdc_ld.store.source import Source, query_text, values
from cdc_ld.web.context import per_snapshot, state
from cdc_ld.web.data.flags import flag_names, named_rules, site_uses
from cdc_ld.web.data.indicators import (
    ALL_SERIES,
    COUNTS,
    Indicator,
    IndicatorValues,
    Number,
    ReportSeries,
    excess,
    share,
)
from cdc_ld.web.data.marks import hospital_marks, marks_of

T = TypeVar("T")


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
        """Return the hospital's name, or "Hospital {id}" if it has none."""
        return self.name or f"Hospital {last_segment(self.hospital)}"


@dataclass(frozen=True, slots=True)
class IndicatorTotal:
    """One indicator on one day, summed over the hospitals that have its figures."""

    day: date
    hospitals: int
    used: Number | None = None
    capacity: Number | None = None
    derived: int = 0
    """How many of the hospitals have a derived record."""

    @property
    def share(self) -> float | None:
        """Return the share of the capacity that is in use, or None if it is unknown."""
        return share(self.used, self.capacity)

    @property
    def excess(self) -> Number:
        """Return how many more are in use than the capacity, or 0."""
        return excess(self.used, self.capacity)


def _run_query(
    source: Source,
    name: str,
    series: ReportSeries | None = None,
    on: date = date.min,
    until: date = date.max,
    **iris: str,
) -> list[dict[str, Any]]:
    """Return the rows of `queries/{name}.rq`, filled in with the series' terms, days and `iris`."""
    if series:
        iris |= {count: series.fields[count].iri for count in COUNTS}
        iris |= {"link": series.kind.link, "day": series.kind.day.iri}
    query = query_text(Path(__file__).with_name("queries") / f"{name}.rq")
    terms = {name: ox.NamedNode(iri) for name, iri in iris.items()}
    return values(source, query, on=on, until=until, **terms)


@per_snapshot
def directory(source: Source) -> list[Listing]:
    """Return every hospital, sorted by title."""
    listings = (Listing(**row) for row in _run_query(source, "directory"))
    return sorted(listings, key=lambda listing: (listing.title.casefold(), listing.hospital))


def latest_values() -> dict[str, IndicatorValues]:
    """Return the counts in each hospital's latest report, by the hospital's IRI.

    If a daily record and a weekly summary have the same date, the daily record is used.
    """
    return _latest_values(last_day())


@per_snapshot
def _latest_values(source: Source, until: date) -> dict[str, IndicatorValues]:
    latest: dict[str, IndicatorValues] = {}
    for series in ALL_SERIES:
        for row in _run_query(source, "latest", series, until=until):
            report = IndicatorValues(series, row.pop("hospital"), row.pop("day"), row)
            if report.hospital not in latest or latest[report.hospital].day < report.day:
                latest[report.hospital] = report
    return latest


def recent_values() -> dict[str, IndicatorValues]:
    """Return `latest_values` without those over `stale_days` older than the site's newest."""
    latest, days = latest_values(), state().settings.stale_days
    newest = max((report.day for report in latest.values()), default=date.min)
    return {iri: each for iri, each in latest.items() if (newest - each.day).days <= days}


@per_snapshot
def icu_values(source: Source, since: date, until: date) -> dict[str, IndicatorValues]:
    """Return the ICU counts in each hospital's latest report within these days."""
    reports = [
        IndicatorValues(each, row["hospital"], row["day"], row, derived_from=row.get("origin"))
        for each in reversed(ALL_SERIES)
        for row in _run_query(source, "recent-icu", each, since, until)
    ]
    return {report.hospital: report for report in sorted(reports, key=lambda each: each.day)}


@per_snapshot
def reporting(source: Source, series: ReportSeries) -> dict[date, int]:
    """Return how many hospitals have a published report for each day, oldest first."""
    return dict(
        sorted((row["day"], row["hospitals"]) for row in _run_query(source, "reporting", series))
    )


def without_future(by_day: Mapping[date, T]) -> dict[date, T]:
    """Return the entries whose day is not in the future."""
    future = set(takewhile(is_future, sorted(by_day, reverse=True)))
    return {day: value for day, value in by_day.items() if day not in future}


def first_day() -> date:
    """Return the first day that has a daily record or a weekly summary, and is not a stray one."""
    return _first_day(last_day())


@per_snapshot
def _first_day(source: Source, until: date) -> date:
    return first_credible_day(d for series in ALL_SERIES for d in reporting(series) if d <= until)


def credible(by_day: Mapping[date, T]) -> dict[date, T]:
    """Return the entries whose day is neither in the future nor long before the site's others."""
    first = first_day()
    return {day: value for day, value in without_future(by_day).items() if day >= first}


def last_day() -> date:
    """Return the last day that has a daily record or a weekly summary, and is not in the future."""
    days = (day for series in ALL_SERIES for day in without_future(reporting(series)))
    return max(days, default=date.min)


@per_snapshot
def totals(
    source: Source, series: ReportSeries, indicator: Indicator
) -> dict[date, IndicatorTotal]:
    """Return an indicator's total for each day."""
    used = series.fields[indicator.used].iri
    if indicator.capacity:
        capacity = series.fields[indicator.capacity].iri
        rows = _run_query(source, "total-of-capacity", series, used=used, capacity=capacity)
    else:
        rows = _run_query(source, "total", series, used=used)
    derived = derived_counts(series, indicator)
    return {row["day"]: IndicatorTotal(**row, derived=derived.get(row["day"], 0)) for row in rows}


@per_snapshot
def total_without_capacity(
    source: Source, series: ReportSeries, indicator: Indicator, day: date
) -> IndicatorTotal | None:
    """Return what is in use on a day at the hospitals whose capacity is unknown, if any are."""
    if not indicator.capacity:
        return None
    used, capacity = (series.fields[name].iri for name in (indicator.used, indicator.capacity))
    rows = _run_query(source, "without-capacity", series, day, used=used, capacity=capacity)
    return next((IndicatorTotal(day, **row) for row in rows if row.get("hospitals")), None)


@per_snapshot
def flags_on(source: Source, series: ReportSeries, day: date) -> dict[str, list[str]]:
    """Return the flags of each flagged report of one day, by the report's IRI."""
    flags = defaultdict(list)
    if site_uses(CAP.qualityFlag):
        for row in _run_query(source, "day-flags", series, day):
            flags[row["report"]].append(last_segment(row["rule"]))
    return dict(flags)


@per_snapshot
def derived_counts(
    source: Source, series: ReportSeries, indicator: Indicator | None = None
) -> dict[date, int]:
    """Return how many of each day's reports are derived, or how many in an indicator's total."""
    if not site_uses(PROV.wasDerivedFrom):
        return {}
    used = capacity = series.kind.day.iri  # which every report has
    if indicator:
        used = series.fields[indicator.used].iri
        capacity = series.fields[indicator.capacity or indicator.used].iri
    rows = _run_query(source, "derived", series, used=used, capacity=capacity)
    return {row["day"]: row["hospitals"] for row in rows}


@per_snapshot
def carried_on(source: Source, series: ReportSeries, indicator: Indicator, day: date) -> list[date]:
    """Return the day of each capacity in one day's total that is carried forward."""
    if not (indicator.capacity and site_uses(CAP.earlierFigure)):
        return []
    used = series.fields[indicator.used].iri
    rows = _run_query(source, "day-figure-times", series, day, used=used)
    times = {r["part"]: r["time"] for r in rows if r["part"].endswith(f"#{indicator.capacity}")}
    return list(carried_figures(day, times).values())


def hospital_values(source: Source, hospital: str, series: ReportSeries) -> list[IndicatorValues]:
    """Return the counts and marks in each of one hospital's reports, oldest first."""
    rows = _run_query(source, "hospital-values", series, hospital=hospital)
    rows.sort(key=lambda row: row["day"])
    reports = (IndicatorValues(series, hospital, row.pop("day"), row) for row in rows)
    return _marked(reports, hospital_marks(source, hospital, series.kind.link))


def with_marks(source: Source, reports: list[IndicatorValues]) -> list[IndicatorValues]:
    """Return a few reports with their marks filled in."""
    return _marked(reports, marks_of(source, [report.iri for report in reports]))


def _marked(reports: Iterable[IndicatorValues], marks: Nodes) -> list[IndicatorValues]:
    def marked(report: IndicatorValues) -> IndicatorValues:
        if (node := marks.get(report.iri)) is None:
            return report
        withheld = {term.value for term in node.get(CAP.suppressed, ())}
        suppressed = frozenset(n for n in COUNTS if report.series.fields[n].iri in withheld)
        return replace(
            report,
            suppressed=suppressed,
            broken=tuple(named_rules(flag_names(node))),
            derived_from=one(node, PROV.wasDerivedFrom),
            carried=carried_figures(report.day, figure_times(marks, report.iri)),
        )

    return list(map(marked, reports) if marks else reports)
