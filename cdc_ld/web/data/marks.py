"""Looks up the marks that qualify a report's figures: suppressed, flagged, derived or carried."""

from collections.abc import Sequence

from pyoxigraph import NamedNode

from cdc_ld.model.vocabulary import CAP, PROV
from cdc_ld.rdf.terms import Nodes, add
from cdc_ld.store.source import Source, fill, named_nodes
from cdc_ld.web.data.flags import site_uses

_MARKS = (CAP.suppressed, CAP.qualityFlag, PROV.wasDerivedFrom, CAP.earlierFigure)
_MARKED = "SELECT ?report ?value { SCOPE ?report $mark ?value }"
_TIMED = """SELECT ?report ?value ?time {
  SCOPE ?report $mark ?value . ?value cap:figureTime ?time
}"""


def marks_of(source: Source, reports: Sequence[str]) -> Nodes:
    """Return the marks of a page's worth of reports."""
    if not reports:
        return Nodes()
    return _marks(source, fill("VALUES ?report { $reports }", reports=named_nodes(reports)))


def hospital_marks(source: Source, hospital: str, link: str) -> Nodes:
    """Return the marks of all the reports to which a hospital has this link."""
    terms = {"hospital": NamedNode(hospital), "link": NamedNode(link)}
    return _marks(source, fill("$hospital $link ?report .", **terms))


def _marks(source: Source, scope: str) -> Nodes:
    """Return the marks of the reports that the pattern `scope` binds to ?report.

    Each property has its own query: given several, Oxigraph reads all of their triples.
    """
    nodes = Nodes()
    for mark in filter(site_uses, _MARKS):
        query = fill(_TIMED if mark == CAP.earlierFigure else _MARKED, mark=NamedNode(mark))
        for row in source.select(query.replace("SCOPE", scope)):
            add(nodes, row["report"].value, mark, row["value"])
            if "time" in row:
                add(nodes, row["value"].value, CAP.figureTime, row["time"])
    return nodes
