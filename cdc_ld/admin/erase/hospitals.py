"""Erases a text from every version of every hospital: from its details, and from its ids."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import count

import pyoxigraph as ox

from cdc_ld.admin.erase.edits import Edits, Place, graph_of, graph_term
from cdc_ld.admin.erase.texts import Texts
from cdc_ld.model.hospital import TEXT_DETAILS, Hospital
from cdc_ld.model.identifiers import LOCAL, Identifier
from cdc_ld.model.vocabulary import RDF, SCHEMA
from cdc_ld.rdf.hospitals import HOSPITAL_PROPERTIES, hospital_lines, stored_hospital
from cdc_ld.rdf.submissions import submission_number
from cdc_ld.rdf.terms import parse_lines
from cdc_ld.store.lookup import document_in
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.source import values

_CHANGES = "SELECT ?submission { ?submission cap:changedHospital $iri }"


def hospital_versions(snapshot: Snapshot) -> Iterator[tuple[Place, Hospital]]:
    """Yield every version of every hospital, current or archived."""
    store, is_hospital = snapshot.store, (ox.NamedNode(RDF.type), ox.NamedNode(SCHEMA.Hospital))
    for quad in store.quads_for_pattern(None, *is_hospital):
        assert isinstance(quad.subject, ox.NamedNode)
        graph, iri = graph_of(quad), quad.subject.value
        nodes = document_in(store, iri, HOSPITAL_PROPERTIES, graph_term(graph))
        yield (graph, iri), stored_hospital(nodes, iri)


def replacement_ids(known: Iterable[Identifier], texts: Texts) -> dict[Identifier, Identifier]:
    """Return a new id, such as `erased-1`, for each of the known ids that holds a text.

    Nothing of the old id is kept, because the hash in its URL could confirm a guess at the rest.
    """
    ids = sorted(set(known))
    taken = {each.slug for each in ids}
    free = (slug for number in count(1) if (slug := f"erased-{number}") not in taken)
    by_slug = {each.slug: None for each in ids if texts.occur_in(each.text)}
    new = {slug: Identifier(LOCAL, next(free)) for slug in by_slug}
    return {each: new[each.slug] for each in ids if each.slug in new}


def erase_in_hospitals(
    edits: Edits,
    versions: Iterable[tuple[Place, Hospital]],
    texts: Texts,
    new_ids: Mapping[Identifier, Identifier],
) -> None:
    """Add the versions that hold a text to the edits.

    A name keeps its other words. Any other detail is removed, since it must have a certain form.
    """
    for place, old in versions:
        details = {name: value for name, value in old.details.items() if name in TEXT_DETAILS}
        found = {name: value for name, value in details.items() if texts.occur_in(value)}
        changes = {name: texts.erased(v) if name == "name" else None for name, v in found.items()}
        identifiers = tuple(new_ids.get(each, each) for each in old.identifiers)
        new = replace(old, identifiers=identifiers, **changes)  # type: ignore[arg-type]
        if new != old:
            edits.values |= {found[name]: value or "" for name, value in changes.items()}
            edits.values |= {i.text: new_ids[i].text for i in old.identifiers if i in new_ids}
            nodes = parse_lines("".join(hospital_lines(new, edits.snapshot.iris)))
            edits.put(place, nodes, _brought_by(edits.snapshot, place))


def _brought_by(snapshot: Snapshot, place: Place) -> int:
    """Return the number of the submission that published a version of a hospital."""
    graph, iri = place
    end = submission_number(graph) if graph else snapshot.number + 1
    rows = values(snapshot, _CHANGES, iri=ox.NamedNode(iri))
    numbers = (submission_number(row["submission"]) for row in rows)
    return max((number for number in numbers if number < end), default=1)
