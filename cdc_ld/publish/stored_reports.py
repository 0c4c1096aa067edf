"""Gives a kind's `prepare` step access to the published reports of that kind."""

from collections.abc import Callable, Container
from dataclasses import dataclass

from cdc_ld.kinds.kind import Kind, PublicVersion
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.iris import last_segment
from cdc_ld.model.reports import Report
from cdc_ld.rdf.terms import Nodes
from cdc_ld.store.documents import report_iris
from cdc_ld.store.lookup import document_in
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.versions import public_versions


@dataclass(frozen=True, slots=True)
class SnapshotReports:
    """The `StoredReports` of one kind in a snapshot."""

    snapshot: Snapshot
    kind: Kind[Report]
    id_of: Callable[[Identifier], str]

    def hospital_id(self, identifier: Identifier) -> str:
        """Return the id under which the site has, or will have, this hospital."""
        return self.id_of(identifier)

    def report_keys(self, hospital_id: str) -> list[str]:
        """Return the keys of a hospital's reports, in order."""
        hospital = self.snapshot.iris.hospital(hospital_id)
        return [last_segment(iri) for iri in report_iris(self.snapshot, hospital, self.kind)]

    def iri(self, hospital_id: str, key: str) -> str:
        """Return the IRI of a report."""
        return self.kind.iri(self.snapshot.iris.hospital(hospital_id), key)

    def document(self, iri: str, only: tuple[str, ...] = ()) -> Nodes:
        """Return the triples of a report or a part of one; with `only`, just those properties."""
        return document_in(self.snapshot.store, iri, only)

    def versions(self, hospital_id: str, days: Container[str] | None = None) -> list[PublicVersion]:
        """Return every version of a hospital's reports, or of those on some days."""
        return public_versions(self.snapshot, self.kind, hospital_id, days)
