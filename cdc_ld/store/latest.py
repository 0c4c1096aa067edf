"""Finds the latest reports in a Source, by the rule in `model/latest.py`, without reading them."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import takewhile
from typing import Any

from pyoxigraph import NamedNode

from cdc_ld.kinds.kind import Kind
from cdc_ld.model.iris import last_segment
from cdc_ld.model.latest import credible_time, dated_at, is_future, newest_first
from cdc_ld.model.reports import Report
from cdc_ld.store.documents import report_iris
from cdc_ld.store.source import Source, values

_TIMES = """SELECT ?report ?time ?posted {
  $hospital $link ?report . ?report $time ?time ; schema:datePosted ?posted
}"""
_LAST_DAYS = """SELECT ?hospital (MAX(?d) AS ?day) {
  ?report $day ?d . ?hospital $link ?report
} GROUP BY ?hospital"""
_DAYS = "SELECT DISTINCT ?day { ?report $day ?day }"
_TIMES_ON_DAYS = """SELECT ?hospital ?report ?time ?posted {
  VALUES ?day { $days }
  ?report $day ?day ; $time ?time ; schema:datePosted ?posted . ?hospital $link ?report
}"""
# Time zones are up to 26 hours apart, so the latest instant may be dated two days before another.
_DAYS_BACK = (0, 1, 2)
_DAYS_PER_QUERY = 200

_Row = dict[str, Any]


@dataclass(frozen=True, slots=True)
class ReportOrder:
    """The IRIs of a hospital's reports of one kind, the latest first."""

    past: list[str]
    future: list[str]
    """Those that are dated in the future."""

    @property
    def latest(self) -> str | None:
        """Return the IRI of the latest report, or None if none has a time that has come."""
        return next(iter(self.past), None)


@dataclass(frozen=True, slots=True)
class EarlyReport:
    """A report whose time was still to come when the data last changed."""

    hospital: str
    iri: str
    time: datetime


def report_order(source: Source, hospital: str, kind: Kind[Report]) -> ReportOrder:
    """Return a hospital's reports of one kind in order, with those in the future set apart."""
    if kind.time is None:
        iris = report_iris(source, hospital, kind)[::-1]
        future = list(takewhile(lambda iri: is_future(_day(iri)), iris))
        return ReportOrder(iris[len(future) :], future)
    rows = values(source, _TIMES, hospital=NamedNode(hospital), **_terms(kind))
    order = ReportOrder([], [])
    # A report about today ends in the future, but is the latest.
    for row in sorted(newest_first(rows, _when), key=lambda row: not is_future(row["time"])):
        (order.future if is_future(_dated(row)) else order.past).append(row["report"])
    return order


def iris_newest_first(source: Source, hospital: str, kind: Kind[Report]) -> list[str]:
    """Return the IRIs of a hospital's reports of one kind: the latest first, the future last."""
    order = report_order(source, hospital, kind)
    return order.past + order.future


def latest_by_hospital(source: Source, kind: Kind[Report]) -> dict[str, str]:
    """Return the IRI of each hospital's latest report of one kind, by the hospital's IRI.

    Only each hospital's last days are searched, so the kind's `day` must be that of its `time`.
    """
    last_days = {row["day"] for row in values(source, _LAST_DAYS, **_terms(kind))}
    # The first days that a date can hold have no days before them.
    days = {day - timedelta(n) for day in last_days for n in _DAYS_BACK if n < day.toordinal()}
    candidates = defaultdict(list)
    for row in _on_days(source, kind, sorted(days)):
        candidates[row["hospital"]].append(row)

    def latest_of(hospital: str, rows: list[_Row]) -> str | None:
        if any(is_future(row["time"], row["posted"]) or is_future(row["time"]) for row in rows):
            return report_order(source, hospital, kind).latest  # it may be from any earlier day
        return str(newest_first(rows, _when)[0]["report"])

    return {each: iri for each, rows in candidates.items() if (iri := latest_of(each, rows))}


def early_reports(source: Source, kind: Kind[Report]) -> list[EarlyReport]:
    """Return the only reports of a kind that can become the latest with no change to the data."""
    since = source.modified.date() - timedelta(_DAYS_BACK[-1])
    days = [row["day"] for row in values(source, _DAYS, **_terms(kind)) if row["day"] >= since]
    return [
        EarlyReport(row["hospital"], row["report"], _dated(row))
        for row in _on_days(source, kind, days)
        if is_future(_dated(row), source.modified)
    ]


def _terms(kind: Kind[Report]) -> dict[str, NamedNode]:
    assert kind.time is not None
    iris = {"link": kind.link, "day": kind.day.iri, "time": kind.time}
    return {name: NamedNode(iri) for name, iri in iris.items()}


def _on_days(source: Source, kind: Kind[Report], days: list[date]) -> list[_Row]:
    chunks = (days[n : n + _DAYS_PER_QUERY] for n in range(0, len(days), _DAYS_PER_QUERY))
    return [r for some in chunks for r in values(source, _TIMES_ON_DAYS, days=some, **_terms(kind))]


def _day(iri: str) -> date:
    return date.fromisoformat(last_segment(iri)[:10])  # a key starts with its day


def _dated(row: _Row) -> datetime:
    return dated_at(_day(row["report"]), row["time"])


def _when(row: _Row) -> tuple[datetime, str]:
    """Return the time by which a report is ordered, and its IRI."""
    time = row["time"]
    # A report about whole days may be posted before they end.
    is_as_stated = is_future(time) or time != _dated(row)
    return (time if is_as_stated else credible_time(time, row["posted"])), row["report"]
