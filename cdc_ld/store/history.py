"""Reads the replaced and withdrawn versions that the archive graphs hold."""

from dataclasses import dataclass

from pyoxigraph import NamedNode

from cdc_ld.model.iris import document_of
from cdc_ld.rdf.submissions import Submission, submission_number
from cdc_ld.rdf.terms import Nodes
from cdc_ld.store.documents import documents, submissions
from cdc_ld.store.source import Source, values

_ENDED_BY = "SELECT DISTINCT ?ended { GRAPH ?g { $iri a ?class } ?ended cap:archive ?g }"
_ARCHIVED_HOSPITAL = """SELECT ?g {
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
    """An earlier version of a hospital or a report."""

    nodes: Nodes
    ended_by: Submission
    """The submission that replaced or withdrew it."""


def earlier_versions(source: Source, iri: str) -> list[Version]:
    """Return the archived versions of a resource, the newest first."""
    ending = [row["ended"] for row in values(source, _ENDED_BY, iri=NamedNode(iri))]
    ending.sort(key=submission_number, reverse=True)
    return [
        Version(documents(source, [iri], graph=source.iris.archive(each.number)), each)
        for each in submissions(source, ending)
    ]


def changed_by(source: Source, number: int) -> list[str]:
    """Return the IRI of each hospital and report that a submission added, changed or withdrew."""
    site_iris = source.iris
    rows = values(
        source,
        _CHANGED,
        submission=NamedNode(site_iris.submission(number)),
        archive=NamedNode(site_iris.archive(number)),
    )
    return sorted({document_of(row["iri"]) for row in rows})


def last_with_action(source: Source, action: str) -> int:
    """Return the number of the last submission with this action, or 0."""
    rows = values(source, "SELECT ?s { ?s cap:action $action }", action=action)
    return max((submission_number(row["s"]) for row in rows), default=0)


def last_erasure(source: Source) -> int:
    """Return the number of the last submission that erased something, or 0."""
    return last_with_action(source, "erase")


def is_archived_hospital(source: Source, hospital_id: str) -> bool:
    """Return whether any archive has a hospital with this id or alias."""
    try:
        iri = NamedNode(source.iris.hospital(hospital_id))
    except ValueError:
        return False
    return bool(values(source, _ARCHIVED_HOSPITAL, iri=iri))
