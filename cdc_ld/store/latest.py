"""Finds the latest reports in a Source, by the rule in `model/latest.py`, without reading them."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

from pyoxigraph import NamedNode

from cdc_ld.kinds.kind import Kind
from cdc_ld.model.latest import newest_first
from cdc_ld.model.reports import Report
from cdc_ld.store.documents import report_iris
from cdc_ld.store.source import Source, values

_TIMES = "SELECT ?report ?time { $hospital $link ?report . ?report $time ?time }"
_LAST_DAYS = """SELECT ?hospital (MAX(?d) AS ?day) {
  ?report $day ?d . ?hospital $link ?report
} GROUP BY ?hospital"""
_TIMES_ON_DAYS = """SELECT ?hospital ?report ?time {
  VALUES ?day { $days } ?report $day ?day ; $time ?time . ?hospital $link ?report
}"""
# Time zones are up to 26 hours apart, so the latest instant may be dated two days before another.
_DAYS_BACK = (0, 1, 2)
_DAYS_PER_QUERY = 200


def iris_newest_first(source: Source, hospital: str, kind: Kind[Report]) -> list[str]:
    """Return the IRIs of a hospital's reports of one kind, the latest first."""
    if kind.time is None:
        return report_iris(source, hospital, kind)[::-1]
    terms = {"link": NamedNode(kind.link), "time": NamedNode(kind.time)}
    rows = values(source, _TIMES, hospital=NamedNode(hospital), **terms)
    return [row["report"] for row in newest_first(rows, _when)]


def latest_by_hospital(source: Source, kind: Kind[Report]) -> dict[str, str]:
    """Return the IRI of each hospital's latest report of one kind, by the hospital's IRI.

    Only each hospital's last days are searched, so the kind's `day` must be that of its `time`.
    """
    assert kind.time is not None
    iris = {"link": kind.link, "day": kind.day.iri, "time": kind.time}
    terms = {name: NamedNode(iri) for name, iri in iris.items()}
    last_days = {row["day"] for row in values(source, _LAST_DAYS, **terms)}
    days = sorted({day - timedelta(back) for day in last_days for back in _DAYS_BACK})
    candidates = defaultdict(list)
    for start in range(0, len(days), _DAYS_PER_QUERY):
        some = days[start : start + _DAYS_PER_QUERY]
        for row in values(source, _TIMES_ON_DAYS, days=some, **terms):
            candidates[row["hospital"]].append(row)
    return {iri: newest_first(rows, _when)[0]["report"] for iri, rows in candidates.items()}


def _when(row: Mapping[str, Any]) -> tuple[datetime, str]:
    return row["time"], row["report"]
