"""Reads what submissions replaced or withdrew, which lies in their archives."""

from dataclasses import dataclass

from pyoxigraph import NamedNode

from cdc_ld.model.iris import document_of, last_segment
from cdc_ld.rdf.submissions import Submission
from cdc_ld.rdf.terms import Nodes
from cdc_ld.store.documents import documents, submissions
from cdc_ld.store.source import Source, values

_ENDED_BY = "SELECT DISTINCT ?ended { GRAPH ?g { $iri a ?class } ?ended cap:archive ?g }"
_KNOWN = """SELECT ?g {
  GRAPH ?g { { $iri a schema:Hospital } UNION { ?hospital schema:sameAs $iri } }
} LIMIT 1"""
_CHANGED = """SELECT DISTINCT ?iri {
  { ?iri cap:submission $submission }
  UNION { GRAPH ?later { ?iri cap:submission $submission } }
  UNION { GRAPH $archive { ?iri cap:submission ?earlier } }
  UNION { $submission cap:changedHospital ?iri }
}"""


@dataclass(frozen=True, slots=True)
class Version:
    nodes: Nodes
    ended_by: Submission
    """The submission that replaced or withdrew it."""


def earlier_versions(source: Source, iri: str) -> list[Version]:
    """Newest first."""
    enders = [row["ended"] for row in values(source, _ENDED_BY, iri=NamedNode(iri))]
    enders.sort(key=lambda ender: int(last_segment(ender)), reverse=True)
    return [
        Version(documents(source, [iri], graph=source.iris.archive(ender.number)), ender)
        for ender in submissions(source, enders)
    ]


def changed_by(source: Source, number: int) -> list[str]:
    """The IRI of each hospital and report that a submission added, changed or withdrew."""
    site_iris = source.iris
    rows = values(
        source,
        _CHANGED,
        submission=NamedNode(site_iris.submission(number)),
        archive=NamedNode(site_iris.archive(number)),
    )
    return sorted({document_of(row["iri"]) for row in rows})


def was_known(source: Source, hospital_id: str) -> bool:
    """Whether the history has a hospital with this id, as its own or as a further one."""
    try:
        iri = NamedNode(source.iris.hospital(hospital_id))
    except ValueError:
        return False
    return bool(values(source, _KNOWN, iri=iri))
