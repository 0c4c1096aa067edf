"""Reads a snapshot one subject at a time, without SPARQL. The code that writes uses this."""

import pyoxigraph as ox

from cdc_ld.kinds.registry import LINKS
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.iris import document_of, last_segment
from cdc_ld.model.vocabulary import CAP, RDF, SCHEMA
from cdc_ld.rdf.hospitals import HOSPITAL_PROPERTIES, stored_hospital
from cdc_ld.rdf.terms import Nodes, add
from cdc_ld.store.snapshot import Snapshot

_DEFAULT = ox.DefaultGraph()


def stored_document(snapshot: Snapshot, iri: str) -> Nodes:
    """Return the triples of a resource and its parts, which are empty if it does not exist."""
    return document_in(snapshot.store, iri)


def stored_links(snapshot: Snapshot, iri: str, predicate: str) -> list[str]:
    """Return the values of one property of a resource, as text."""
    node = document_in(snapshot.store, iri, (predicate,)).get(iri, {})
    return [term.value for term in node.get(predicate, ())]


def document_in(
    store: ox.Store,
    iri: str,
    only: tuple[str, ...] = (),
    graph: ox.NamedNode | ox.DefaultGraph | None = None,
) -> Nodes:
    """Return the triples of a resource and its parts in a graph; by default, the default graph.

    `only` limits the properties of the resource itself.
    """
    nodes: Nodes = {}
    part_prefix = f"{document_of(iri)}#"
    pending: list[tuple[str, ox.NamedNode | None]]
    pending = [(iri, ox.NamedNode(predicate)) for predicate in only] or [(iri, None)]
    while pending:
        subject, predicate = pending.pop()
        quads = store.quads_for_pattern(ox.NamedNode(subject), predicate, None, graph or _DEFAULT)
        for quad in quads:
            term = quad.object
            assert not isinstance(term, ox.Triple)
            add(nodes, subject, quad.predicate.value, term)
            if type(term) is ox.NamedNode and term.value.startswith(part_prefix):
                pending.append((term.value, None))
    return nodes


def archived_document(
    snapshot: Snapshot, iri: str, number: int, only: tuple[str, ...] = ()
) -> Nodes:
    """Return the version of a resource that a submission replaced or withdrew, if it did."""
    return document_in(snapshot.store, iri, only, ox.NamedNode(snapshot.iris.archive(number)))


def reports_ever(snapshot: Snapshot, hospital: str, links: tuple[str, ...] = LINKS) -> set[str]:
    """Return the IRI of each report that a hospital has, or once had, by these properties."""
    subject = ox.NamedNode(hospital)
    return {
        quad.object.value
        for link in links
        for quad in snapshot.store.quads_for_pattern(subject, ox.NamedNode(link), None)
        if isinstance(quad.object, ox.NamedNode)
    }


def lookup_hospital(snapshot: Snapshot, slug: str) -> Hospital | None:
    """Return the hospital that has this id or alias, or None."""
    site_iris, store = snapshot.iris, snapshot.store
    iri = site_iris.hospital(slug)
    same_as = ox.NamedNode(SCHEMA.sameAs)
    for quad in store.quads_for_pattern(None, same_as, ox.NamedNode(iri), _DEFAULT):
        assert isinstance(quad.subject, ox.NamedNode)
        iri = site_iris.hospital(last_segment(quad.subject.value))
    is_hospital = ox.Quad(ox.NamedNode(iri), ox.NamedNode(RDF.type), ox.NamedNode(SCHEMA.Hospital))
    if is_hospital not in store:
        return None
    nodes = document_in(store, iri, HOSPITAL_PROPERTIES)
    marks = store.quads_for_pattern(
        ox.NamedNode(iri), ox.NamedNode(CAP.curated), None, ox.NamedNode(site_iris.curation_graph)
    )
    curated = [quad.object.value for quad in marks if isinstance(quad.object, ox.Literal)]
    return stored_hospital(nodes, iri, curated)
