"""Finds all that a site has published of a hospital's reports, in its history too."""

from collections.abc import Container

import pyoxigraph as ox

from cdc_ld.kinds.kind import Kind, PublicVersion
from cdc_ld.model.iris import last_segment
from cdc_ld.model.reports import Report
from cdc_ld.model.vocabulary import CAP
from cdc_ld.rdf.submissions import submission_number
from cdc_ld.rdf.terms import one
from cdc_ld.store.lookup import document_in, lookup_hospital
from cdc_ld.store.snapshot import Snapshot


def public_versions(
    snapshot: Snapshot, kind: Kind[Report], hospital_id: str, days: Container[str] | None = None
) -> list[PublicVersion]:
    """Return every version of a hospital's reports of one kind, in the order of publication.

    With `days`, which are in ISO format, return only the reports of those days. The versions that
    were published before two hospitals were linked are found under the hospital's aliases.
    """
    hospital, store = lookup_hospital(snapshot, hospital_id), snapshot.store
    ids = {hospital_id, *(each.slug for each in (hospital.identifiers if hospital else ()))}
    found = []
    for owner in map(snapshot.iris.hospital, ids):
        prefix = kind.iri(owner, "")
        for link in store.quads_for_pattern(ox.NamedNode(owner), ox.NamedNode(kind.link), None):
            assert isinstance(link.object, ox.NamedNode)
            iri = link.object.value
            day = iri[len(prefix) :][:10]  # a key starts with its day
            if not iri.startswith(prefix) or (days is not None and day not in days):
                continue
            archive = link.graph_name if isinstance(link.graph_name, ox.NamedNode) else None
            if nodes := document_in(store, iri, graph=archive):
                number = submission_number(one(nodes[iri], CAP.submission))
                found.append(PublicVersion(iri, kind.from_triples(nodes, iri), number, not archive))
    return sorted(found, key=lambda version: (version.submission, last_segment(version.iri)))
