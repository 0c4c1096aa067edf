"""Erases the versions of a report that are no longer current, and the records that they gave."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import pyoxigraph as ox

from cdc_ld.admin.erase.edits import Edits, Place, graph_of, graph_term
from cdc_ld.model.errors import CdcLdError, NotFoundError
from cdc_ld.model.iris import document_of, last_segment
from cdc_ld.model.reports import Report
from cdc_ld.model.vocabulary import CAP, PROV, RDF, SCHEMA
from cdc_ld.publish.withdraw import REPORT_KEY, ReportName
from cdc_ld.rdf.submissions import ERASED_HASH, submission_number
from cdc_ld.rdf.terms import Nodes
from cdc_ld.store.lookup import document_in, lookup_hospital, stored_document, stored_links
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.source import values

_LINKS_EVER = """SELECT DISTINCT ?hospital ?alias {
  { ?hospital schema:sameAs ?alias } UNION { GRAPH ?g { ?hospital schema:sameAs ?alias } }
}"""
_SUBMISSION, _TYPE = ox.NamedNode(CAP.submission), ox.NamedNode(RDF.type)


@dataclass(frozen=True, slots=True, order=True)
class OldVersion:
    """A version of a report, as it is known in the site's history and in every release."""

    path: str
    """Its IRI without the base URL, since a release keeps its own."""
    submission: int


def old_versions(snapshot: Snapshot, names: Iterable[ReportName]) -> set[OldVersion]:
    """Return the archived versions of these reports, and of the records derived from them."""
    found: set[OldVersion] = set()
    for name in names:
        places = _with_copies(snapshot, name)
        iris = {iri for (_, iri), _ in places}
        derived = {place for iri in iris for place in _derived_from(snapshot, iri)}
        records = {iri for _, iri in derived}
        places += (p for iri in records for p in _archived(snapshot, iri) if p[0] in derived)
        found |= {OldVersion(snapshot.iris.path(iri) or iri, n) for (_, iri), n in places}
    return found


def _with_copies(snapshot: Snapshot, name: ReportName) -> list[tuple[Place, int]]:
    """Return a report's archived versions, with the copies that a join made under another id."""
    hospital = lookup_hospital(snapshot, name.hospital.slug)
    ids = [each.slug for each in hospital.identifiers] if hospital else [name.hospital.slug]

    def iri_under(slug: str) -> str:
        return name.kind.iri(snapshot.iris.hospital(slug), name.key)

    def report_at(place: Place) -> Report:
        graph, iri = place
        return name.kind.from_triples(document_in(snapshot.store, iri, (), graph_term(graph)), iri)

    what, is_key = f"{name.kind.label} for {name.key}", REPORT_KEY.fullmatch(name.key)
    versions = [each for slug in ids if is_key for each in _versions(snapshot, iri_under(slug))]
    if not versions:
        raise NotFoundError(
            f"{name.hospital.text} has no {what}, and nor has the history. Nothing was changed."
        )
    if not (own := [each for each in versions if each[0][0]]):
        raise CdcLdError(
            f"The {what} of {ids[0]} has no version but the current one, which is never erased. "
            "Correct it or withdraw it first. Nothing was changed."
        )
    reports = [report_at(place) for place, _ in own]
    others = _once_linked(snapshot, set(ids)) - set(ids)
    copies = (each for slug in others for each in _archived(snapshot, iri_under(slug)))
    return own + [each for each in copies if report_at(each[0]) in reports]


def _once_linked(snapshot: Snapshot, ids: set[str]) -> set[str]:
    """Return these ids, and every id that was ever linked to one of them, even by way of others."""
    rows = values(snapshot, _LINKS_EVER)
    pairs = [{last_segment(row["hospital"]), last_segment(row["alias"])} for row in rows]
    while more := {slug for pair in pairs if pair & ids for slug in pair} - ids:
        ids = ids | more
    return ids


def _versions(snapshot: Snapshot, iri: str) -> Iterator[tuple[Place, int]]:
    for quad in snapshot.store.quads_for_pattern(ox.NamedNode(iri), _SUBMISSION, None):
        assert isinstance(quad.object, ox.NamedNode)
        yield (graph_of(quad), iri), submission_number(quad.object.value)


def _archived(snapshot: Snapshot, iri: str) -> list[tuple[Place, int]]:
    return [(place, number) for place, number in _versions(snapshot, iri) if place[0]]


def _derived_from(snapshot: Snapshot, iri: str) -> Iterator[Place]:
    link = ox.NamedNode(PROV.wasDerivedFrom)
    for quad in snapshot.store.quads_for_pattern(None, link, ox.NamedNode(iri)):
        assert isinstance(quad.subject, ox.NamedNode)
        yield graph_of(quad), document_of(quad.subject.value)


def erase_versions(edits: Edits, versions: Iterable[OldVersion], erasure: int | None) -> None:
    """Add the removal of these versions to the edits.

    Their files lose their hashes, with which someone could test a guess at the erased figures. The
    submissions that published or archived them link to the submission `erasure`, if it is given.
    """
    snapshot, site_iris = edits.snapshot, edits.snapshot.iris
    files: set[str] = set()
    affected: set[int] = set()
    for version in versions:
        for place, number in _versions(snapshot, site_iris.base + version.path):
            if number == version.submission:
                graph, iri = place
                nodes = document_in(snapshot.store, iri, (CAP.sourceFile,), graph_term(graph))
                own = [term.value for term in nodes.get(iri, {}).get(CAP.sourceFile, ())]
                files.update(own or stored_links(snapshot, site_iris.submission(number), PROV.used))
                affected |= {number, submission_number(graph) if graph else number}
                edits.put(place, {}, number)
    for file in files:
        _submission(edits, submission_number(file))[file][SCHEMA.sha256] = [ox.Literal(ERASED_HASH)]
    for number in affected:
        node = _submission(edits, number)[site_iris.submission(number)]
        if erasure:
            node.setdefault(CAP.erasedBy, []).append(ox.NamedNode(site_iris.submission(erasure)))
        if _is_emptied(edits, site_iris.archive(number)):
            node.pop(CAP.archive, None)


def _submission(edits: Edits, number: int) -> Nodes:
    """Return the triples that a submission's record will have, for the caller to change."""
    iri = edits.snapshot.iris.submission(number)
    if (None, iri) not in edits.versions:
        edits.put((None, iri), stored_document(edits.snapshot, iri), number)
    return edits.versions[None, iri]


def _is_emptied(edits: Edits, archive: str) -> bool:
    typed = edits.snapshot.store.quads_for_pattern(None, _TYPE, None, ox.NamedNode(archive))
    documents = (document_of(str(quad.subject)[1:-1]) for quad in typed)
    return all(edits.versions.get((archive, iri)) == {} for iri in documents)
