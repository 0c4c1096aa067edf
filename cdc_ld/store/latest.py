"""Finds each hospital's latest status report and bed census, without reading the earlier ones."""

from cdc_ld.store.source import Source, values

# By instant, not by key: a key starts with the day in whichever zone its source wrote.
_STATUS = """SELECT ?hospital ?report {
  { SELECT ?hospital (MAX(?t) AS ?time) { ?any cap:updatedAt ?t . ?hospital cap:report ?any }
    GROUP BY ?hospital }
  ?report cap:updatedAt ?time . ?hospital cap:report ?report
} ORDER BY ?report"""
# By key, which is the hospital's own clock: times with and without a zone have no order.
_CENSUS = """SELECT ?hospital (MAX(STR(?any)) AS ?report) {
  ?any a cap:BedCensus . ?hospital cap:report ?any
} GROUP BY ?hospital"""


def latest_statuses(source: Source) -> dict[str, str]:
    """The report's IRI, by its hospital's."""
    return {row["hospital"]: row["report"] for row in values(source, _STATUS)}


def latest_censuses(source: Source) -> dict[str, str]:
    return {row["hospital"]: row["report"] for row in values(source, _CENSUS)}
